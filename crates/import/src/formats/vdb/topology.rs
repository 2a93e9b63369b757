//! One pass over a grid's tree, which finds its active voxels and where its nodes lie, and unpacks nothing.
//!
//! The root lists tiles and upper nodes of 4096 voxels a side. An upper node has 32^3 slots, each a tile or a lower
//! node. A lower node has 16^3, each a tile or a leaf of 8^3 voxels. A tile is a cube of one value. The file holds all
//! the nodes depth first, and then the values of all the leaves in the same order.

use std::collections::HashMap;

use glam::I64Vec3;

use super::Result;
use super::bounds::Bounds;
use super::cursor::Cursor;
use super::mask::Mask;
use super::values::Coding;

const MAX_ROOT_ENTRIES: u64 = 1 << 16;

/// The nodes at one depth of the tree.
#[derive(Clone, Copy)]
pub(super) struct Tier {
    /// A node has `2^log_slots` slots along an axis.
    log_slots: u32,
    /// A slot has `2^log_slot_edge` voxels along an axis.
    pub(super) log_slot_edge: u32,
}

impl Tier {
    pub(super) const UPPER: Self = Self { log_slots: 5, log_slot_edge: 7 };
    pub(super) const LOWER: Self = Self { log_slots: 4, log_slot_edge: 3 };
    pub(super) const LEAF: Self = Self { log_slots: 3, log_slot_edge: 0 };

    pub(super) fn slots(self) -> usize {
        1 << (3 * self.log_slots)
    }

    pub(super) fn log_edge(self) -> u32 {
        self.log_slots + self.log_slot_edge
    }

    /// The slot that holds `voxel`, in whichever node does. Slots run z fastest.
    pub(super) fn slot_of(self, voxel: I64Vec3) -> usize {
        let at = (voxel >> self.log_slot_edge) & ((1 << self.log_slots) - 1);
        ((at.x << self.log_slots | at.y) << self.log_slots | at.z) as usize
    }

    fn slot_bounds(self, origin: I64Vec3, slot: usize) -> Bounds {
        let at = I64Vec3::from_array([2, 1, 0].map(|digit| slot as i64 >> (digit * self.log_slots)));
        Bounds::cube(origin + ((at & ((1 << self.log_slots) - 1)) << self.log_slot_edge), 1 << self.log_slot_edge)
    }
}

/// What the root has for a cube of 4096 voxels a side.
pub(super) enum RootEntry {
    /// The bytes of its value.
    Tile(Vec<u8>),
    /// Where the node starts, and its children's place in [`Topology::lowers`].
    Upper { offset: u64, lowers: std::ops::Range<usize> },
}

/// Where a lower node lies in the file.
pub(super) struct Lower {
    pub(super) slot: u16,
    leaves: u16,
    pub(super) offset: u64,
    /// Of its first leaf's values. Set by [`Topology::locate_leaves`].
    pub(super) leaves_offset: u64,
}

/// All that is kept of a tree. It has nothing for a leaf, so it stays small beside any grid.
pub(super) struct Topology {
    /// The bytes of its value.
    pub(super) background: Vec<u8>,
    /// By origin, counted in upper nodes.
    pub(super) root: HashMap<I64Vec3, RootEntry>,
    pub(super) lowers: Vec<Lower>,
    /// Around the active voxels and tiles.
    pub(super) active: Bounds,
}

impl Topology {
    /// Leaves the cursor at the values of the first leaf.
    pub(super) fn read(cursor: &mut Cursor, coding: Coding) -> Result<Self> {
        let buffers = cursor.u32()?;
        if buffers != 1 {
            return Err(cursor.damaged(format_args!("a tree has {buffers} buffers in place of 1")));
        }
        let background = cursor.bytes(coding.value_type.bytes())?.to_vec();
        let (tiles, uppers) = (u64::from(cursor.u32()?), u64::from(cursor.u32()?));
        if tiles + uppers > MAX_ROOT_ENTRIES {
            let cause = format_args!("a root has {} entries, and the most is {MAX_ROOT_ENTRIES}", tiles + uppers);
            return Err(cursor.damaged(cause));
        }
        let mut tree = Self { background, root: HashMap::new(), lowers: Vec::new(), active: Bounds::NOTHING };
        let log_edge = Tier::UPPER.log_edge();
        for index in 0..tiles + uppers {
            let origin = I64Vec3::from_array([cursor.u32()?, cursor.u32()?, cursor.u32()?].map(|n| (n as i32).into()));
            if (origin >> log_edge) << log_edge != origin || tree.root.contains_key(&(origin >> log_edge)) {
                return Err(cursor.damaged("a node overlaps another"));
            }
            let entry = if index < tiles {
                tree.root_tile(cursor, coding, origin)?
            } else {
                tree.upper(cursor, coding, origin)?
            };
            tree.root.insert(origin >> log_edge, entry);
        }
        Ok(tree)
    }

