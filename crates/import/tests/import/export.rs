use std::fs;
use std::sync::atomic::{AtomicU64, Ordering};

use glam::{DAffine3, DQuat, UVec3, dvec3, uvec3};
use volpage_import::{ExportOptions, export, export_with_progress};
use volpage_store::octree::{BrickId, Region};
use volpage_store::{BrickSource, Channel, Layer, SourceError, SourceErrorKind, VolumeInfo, VoxelReader, VoxelType};

use crate::files::*;

/// A source whose voxels follow from their place. It counts its reads, and fails from one of them on.
struct Pattern {
    info: VolumeInfo,
    reads: AtomicU64,
    good_reads: u64,
}

fn value(layer: Layer, level: u32, at: UVec3) -> f32 {
    ((at.x + 7 * at.y + 31 * at.z + 50 * layer.channel + 3 * level) % 113) as f32
}

impl Pattern {
    fn new(dims: UVec3, voxel_type: VoxelType) -> Self {
        let mut info = VolumeInfo::new(dims, voxel_type);
        info.channels.push(Channel::new("scaled").with_scaling(0.1, -3.0));
        Self { info, reads: AtomicU64::new(0), good_reads: u64::MAX }
    }
}

impl BrickSource for Pattern {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        if self.reads.fetch_add(1, Ordering::Relaxed) >= self.good_reads {
            return Err(SourceError::new(SourceErrorKind::Damaged, "pattern", "worn out"));
        }
        let cells = self.info.validate().unwrap().bordered(brick).cells();
        self.info.voxel_type.encode(cells.map(|at| value(layer, brick.level, at)), voxels);
        Ok(())
    }
}

fn options(channel: u32, level: u32, region: Option<Region>) -> ExportOptions {
    let mut options = ExportOptions::default();
    options.layer.channel = channel;
    options.level = level;
    options.region = region;
    options
}

#[test]
fn npy_has_its_shape_slowest_first() {
    let path = Folder::new();
    let report =
        export(&Pattern::new(uvec3(3, 2, 1), VoxelType::I16), path.path("a.NPY"), &options(0, 0, None)).unwrap();
    let file = fs::read(path.path("a.NPY")).unwrap();
    assert_eq!((report.dims, report.voxel_type, report.file_bytes), (uvec3(3, 2, 1), VoxelType::I16, 140));
    assert!(
        file.starts_with(b"\x93NUMPY\x01\x00\x76\x00{'descr': '<i2', 'fortran_order': False, 'shape': (1, 2, 3), } ")
    );
    assert_eq!(file[127..], [b'\n', 0, 0, 1, 0, 2, 0, 7, 0, 8, 0, 9, 0]);
}

#[test]
fn a_nrrd_lines_up_with_its_volume_when_imported_again() {
    let folder = Folder::new();
    let region = Region::new(uvec3(3, 1, 2), uvec3(20, 9, 4));
    for &voxel_type in VoxelType::ALL {
        let mut source = Pattern::new(uvec3(100, 40, 17), voxel_type);
        source.info.index_to_world = DAffine3::from_scale_rotation_translation(
            dvec3(0.3, -2.0, 1.0),
            DQuat::from_rotation_y(0.4),
            dvec3(5.0, 6.0, 7.0),
        );
        let report = export(&source, folder.path("a.nrrd"), &options(0, 2, Some(region))).unwrap();
        let input = folder.open("a.nrrd").unwrap();
        assert_eq!(report.voxel_type, if voxel_type.is_float() { VoxelType::F32 } else { voxel_type });
        assert!(values(&input).into_iter().eq(region.cells().map(|at| f64::from(value(Layer::FIRST, 2, at)))));
        // Voxel 4,1,3 of level 2 covers the level-0 voxels from 16,4,12 to 19,7,15.
        let expected = source.info.index_to_world.transform_point3(dvec3(17.5, 5.5, 13.5));
        assert!(input.info().index_to_world.transform_point3(dvec3(1.0, 0.0, 1.0)).abs_diff_eq(expected, 1e-12));
    }
}

#[test]
fn a_region_of_many_chunks_is_whole_and_reads_each_brick_once() {
    // Chunks that split x, y and z in turn.
    for (size, channel) in [(uvec3(2100, 33, 32), 0), (uvec3(300, 250, 33), 1), (uvec3(2, 3, 40_000), 1)] {
        let folder = Folder::new();
        let region = Region::new(uvec3(5, 30, 1), uvec3(5, 30, 1) + size);
        let source = Pattern::new(region.max, VoxelType::F32);
        let mut shares = Vec::new();
        let options = options(channel, 0, Some(region));
        export_with_progress(&source, folder.path("a.raw"), &options, |share| shares.push(share)).unwrap();
        let physical = |at| source.info.channels[channel as usize].physical(value(options.layer, 0, at).into()) as f32;
        let file = fs::read(folder.path("a.raw")).unwrap();
        assert!(
            file.as_chunks().0.iter().copied().map(f32::from_le_bytes).eq(region.cells().map(physical)),
            "{region}"
        );
        assert_eq!(source.reads.into_inner(), region.coarsened(32).count());
        assert!(shares.len() > 1 && shares.is_sorted() && shares.last() == Some(&1.0));
    }
}

#[test]
fn a_failure_leaves_the_old_file_and_nothing_else() {
    let folder = Folder::new();
    let target = folder.write("a.raw", "old");
    let source = Pattern::new(uvec3(1, 1, 99_000), VoxelType::U8);
    let error = export(&Pattern { good_reads: 2000, ..source }, &target, &options(0, 0, None)).unwrap_err();
    assert!(error.to_string() == "pattern: worn out" && !error.is_wrong_call());
    assert_eq!((fs::read(target).unwrap(), folder.file_count()), (b"old".to_vec(), 1));
}

#[test]
fn what_the_volume_lacks_is_a_wrong_call() {
    let folder = Folder::new();
    let source = Pattern::new(uvec3(40, 4, 4), VoxelType::U8);
    for (name, options, words) in [
        ("a.png", options(0, 0, None), ".npy, .nrrd or .raw"),
        ("a.raw", options(2, 0, None), "no channel 2"),
        ("a.raw", options(0, 99, None), "the coarsest is 1"),
        ("a.raw", options(0, 1, Some(Region::whole(uvec3(21, 1, 1)))), "spans 0,0,0 to 20,2,2"),
        ("a.raw", options(0, 0, Some(Region::new(UVec3::ONE, UVec3::ONE))), "is empty"),
    ] {
        let error = export(&source, folder.path(name), &options).unwrap_err();
        assert!(error.is_wrong_call() && error.to_string().contains(words), "{error}");
    }
    assert_eq!(folder.file_count(), 0);
}

#[test]
fn a_cancelled_export_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let source = Pattern::new(uvec3(40, 30, 20), VoxelType::U8);
    let stop = |_| std::ops::ControlFlow::Break(());
    let outcome = export_with_progress(&source, folder.path().join("out.npy"), &ExportOptions::default(), stop);
    assert!(matches!(outcome, Err(volpage_import::ExportError::Cancelled)));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}
