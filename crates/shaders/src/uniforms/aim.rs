//! Sets up an instance's rays. That is done in doubles, relative to a voxel near what the camera sees.

use glam::{DAffine3, DMat3, DMat4, DVec3, UVec2};
use volpage_octree::{Geometry, Octree, Shape};
use volpage_scene::{ClipPlane, Footprint, Roi, Sampling, View, ViewError};

use super::Params;
use super::params::padded;

/// A grid of voxels at one place in the scene.
#[derive(Clone, Copy)]
pub(crate) struct PlacedGrid {
    pub(crate) octree: Octree,
    pub(crate) index_to_world: DAffine3,
    /// From the volume's own world space to the scene's.
    pub(crate) placement: DAffine3,
}

impl PlacedGrid {
    pub(crate) fn index_to_scene(&self) -> DAffine3 {
        self.placement * self.index_to_world
    }

    /// From voxel space less `anchor` to the volume's own world space.
    fn anchored_to_world(&self, anchor: DVec3) -> DAffine3 {
        self.index_to_world * DAffine3::from_translation(anchor - 0.5)
    }

    fn corners(&self) -> [DVec3; 8] {
        let dims = self.octree.dims().as_dvec3();
        Geometry::new(Shape::Lens, self.index_to_scene() * Geometry::lens(dims / 2.0 - 0.5, dims).to_world).corners()
    }
}

/// What the CPU needs to know of an instance's rays, in the scene's space.
pub(crate) struct RaySetup {
    pub(crate) corners: [DVec3; 8],
    /// The first pixel to draw, and the one past the last.
    pub(crate) pixels: [UVec2; 2],
    /// How far in front of the eye the box starts and ends, and `Params::origin` is.
    pub(crate) depth_bounds: [f64; 2],
    pub(crate) origin_depth: f64,
    pub(crate) step_length: f64,
    /// From the scene's space to the voxel space that the rays are in.
    pub(crate) to_anchored: DAffine3,
}

impl RaySetup {
    /// Draws only those of the pixels that are also among these.
    pub(crate) fn restrict_to(&mut self, [first, end]: [UVec2; 2]) {
        self.pixels = [first.max(self.pixels[0]), end.min(self.pixels[1])];
    }
}

/// A distance in steps, within the range of a float.
pub(super) fn in_steps(distance: f64, step_length: f64) -> f32 {
    (distance / step_length).clamp(-1e30, 1e30) as f32
}

fn shortest_edge(axes: DMat3) -> f64 {
    axes.x_axis.length().min(axes.y_axis.length()).min(axes.z_axis.length())
}

impl Params {
    /// Sets up the rays of a view.
    pub(crate) fn aim(&mut self, view: &View, grid: &PlacedGrid, sampling: &Sampling) -> Result<RaySetup, ViewError> {
        let camera = &view.camera;
        let corners = grid.corners();
        let to_voxels = sampling.world_to_voxel;
        let step = sampling.step_length;
        let (width, growth) = camera.pixel_width(view.size.y);
        let depths = corners.map(|corner| (corner - camera.eye()).dot(camera.forward()));
        let depth_bounds =
            [depths.into_iter().fold(f64::INFINITY, f64::min), depths.into_iter().fold(f64::NEG_INFINITY, f64::max)];
        let origin_depth = origin_depth(view, grid, sampling, depth_bounds[1]);
        let origin = to_voxels.transform_point3(camera.eye() + camera.forward() * origin_depth);
        let anchor = self.anchor_near(origin);

        let vector = |world: DVec3| (to_voxels.matrix3 * world).as_vec3().to_array();
        self.origin = (origin - anchor).as_vec3().to_array();
        self.origin_dx = vector(camera.right() * (width + growth * origin_depth));
        self.origin_dy = vector(-camera.up() * (width + growth * origin_depth));
        self.direction = vector(camera.forward() * step);
        self.direction_dx = vector(camera.right() * (growth * step));
        self.direction_dy = vector(-camera.up() * (growth * step));
        self.eye_steps = (origin_depth / step) as f32;
        self.per_shell = (sampling.shell_steps.recip() as f32).clamp(1e-25, 1e9);
        self.step_voxels = view.step_voxels as f32;
        self.finest_level = sampling.finest_level;
        self.coarsest_level = sampling.coarsest_level;
        let edges = [1, 2, 4].map(|corner| corners[corner].distance(corners[0]));
        self.longest_ray = in_steps(edges.iter().sum(), step).min(1e9);
        self.span = view.near_and_far().map(|distance| in_steps(distance - origin_depth, step));
        let gradient_to_world = to_voxels.matrix3.transpose() * step;
        self.gradient_to_world = [0, 1, 2].map(|column| padded(gradient_to_world.col(column)));
        if let Some(part) = view.part_bounds(grid.octree.dims()) {
            self.part = part.map(|corner| padded(corner - anchor));
        }

        let pixels = Footprint::new(view, corners).bounds();
        let to_anchored = DAffine3::from_translation(-anchor) * to_voxels;
        let mut rays = RaySetup { corners, pixels, depth_bounds, origin_depth, step_length: step, to_anchored };
        if let Some(part) = view.part {
            rays.restrict_to(Footprint::of_voxels(view, part, grid.index_to_scene()).bounds());
        }
        if self.is_in_range() { Ok(rays) } else { Err(ViewError::Scale) }
    }

