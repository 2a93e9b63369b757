//! What goes in comes out, bit for bit.

use glam::{DAffine3, DQuat, dvec3, uvec3};
use proptest::prelude::*;
use proptest::sample::select;
use volpage_store::{BrickSource, BuildOptions, Channel, Compression, VoxelType};

use crate::volume::*;

fn assert_unchanged(volume: &Volume, compression: Compression) {
    let file = volume.build(compression);
    assert_eq!(file.verify(|_| {}).errors, []);
    for layer in volume.info.layers() {
        let whole = volume.layer(layer);
        assert!(read_level(&file, layer, 0) == whole, "{layer} changed with {compression}: {volume:?}");
        for region in (0..3).map(|seed| region_in(volume.info.dims, seed + whole.len() as u32)) {
            assert!(read_box(&file, layer, 0, region) == crop(whole, volume.info.dims, region), "{region}");
        }
    }
}

proptest! {
    #![proptest_config(config(128))]

    #[test]
    fn any_volume_is_unchanged(volume in volumes(Content::ALL), compression in select(Compression::ALL)) {
        assert_unchanged(&volume, compression);
    }
}

#[test]
fn every_type_is_unchanged_by_every_compression() {
    for (&kind, content) in VoxelType::ALL.iter().flat_map(|kind| [(kind, Content::Noise), (kind, Content::Smooth)]) {
        let volume = Volume::new(still(uvec3(33, 18, 5), kind), content, 0);
        Compression::ALL.iter().for_each(|&compression| assert_unchanged(&volume, compression));
    }
}

#[test]
fn zeros_infinities_and_nans_keep_their_bits_in_bricks_of_their_own() {
    for kind in [VoxelType::F16, VoxelType::F32] {
        let awkward = awkward_bits(kind);
        // A frame for each pair, which meet inside a brick and fill whole bricks and pages on either side.
        let info = clip(still(uvec3(300, 2, 1), kind), awkward.len() as u32, awkward.len() as u32);
        let pick = |first: u32, second: u32, x: u32| awkward[if x < 150 { first } else { second } as usize];
        let volume = Volume::from_fn(info, |layer, at| pick(layer.frame, layer.channel, at.x));
        assert_unchanged(&volume, Compression::Zstd);
    }
}

#[test]
fn an_index_four_pages_deep_is_unchanged_along_each_axis() {
    for dims in [uvec3(40_001, 3, 1), uvec3(1, 33_000, 2), uvec3(2, 1, 20_011)] {
        for content in [Content::Noise, Content::Sparse] {
            assert_unchanged(&Volume::new(still(dims, VoxelType::U16), content, 0), Compression::Lz4);
        }
    }
}

#[test]
fn an_index_with_several_pages_along_every_axis_is_unchanged() {
    assert_unchanged(&Volume::new(still(uvec3(145, 130, 131), VoxelType::U8), Content::Sparse, 0), Compression::Lz4);
}

#[test]
fn layers_are_unchanged_on_both_sides_of_a_full_table_page() {
    // With one level that is 511, 512 and 513 trees, and with three levels 1026.
    for (width, frames, channels) in [(3, 511, 1), (3, 256, 2), (3, 171, 3), (40, 171, 2)] {
        let info = clip(still(uvec3(width, 2, 1), VoxelType::I16), frames, channels);
        assert_unchanged(&Volume::new(info.clone(), Content::Noise, 0), Compression::None);
        let empty_but_the_last = Volume::from_fn(info, |layer, at| u32::from(layer.frame == frames - 1) * at.x);
        assert_unchanged(&empty_but_the_last, Compression::None);
    }
}

#[test]
fn the_description_is_unchanged() {
    let mirrored = dvec3(0.5, -2.0, 3.25);
    let turn = DQuat::from_rotation_y(0.7);
    let mut info = clip(still(uvec3(5, 4, 3), VoxelType::I8), 2, 1)
        .with_transform(DAffine3::from_scale_rotation_translation(mirrored, turn, dvec3(1e9, -4.0, 0.1)));
    info.channels.push(Channel::new("température").with_scaling(-0.1, 273.15));
    info.frames_per_second = Some(29.97);
    let mut read = Volume::new(info.clone(), Content::Noise, 0).build(Compression::Zstd).info().clone();
    assert!(read.channels.iter_mut().all(|channel| channel.histogram.take().is_some()));
    assert_eq!(read, info);
}

#[test]
fn the_bytes_depend_on_neither_memory_nor_threads() {
    // Level 1 takes 2.3 MB, so the smallest budget sends it through a scratch file.
    for (dims, content) in [(uvec3(1100, 131, 31), Content::Smooth), (uvec3(9000, 20, 3), Content::Patches)] {
        let volume = Volume::new(still(dims, VoxelType::F32), content, 0);
        let built = |threads: usize, mebibytes: u64| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| file_bytes(&volume.reader(), &BuildOptions::default().with_memory_bytes(mebibytes << 20)))
        };
        let expected = built(1, 256);
        for (threads, mebibytes) in [(2, 15), (1, 19), (7, 80)] {
            assert!(built(threads, mebibytes) == expected, "{threads} threads in {mebibytes}M");
        }
    }
}
