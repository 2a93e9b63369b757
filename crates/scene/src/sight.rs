use glam::{DAffine3, DVec3, DVec4, UVec2};
use volpage_octree::{BrickId, Octree, Region};

use crate::{Roi, Sampling, View, ViewError};

/// The bricks that the rays of a view can sample, and their ancestors, by geometry alone. It holds for every frame of a
/// clip, which feedback from rays does not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sight {
    octree: Octree,
    sampling: Sampling,
    /// In voxel space.
    eye: DVec3,
    /// Around the rays, facing in, and measured from the eye.
    planes: [DVec4; 5],
    /// At least so many steps lie along a voxel's edges, whichever way they are crossed.
    steps_per_voxel: DVec3,
    /// How far into its interval a sample can be.
    latest_phase: f64,
    whole_level: u32,
    part: Option<Region>,
    /// The voxels around each region of interest that is in view, and its level.
    regions: [Option<(Region, u32)>; Roi::MAX_COUNT],
}

impl Sight {
    /// Of a volume whose voxel `i` has its centre at `index_to_world * i`.
    pub fn new(view: &View, octree: &Octree, index_to_world: DAffine3) -> Result<Self, ViewError> {
        Self::of_pixels(view, [UVec2::ZERO, view.size], octree, index_to_world)
    }

    /// As [`new`](Self::new), for the pixels from the first up to but excluding the second.
    pub fn of_pixels(
        view: &View,
        pixels: [UVec2; 2],
        octree: &Octree,
        index_to_world: DAffine3,
    ) -> Result<Self, ViewError> {
        let sampling = Sampling::new(view, octree, index_to_world)?;
        let camera = &view.camera;
        let axes = index_to_world.matrix3;
        let (width, growth) = camera.pixel_width(view.size.y);
        let (scale, shift) = camera.pixel_map(view.size);
        let [a, b] = pixels.map(|pixel| (pixel.as_dvec2() - view.size.as_dvec2() / 2.0) * scale + shift);
        let first = a.min(b);
        let end = a.max(b);
        let side = |axis: DVec3, pixel: f64| {
            (axes.transpose() * (axis - pixel * growth * camera.forward())).extend(-pixel * width)
        };
        let right = camera.right();
        let down = -camera.up();
        let ahead = side(camera.forward(), 0.0);
        let edges = DVec3::new(axes.x_axis.length(), axes.y_axis.length(), axes.z_axis.length());
        // Sheared axes can make a way shorter than its parts suggest, but by no more than this.
        let squareness = axes.determinant().abs() / edges.element_product();
        let shortening = if squareness > 1.0 - 1e-9 { 1.0 } else { squareness / 1.5 };
        Ok(Self {
            octree: *octree,
            sampling,
            eye: sampling.world_to_voxel.transform_point3(camera.eye()),
            planes: [side(right, first.x), -side(right, end.x), side(down, first.y), -side(down, end.y), ahead],
            steps_per_voxel: edges * shortening / sampling.step_length,
            latest_phase: if view.jitter.is_some() { 1.0 } else { 0.5 },
            whole_level: u32::MAX,
            part: view.part,
            regions: [None; Roi::MAX_COUNT],
        })
    }

    /// Adds all of `level`, as shadows need, or all of the finest level that rays take if that is coarser.
    #[must_use]
    pub fn with_whole_level(self, level: u32) -> Self {
        Self { whole_level: self.finest_level().map_or(u32::MAX, |finest| finest.max(level)), ..self }
    }

    /// Adds the whole level that `other` takes, so that a tile's shadows are those of its view.
    #[doc(hidden)]
    #[must_use]
    pub fn with_whole_level_of(self, other: &Self) -> Self {
        Self { whole_level: other.whole_level, ..self }
    }

    /// Adds what rays take in a look's regions of interest, which are in the volume's own world space.
    /// `index_to_world` is the volume's own, wherever an instance puts it.
    #[must_use]
    pub fn with_rois(self, rois: &[Roi], index_to_world: DAffine3) -> Self {
        let voxel_to_world = index_to_world * DAffine3::from_translation(DVec3::splat(-0.5));
        let around = |region: &Roi| {
            let corners = Roi::placed(voxel_to_world.inverse() * region.to_world, 0).geometry().corners();
            // A ray enters on a whole step, and looks for a surface up to a stride back.
            let margin = (1.0 + f64::from(region.level).exp2()) / self.steps_per_voxel;
            let low = corners.into_iter().fold(DVec3::INFINITY, DVec3::min) - margin;
            let high = corners.into_iter().fold(DVec3::NEG_INFINITY, DVec3::max) + margin;
            let voxels = Region::new(low.as_uvec3(), high.ceil().as_uvec3().min(self.octree.dims()));
            (!voxels.is_empty() && self.is_in_view(voxels)).then_some((voxels, region.level))
        };
        let mut seen = rois.iter().filter_map(around);
        Self { regions: std::array::from_fn(|_| seen.next()), ..self }
    }

    /// The finest level that any ray takes. `None` if the volume is out of sight.
    pub fn finest_level(&self) -> Option<u32> {
        let root = self.octree.root();
        let finest = || self.regions().fold(self.level_nearest(root), |finest, (_, level)| finest.min(level));
        self.is_in_view(self.octree.bounds(root)).then(finest)
    }

    /// Whether it takes this brick.
    #[inline]
    pub fn takes(&self, brick: BrickId) -> bool {
        let bounds = self.octree.bounds(brick);
        let is_in = |(voxels, level): (Region, u32)| {
            let shared = voxels.intersection(bounds);
            level <= brick.level && !shared.is_empty() && self.is_in_view(shared)
        };
        let is_wanted =
            || (self.level_nearest(brick) <= brick.level && self.is_in_view(bounds)) || self.regions().any(is_in);
        brick.level >= self.whole_level
            || (self.part.is_none_or(|part| !part.intersection(bounds).is_empty()) && is_wanted())
    }

    fn regions(&self) -> impl Iterator<Item = (Region, u32)> {
        self.regions.iter().map_while(|region| *region)
    }

    fn level_nearest(&self, brick: BrickId) -> u32 {
        let steps = ((self.octree.nearest_point(brick, self.eye) - self.eye) * self.steps_per_voxel).length();
        // A sample takes the level of the start of its interval, which is nearer.
        self.sampling.level_at(steps - f64::from(1 << self.sampling.level_at(steps)) * self.latest_phase)
    }

    fn is_in_view(&self, bounds: Region) -> bool {
        let [low, high] = [bounds.min, bounds.max].map(|corner| corner.as_dvec3() - self.eye);
        self.planes
            .iter()
            .all(|plane| (plane.truncate() * low).max(plane.truncate() * high).element_sum() + plane.w >= 0.0)
    }
}
