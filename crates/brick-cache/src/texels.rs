use std::sync::Arc;

use glam::UVec3;
use half::f16;
use volpage_octree::{BrickId, Octree};
use volpage_store::VoxelType;

use crate::cells::CellRanges;

/// What a pool's texels are. Signed integers are biased to unsigned ones, which every GPU can hold exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TexelFormat {
    /// For `u8` and `i8`.
    U8,
    /// For `u16` and `i16`.
    U16,
    /// For `f16`.
    F16,
    /// For `f32`.
    F32,
}

impl TexelFormat {
    /// The format that holds `voxel_type`, and what to add to a texel to get the stored value.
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

    /// The size of a texel.
    pub const fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 | Self::F16 => 2,
            Self::F32 => 4,
        }
    }
}

/// A brick as the GPU takes it.
#[derive(Debug)]
pub(crate) struct BrickTexels {
    /// The brick's interior and a full border.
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
        let mut bytes = complete_border(octree, brick, format.bytes(), voxels);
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
                let limit = volpage_octree::Sampling::LARGEST_VALUE;
                for texel in bytes.as_chunks_mut().0 {
                    *texel = f32::from_le_bytes(*texel).clamp(-limit, limit).to_le_bytes();
                }
            }
            _ => {}
        }
        Self { size, cells: CellRanges::of(format, bias, size, &bytes).into(), bytes }
    }
}

/// Repeats the outermost voxels where the border lies outside the volume.
fn complete_border(octree: &Octree, brick: BrickId, texel_bytes: usize, voxels: Vec<u8>) -> Vec<u8> {
    let (interior, held) = (octree.interior(brick), octree.bordered(brick));
    let size = interior.size() + 2;
    if held.size() == size {
        return voxels;
    }
    let row_bytes = held.size().x as usize * texel_bytes;
    let mut bytes = Vec::with_capacity(size.element_product() as usize * texel_bytes);
    for at in volpage_octree::Region::whole(size).rows() {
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
