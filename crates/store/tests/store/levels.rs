//! What the builder works out: borders, coarse levels, summaries and histograms.

use glam::{DVec3, uvec3};
use proptest::prelude::*;
use volpage_store::octree::Region;
use volpage_store::{BrickSource, Compression, Layer, Summary, VoxelType};

use crate::volume::*;

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn a_border_repeats_the_voxels_of_the_neighbours(volume in volumes(Content::ALL)) {
        let file = volume.build(Compression::Lz4);
        let octree = octree(&file);
        // A level is read from the interiors of its bricks alone.
        let levels: Vec<_> = (0..octree.levels()).map(|level| read_level(&file, Layer::FIRST, level)).collect();
        for brick in bricks(octree) {
            let expected = crop(&levels[brick.level as usize], octree.level_dims(brick.level), octree.bordered(brick));
            prop_assert!(read_brick(&file, Layer::FIRST, brick)? == expected, "{brick}");
        }
    }

    #[test]
    fn a_coarse_voxel_is_the_mean_of_the_finest_that_it_covers(volume in volumes(&[Content::Smooth])) {
        let file = volume.build(Compression::Lz4);
        let kind = volume.info.voxel_type;
        let whole = Region::whole(volume.info.dims);
        let layer = volume.info.layers().last().unwrap();
        let finest = values(kind, volume.layer(layer));
        // Each level rounds once, by up to half a step of the type at values below 256.
        let rounding = match kind {
            VoxelType::F32 => 1e-5,
            VoxelType::F16 => 0.0626,
            _ => 0.5001,
        };
        for level in 1..octree(&file).levels() {
            let boxes = whole.tiles(glam::UVec3::splat(1 << level));
            for (covered, found) in boxes.zip(values(kind, &read_level(&file, layer, level))) {
                let sum: f64 = covered.cells().map(|at| f64::from(finest[whole.index_of(at) as usize])).sum();
                let error = f64::from(found) - sum / covered.count() as f64;
                prop_assert!(error.abs() <= rounding * f64::from(level), "{covered} is off by {error}");
            }
        }
    }

    #[test]
    fn a_summary_is_the_tightest_bound_on_a_brick_and_its_descendants(volume in volumes(Content::ALL)) {
        let file = volume.build(Compression::Lz4);
        for (layer, brick) in volume.info.layers().flat_map(|layer| bricks(octree(&file)).map(move |b| (layer, b))) {
            let own = values(volume.info.voxel_type, &read_brick(&file, layer, brick)?);
            let mut expected = own.into_iter().map(Summary::uniform).reduce(Summary::union).unwrap();
            for child in octree(&file).children(brick) {
                expected = expected.union(file.summary(layer, child)?);
            }
            prop_assert_eq!(file.summary(layer, brick)?.with_error(f32::INFINITY), expected, "{}", brick);
        }
    }

    #[test]
    fn the_histogram_counts_every_finite_voxel_once(volume in volumes(Content::ALL)) {
        let file = volume.build(Compression::Lz4);
        for (index, channel) in (0..).zip(&file.info().channels) {
            let frames = (0..volume.info.frames).map(|frame| volume.layer(Layer::new(frame, index)));
            let mut finite: Vec<_> = frames.flat_map(|voxels| values(volume.info.voxel_type, voxels)).collect();
            finite.retain(|value| value.is_finite());
            finite.sort_unstable_by(f32::total_cmp);
            let below = |limit: f64| finite.partition_point(|&value| f64::from(value) < limit) as u64;

            let histogram = channel.histogram.as_ref().unwrap();
            prop_assert_eq!(histogram.range(), finite.first().map(|&least| [least, finite[finite.len() - 1]]));
            prop_assert_eq!(histogram.bins().map(|bin| bin.count).sum::<u64>(), finite.len() as u64);
            prop_assert!(histogram.bins().len() <= 1024);
            for bin in histogram.bins() {
                prop_assert_eq!(bin.count, below(bin.end) - below(bin.start), "{:?}", bin);
            }
        }
    }
}

#[test]
fn a_ramp_does_not_shift_at_any_level() {
    let dims = uvec3(301, 67, 21);
    let slope = DVec3::new(1.0, -3.0, 7.0);
    let ramp = |centre: DVec3| centre.dot(slope) as f32;
    let volume = Volume::from_fn(still(dims, VoxelType::F32), |_, at| ramp(at.as_dvec3() + 0.5).to_bits());
    let file = volume.build(Compression::Zstd);
    for level in 0..octree(&file).levels() {
        let boxes = Region::whole(dims).tiles(glam::UVec3::splat(1 << level));
        let expected: Vec<_> = boxes.map(|covered| ramp((covered.min + covered.max).as_dvec3() / 2.0)).collect();
        assert!(values(VoxelType::F32, &read_level(&file, Layer::FIRST, level)) == expected, "level {level}");
    }
}

#[test]
fn rounding_does_not_brighten_or_darken_coarse_levels() {
    let file =
        Volume::from_fn(still(uvec3(256, 64, 64), VoxelType::U8), |_, at| scramble(at, 0)).build(Compression::None);
    let mean = |level| {
        let voxels = read_level(&file, Layer::FIRST, level);
        voxels.iter().map(|&voxel| f64::from(voxel)).sum::<f64>() / voxels.len() as f64
    };
    // Rounding ties up would add a sixteenth at every level.
    assert!((mean(3) - mean(0)).abs() < 0.03, "{} became {}", mean(0), mean(3));
}

#[test]
fn one_voxel_among_nans_reaches_the_coarsest_level() {
    let info = still(uvec3(99, 35, 3), VoxelType::F32);
    let volume = Volume::from_fn(info, |_, at| if at == uvec3(98, 20, 2) { 5.0 } else { f32::NAN }.to_bits());
    let mut coarsest = values(VoxelType::F32, &read_level(&volume.build(Compression::Zstd), Layer::FIRST, 3));
    coarsest.retain(|value| !value.is_nan());
    assert_eq!(coarsest, [5.0]);
}
