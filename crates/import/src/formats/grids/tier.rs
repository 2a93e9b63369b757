//! The shape of a tree.
//!
//! The root lists tiles and upper nodes of 4096 voxels a side. An upper node has 32^3 slots, each a tile or a lower
//! node. A lower node has 16^3, each a tile or a leaf of 8^3 voxels. A tile is a cube of one value.

use glam::I64Vec3;

use super::{Mask, VoxelBox};

pub(crate) const MAX_ROOT_ENTRIES: u64 = 1 << 16;

/// The nodes at one depth of the tree.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct NodeLevel {
    /// A node has `2^log_slots` slots along an axis.
    log_slots: u32,
    /// A slot has `2^log_slot_edge` voxels along an axis.
    pub(crate) log_slot_edge: u32,
}

impl NodeLevel {
    pub(crate) const UPPER: Self = Self { log_slots: 5, log_slot_edge: 7 };
    pub(crate) const LOWER: Self = Self { log_slots: 4, log_slot_edge: 3 };
    pub(crate) const LEAF: Self = Self { log_slots: 3, log_slot_edge: 0 };

    pub(crate) fn slots(self) -> usize {
        1 << (3 * self.log_slots)
    }

    pub(crate) fn log_edge(self) -> u32 {
        self.log_slots + self.log_slot_edge
    }

    /// The slot that holds `voxel`, in whichever node does. Slots run z fastest.
    pub(crate) fn slot_of(self, voxel: I64Vec3) -> usize {
        let at = (voxel >> self.log_slot_edge) & ((1 << self.log_slots) - 1);
        ((at.x << self.log_slots | at.y) << self.log_slots | at.z) as usize
    }

    pub(crate) fn slot_bounds(self, origin: I64Vec3, slot: usize) -> VoxelBox {
        let at = I64Vec3::from_array([2, 1, 0].map(|digit| slot as i64 >> (digit * self.log_slots)));
        VoxelBox::cube(origin + ((at & ((1 << self.log_slots) - 1)) << self.log_slot_edge), 1 << self.log_slot_edge)
    }

    /// The box around the active tiles of the inner node at `origin`.
    pub(crate) fn tile_bounds(self, origin: I64Vec3, children: &Mask, active: &Mask) -> VoxelBox {
        let tiles = active.ones().filter(|&slot| !children.has(slot));
        tiles.fold(VoxelBox::NOTHING, |all, slot| all.union(self.slot_bounds(origin, slot)))
    }
}

/// The box around a leaf's active voxels. Its mask has a word for each x, a byte of that for each y, and a bit of that
/// for each z.
pub(crate) fn leaf_bounds(origin: I64Vec3, active: &Mask) -> VoxelBox {
    let plane = active.words().iter().fold(0, |all, word| all | word).to_le_bytes();
    let xs = (0..8).fold(0u8, |bits, x| bits | u8::from(active.words()[x] != 0) << x);
    let ys = (0..8).fold(0u8, |bits, y| bits | u8::from(plane[y] != 0) << y);
    let zs = plane.iter().fold(0, |all, byte| all | byte);
    if xs == 0 {
        return VoxelBox::NOTHING;
    }
    let min = origin + I64Vec3::from_array([xs, ys, zs].map(|bits| bits.trailing_zeros().into()));
    let max = origin + 8 - I64Vec3::from_array([xs, ys, zs].map(|bits| bits.leading_zeros().into()));
    VoxelBox { min, max }
}
