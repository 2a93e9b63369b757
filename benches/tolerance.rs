//! What a tolerance saves and costs: `cargo bench --bench tolerance -- [VOLUME.vpg...]`.
//!
//! Each picture is the exact one at 400 x 300 and level 0, in the suggested look, and is compared with the first.

mod common;

use std::sync::Arc;

use common::{BenchResult, Scan, psnr_db};
use volpage::glam::{Vec3, uvec2};
use volpage::*;

fn main() -> BenchResult {
    let (device, queue) = common::device()?;
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("volume.vpg");
    for scan in Scan::named_or(SynthKind::Cloud)? {
        println!("{}\nbrick  tolerance  bricks loaded  bytes read  PSNR, dB  worst pixel", scan.name);
        let view = scan.info.overview(uvec2(400, 300)).with_detail(Detail::Level(0));
        for size in [BrickSize::B16, BrickSize::B32] {
            scan.build(&path, &BuildOptions::default().with_brick_size(size))?;
            let look = suggest_look(&VpgFile::open(&path)?, Layer::FIRST)?;
            let mut exact = None;
            for percent in [0.0, 2.0, 5.0, 10.0] {
                let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default())?)?;
                let file = Arc::new(VpgFile::open(&path)?);
                let tolerance = Tolerance::OfWindow(percent / 100.0);
                let id = renderer.add(Volume::new(file.clone())?, look.clone().with_tolerance(tolerance))?;
                let picture = renderer.converge(id, &view)?.to_rgb8(Vec3::ZERO);
                let exact = exact.get_or_insert_with(|| picture.clone());
                let worst = picture.iter().zip(&*exact).map(|(a, &b)| a.abs_diff(b)).max().unwrap_or(0);
                let edge = size.edge();
                let loads = renderer.pager().stats().total_loads;
                let decibels = psnr_db(&picture, exact);
                println!("{edge:5}{percent:10}%{loads:15}{:12}{decibels:10.1}{worst:13}", file.bytes_read());
            }
        }
    }
    Ok(())
}
