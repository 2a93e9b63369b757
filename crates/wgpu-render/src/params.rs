//! The uniforms of one draw. Rays are set up here in doubles, relative to a voxel near what the camera sees.

use bytemuck::{Pod, Zeroable};
use glam::{DAffine3, DVec2, DVec3, UVec2};
use volpage_brick_cache::TableRoot;
use volpage_octree::{Octree, Region, Sampling, View, ViewError};

use crate::knots::{Knot, Knots, MOST_INLINE_KNOTS};
use crate::pools::PoolTextures;

/// What is drawn: a volume, or a frame of a clip where a player puts it.
pub(crate) struct Body {
    pub(crate) octree: Octree,
    pub(crate) index_to_world: DAffine3,
    pub(crate) texel_bias: f32,
    pub(crate) frame: u32,
}

impl Body {
    fn world_point(&self, voxel: DVec3) -> DVec3 {
        self.index_to_world.transform_point3(voxel - 0.5)
    }

    fn corners(&self) -> [DVec3; 8] {
        let mut corners = Region::whole(glam::UVec3::splat(2))
            .cells()
            .map(|corner| self.world_point((corner * self.octree.dims()).as_dvec3()));
        std::array::from_fn(|_| corners.next().expect("a box has eight corners"))
    }
}

/// `Params` in `volume.wgsl`. A test holds the two against each other.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Params {
    origin: [f32; 3],
    eye_steps: f32,
    origin_dx: [f32; 3],
    pixel_growth: f32,
    origin_dy: [f32; 3],
    per_shell: f32,
    direction: [f32; 3],
    step_voxels: f32,
    direction_dx: [f32; 3],
    slot_width: i32,
    direction_dy: [f32; 3],
    texel_bias: f32,
    anchor: [i32; 3],
    brick_shift: u32,
    dims: [i32; 3],
    faint_gradient: f32,
    per_pool_texel: [f32; 3],
    top_page: u32,
    top_level: u32,
    finest_level: u32,
    coarsest_level: u32,
    longest_ray: f32,
    pub(crate) first_pixel: [u32; 2],
    pub(crate) pixel_count: [u32; 2],
    half_size: [f32; 2],
    first_value: f32,
    buckets_per_value: f32,
    texel_pick: [f32; 4],
    gradient_to_world: [[f32; 4]; 3],
    knots: [Knot; MOST_INLINE_KNOTS],
}

impl Params {
    pub(crate) fn new(
        view: &View,
        body: &Body,
        (root, pool): (TableRoot, &PoolTextures),
        knots: Option<&Knots>,
        sampling: &Sampling,
    ) -> Result<Self, ViewError> {
        let (dims, camera, corners, (texel_pick, pool_bias)) =
            (body.octree.dims(), &view.camera, body.corners(), pool.pick(body.frame));
        let (to_voxels, step) = (sampling.world_to_voxel.matrix3, sampling.step_length);
        let (width, growth) = camera.pixel_width(view.size.y);
        let depth = anchor_depth(view, body, sampling);
        let origin = sampling.world_to_voxel.transform_point3(camera.eye() + camera.forward() * depth);
        let anchor = origin.round().max(DVec3::ZERO).min(dims.as_dvec3());
        let vector = |world: DVec3| (to_voxels * world).as_vec3().to_array();
        let (first_pixel, pixel_count) = footprint(view, corners);
        let to_world = (to_voxels.transpose() * step).as_mat3();
        let params = Self {
            origin: (origin - anchor).as_vec3().to_array(),
            eye_steps: (depth / step) as f32,
            origin_dx: vector(camera.right() * (width + growth * depth)),
            pixel_growth: growth as f32,
            origin_dy: vector(-camera.up() * (width + growth * depth)),
            per_shell: (sampling.shell_steps.recip() as f32).clamp(1e-25, 1e9),
            direction: vector(camera.forward() * step),
            step_voxels: view.step_voxels as f32,
            direction_dx: vector(camera.right() * (growth * step)),
            slot_width: pool.layout.slot_texels().x as i32,
            direction_dy: vector(-camera.up() * (growth * step)),
            texel_bias: body.texel_bias + pool_bias,
            anchor: anchor.as_ivec3().to_array(),
            brick_shift: body.octree.brick_size().edge().ilog2(),
            dims: dims.as_ivec3().to_array(),
            faint_gradient: knots.map_or(1.0, |knots| knots.faint_gradient),
            per_pool_texel: (pool.layout.slots * pool.layout.slot_texels()).as_vec3().recip().to_array(),
            top_page: root.page,
            top_level: root.level,
            finest_level: sampling.finest_level,
            coarsest_level: sampling.coarsest_level,
            longest_ray: ([1, 2, 4].map(|corner| corners[corner].distance(corners[0])).iter().sum::<f64>() / step)
                .min(1e9) as f32,
            first_pixel: first_pixel.to_array(),
            pixel_count: pixel_count.to_array(),
            half_size: (view.size.as_vec2() / 2.0).to_array(),
            first_value: knots.map_or(0.0, |knots| knots.first_value),
            buckets_per_value: knots.map_or(0.0, |knots| knots.buckets_per_value),
            texel_pick,
            gradient_to_world: [0, 1, 2].map(|column| to_world.col(column).extend(0.0).to_array()),
            knots: std::array::from_fn(|i| knots.and_then(|knots| knots.knots.get(i)).copied().unwrap_or_default()),
        };
        if params.is_in_range() { Ok(params) } else { Err(ViewError::Scale) }
    }

