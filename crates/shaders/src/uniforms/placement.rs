//! The uniforms that place a probe, or outlines, in a view.

use bytemuck::Zeroable;
use glam::{DAffine3, DMat4, DVec3, DVec4, dvec4};
use volpage_octree::{Geometry, Shape};
use volpage_scene::View;

use super::viewport::depth_ends;

uniform_struct! {
    /// `Placement` in `placement.wesl`.
    struct Placement {
        to_clip: [[f32; 4]; 4],
        to_voxels: [[f32; 4]; 4],
        planes: [[f32; 4]; 6],
        opaque: f32,
        stack_back: f32,
        stack_spacing: f32,
        padding: f32,
    }
}

impl Placement {
    /// `to_world` places vertices. `world_to_anchored` gives the voxel space that the draw's rays are in.
    pub(crate) fn new(view: &View, to_world: DAffine3, world_to_anchored: DAffine3) -> Self {
        let camera = &view.camera;
        let [zero, one] = depth_ends(view);
        let (width, growth) = camera.pixel_width(view.size.y);
        let (scale, shift) = camera.pixel_map(view.size);
        let half = (width + growth) * view.size.as_dvec2() * scale / 2.0;
        let row = |axis: DVec3| axis.extend(-axis.dot(camera.eye()));
        let z = row(camera.forward());
        let pixel_width = width * DVec4::W + growth * z;
        let x = (row(camera.right()) - shift.x * pixel_width) / half.x;
        let y = (row(camera.up()) + shift.y * pixel_width) / half.y;
        let [clip_z, w] = if growth > 0.0 {
            [(DVec4::W - z / zero) / (one.recip() - zero.recip()), z]
        } else {
            [(z - zero * DVec4::W) / (one - zero), DVec4::W]
        };
        Self {
            to_clip: (DMat4::from_cols(x, y, clip_z, w).transpose() * DMat4::from(to_world))
                .as_mat4()
                .to_cols_array_2d(),
            to_voxels: DMat4::from(world_to_anchored * to_world).as_mat4().to_cols_array_2d(),
            ..Self::zeroed()
        }
    }

    /// Bounds the draw by a slice or a solid. `None` for a geometry that is flat or nowhere.
    pub(crate) fn bounded_by(self, geometry: &Geometry, world_to_anchored: DAffine3) -> Option<Self> {
        let sides = [DVec3::X, DVec3::NEG_X, DVec3::Y, DVec3::NEG_Y];
        let ([a, b, c, d], [e, f]) = match geometry.shape {
            Shape::Frustum => (sides.map(|side| side.with_z(-1.0).extend(0.0)), [dvec4(0.0, 0.0, 1.0, 1.0); 2]),
            Shape::Lens => (sides.map(|side| side.extend(0.5)), [DVec3::Z.extend(0.5), DVec3::NEG_Z.extend(0.5)]),
            _ => (sides.map(|side| side.extend(0.5)), [DVec4::W, DVec4::Z]),
        };
        let pull_back = DMat4::from((world_to_anchored * geometry.to_world).inverse()).transpose();
        let planes = [a, b, c, d, e, f].map(|plane| pull_back * plane);
        let planes = planes
            .map(|plane| (plane / Some(plane.truncate().length()).filter(|&size| size > 0.0).unwrap_or(1.0)).as_vec4());
        planes
            .iter()
            .all(|plane| plane.is_finite())
            .then(|| Self { planes: planes.map(|plane| plane.to_array()), ..self })
    }

    /// Spreads `slices` over the depth of the part of `geometry` that is in front of the eye.
    pub(crate) fn stacked(self, slices: u32, geometry: &Geometry, view: &View, step_length: f64) -> Self {
        let depths = geometry.corners().map(|corner| (corner - view.camera.eye()).dot(view.camera.forward()).max(0.0));
        let front = depths.into_iter().fold(f64::INFINITY, f64::min);
        let back = depths.into_iter().fold(0.0, f64::max);
        let spacing = (back - front) / f64::from(slices.max(1));
        Self { stack_back: (back / step_length) as f32, stack_spacing: (spacing / step_length) as f32, ..self }
    }
}
