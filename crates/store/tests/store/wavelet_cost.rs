//! What a wavelet file costs to hold and to read.

use std::sync::LazyLock;

use glam::{UVec3, uvec3};
use rayon::prelude::*;
use volpage_store::octree::Region;
use volpage_store::{BrickSource, BuildOptions, Layer, VoxelType};

use crate::volume::*;
use crate::wavelet::wavelet;

/// Waves under noise.
fn scan(edge: u32) -> Volume {
    let waves = Vec::from_iter((0..edge).map(|place| (place as f32 * 0.2).sin()));
    let smooth = |at: UVec3| waves[at.x as usize] * waves[at.y as usize] * waves[at.z as usize] * 90.0 + 120.0;
    Volume::from_fn(still(UVec3::splat(edge), VoxelType::U8), |_, at| smooth(at) as u32 + scramble(at, 1) % 8)
}

static SCAN: LazyLock<Volume> = LazyLock::new(|| scan(64));
static BYTES: LazyLock<Vec<u8>> = LazyLock::new(|| on_threads(3, || file_bytes(&SCAN.reader(), &wavelet())));

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[test]
fn a_wavelet_file_is_smaller_than_exact_and_a_bound_shrinks_it_further() {
    let [exact, lossy] = [BuildOptions::default(), wavelet().with_max_error(4.0)]
        .map(|options| file_bytes(&SCAN.reader(), &options).len());
    assert!(BYTES.len() < exact * 6 / 10 && lossy < BYTES.len() * 6 / 10, "{exact}, {}, {lossy}", BYTES.len());
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_memory() {
    assert!(*BYTES == on_threads(1, || file_bytes(&SCAN.reader(), &wavelet().with_memory_bytes(16 << 20))));
}

#[test]
fn an_octant_reads_under_a_quarter_of_the_file_and_the_root_next_to_nothing() {
    let volume = scan(128);
    let bytes = file_bytes(&volume.reader(), &wavelet());
    let share = |level, region| {
        let file = open(bytes.clone()).unwrap();
        read_box(&file, Layer::FIRST, level, region);
        file.bytes_read() as f64 / file.file_bytes() as f64
    };
    // The first octant needs the most of its neighbours.
    let [octant, root] = [share(0, Region::whole(UVec3::splat(64))), share(3, Region::whole(UVec3::splat(16)))];
    assert!(octant < 0.25 && root < 0.01, "{octant}, {root}");
}

#[test]
fn the_whole_volume_reads_the_file_once() {
    let file = open(BYTES.clone()).unwrap();
    assert!(on_threads(4, || read_level(&file, Layer::FIRST, 0)) == SCAN.voxels);
    assert!(file.bytes_read() < file.file_bytes() * 21 / 20, "{} of {}", file.bytes_read(), file.file_bytes());
}

#[test]
fn many_threads_get_the_same_bricks_from_a_cache_of_any_size() {
    let roomy = open(BYTES.clone()).unwrap();
    let mut all: Vec<_> = bricks(octree(&roomy)).collect();
    all.sort_by_key(|brick| scramble(brick.position, brick.level));
    for (budget, count) in [(0, 16), (200_000, 48)] {
        let file = open(BYTES.clone()).unwrap().with_cache_bytes(budget);
        let check = |&brick| {
            assert!(
                read_brick(&file, Layer::FIRST, brick).unwrap() == read_brick(&roomy, Layer::FIRST, brick).unwrap()
            );
            // This one uses the pool from inside the pool.
            let corner = Region::new(uvec3(15, 15, 15), uvec3(16, 17, 16));
            assert!(read_box(&file, Layer::FIRST, 0, corner) == crop(&SCAN.voxels, SCAN.info.dims, corner));
            assert!(file.cached_bytes() <= budget);
        };
        on_threads(8, || all[..count].par_iter().for_each(check));
        assert!(file.cached_bytes() >= budget / 2);
    }
}
