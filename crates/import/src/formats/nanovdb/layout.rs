//! The types of grid, and where a C++ compiler puts the fields of their structs.

use crate::SampleType;
use crate::formats::grids::NodeLevel;

/// Every struct starts at a multiple of this.
pub(super) const ALIGNMENT: u64 = 32;

/// The bytes at which the fields of a grid's own struct start.
pub(super) mod grid {
    pub(crate) const VERSION: u64 = 16;
    pub(crate) const MATRIX: u64 = 384;
    pub(crate) const TRANSLATION: u64 = 528;
    pub(crate) const TYPE: u64 = 636;
    /// The tree's struct follows, and starts with the offsets of the first leaf, lower node, upper node and root.
    pub(crate) const TREE: u64 = 672;
    pub(crate) const ROOT_OFFSET: u64 = TREE + 24;
    pub(crate) const TREE_END: u64 = TREE + 64;
}

/// The offset of an inner node's masks of active slots and of children, which follow its box and flags.
pub(super) const INNER_MASKS: u64 = 32;
/// The size of a leaf's box, its flags and its mask of active voxels.
pub(super) const LEAF_HEAD_BYTES: u64 = 80;

/// What a leaf stores for a voxel.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum LeafEncoding {
    /// The value itself.
    Plain,
    /// This many bits, which count steps up from the leaf's least value.
    Fixed(u32),
    /// As `Fixed`, with a width in each leaf's flags.
    Varying,
}

/// A type of grid that can be read. The tiles of a quantised one are f32.
#[derive(Clone, Copy)]
pub(super) struct NanoLayout {
    pub(super) sample: SampleType,
    pub(super) components: usize,
    pub(super) codes: LeafEncoding,
}

impl NanoLayout {
    /// The layout of a `GridType`, or else its name.
    pub(super) fn of(grid_type: u32) -> Result<Self, String> {
        let plain = |sample, components| Ok(Self { sample, components, codes: LeafEncoding::Plain });
        let quantised = |codes| Ok(Self { sample: SampleType::F32, components: 1, codes });
        let refused = |name: &str| Err(name.to_owned());
        match grid_type {
            1 => plain(SampleType::F32, 1),
            2 => plain(SampleType::F64, 1),
            3 => plain(SampleType::I16, 1),
            4 => plain(SampleType::I32, 1),
            5 => plain(SampleType::I64, 1),
            6 => plain(SampleType::F32, 3),
            7 => plain(SampleType::F64, 3),
            9 => plain(SampleType::F16, 1),
            10 => plain(SampleType::U32, 1),
            26 => plain(SampleType::U8, 1),
            13 => quantised(LeafEncoding::Fixed(4)),
            14 => quantised(LeafEncoding::Fixed(8)),
            15 => quantised(LeafEncoding::Fixed(16)),
            16 => quantised(LeafEncoding::Varying),
            8 => refused("Mask"),
            11 => refused("Boolean"),
            12 => refused("RGBA8"),
            17 => refused("Vec4f"),
            18 => refused("Vec4d"),
            19 => refused("Index"),
            20 => refused("OnIndex"),
            21 => refused("IndexMask"),
            22 => refused("OnIndexMask"),
            23 => refused("PointIndex"),
            24 => refused("Vec3u8"),
            25 => refused("Vec3u16"),
            _ => Err(format!("number {grid_type}")),
        }
    }

    pub(super) fn value_bytes(self) -> u64 {
        (self.sample.bytes() * self.components) as u64
    }

    /// The offset of the background value in the root, after its box and its number of entries.
    pub(super) fn background(self) -> u64 {
        self.aligned(28)
    }

    /// The size of the root, which its entries follow.
    pub(super) fn root_bytes(self) -> u64 {
        self.past_statistics(self.background() + self.value_bytes())
    }

    /// The offset of the value in an entry of the root, after its key, its child's offset and whether it is active.
    pub(super) fn entry_value(self) -> u64 {
        self.aligned(20)
    }

    pub(super) fn entry_bytes(self) -> u64 {
        (self.entry_value() + self.value_bytes()).next_multiple_of(ALIGNMENT)
    }

    /// Where an inner node's slots start.
    pub(super) fn table(self, tier: NodeLevel) -> u64 {
        self.past_statistics(INNER_MASKS + 2 * tier.slots() as u64 / 8)
    }

    /// The size of a slot, which holds a tile's value or a child's offset.
    pub(super) fn slot_bytes(self) -> u64 {
        self.value_bytes().next_multiple_of(8)
    }

    pub(super) fn inner_bytes(self, tier: NodeLevel) -> u64 {
        self.table(tier) + tier.slots() as u64 * self.slot_bytes()
    }

    /// Where a leaf's values or codes start. A quantised leaf fits its least value, its step and its statistics in the
    /// room that f32 statistics take.
    pub(super) fn leaf_values(self) -> u64 {
        self.past_statistics(LEAF_HEAD_BYTES)
    }

    /// The bits for each voxel of a leaf with these flags, unless they are impossible.
    pub(super) fn voxel_bits(self, flags: u8) -> Option<u32> {
        match self.codes {
            LeafEncoding::Plain => Some(8 * self.value_bytes() as u32),
            LeafEncoding::Fixed(bits) => Some(bits),
            LeafEncoding::Varying => Some(1 << (flags >> 5)).filter(|&bits| bits <= 16),
        }
    }

    pub(super) fn leaf_bytes(self, voxel_bits: u32) -> u64 {
        self.leaf_values() + NodeLevel::LEAF.slots() as u64 * u64::from(voxel_bits) / 8
    }

    fn aligned(self, offset: u64) -> u64 {
        offset.next_multiple_of(self.sample.bytes() as u64)
    }

    /// The offset after a node's statistics: a least and a greatest value, and a mean and a deviation that are f64 for
    /// wide samples.
    fn past_statistics(self, start: u64) -> u64 {
        let real = self.sample.bytes().max(4) as u64;
        ((start + 2 * self.value_bytes()).next_multiple_of(real) + 2 * real).next_multiple_of(ALIGNMENT)
    }
}
