//! One pass over a grid's tree, which checks every offset in it and finds the active voxels.
//!
//! The boxes that the nodes carry are not used: a writer may leave them out.

use std::collections::HashMap;

use glam::{DAffine3, DMat3, DVec3, I64Vec3};

use super::buffer::GridBuffer;
use super::layout::{ALIGNMENT, INNER_MASKS, LEAF_HEAD_BYTES, NanoLayout, grid};
use super::listing::{check_version, has_magic};
use crate::array::is_usable;
use crate::formats::grids::{MAX_ROOT_ENTRIES, Mask, NodeLevel, Result, VoxelBox, leaf_bounds};

/// What the root has for a cube of 4096 voxels a side.
pub(super) enum NanoRootEntry {
    /// The bytes of a tile's value.
    Tile(Vec<u8>),
    /// Where the node starts.
    Upper(u64),
}

/// An upper or a lower node, as it is stored.
pub(super) struct Inner {
    active: Mask,
    pub(super) children: Mask,
    /// Where each child starts.
    pub(super) places: Vec<u64>,
    /// The slots, with zeros in place of the children's offsets.
    pub(super) table: Vec<u8>,
}

/// All that is kept of a grid. It has nothing from below the root.
pub(super) struct NanoTopology {
    pub(super) buffer: GridBuffer,
    pub(super) layout: NanoLayout,
    pub(super) index_to_world: DAffine3,
    /// The bytes of the background value.
    pub(super) background: Vec<u8>,
    /// The root's entries by origin, counted in upper nodes.
    pub(super) root: HashMap<I64Vec3, NanoRootEntry>,
    /// The box around the active voxels and tiles.
    pub(super) active: VoxelBox,
}

/// What a pass has found so far.
struct TopologyPass {
    active: VoxelBox,
    /// The bytes of the grid that no node has taken. Nodes that share children would else make work without end.
    free_bytes: u64,
}

impl NanoTopology {
    pub(super) fn read(buffer: GridBuffer, grid_type: u32, layout: NanoLayout) -> Result<Self> {
        if !has_magic(buffer.part(0, grid::TREE_END)?.bytes(8)?) || buffer.part(grid::TYPE, 4)?.u32()? != grid_type {
            return Err(buffer.damaged("it is not the grid that the file describes"));
        }
        check_version(&buffer.source, buffer.part(grid::VERSION, 4)?.u32()?)?;
        let index_to_world = index_to_world(&buffer)?;
        let background = Vec::new();
        let root = HashMap::new();
        let mut tree = Self { buffer, layout, index_to_world, background, root, active: VoxelBox::NOTHING };
        let root = tree.follow(grid::TREE, tree.buffer.part(grid::ROOT_OFFSET, 8)?.u64()?)?;
        tree.background = tree.value(root + layout.background())?;
        let count = u64::from(tree.buffer.part(root + 24, 4)?.u32()?);
        if count > MAX_ROOT_ENTRIES {
            let cause = format_args!("its root has {count} entries, and the most is {MAX_ROOT_ENTRIES}");
            return Err(tree.buffer.damaged(cause));
        }
        let mut pass = TopologyPass { active: VoxelBox::NOTHING, free_bytes: tree.buffer.bytes };
        for index in 0..count {
            let (cell, entry) = tree.root_entry(root, index, &mut pass)?;
            if tree.root.insert(cell, entry).is_some() {
                return Err(tree.buffer.damaged("a node overlaps another"));
            }
        }
        Ok(Self { active: pass.active, ..tree })
    }

    pub(super) fn inner(&self, tier: NodeLevel, offset: u64) -> Result<Inner> {
        let layout = self.layout;
        let slots = tier.slots();
        let cursor = &mut self.buffer.part(offset + INNER_MASKS, slots as u64 / 4)?;
        let active = Mask::read(cursor, slots)?;
        let children = Mask::read(cursor, slots)?;
        let stride = layout.slot_bytes() as usize;
        let mut places = Vec::with_capacity(children.count());
        let cursor = &mut self.buffer.part(offset + layout.table(tier), (slots * stride) as u64)?;
        let mut table = cursor.bytes(slots * stride)?.to_vec();
        for slot in children.ones() {
            let slot = &mut table[slot * stride..][..stride];
            let place = self.follow(offset, u64::from_le_bytes(slot.as_chunks().0[0]))?;
            if (offset..offset + layout.inner_bytes(tier)).contains(&place) {
                return Err(self.buffer.damaged("a node lies inside its parent"));
            }
            places.push(place);
            slot.fill(0);
        }
        Ok(Inner { active, children, places, table })
    }

