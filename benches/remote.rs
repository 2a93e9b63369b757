//! Requests and time with merging and without, from a server on loopback that holds each reply back.

#[path = "../tests/remote/server.rs"]
mod server;

use std::error::Error;
use std::sync::Arc;
use std::time::{Duration, Instant};

use volpage::glam::{UVec3, uvec3};
use volpage::*;

const DIMS: UVec3 = uvec3(512, 256, 256);
const LATENCY: Duration = Duration::from_millis(20);

type BenchResult = Result<(), Box<dyn Error>>;
type Task = fn(Arc<VpgFile>) -> BenchResult;

fn read(file: &VpgFile, region: Region) -> BenchResult {
    Ok(read_region(file, Layer::FIRST, 0, region, &mut vec![0; region.count() as usize])?)
}

/// Asks for `bricks` of level 0 at 60 frames a second, until all are on the GPU.
fn page(file: Arc<VpgFile>, bricks: Region, threads: usize) -> BenchResult {
    let mut pager = Pager::new(PagerOptions::default().with_loader_threads(threads))?;
    let id = pager.add(Volume::new(file)?)?;
    let keys: Vec<_> = bricks.cells().map(|at| BrickKey::new(id, BrickId::new(0, at))).collect();
    while keys.iter().any(|&key| !matches!(pager.state(key), BrickState::OnGpu | BrickState::Empty)) {
        keys.iter().for_each(|&key| _ = pager.request(key));
        pager.update();
        std::thread::sleep(Duration::from_secs(1) / 60);
    }
    Ok(())
}

fn main() -> BenchResult {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("seismic.vpg");
    build(&Synth::new(SynthKind::Seismic, DIMS, 1)?, &path, &BuildOptions::default())?;
    let server = server::Server::new(std::fs::read(&path)?);
    server.answer(|_, _| std::thread::sleep(LATENCY));

    const BOX: Region = Region::new(uvec3(4, 1, 1), uvec3(10, 7, 7));
    let tasks: [(&str, Task); 6] = [
        ("`read_region`, all of level 0", |file| read(&file, Region::whole(DIMS))),
        ("`read_region`, 64 voxels a side", |file| read(&file, Region::new(UVec3::splat(100), UVec3::splat(164)))),
        ("`verify`", |file| file.verify(|_| {}).errors.pop().map_or(Ok(()), |error| Err(error.into()))),
        ("Pager, 6 x 6 x 6 bricks, 2 threads", |file| page(file, BOX, 2)),
        ("Pager, 6 x 6 x 6 bricks, 8 threads", |file| page(file, BOX, 8)),
        ("Pager, a slice across x, 8 threads", |file| page(file, Region::new(uvec3(5, 0, 0), uvec3(6, 8, 8)), 8)),
    ];
    println!("| Task | Requests | Seconds | Share read | Unmerged: requests | Seconds | Share read |");
    println!("{}|", "| --- ".repeat(7));
    for (name, task) in tasks {
        print!("| {name} |");
        for options in [HttpOptions::default(), HttpOptions::default().with_read_ahead_bytes(0)] {
            let start = Instant::now();
            let file = Arc::new(VpgFile::open_url(&server.url(), &options)?);
            task(file.clone())?;
            let seconds = start.elapsed().as_secs_f64();
            let share = file.bytes_read() as f64 / file.file_bytes() as f64;
            print!(" {} | {seconds:.2} | {:.1}% |", server.take_requests().len(), 100.0 * share);
        }
        println!();
    }
    Ok(())
}
