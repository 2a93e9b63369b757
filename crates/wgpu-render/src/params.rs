//! The uniforms of one draw. Rays are set up here in doubles, relative to a voxel near what the camera sees.

use bytemuck::{Pod, Zeroable};
use glam::{DAffine3, DMat4, DVec3, UVec2};
use volpage_brick_cache::TableRoot;
use volpage_octree::{Geometry, Octree, Shape};
use volpage_scene::{Footprint, Look, Roi, Sampling, View, ViewError};

use super::knots::{Knot, MAX_INLINE_KNOTS};
use super::looks::Transfer;
use super::pools::{PoolTextures, TexelAccess};
use super::regions::RegionBox;
use super::variant::Switches;

/// What is drawn: a volume or a frame of a clip, at one place.
pub(crate) struct Body {
    pub(crate) octree: Octree,
    pub(crate) index_to_world: DAffine3,
    /// From its own world space to the scene's.
    pub(crate) placement: DAffine3,
    pub(crate) texel_bias: f32,
    pub(crate) frame: u32,
    pub(crate) has_nan: bool,
}

impl Body {
    pub(crate) fn index_to_scene(&self) -> DAffine3 {
        self.placement * self.index_to_world
    }

    fn corners(&self) -> [DVec3; 8] {
        let dims = self.octree.dims().as_dvec3();
        Geometry::new(Shape::Lens, self.index_to_scene() * Geometry::lens(dims / 2.0 - 0.5, dims).to_world).corners()
    }
}

/// What the CPU needs to know of a draw's rays, in the scene's space.
pub(crate) struct Rays {
    pub(crate) corners: [DVec3; 8],
    /// How far in front of the eye the box starts and ends, and `Params::origin` is.
    pub(crate) depth_bounds: [f64; 2],
    pub(crate) origin_depth: f64,
    pub(crate) step_length: f64,
    /// To the voxel space that they are in.
    pub(crate) to_anchored: DAffine3,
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
    pub(crate) top_page: u32,
    top_level: u32,
    finest_level: u32,
    pub(crate) coarsest_level: u32,
    longest_ray: f32,
    pub(crate) first_pixel: [u32; 2],
    pub(crate) pixel_count: [u32; 2],
    half_size: [f32; 2],
    first_value: f32,
    buckets_per_value: f32,
    pixel_scale: [f32; 2],
    pixel_shift: [f32; 2],
    span: [f32; 2],
    pub(crate) depth_bounds: [f32; 2],
    depth_ends: [f32; 2],
    sign: f32,
    surface_value: f32,
    pub(crate) switches: Switches,
    pub(crate) pool: u32,
    first_knot: u32,
    knot_count: u32,
    jitter_seed: u32,
    pub(crate) row_step: u32,
    padding: [u32; 2],
    part: [[f32; 4]; 2],
    pub(crate) texel_pick: [f32; 4],
    gradient_to_world: [[f32; 4]; 3],
    clip_planes: [[f32; 4]; Look::MAX_CLIP_PLANES],
    knots: [Knot; MAX_INLINE_KNOTS],
    pub(crate) regions: [RegionBox; Roi::MAX_COUNT],
}

impl Params {
    /// All that does not depend on a view.
    pub(crate) fn new(body: &Body, root: TableRoot, pool: &PoolTextures, transfer: Option<&Transfer>) -> Self {
        let (texel_pick, pool_bias) = pool.pick(body.frame);
        let switches = transfer.map_or_else(Switches::default, |transfer| transfer.switches);
        let params = Self {
            slot_width: pool.layout.slot_texels().x as i32,
            texel_bias: body.texel_bias + pool_bias,
            brick_shift: body.octree.brick_size().edge().ilog2(),
            dims: body.octree.dims().as_ivec3().to_array(),
            per_pool_texel: (pool.layout.slots * pool.layout.slot_texels()).as_vec3().recip().to_array(),
            top_page: root.page,
            top_level: root.level,
            coarsest_level: body.octree.root().level,
            texel_pick,
            switches: switches
                .with(Switches::LOADS, pool.access != TexelAccess::Filterable || body.has_nan)
                .with(Switches::MAY_BE_NAN, body.has_nan)
                .with(Switches::HOLDS_GROUPS, pool.holds_groups()),
            ..Self::zeroed()
        };
        let Some(Transfer { knots, first_knot, .. }) = transfer else { return params };
        Self {
            faint_gradient: knots.faint_gradient,
            first_value: knots.first_value,
            buckets_per_value: knots.buckets_per_value,
            sign: knots.sign,
            surface_value: knots.surface_value,
            first_knot: *first_knot,
            knot_count: knots.knots.len() as u32,
            knots: std::array::from_fn(|i| knots.knots.get(i).copied().unwrap_or_default()),
            ..params
        }
    }