    /// Passes over the values of all leaves, which have no index, and notes where each lower node's start.
    pub(super) fn locate_leaves(&mut self, cursor: &mut Cursor, coding: Coding) -> Result<()> {
        for lower in &mut self.lowers {
            lower.leaves_offset = cursor.position();
            (0..lower.leaves).try_for_each(|_| skip_leaf(cursor, coding))?;
        }
        Ok(())
    }

    fn root_tile(&mut self, cursor: &mut Cursor, coding: Coding, origin: I64Vec3) -> Result<RootEntry> {
        let value = cursor.bytes(coding.value_type.bytes())?.to_vec();
        if cursor.u8()? != 0 {
            self.active = self.active.union(Bounds::cube(origin, 1 << Tier::UPPER.log_edge()));
        }
        Ok(RootEntry::Tile(value))
    }

    fn upper(&mut self, cursor: &mut Cursor, coding: Coding, origin: I64Vec3) -> Result<RootEntry> {
        let (offset, first) = (cursor.position(), self.lowers.len());
        for slot in self.inner_node(cursor, coding, Tier::UPPER, origin)?.ones() {
            let (offset, origin) = (cursor.position(), Tier::UPPER.slot_bounds(origin, slot).min);
            let leaves = self.inner_node(cursor, coding, Tier::LOWER, origin)?;
            for slot in leaves.ones() {
                let active = Mask::read(cursor, Tier::LEAF.slots())?;
                self.add_leaf(Tier::LOWER.slot_bounds(origin, slot).min, &active);
            }
            self.lowers.push(Lower { slot: slot as u16, leaves: leaves.count() as u16, offset, leaves_offset: 0 });
        }
        Ok(RootEntry::Upper { offset, lowers: first..self.lowers.len() })
    }

    /// Takes in a node's active tiles, and returns the slots that have children.
    fn inner_node(&mut self, cursor: &mut Cursor, coding: Coding, tier: Tier, origin: I64Vec3) -> Result<Mask> {
        let (children, active) = (Mask::read(cursor, tier.slots())?, Mask::read(cursor, tier.slots())?);
        let tiles = active.ones().filter(|&slot| !children.has(slot));
        self.active = tiles.fold(self.active, |all, slot| all.union(tier.slot_bounds(origin, slot)));
        coding.skip(cursor, &active).map(|()| children)
    }

    /// A leaf's mask has a word for each x, a byte of that for each y, and a bit of that for each z.
    fn add_leaf(&mut self, origin: I64Vec3, active: &Mask) {
        let plane = active.words().iter().fold(0, |all, word| all | word).to_le_bytes();
        let xs = (0..8).fold(0u8, |bits, x| bits | u8::from(active.words()[x] != 0) << x);
        let ys = (0..8).fold(0u8, |bits, y| bits | u8::from(plane[y] != 0) << y);
        let zs = plane.iter().fold(0, |all, byte| all | byte);
        if xs != 0 {
            let min = origin + I64Vec3::from_array([xs, ys, zs].map(|bits| bits.trailing_zeros().into()));
            let max = origin + 8 - I64Vec3::from_array([xs, ys, zs].map(|bits| bits.leading_zeros().into()));
            self.active = self.active.union(Bounds { min, max });
        }
    }
}

/// Passes over the values of one leaf.
pub(super) fn skip_leaf(cursor: &mut Cursor, coding: Coding) -> Result<()> {
    match coding.value_type.bit_leaf_bytes {
        Some(bytes) => cursor.skip(bytes),
        None => Mask::read(cursor, Tier::LEAF.slots()).and_then(|active| coding.skip(cursor, &active)),
    }
}
