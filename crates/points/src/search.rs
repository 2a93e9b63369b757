//! The global tree as a search tree (the paper's section 5.2).

use std::ops::{ControlFlow, Range};

use glam::UVec3;

use crate::PointTree;
use crate::grid::{Corners, MAX_DEPTH, corner};
use crate::nodes::{PointNode, parts};

/// A cell that holds points. Below a leaf it is found from their order, so a large leaf is searched as fast as any.
#[derive(Clone, Debug)]
pub(crate) struct SearchCell {
    pub(crate) depth: u32,
    /// The cell's first descendant of the greatest depth.
    first: UVec3,
    pub(crate) points: Range<usize>,
    node: Option<PointNode>,
}

impl SearchCell {
    #[inline]
    fn last(&self) -> UVec3 {
        self.first + ((1 << (MAX_DEPTH - self.depth)) - 1)
    }
}

impl PointTree {
    /// Gives `found`, in order, cells that hold all points within `bounds`: the first on each way down that `is_final`,
    /// or is of the greatest depth. Both are also told if all the cell's points are sure to be within `bounds`.
    pub(crate) fn search(
        &self,
        bounds: Corners,
        is_final: impl Fn(&SearchCell, bool) -> bool,
        mut found: impl FnMut(&SearchCell, bool) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let grid = &self.nodes.grid;
        let levels = &self.nodes.levels;
        if bounds[0].cmpgt(self.bounds()[1]).any() || bounds[1].cmplt(self.bounds()[0]).any() {
            return ControlFlow::Continue(());
        }
        // Rounding keeps order, so comparing cells never disagrees with comparing positions.
        let [low, high] = bounds.map(|corner| grid.cell(corner));
        let open_below = bounds[0].cmple(self.bounds()[0]);
        let open_above = bounds[1].cmpge(self.bounds()[1]);
        let root = levels[0][0];
        let mut open = vec![SearchCell { depth: 0, first: UVec3::ZERO, points: root.items(), node: Some(root) }];
        while let Some(cell) = open.pop() {
            let is_inside = ((cell.first.cmpgt(low) | open_below) & (cell.last().cmplt(high) | open_above)).all();
            if cell.depth == MAX_DEPTH || is_final(&cell, is_inside) {
                found(&cell, is_inside)?;
                continue;
            }
            let depth = cell.depth + 1;
            let before = open.len();
            let mut push = |octant, points, node| {
                let child =
                    SearchCell { depth, first: cell.first + (corner(octant) << (MAX_DEPTH - depth)), points, node };
                if (child.first.cmple(high) & child.last().cmpge(low)).all() {
                    open.push(child);
                }
            };
            if let Some(node) = cell.node.filter(|node| node.octants != 0) {
                let octants = (0..8).filter(|octant| node.octants >> octant & 1 == 1);
                for (octant, &child) in octants.zip(&levels[depth as usize][node.children()]) {
                    push(octant, child.items(), Some(child));
                }
            } else {
                let start = cell.points.start;
                let points = &self.points[cell.points.clone()];
                for (octant, part) in parts(points, |point| grid.octant(point.position(), cell.depth)) {
                    push(octant, start + part.start..start + part.end, None);
                }
            }
            open[before..].reverse();
        }
        ControlFlow::Continue(())
    }

    /// The indices of the points within `bounds`, or on its faces.
    pub(crate) fn points_within(&self, bounds: Corners) -> Vec<u32> {
        let mut indices = Vec::new();
        let _ = self.each_within(bounds, |index| {
            indices.push(index as u32);
            ControlFlow::Continue(())
        });
        indices.shrink_to_fit();
        indices
    }

    pub(crate) fn has_point_within(&self, bounds: Corners) -> bool {
        self.each_within(bounds, |_| ControlFlow::Break(())).is_break()
    }

    fn each_within(&self, bounds: Corners, mut found: impl FnMut(usize) -> ControlFlow<()>) -> ControlFlow<()> {
        /// Testing so many points costs less than going further down.
        const MAX_TESTED_POINTS: usize = 64;
        let is_within = |index: usize| {
            let position = self.points[index].position();
            (position.cmpge(bounds[0]) & position.cmple(bounds[1])).all()
        };
        self.search(
            bounds,
            |cell, is_inside| is_inside || cell.points.len() <= MAX_TESTED_POINTS,
            |cell, is_inside| {
                cell.points.clone().filter(|&index| is_inside || is_within(index)).try_for_each(&mut found)
            },
        )
    }
}
