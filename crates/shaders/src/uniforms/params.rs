//! The uniforms of one instance. `params.wesl` says what each field means.

use bytemuck::Zeroable;
use glam::{DVec3, UVec3};
use volpage_brick_cache::PoolLayout;
use volpage_octree::Octree;
use volpage_scene::{Look, Roi};

use super::MAX_INLINE_KNOTS;
use crate::variant::Switches;

uniform_struct! {
    struct Params {
        origin: [f32; 3],
        eye_steps: f32,
        origin_dx: [f32; 3],
        per_shell: f32,
        origin_dy: [f32; 3],
        longest_ray: f32,
        direction: [f32; 3],
        step_voxels: f32,
        direction_dx: [f32; 3],
        steps_per_unit: f32,
        direction_dy: [f32; 3],
        origin_units: f32,
        span: [f32; 2],
        finest_level: u32,
        coarsest_level: u32,
        pixels: [f32; 4],
        bounds: [f32; 2],
        switches: Switches,
        pool: u32,

        anchor: [i32; 3],
        brick_shift: u32,
        dims: [i32; 3],
        top_level: u32,
        per_pool_texel: [f32; 3],
        slot_width: i32,
        fields: [Field; 4],

        albedo: [f32; 3],
        extinction: f32,
        emission: [f32; 3],
        texel_bias: f32,
        glow: [f32; 3],
        ramp_row: f32,
        smoke_map: [f32; 2],
        flame_map: [f32; 2],
        glow_map: [f32; 2],
        first_value: f32,
        buckets_per_value: f32,
        first_knot: u32,
        knot_count: u32,
        sign: f32,
        surface_value: f32,

        light: [f32; 3],
        anisotropy: f32,
        ambient: [f32; 3],
        faint_gradient: f32,
        light_cosine: [f32; 3],
        light_scale: f32,
        light_corner: [f32; 4],
        light_size: [f32; 4],
        per_light_texel: [f32; 4],
        gradient_to_world: [[f32; 4]; 3],

        part: [[f32; 4]; 2],
        clip_planes: [[f32; 4]; Look::MAX_CLIP_PLANES],
        knots: [Knot; MAX_INLINE_KNOTS],
        regions: [RegionBox; Roi::MAX_COUNT],
    }
}

uniform_struct! {
    struct Field {
        pick: [f32; 4],
        top_page: u32,
        weight: f32,
        padding: [f32; 2],
    }
}

uniform_struct! {
    struct RegionBox {
        to_box: [[f32; 4]; 3],
        padding: [u32; 3],
        level: u32,
    }
}

uniform_struct! {
    struct Knot {
        colour: [f32; 4],
        start: f32,
        per_value: f32,
        bucket: [u32; 2],
    }
}

pub(super) fn padded(vector: DVec3) -> [f32; 4] {
    vector.as_vec3().extend(0.0).to_array()
}

impl Params {
    /// Uniforms with no clip plane, region or part, so that the switches for those do no harm.
    pub(crate) fn uncut() -> Self {
        Self {
            steps_per_unit: 1.0,
            part: [-4e9, 4e9].map(|side| padded(DVec3::splat(side))),
            clip_planes: [[0.0, 0.0, 0.0, 1.0]; Look::MAX_CLIP_PLANES],
            regions: [RegionBox { level: u32::MAX, ..RegionBox::zeroed() }; Roi::MAX_COUNT],
            ..Self::zeroed()
        }
    }

    /// Sets the shape of the volume and of its pool.
    pub(crate) fn set_storage(&mut self, octree: &Octree, pool: &PoolLayout) {
        self.brick_shift = octree.brick_size().edge().ilog2();
        self.dims = octree.dims().as_ivec3().to_array();
        self.coarsest_level = octree.root().level;
        self.slot_width = pool.slot_texels().x as i32;
        self.per_pool_texel = (pool.slots * pool.slot_texels()).as_vec3().recip().to_array();
    }

    /// Says that the instance's light grid has `size` texels from `corner` on, in a texture of `whole`.
    pub(crate) fn set_light_grid(&mut self, corner: UVec3, size: UVec3, whole: UVec3) {
        self.light_corner = padded(corner.as_dvec3());
        self.light_size = padded(size.as_dvec3());
        self.per_light_texel = padded(whole.as_dvec3().recip());
    }
}
