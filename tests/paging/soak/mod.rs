//! Random motion through a renderer with real loader threads, while volumes and clips come and go and their sources
//! fail. The soak panics at a hole, a wrong brick, a budget that is passed, or a hang.
//!
//! The seed fixes what the host does. Which loads have ended by then is up to the threads.

mod assets;
mod faulty;
mod random;
mod world;

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use volpage::Stats;
use volpage::policy::BuiltIn;

use self::world::SoakWorld;

/// In the first phase the policy changes at random. Then each policy has a phase to itself, so that what it keeps can
/// pile up.
pub const PHASES: usize = 1 + BuiltIn::ALL.len();
pub const WINDOWS_PER_PHASE: usize = 4;
/// The watchdog's time-out: far more than a frame takes on a loaded machine, with its pipelines to compile.
const WATCHDOG_TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Clone, Copy)]
pub struct SoakOptions {
    pub frames: u64,
    pub frames_per_draw: u64,
    pub seed: u64,
}

/// Gives what `measure` finds at the end of each window of frames. The pager is then at rest: it has the least budgets and
/// only the volume and the clip that it has had from the start.
pub fn run<T: Send + 'static>(options: SoakOptions, mut measure: impl FnMut(Stats) -> T + Send + 'static) -> Vec<T> {
    let (heartbeat, heartbeats) = channel();
    let soak = std::thread::spawn(move || {
        let mut world = SoakWorld::new(options.seed);
        let windows = PHASES * WINDOWS_PER_PHASE;
        let end = |window: usize| options.frames * window as u64 / windows as u64;
        let window = |window: usize| {
            if window.is_multiple_of(WINDOWS_PER_PHASE) {
                world.keep_to((window / WINDOWS_PER_PHASE).checked_sub(1).map(|index| BuiltIn::ALL[index]));
            }
            for frame in end(window)..end(window + 1) {
                heartbeat.send(frame).unwrap();
                world.frame(frame.is_multiple_of(options.frames_per_draw));
            }
            measure(world.rest())
        };
        (0..windows).map(window).collect()
    });
    let mut frame = 0;
    loop {
        match heartbeats.recv_timeout(WATCHDOG_TIMEOUT) {
            Ok(next) => frame = next,
            Err(RecvTimeoutError::Timeout) => panic!("frame {frame}, or the rest after it, hangs"),
            Err(RecvTimeoutError::Disconnected) => return soak.join().unwrap_or_else(|_| panic!("in frame {frame}")),
        }
    }
}
