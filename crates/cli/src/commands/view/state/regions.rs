//! The tools that are regions of interest.

use volpage::{Detail, Roi};
use volpage_points::PointTree;

use super::placement::ToolPlacement;
use super::scene::{Tool, ToolKind, ViewerScene};

/// A new region's edge, as a share of that of the volume or the region that it starts in.
const SHARE: f64 = 0.5;
/// The detail that replaces the default when the first region is added, since a region would not show beside the
/// default.
const PREVIEW: Detail = Detail::PixelsPerVoxel(8.0);

impl ViewerScene {
    /// The regions that are on, in world space.
    pub fn regions(&self) -> impl Iterator<Item = Roi> {
        self.tools_on(ToolKind::Region)
            .map(|tool| Roi::placed(self.space.to_world * tool.placement.transform(), tool.level))
    }

    pub fn can_add_region(&self) -> bool {
        let most = if self.points.is_some() { PointTree::MAX_ROIS } else { Roi::MAX_COUNT };
        self.count(ToolKind::Region) < most
    }

    /// Returns the new tool's id. If `selected` is a region, it starts inside that one and twice as fine.
    pub fn add_region(&mut self, selected: Option<u32>) -> u32 {
        if self.count(ToolKind::Region) == 0 && self.detail == Detail::default() {
            self.detail = PREVIEW;
        }
        let outer = self.tools.iter().find(|tool| Some(tool.id) == selected && tool.kind == ToolKind::Region);
        let around = outer.map_or(self.space.whole(), |outer| outer.placement);
        let level = match self.points {
            // The same depth in half the box is twice as fine.
            Some(points) => outer.map_or(points.region_depth, |outer| outer.level),
            None => outer.map_or(0, |outer| outer.level.saturating_sub(1)),
        };
        let mut placement = ToolPlacement { size: around.size * SHARE, ..around };
        if self.points.is_none() {
            // The region starts in the corner nearest the eye, since an opaque volume would hide it in the middle.
            let sight = self.space.to_world.inverse().transform_vector3(self.controller.camera().forward());
            let away = (around.rotation.inverse() * sight).signum();
            placement.centre -= around.rotation * (away * (around.size - placement.size) / 2.0);
        }
        self.place_region(self.space.confine(placement), level)
    }

    pub(super) fn place_region(&mut self, placement: ToolPlacement, level: u32) -> u32 {
        let id = self.place(ToolKind::Region, placement);
        self.tool_mut(id).into_iter().for_each(|tool| tool.level = level);
        id
    }

    /// Restores the default detail once the last region is gone.
    pub(super) fn note_region_removed(&mut self) {
        if self.count(ToolKind::Region) == 0 && self.detail == PREVIEW {
            self.detail = Detail::default();
        }
    }
}

/// The smallest of the regions that a ray hits. That is the one to pick, since a nested region lies behind the faces
/// of those around it.
pub(super) fn innermost<'a>(hits: impl Iterator<Item = (&'a Tool, f64)>) -> Option<(&'a Tool, f64)> {
    let volume_of = |(tool, _): &(&Tool, f64)| tool.placement.size.element_product();
    hits.filter(|(tool, _)| tool.kind == ToolKind::Region).min_by(|a, b| volume_of(a).total_cmp(&volume_of(b)))
}
