//! Builds, refines and draws 1 and 10 million points, and holds the figures against their targets.
//!
//!     cargo bench -p volpage-points [-- SMALLER_COUNT]

use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::time::Instant;

use peak_alloc::PeakAlloc;
use volpage_points::glam::{DVec3, uvec2};
use volpage_points::{Point, PointTree, PointsError, TreeOptions};

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

const RUNS: usize = 5;

/// Points spread evenly at random through a unit cube, with a wavy field. No space is empty, so rays can skip none.
fn cloud(count: usize) -> impl Iterator<Item = Point> {
    let mut state = 1u64;
    let mut random = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    };
    (0..count).map(move |_| {
        let at = DVec3::new(random(), random(), random());
        Point::new(at, (at * 9.0).map(f64::sin).element_sum() as f32)
    })
}

fn timed<T>(work: impl FnOnce() -> Result<T, PointsError>) -> Result<(f64, T), PointsError> {
    let start = Instant::now();
    work().map(|result| (start.elapsed().as_secs_f64(), result))
}

fn best_time(mut run: impl FnMut() -> Result<f64, PointsError>) -> Result<f64, PointsError> {
    (0..RUNS).try_fold(f64::INFINITY, |best, _| Ok(best.min(run()?)))
}

fn verdict(holds: bool) -> &'static str {
    if holds { "holds" } else { "SHORT" }
}

/// Prints the figures for one size, and gives the build's time.
fn measure(count: usize) -> Result<f64, Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let options = TreeOptions::default();
    let table = folder.path().join("cloud.csv");
    let saved = folder.path().join("cloud.vpt");
    let build = best_time(|| {
        let points = cloud(count).collect();
        Ok(timed(|| PointTree::build(points, &options))?.0)
    })?;
    println!("{count} points\n  build            {:8.1} ms", build * 1e3);

    let mut out = BufWriter::new(File::create(&table)?);
    writeln!(out, "x,y,z,value")?;
    for point in cloud(count) {
        let DVec3 { x, y, z } = point.position();
        writeln!(out, "{},{},{},{}", x as f32, y as f32, z as f32, point.value())?;
    }
    out.flush()?;
    ALLOCATOR.reset_peak_usage();
    let (read, mut tree) = timed(|| PointTree::open(&table, &options))?;
    println!("  read CSV, build  {:8.1} ms", read * 1e3);

    let side = 0.01f64.cbrt();
    let corner = DVec3::new(0.31, 0.42, 0.53);
    let mut held = 0;
    let region = best_time(|| {
        let (seconds, id) = timed(|| tree.add_roi([corner, corner + side], 5))?;
        held = tree.rois().map(|region| region.points).sum();
        tree.remove_roi(id).map(|()| seconds)
    })?;
    let share = region / build * 100.0;
    println!(
        "  region, depth 5  {:8.2} ms for {held} points, {share:.2}% of the build (at most 3%): {}",
        region * 1e3,
        verdict(share <= 3.0)
    );

    let view = tree.volume_info().overview(uvec2(512, 512));
    let transfer = tree.suggest_transfer();
    let (first, _) = timed(|| tree.render(&view, &transfer, Some(5)))?;
    let frame = |depth| best_time(|| Ok(timed(|| tree.render(&view, &transfer, Some(depth)))?.0));
    let preview = frame(5)?;
    let full = frame(tree.depth())?;
    println!("  first preview    {:8.1} ms, with a new transfer function", first * 1e3);
    println!("  full depth ({:2})  {:8.1} ms", tree.depth(), full * 1e3);
    let speed = full / preview;
    println!(
        "  depth 5          {:8.1} ms, {speed:.1} times as fast (at least 5): {}",
        preview * 1e3,
        verdict(speed >= 5.0)
    );

    tree.save(&saved)?;
    drop(tree);
    println!("  open saved tree  {:8.1} ms", timed(|| PointTree::open(&saved, &options))?.0 * 1e3);
    let peak = ALLOCATOR.peak_usage() as f64 / count as f64;
    println!("  peak memory      {peak:8.1} bytes a point, from the CSV on (under 64): {}", verdict(peak < 64.0));
    Ok(build)
}

fn main() -> Result<(), Box<dyn Error>> {
    let count = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(1_000_000);
    let smaller = measure(count)?;
    let larger = measure(10 * count)?;
    let growth = larger / smaller;
    println!("ten times the points take {growth:.1} times as long (at most 13): {}", verdict(growth <= 13.0));
    Ok(())
}
