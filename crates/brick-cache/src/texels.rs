use std::sync::Arc;

use glam::UVec3;
use half::f16;
use volpage_octree::{BrickId, Octree, Region};
use volpage_store::{Packing, VoxelType};

use crate::cells::CellRanges;

/// What a pool's texels are. Signed integers are biased to unsigned ones, which every GPU can hold exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TexelFormat {
    /// Holds `u8` and `i8` voxels.
    U8,
    /// Holds `u16` and `i16` voxels.
    U16,
    /// Holds `f16` voxels.
    F16,
    /// Holds `f32` voxels.
    F32,
    /// A packed codec's blocks.
    Packed(Packing),
    /// The codes of a packed group's three frames, and a byte that is not used.
    U8x4,
}

impl TexelFormat {
    /// The format that holds `voxel_type`, and what to add to a texel to get the stored value.
    #[doc(hidden)]
    pub fn holding(voxel_type: VoxelType) -> Option<(Self, f32)> {
        Some(match voxel_type {
            VoxelType::U8 => (Self::U8, 0.0),
            VoxelType::I8 => (Self::U8, -128.0),
            VoxelType::U16 => (Self::U16, 0.0),
            VoxelType::I16 => (Self::U16, -32_768.0),
            VoxelType::F16 => (Self::F16, 0.0),
            VoxelType::F32 => (Self::F32, 0.0),
            _ => return None,
        })
    }

    /// The format that blocks are unpacked to, for a GPU that cannot filter them.
    pub const fn unpacked(packing: Packing) -> Self {
        if packing.frames() == 1 { Self::U8 } else { Self::U8x4 }
    }

    /// The texels along each axis of the smallest box that can be written.
    pub const fn block_size(self) -> UVec3 {
        if matches!(self, Self::Packed(_)) { UVec3::new(4, 4, 1) } else { UVec3::ONE }
    }

    /// The bytes of one block of [`block_size`](Self::block_size) texels.
    pub const fn block_bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 | Self::F16 => 2,
            Self::F32 | Self::U8x4 => 4,
            Self::Packed(packing) => packing.block_bytes(),
        }
    }

    /// The bytes that it takes to cover `size` texels.
    pub fn bytes(self, size: UVec3) -> usize {
        self.blocks(size).element_product() as usize * self.block_bytes()
    }

    pub(crate) fn covering(self, size: UVec3) -> UVec3 {
        self.blocks(size) * self.block_size()
    }

    fn blocks(self, size: UVec3) -> UVec3 {
        (size + self.block_size() - 1) / self.block_size()
    }
}

/// A brick as the GPU takes it.
#[derive(Debug)]
pub(crate) struct BrickTexels {
    pub(crate) format: TexelFormat,
    /// The brick's interior and a full border, in whole blocks.
    pub(crate) size: UVec3,
    pub(crate) bytes: Vec<u8>,
    pub(crate) cells: Arc<CellRanges>,
}

impl BrickTexels {
    pub(crate) fn size_of(octree: &Octree, brick: BrickId) -> UVec3 {
        octree.interior(brick).size() + 2
    }

    /// `voxels` are as a source gives them, and `bias` as [`TexelFormat::holding`] does.
    pub(crate) fn new(octree: &Octree, brick: BrickId, (format, bias): (TexelFormat, f32), voxels: Vec<u8>) -> Self {
        let size = Self::size_of(octree, brick);
        let mut bytes = complete_border(octree, brick, format.block_bytes(), voxels);
        match format {
            TexelFormat::U8 if bias != 0.0 => bytes.iter_mut().for_each(|byte| *byte ^= 0x80),
            TexelFormat::U16 if bias != 0.0 => bytes.as_chunks_mut::<2>().0.iter_mut().for_each(|pair| pair[1] ^= 0x80),
            // Filtering would turn an infinity into NaN.
            TexelFormat::F16 => {
                for texel in bytes.as_chunks_mut().0 {
                    let infinite = f16::from_le_bytes(*texel).is_infinite();
                    *texel = (u16::from_le_bytes(*texel) - u16::from(infinite)).to_le_bytes();
                }
            }
            TexelFormat::F32 => {
                let limit = volpage_scene::Sampling::LARGEST_VALUE;
                for texel in bytes.as_chunks_mut().0 {
                    *texel = f32::from_le_bytes(*texel).clamp(-limit, limit).to_le_bytes();
                }
            }
            _ => {}
        }
        Self { format, size, cells: CellRanges::of(format, bias, size, &bytes).into(), bytes }
    }

    /// Keeps the blocks if `format` is packed. Either way they are decoded, to find the ranges of the cells.
    pub(crate) fn of_blocks(
        octree: &Octree,
        brick: BrickId,
        packing: Packing,
        blocks: Vec<u8>,
        format: TexelFormat,
    ) -> Self {
        let size = Self::size_of(octree, brick);
        let covered = octree.packed_size(brick);
        let plain = TexelFormat::unpacked(packing);
        let texels = packing.unpack(covered.to_array(), &blocks);
        let mut unpacked = Vec::with_capacity(plain.bytes(size));
        for row in Region::whole(size).rows() {
            let row = &texels[Region::whole(covered).index_of(row) as usize..][..size.x as usize];
            match plain {
                TexelFormat::U8 => unpacked.extend(row.iter().map(|texel| texel[0])),
                _ => unpacked.extend_from_slice(row.as_flattened()),
            }
        }
        let cells = CellRanges::of(plain, 0.0, size, &unpacked).into();
        Self { format, size: format.covering(size), bytes: if format == plain { unpacked } else { blocks }, cells }
    }
}

/// Repeats the outermost voxels where the border lies outside the volume.
fn complete_border(octree: &Octree, brick: BrickId, texel_bytes: usize, voxels: Vec<u8>) -> Vec<u8> {
    let interior = octree.interior(brick);
    let held = octree.bordered(brick);
    let size = interior.size() + 2;
    if held.size() == size {
        return voxels;
    }
    let row_bytes = held.size().x as usize * texel_bytes;
    let mut bytes = Vec::with_capacity(size.element_product() as usize * texel_bytes);
    for at in Region::whole(size).rows() {
        let start = (interior.min + at).saturating_sub(UVec3::ONE).min(held.max - 1);
        let row = &voxels[held.index_of(start) as usize * texel_bytes..][..row_bytes];
        if held.min.x == interior.min.x {
            bytes.extend_from_slice(&row[..texel_bytes]);
        }
        bytes.extend_from_slice(row);
        if held.max.x == interior.max.x {
            bytes.extend_from_slice(&row[row_bytes - texel_bytes..]);
        }
    }
    bytes
}
