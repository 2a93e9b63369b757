// The rectangle of pixels that a draw covers.

import package::viewport::viewport;

struct Corner {
    @builtin(position) clip: vec4f,
    // From the picture's centre.
    @location(0) pixel: vec2f,
    @location(1) @interpolate(flat) instance: u32,
}

struct DeepColour {
    @location(0) colour: vec4f,
    @builtin(frag_depth) depth: f32,
}

// A vertex of a strip of two triangles.
fn corner_of(index: u32, instance: u32) -> Corner {
    let pixel = vec2f(viewport.first_pixel + viewport.pixel_count * vec2u(index & 1u, index >> 1u)) - viewport.half_size;
    return Corner(vec4f(pixel / viewport.half_size * vec2f(1.0, -1.0), 0.0, 1.0), pixel, instance);
}
