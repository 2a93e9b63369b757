//! Regions of interest, each with a local octree (the paper's sections 4.4 and 5.2).

use glam::DVec3;

use crate::grid::{CellGrid, Corners, mean_spacing};
use crate::nodes::NodeLevels;
use crate::sort::sort;
use crate::{PointTree, PointsError};

/// Names a region of one [`PointTree`]. It is never used again after the region is removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RoiId(u64);

/// A region of interest as it is now.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RoiInfo {
    /// The region's id.
    pub id: RoiId,
    /// The region's least and greatest corner.
    pub bounds: [DVec3; 2],
    /// How deep the region's local octree may go. The root is 0.
    pub depth: u32,
    /// The points in the region, or on its faces.
    pub points: usize,
    /// The nodes of the region's local octree.
    pub nodes: usize,
    /// The bytes that removing the region would free.
    pub memory_bytes: u64,
}

#[derive(Default)]
pub(crate) struct RoiList {
    /// The regions, the oldest first.
    list: Vec<RoiEntry>,
    added: u64,
}

struct RoiEntry {
    id: RoiId,
    bounds: Corners,
    depth: u32,
    /// The local octree. `None` if no part of the region is in the tree's box.
    local: Option<LocalTree>,
}

pub(crate) struct LocalTree {
    /// Indices into the tree's points, in the order of the local keys.
    pub(crate) indices: Vec<u32>,
    pub(crate) nodes: NodeLevels,
}

impl RoiList {
    /// The local octrees, by precedence: where several meet, the first is drawn.
    pub(crate) fn by_precedence(&self) -> Vec<&LocalTree> {
        let mut locals: Vec<_> = self.list.iter().rev().filter_map(|region| region.local.as_ref()).collect();
        let volume = |local: &LocalTree| local.nodes.grid.size().element_product();
        locals.sort_by(|a, b| volume(a).total_cmp(&volume(b)));
        locals
    }

    fn index_of(&self, id: RoiId) -> Result<usize, PointsError> {
        self.list.iter().position(|region| region.id == id).ok_or(PointsError::UnknownRoi)
    }
}

impl PointTree {
    /// Adds a region of interest: the box between two opposite `corners`, drawn from a local octree of its own.
    ///
    /// That octree's root is the part of the box that lies in the tree's. It splits down to `depth` or to single points,
    /// whatever the tree's options say. Where regions nest or overlap the smallest is drawn, and of equal ones the newest.
    pub fn add_roi(&mut self, corners: [DVec3; 2], depth: u32) -> Result<RoiId, PointsError> {
        let id = RoiId(self.regions.added);
        let bounds = checked(corners, depth)?;
        if self.regions.list.len() == Self::MAX_ROIS {
            return Err(PointsError::RoiCount);
        }
        let local = self.local_tree(bounds, depth);
        self.regions.list.push(RoiEntry { id, bounds, depth, local });
        self.regions.added += 1;
        Ok(id)
    }

    /// Moves, resizes, refines or coarsens a region. Coarsening alone builds nothing, and frees the deeper nodes.
    pub fn set_roi(&mut self, id: RoiId, corners: [DVec3; 2], depth: u32) -> Result<(), PointsError> {
        let index = self.regions.index_of(id)?;
        let bounds = checked(corners, depth)?;
        let region = &mut self.regions.list[index];
        if bounds == region.bounds && depth <= region.depth {
            region.depth = depth;
            region.local.iter_mut().for_each(|local| local.nodes.coarsen(depth));
        } else {
            // The old octree goes first, so that the two are never in memory together.
            *region = RoiEntry { id, bounds, depth, local: None };
            self.regions.list[index].local = self.local_tree(bounds, depth);
        }
        Ok(())
    }

    /// Removes a region and frees its memory. Regions inside it stay.
    pub fn remove_roi(&mut self, id: RoiId) -> Result<(), PointsError> {
        self.regions.list.remove(self.regions.index_of(id)?);
        Ok(())
    }

    /// The regions, the oldest first.
    pub fn rois(&self) -> impl ExactSizeIterator<Item = RoiInfo> {
        self.regions.list.iter().map(|&RoiEntry { id, bounds, depth, ref local }| {
            let (points, nodes, memory_bytes) = local.as_ref().map_or((0, 0, 0), |LocalTree { indices, nodes }| {
                (indices.len(), nodes.count(), size_of_val(&indices[..]) as u64 + nodes.memory_bytes())
            });
            RoiInfo { id, bounds, depth, points, nodes, memory_bytes }
        })
    }

    fn local_tree(&self, [min, max]: Corners, depth: u32) -> Option<LocalTree> {
        let [first, last] = self.bounds();
        let [low, high] = self.nodes.grid.bounds;
        // The thickness of a plane or a line is ours, so a region that holds its points takes all of that.
        let spacing = DVec3::splat(mean_spacing(self.bounds(), self.points.len()));
        let across = (last - first).cmplt(spacing) & min.cmple(first) & max.cmpge(last);
        let grid =
            CellGrid::new([DVec3::select(across, low, min.max(low)), DVec3::select(across, high, max.min(high))])?;

        let position = |&index: &u32| self.points[index as usize].position();
        let mut indices = self.points_within([min, max]);
        sort(&mut indices, 3 * depth, &|index| grid.key(position(index)));
        let nodes = NodeLevels::grow(grid, &indices, position, depth, |_, _, indices| indices.len() > 1);
        Some(LocalTree { indices, nodes })
    }
}

fn checked([a, b]: [DVec3; 2], depth: u32) -> Result<Corners, PointsError> {
    let is_valid = a.is_finite() && b.is_finite() && depth <= PointTree::MAX_DEPTH;
    if is_valid { Ok([a.min(b), a.max(b)]) } else { Err(PointsError::Roi) }
}
