//! Volumes for tests, and ways to build and read them.

use std::fmt;

use glam::{UVec3, uvec3};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use volpage_store::octree::{BrickId, BrickSize, Octree, Region};
use volpage_store::{
    BrickSource, BuildOptions, Channel, Compression, DenseVoxels, Layer, SourceError, VolumeInfo, VoxelReader,
    VoxelType, VpgFile, build, read_region,
};

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), cases, failure_persistence: None, ..Default::default() }
}

/// Random bits that depend on a place and a seed only.
pub fn scramble(at: UVec3, seed: u32) -> u32 {
    at.to_array().into_iter().fold(seed, |bits, n| {
        let product = u64::from(bits ^ n ^ 0xA511_E9B3).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        ((product ^ (product >> 29)).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 32) as u32
    })
}

/// The bits of the voxel that is nearest to `value`.
pub fn bits_of(kind: VoxelType, value: f32) -> u32 {
    let mut bytes = [0; 4];
    kind.encode([value], &mut bytes);
    u32::from_le_bytes(bytes)
}

pub fn values(kind: VoxelType, voxels: &[u8]) -> Vec<f32> {
    let mut values = vec![0.0; voxels.len() / kind.bytes()];
    kind.decode(voxels, &mut values);
    values
}

/// Bits that are easily lost: both zeros, both infinities, quiet and signalling NaNs, and the ends of the range.
pub fn awkward_bits(kind: VoxelType) -> &'static [u32] {
    match kind {
        VoxelType::F32 => {
            &[0, 1 << 31, 0x7F80_0000, 0xFF80_0000, 0x7FC0_0000, 0xFFC0_0000, 0x7F80_0001, 0x7F7F_FFFF, 1]
        }
        VoxelType::F16 => &[0, 1 << 15, 0x7C00, 0xFC00, 0x7E00, 0xFE00, 0x7C01, 0x7BFF, 1],
        _ => &[0, 1, 0x7F, 0x80, 0x7FFF, 0x8000, 0xFFFF],
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Content {
    /// Any bits, which do not compress.
    Noise,
    /// Finite slopes with a little noise, which the delta filter takes.
    Smooth,
    /// One awkward value.
    Constant,
    /// A few voxels in one awkward value.
    Sparse,
    /// Boxes of awkward values, some wider than a brick.
    Patches,
}

impl Content {
    pub const ALL: &[Self] = &[Self::Noise, Self::Smooth, Self::Constant, Self::Sparse, Self::Patches];

    fn bits(self, kind: VoxelType, at: UVec3, seed: u32) -> u32 {
        let awkward = |pick: u32| awkward_bits(kind)[pick as usize % awkward_bits(kind).len()];
        match self {
            Self::Noise => scramble(at, seed),
            Self::Smooth => {
                let slopes = (at.x * 3 + at.y * 5 + at.z + seed % 100) % 230 + scramble(at, seed) % 2;
                bits_of(kind, slopes as f32 * 0.75 - 40.0)
            }
            Self::Sparse if scramble(at, seed).is_multiple_of(9000) => scramble(at, !seed),
            Self::Constant | Self::Sparse => awkward(seed),
            Self::Patches => awkward(scramble(at / uvec3(41, 37, 23), seed)),
        }
    }
}

/// A plain array and its description.
#[derive(Clone)]
pub struct Volume {
    pub info: VolumeInfo,
    pub voxels: Vec<u8>,
}

impl Volume {
    /// `bits` gives each voxel in its low bytes.
    pub fn from_fn(info: VolumeInfo, bits: impl Fn(Layer, UVec3) -> u32) -> Self {
        let mut voxels = Vec::with_capacity(info.total_bytes() as usize);
        for layer in info.layers() {
            for at in Region::whole(info.dims).cells() {
                voxels.extend_from_slice(&bits(layer, at).to_le_bytes()[..info.voxel_type.bytes()]);
            }
        }
        Self { info, voxels }
    }

    /// Every layer differs from the others.
    pub fn new(info: VolumeInfo, content: Content, seed: u32) -> Self {
        let kind = info.voxel_type;
        Self::from_fn(info, |layer, at| content.bits(kind, at, seed + layer.frame * 101 + layer.channel))
    }

    pub fn reader(&self) -> DenseVoxels<'_> {
        DenseVoxels::new(self.info.clone(), &self.voxels).unwrap()
    }

    pub fn layer(&self, layer: Layer) -> &[u8] {
        let place = layer.frame as usize * self.info.channels.len() + layer.channel as usize;
        let length = self.info.region_bytes(Region::whole(self.info.dims)) as usize;
        &self.voxels[place * length..][..length]
    }

    pub fn build(&self, compression: Compression) -> VpgFile {
        open(file_bytes(&self.reader(), &BuildOptions::default().with_compression(compression))).unwrap()
    }
}

