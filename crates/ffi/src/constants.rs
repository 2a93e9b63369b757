//! The numbers that the header gives. Its generator takes only literals, so those of the page table are repeated here
//! and held against their originals.

use volpage::plan::{TexelFormat, layout};
use volpage::{Packing, VoxelType};

/// Changes only when a program that was built against an earlier header would break.
pub const VOLPAGE_ABI_VERSION: u32 = 1;

/// The library's `VOLPAGE_ABI_VERSION`, which must be the header's.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_abi_version() -> u32 {
    VOLPAGE_ABI_VERSION
}

/// A page has an entry for the brick that owns it, its 8 children and its 64 grandchildren.
pub const VOLPAGE_PAGE_ENTRIES: u32 = 73;
/// Each entry is two words.
pub const VOLPAGE_PAGE_WORDS: u32 = 146;
/// Where the owner's children start among a page's entries.
pub const VOLPAGE_FIRST_CHILD: u32 = 1;
/// Where the owner's grandchildren start among a page's entries.
pub const VOLPAGE_FIRST_GRANDCHILD: u32 = 9;
/// In an entry's first word: the page of this brick's descendants, or 0.
pub const VOLPAGE_CHILD_MASK: u32 = (1 << 20) - 1;
/// In an entry's first word: five bits for the level of the brick that it maps to.
pub const VOLPAGE_LEVEL_SHIFT: u32 = 20;
/// In an entry's first word: two bits, which are 0 unless the brick is invisible.
pub const VOLPAGE_HIDDEN_SHIFT: u32 = 25;
/// In an entry's first word: the second is a slot, with ten bits for each of x, y and z.
pub const VOLPAGE_SLOT_BIT: u32 = 1 << 27;
/// In an entry's first word: the second is a float, the stored value of every voxel.
pub const VOLPAGE_UNIFORM_BIT: u32 = 1 << 28;
/// In an entry's first word: the slot's cells suit the present visible values.
pub const VOLPAGE_CELLS_BIT: u32 = 1 << 29;
/// In an entry's first word: the slot's brick is good enough for every finer level too, so a walk ends here.
pub const VOLPAGE_ENOUGH_BIT: u32 = 1 << 30;
/// In an entry's first word: the brick or an ancestor in the page is good enough, but not resident.
pub const VOLPAGE_AWAITED_BIT: u32 = 0x8000_0000;
/// The feedback for a page has four bits for each entry.
pub const VOLPAGE_FEEDBACK_WORDS: u32 = 10;
/// In an entry's feedback: a ray wanted this brick.
pub const VOLPAGE_WANTED_BIT: u32 = 1;
/// In an entry's feedback: a ray wanted a descendant, and the entry has no page for it.
pub const VOLPAGE_FINER_BIT: u32 = 2;
/// The voxels along a cell.
pub const VOLPAGE_CELL_EDGE: u32 = 4;

const _: () = {
    assert!(VOLPAGE_PAGE_ENTRIES as usize == layout::PAGE_ENTRIES && VOLPAGE_PAGE_WORDS as usize == layout::PAGE_WORDS);
    assert!(VOLPAGE_FIRST_CHILD as usize == layout::FIRST_ENTRY[1]);
    assert!(VOLPAGE_FIRST_GRANDCHILD as usize == layout::FIRST_ENTRY[2]);
    assert!(VOLPAGE_CHILD_MASK == layout::CHILD_MASK && VOLPAGE_LEVEL_SHIFT == layout::LEVEL_SHIFT);
    assert!(VOLPAGE_HIDDEN_SHIFT == layout::HIDDEN_SHIFT && VOLPAGE_SLOT_BIT == layout::SLOT_BIT);
    assert!(VOLPAGE_UNIFORM_BIT == layout::UNIFORM_BIT && VOLPAGE_CELLS_BIT == layout::CELLS_BIT);
    assert!(VOLPAGE_FEEDBACK_WORDS as usize == layout::FEEDBACK_WORDS && VOLPAGE_CELL_EDGE == layout::CELL_EDGE);
    assert!(VOLPAGE_ENOUGH_BIT == layout::ENOUGH_BIT && VOLPAGE_AWAITED_BIT == layout::AWAITED_BIT);
    assert!(VOLPAGE_WANTED_BIT == layout::WANTED_BIT && VOLPAGE_FINER_BIT == layout::FINER_BIT);
};

