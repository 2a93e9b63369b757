//! Each brick's error: how far it lies from the levels below it.

use glam::{DVec3, UVec3, uvec3};
use proptest::prelude::*;
use volpage_store::octree::{BrickId, Region};
use volpage_store::{BrickSource, Compression, Layer, VoxelType, VpgFile};

use crate::volume::*;
use crate::wavelet::wavelet;

/// A level, interpolated at the centre of a voxel that is `down` levels finer.
fn interpolated(level: &[f32], dims: UVec3, voxel: UVec3, down: u32) -> f64 {
    let at = ((voxel.as_dvec3() + 0.5) / f64::from(1 << down) - 0.5).clamp(DVec3::ZERO, (dims - 1).as_dvec3());
    let corners = Region::whole(UVec3::splat(2)).cells().map(|corner| {
        let weight = (1.0 - corner.as_dvec3() - at.fract()).abs().element_product();
        weight * f64::from(level[Region::whole(dims).index_of((at.as_uvec3() + corner).min(dims - 1)) as usize])
    });
    corners.sum()
}

fn error(file: &VpgFile, brick: BrickId) -> f32 {
    file.summary(Layer::FIRST, brick).unwrap().error
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn an_error_is_the_distance_to_each_child_plus_its_own(volume in volumes(Content::ALL), prefers_wavelet: bool) {
        let kind = volume.info.voxel_type;
        let is_wavelet = prefers_wavelet && !kind.is_float();
        let file = match is_wavelet {
            true => open(file_bytes(&volume.reader(), &wavelet().with_max_error(1.0))).unwrap(),
            false => volume.build(Compression::None),
        };
        let octree = octree(&file);
        let levels: Vec<_> = (0..octree.levels()).map(|l| values(kind, &read_level(&file, Layer::FIRST, l))).collect();
        let is_constant = |brick| file.summary(Layer::FIRST, brick).unwrap().uniform_value().is_some();
        for brick in bricks(octree).filter(|&brick| !is_constant(brick)) {
            let mut expected = 0.0_f64;
            let mut largest = 0.0_f64;
            for child in octree.children(brick) {
                let fine = Region::whole(octree.level_dims(child.level));
                let below = f64::from(error(&file, child));
                for voxel in octree.bordered(child).cells() {
                    let shown = interpolated(&levels[brick.level as usize], octree.level_dims(brick.level), voxel, 1);
                    let value = f64::from(levels[child.level as usize][fine.index_of(voxel) as usize]);
                    // `max` passes over NaN, which has a test of its own.
                    expected = expected.max((shown - value).abs() + if is_constant(child) { 0.0 } else { below });
                    largest = largest.max(value.abs());
                }
            }
            let found = f64::from(error(&file, brick));
            let rounding = if kind.is_float() { largest * 1e-5 + 1e-44 } else { 0.0 };
            prop_assert!(found >= expected - rounding || expected.is_infinite() && found.is_infinite(), "{brick}");
            // The wavelet measures level 0 before it knows the range that clamps level 1.
            if !(kind.is_float() || octree.children(brick).any(is_constant) || is_wavelet && brick.level == 1) {
                prop_assert_eq!(found, expected, "{}", brick);
            }
        }
    }
}

fn floats(value: impl Fn(UVec3) -> f32) -> Volume {
    Volume::from_fn(still(uvec3(128, 40, 20), VoxelType::F32), |_, at| value(at).to_bits())
}

#[test]
fn detail_that_halving_wipes_out_counts_at_every_level() {
    let file = floats(|at| (at.element_sum() % 2) as f32).build(Compression::None);
    assert!(bricks(octree(&file)).all(|brick| error(&file, brick) == if brick.level == 0 { 0.0 } else { 0.5 }));
}

#[test]
fn a_wall_that_bleeds_into_a_neighbour_counts_there() {
    let edge = octree(&floats(|_| 0.0).build(Compression::None)).brick_size().edge();
    let file = floats(|at| f32::from(at.x == 2 * edge + 1)).build(Compression::None);
    assert_eq!(file.summary(Layer::FIRST, BrickId::new(0, UVec3::X)).unwrap().uniform_value(), Some(0.0));
    assert!((0.375..=0.5).contains(&error(&file, BrickId::new(1, UVec3::ZERO))));
}

#[test]
fn no_tolerance_covers_a_nan_or_a_lost_label() {
    let speck = |value: f32| floats(move |at| if at == uvec3(5, 5, 5) { value } else { (at.x / 8) as f32 });
    let mut labels = speck(1.0);
    labels.info.channels[0].is_labels = true;
    for (volume, elsewhere) in [(speck(f32::NAN), 0.25), (labels, 0.0)] {
        let file = volume.build(Compression::None);
        assert_eq!(error(&file, octree(&file).root()), f32::INFINITY);
        assert_eq!(error(&file, BrickId::new(1, UVec3::ZERO)), f32::INFINITY);
        assert_eq!(error(&file, BrickId::new(1, UVec3::X)), elsewhere);
    }
}
