//! Every source gives the same volume, and refuses what it does not have.

use glam::{DVec3, UVec3, uvec3};
use volpage_store::octree::{BrickId, Region};
use volpage_store::{
    BrickSource, BuildOptions, Layer, MemorySource, ProceduralSource, SourceErrorKind, Summary, VoxelType, VpgFile,
    build, read_region,
};

use crate::volume::*;

/// The procedural source first, then a file, a map and a copy in memory that are built from it.
fn sources(folder: &tempfile::TempDir) -> [Box<dyn BrickSource>; 4] {
    // The mean of a linear field is its value at the centre, so sampled and filtered levels are the same.
    let field =
        |layer: Layer, at: DVec3| (at.x + 2.0 * at.y + 4.0 * at.z) as f32 + (layer.frame * 2 + layer.channel) as f32;
    let info = clip(still(uvec3(75, 33, 18), VoxelType::F32), 2, 2);
    let procedural =
        ProceduralSource::new(info, move |layer, at, _| field(layer, at)).unwrap().with_bounds(move |layer, part| {
            Summary::between(field(layer, part.min.as_dvec3()), field(layer, part.max.as_dvec3()))
        });
    let path = folder.path().join("ramp.vpg");
    build(&procedural, &path, &BuildOptions::default()).unwrap();
    let memory = MemorySource::from_reader(&procedural).unwrap();
    #[expect(unsafe_code)]
    // SAFETY: the file is this test's own, and is not written again.
    let map = unsafe { VpgFile::map(&path) }.unwrap();
    [Box::new(procedural), Box::new(VpgFile::open(&path).unwrap()), Box::new(map), Box::new(memory)]
}

#[test]
fn file_map_memory_and_procedural_sources_agree() {
    let folder = tempfile::tempdir().unwrap();
    let [procedural, built @ ..] = &sources(&folder);
    for layer in procedural.info().layers() {
        for brick in bricks(octree(&**procedural)) {
            let voxels = read_brick(&**procedural, layer, brick);
            let bounds = procedural.summary(layer, brick).unwrap();
            let summary = built[0].summary(layer, brick).unwrap();
            assert_eq!(bounds.union(summary), bounds, "{layer}, {brick}");
            for source in built {
                assert!(read_brick(&**source, layer, brick) == voxels, "{}: {layer}, {brick}", source.name());
                assert_eq!(source.summary(layer, brick), Ok(summary));
            }
        }
    }
    assert!(built.iter().all(|source| source.info() == built[0].info()));
}

#[test]
fn what_a_volume_does_not_have_is_out_of_range() {
    let folder = tempfile::tempdir().unwrap();
    for source in sources(&folder) {
        let first = BrickId::new(0, UVec3::ZERO);
        let mut voxels = vec![0; 17 * 17 * 17 * 4];
        source.read(Layer::FIRST, first, &mut voxels).unwrap();
        let mut errors = vec![source.read(Layer::FIRST, first, &mut voxels[1..]).unwrap_err()];
        for (layer, brick) in [
            (Layer::new(2, 0), first),
            (Layer::new(0, 2), first),
            (Layer::FIRST, BrickId::new(0, uvec3(5, 0, 0))),
            (Layer::FIRST, BrickId::new(4, UVec3::ZERO)),
            (Layer::FIRST, BrickId::new(u32::MAX, UVec3::MAX)),
        ] {
            errors.push(source.read(layer, brick, &mut voxels).unwrap_err());
            errors.push(source.summary(layer, brick).unwrap_err());
        }
        for (level, min, max) in [(4, 0, 1), (0, 18, 19), (1, 9, 10), (0, 1, 0), (0, 0, 2), (0, 0, u32::MAX)] {
            let region = Region::new(UVec3::splat(min), UVec3::splat(max));
            errors.push(read_region(&*source, Layer::FIRST, level, region, &mut voxels[..4]).unwrap_err());
        }
        assert!(errors.iter().all(|error| error.kind() == SourceErrorKind::OutOfRange), "{errors:?}");
    }
}

#[test]
fn a_description_gives_its_bounds_and_finds_a_channel() {
    let mirrored = glam::DAffine3::from_scale(DVec3::new(-2.0, 1.0, 1.0));
    let mut info = volpage_store::VolumeInfo::new(uvec3(4, 2, 1), VoxelType::U8).with_transform(mirrored);
    info.channels.push(volpage_store::Channel::new("heat"));
    assert_eq!(info.bounds(), [DVec3::new(-7.0, -0.5, -0.5), DVec3::new(1.0, 1.5, 0.5)]);
    assert_eq!((info.channel_named("heat"), info.channel_named("cold")), (Some(1), None));
}

#[test]
fn a_failed_read_keeps_the_error_of_the_system() {
    let error = VpgFile::open("no such folder/volume.vpg").unwrap_err();
    let origin = std::error::Error::source(&error).and_then(|origin| origin.downcast_ref::<std::io::Error>());
    assert_eq!(origin.map(std::io::Error::kind), Some(std::io::ErrorKind::NotFound));
}
