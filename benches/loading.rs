//! From a cold page cache: the loader against the disk and the decoder, and the first picture of a small and a large
//! volume. `cargo bench --bench loading -- [FOLDER]` makes seismic cubes in the folder, or finds them, and needs 20 GB.

mod common;

use std::fs::File;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use common::{BenchResult, Cubes, at_least, at_most, drop_from_page_cache, median, seconds};
use volpage::glam::{UVec3, uvec2};
use volpage::*;

const ROUNDS: usize = 5;
const FILLED_GPU_BYTES: u64 = 128 << 20;
const FRAME: Duration = Duration::from_micros(16_667);

fn main() -> BenchResult {
    let cubes = Cubes::new()?;
    let small = cubes.with_edge(512)?;
    let large = cubes.with_edge(2580)?;
    measure_loader(&large)?;

    // Both volumes fill the first budget. Only the large one fills the default, whose pool must be cleared all the same.
    [FILLED_GPU_BYTES, Budgets::default().gpu_bytes].into_iter().try_for_each(|bytes| compare(&small, &large, bytes))
}

fn compare(small: &Path, large: &Path, gpu_bytes: u64) -> BenchResult {
    println!("with {} MiB on the GPU", gpu_bytes >> 20);
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        times[0].push(first_pictures(small, gpu_bytes)?);
        times[1].push(first_pictures(large, gpu_bytes)?);
    }
    for (stage, name) in ["first frame", "exact picture"].into_iter().enumerate() {
        let [small, large] = times.each_ref().map(|runs| median(runs.iter().map(|run| run[stage] * 1e3).collect()));
        println!("  {name}: {small:.0} ms for 128 MiB, {large:.0} ms for 16 GiB: {}", at_most(large / small, 1.5));
    }
    Ok(())
}

/// A file that logs the offset and length of each read.
struct ReadLog(File, Arc<Mutex<Vec<(u64, usize)>>>);

impl Storage for ReadLog {
    fn size(&self) -> std::io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> std::io::Result<()> {
        self.1.lock().unwrap().push((offset, buffer.len()));
        self.0.read_at(offset, buffer)
    }
}

/// The seconds that `threads` take to share out `items`, each with a buffer.
fn in_parallel<T: Sync>(items: &[T], threads: usize, work: impl Fn(&T, &mut [u8]) + Sync) -> f64 {
    let next = AtomicUsize::new(0);
    let start = Instant::now();
    let take = || {
        let mut buffer = vec![0; 1 << 20];
        while let Some(item) = items.get(next.fetch_add(1, Ordering::Relaxed)) {
            work(item, &mut buffer);
        }
    };
    std::thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(take)));
    start.elapsed().as_secs_f64()
}

/// Measures the loading of a box of 768 voxels a side, from its centre outwards, as a viewer there would want it.
fn measure_loader(path: &Path) -> BenchResult {
    let file = VpgFile::open(path)?;
    let reads = Arc::default();
    let octree = *file.octree();
    let centre = UVec3::splat(1280);
    let mut bricks = Vec::from_iter(octree.bricks_in(0, Region::new(centre - 384, centre + 384)));
    bricks.sort_by_key(|&brick| octree.interior(brick).min.as_ivec3().distance_squared(centre.as_ivec3()));
    let length = file.info().region_bytes(octree.bordered(bricks[0])) as usize;
    let decode = |file: &VpgFile, threads| {
        in_parallel(&bricks, threads, |&brick, out| file.read(Layer::FIRST, brick, &mut out[..length]).unwrap())
    };
    decode(&VpgFile::from_storage("noted", ReadLog(File::open(path)?, Arc::clone(&reads)))?, 1);
    let reads = reads.lock().unwrap();
    let plain = File::open(path)?;
    let cores = std::thread::available_parallelism()?.get();

    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        // The disk gets the queue depth that suits it best.
        let mut disk = f64::INFINITY;
        for threads in [2, 8, 32] {
            drop_from_page_cache(path)?;
            disk = disk
                .min(in_parallel(&reads, threads, |&(at, bytes), out| plain.read_at(at, &mut out[..bytes]).unwrap()));
        }
        let decoding = decode(&file, cores);
        drop_from_page_cache(path)?;
        rounds.push([disk, decoding, page_in(path, &bricks)?]);
    }
    let [disk, decoding, loader] =
        [0, 1, 2].map(|at| bricks.len() as f64 / median(rounds.iter().map(|times| times[at]).collect()));
    println!("bricks a second: disk {disk:.0}, decoding {decoding:.0}, loader {loader:.0}");
    println!("the loader's share of the lower limit: {}", at_least(loader / disk.min(decoding), 0.7));
    println!("and of reading and then decoding: {:.2}", loader / disk + loader / decoding);
    Ok(())
}

/// The seconds until a pager with its default threads, updated at 60 Hz, has loaded all `bricks`. Each update asks for
/// the next 4096 that have not arrived.
fn page_in(path: &Path, bricks: &[BrickId]) -> BenchResult<f64> {
    let budgets = Budgets::default().with_ram_bytes(256 << 20).with_gpu_bytes(1 << 30).with_upload_bytes(64 << 20);
    let mut pager = Pager::new(PagerOptions::default().with_budgets(budgets))?;
    let mut wanted = bricks.to_vec();
    let id = pager.add(Volume::open(path)?)?;
    let start = Instant::now();
    let mut due = Duration::ZERO;
    loop {
        wanted.retain(|&brick| pager.state(BrickKey::new(id, brick)) != BrickState::OnGpu);
        wanted.iter().take(4096).for_each(|&brick| _ = pager.request(BrickKey::new(id, brick)));
        pager.update();
        let stats = pager.stats();
        if stats.loading_bricks == 0 && stats.total_loads >= bricks.len() as u64 {
            // The pager has loaded the bricks' ancestors too.
            return Ok(start.elapsed().as_secs_f64() * bricks.len() as f64 / stats.total_loads as f64);
        }
        due += FRAME;
        std::thread::sleep(due.saturating_sub(start.elapsed()));
    }
}

/// The seconds from opening the file to its first frame, and to its exact picture. Both include picking a look and
/// compiling a pipeline.
fn first_pictures(path: &Path, gpu_bytes: u64) -> BenchResult<[f64; 2]> {
    let (device, queue) = common::device()?;
    let open = || -> BenchResult<_> {
        let mut renderer = Renderer::new(
            &device,
            &queue,
            Pager::new(PagerOptions::default().with_budgets(Budgets::default().with_gpu_bytes(gpu_bytes)))?,
        )?;
        let volume = Volume::open(path)?;
        let look = suggest_look(volume.source(), Layer::FIRST)?;
        let view = volume.info().overview(uvec2(512, 512));
        Ok((renderer.add(volume, look)?, view, renderer))
    };
    drop_from_page_cache(path)?;
    let frame = seconds(|| {
        let (id, view, mut renderer) = open()?;
        renderer.update();
        let canvas = Canvas::new(&device, &queue, view.size)?;
        let draw = renderer.prepare(id, &view, Canvas::TARGET)?;
        assert!(!draw.is_empty(), "the first frame shows nothing");
        Ok(canvas.draw(&view, &[draw])?)
    })?;
    drop_from_page_cache(path)?;
    Ok([frame, seconds(|| open().and_then(|(id, view, mut renderer)| Ok(renderer.converge(id, &view)?)))?])
}
