//! The wavelet codec: what comes back, at level 0 and above it, and what is refused.

use glam::{UVec3, uvec3};
use proptest::prelude::*;
use volpage_store::octree::{BrickSize, Region};
use volpage_store::{
    BrickSource, BuildError, BuildOptions, BuildReport, Channel, Codec, Layer, Packing, SourceVoxels, Summary,
    VoxelType, VpgFile, build,
};

use crate::volume::*;

pub fn wavelet() -> BuildOptions {
    BuildOptions::default().with_codec(Codec::Wavelet)
}

fn built(volume: &Volume, options: &BuildOptions) -> Result<(VpgFile, BuildReport), BuildError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.vpg");
    build(&volume.reader(), &path, options).map(|report| (open(std::fs::read(path).unwrap()).unwrap(), report))
}

fn of_values(dims: UVec3, kind: VoxelType, value: impl Fn(UVec3) -> f32) -> Volume {
    Volume::from_fn(still(dims, kind), |_, at| bits_of(kind, value(at)))
}

/// Borders are the neighbours' voxels, summaries hold for descendants, and no level leaves the range of level 0.
fn assert_sound(file: &VpgFile) {
    let octree = octree(file);
    let kind = file.info().voxel_type;
    assert_eq!(file.verify(|_| {}).errors, []);
    for layer in file.info().layers() {
        let levels: Vec<_> = (0..octree.levels()).map(|level| read_level(file, layer, level)).collect();
        let range = Summary::of(kind, &levels[0]);
        let root = file.summary(layer, octree.root()).unwrap();
        assert_eq!((root.min, root.max), (range.min, range.max));
        for brick in bricks(octree) {
            let voxels = read_brick(file, layer, brick).unwrap();
            let summary = file.summary(layer, brick).unwrap();
            let level = &levels[brick.level as usize];
            assert!(voxels == crop(level, octree.level_dims(brick.level), octree.bordered(brick)), "{brick}");
            let below = octree.children(brick).map(|child| file.summary(layer, child).unwrap());
            let tightest = below.fold(Summary::of(kind, &voxels), Summary::union);
            assert_eq!((summary.min, summary.max), (tightest.min, tightest.max), "{brick}");
        }
    }
}

/// Builds the volume, and holds the real error against the bound and the report.
fn assert_bounded(volume: &Volume, max_error: f64) -> VpgFile {
    let (file, report) = built(volume, &wavelet().with_max_error(max_error)).unwrap();
    let kind = volume.info.voxel_type;
    let mut worst = vec![0.0f64; volume.info.channels.len()];
    for layer in volume.info.layers() {
        let channel = &volume.info.channels[layer.channel as usize];
        let worst = &mut worst[layer.channel as usize];
        for (given, held) in
            values(kind, volume.layer(layer)).into_iter().zip(values(kind, &read_level(&file, layer, 0)))
        {
            assert!(held.is_finite());
            *worst = worst.max((channel.physical(given.into()) - channel.physical(held.into())).abs());
        }
    }
    assert!(worst.iter().all(|&worst| worst <= max_error), "{worst:?} pass {max_error} in {kind}");
    assert_eq!(Vec::from_iter(report.losses.iter().map(|loss| loss.max_error())), worst);
    assert_eq!(file.max_error(), Some(max_error));
    file
}

fn integers() -> impl Strategy<Value = Volume> {
    volumes(Content::ALL).prop_filter("integers", |volume| !volume.info.voxel_type.is_float())
}

proptest! {
    #![proptest_config(config(20))]

    #[test]
    fn integers_come_back_bit_for_bit(volume in integers()) {
        let (file, report) = built(&volume, &wavelet()).unwrap();
        prop_assert!(volume.info.layers().all(|layer| read_level(&file, layer, 0) == volume.layer(layer)));
        prop_assert!(report.losses.is_empty() && file.codec() == Codec::Wavelet);
        let exact = built(&volume, &BuildOptions::default()).unwrap().0;
        prop_assert_eq!(file.info(), exact.info());
        assert_sound(&file);
    }

    #[test]
    fn integers_keep_a_bound_in_physical_units(mut volume in integers(), max_error in 0.0..30.0) {
        volume.info.channels[0] = Channel::new("scaled").with_scaling(-2.5, 100.0);
        assert_sound(&assert_bounded(&volume, max_error));
    }
}

#[test]
fn every_size_around_a_brick_and_both_ends_of_each_type_come_back() {
    let kinds = [VoxelType::U8, VoxelType::I8, VoxelType::U16, VoxelType::I16].into_iter().cycle();
    for (length, kind) in (1..=6).chain(11..=22).chain(31..=42).zip(kinds) {
        for dims in [uvec3(length, 18, 2), uvec3(1, length, 19), uvec3(17, 3, length)] {
            let volume = of_values(dims, kind, |at| if scramble(at, 1).is_multiple_of(2) { -1e9 } else { 1e9 });
            let file = built(&volume, &wavelet()).unwrap().0;
            assert!(read_level(&file, Layer::FIRST, 0) == volume.voxels, "{dims}");
            assert_sound(&file);
        }
    }
}

