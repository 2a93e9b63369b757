//! Whether a long run keeps flat memory, with no hole and no hang:
//! `cargo bench --bench soak -- [FRAMES [FRAMES_PER_DRAW [SEED]]]`. `docs/lab.md` says what it does.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/paging/device.rs"]
mod device;
#[path = "../tests/paging/soak/mod.rs"]
mod soak;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/paging/source.rs"]
mod source;

use std::error::Error;
use std::time::Instant;

use peak_alloc::PeakAlloc;
use volpage::policy::BuiltIn;

use self::soak::{SoakOptions, WINDOWS_PER_PHASE};

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

/// The most that the heap may grow: room for a policy's own lists, and for a few others to double. Over 100,000 frames
/// it is 15 bytes a frame.
const MAX_GROWTH_KIB: usize = 1024;
/// In a shorter run, pipelines are still being compiled and lists still growing after the first policy's turn.
const MIN_JUDGED_FRAMES: u64 = 20_000;

fn main() -> Result<(), Box<dyn Error>> {
    let numbers = std::env::args().skip(1).filter(|word| word != "--bench").map(|word| word.parse());
    let numbers = numbers.collect::<Result<Vec<u64>, _>>().map_err(|_| "expected [FRAMES [FRAMES_PER_DRAW [SEED]]]")?;
    let number = |index: usize, otherwise| numbers.get(index).copied().unwrap_or(otherwise);
    let options = SoakOptions { frames: number(0, 100_000), frames_per_draw: number(1, 16).max(1), seed: number(2, 1) };
    println!(
        "{} frames from seed {}, of which 1 in {} is drawn\n",
        options.frames, options.seed, options.frames_per_draw
    );
    println!("| Policy | Updates | Uploads | Failed reads | Heap at rest | Heap at its peak | Resident | Time |");
    println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |");

    let start = Instant::now();
    let phases = ["changing"].into_iter().chain(BuiltIn::ALL.iter().map(|policy| policy.name()));
    let mut policies = phases.flat_map(|name| [name; WINDOWS_PER_PHASE]);
    let at_rest = soak::run(options, move |stats| {
        let live = ALLOCATOR.current_usage() >> 10;
        let peak = ALLOCATOR.peak_usage() >> 10;
        ALLOCATOR.reset_peak_usage();
        println!(
            "| {} | {} | {} | {} | {live} KiB | {peak} KiB | {} | {:.0} s |",
            policies.next().unwrap_or_default(),
            stats.frame,
            stats.total_uploads,
            stats.total_failures,
            resident_kib().map_or("unknown".to_owned(), |kib| format!("{} MiB", kib >> 10)),
            start.elapsed().as_secs_f64()
        );
        live
    });

    println!("\nNo hole, no hang, and no budget passed.");
    if options.frames < MIN_JUDGED_FRAMES {
        println!("It takes {MIN_JUDGED_FRAMES} frames to judge memory.");
        return Ok(());
    }
    // What a policy keeps goes with it, so the latest window may not be the greatest.
    let (early, late) = at_rest.split_at(WINDOWS_PER_PHASE + 1);
    let [early, late] = [early, late].map(|windows| windows.iter().copied().max().unwrap_or(0));
    println!("The heap at rest took up to {early} KiB in the early windows, and up to {late} KiB after them.");
    if late > early + MAX_GROWTH_KIB {
        Err(format!("it grew by more than {MAX_GROWTH_KIB} KiB").into())
    } else {
        Ok(())
    }
}

/// The resident memory of the whole process, with the driver and with what the allocator has not given back. Only Linux
/// tells it.
fn resident_kib() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.split_whitespace().next()?.parse().ok()
}