/// Voxels are `uint8_t`.
pub const VOLPAGE_VOXEL_U8: u32 = 1;
/// Voxels are `int8_t`.
pub const VOLPAGE_VOXEL_I8: u32 = 2;
/// Voxels are `uint16_t`.
pub const VOLPAGE_VOXEL_U16: u32 = 3;
/// Voxels are `int16_t`.
pub const VOLPAGE_VOXEL_I16: u32 = 4;
/// Voxels are half floats.
pub const VOLPAGE_VOXEL_F16: u32 = 5;
/// Voxels are floats.
pub const VOLPAGE_VOXEL_F32: u32 = 6;

pub(crate) fn voxel_code(voxel_type: VoxelType) -> u32 {
    match voxel_type {
        VoxelType::U8 => VOLPAGE_VOXEL_U8,
        VoxelType::I8 => VOLPAGE_VOXEL_I8,
        VoxelType::U16 => VOLPAGE_VOXEL_U16,
        VoxelType::I16 => VOLPAGE_VOXEL_I16,
        VoxelType::F16 => VOLPAGE_VOXEL_F16,
        VoxelType::F32 => VOLPAGE_VOXEL_F32,
        _ => 0,
    }
}

/// A texel is one unsigned byte.
pub const VOLPAGE_TEXEL_U8: u32 = 1;
/// A texel is 16 unsigned bits.
pub const VOLPAGE_TEXEL_U16: u32 = 2;
/// A texel is a half float.
pub const VOLPAGE_TEXEL_F16: u32 = 3;
/// A texel is a float.
pub const VOLPAGE_TEXEL_F32: u32 = 4;
/// A texel is four bytes, of which frame `f` is byte `f % 3`.
pub const VOLPAGE_TEXEL_U8X4: u32 = 5;
/// Texels are in BC4 blocks.
pub const VOLPAGE_TEXEL_BC4: u32 = 6;
/// Texels are in BC1 blocks, and frame `f` is channel `f % 3`.
pub const VOLPAGE_TEXEL_PVTC: u32 = 7;
/// Texels are in BC2 blocks, and frame `f` is channel `f % 3`, plus the 4-bit alpha, less 7.
pub const VOLPAGE_TEXEL_EPVTC: u32 = 8;
/// Texels are in BC7 blocks, and frame `f` is channel `f % 3`.
pub const VOLPAGE_TEXEL_PVTC7: u32 = 9;

pub(crate) fn texel_code(format: TexelFormat) -> u32 {
    match format {
        TexelFormat::U8 => VOLPAGE_TEXEL_U8,
        TexelFormat::U16 => VOLPAGE_TEXEL_U16,
        TexelFormat::F16 => VOLPAGE_TEXEL_F16,
        TexelFormat::F32 => VOLPAGE_TEXEL_F32,
        TexelFormat::U8x4 => VOLPAGE_TEXEL_U8X4,
        TexelFormat::Packed(Packing::Bc4) => VOLPAGE_TEXEL_BC4,
        TexelFormat::Packed(Packing::Pvtc) => VOLPAGE_TEXEL_PVTC,
        TexelFormat::Packed(Packing::Epvtc) => VOLPAGE_TEXEL_EPVTC,
        TexelFormat::Packed(Packing::Pvtc7) => VOLPAGE_TEXEL_PVTC7,
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use volpage::Codec;

    use super::*;

    #[test]
    fn every_type_and_codec_has_a_code() {
        let is_coded = |&kind| {
            voxel_code(kind) != 0 && TexelFormat::holding(kind).is_some_and(|(format, _)| texel_code(format) != 0)
        };
        assert!(VoxelType::ALL.iter().all(is_coded));
        let mut packings = Codec::ALL.iter().filter_map(|codec| codec.packing());
        assert!(packings.all(|packing| texel_code(TexelFormat::Packed(packing)) != 0));
    }
}
