// A torus that is carved from a paged volume. `material.rs` puts volpage's module, with the prefix `rock`, after this.

@group(0) @binding(0) var<uniform> clip_from_world: mat4x4f;

const SEGMENTS = 96u;
const TAU = 6.2831853;

struct Vertex {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
}

// Each instance is a strip around the tube.
@vertex
fn torus(@builtin(vertex_index) index: u32, @builtin(instance_index) strip: u32) -> Vertex {
    let angles = vec2f(vec2u(strip + index % 2u, index / 2u)) * TAU / f32(SEGMENTS);
    let outwards = vec3f(cos(angles.x), sin(angles.x), 0.0);
    let normal = outwards * cos(angles.y) + vec3f(0.0, 0.0, sin(angles.y));
    let position = 0.33 * outwards + 0.15 * normal;
    return Vertex(clip_from_world * vec4f(position, 1.0), position, normal);
}

@fragment
fn material(vertex: Vertex) -> @location(0) vec4f {
    let pixel_width = min(length(dpdx(vertex.position)), length(dpdy(vertex.position)));
    let rock = rock_sample(vertex.position, rock_level_for(pixel_width));
    let light = 0.25 + 0.75 * saturate(dot(normalize(vertex.normal), normalize(vec3f(0.2, 0.6, 0.8))));
    return vec4f(rock.colour.rgb * light, 1.0);
}
