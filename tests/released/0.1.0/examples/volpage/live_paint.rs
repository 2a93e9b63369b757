//! One thread paints a helix into a huge volume while another pages it: `cargo run --example live_paint`.
//!
//! It uses no GPU. With one, give the same volume to a `Renderer`, and the strokes appear as they are made.

use std::sync::Arc;
use std::time::Duration;

use volpage::glam::{DVec3, UVec3, dvec3};
use volpage::{
    EditableSource, Geometry, Layer, Pager, PagerOptions, Probe, ProbeId, Region, Volume, VolumeInfo, VoxelType,
};

const CENTRE: DVec3 = DVec3::splat(30_000.0);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let canvas = Arc::new(EditableSource::new(VolumeInfo::new(UVec3::splat(100_000), VoxelType::U8))?);
    let mut pager = Pager::new(PagerOptions::default())?;
    let volume = pager.add(Volume::new(canvas.clone())?)?;
    pager.place_probe(ProbeId(0), Probe::new(volume, Geometry::lens(CENTRE, DVec3::splat(200.0)), CENTRE))?;

    // The painter knows nothing of the pager.
    let painter = std::thread::spawn(move || {
        (0..200).try_for_each(|dab| {
            let turn = f64::from(dab) / 16.0;
            let corner = (CENTRE + dvec3(60.0 * turn.cos(), 12.0 * turn - 75.0, 60.0 * turn.sin())).as_uvec3();
            std::thread::sleep(Duration::from_millis(5));
            canvas.write(Layer::FIRST, Region::new(corner, corner + 8), &[255; 512])
        })
    });

    loop {
        let is_painted = painter.is_finished();
        pager.update();
        let stats = pager.stats();
        let behind = stats.stale_bricks + stats.missing_bricks;
        if stats.frame.is_multiple_of(10) {
            println!("frame {}: {} bricks on the GPU, {behind} to catch up on", stats.frame, stats.resident_bricks);
        }
        if is_painted && behind == 0 {
            println!("caught up after {} frames and {} uploads", stats.frame, stats.total_uploads);
            return Ok(painter.join().expect("the painter does not panic")?);
        }
        std::thread::sleep(Duration::from_millis(16));
    }
}
