//! The tables of the Octreemizer paper (figures 6 to 8): `cargo bench --bench roaming -- [FOLDER]`.
//!
//! It makes seismic cubes of 120 MB, 2.2 GB and 16 GiB in the folder, or finds them there, and needs 25 GB for that.
//! GNU dd empties the page cache of a cube before each run.

mod common;

use std::f64::consts::TAU;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use common::{BenchResult, Cubes, drop_from_page_cache};
use volpage::glam::{DVec3, dvec3, uvec2};
use volpage::lab::{Call, Lab, SimulatedDisk, Trace};
use volpage::policy::BuiltIn;
use volpage::*;

/// Each cube's edge, and the paper's MiB of texture memory and of main memory for it.
const CUBES: [(u32, u64, u64); 3] = [(493, 10, 120), (1300, 64, 400), (2580, 64, 400)];
/// The lens takes this many frames to go round. Part of that is timed, in bursts with as many still frames between.
const LAP_FRAMES: u32 = 600;
const BURSTS: u32 = 4;
const BURST_FRAMES: u32 = 20;

fn main() -> BenchResult<()> {
    let cubes = Cubes::new()?;
    let paths = CUBES.iter().map(|&(edge, ..)| cubes.with_edge(edge)).collect::<BenchResult<Vec<_>>>()?;

    println!("figure  edge  lens  slices  still ms  moving ms  ratio  uploads a frame");
    for (figure, lens, slices) in [(6, 0.15, [64; 3]), (7, 0.3, [64; 3]), (8, 0.3, [128, 47, 56])] {
        for (((edge, gpu, ram), path), slices) in CUBES.into_iter().zip(&paths).zip(slices) {
            let budgets =
                Budgets::default().with_gpu_bytes(gpu << 20).with_ram_bytes(ram << 20).with_upload_bytes(512 << 10);
            let (still, moving, uploads) = frame_times(path, budgets, lens, slices)?;
            let ratio = moving / still;
            println!(
                "{figure:6}  {edge:4}  {lens:4}  {slices:6}  {still:8.1}  {moving:9.1}  {ratio:5.2}  {uploads:15.1}"
            );
        }
    }

    println!("\npolicy       median update in ms, with the same lens and path in voxels, smallest cube first");
    for policy in BuiltIn::ALL {
        let mut best = [f64::INFINITY; 3];
        for cube in (0..3).cycle().take(9) {
            best[cube] = best[cube].min(update_time(&paths[cube], *policy)?);
        }
        println!("{:11}  {best:.3?}  largest over smallest: {:.2}", policy.name(), best[2] / best[0]);
    }
    Ok(())
}

fn circling(volume: VolumeId, centre: f64, radius: f64, edge: f64, frame: u32) -> Probe {
    let turn = TAU * f64::from(frame) / f64::from(LAP_FRAMES);
    let at = centre + radius * dvec3(turn.cos(), turn.sin(), 0.0);
    Probe::new(volume, Geometry::lens(at, DVec3::splat(edge)), at + edge * dvec3(1.0, 1.5, -1.2))
}

/// The mean milliseconds of a still frame and of a moving one, and the bricks that a moving one uploads.
fn frame_times(path: &Path, budgets: Budgets, lens: f64, slices: u32) -> BenchResult<(f64, f64, f64)> {
    drop_from_page_cache(path)?;
    let (device, queue, _) = pollster::block_on(headless_device())?;
    let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default().with_budgets(budgets))?)?;
    let volume = Volume::open(path)?;
    let canvas = Canvas::new(&device, &queue, uvec2(192, 192))?;
    let edge = f64::from(volume.info().dims.x);
    let look = suggest_look(volume.source(), Layer::FIRST)?;
    let id = renderer.add(volume, look)?;

    let frame = |renderer: &mut Renderer, place: u32| -> BenchResult<f64> {
        let probe = circling(id, edge / 2.0, edge / 4.0, edge * lens, place);
        let start = Instant::now();
        let wide = Projection::Perspective { fov_degrees: 45.0 };
        let camera = Camera::look_at(probe.viewer.eye, probe.geometry.to_world.translation, DVec3::NEG_Z, wide)?;
        let view = View::new(camera, uvec2(192, 192));
        renderer.pager_mut().place_probe(ProbeId(0), probe)?;
        renderer.update();
        canvas.draw(&view, &[renderer.prepare_probe(ProbeId(0), &view, LensStyle::Stack(slices), Canvas::TARGET)?])?;
        Ok(start.elapsed().as_secs_f64() * 1e3)
    };
    let mut still = 0.0;
    let mut moving = 0.0;
    let mut uploads = 0;
    for first in (0..BURSTS).map(|burst| burst * BURST_FRAMES) {
        // A still frame has nothing left to load. The wait also lets the policy prefetch what it likes.
        frame(&mut renderer, first)?;
        while renderer.pager().stats().missing_bricks > 0 {
            renderer.update();
            queue.submit([]);
            std::thread::sleep(Duration::from_millis(1));
        }
        frame(&mut renderer, first)?;
        still += (0..BURST_FRAMES).map(|_| frame(&mut renderer, first)).sum::<BenchResult<f64>>()?;
        let before = renderer.pager().stats().total_uploads;
        moving += (1..=BURST_FRAMES).map(|step| frame(&mut renderer, first + step)).sum::<BenchResult<f64>>()?;
        uploads += renderer.pager().stats().total_uploads - before;
    }
    let frames = f64::from(BURSTS * BURST_FRAMES);
    Ok((still / frames, moving / frames, uploads as f64 / frames))
}

fn update_time(path: &Path, policy: BuiltIn) -> BenchResult<f64> {
    let file = VpgFile::open(path)?;
    let volume = VolumeId(0);
    let mut trace = Trace::default();
    trace.frames.extend(
        (0..LAP_FRAMES).map(|frame| vec![Call::Place(ProbeId(0), circling(volume, 246.0, 123.0, 148.0, frame))]),
    );
    trace.frames[0].insert(0, Call::add(volume, *file.octree(), 0, 0, None));
    let budgets = Budgets::default().with_gpu_bytes(32 << 20).with_ram_bytes(64 << 20).with_upload_bytes(512 << 10);
    let lab = Lab::new(trace, vec![Arc::new(file)], budgets).with_disk(SimulatedDisk::default());
    Ok(lab.run(policy.create())?.update_time(0.5).as_secs_f64() * 1e3)
}
