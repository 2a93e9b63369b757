//! The values of a grid, unpacked from its file a node at a time.

use std::ops::Range;

use glam::I64Vec3;

use super::topology::{Lower, RootEntry, Topology, skip_leaf};
use super::values::Decoder;
use crate::formats::grids::{Bounds, Content, Mask, Node, NodeCache, Result, Source, Tier, Tree, Visitor, each_part};

pub(super) struct VdbTree {
    source: Source,
    topology: Topology,
    decoder: Decoder,
    /// A lower node has where each leaf's values start and the last one's end, counted from the first. An upper node
    /// has no places: the topology knows them.
    nodes: NodeCache<u32>,
}

impl VdbTree {
    /// The values of its leaves start at `leaves_offset`.
    pub(super) fn new(source: Source, mut topology: Topology, leaves_offset: u64, decoder: Decoder) -> Result<Self> {
        topology.locate_leaves(&mut source.at(leaves_offset), decoder.coding)?;
        Ok(Self { source, topology, decoder, nodes: NodeCache::new() })
    }

    /// A lower node has a `leaves_offset`.
    fn read_node(&self, tier: Tier, offset: u64, leaves_offset: Option<u64>) -> Result<Node<u32>> {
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
        Ok(Node::new(children, tiles, leaf_starts))
    }

    fn visit_lower(&self, lower: &Lower, bounds: Bounds, visitor: &mut Visitor) -> Result<bool> {
        let tier = Tier::LOWER;
        let first = lower.leaves_offset;
        let node = self.nodes.get(tier, lower.offset, || self.read_node(tier, lower.offset, Some(first)))?;
        each_part(bounds, tier.log_slot_edge, |part| {
            let slot = tier.slot_of(part.min);
            match node.places_from(slot) {
                Some(&[start, end, ..]) => {
                    visitor(part, Content::Leaf(first + u64::from(start)..first + u64::from(end)))
                }
                _ => visitor(part, Content::Tile(node.tile(slot))),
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

    fn visit(&self, cell: I64Vec3, bounds: Bounds, visitor: &mut Visitor) -> Result<bool> {
        let (offset, lowers) = match self.topology.root.get(&cell) {
            None => return visitor(bounds, Content::Tile(self.decoder.background)),
            Some(RootEntry::Tile(value)) => return visitor(bounds, Content::Tile(self.decoder.single(value))),
            Some(RootEntry::Upper { offset, lowers }) => (*offset, &self.topology.lowers[lowers.clone()]),
        };
        let node = self.nodes.get(Tier::UPPER, offset, || self.read_node(Tier::UPPER, offset, None))?;
        each_part(bounds, Tier::UPPER.log_slot_edge, |part| {
            let slot = Tier::UPPER.slot_of(part.min);
            match lowers.binary_search_by_key(&slot, |lower| lower.slot.into()) {
                Ok(index) => self.visit_lower(&lowers[index], part, visitor),
                Err(_) => visitor(part, Content::Tile(node.tile(slot))),
            }
        })
    }

    fn leaf(&self, place: Range<u64>) -> Result<Vec<f32>> {
        let cursor = &mut self.source.between(place.start, place.end);
        let active = Mask::read(cursor, Tier::LEAF.slots())?;
        self.decoder.node(cursor, &active)
    }
}
