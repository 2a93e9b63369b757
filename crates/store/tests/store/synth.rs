//! The synthetic volumes.

use glam::{UVec3, uvec3};
use proptest::prelude::*;
use proptest::sample::select;
use volpage_store::octree::Region;
use volpage_store::{BuildOptions, Layer, SourceErrorKind, Synth, SynthKind, VolumeInfo, VoxelReader, VoxelType};

use crate::volume::*;

fn read(synth: &Synth, layer: Layer, region: Region) -> Vec<u8> {
    let mut voxels = vec![0xAB; region.count() as usize];
    synth.read(layer, region, &mut voxels).unwrap();
    voxels
}

fn whole(kind: SynthKind, dims: UVec3, layer: Layer) -> Vec<u8> {
    read(&Synth::new(kind, dims, layer.frame + 1).unwrap(), layer, Region::whole(dims))
}

fn mean(voxels: impl ExactSizeIterator<Item = u8>) -> f64 {
    let count = voxels.len() as f64;
    voxels.map(f64::from).sum::<f64>() / count
}

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn a_region_is_that_part_of_the_whole(
        kind in select(SynthKind::ALL),
        dims in prop_oneof![[1..50u32, 1..40, 1..30], [1..700u32, 1..30, 1..2]].prop_shuffle(),
        frames in 1..50u32,
        seed: u32,
    ) {
        let dims = UVec3::from(dims);
        let synth = Synth::new(kind, dims, frames)?;
        let layer = synth.info().layers().last().unwrap();
        let region = region_in(dims, seed);
        prop_assert!(read(&synth, layer, region) == crop(&whole(kind, dims, layer), dims, region));
    }
}

#[test]
fn the_limits_are_those_of_any_volume() {
    let dims = UVec3::splat(1 << 24);
    let frames = VolumeInfo::MAX_FRAMES;
    for &kind in SynthKind::ALL {
        let largest = Synth::new(kind, dims, frames).unwrap();
        read(&largest, Layer::new(frames - 1, 0), Region::new(dims - 9, dims));
        let outside = largest.read(Layer::FIRST, Region::new(dims, dims + 1), &mut [0]);
        assert_eq!(outside.unwrap_err().kind(), SourceErrorKind::OutOfRange);
        assert!(Synth::new(kind, dims + 1, 1).is_err() && Synth::new(kind, dims, 0).is_err());
    }
}

#[test]
fn seismic_is_centred_and_hardly_compresses_even_where_its_layers_are_thick() {
    let voxels = whole(SynthKind::Seismic, UVec3::splat(96), Layer::FIRST);
    assert!((mean(voxels.iter().copied()) - 128.0).abs() < 3.0);
    assert!(mean(voxels.iter().map(|voxel| voxel.abs_diff(128))) > 15.0, "the layers stand above the noise");

    for edge in [2580, 1 << 20] {
        let part = Region::new(UVec3::splat(1000), UVec3::splat(1096));
        let voxels = read(&Synth::new(SynthKind::Seismic, UVec3::splat(edge), 1).unwrap(), Layer::FIRST, part);
        let volume = Volume { info: VolumeInfo::new(part.size(), VoxelType::U8), voxels };
        assert!(file_bytes(&volume.reader(), &BuildOptions::default()).len() > volume.voxels.len() / 2);
    }
}

#[test]
fn cloud_and_fire_fill_part_of_the_box_and_keep_off_its_faces() {
    let dims = uvec3(56, 64, 48);
    for (kind, channel) in [(SynthKind::Cloud, 0), (SynthKind::Fire, 0), (SynthKind::Fire, 1)] {
        for frame in [0, 17, 1000] {
            let voxels = whole(kind, dims, Layer::new(frame, channel));
            let filled: Vec<_> = Region::whole(dims).cells().zip(&voxels).filter(|(_, voxel)| **voxel > 0).collect();
            assert!((voxels.len() / 100..voxels.len() / 4).contains(&filled.len()), "{kind}: {}", filled.len());
            assert!(filled.iter().all(|(at, _)| Region::new(UVec3::ONE, dims - 1).contains(*at)), "{kind}");
            assert!(voxels.iter().any(|&voxel| voxel > 200), "{kind}");
        }
    }
}

#[test]
fn fire_moves_smoothly_however_late_the_frame() {
    for (start, channel) in [(0u32, 0), (0, 1), (16_000_000, 0)] {
        let frame = |later: u32| whole(SynthKind::Fire, UVec3::splat(40), Layer::new(start + later, channel));
        let change = |later: u32| mean(frame(0).into_iter().zip(frame(later)).map(|(a, b)| a.abs_diff(b)));
        let next = change(1);
        let far = change(24);
        assert!(next > 0.0 && next < far / 2.5, "{next} in a frame, {far} in a second");
    }
}