impl fmt::Debug for Volume {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} starting {:x?}", self.info, &self.voxels[..self.voxels.len().min(16)])
    }
}

/// A still volume with the smallest bricks, which gives the most of them.
pub fn still(dims: UVec3, kind: VoxelType) -> VolumeInfo {
    VolumeInfo::new(dims, kind).with_brick_size(BrickSize::B16)
}

pub fn clip(mut info: VolumeInfo, frames: u32, channels: u32) -> VolumeInfo {
    info.frames = frames;
    info.channels = (0..channels).map(|i| Channel::new(format!("channel {i}"))).collect();
    info
}

/// Boxes, sheets and rods along any axis, of any type and brick size, and now and then with several layers.
pub fn volumes(contents: &'static [Content]) -> impl Strategy<Value = Volume> {
    let near_a_brick = select(&[1, 2, 15, 16, 17, 31, 32, 33, 65][..]);
    let shapes = prop_oneof![
        [1..80u32, 1..60u32, 1..50u32],
        [1..300u32, 1..300u32, 1..2u32],
        [1..5000u32, 1..4u32, 1..4u32],
        [near_a_brick.clone(), near_a_brick.clone(), near_a_brick],
    ];
    let brick_sizes = select(&[BrickSize::B16, BrickSize::B16, BrickSize::B32, BrickSize::B64][..]);
    let layers = select(&[(1, 1), (1, 1), (1, 1), (2, 1), (1, 2)][..]);
    (shapes.prop_shuffle(), select(VoxelType::ALL), brick_sizes, layers, select(contents), 0..1000u32).prop_map(
        |(dims, kind, brick_size, (frames, channels), content, seed)| {
            let info = VolumeInfo::new(dims.into(), kind).with_brick_size(brick_size);
            Volume::new(clip(info, frames, channels), content, seed)
        },
    )
}

/// A box inside `dims` that is not empty.
pub fn region_in(dims: UVec3, seed: u32) -> Region {
    let corner = |side| UVec3::from_array([0, 1, 2].map(|axis| scramble(uvec3(axis, side, 0), seed))) % dims;
    Region::new(corner(0).min(corner(1)), corner(0).max(corner(1)) + 1)
}

/// The voxels of `region` in an array of `dims`.
pub fn crop(voxels: &[u8], dims: UVec3, region: Region) -> Vec<u8> {
    let whole = Region::whole(dims);
    let width = voxels.len() / whole.count() as usize;
    let row = |start| &voxels[whole.index_of(start) as usize * width..][..region.size().x as usize * width];
    region.rows().map(row).collect::<Vec<_>>().concat()
}

pub fn file_bytes(input: &dyn VoxelReader, options: &BuildOptions) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.vpg");
    let report = build(input, &path, options).unwrap();
    let bytes = std::fs::read(path).unwrap();
    assert_eq!(report.file_bytes, bytes.len() as u64);
    bytes
}

pub fn open(bytes: Vec<u8>) -> Result<VpgFile, SourceError> {
    VpgFile::from_storage("test.vpg", bytes)
}

pub fn octree(source: &dyn BrickSource) -> Octree {
    source.info().validate().unwrap()
}

/// The bricks of all levels, from the finest.
pub fn bricks(octree: Octree) -> impl Iterator<Item = BrickId> {
    (0..octree.levels()).flat_map(move |level| octree.bricks_in(level, Region::whole(octree.level_dims(level))))
}

pub fn read_brick(source: &dyn BrickSource, layer: Layer, brick: BrickId) -> Result<Vec<u8>, SourceError> {
    let mut voxels = vec![0xAB; source.info().region_bytes(octree(source).bordered(brick)) as usize];
    source.read(layer, brick, &mut voxels).map(|()| voxels)
}

pub fn read_box(source: &dyn BrickSource, layer: Layer, level: u32, region: Region) -> Vec<u8> {
    let mut voxels = vec![0xAB; source.info().region_bytes(region) as usize];
    read_region(source, layer, level, region, &mut voxels).unwrap();
    voxels
}

pub fn read_level(source: &dyn BrickSource, layer: Layer, level: u32) -> Vec<u8> {
    read_box(source, layer, level, Region::whole(octree(source).level_dims(level)))
}
