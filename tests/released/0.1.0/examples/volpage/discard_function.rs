//! Swapping only the discard function: `cargo run --release --example discard_function`.

use std::sync::Arc;

use volpage::lab::{Contender, Lab, SimulatedDisk, StandardPath};
use volpage::policy::parts::{DiscardWeights, WithDiscard};
use volpage::policy::{Candidate, DemandPolicy, OctreemizerPolicy};
use volpage::{Budgets, MemorySource, Synth, SynthKind, glam::UVec3};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let source = Arc::new(MemorySource::from_reader(&Synth::new(SynthKind::Seismic, UVec3::splat(512), 1)?)?);
    let budgets = Budgets::default().with_ram_bytes(8 << 20).with_gpu_bytes(5 << 20).with_upload_bytes(128 << 10);
    let lab = Lab::on_path(source, StandardPath::Teleport, 600, 0.15, budgets)?.with_disk(SimulatedDisk::default());

    // The brick with the highest priority goes first.
    let by_level = DiscardWeights::new(1.0, 500.0, 1.0);
    let finest_first = |brick: &Candidate, _frame| -f64::from(brick.key.brick.level);
    let contenders = [
        Contender::new("octreemizer", OctreemizerPolicy::default),
        Contender::new("octreemizer, kl = 500", move || {
            OctreemizerPolicy::default().with_discard(move |facts| by_level.priority(facts))
        }),
        Contender::new("demand", DemandPolicy::default),
        Contender::new("demand, finest first", move || WithDiscard::new(DemandPolicy::default(), finest_first)),
    ];
    print!("{}", lab.compare(&contenders, &[], |_| {})?.table());
    Ok(())
}
