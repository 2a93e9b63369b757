//! Label channels: their coarse levels, their place in the file, and their looks.

use glam::{UVec3, Vec3, uvec3};
use volpage_store::octree::Region;
use volpage_store::scene::TransferFunction;
use volpage_store::{
    BrickSource, BuildError, BuildOptions, Compression, Layer, MemorySource, Packing, ProceduralSource, SourceVoxels,
    VolumeInfo, VoxelType, build, suggest_look,
};

use crate::volume::*;

fn labels(dims: UVec3, kind: VoxelType) -> VolumeInfo {
    let mut info = still(dims, kind);
    info.channels[0].is_labels = true;
    info
}

#[test]
fn a_coarse_label_is_the_commonest_of_its_children() {
    let dims = uvec3(75, 37, 19);
    for &kind in VoxelType::ALL {
        let id =
            |at| [0.0, 7.0, 100.0, if kind.is_float() { f32::NAN } else { 7.0 }][(scramble(at, 1) >> 8) as usize % 4];
        let volume = Volume::from_fn(labels(dims, kind), |_, at| bits_of(kind, id(at)));
        let source = MemorySource::from_reader(&volume.reader()).unwrap();
        // NaN loses every tie, as the least id does.
        let ids = |level| {
            Vec::from_iter(
                values(kind, &read_level(&source, Layer::FIRST, level))
                    .iter()
                    .map(|&id| if id.is_nan() { -1 } else { id as i32 }),
            )
        };
        for level in 1..octree(&source).levels() {
            let finer = ids(level - 1);
            let grid = Region::whole(octree(&source).level_dims(level - 1));
            let weight = |at: UVec3| Region::new(at << (level - 1), ((at + 1) << (level - 1)).min(dims)).count();
            let commonest = |children: Region| {
                let votes = |id| {
                    children.cells().filter(|&at| finer[grid.index_of(at) as usize] == id).map(weight).sum::<u64>()
                };
                [-1, 0, 7, 100].into_iter().max_by_key(|&id| (votes(id), id)).unwrap()
            };
            assert!(ids(level) == Vec::from_iter(grid.tiles(UVec3::splat(2)).map(commonest)), "{kind}, level {level}");
        }
    }
}

#[test]
fn each_channel_keeps_its_kind_through_repacking_unless_the_options_say_otherwise() {
    let mut info = clip(still(uvec3(32, 2, 2), VoxelType::U8), 1, 2);
    info.channels[1].is_labels = true;
    let file = Volume::from_fn(info, |_, at| at.x % 2 * 10).build(Compression::Lz4);
    let input = SourceVoxels::new(file, &[1, 0]).unwrap();
    let plain = BuildOptions::default();
    for (options, expected) in [
        (plain.clone(), [(true, 10), (false, 5)]),
        (plain.clone().with_labels(true), [(true, 10); 2]),
        (plain.with_labels(false), [(false, 5); 2]),
    ] {
        let file = open(file_bytes(&input, &options)).unwrap();
        let kind = |index: u32| {
            (file.info().channels[index as usize].is_labels, read_level(&file, Layer::new(0, index), 1)[0])
        };
        assert_eq!([0, 1].map(kind), expected);
    }
}

#[test]
fn a_lossy_codec_is_refused() {
    let volume = Volume::from_fn(labels(UVec3::splat(4), VoxelType::U8), |_, at| at.x);
    let folder = tempfile::tempdir().unwrap();
    let built = build(&volume.reader(), folder.path().join("a.vpg"), &BuildOptions::default().with_codec(Packing::Bc4));
    assert!(matches!(built, Err(BuildError::LossyLabels { channel, .. }) if channel == "value"));
}

#[test]
fn the_suggested_look_has_a_flat_colour_for_each_id() {
    for (kind, ids) in [
        (VoxelType::U8, vec![0.0, 1.0, 2.0, 3.0, 255.0]),
        (VoxelType::I16, vec![0.0, -3.0, 1.0, 2.0, 30_000.0, 30_001.0]),
        (VoxelType::F32, vec![0.0, 1.0, 2.0, 1000.0, 1001.0, 614_454_272.0]),
        (VoxelType::F32, vec![0.0, 5.0, 6.0]),
    ] {
        let info = labels(uvec3(ids.len() as u32, 1, 1), kind);
        let row = ids.clone();
        let uncounted = ProceduralSource::new(info, move |_, at, _| row[at.x as usize] as f32).unwrap();
        for source in [&MemorySource::from_reader(&uncounted).unwrap() as &dyn BrickSource, &uncounted] {
            let transfer = suggest_look(source, Layer::FIRST).unwrap().transfer;
            assert!(!transfer.visible_values().touches(0.0, 0.0));
            for (index, &id) in ids.iter().enumerate().skip(1) {
                let rgba = transfer.evaluate(id);
                assert!(
                    rgba.w > 0.0
                        && [id - 0.4, id + 0.4].iter().all(|&near| transfer.evaluate(near).distance(rgba) < 1e-6)
                );
                assert!(
                    ids[..index].iter().all(|&other| transfer.evaluate(other).distance(rgba) > 0.05),
                    "{kind}: {id}"
                );
            }
        }
    }
}

#[test]
fn more_ids_than_a_transfer_function_holds_all_show() {
    let info = labels(uvec3(400, 400, 1), VoxelType::F32);
    let source = ProceduralSource::new(info, |_, at, _| (at.x.floor() + 400.0 * at.y.floor()) as f32).unwrap();
    let transfer = suggest_look(&source, Layer::FIRST).unwrap().transfer;
    assert!((0..160_000).all(|id| (transfer.evaluate(id.into()).w > 0.0) == (id > 0)));
}

#[test]
fn ids_that_are_given_no_colour_are_clear() {
    let transfer = TransferFunction::from_labels([(5, Vec3::Z, 0.25), (1, Vec3::X, 1.0), (2, Vec3::Y, 0.5)]).unwrap();
    assert_eq!([0, 1, 2, 3, 4, 5, 6].map(|id| transfer.evaluate(id.into()).w), [0.0, 1.0, 0.5, 0.0, 0.0, 0.25, 0.0]);
    assert_eq!([1.4, 1.6, 5.0].map(|value| transfer.evaluate(value).truncate()), [Vec3::X, Vec3::Y, Vec3::Z]);
    assert!(!transfer.visible_values().touches(3.0, 4.0));
    assert_eq!(TransferFunction::from_labels::<Vec3>([]).unwrap().visible_values().intervals().len(), 0);
}
