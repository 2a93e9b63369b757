//! The inner nodes of a tree, unpacked on demand and kept within a budget.

use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;

use super::Result;
use super::cursor::Source;
use super::mask::Mask;
use super::topology::{Tier, skip_leaf};
use super::values::Decoder;

/// About 120 full lower nodes, which is more than one slice of the builder's bricks crosses.
const CACHE_BYTES: usize = 4 << 20;

/// An upper or a lower node.
pub(super) struct Node {
    pub(super) children: Mask,
    /// A value for each slot, or one for all.
    tiles: Vec<f32>,
    /// In a lower node, where each leaf's values start and the last one's end, counted from the first.
    leaf_starts: Vec<u32>,
    /// In a lower node, the leaves before each word of `children`.
    leaves_before: Vec<u16>,
}

impl Node {
    fn read(source: &Source, decoder: &Decoder, offset: u64, leaves_offset: Option<u64>) -> Result<Self> {
        let (cursor, tier) = (&mut source.at(offset), if leaves_offset.is_some() { Tier::LOWER } else { Tier::UPPER });
        let (children, active) = (Mask::read(cursor, tier.slots())?, Mask::read(cursor, tier.slots())?);
        let mut tiles = decoder.node(cursor, &active)?;
        let mut used = (0..tier.slots()).filter(|&slot| !children.has(slot)).map(|slot| tiles[slot]);
        let first = used.next().unwrap_or_default();
        if used.all(|value| value.to_bits() == first.to_bits()) {
            tiles = vec![first];
        }
        let (mut leaf_starts, mut leaves_before) = (Vec::new(), Vec::new());
        if let Some(start) = leaves_offset {
            let cursor = &mut source.at(start);
            leaf_starts.reserve_exact(children.count() + 1);
            leaf_starts.push(0);
            for word in children.words() {
                leaves_before.push(leaf_starts.len() as u16 - 1);
                for _ in 0..word.count_ones() {
                    skip_leaf(cursor, decoder.coding)?;
                    leaf_starts.push((cursor.position() - start) as u32);
                }
            }
        }
        Ok(Self { children, tiles, leaf_starts, leaves_before })
    }

    pub(super) fn tile(&self, slot: usize) -> f32 {
        self.tiles[slot % self.tiles.len()]
    }

    /// Where the values of the leaf in `slot` start and end, counted from the node's first leaf.
    pub(super) fn leaf(&self, slot: usize) -> [u64; 2] {
        let in_word = (self.children.words()[slot / 64] & ((1 << (slot % 64)) - 1)).count_ones();
        let index = usize::from(self.leaves_before[slot / 64]) + in_word as usize;
        [index, index + 1].map(|index| self.leaf_starts[index].into())
    }

    fn bytes(&self) -> usize {
        512 + self.children.slots() / 8 + 4 * (self.tiles.len() + self.leaf_starts.len())
    }
}

/// The nodes that were used last, by their place in the file, and their size together.
pub(super) struct NodeCache(Mutex<(LruCache<u64, Arc<Node>>, usize)>);

impl NodeCache {
    pub(super) fn new() -> Self {
        Self(Mutex::new((LruCache::unbounded(), 0)))
    }

    /// The node at `offset`. A lower node has a `leaves_offset`.
    pub(super) fn get(
        &self,
        source: &Source,
        decoder: &Decoder,
        offset: u64,
        leaves_offset: Option<u64>,
    ) -> Result<Arc<Node>> {
        if let Some(node) = self.0.lock().0.get(&offset) {
            return Ok(node.clone());
        }
        let node = Arc::new(Node::read(source, decoder, offset, leaves_offset)?);
        let (nodes, bytes) = &mut *self.0.lock();
        if nodes.put(offset, node.clone()).is_none() {
            *bytes += node.bytes();
        }
        while *bytes > CACHE_BYTES
            && let Some((_, oldest)) = nodes.pop_lru()
        {
            *bytes -= oldest.bytes();
        }
        Ok(node)
    }
}