    /// Sets up the rays of a view.
    pub(crate) fn aim(
        &mut self,
        view: &View,
        body: &Body,
        sampling: &Sampling,
        transfer: Option<&Transfer>,
    ) -> Result<Rays, ViewError> {
        let camera = &view.camera;
        let corners = body.corners();
        let to_voxels = sampling.world_to_voxel;
        let step = sampling.step_length;
        let (width, growth) = camera.pixel_width(view.size.y);
        let (scale, shift) = camera.pixel_map(view.size);
        let depths = corners.map(|corner| (corner - camera.eye()).dot(camera.forward()));
        let depth_bounds =
            [depths.into_iter().fold(f64::INFINITY, f64::min), depths.into_iter().fold(f64::NEG_INFINITY, f64::max)];
        let origin_depth = origin_depth(view, body, sampling, depth_bounds[1]);
        let origin = to_voxels.transform_point3(camera.eye() + camera.forward() * origin_depth);
        let to_anchored = DAffine3::from_translation(-self.anchor_near(origin)) * to_voxels;

        let vector = |world: DVec3| (to_voxels.matrix3 * world).as_vec3().to_array();
        let steps = |distance: f64| (distance / step).clamp(-1e30, 1e30) as f32;
        let gradient_to_world = (to_voxels.matrix3.transpose() * step).as_mat3();
        let pull_back = DMat4::from((to_anchored * body.placement).inverse()).transpose();
        let mut planes = transfer
            .into_iter()
            .flat_map(|transfer| &transfer.look.clip_planes)
            .map(|plane| pull_back * plane.equation());
        let ends = depth_ends(view).map(|end| if growth > 0.0 { (step / end).min(1e30) as f32 } else { steps(end) });
        let part = view.part_bounds(body.octree.dims());
        *self = Self {
            origin: (origin - self.anchor()).as_vec3().to_array(),
            eye_steps: (origin_depth / step) as f32,
            origin_dx: vector(camera.right() * (width + growth * origin_depth)),
            pixel_growth: growth as f32,
            origin_dy: vector(-camera.up() * (width + growth * origin_depth)),
            per_shell: (sampling.shell_steps.recip() as f32).clamp(1e-25, 1e9),
            direction: vector(camera.forward() * step),
            step_voxels: view.step_voxels as f32,
            direction_dx: vector(camera.right() * (growth * step)),
            direction_dy: vector(-camera.up() * (growth * step)),
            finest_level: sampling.finest_level,
            coarsest_level: sampling.coarsest_level,
            longest_ray: steps([1, 2, 4].map(|corner| corners[corner].distance(corners[0])).iter().sum()).min(1e9),
            half_size: (view.size.as_vec2() / 2.0).to_array(),
            pixel_scale: scale.as_vec2().to_array(),
            pixel_shift: shift.as_vec2().to_array(),
            span: view.near_and_far().map(|distance| steps(distance - origin_depth)),
            // With a step to spare, so that a ray which stops at them loses nothing.
            depth_bounds: [steps(depth_bounds[0]) - 1.0, steps(depth_bounds[1]) + 1.0],
            depth_ends: ends,
            switches: self
                .switches
                .with(Switches::JITTER, view.jitter.is_some())
                .with(Switches::PARTED, part.is_some()),
            part: part.unwrap_or_default().map(|corner| (corner - self.anchor()).as_vec3().extend(0.0).to_array()),
            jitter_seed: view.jitter.unwrap_or(0),
            gradient_to_world: [0, 1, 2].map(|column| gradient_to_world.col(column).extend(0.0).to_array()),
            clip_planes: std::array::from_fn(|_| {
                planes
                    .next()
                    .map_or([0.0, 0.0, 0.0, 1.0], |plane| (plane / plane.truncate().length()).as_vec4().to_array())
            }),
            ..*self
        };
        self.set_pixels(Footprint::new(view, corners).bounds());
        if let Some(part) = view.part {
            self.restrict_to(Footprint::of_voxels(view, part, body.index_to_scene()).bounds());
        }
        let rays = Rays { corners, depth_bounds, origin_depth, step_length: step, to_anchored };
        if self.is_in_range() { Ok(rays) } else { Err(ViewError::Scale) }
    }

