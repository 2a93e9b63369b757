//! The global octree (the paper's section 3).

use glam::DVec3;
use rayon::prelude::*;

use crate::grid::{self, CellGrid, Corners, mean_spacing};
use crate::nodes::NodeLevels;
use crate::options::LeafLimits;
use crate::regions::RoiList;
use crate::sort::{TASK_ITEMS, sort};
use crate::{Point, PointsError, TreeOptions};

/// Scattered points, their global octree, and any regions of interest.
#[doc(alias("point cloud", "particles", "LOD"))]
pub struct PointTree {
    /// The points in the order of their Morton keys, so that each node's points are together.
    pub(crate) points: Vec<Point>,
    pub(crate) nodes: NodeLevels,
    pub(crate) limits: LeafLimits,
    pub(crate) regions: RoiList,
    pub(crate) skipped: u64,
    pub(crate) columns: Option<[String; 4]>,
    pub(crate) stats: PointStats,
}

impl std::fmt::Debug for PointTree {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("PointTree")
            .field("points", &self.points.len())
            .field("bounds", &self.bounds())
            .finish_non_exhaustive()
    }
}

impl PointTree {
    /// The most points.
    pub const MAX_POINTS: usize = 4_000_000_000;
    /// The greatest depth of the global octree, and of a region's. The root is 0.
    pub const MAX_DEPTH: u32 = grid::MAX_DEPTH;
    /// The most regions at once.
    pub const MAX_ROIS: usize = 256;

    /// Builds the tree in linear time, on every core. It is the same on any number of them.
    pub fn build(mut points: Vec<Point>, options: &TreeOptions) -> Result<Self, PointsError> {
        let limits = options.limits(LeafLimits::DEFAULT)?;
        let stats = PointStats::of(&points)?;
        let grid = CellGrid::around(stats.bounds, mean_spacing(stats.bounds, points.len()));
        let grid = grid.expect("valid points have a box");
        points.shrink_to_fit();
        sort(&mut points, 3 * Self::MAX_DEPTH, &|point| grid.key(point.position()));
        let nodes = Self::grow(grid, &points, limits);
        Ok(Self::assemble(points, nodes, limits, stats))
    }

    pub(crate) fn grow(grid: CellGrid, sorted: &[Point], limits: LeafLimits) -> NodeLevels {
        let splits = |_, _, points: &[Point]| !limits.are_met_by(points.iter().map(Point::value));
        NodeLevels::grow(grid, sorted, Point::position, Self::MAX_DEPTH, splits)
    }

    pub(crate) fn assemble(points: Vec<Point>, nodes: NodeLevels, limits: LeafLimits, stats: PointStats) -> Self {
        Self { points, nodes, limits, regions: RoiList::default(), skipped: 0, columns: None, stats }
    }

    /// The points, in the tree's own order. There is at least one.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The rows of the file that were left out for an empty or non-finite field.
    pub fn skipped(&self) -> u64 {
        self.skipped
    }

    /// The columns that gave x, y, z and the value, if the tree was read from a table or a PLY file.
    pub fn columns(&self) -> Option<&[String; 4]> {
        self.columns.as_ref()
    }

    /// The least and the greatest coordinates. What is drawn reaches [a little further](Self::volume_info).
    pub fn bounds(&self) -> [DVec3; 2] {
        self.stats.bounds
    }

    /// The least and the greatest value.
    pub fn value_range(&self) -> [f64; 2] {
        self.stats.range.map(f64::from)
    }

    /// The mean value.
    pub fn mean(&self) -> f64 {
        self.stats.sum / self.points.len() as f64
    }

    /// The depth of the global octree's deepest leaf.
    pub fn depth(&self) -> u32 {
        self.nodes.depth()
    }

    /// The nodes of the global octree.
    pub fn node_count(&self) -> usize {
        self.nodes.count()
    }

    /// The memory that the tree holds now: the points, the nodes, the regions, and the colours of the latest transfer
    /// function.
    pub fn memory_bytes(&self) -> u64 {
        let regions: u64 = self.rois().map(|region| region.memory_bytes).sum();
        size_of_val(&self.points[..]) as u64 + self.nodes.memory_bytes() + regions
    }
}

/// What one pass over the points tells.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PointStats {
    pub(crate) bounds: Corners,
    range: [f32; 2],
    pub(crate) sum: f64,
}

impl PointStats {
    pub(crate) fn of(points: &[Point]) -> Result<Self, PointsError> {
        if !(1..=PointTree::MAX_POINTS).contains(&points.len()) {
            return Err(PointsError::Count(points.len()));
        }
        let part = |(task, points): (usize, &[Point])| match points.iter().position(|point| !point.is_valid()) {
            Some(index) => Err(PointsError::Point(task * TASK_ITEMS + index)),
            None => Ok(points[1..].iter().map(Self::of_one).fold(Self::of_one(&points[0]), Self::joined)),
        };
        // The parts are joined in order, so that the sum's rounding does not depend on the cores.
        let parts: Vec<_> = points.par_chunks(TASK_ITEMS).enumerate().map(part).collect();
        let start = Self { sum: 0.0, ..Self::of_one(&points[0]) };
        parts.into_iter().try_fold(start, |all, part| Ok(all.joined(part?)))
    }

    #[inline]
    fn of_one(point: &Point) -> Self {
        Self { bounds: [point.position(); 2], range: [point.value(); 2], sum: point.value().into() }
    }

    #[inline]
    fn joined(self, other: Self) -> Self {
        Self {
            bounds: [self.bounds[0].min(other.bounds[0]), self.bounds[1].max(other.bounds[1])],
            range: [self.range[0].min(other.range[0]), self.range[1].max(other.range[1])],
            sum: self.sum + other.sum,
        }
    }
}
