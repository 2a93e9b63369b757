// For a multisampled pass and depth buffer. The draw has two instances. Where a pixel's samples lie at about one depth,
// the first casts a ray for all and the second does nothing. On the edge of a mesh, each takes the samples of one side.
// Edges so stay smooth, for little more than a ray a pixel.

struct Shaded {
    @location(0) colour: vec4f,
    @builtin(sample_mask) samples: u32,
}

// Depths in front of the volume are all alike, and so are those behind it.
fn sample_stop(at: vec2u, sample: u32) -> f32 {
    return clamp(steps_at(textureLoad(scene_depth, at, i32(sample)).x), params.depth_bounds.x, params.depth_bounds.y);
}

fn scene_stop(corner: Corner) -> Stop {
    let at = vec2u(corner.clip.xy);
    var range = vec2f(NEVER, -NEVER);
    for (var sample = 0u; sample < SAMPLES; sample++) {
        let steps = sample_stop(at, sample);
        range = vec2f(min(range.x, steps), max(range.y, steps));
    }
    // A sloping surface is not an edge.
    let is_edge = range.y - range.x > max(1.0, 2.0 * params.pixel_growth * range.x);
    let divide = select(NEVER, 0.5 * (range.x + range.y), is_edge);
    var stop = Stop(0.0, 0u);
    for (var sample = 0u; sample < SAMPLES; sample++) {
        let steps = sample_stop(at, sample);
        let is_own = u32(steps > divide) == corner.instance;
        stop = Stop(stop.steps + select(0.0, steps, is_own), stop.samples | (u32(is_own) << sample));
    }
    return Stop(select(stop.steps / f32(max(countOneBits(stop.samples), 1u)), -NEVER, stop.samples == 0u), stop.samples);
}

fn shaded(colour: vec4f, stop: Stop) -> Shaded {
    return Shaded(colour, stop.samples);
}