/// Small codes are decoded in 16 bits, and a checkerboard has the largest coefficients.
#[test]
fn a_checkerboard_of_any_contrast_comes_back() {
    for ends in [[-1925.0, 1925.0], [-2100.0, 2100.0], [-9000.0, 0.0], [0.0, 9000.0]] {
        let volume = of_values(uvec3(37, 20, 18), VoxelType::I16, |at| ends[at.element_sum() as usize % 2]);
        assert!(read_level(&built(&volume, &wavelet()).unwrap().0, Layer::FIRST, 0) == volume.voxels, "{ends:?}");
    }
}

#[test]
fn a_speck_at_any_distance_from_a_constant_brick_comes_back() {
    for x in 20..44 {
        let volume = of_values(uvec3(100, 20, 3), VoxelType::U8, |at| if at == uvec3(x, 14, 1) { 250.0 } else { 7.0 });
        let file = built(&volume, &wavelet()).unwrap().0;
        assert!(read_level(&file, Layer::FIRST, 0) == volume.voxels, "{x}");
        assert_sound(&file);
    }
}

#[test]
fn floats_keep_their_bound_down_to_their_precision() {
    for (kind, largest, errors) in [
        (VoxelType::F32, 1000.0, [3.1e-5, 1e-3, 0.3, 5000.0]),
        (VoxelType::F32, f32::MAX, [2e31, 1e35, 1e38, 1e300]),
        (VoxelType::F32, 1e-42, [1e-48, 1e-45, 3e-44, 1.0]),
        (VoxelType::F16, 65504.0, [0.002, 10.0, 100.0, 30000.0]),
    ] {
        let value = |at| (scramble(at, 2) as i32 as f32 / 2e9).clamp(-1.0, 1.0).powi(3) * largest;
        let volume = of_values(uvec3(40, 19, 5), kind, |at| if at.x < 22 { value(at) } else { 0.0 });
        for file in errors.map(|max_error| assert_bounded(&volume, max_error)) {
            assert_eq!(values(kind, &read_level(&file, Layer::FIRST, 0))[39].to_bits(), 0);
            assert_sound(&file);
        }
    }
}

#[test]
fn a_packed_file_with_a_curve_is_repacked_within_the_bound() {
    let mut volume = Volume::new(still(uvec3(20, 20, 20), VoxelType::U8), Content::Noise, 1);
    volume.info.channels[0] = Channel::new("curved").with_curve(std::array::from_fn(|code| (code * code) as f64));
    let file = assert_bounded(&volume, 1200.0);
    let voxels = read_level(&file, Layer::FIRST, 0);
    assert!(voxels != volume.voxels);
    let again = file_bytes(&SourceVoxels::new(file, &[]).unwrap(), &wavelet().with_brick_size(BrickSize::B64));
    assert!(read_level(&open(again).unwrap(), Layer::FIRST, 0) == voxels);
}

#[test]
fn coarse_voxels_lie_at_the_centres_of_what_they_cover() {
    let ramp = |at: glam::Vec3| 64.0 * at.x - 128.0 * at.y + 192.0 * at.z;
    let file = built(&of_values(uvec3(129, 49, 33), VoxelType::I16, |at| ramp(at.as_vec3())), &wavelet()).unwrap().0;
    for level in 1..octree(&file).levels() {
        let inner = Region::whole(octree(&file).level_dims(level) - 1);
        let centres = inner.cells().map(|at| ramp((at.as_vec3() + 0.5) * (1 << level) as f32 - 0.5));
        assert!(centres.eq(values(VoxelType::I16, &read_box(&file, Layer::FIRST, level, inner))), "level {level}");
    }
}

#[test]
fn coarse_levels_keep_the_mean() {
    let volume = of_values(UVec3::splat(65), VoxelType::U8, |at| (100 + scramble(at, 3) % 41) as f32);
    let file = built(&volume, &wavelet()).unwrap().0;
    for level in 1..4 {
        let voxels = values(VoxelType::U8, &read_level(&file, Layer::FIRST, level));
        let mean = voxels.iter().sum::<f32>() / voxels.len() as f32;
        assert!((mean - 120.0).abs() < 0.25, "{mean} at level {level}");
    }
}

#[test]
fn what_the_wavelet_cannot_keep_is_refused() {
    let floats = |odd| of_values(uvec3(40, 9, 9), VoxelType::F32, move |at| if at.x == 33 { odd } else { 1000.0 });
    let refusal = |volume: &Volume, options: BuildOptions| built(volume, &options).unwrap_err();
    for odd in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY] {
        assert!(matches!(refusal(&floats(odd), wavelet().with_max_error(1.0)), BuildError::NotFinite { frame: 0, .. }));
    }
    let unfit = [wavelet(), wavelet().with_max_error(1.0).with_codec(Packing::Bc4)];
    for options in
        [0.0, -1.0, f64::NAN, f64::INFINITY].map(|error| wavelet().with_max_error(error)).into_iter().chain(unfit)
    {
        assert!(matches!(refusal(&floats(1.0), options), BuildError::MaxError { .. }));
    }
    assert!(refusal(&floats(1.0), wavelet().with_max_error(1e-9)).to_string().contains("give 3.01e-5 or more"));
    assert_bounded(&floats(1.0), 3.01e-5);
    let labels = of_values(UVec3::splat(4), VoxelType::U8, |at| at.x as f32);
    assert!(matches!(refusal(&labels, wavelet().with_labels(true)), BuildError::LossyLabels { .. }));
}
