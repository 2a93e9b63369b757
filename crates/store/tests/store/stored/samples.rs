//! What each file in `tests/stored/v1` was built from. Nothing here may change in meaning, as the files never do.

use glam::{DAffine3, DVec3, UVec3, uvec3};
use volpage_store::VoxelType::{self, F16, F32, I8, I16, U8, U16};
use volpage_store::octree::BrickSize;
use volpage_store::{Channel, Codec, Layer, Packing, VolumeInfo};

use crate::volume::Volume;

/// Gives a voxel's bits.
type Formula = fn(VoxelType, Layer, UVec3) -> u32;

pub struct Sample {
    pub name: &'static str,
    pub input: Volume,
    pub codec: Codec,
    pub max_error: Option<f64>,
}

impl Sample {
    fn new(name: &'static str, info: VolumeInfo, formula: Formula) -> Self {
        let codec = *Codec::ALL.iter().find(|codec| name.split('-').next() == Some(codec.name())).unwrap();
        let kind = info.voxel_type;
        Self { name, input: Volume::from_fn(info, |layer, at| formula(kind, layer, at)), codec, max_error: None }
    }

    fn within(self, max_error: f64) -> Self {
        Self { max_error: Some(max_error), ..self }
    }
}

pub fn all() -> Vec<Sample> {
    let small = [19, 18, 3];
    let cube = [35, 21, 19];
    let long = [36, 18, 3];
    let curve = || Channel::new("density").with_curve(std::array::from_fn(|code| (code * (code + 1)) as f64 / 64.0));
    let scaled = || Channel::new("température").with_scaling(-0.5, 273.25);
    let labels = Channel::new("organ").with_labels(true);
    let packed = |packing: Packing, channels| layers(still(long, U8), packing.frames() + 1, channels);
    let plain = || vec![Channel::new("value")];
    vec![
        Sample::new("exact-u8-none", still(small, U8), slopes),
        Sample::new("exact-u8-lzo", still(small, U8), tiles),
        Sample::new("exact-i8-lz4", still(small, I8), tiles),
        Sample::new("exact-u16-lzo", still(small, U16), tiles),
        Sample::new("exact-i16-lz4", still(small, I16), tiles),
        Sample::new("exact-u8-zstd", still(cube, U8), slopes),
        Sample::new("exact-i16-zstd", still(small, I16), slopes),
        Sample::new("exact-f32-zstd", still([19, 18, 9], F32), slopes),
        Sample::new("exact-f16-nan", still(long, F16), awkward),
        Sample::new("exact-f32-nan", still(long, F32), awkward),
        Sample::new("exact-noise", still(small, U8), noise),
        Sample::new("exact-sheet", still([70, 40, 1], U16).with_brick_size(BrickSize::B32), slopes),
        Sample::new("exact-rod", still([150, 1, 1], U16).with_brick_size(BrickSize::B64), slopes),
        Sample::new("exact-one-brick", still([3, 2, 2], I8), slopes),
        Sample::new("exact-constant", still(cube, I16), |kind, _, _| spread(kind, 7)),
        Sample::new("exact-sparse", still([1100, 18, 2], U8), islands),
        Sample::new("exact-many-frames", layers(still([2, 2, 2], U8), 600, plain()), blinks),
        Sample::new("exact-labels", layers(still(small, U8), 1, vec![labels, Channel::new("value")]), tiles),
        Sample::new("exact-placed", placed(layers(still(small, U8), 3, vec![curve(), scaled()])), slopes),
        Sample::new("wavelet-u8", still(cube, U8), slopes),
        Sample::new("wavelet-i8", still([3, 70, 5], I8).with_brick_size(BrickSize::B32), slopes),
        Sample::new("wavelet-u16", still(small, U16), noise),
        Sample::new("wavelet-i16", still([70, 9, 1], I16).with_brick_size(BrickSize::B64), tiles),
        Sample::new("wavelet-sparse", still([1100, 18, 2], U8), islands),
        Sample::new("wavelet-u8-lossy", layers(still(small, U8), 2, vec![Channel::new("value"), scaled()]), slopes)
            .within(2.0),
        Sample::new("wavelet-i16-lossy", still(cube, I16), slopes).within(500.0),
        Sample::new("wavelet-f16-lossy", still(long, F16), slopes).within(0.3),
        Sample::new("wavelet-f32-lossy", still(long, F32), slopes).within(0.01),
        Sample::new("bc4-none", packed(Packing::Bc4, plain()), puff),
        Sample::new("pvtc-lzo", packed(Packing::Pvtc, vec![curve(), Channel::new("value")]), puff),
        Sample::new("epvtc-lz4", packed(Packing::Epvtc, plain()), puff),
        Sample::new("pvtc7-zstd", packed(Packing::Pvtc7, plain()), puff),
    ]
}

