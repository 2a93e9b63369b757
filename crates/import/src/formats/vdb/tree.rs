//! The values of a grid, unpacked from its file a node at a time.

use std::ops::Range;

use glam::I64Vec3;

use super::topology::{Lower, VdbRootEntry, VdbTopology, skip_leaf};
use super::values::ValueDecoder;
use crate::formats::grids::{
    GridFile, Mask, NodeCache, NodeLevel, Result, Tree, TreeCell, TreeNode, Visitor, VoxelBox, each_part,
};

pub(super) struct VdbTree {
    source: GridFile,
    topology: VdbTopology,
    decoder: ValueDecoder,
    /// A lower node has where each leaf's values start and the last one's end, counted from the first. An upper node
    /// has no places: the topology knows them.
    nodes: NodeCache<u32>,
}

impl VdbTree {
    /// Opens a tree whose leaves' values start at `leaves_offset`.
    pub(super) fn new(
        source: GridFile,
        mut topology: VdbTopology,
        leaves_offset: u64,
        decoder: ValueDecoder,
    ) -> Result<Self> {
        topology.locate_leaves(&mut source.at(leaves_offset), decoder.coding)?;
        Ok(Self { source, topology, decoder, nodes: NodeCache::new() })
    }

    /// Reads an inner node. Only a lower node has a `leaves_offset`.
    fn read_node(&self, tier: NodeLevel, offset: u64, leaves_offset: Option<u64>) -> Result<TreeNode<u32>> {
        let cursor = &mut self.source.at(offset);
        let children = Mask::read(cursor, tier.slots())?;
        let active = Mask::read(cursor, tier.slots())?;
        let tiles = self.decoder.node(cursor, &active)?;
        let mut leaf_starts = Vec::new();
        if let Some(start) = leaves_offset {
            let cursor = &mut self.source.at(start);
            leaf_starts.reserve_exact(children.count() + 1);
            leaf_starts.push(0);
            for _ in 0..children.count() {
                skip_leaf(cursor, self.decoder.coding)?;
                leaf_starts.push((cursor.position() - start) as u32);
            }
        }
        Ok(TreeNode::new(children, tiles, leaf_starts))
    }

    fn visit_lower(&self, lower: &Lower, bounds: VoxelBox, visitor: &mut Visitor) -> Result<bool> {
        let tier = NodeLevel::LOWER;
        let first = lower.leaves_offset;
        let node = self.nodes.get(tier, lower.offset, || self.read_node(tier, lower.offset, Some(first)))?;
        each_part(bounds, tier.log_slot_edge, |part| {
            let slot = tier.slot_of(part.min);
            match node.places_from(slot) {
                Some(&[start, end, ..]) => {
                    visitor(part, TreeCell::Leaf(first + u64::from(start)..first + u64::from(end)))
                }
                _ => visitor(part, TreeCell::Tile(node.tile(slot))),
            }
        })
    }
}

impl Tree for VdbTree {
    fn background(&self) -> f32 {
        self.decoder.background
    }

    fn root_cells(&self) -> Box<dyn ExactSizeIterator<Item = I64Vec3> + '_> {
        Box::new(self.topology.root.keys().copied())
    }

    fn visit(&self, cell: I64Vec3, bounds: VoxelBox, visitor: &mut Visitor) -> Result<bool> {
        let (offset, lowers) = match self.topology.root.get(&cell) {
            None => return visitor(bounds, TreeCell::Tile(self.decoder.background)),
            Some(VdbRootEntry::Tile(value)) => return visitor(bounds, TreeCell::Tile(self.decoder.single(value))),
            Some(VdbRootEntry::Upper { offset, lowers }) => (*offset, &self.topology.lowers[lowers.clone()]),
        };
        let node = self.nodes.get(NodeLevel::UPPER, offset, || self.read_node(NodeLevel::UPPER, offset, None))?;
        each_part(bounds, NodeLevel::UPPER.log_slot_edge, |part| {
            let slot = NodeLevel::UPPER.slot_of(part.min);
            match lowers.binary_search_by_key(&slot, |lower| lower.slot.into()) {
                Ok(index) => self.visit_lower(&lowers[index], part, visitor),
                Err(_) => visitor(part, TreeCell::Tile(node.tile(slot))),
            }
        })
    }

    fn leaf(&self, place: Range<u64>) -> Result<Vec<f32>> {
        let cursor = &mut self.source.between(place.start, place.end);
        let active = Mask::read(cursor, NodeLevel::LEAF.slots())?;
        self.decoder.node(cursor, &active)
    }
}
