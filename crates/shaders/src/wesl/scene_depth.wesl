// Where the host's scene stops a fragment's ray, and what the fragment writes.

import package::integrate::Integral;
import package::math::NEVER;
import package::viewport::{Pixel, scene_distance, units_at, viewport};

@if(READS_DEPTH && !MULTISAMPLED) @group(2) @binding(0) var scene_depth: texture_2d<f32>;
@if(READS_DEPTH && MULTISAMPLED) @group(2) @binding(0) var scene_depth: texture_multisampled_2d<f32>;

struct Stop {
    // In front of the eye.
    units: f32,
    // The mask of the pixel's samples for which that holds, if they are told apart.
    samples: u32,
}

struct Shaded {
    @location(0) colour: vec4f,
    // For the target's media depth, if it has one. It blends as the colour does.
    @location(1) depth: vec4f,
    @if(PER_SAMPLE) @builtin(sample_mask) samples: u32,
}

fn shaded(pixel: Pixel, sum: Integral, stop: Stop) -> Shaded {
    var out = Shaded();
    out.colour = sum.colour;
    out.depth = vec4f(scene_distance(pixel, sum.depth), sum.colour.w, 0.0, sum.colour.w);
    @if(PER_SAMPLE) { out.samples = stop.samples; }
    return out;
}

@if(READS_DEPTH)
fn units_under(fragment: vec2f, sample: u32) -> f32 {
    let texel = min(vec2u(fragment * viewport.depth_scale), textureDimensions(scene_depth) - 1u);
    return units_at(textureLoad(scene_depth, texel, i32(sample)).x);
}

@if(!READS_DEPTH)
fn scene_stop(fragment: vec2f, side: u32) -> Stop {
    return Stop(NEVER, 0u);
}

// All of a pixel's samples share one ray.
@if(READS_DEPTH && !PER_SAMPLE)
fn scene_stop(fragment: vec2f, side: u32) -> Stop {
    return Stop(units_under(fragment, 0u), 0u);
}

// Depths in front of the instances are all alike, and so are those behind them.
@if(PER_SAMPLE)
fn sample_stop(fragment: vec2f, sample: u32) -> f32 {
    return clamp(units_under(fragment, sample), viewport.depth_bounds.x, viewport.depth_bounds.y);
}

// For a multisampled pass and depth buffer, the draw has two instances. Where a pixel's samples lie at about one
// depth, the first casts a ray for all and the second does nothing. On the edge of a mesh, each takes the samples of
// one `side`. Edges so stay smooth, for little more than a ray a pixel.
@if(PER_SAMPLE)
fn scene_stop(fragment: vec2f, side: u32) -> Stop {
    let count = textureNumSamples(scene_depth);
    var range = vec2f(NEVER, -NEVER);
    for (var sample = 0u; sample < count; sample++) {
        let units = sample_stop(fragment, sample);
        range = vec2f(min(range.x, units), max(range.y, units));
    }
    // A sloping surface is not an edge.
    let is_edge = range.y - range.x > max(1.0, 2.0 * viewport.pixel_growth * range.x);
    let divide = select(NEVER, 0.5 * (range.x + range.y), is_edge);
    var stop = Stop(0.0, 0u);
    for (var sample = 0u; sample < count; sample++) {
        let units = sample_stop(fragment, sample);
        let is_own = u32(units > divide) == side;
        stop = Stop(stop.units + select(0.0, units, is_own), stop.samples | (u32(is_own) << sample));
    }
    return Stop(select(stop.units / f32(max(countOneBits(stop.samples), 1u)), -NEVER, stop.samples == 0u), stop.samples);
}
