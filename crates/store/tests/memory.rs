//! A build keeps to its memory budget. The allocator counts for the whole process, so the tests take turns.
//!
//! The allocator does not see zstd's tables, which are allocated in C and take well under a megabyte a thread.

use glam::{UVec3, uvec3};
use parking_lot::Mutex;
use peak_alloc::PeakAlloc;
use volpage_store::octree::{BrickSize, Region};
use volpage_store::{
    BuildError, BuildOptions, Channel, Codec, Compression, Layer, Packing, SourceError, VolumeInfo, VoxelReader,
    VoxelType, build,
};

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;
static SERIAL_LOCK: Mutex<()> = Mutex::new(());

/// Voxels that do not compress, which is the worst case for memory.
struct Noise(VolumeInfo);

impl VoxelReader for Noise {
    fn info(&self) -> &VolumeInfo {
        &self.0
    }

    fn read(&self, _: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        // No voxel is read back, so they need not agree between regions.
        let mut state = u64::from(region.min.element_sum()) + 1;
        for bytes in voxels.as_chunks_mut().0 {
            state = (state ^ (state >> 31)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            *bytes = state.to_le_bytes();
        }
        Ok(())
    }
}

fn assert_within_budget(info: VolumeInfo, options: &BuildOptions, threads: usize) {
    let folder = tempfile::tempdir().unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let dims = info.dims;
    let input = Noise(info);
    let before = ALLOCATOR.current_usage();
    ALLOCATOR.reset_peak_usage();
    pool.install(|| build(&input, folder.path().join("noise.vpg"), options)).unwrap();
    let peak = (ALLOCATOR.peak_usage() - before) as u64;
    let budget = options.memory_bytes;
    println!("{dims} on {threads} threads: {peak} of {budget} bytes");
    assert!(peak <= budget);
}

fn options(mebibytes: u64) -> BuildOptions {
    BuildOptions::default().with_compression(Compression::None).with_memory_bytes(mebibytes << 20)
}

#[test]
fn an_input_ten_times_the_budget() {
    let _turn = SERIAL_LOCK.lock();
    assert_within_budget(VolumeInfo::new(UVec3::splat(350), VoxelType::F32), &options(16), 2);
}

#[test]
fn slices_that_are_larger_than_the_budget() {
    let _turn = SERIAL_LOCK.lock();
    for dims in [uvec3(2400, 2400, 2), uvec3(300_000, 16, 1)] {
        assert_within_budget(VolumeInfo::new(dims, VoxelType::F32), &options(16), 2);
    }
}

#[test]
fn long_tiles_beside_a_level_that_just_fits_in_memory() {
    let _turn = SERIAL_LOCK.lock();
    assert_within_budget(VolumeInfo::new(uvec3(1024, 160, 160), VoxelType::F32), &options(64), 2);
}

#[test]
fn a_packed_sequence_whose_groups_are_larger_than_the_budget() {
    let _turn = SERIAL_LOCK.lock();
    let mut info = VolumeInfo::new(uvec3(700, 70, 40), VoxelType::F32);
    info.frames = 4;
    assert_within_budget(info, &options(20).with_codec(Packing::Pvtc), 2);
}

#[test]
fn a_wavelet_build_in_the_least_memory() {
    let _turn = SERIAL_LOCK.lock();
    let options = options(20).with_codec(Codec::Wavelet);
    assert_within_budget(VolumeInfo::new(uvec3(1100, 100, 100), VoxelType::U16), &options, 4);
}

#[test]
fn many_threads_share_the_budget() {
    let _turn = SERIAL_LOCK.lock();
    let options = options(40).with_brick_size(BrickSize::B64).with_compression(Compression::Zstd);
    assert_within_budget(VolumeInfo::new(uvec3(640, 192, 192), VoxelType::F32), &options, 32);
}

#[test]
fn a_budget_that_is_too_small_names_the_least_that_works() {
    let _turn = SERIAL_LOCK.lock();
    let folder = tempfile::tempdir().unwrap();
    let mut many_channels = VolumeInfo::new(uvec3(8, 8, 8), VoxelType::U16);
    many_channels.channels = vec![Channel::new("n".repeat(VolumeInfo::MAX_NAME_BYTES)); VolumeInfo::MAX_CHANNELS];
    let large_bricks = VolumeInfo::new(uvec3(200, 130, 130), VoxelType::F32).with_brick_size(BrickSize::B64);
    for info in [VolumeInfo::new(UVec3::splat(100), VoxelType::U8), large_bricks, many_channels] {
        let refusal = |bytes| {
            let options = BuildOptions::default().with_memory_bytes(bytes);
            build(&Noise(info.clone()), folder.path().join("noise.vpg"), &options).unwrap_err()
        };
        let BuildError::Memory { least_bytes, .. } = refusal(0) else { panic!("{}", refusal(0)) };
        assert!(refusal(least_bytes - 1).to_string().ends_with(&format!("the least is {}M", least_bytes >> 20)));
        assert_within_budget(info, &BuildOptions::default().with_memory_bytes(least_bytes >> 20 << 20), 4);
    }
}
