//! A converged frame against VTK's GPU ray caster: `cargo bench --bench drawing -- [VOLUME.vpg...]`, of u8 voxels.
//!
//! Both draw an orbit at level 0 with a sample for each voxel's length, and read every picture back. The best of three
//! orbits counts. VTK needs EGL.

mod common;

use common::{BenchResult, Scan, at_least, median, min_seconds, psnr_db};
use volpage::glam::{DVec3, UVec2, Vec3, dvec3};
use volpage::*;

const SIDE: u32 = 512;
const FRAMES: u32 = 12;
/// A value, its colour and its opacity.
const POINTS: [[f32; 5]; 5] = [
    [0.0, 0.0, 0.0, 0.0, 0.0],
    [35.0, 0.1, 0.4, 0.1, 0.0],
    [50.0, 0.3, 0.7, 0.2, 0.08],
    [120.0, 0.6, 0.4, 0.2, 0.2],
    [255.0, 1.0, 1.0, 1.0, 0.6],
];

fn main() -> BenchResult {
    Scan::named_or(SynthKind::Cloud)?.iter().filter(|scan| scan.info.voxel_type == VoxelType::U8).try_for_each(compare)
}

fn compare(scan: &Scan) -> BenchResult {
    let (device, queue) = common::device()?;
    let folder = tempfile::tempdir()?;
    let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default())?)?;
    let points = POINTS.map(|[value, r, g, b, opacity]| ControlPoint::new(value.into(), [r, g, b], opacity));
    let volume = Volume::new(MemorySource::new(scan.info.clone(), &scan.voxels)?)?;
    let id = renderer.add(volume, Look::new(TransferFunction::new(points)?))?;

    let centre = (scan.info.dims - 1).as_dvec3() / 2.0;
    let eye = centre + dvec3(2.4, 1.2, 3.2) * centre.max_element();
    let camera = Camera::look_at(eye, centre, DVec3::Y, Projection::Perspective { fov_degrees: 40.0 })?;
    let orbit = Vec::from_iter((0..FRAMES).map(|frame| {
        let turned = camera.orbited(centre, DVec3::Y, f64::from(360 * frame / FRAMES));
        View::new(turned, UVec2::splat(SIDE)).with_detail(Detail::Level(0))
    }));
    let picture = renderer.converge(id, &orbit[0])?.to_rgb8(Vec3::ZERO);
    let converge = || Ok(orbit.iter().try_for_each(|view| renderer.converge(id, view).map(drop))?);
    let ours = min_seconds(3, converge)? / f64::from(FRAMES);

    let numbers = [SIDE.into(), FRAMES.into(), eye.x, eye.y, eye.z].into_iter();
    let numbers = numbers.chain(POINTS.as_flattened().iter().map(|&number| number.into()));
    let [theirs] = scan.run_peer("vtk_orbit.py", folder.path(), &Vec::from_iter(numbers.map(|n| n.to_string())))?;
    let likeness = psnr_db(&picture, &std::fs::read(folder.path().join("picture.raw"))?);
    println!("{}\n  converged {:.1} ms, VTK {:.1} ms, alike to {likeness:.1} dB", scan.name, ours * 1e3, theirs * 1e3);
    println!("  times as fast: {}", at_least(theirs / ours, 3.0));

    let canvas = Canvas::new(&device, &queue, orbit[0].size)?;
    let mut gpu_times = Vec::new();
    let mut counts = [0; 4];
    for view in &orbit {
        let work = renderer.count_work(id, view)?;
        let added = [work.rays, work.samples, work.page_lookups, work.cell_lookups];
        counts.iter_mut().zip(added).for_each(|(count, added)| *count += added);
        canvas.draw(view, &[renderer.prepare(id, view, Canvas::TARGET)?])?;
        gpu_times.extend(canvas.gpu_time()?.map(|time| time.as_secs_f64() * 1e3));
    }
    let [_, samples, pages, cells] = counts.map(|count| count as f64 / counts[0] as f64);
    println!("  a ray: {samples:.1} samples, {pages:.1} page lookups, {cells:.1} cell lookups");
    if !gpu_times.is_empty() {
        println!("  a frame in a render pass, with feedback: {:.1} ms by the GPU's clock", median(gpu_times));
    }
    Ok(())
}