    /// Whether its rays are near enough to the volume for floats to hold them.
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

    /// Its transfer function's knots if they all fit in it, else 0.
    pub(crate) fn inline_knots(&self) -> u32 {
        if self.knot_count as usize <= MAX_INLINE_KNOTS { self.knot_count } else { 0 }
    }

    /// The first that it draws, and the one past the last.
    pub(crate) fn pixels(&self) -> [UVec2; 2] {
        [self.first_pixel.into(), UVec2::from(self.first_pixel) + UVec2::from(self.pixel_count)]
    }

    pub(crate) fn set_pixels(&mut self, [first, end]: [UVec2; 2]) {
        self.first_pixel = first.into();
        self.pixel_count = end.saturating_sub(first).into();
    }

    /// Draws only those of its pixels that are also among these.
    pub(crate) fn restrict_to(&mut self, [first, end]: [UVec2; 2]) {
        self.set_pixels([first.max(self.pixels()[0]), end.min(self.pixels()[1])]);
    }
}

/// The distances in front of the eye at which the pass's depth is 0 and 1. Only in perspective is one infinite.
pub(crate) fn depth_ends(view: &View) -> [f64; 2] {
    let [zero, one] = view.depth_range.unwrap_or([f64::INFINITY, 1e-9]);
    let (width, growth) = view.camera.pixel_width(view.size.y);
    // Linear depth cannot reach infinity. A thousand pictures' heights leave it a ten-thousandth of one.
    [zero, one].map(|end| {
        if end.is_finite() || growth > 0.0 { end } else { zero.min(one) + 1e3 * width * f64::from(view.size.y) }
    })
}

/// How far in front of the eye to measure rays from: about where the picture first meets the volume.
fn origin_depth(view: &View, body: &Body, sampling: &Sampling, furthest: f64) -> f64 {
    let camera = &view.camera;
    let dims = body.octree.dims().as_dvec3();
    let eye = sampling.world_to_voxel.transform_point3(camera.eye());
    if camera.pixel_width(view.size.y).1 > 0.0 {
        // What lies much further off is drawn from coarser levels, which need less precision.
        let nearest = body.index_to_scene().transform_point3(eye.max(DVec3::ZERO).min(dims) - 0.5);
        return nearest.distance(camera.eye());
    }
    let forward = sampling.world_to_voxel.transform_vector3(camera.forward());
    let entries = (-eye / forward).min((dims - eye) / forward).to_array();
    entries.into_iter().filter(|&entry| entry <= furthest).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use super::super::wgpu::naga;

    use super::super::clips::play::{Field, Play};
    use super::super::draw::Stopping;
    use super::super::host_shader::Frame;
    use super::super::mixture::Member;
    use super::super::placement::Placement;
    use super::*;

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
        let module =
            naga::front::wgsl::parse_str(&super::super::shader::source(&TexelAccess::ALL, Stopping::Never)).unwrap();
        assert_layout!(module, Placement: to_clip to_voxels planes opaque stack_back stack_spacing padding);
        assert_layout!(module, RegionBox: to_box padding level);
        assert_layout!(module, Knot: colour start per_value bucket);
        assert_layout!(module, Params:
            origin eye_steps origin_dx pixel_growth origin_dy per_shell direction step_voxels direction_dx slot_width
            direction_dy texel_bias anchor brick_shift dims faint_gradient per_pool_texel top_page top_level
            finest_level coarsest_level longest_ray first_pixel pixel_count half_size first_value buckets_per_value
            pixel_scale pixel_shift span depth_bounds depth_ends sign surface_value switches pool first_knot knot_count
            jitter_seed row_step padding part texel_pick gradient_to_world clip_planes knots regions);
        assert_layout!(module, Field: pick top_page weight padding);
        assert_layout!(module, Play:
            fields smoke_map flame_map lit_colour extinction ambient_colour anisotropy emission shadow_level light_step
            ramp_row light_cosine light_corner light_size per_light_texel);
        assert_layout!(module, Member: params play pixels bounds origin steps_per_unit);
        type HostFrame = Frame;
        let module = naga::front::wgsl::parse_str(&super::super::wgsl_module("host", 0)).unwrap();
        assert_layout!(module, HostFrame: to_voxels gain bias has_curve longest_edge curve);
    }
}
