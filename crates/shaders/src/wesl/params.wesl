// The uniforms of one instance. `uniforms/params.rs` fills them in, and a test holds the two layouts together.
//
// An entry point copies them to a variable and passes a pointer. A GPU's compiler sees through that. Mesa's software
// driver would otherwise fetch each uniform lane by lane wherever it is read inside a loop.

import package::constants::{MAX_CLIP_PLANES, MAX_INLINE_KNOTS, MAX_REGIONS};

// Positions are in voxel space less `anchor`, which is near the eye so that floats stay exact in any volume. Distances
// along a ray are in steps. Extinction and emission are per shortest edge of a level-0 voxel.
struct Params {
    // The origin and the step of the ray along the line of sight, and how they change with a pixel's offset from it.
    origin: vec3f,
    // From the eye to the plane of `origin`.
    eye_steps: f32,
    origin_dx: vec3f,
    // The reciprocal of `Sampling::shell_steps`.
    per_shell: f32,
    origin_dy: vec3f,
    longest_ray: f32,
    direction: vec3f,
    step_voxels: f32,
    direction_dx: vec3f,
    // This instance's steps in one of the viewport's units.
    steps_per_unit: f32,
    direction_dy: vec3f,
    // How many units the plane of `origin` lies past that of the pass's nearest instance.
    origin_units: f32,
    // How far the near and the far plane are in front of `origin`.
    span: vec2f,
    finest_level: u32,
    coarsest_level: u32,
    // The least and the greatest offset from the line of sight of the pixels that the box covers.
    pixels: vec4f,
    // How far forward the box starts and ends, as `origin_units` is measured.
    bounds: vec2f,
    switches: u32,
    // The index among the pass's pools.
    pool: u32,

    anchor: vec3i,
    brick_shift: u32,
    dims: vec3i,
    top_level: u32,
    per_pool_texel: vec3f,
    // The texels of a slot along x and y.
    slot_width: i32,
    // Fields 0 and 1 are two frames of the channel that absorbs, and 2 and 3 of the channel that glows.
    fields: array<Field, 4>,

    // What multiplies the colour of a sample that absorbs, and its extinction.
    albedo: vec3f,
    extinction: f32,
    // What multiplies the flame's ramp.
    emission: vec3f,
    texel_bias: f32,
    glow: vec3f,
    // The look's row of `ramps`, as a texture coordinate.
    ramp_row: f32,
    // Each takes a stored value to an amount, or to a place from 0 to 1 in `ramps`, as (value - x) * y.
    smoke_map: vec2f,
    flame_map: vec2f,
    glow_map: vec2f,
    // The transfer function's search table: the value of its first bucket, and the buckets per value.
    first_value: f32,
    buckets_per_value: f32,
    first_knot: u32,
    knot_count: u32,
    // A stored value times `sign` rises towards the inside of a solid, or with the physical value.
    sign: f32,
    surface_value: f32,

    light: vec3f,
    anisotropy: f32,
    ambient: vec3f,
    // The gradient, in stored values per voxel, at which shading has half its effect.
    faint_gradient: f32,
    // The dot product of this with a ray's step is the cosine of the angle to the light.
    light_cosine: vec3f,
    // The light grid's texels per level-0 voxel.
    light_scale: f32,
    // Where the instance's grid lies in `light_grid`, and from texels to coordinates.
    light_corner: vec4f,
    light_size: vec4f,
    per_light_texel: vec4f,
    // Takes a gradient from voxel space to world space, scaled by the length of a step.
    gradient_to_world: mat3x3f,

    // The least and the greatest corner of the part that is drawn.
    part: array<vec4f, 2>,
    clip_planes: array<vec4f, MAX_CLIP_PLANES>,
    knots: array<Knot, MAX_INLINE_KNOTS>,
    // Regions come the finest first. An unused one has a level above all.
    regions: array<RegionBox, MAX_REGIONS>,
}

// One channel of one frame, with a page table of its own.
struct Field {
    // A texel's dot product with `pick`, plus `texel_bias`, is the stored value.
    pick: vec4f,
    top_page: u32,
    // The frame's share. Do not branch on it: Mesa 22.3 compiles again for each draw, and leaks, where a branch depends
    // on uniforms alone.
    weight: f32,
    padding: vec2f,
}

// A region of interest. `vec4f(position, 1.0) * to_box` is from -0.5 to 0.5 inside it.
struct RegionBox {
    to_box: mat3x4f,
    padding: vec3u,
    level: u32,
}

// The transfer function reaches `colour` at the end of a ramp that starts at `start`.
struct Knot {
    colour: vec4f,
    start: f32,
    per_value: f32,
    // In the search table, the knots that values in the bucket with this knot's number can have.
    bucket: vec2u,
}