    /// The bits for each voxel of a leaf with these flags.
    pub(super) fn voxel_bits(&self, flags: u8) -> Result<u32> {
        self.layout.voxel_bits(flags).ok_or_else(|| self.buffer.damaged("a leaf has codes of more than 16 bits"))
    }

    /// Where a signed `offset` leads from the struct at `base`.
    fn follow(&self, base: u64, offset: u64) -> Result<u64> {
        let is_place = |&at: &u64| (grid::TREE_END..self.buffer.bytes).contains(&at) && at % ALIGNMENT == 0;
        let place = base.checked_add_signed(offset as i64).filter(is_place);
        place.ok_or_else(|| self.buffer.damaged("an offset leads to where no node can be"))
    }

    fn value(&self, offset: u64) -> Result<Vec<u8>> {
        let bytes = self.layout.value_bytes();
        Ok(self.buffer.part(offset, bytes)?.bytes(bytes as usize)?.to_vec())
    }

    fn root_entry(&self, root: u64, index: u64, pass: &mut TopologyPass) -> Result<(I64Vec3, NanoRootEntry)> {
        let offset = root + self.layout.root_bytes() + index * self.layout.entry_bytes();
        let cursor = &mut self.buffer.part(offset, self.layout.entry_bytes())?;
        let key = cursor.u64()?;
        let child = cursor.u64()?;
        let is_active = cursor.u32()? != 0;
        // The key has 21 bits for each axis, with the top 20 bits of an i32 in them.
        let log_edge = NodeLevel::UPPER.log_edge();
        let origin = I64Vec3::from_array([42, 21, 0].map(|shift| (((key >> shift) << log_edge) as i32).into()));
        let entry = if child == 0 {
            if is_active {
                pass.active = pass.active.union(VoxelBox::cube(origin, 1 << log_edge));
            }
            NanoRootEntry::Tile(self.value(offset + self.layout.entry_value())?)
        } else {
            let place = self.follow(root, child)?;
            self.pass_inner(NodeLevel::UPPER, place, origin, pass)?;
            NanoRootEntry::Upper(place)
        };
        Ok((origin >> log_edge, entry))
    }

    fn pass_inner(&self, tier: NodeLevel, offset: u64, origin: I64Vec3, pass: &mut TopologyPass) -> Result<()> {
        self.claim(offset, self.layout.inner_bytes(tier), pass)?;
        let Inner { active, children, places, .. } = self.inner(tier, offset)?;
        pass.active = pass.active.union(tier.tile_bounds(origin, &children, &active));
        children.ones().zip(places).try_for_each(|(slot, place)| match tier.slot_bounds(origin, slot).min {
            origin if tier == NodeLevel::UPPER => self.pass_inner(NodeLevel::LOWER, place, origin, pass),
            origin => self.pass_leaf(place, origin, pass),
        })
    }

    fn pass_leaf(&self, offset: u64, origin: I64Vec3, pass: &mut TopologyPass) -> Result<()> {
        let cursor = &mut self.buffer.part(offset, LEAF_HEAD_BYTES)?;
        // Unlike an inner node's, a leaf's box always starts inside it.
        let corner = I64Vec3::from_array([cursor.u32()?, cursor.u32()?, cursor.u32()?].map(|n| (n as i32).into()));
        if corner & !7 != origin {
            return Err(self.buffer.damaged("an offset leads to the wrong leaf"));
        }
        let [.., flags] = cursor.array::<4>()?;
        self.claim(offset, self.layout.leaf_bytes(self.voxel_bits(flags)?), pass)?;
        pass.active = pass.active.union(leaf_bounds(origin, &Mask::read(cursor, NodeLevel::LEAF.slots())?));
        Ok(())
    }

    fn claim(&self, offset: u64, bytes: u64, pass: &mut TopologyPass) -> Result<()> {
        self.buffer.part(offset, bytes)?;
        let left = pass.free_bytes.checked_sub(bytes);
        pass.free_bytes = left.ok_or_else(|| self.buffer.damaged("it has more nodes than it has room for"))?;
        Ok(())
    }
}

fn index_to_world(buffer: &GridBuffer) -> Result<DAffine3> {
    // The matrix is stored by rows.
    let matrix = DMat3::from_cols_array(&buffer.part(grid::MATRIX, 72)?.f64s()?).transpose();
    let map = DAffine3::from_mat3_translation(matrix, DVec3::from_array(buffer.part(grid::TRANSLATION, 24)?.f64s()?));
    if is_usable(map) {
        return Ok(map);
    }
    Err(buffer.source.unsupported(format_args!("grid {} has a transform that is flat or not finite", buffer.name)))
}