    /// Whether its rays are near enough to the volume for floats to hold them.
    fn is_in_range(&self) -> bool {
        let vectors = [self.origin, self.origin_dx, self.origin_dy, self.direction_dx, self.direction_dy];
        vectors.as_flattened().iter().chain([&self.eye_steps]).all(|number| number.abs() < 1e30)
    }

    pub(crate) fn anchor(&self) -> DVec3 {
        self.anchor.map(f64::from).into()
    }

    /// Draws only those of its pixels that are also in a [`footprint`].
    pub(crate) fn restrict_to(&mut self, (first, count): (UVec2, UVec2)) {
        let (own_first, own_count) = (UVec2::from(self.first_pixel), UVec2::from(self.pixel_count));
        let (first, end) = (first.max(own_first), (first + count).min(own_first + own_count));
        (self.first_pixel, self.pixel_count) = (first.into(), end.saturating_sub(first).into());
    }
}

/// How far in front of the eye to measure rays from: about where the picture first meets the volume.
fn anchor_depth(view: &View, body: &Body, sampling: &Sampling) -> f64 {
    let (camera, dims) = (&view.camera, body.octree.dims().as_dvec3());
    let eye = sampling.world_to_voxel.transform_point3(camera.eye());
    if camera.pixel_width(view.size.y).1 > 0.0 {
        // What lies much further off is drawn from coarser levels, which need less precision.
        let nearest = body.world_point(eye.max(DVec3::ZERO).min(dims));
        return nearest.distance(camera.eye());
    }
    let forward = sampling.world_to_voxel.transform_vector3(camera.forward());
    let entries = (-eye / forward).min((dims - eye) / forward).to_array();
    let furthest = body.corners().map(|corner| (corner - camera.eye()).dot(camera.forward()));
    let furthest = furthest.into_iter().fold(0.0, f64::max);
    entries.into_iter().filter(|&entry| entry <= furthest).fold(0.0, f64::max)
}

/// The first pixel, and the width and height, of a rectangle outside which no ray meets a box.
pub(crate) fn footprint(view: &View, corners: [DVec3; 8]) -> (UVec2, UVec2) {
    let (camera, size) = (&view.camera, view.size.as_dvec2());
    let (width, growth) = camera.pixel_width(view.size.y);
    let (mut min, mut max) = (DVec2::INFINITY, DVec2::NEG_INFINITY);
    for corner in corners {
        let offset = corner - camera.eye();
        let pixel_width = width + growth * offset.dot(camera.forward());
        if pixel_width <= 0.0 {
            return (UVec2::ZERO, view.size);
        }
        let pixel = DVec2::new(offset.dot(camera.right()), -offset.dot(camera.up())) / pixel_width + size / 2.0;
        (min, max) = (min.min(pixel), max.max(pixel));
    }
    let [first, end] = [min.floor(), max.ceil()].map(|pixel| pixel.as_uvec2().min(view.size));
    (first, end.saturating_sub(first))
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use wgpu::naga;

    use super::*;
    use crate::clips::play::{Field, Play};
    use crate::placement::Placement;
    use crate::pools::TexelAccess;

    macro_rules! assert_layout {
        ($module:expr, $name:ident: $($field:ident)*) => {
            let found = $module.types.iter().find(|(_, found)| found.name.as_deref() == Some(stringify!($name)));
            let naga::TypeInner::Struct { members, span } = &found.unwrap().1.inner else { panic!("not a struct") };
            let offsets: Vec<_> = members.iter().map(|m| (m.name.as_deref().unwrap(), m.offset as usize)).collect();
            assert_eq!(offsets, [$((stringify!($field), offset_of!($name, $field))),*]);
            assert_eq!(*span as usize, size_of::<$name>());
        };
    }

    #[test]
    fn the_shader_lays_its_structs_out_as_rust_does() {
        let module = naga::front::wgsl::parse_str(&crate::shader::source(TexelAccess::Filterable)).unwrap();
        assert_layout!(module, Placement: to_clip to_voxels planes depth opaque stack_back stack_spacing padding);
        assert_layout!(module, Knot: colour start per_value bucket);
        assert_layout!(module, Params:
            origin eye_steps origin_dx pixel_growth origin_dy per_shell direction step_voxels direction_dx slot_width
            direction_dy texel_bias anchor brick_shift dims faint_gradient per_pool_texel top_page top_level
            finest_level coarsest_level longest_ray first_pixel pixel_count half_size first_value buckets_per_value
            texel_pick gradient_to_world knots);
        assert_layout!(module, Field: pick top_page weight padding);
        assert_layout!(module, Play:
            fields smoke_map flame_map lit_colour extinction ambient_colour anisotropy emission shadow_level light_step
            light_cosine per_light_grid);
    }
}
