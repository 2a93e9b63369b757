//! The values of a grid, read from its buffer a node at a time.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use glam::I64Vec3;

use super::layout::{LEAF_HEAD_BYTES, LeafEncoding};
use super::topology::{Inner, NanoRootEntry, NanoTopology};
use crate::formats::grids::{
    NodeCache, NodeLevel, Result, Tree, TreeCell, TreeNode, Visitor, VoxelBox, each_part, numbers,
};

/// The byte of a leaf that holds its flags.
const LEAF_FLAGS: u64 = 15;

pub(super) struct NanoTree {
    topology: Arc<NanoTopology>,
    component: usize,
    narrowed: Arc<AtomicBool>,
    background: f32,
    nodes: NodeCache<u64>,
}

impl NanoTree {
    pub(super) fn new(topology: Arc<NanoTopology>, component: usize, narrowed: Arc<AtomicBool>) -> Self {
        let tree = Self { topology, component, narrowed, background: 0.0, nodes: NodeCache::new() };
        Self { background: tree.single(&tree.topology.background), ..tree }
    }

    fn single(&self, value: &[u8]) -> f32 {
        self.decode(value, value.len() as u64)[0]
    }

    fn decode(&self, values: &[u8], stride: u64) -> Vec<f32> {
        let (numbers, narrowed) = numbers(self.topology.layout.sample, values, stride as usize, self.component);
        if narrowed {
            self.narrowed.store(true, Ordering::Relaxed);
        }
        numbers
    }

    fn visit_inner(&self, tier: NodeLevel, offset: u64, bounds: VoxelBox, visitor: &mut Visitor) -> Result<bool> {
        let NanoTopology { layout, buffer, .. } = &*self.topology;
        let node = self.nodes.get(tier, offset, || {
            let Inner { children, places, table, .. } = self.topology.inner(tier, offset)?;
            Ok(TreeNode::new(children, self.decode(&table, layout.slot_bytes()), places))
        })?;
        // A leaf whose width varies may end sooner.
        let leaf_bytes = layout.leaf_bytes(layout.voxel_bits(u8::MAX).unwrap_or(16));
        each_part(bounds, tier.log_slot_edge, |part| {
            let slot = tier.slot_of(part.min);
            match node.places_from(slot) {
                Some(&[place, ..]) if tier == NodeLevel::UPPER => {
                    self.visit_inner(NodeLevel::LOWER, place, part, visitor)
                }
                Some(&[place, ..]) => visitor(part, TreeCell::Leaf(place..buffer.bytes.min(place + leaf_bytes))),
                _ => visitor(part, TreeCell::Tile(node.tile(slot))),
            }
        })
    }
}

impl Tree for NanoTree {
    fn background(&self) -> f32 {
        self.background
    }

    fn root_cells(&self) -> Box<dyn ExactSizeIterator<Item = I64Vec3> + '_> {
        Box::new(self.topology.root.keys().copied())
    }

    fn visit(&self, cell: I64Vec3, bounds: VoxelBox, visitor: &mut Visitor) -> Result<bool> {
        match self.topology.root.get(&cell) {
            None => visitor(bounds, TreeCell::Tile(self.background)),
            Some(NanoRootEntry::Tile(value)) => visitor(bounds, TreeCell::Tile(self.single(value))),
            Some(&NanoRootEntry::Upper(offset)) => self.visit_inner(NodeLevel::UPPER, offset, bounds, visitor),
        }
    }

    fn leaf(&self, place: Range<u64>) -> Result<Vec<f32>> {
        let NanoTopology { layout, buffer, .. } = &*self.topology;
        let cursor = &mut buffer.part(place.start, place.end - place.start)?;
        let slots = NodeLevel::LEAF.slots();
        cursor.skip(LEAF_FLAGS)?;
        let bits = self.topology.voxel_bits(cursor.u8()?)? as usize;
        cursor.skip(LEAF_HEAD_BYTES - LEAF_FLAGS - 1)?;
        let [least, step] = [cursor.array()?, cursor.array()?].map(f32::from_le_bytes);
        cursor.skip(layout.leaf_values() - LEAF_HEAD_BYTES - 8)?;
        let stored = cursor.bytes(slots * bits / 8)?;
        if layout.codes == LeafEncoding::Plain {
            return Ok(self.decode(stored, layout.value_bytes()));
        }
        // Codes fill each word from its low end.
        let words = stored.as_chunks().0;
        let mask = u16::MAX >> (16 - bits);
        let code = |slot: usize| u16::from_le_bytes(words[slot * bits / 16]) >> (slot * bits % 16) & mask;
        Ok((0..slots).map(|slot| f32::from(code(slot)) * step + least).collect())
    }
}
