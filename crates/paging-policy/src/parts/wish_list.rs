//! Octreemizer's wish list (its figure 2): sampling geometry inserted top-down into the octree.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use glam::{DAffine3, DVec3, UVec3};
use volpage_octree::{BrickId, BrickSize, BrickTest, Octree};

use crate::{Probe, Viewer, VolumeFacts};

/// A brick in a [`WishList`]'s tree.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WishNode {
    /// The node's brick.
    pub brick: BrickId,
    /// The distance from the brick's centre to the nearest viewer of a probe that touches it, in world units.
    pub distance: f32,
    /// Where the node's children are in [`WishList::nodes`]. Empty where the node was never refined.
    pub children: Range<usize>,
    /// Whether the brick is on the list itself, rather than above or below it.
    pub is_leaf: bool,
    /// Whether the brick needs no voxels, and so takes no slot and is not refined.
    pub is_empty: bool,
    /// A bit for each probe that touches the brick and wants it finer. The last bit stands for all further probes.
    wanted_finer_by: u64,
}

impl WishNode {
    fn is_open(&self) -> bool {
        self.wanted_finer_by != 0 && !self.is_empty
    }
}

/// The bricks that would show some probes best in a given number of slots, and the tree above them.
///
/// It is refined level by level, nearest first, and stops at the first brick whose children do not fit. So it has at
/// most two levels, unless viewers need less. Under a tolerance, [`refine`](Self::refine) instead takes the brick
/// whose size as seen times its error is greatest, and none that is good enough.
#[derive(Clone, Debug)]
#[doc(alias("LOD selection", "octree cut"))]
pub struct WishList {
    octree: Octree,
    voxel_to_world: DAffine3,
    longest_edge: f64,
    has_tolerance: bool,
    probes: Vec<(BrickTest, Viewer)>,
    /// The tree, with parents before their children.
    nodes: Vec<WishNode>,
    /// Where the finest level so far starts in `nodes`.
    frontier: usize,
    /// The nodes that have been refined, in that order.
    pub(super) refined: Vec<usize>,
    queue: Vec<(u32, usize)>,
    /// The bits of each open node's priority, its index, and the bits of its error.
    worst: BinaryHeap<(u32, Reverse<usize>, u32)>,
}

impl Default for WishList {
    fn default() -> Self {
        Self {
            octree: Octree::new(UVec3::ONE, BrickSize::default()).expect("one voxel is a volume"),
            voxel_to_world: DAffine3::IDENTITY,
            longest_edge: 1.0,
            has_tolerance: false,
            probes: Vec::new(),
            nodes: Vec::new(),
            frontier: 0,
            refined: Vec::new(),
            queue: Vec::new(),
            worst: BinaryHeap::new(),
        }
    }
}