fn still(dims: [u32; 3], kind: VoxelType) -> VolumeInfo {
    VolumeInfo::new(dims.into(), kind).with_brick_size(BrickSize::B16)
}

fn layers(mut info: VolumeInfo, frames: u32, channels: Vec<Channel>) -> VolumeInfo {
    info.frames = frames;
    info.channels = channels;
    info
}

/// The description turned, sheared and mirrored, and with a frame rate.
fn placed(mut info: VolumeInfo) -> VolumeInfo {
    info.frames_per_second = Some(29.97);
    info.up = DVec3::Z;
    info.front = DVec3::NEG_Y;
    info.with_transform(DAffine3::from_cols_array(&[0.0, 0.7, 0.1, 1.3, 0.0, 0.0, 0.2, 0.0, 2.5, -10.5, 2e7, 0.001]))
}

/// The bits for a number from 0 to 255, spread over the type.
fn spread(kind: VoxelType, number: u32) -> u32 {
    let number = number as i32;
    match kind {
        U8 => number as u32,
        I8 => (number - 128) as u32,
        U16 => (number * 257) as u32,
        I16 => (number * 257 - 32768) as u32,
        F16 => half::f16::from_f32((number - 100) as f32 / 4.0).to_bits().into(),
        _ => ((number - 100) as f32 / 3.0).to_bits(),
    }
}

fn scrambled(layer: Layer, at: UVec3) -> u32 {
    let bits = (at.dot(uvec3(1, 1000, 100_000)) + 77 * layer.frame).wrapping_mul(0x9E37_79B9);
    (bits ^ (bits >> 15)).wrapping_mul(0x85EB_CA6B) >> 16
}

fn slopes(kind: VoxelType, layer: Layer, at: UVec3) -> u32 {
    let height = at.dot(uvec3(3, 5, 2)) + 11 * layer.frame + 29 * layer.channel;
    spread(kind, (height + at.x * at.y % 3) % 256)
}

fn tiles(kind: VoxelType, _: Layer, at: UVec3) -> u32 {
    spread(kind, (at.x / 5 + at.y / 3 * 2 + at.z / 2) % 6 * 51)
}

fn noise(_: VoxelType, layer: Layer, at: UVec3) -> u32 {
    scrambled(layer, at)
}

/// Slopes with -0, infinities and NaNs in them, and then bricks of nothing but one NaN, and of two.
fn awkward(kind: VoxelType, layer: Layer, at: UVec3) -> u32 {
    let [minus_zero, infinity, minus_infinity, nan, other_nan] = match kind {
        F16 => [0x8000, 0x7C00, 0xFC00, 0x7E00, 0xFE05],
        _ => [0x8000_0000, 0x7F80_0000, 0xFF80_0000, 0x7FC0_0000, 0xFFC0_0005],
    };
    match at.to_array() {
        [1, 1, 0] => minus_zero,
        [4, 1, 1] => infinity,
        [9, 9, 2] => minus_infinity,
        [3, _, 0] | [35, 17, _] => nan,
        _ if at.x >= 15 => other_nan,
        _ => slopes(kind, layer, at),
    }
}

/// Two constants, over whole pages of the index, and a little else.
fn islands(kind: VoxelType, layer: Layer, at: UVec3) -> u32 {
    match at.x {
        45..47 | 1090.. => slopes(kind, layer, at),
        500..800 => spread(kind, 9),
        _ => spread(kind, 0),
    }
}

fn blinks(kind: VoxelType, layer: Layer, at: UVec3) -> u32 {
    match layer.frame {
        0 | 511 | 512 | 599 => slopes(kind, layer, at),
        frame => spread(kind, u32::from(frame % 100 == 50)),
    }
}

/// Slopes that grow rougher along y, beside empty bricks.
fn puff(kind: VoxelType, layer: Layer, at: UVec3) -> u32 {
    if at.x < 22 { slopes(kind, layer, at) ^ ((scrambled(layer, at) % (1 << (at.y / 2))) % 256) } else { 0 }
}
