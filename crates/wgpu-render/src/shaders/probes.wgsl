// Slices, lenses and meshes, and the outlines of bricks. A probe's bricks are paged by its geometry, so these draws
// take the finest that is resident and report nothing.

struct Placement {
    // From a vertex to clip space, and to the voxel space of `params`.
    to_clip: mat4x4f,
    to_voxels: mat4x4f,
    // A point is inside where every `dot(plane, point)` is positive. A slice lies in the last.
    planes: array<vec4f, 6>,
    opaque: f32,
    // How many steps in front of the eye the back of a stack is, and how far apart its slices are.
    stack_back: f32,
    stack_spacing: f32,
    padding: f32,
}

@group(1) @binding(0) var<uniform> placement: Placement;

// The part of a ray that is inside the first five planes.
fn within_probe(ray: Ray) -> Ray {
    let sides = cut(cut(ray, placement.planes[0]), placement.planes[1]);
    return cut(cut(cut(sides, placement.planes[2]), placement.planes[3]), placement.planes[4]);
}

// The colour and opacity at a point inside the volume, and in `shown` whether anything is there.
fn classify_at(position: vec3f, direction: vec3f, lit: bool, shown: ptr<function, bool>) -> vec4f {
    let point = read_point(position, 0u);
    *shown = point.is_shown && (!has(SURFACE) || placement.opaque > 0.0 || is_solid(point.value));
    let sample = classify(point.value);
    if lit && !is_uniform(point.found) {
        return vec4f(sample.rgb * brightness(point.slot, point.at, point.value, direction), sample.a);
    }
    return sample;
}

// Premultiplied. A surface is lit by its own normal, since its colours are to be read as values.
fn surface(position: vec3f, normal: vec3f, direction: vec3f) -> vec4f {
    var shown: bool;
    let sample = classify_at(position, direction, false, &shown);
    let light = select(1.0, diffuse(normal, direction), has(LIT));
    return select(vec4f(0.0), vec4f(sample.rgb * light, 1.0) * max(sample.a, placement.opaque), shown);
}

@fragment
fn lens(corner: Corner) -> Shaded {
    params = uniforms;
    let stop = scene_stop(corner);
    stop_rays_at(stop.steps);
    return shaded(colour_along(cut(within_probe(ray_through(corner.pixel)), placement.planes[5]), style_of_look()), stop);
}

struct StackCorner {
    @builtin(position) clip: vec4f,
    @location(0) pixel: vec2f,
    @location(1) @interpolate(flat) steps: f32,
}

// Slices that face the eye, from the back to the front.
@vertex
fn stack_cover(@builtin(vertex_index) index: u32, @builtin(instance_index) slice: u32) -> StackCorner {
    params = uniforms;
    let corner = corner_of(index, 0u);
    let steps = placement.stack_back - (f32(slice) + 0.5) * placement.stack_spacing;
    return StackCorner(vec4f(corner.clip.xy, depth_at(steps), 1.0), corner.pixel, steps);
}

@fragment
fn stack(corner: StackCorner) -> @location(0) vec4f {
    params = uniforms;
    let ray = cut(within_probe(ray_through(corner.pixel)), placement.planes[5]);
    // Away from the picture's centre a ray crosses the slices at a slant, and so goes further between them.
    let stretch = stretch_at(corner.pixel);
    let along = corner.steps * stretch - ray.eye_steps;
    if along < 0.0 || along >= ray.length {
        discard;
    }
    var shown: bool;
    let sample = classify_at(ray.start + ray.direction * along, ray.direction, has(LIT), &shown);
    return select(vec4f(0.0), composite(vec4f(0.0), sample, placement.stack_spacing * stretch * params.step_voxels), shown);
}

// The plane is met by a ray, not rasterised, which keeps a slice through the largest volume exact up close.
fn slice_through(pixel: vec2f) -> DeepColour {
    let ray = within_probe(ray_through(pixel));
    let plane = placement.planes[5];
    let along = crossing(ray, plane);
    let depth = depth_at((ray.eye_steps + along) / stretch_at(pixel));
    if along < 0.0 || along > ray.length || ray.length <= 0.0 || depth < 0.0 || depth > 1.0 {
        return DeepColour(vec4f(0.0), 0.0);
    }
    return DeepColour(surface(ray.start + ray.direction * along, plane.xyz, ray.direction), depth);
}

@fragment
fn slice(corner: Corner) -> @location(0) vec4f {
    params = uniforms;
    return slice_through(corner.pixel).colour;
}

@fragment
fn slice_with_depth(corner: Corner) -> DeepColour {
    params = uniforms;
    let found = slice_through(corner.pixel);
    if found.colour.a == 0.0 {
        discard;
    }
    return found;
}

struct MeshCorner {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    @location(1) projected: vec3f,
}

@vertex
fn mesh_corner(@location(0) vertex: vec3f) -> MeshCorner {
    let clip = placement.to_clip * vec4f(vertex, 1.0);
    return MeshCorner(clip, (placement.to_voxels * vec4f(vertex, 1.0)).xyz, clip.xyw);
}

@fragment
fn mesh(corner: MeshCorner) -> @location(0) vec4f {
    params = uniforms;
    let normal = cross(dpdx(corner.position), dpdy(corner.position));
    let ray = ray_through(corner.projected.xy / corner.projected.z * params.half_size * vec2f(1.0, -1.0));
    let colour = surface(corner.position, normal, ray.direction);
    let inside = all(corner.position >= vec3f(-params.anchor)) && all(corner.position <= vec3f(params.dims - params.anchor));
    if !inside || colour.a == 0.0 {
        discard;
    }
    return colour;
}

struct EdgeEnd {
    @builtin(position) clip: vec4f,
    @location(0) colour: vec3f,
}

// The 24 ends of a box's edges: four edges along each axis.
@vertex
fn outline_end(
    @builtin(vertex_index) index: u32,
    @location(0) low: vec3f,
    @location(1) high: vec3f,
    @location(2) colour: vec3f,
) -> EdgeEnd {
    let bits = ((index & 7u) * 9u) >> (index >> 3u);
    let at = select(low, high, (vec3u(bits) & vec3u(1u, 2u, 4u)) != vec3u(0u));
    return EdgeEnd(placement.to_clip * vec4f(at, 1.0), colour);
}

@fragment
fn outline(end: EdgeEnd) -> @location(0) vec4f {
    return vec4f(end.colour, 1.0);
}
