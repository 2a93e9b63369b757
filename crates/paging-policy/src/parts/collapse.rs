//! Octreemizer's collapse (its figure 3): wish lists give up detail until one frame can upload them.

use rustc_hash::FxHashMap;
use volpage_octree::BrickId;

use super::{WishList, WishNode};

/// Collapses wish lists to a reload limit.
#[derive(Debug, Default)]
pub struct Collapse {
    /// The leaves that are not resident, and how many of the lists have each.
    reloads: FxHashMap<BrickId, u32>,
}

impl Collapse {
    /// Replaces bricks with their parents, the finest and farthest first, until at most `limit` leaves of one volume's
    /// `lists` need a reload. On each level the lists go in the order given, so put a predicted one first. Returns the
    /// reloads that are left.
    ///
    /// A parent that is still resident costs nothing, and siblings that are all resident are left alone.
    pub fn run(&mut self, lists: &mut [&mut WishList], limit: usize, is_resident: impl Fn(BrickId) -> bool) -> usize {
        let reloads = &mut self.reloads;
        let add = |reloads: &mut FxHashMap<BrickId, u32>, node: &WishNode| {
            if !node.is_empty && !is_resident(node.brick) {
                *reloads.entry(node.brick).or_default() += 1;
            }
        };
        reloads.clear();
        lists.iter().flat_map(|list| list.leaves()).for_each(|leaf| add(reloads, leaf));

        let coarsest = lists.iter().filter_map(|list| list.nodes().first()).map(|root| root.brick.level).max();
        for level in 1..=coarsest.unwrap_or(0) {
            for list in &mut *lists {
                // Nodes were refined from coarse to fine and from near to far.
                for position in (0..list.refined.len()).rev() {
                    let index = list.refined[position];
                    if reloads.len() <= limit {
                        return reloads.len();
                    } else if list.nodes()[index].brick.level != level {
                        continue;
                    }
                    let children = &list.nodes()[list.nodes()[index].children.clone()];
                    if children.iter().any(|child| child.is_leaf && reloads.contains_key(&child.brick)) {
                        list.collapse(index, &mut |dropped| {
                            if reloads
                                .get_mut(&dropped.brick)
                                .is_some_and(|count| std::mem::replace(count, *count - 1) == 1)
                            {
                                reloads.remove(&dropped.brick);
                            }
                        });
                        add(reloads, &list.nodes()[index]);
                    }
                }
            }
        }
        reloads.len()
    }
}
