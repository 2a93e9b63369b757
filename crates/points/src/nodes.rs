//! The nodes of an octree, global or local, over items that are sorted by their keys.

use std::ops::Range;

use glam::DVec3;
use rayon::prelude::*;

use crate::grid::CellGrid;
use crate::shade::ShadeCache;

/// The nodes that one task works on.
pub(crate) const TASK_NODES: usize = 256;

/// A cell that holds points. It is packed, since there can be more nodes than points.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, packed)]
pub(crate) struct PointNode {
    start: u32,
    pub(crate) count: u32,
    /// The first child's index in the next level. The other children follow it.
    first_child: u32,
    /// A bit for each octant that has a child. None for a leaf.
    pub(crate) octants: u8,
}

impl PointNode {
    fn leaf(items: Range<usize>) -> Self {
        Self { start: items.start as u32, count: items.len() as u32, first_child: 0, octants: 0 }
    }

    #[inline]
    pub(crate) fn items(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.count as usize
    }

    #[inline]
    pub(crate) fn children(self) -> Range<usize> {
        self.first_child as usize..self.first_child as usize + self.octants.count_ones() as usize
    }

    #[inline]
    pub(crate) fn child(self, octant: u32) -> Option<usize> {
        let earlier = (self.octants & ((1 << octant) - 1)).count_ones();
        (self.octants >> octant & 1 == 1).then(|| self.first_child as usize + earlier as usize)
    }
}

/// An octree, a depth at a time. So a preview touches only what it draws, and coarsening frees whole allocations.
#[derive(Debug)]
pub(crate) struct NodeLevels {
    pub(crate) grid: CellGrid,
    /// The levels from the root down, each in the order of the keys. No level is empty.
    pub(crate) levels: Vec<Vec<PointNode>>,
    pub(crate) shades: ShadeCache,
}

impl NodeLevels {
    /// Splits the nodes that `splits` wants, which is given a node's depth, its index among all and its items.
    /// Points that no depth would part stay in one leaf.
    pub(crate) fn grow<T: Sync>(
        grid: CellGrid,
        items: &[T],
        position: impl Fn(&T) -> DVec3 + Sync,
        max_depth: u32,
        splits: impl Fn(u32, usize, &[T]) -> bool + Sync,
    ) -> Self {
        let mut levels = vec![vec![PointNode::leaf(0..items.len())]];
        for depth in 0..max_depth {
            let above: usize = levels[..depth as usize].iter().map(Vec::len).sum();
            let split = |(task, parents): (usize, &mut [PointNode])| {
                let mut children = Vec::new();
                for (index, parent) in (above + task * TASK_NODES..).zip(parents) {
                    let start = parent.items().start;
                    let own = &items[parent.items()];
                    if splits(depth, index, own) && can_be_parted(&grid, own, &position) {
                        for (octant, part) in parts(own, |item| grid.octant(position(item), depth)) {
                            parent.octants |= 1 << octant;
                            children.push(PointNode::leaf(start + part.start..start + part.end));
                        }
                    }
                }
                children.into_boxed_slice()
            };
            let parents = &mut levels[depth as usize];
            let children = parents.par_chunks_mut(TASK_NODES).enumerate().map(split).collect::<Vec<_>>().concat();
            if children.is_empty() {
                break;
            }
            let mut next = 0;
            for parent in parents {
                parent.first_child = next;
                next += parent.octants.count_ones();
            }
            levels.push(children);
        }
        Self { grid, levels, shades: ShadeCache::default() }
    }

    pub(crate) fn depth(&self) -> u32 {
        self.levels.len() as u32 - 1
    }

    pub(crate) fn count(&self) -> usize {
        self.levels.iter().map(Vec::len).sum()
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        (self.count() * size_of::<PointNode>() + self.shades.bytes()) as u64
    }

    /// Merges all that is below `depth` into the nodes there.
    pub(crate) fn coarsen(&mut self, depth: u32) {
        if depth < self.depth() {
            self.levels.truncate(depth as usize + 1);
            self.levels[depth as usize].iter_mut().for_each(|node| *node = PointNode::leaf(node.items()));
            self.shades = ShadeCache::default();
        }
    }
}

/// Whether the items lie in more than one of the deepest cells.
fn can_be_parted<T>(grid: &CellGrid, items: &[T], position: impl Fn(&T) -> DVec3) -> bool {
    let mut cells = items.iter().map(|item| grid.cell(position(item)));
    // The ends of a sorted run nearly always settle it.
    cells.next().is_some_and(|first| cells.rev().any(|cell| cell != first))
}

/// The octants that hold any of a node's items, and which those are.
#[inline]
pub(crate) fn parts<T>(items: &[T], octant: impl Fn(&T) -> usize) -> impl Iterator<Item = (u32, Range<usize>)> {
    let mut ends = [0; 8];
    if items.len() <= 48 {
        items.iter().for_each(|item| ends[octant(item)] += 1);
        (1..8).for_each(|index| ends[index] += ends[index - 1]);
    } else {
        let mut end = 0;
        for (index, slot) in ends.iter_mut().enumerate() {
            end += items[end..].partition_point(|item| octant(item) <= index);
            *slot = end;
        }
    }
    let range = move |index: usize| index.checked_sub(1).map_or(0, |before| ends[before])..ends[index];
    (0..8).map(move |index| (index as u32, range(index))).filter(|(_, part)| !part.is_empty())
}
