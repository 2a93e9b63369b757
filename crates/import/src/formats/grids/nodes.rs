//! The inner nodes of a tree, unpacked on demand and kept within a budget.

use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;

use super::{Mask, NodeLevel, Result};

/// The node cache's size: about 120 full lower nodes, which is more than one slice of the builder's bricks crosses.
const CACHE_BYTES: usize = 4 << 20;

/// An upper or a lower node, whose children lie at places of the type `P`.
pub(crate) struct TreeNode<P> {
    children: Mask,
    /// A value for each slot, or one for all.
    tiles: Vec<f32>,
    /// Where each child lies, in the order of the children.
    places: Vec<P>,
    /// The number of children before each word of `children`.
    children_before: Vec<u16>,
}

impl<P> TreeNode<P> {
    /// `tiles` has a value for every slot.
    pub(crate) fn new(children: Mask, mut tiles: Vec<f32>, places: Vec<P>) -> Self {
        let mut used = (0..children.slots()).filter(|&slot| !children.has(slot)).map(|slot| tiles[slot]);
        let first = used.next().unwrap_or_default();
        if used.all(|value| value.to_bits() == first.to_bits()) {
            tiles = vec![first];
        }
        let running = |count: &mut u16, word: &u64| Some(std::mem::replace(count, *count + word.count_ones() as u16));
        let children_before = children.words().iter().scan(0, running).collect();
        Self { children, tiles, places, children_before }
    }

    pub(crate) fn tile(&self, slot: usize) -> f32 {
        self.tiles[slot % self.tiles.len()]
    }

    /// If `slot` has a child, its place and those that follow.
    pub(crate) fn places_from(&self, slot: usize) -> Option<&[P]> {
        let in_word = (self.children.words()[slot / 64] & ((1 << (slot % 64)) - 1)).count_ones();
        let index = usize::from(self.children_before[slot / 64]) + in_word as usize;
        self.children.has(slot).then(|| &self.places[index..])
    }

    fn bytes(&self) -> usize {
        512 + self.children.slots() / 8 + size_of_val(&*self.tiles) + size_of_val(&*self.places)
    }
}

/// Nodes by tier as well as by place, since a damaged file can name one place for both tiers.
type TreeNodeLru<P> = LruCache<(NodeLevel, u64), Arc<TreeNode<P>>>;

/// An LRU cache of nodes, by their place in the file, and their size together.
pub(crate) struct NodeCache<P>(Mutex<(TreeNodeLru<P>, usize)>);

impl<P> NodeCache<P> {
    pub(crate) fn new() -> Self {
        Self(Mutex::new((LruCache::unbounded(), 0)))
    }

    /// The node at `offset`, from `read` if it is not kept.
    pub(crate) fn get(
        &self,
        tier: NodeLevel,
        offset: u64,
        read: impl FnOnce() -> Result<TreeNode<P>>,
    ) -> Result<Arc<TreeNode<P>>> {
        if let Some(node) = self.0.lock().0.get(&(tier, offset)) {
            return Ok(node.clone());
        }
        let node = Arc::new(read()?);
        let (nodes, bytes) = &mut *self.0.lock();
        if nodes.put((tier, offset), node.clone()).is_none() {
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