    /// Whether the rays are near enough to the volume for floats to hold them.
    fn is_in_range(&self) -> bool {
        let vectors = [self.origin, self.origin_dx, self.origin_dy, self.direction_dx, self.direction_dy];
        vectors.as_flattened().iter().chain([&self.eye_steps]).all(|number| number.abs() < 1e30)
    }

    fn anchor(&self) -> DVec3 {
        self.anchor.map(f64::from).into()
    }

    /// Measures positions from the corner of a voxel that is nearest to `point`, and returns that corner.
    pub(crate) fn anchor_near(&mut self, point: DVec3) -> DVec3 {
        self.anchor = point.round().as_ivec3().clamp(glam::IVec3::ZERO, self.dims.into()).to_array();
        self.anchor()
    }

    /// Sets the clip planes, once the anchor is set.
    pub(crate) fn set_clip_planes(&mut self, planes: &[ClipPlane], grid: &PlacedGrid) {
        let pull_back = DMat4::from(grid.anchored_to_world(self.anchor())).transpose();
        for (slot, plane) in self.clip_planes.iter_mut().zip(planes) {
            let plane = pull_back * plane.equation();
            *slot = (plane / plane.truncate().length()).as_vec4().to_array();
        }
    }

    /// Sets the regions of interest, once the anchor is set. Rays take no level finer than `finest_level` in them.
    pub(crate) fn set_regions(&mut self, regions: &[Roi], finest_level: u32, grid: &PlacedGrid) {
        let to_world = grid.anchored_to_world(self.anchor());
        for (slot, region) in self.regions.iter_mut().zip(regions) {
            let to_box = DMat4::from(region.to_world.inverse() * to_world);
            slot.to_box = [0, 1, 2].map(|row| to_box.row(row).as_vec4().to_array());
            slot.level = region.level.max(finest_level);
        }
        self.regions.sort_by_key(|region| region.level);
    }

    /// Sets where the light is, once the rays are set up. `axes` take a voxel's edges into the scene.
    pub(crate) fn aim_light(&mut self, towards_light: DVec3, axes: DMat3) {
        let step_length = shortest_edge(axes) * f64::from(self.step_voxels);
        self.light_cosine = (axes.transpose() * towards_light.normalize() / step_length).as_vec3().to_array();
    }

    /// Sets up the rays of a light grid of `level`, as `light_grid.wesl` takes them.
    pub(crate) fn aim_at_light(&mut self, towards_light: DVec3, axes: DMat3, level: u32, has_regions: bool) {
        self.direction = (axes.inverse() * towards_light.normalize() * shortest_edge(axes)).as_vec3().to_array();
        self.step_voxels = 1.0;
        self.per_shell = 1.0;
        self.span[0] = has_regions.into();
        self.finest_level = level;
        self.coarsest_level = level;
        self.extinction /= 8.0;
    }
}

/// How far in front of the eye to measure rays from: about where the picture first meets the volume.
fn origin_depth(view: &View, grid: &PlacedGrid, sampling: &Sampling, furthest: f64) -> f64 {
    let camera = &view.camera;
    let dims = grid.octree.dims().as_dvec3();
    let eye = sampling.world_to_voxel.transform_point3(camera.eye());
    if camera.pixel_width(view.size.y).1 > 0.0 {
        // What lies much further off is drawn from coarser levels, which need less precision.
        let nearest = grid.index_to_scene().transform_point3(eye.max(DVec3::ZERO).min(dims) - 0.5);
        return nearest.distance(camera.eye());
    }
    let forward = sampling.world_to_voxel.transform_vector3(camera.forward());
    let entries = (-eye / forward).min((dims - eye) / forward).to_array();
    entries.into_iter().filter(|&entry| entry <= furthest).fold(0.0, f64::max)
}