impl WishList {
    /// Makes the list for those of `probes` that are in `volume`, with at most `slots` bricks that are not empty.
    /// Returns whether that was enough for all the detail that is wanted. `error` is [`Cache::error`](crate::Cache::error).
    pub fn build<'a>(
        &mut self,
        volume: &VolumeFacts,
        probes: impl IntoIterator<Item = &'a Probe>,
        slots: usize,
        is_empty: impl FnMut(BrickId) -> bool,
        error: impl Fn(BrickId) -> Option<f32>,
    ) -> bool {
        self.start(volume, probes, 0.0);
        self.refine(slots, is_empty, error)
    }

    /// Starts again from the root, or from nothing if no probe touches the volume. Bricks within `margin_voxels` of a
    /// probe count as touched.
    pub fn start<'a>(&mut self, volume: &VolumeFacts, probes: impl IntoIterator<Item = &'a Probe>, margin_voxels: f64) {
        self.octree = volume.octree;
        self.voxel_to_world = volume.voxel_to_world;
        self.longest_edge = volume.longest_edge();
        self.has_tolerance = volume.tolerance > 0.0;
        let to_voxels = volume.voxel_to_world.inverse();
        let test =
            |probe: &Probe| (BrickTest::new(&probe.geometry, to_voxels).with_margin(margin_voxels), probe.viewer);
        self.probes.clear();
        self.probes.extend(probes.into_iter().filter(|probe| probe.volume == volume.id).map(test));
        self.nodes.clear();
        self.refined.clear();
        self.frontier = 0;
        self.nodes.extend(self.node(self.octree.root(), u64::MAX));
    }

    /// Refines a list that has just been started, as [`build`](Self::build) does.
    pub fn refine(
        &mut self,
        slots: usize,
        mut is_empty: impl FnMut(BrickId) -> bool,
        error: impl Fn(BrickId) -> Option<f32>,
    ) -> bool {
        // The root is pinned, and takes none of the slots.
        let mut taken = 0;
        let root = self.octree.root();
        let mut admit = |parent: BrickId, children: &[WishNode]| {
            taken = taken + children.iter().filter(|child| !child.is_empty).count() - usize::from(parent != root);
            taken <= slots
        };
        if self.has_tolerance {
            return self.refine_worst_first(is_empty, error, admit);
        }
        while self.has_finer_level() {
            if !self.refine_level(&mut is_empty, &error, &mut admit) {
                return false;
            }
        }
        true
    }

    /// Refines by error, the worst brick first. A brick whose error is not known yet counts with its parent's.
    fn refine_worst_first(
        &mut self,
        mut is_empty: impl FnMut(BrickId) -> bool,
        error: impl Fn(BrickId) -> Option<f32>,
        mut admit: impl FnMut(BrickId, &[WishNode]) -> bool,
    ) -> bool {
        self.worst.clear();
        let mut above = f32::MAX;
        loop {
            for (index, node) in self.nodes.iter().enumerate().skip(self.frontier).filter(|(_, node)| node.is_open()) {
                let error = error(node.brick).map_or(above, |error| error.min(above));
                let edge = (self.longest_edge * f64::from(1u32 << node.brick.level)) as f32;
                if error > 1.0 {
                    let priority = error * (edge / node.distance.max(edge));
                    self.worst.push((priority.to_bits(), Reverse(index), error.to_bits()));
                }
            }
            self.frontier = self.nodes.len();
            let Some((_, Reverse(index), error)) = self.worst.pop() else { return true };
            above = f32::from_bits(error);
            if !self.split(index, &mut is_empty, &mut admit) {
                return false;
            }
        }
    }

    /// Whether [`refine_level`](Self::refine_level) has anything left to look at.
    pub fn has_finer_level(&self) -> bool {
        self.frontier < self.nodes.len()
    }

    /// Replaces the bricks of the finest level so far with their children, nearest first, for as long as `admit`
    /// agrees to each parent and its children. Returns whether it agreed to all; if not, the list is finished.
    /// `is_empty` is asked once about each new node, in their order. Bricks that are good enough stay.
    pub fn refine_level(
        &mut self,
        mut is_empty: impl FnMut(BrickId) -> bool,
        error: impl Fn(BrickId) -> Option<f32>,
        mut admit: impl FnMut(BrickId, &[WishNode]) -> bool,
    ) -> bool {
        let level = self.frontier..self.nodes.len();
        self.frontier = level.end;
        self.queue.clear();
        let is_good = |brick| self.has_tolerance && error(brick).is_some_and(|error| error <= 1.0);
        let open = level.filter(|&index| self.nodes[index].is_open() && !is_good(self.nodes[index].brick));
        self.queue.extend(open.map(|index| (self.nodes[index].distance.to_bits(), index)));
        self.queue.sort_unstable();
        (0..self.queue.len()).all(|position| self.split(self.queue[position].1, &mut is_empty, &mut admit))
    }

    /// Replaces a leaf with its children if `admit` agrees, and otherwise finishes the list.
    fn split(
        &mut self,
        index: usize,
        is_empty: &mut impl FnMut(BrickId) -> bool,
        admit: &mut impl FnMut(BrickId, &[WishNode]) -> bool,
    ) -> bool {
        let first = self.nodes.len();
        let WishNode { brick, wanted_finer_by, .. } = self.nodes[index];
        self.octree.children(brick).for_each(|child| {
            if let Some(node) = self.node(child, wanted_finer_by) {
                self.nodes.push(WishNode { is_empty: is_empty(child), ..node });
            }
        });
        if !admit(brick, &self.nodes[first..]) {
            self.nodes.truncate(first);
            self.frontier = first;
            return false;
        }
        self.nodes[index].children = first..self.nodes.len();
        self.nodes[index].is_leaf = false;
        self.refined.push(index);
        true
    }

    /// The whole tree: the root first, and then the children of each brick in the order that they were refined.
    pub fn nodes(&self) -> &[WishNode] {
        &self.nodes
    }

    /// The list itself, in the same order.
    pub fn leaves(&self) -> impl Iterator<Item = &WishNode> + Clone {
        self.nodes.iter().filter(|node| node.is_leaf)
    }

    /// Whether a probe touches `brick`.
    pub fn touches(&self, brick: BrickId) -> bool {
        self.probes.iter().any(|(test, _)| test.touches(self.octree.bounds(brick)))
    }

    /// How many bricks of its own level lie between `brick` and the tree, plus one; 0 for a brick in the tree or below
    /// a leaf. A diagonal step counts as one. `None` for a list of nothing.
    pub fn distance_to(&self, brick: BrickId) -> Option<u32> {
        self.nodes.first().map(|_| self.search(0, brick, u32::MAX))
    }

    /// Makes a refined node a leaf again.
    pub(super) fn collapse(&mut self, index: usize, dropped: &mut impl FnMut(&WishNode)) {
        self.drop_leaves(index, dropped);
        self.nodes[index].is_leaf = true;
    }

    fn drop_leaves(&mut self, index: usize, dropped: &mut impl FnMut(&WishNode)) {
        if std::mem::take(&mut self.nodes[index].is_leaf) {
            return dropped(&self.nodes[index]);
        }
        self.nodes[index].children.clone().for_each(|child| self.drop_leaves(child, dropped));
    }

    /// Finds a brick's distance to the tree by branch and bound, with the nearest child first.
    fn search(&self, index: usize, brick: BrickId, best: u32) -> u32 {
        let gap = |node: &WishNode| {
            let other = node.brick.position;
            let shift = node.brick.level.saturating_sub(brick.level);
            brick.position.chebyshev_distance(brick.position.clamp(other << shift, ((other + 1) << shift) - 1))
        };
        let node = &self.nodes[index];
        let Some(nearest) = node
            .children
            .clone()
            .filter(|_| node.brick.level > brick.level)
            .min_by_key(|&child| gap(&self.nodes[child]))
        else {
            return gap(node).min(best);
        };
        let children = std::iter::once(nearest).chain(node.children.clone().filter(|&child| child != nearest));
        children.fold(
            best,
            |best, child| if gap(&self.nodes[child]) < best { self.search(child, brick, best) } else { best },
        )
    }

    /// Makes a brick's node. `None` unless one of the probes in `among` touches the brick.
    fn node(&self, brick: BrickId, among: u64) -> Option<WishNode> {
        let bounds = self.octree.bounds(brick);
        let [min, max] = [bounds.min, bounds.max].map(|corner| corner.as_dvec3());
        let mut distance = None;
        let mut wanted_finer_by = 0;
        for (index, (test, viewer)) in self.probes.iter().enumerate() {
            let bit = 1 << index.min(63);
            if among & bit != 0 && test.touches(bounds) {
                let to_centre = self.voxel_to_world.transform_point3((min + max) / 2.0).distance(viewer.eye);
                distance = Some(to_centre.min(distance.unwrap_or(f64::INFINITY)));
                wanted_finer_by |= if self.is_too_coarse(brick, max - min, to_centre, viewer) { bit } else { 0 };
            }
        }
        let distance = distance? as f32;
        Some(WishNode { brick, distance, children: 0..0, is_leaf: true, is_empty: false, wanted_finer_by })
    }

    fn is_too_coarse(&self, brick: BrickId, size: DVec3, to_centre: f64, viewer: &Viewer) -> bool {
        let nearest = (to_centre - self.longest_edge * size.length() / 2.0).max(0.0);
        brick.level > viewer.finest_level
            && self.longest_edge * f64::from(1u32 << brick.level) > viewer.voxel_width + viewer.voxel_growth * nearest
    }
}
