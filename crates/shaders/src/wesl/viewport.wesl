// What the instances of a pass share: its pixels and its depth convention. Distances are in *units*, which are the
// steps of the pass's nearest instance.

import package::constants::{JITTER_COLUMN, JITTER_ROW, JITTER_SEED};
import package::math::NEVER;

struct Viewport {
    // The pixels to draw, from the top left corner.
    first_pixel: vec2u,
    pixel_count: vec2u,
    half_size: vec2f,
    // Take a pixel to its offset from the line of sight.
    pixel_scale: vec2f,
    pixel_shift: vec2f,
    // In front of the eye: the instances' nearest and furthest point, and where the pass's depth is 0 and 1. In
    // perspective the latter are reciprocals.
    depth_bounds: vec2f,
    depth_ends: vec2f,
    // The texels of the scene's depth for each pixel of the pass.
    depth_scale: vec2f,
    pixel_growth: f32,
    // From the eye to the plane of the nearest instance's origin.
    eye_units: f32,
    // A unit's length in the scene.
    unit_length: f32,
    instance_count: u32,
    // 1 with jitter, else 0.
    jitter: f32,
    jitter_seed: u32,
    // The rest is for exact passes. How many rows of work groups each is below the one before.
    row_step: u32,
    // Counts the stages of a tile, from 1.
    stage: u32,
    tile_corner: vec2u,
    tile_size: vec2u,
}

@group(1) @binding(0) var<uniform> viewport: Viewport;

struct Pixel {
    // The offset from the line of sight, in pixel widths.
    off_axis: vec2f,
    // The length of the ray for each unit that it goes forward.
    stretch: f32,
    // How far into its interval a sample is: `View::sample_phase`.
    phase: f32,
    // Where the host's scene ends the ray, in units in front of the eye.
    stop: f32,
}

// The pixel at `at` from the picture's centre.
fn pixel_at(at: vec2f, stop: f32) -> Pixel {
    let off_axis = at * viewport.pixel_scale + viewport.pixel_shift;
    let spread = off_axis * viewport.pixel_growth;
    let terms = vec3u(vec2u(at + viewport.half_size), viewport.jitter_seed) * vec3u(JITTER_COLUMN, JITTER_ROW, JITTER_SEED);
    let jittered = (f32((terms.x + terms.y + terms.z) >> 24u) + 0.5) / 256.0;
    return Pixel(off_axis, sqrt(1.0 + dot(spread, spread)), mix(0.5, jittered, viewport.jitter), stop);
}

// The pass's depth of a point `units` in front of the eye.
fn depth_at(units: f32) -> f32 {
    let linear = select(units, 1.0 / max(units, 1e-20), viewport.pixel_growth > 0.0);
    return (linear - viewport.depth_ends.x) / (viewport.depth_ends.y - viewport.depth_ends.x);
}

// The inverse of `depth_at`.
fn units_at(depth: f32) -> f32 {
    let ends = viewport.depth_ends;
    let linear = ends.x * (1.0 - depth) + ends.y * depth;
    // Linear depth may end before the volume does, if the view has no far plane.
    let parallel = select(linear, NEVER, linear >= max(ends.x, ends.y));
    return select(parallel, 1.0 / max(linear, 1.0 / NEVER), viewport.pixel_growth > 0.0);
}

// From units along a pixel's ray to the scene's distance in front of the eye.
fn scene_distance(pixel: Pixel, units: f32) -> f32 {
    return units / pixel.stretch * viewport.unit_length;
}
