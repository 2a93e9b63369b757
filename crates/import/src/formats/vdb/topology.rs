//! One pass over a grid's tree, which finds its active voxels and where its nodes lie, and unpacks nothing.
//!
//! The file holds all the nodes depth first, and then the values of all the leaves in the same order.

use std::collections::HashMap;

use glam::I64Vec3;

use super::values::Coding;
use crate::formats::grids::{Cursor, MAX_ROOT_ENTRIES, Mask, NodeLevel, Result, VoxelBox, leaf_bounds};

/// What the root has for a cube of 4096 voxels a side.
pub(super) enum VdbRootEntry {
    /// The bytes of a tile's value.
    Tile(Vec<u8>),
    /// Where the node starts, and its children's place in [`VdbTopology::lowers`].
    Upper { offset: u64, lowers: std::ops::Range<usize> },
}

/// Where a lower node lies in the file.
pub(super) struct Lower {
    pub(super) slot: u16,
    leaves: u16,
    pub(super) offset: u64,
    /// Where the values of the node's first leaf start. Set by [`VdbTopology::locate_leaves`].
    pub(super) leaves_offset: u64,
}

/// All that is kept of a tree. It has nothing for a leaf, so it stays small beside any grid.
pub(super) struct VdbTopology {
    /// The bytes of the background value.
    pub(super) background: Vec<u8>,
    /// The root's entries by origin, counted in upper nodes.
    pub(super) root: HashMap<I64Vec3, VdbRootEntry>,
    pub(super) lowers: Vec<Lower>,
    /// The box around the active voxels and tiles.
    pub(super) active: VoxelBox,
}

impl VdbTopology {
    /// Reads a tree's nodes, and leaves the cursor at the values of the first leaf.
    pub(super) fn read(cursor: &mut Cursor, coding: Coding) -> Result<Self> {
        let buffers = cursor.u32()?;
        if buffers != 1 {
            return Err(cursor.damaged(format_args!("a tree has {buffers} buffers in place of 1")));
        }
        let background = cursor.bytes(coding.value_type.bytes())?.to_vec();
        let tiles = u64::from(cursor.u32()?);
        let uppers = u64::from(cursor.u32()?);
        if tiles + uppers > MAX_ROOT_ENTRIES {
            let cause = format_args!("a root has {} entries, and the most is {MAX_ROOT_ENTRIES}", tiles + uppers);
            return Err(cursor.damaged(cause));
        }
        let mut tree = Self { background, root: HashMap::new(), lowers: Vec::new(), active: VoxelBox::NOTHING };
        let log_edge = NodeLevel::UPPER.log_edge();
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

    fn root_tile(&mut self, cursor: &mut Cursor, coding: Coding, origin: I64Vec3) -> Result<VdbRootEntry> {
        let value = cursor.bytes(coding.value_type.bytes())?.to_vec();
        if cursor.u8()? != 0 {
            self.active = self.active.union(VoxelBox::cube(origin, 1 << NodeLevel::UPPER.log_edge()));
        }
        Ok(VdbRootEntry::Tile(value))
    }

    fn upper(&mut self, cursor: &mut Cursor, coding: Coding, origin: I64Vec3) -> Result<VdbRootEntry> {
        let offset = cursor.position();
        let first = self.lowers.len();
        for slot in self.inner_node(cursor, coding, NodeLevel::UPPER, origin)?.ones() {
            let offset = cursor.position();
            let origin = NodeLevel::UPPER.slot_bounds(origin, slot).min;
            let leaves = self.inner_node(cursor, coding, NodeLevel::LOWER, origin)?;
            for slot in leaves.ones() {
                let active = Mask::read(cursor, NodeLevel::LEAF.slots())?;
                self.active = self.active.union(leaf_bounds(NodeLevel::LOWER.slot_bounds(origin, slot).min, &active));
            }
            self.lowers.push(Lower { slot: slot as u16, leaves: leaves.count() as u16, offset, leaves_offset: 0 });
        }
        Ok(VdbRootEntry::Upper { offset, lowers: first..self.lowers.len() })
    }

    /// Takes in a node's active tiles, and returns the slots that have children.
    fn inner_node(&mut self, cursor: &mut Cursor, coding: Coding, tier: NodeLevel, origin: I64Vec3) -> Result<Mask> {
        let children = Mask::read(cursor, tier.slots())?;
        let active = Mask::read(cursor, tier.slots())?;
        self.active = self.active.union(tier.tile_bounds(origin, &children, &active));
        coding.skip(cursor, &active).map(|()| children)
    }
}

/// Passes over the values of one leaf.
pub(super) fn skip_leaf(cursor: &mut Cursor, coding: Coding) -> Result<()> {
    match coding.value_type.bit_leaf_bytes {
        Some(bytes) => cursor.skip(bytes),
        None => Mask::read(cursor, NodeLevel::LEAF.slots()).and_then(|active| coding.skip(cursor, &active)),
    }
}
