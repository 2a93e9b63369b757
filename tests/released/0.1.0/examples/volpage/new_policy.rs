//! A policy of your own against the built-in ones: `cargo run --release --example new_policy`.

use std::sync::Arc;

use volpage::lab::{Contender, Lab, SimulatedDisk, StandardPath};
use volpage::policy::parts::WishList;
use volpage::policy::{Cache, Demand, PagingPolicy, Wishes};
use volpage::{BrickKey, Budgets, MemorySource, Synth, SynthKind, glam::UVec3};

/// Predicts nothing, and instead keeps a cushion of 12 voxels around every probe.
#[derive(Default)]
struct Cushion(WishList);

impl PagingPolicy for Cushion {
    fn name(&self) -> &str {
        "cushion"
    }

    fn decide(&mut self, demand: &Demand, cache: &dyn Cache, wishes: &mut Wishes) {
        for volume in cache.volumes() {
            let slots = cache.slots(volume.pool) / cache.volumes().len();
            self.0.start(volume, demand.all_probes(), 12.0);
            self.0.refine(slots, |_| false, |_| None);
            // The whole tree, coarse levels first.
            wishes.show_within(slots, self.0.nodes().iter().map(|node| BrickKey::new(volume.id, node.brick)), cache);
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let source = Arc::new(MemorySource::from_reader(&Synth::new(SynthKind::Seismic, UVec3::splat(512), 1)?)?);
    let budgets = Budgets::default().with_ram_bytes(32 << 20).with_gpu_bytes(8 << 20).with_upload_bytes(128 << 10);
    let lab = Lab::on_path(source, StandardPath::Wander, 600, 0.15, budgets)?.with_disk(SimulatedDisk::default());

    let mut contenders = Contender::built_in();
    contenders.push(Contender::new("cushion", Cushion::default));
    let comparison = lab.compare(&contenders, &[4 << 20, 16 << 20], |_| {})?;
    comparison.write("comparison")?;
    println!("{}\nThe CSV files and plots are in ./comparison", comparison.table());
    Ok(())
}
