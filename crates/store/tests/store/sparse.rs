//! Space that the input knows to have one value is never read, and changes nothing in the file.

use std::sync::atomic::{AtomicU64, Ordering};

use glam::{UVec3, uvec3};
use volpage_store::octree::Region;
use volpage_store::{
    BrickSource, BuildError, BuildOptions, Layer, SourceError, VolumeInfo, VoxelReader, VoxelType, VpgFile, build,
    build_with_progress, read_region,
};

use crate::volume::*;
use crate::wavelet::wavelet;

/// Boxes of 8 voxels a side in a background of one value.
struct SparseBoxes {
    info: VolumeInfo,
    corners: Vec<UVec3>,
    background: f32,
    tells: bool,
    voxels_read: AtomicU64,
}

impl SparseBoxes {
    fn new(info: VolumeInfo, corners: &[UVec3], background: f32) -> Self {
        Self { info, corners: corners.to_vec(), background, tells: true, voxels_read: AtomicU64::new(0) }
    }

    fn objects_in(&self, region: Region) -> impl Iterator<Item = UVec3> {
        self.corners.iter().flat_map(move |&corner| Region::new(corner, corner + 8).intersection(region).cells())
    }
}

impl VoxelReader for SparseBoxes {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, _: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        self.voxels_read.fetch_add(region.count(), Ordering::Relaxed);
        let mut values = vec![self.background; region.count() as usize];
        self.objects_in(region).for_each(|at| values[region.index_of(at) as usize] = 100.0 + (at.x % 8) as f32);
        self.info.voxel_type.encode(values, voxels);
        Ok(())
    }

    fn uniform_value(&self, _: Layer, region: Region) -> Result<Option<f32>, SourceError> {
        Ok((self.tells && self.objects_in(region).next().is_none()).then_some(self.background))
    }
}

#[test]
fn telling_of_uniform_space_changes_no_byte() {
    // On the faces of bricks and of pages, in their borders alone, and cut by the volume's far corner.
    let corners = [uvec3(8, 16, 0), uvec3(120, 9, 17), uvec3(1024, 30, 3), uvec3(1097, 137, 31)];
    for (voxel_type, background) in [(VoxelType::U8, 6.7), (VoxelType::F16, -0.0), (VoxelType::F32, -f32::NAN)] {
        let mut islands = SparseBoxes::new(still(uvec3(1101, 141, 35), voxel_type), &corners, background);
        let told = file_bytes(&islands, &BuildOptions::default());
        islands.tells = false;
        assert!(told == file_bytes(&islands, &BuildOptions::default()), "{voxel_type}");
    }
}

#[test]
fn small_objects_in_a_vast_background_cost_what_they_hold() {
    let folder = tempfile::tempdir().unwrap();
    // The second is more than a build would take if it had to be read.
    for edge in [20_000, 1_000_000] {
        let corners = [UVec3::ZERO, uvec3(12_000, 4096, 19_000), UVec3::splat(edge - 8)];
        let islands = SparseBoxes::new(VolumeInfo::new(UVec3::splat(edge), VoxelType::F32), &corners, 2.0);
        let path = folder.path().join("sea.vpg");
        let mut share = 0.0;
        let report = build_with_progress(&islands, &path, &BuildOptions::default(), |done| share = done).unwrap();
        assert!(report.file_bytes < 100_000 && share == 1.0, "{report:?}");
        assert!(islands.voxels_read.into_inner() < 1_000_000);

        let file = VpgFile::open(&path).unwrap();
        assert_eq!(file.verify(|_| {}).damaged, 0);
        let value = |level: u32, at: UVec3| {
            let mut voxel = [0; 4];
            read_region(&file, Layer::FIRST, level, Region::new(at >> level, (at >> level) + 1), &mut voxel).unwrap();
            f32::from_le_bytes(voxel)
        };
        assert_eq!([0, 1, 3, 4].map(|level| value(level, corners[1])), [100.0, 100.5, 103.5, 2.0 + 101.5 / 8.0]);
        assert_eq!([0, 5].map(|level| value(level, UVec3::splat(7000))), [2.0; 2]);
        let background = file.info().channels[0].histogram.as_ref().unwrap().bins().next().unwrap();
        assert_eq!(background.count, u64::from(edge).pow(3) - 3 * 512);
    }
}

#[test]
fn the_wavelet_passes_over_uniform_space_too() {
    let corners = [uvec3(2, 16, 0), uvec3(132, 9, 17), uvec3(293, 37, 27)];
    let options = wavelet().with_max_error(0.3);
    let mut islands = SparseBoxes::new(still(uvec3(301, 45, 35), VoxelType::F16), &corners, -6.7);
    let told = file_bytes(&islands, &options);
    islands.tells = false;
    assert!(told == file_bytes(&islands, &options));

    let corner = uvec3(12_000, 4096, 19_000);
    let islands = SparseBoxes::new(still(UVec3::splat(1_000_000), VoxelType::I16), &[corner], -2.0);
    let file = open(file_bytes(&islands, &wavelet())).unwrap();
    assert!(file.file_bytes() < 100_000 && islands.voxels_read.into_inner() < 1_000_000, "{}", file.file_bytes());
    assert_eq!(file.verify(|_| {}).damaged, 0);
    let shore = read_box(&file, Layer::FIRST, 0, Region::new(corner - UVec3::X, corner + uvec3(2, 1, 1)));
    assert_eq!(values(VoxelType::I16, &shore), [-2.0, 100.0, 101.0]);
}

#[test]
fn more_voxels_than_can_be_counted_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let background = SparseBoxes::new(VolumeInfo::new(UVec3::splat(1 << 24), VoxelType::U8), &[], 0.0);
    assert!(matches!(
        build(&background, folder.path().join("sea.vpg"), &BuildOptions::default()),
        Err(BuildError::TooLarge)
    ));
}
