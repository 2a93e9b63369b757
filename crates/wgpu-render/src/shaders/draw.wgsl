// One frame in the host's render pass.

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) pixel: vec2f,
}

// A strip of two triangles over the pixels that the volume can cover.
fn corner_of(index: u32) -> Corner {
    let pixel = vec2f(params.first_pixel + params.pixel_count * vec2u(index & 1u, index >> 1u)) - params.half_size;
    return Corner(vec4f(pixel / params.half_size * vec2f(1.0, -1.0), 0.0, 1.0), pixel);
}

@vertex
fn cover(@builtin(vertex_index) index: u32) -> Corner {
    params = uniforms;
    return corner_of(index);
}

@fragment
fn draw(corner: Corner) -> @location(0) vec4f {
    params = uniforms;
    return march(ray_through(corner.pixel), Progress(vec4f(0.0), 0u), REPORTING).colour;
}
