//! Octreemizer's hull (its figure 4): what to prefetch from disk into RAM around a wish list.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};
use volpage_octree::{BrickId, Octree, Region};

use super::WishList;

/// The tree of one volume's wish list, its neighbours, their neighbours and so on, in the order to load them.
///
/// A brick's priority is its distance from the tree, in bricks of its level, plus its depth below the root. The lowest
/// goes first, and among equals the coarser. Further ties go to the neighbours of the newest wishes, which are the ones
/// that the probes are moving towards.
#[derive(Debug, Default)]
#[doc(alias = "prefetch")]
pub struct Hull {
    calls: u64,
    /// The call in which each brick joined the tree, and the last that had it.
    wished: FxHashMap<BrickId, (u64, u64)>,
    /// For each depth, the outermost ring so far.
    rings: Vec<Vec<BrickId>>,
    next_ring: Vec<BrickId>,
    listed: FxHashSet<BrickId>,
    bricks: Vec<(BrickId, u32)>,
}

impl Hull {
    /// Builds the hull of `list`. Call this once a frame. The hull reaches up to `max_distance` from the tree, and
    /// stops at `max_bricks`.
    pub fn build(&mut self, octree: &Octree, list: &WishList, max_distance: u32, max_bricks: usize) {
        self.calls += 1;
        self.rings.resize_with(octree.levels() as usize, Vec::new);
        self.rings.iter_mut().for_each(Vec::clear);
        self.listed.clear();
        self.bricks.clear();
        for node in list.nodes() {
            self.wished.entry(node.brick).or_insert((self.calls, 0)).1 = self.calls;
            self.rings[(octree.root().level - node.brick.level) as usize].push(node.brick);
            self.listed.insert(node.brick);
        }
        self.wished.retain(|_, (_, last)| *last == self.calls);
        for ring in &mut self.rings {
            ring.sort_unstable_by_key(|brick| (Reverse(self.wished[brick].0), brick.position.to_array()));
        }

        for priority in 0..octree.levels() + max_distance.min(max_bricks as u32) {
            for depth in priority.saturating_sub(max_distance)..=priority.min(octree.root().level) {
                if depth < priority {
                    self.widen(octree, depth as usize, max_bricks - self.bricks.len());
                }
                let ring = self.rings[depth as usize].iter().map(|&brick| (brick, priority - depth));
                self.bricks.extend(ring.take(max_bricks - self.bricks.len()));
                if self.bricks.len() == max_bricks {
                    return;
                }
            }
        }
    }

    /// The bricks with their distances from the tree, the most urgent first.
    pub fn bricks(&self) -> &[(BrickId, u32)] {
        &self.bricks
    }

    /// Replaces a ring with the next one out. Bricks keep the order of those that they were found from.
    fn widen(&mut self, octree: &Octree, depth: usize, enough: usize) {
        let level = octree.root().level - depth as u32;
        let grid = Region::whole(octree.grid(level));
        self.next_ring.clear();
        for inner in &self.rings[depth] {
            if self.next_ring.len() >= enough {
                break;
            }
            Region::new(inner.position, inner.position + 1).grown(1).intersection(grid).cells().for_each(|position| {
                let brick = BrickId::new(level, position);
                if self.listed.insert(brick) {
                    self.next_ring.push(brick);
                }
            });
        }
        self.rings[depth].clone_from(&self.next_ring);
    }
}
