// One frame in the host's render pass.

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) pixel: vec2f,
    @location(1) @interpolate(flat) instance: u32,
}

// A strip of two triangles over the pixels that the volume can cover.
fn corner_of(index: u32, instance: u32) -> Corner {
    let pixel = vec2f(params.first_pixel + params.pixel_count * vec2u(index & 1u, index >> 1u)) - params.half_size;
    return Corner(vec4f(pixel / params.half_size * vec2f(1.0, -1.0), 0.0, 1.0), pixel, instance);
}

@vertex
fn cover(@builtin(vertex_index) index: u32, @builtin(instance_index) instance: u32) -> Corner {
    params = uniforms;
    return corner_of(index, instance);
}

// Where the host's scene stops a fragment's ray, in steps in front of the eye, and the samples for which that holds.
struct Stop {
    steps: f32,
    samples: u32,
}

@fragment
fn draw(corner: Corner) -> Shaded {
    params = uniforms;
    let stop = scene_stop(corner);
    stop_rays_at(stop.steps);
    return shaded(colour_along(ray_through(corner.pixel), style_of_look()), stop);
}

struct DeepColour {
    @location(0) colour: vec4f,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn solid(corner: Corner) -> DeepColour {
    params = uniforms;
    let ray = ray_through(corner.pixel);
    let hit = refine(ray, march(ray, SURFACE, Progress(vec4f(0.0), 0u), false).gathered, false);
    if hit.colour.a == 0.0 {
        discard;
    }
    return DeepColour(hit.colour, saturate(depth_at((ray.eye_steps + hit.bracket.y) / stretch_at(corner.pixel))));
}
