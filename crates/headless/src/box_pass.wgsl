// Opaque, diffuse boxes under one directional light and an ambient light. Positions are relative to the eye.

struct Uniforms {
    clip_from_scene: mat4x4f,
    towards_light: vec4f,
    light: vec4f,
    ambient: vec4f,
    // The direction of parallel rays, or zero for rays that leave the eye.
    parallel_rays: vec4f,
}

@group(0) @binding(0) var<uniform> uniforms: Uniforms;

struct Vertex {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) radiance: vec3f,
}

// 36 vertices make a box: two triangles for each of its six faces.
@vertex
fn vertex(
    @builtin(vertex_index) index: u32,
    @location(0) low: vec3f,
    @location(1) high: vec3f,
    @location(2) colour: vec3f,
) -> Vertex {
    let axis = vec3u(index / 12u);
    let is_normal_axis = axis == vec3u(0u, 1u, 2u);
    let is_first_tangent = axis == vec3u(2u, 0u, 1u);
    let is_high_face = (index / 6u) % 2u == 1u;
    // The corners 0, 1, 2 and 1, 2, 3 of the face.
    let corner = index % 3u + (index / 3u) % 2u;
    let along_face = select(vec3((corner & 2u) != 0u), vec3((corner & 1u) != 0u), is_first_tangent);
    let at = select(low, high, select(along_face, vec3(is_high_face), is_normal_axis));

    // A face is lit on the side that is seen, so a camera inside a box sees a room.
    let ray = select(at, uniforms.parallel_rays.xyz, any(uniforms.parallel_rays.xyz != vec3f(0.0)));
    let normal = select(vec3f(0.0), -sign(ray), is_normal_axis);
    let cosine = max(dot(normal, uniforms.towards_light.xyz), 0.0);
    let radiance = colour * (uniforms.light.rgb * cosine + uniforms.ambient.rgb);
    // The target holds 16-bit floats.
    return Vertex(uniforms.clip_from_scene * vec4f(at, 1.0), min(radiance, vec3f(65504.0)));
}

@fragment
fn fragment(in: Vertex) -> @location(0) vec4f {
    return vec4f(in.radiance, 1.0);
}
