// Entry points for slices, stacks of slices and meshes, and for the outlines of bricks. A probe's bricks are paged by
// its geometry, so these draws take the finest that is resident and report nothing.

import package::instances::instances;
import package::integrate::{Integral, integrate};
import package::lighting::{Facing, incident_light};
import package::math::NEVER;
import package::medium::medium_at;
import package::params::Params;
import package::placement::{placement, within_probe};
import package::ray::{crossing, cut, position_at, ray_through};
import package::rectangle::{Corner, DeepColour, corner_of};
import package::slot::{Reading, read_finest};
import package::switches::{SURFACE, always};
import package::transfer::{classify, is_solid};
import package::viewport::{depth_at, pixel_at, viewport};

fn read_probe(p: ptr<function, Params>, position: vec3f) -> Reading {
    var reading = read_finest(p, position);
    reading.is_shown &= !always(SURFACE) || placement.opaque > 0.0 || is_solid(p, reading.value);
    return reading;
}

// Premultiplied. A surface is lit by its own normal, since its colours are to be read as values.
fn surface_colour(p: ptr<function, Params>, position: vec3f, normal: vec3f, direction: vec3f) -> vec4f {
    let reading = read_probe(p, position);
    let colour = classify(p, reading.value);
    let light = incident_light(p, position, direction, Facing(normal, 1.0));
    return select(vec4f(0.0), vec4f(colour.rgb * light, 1.0) * max(colour.a, placement.opaque), reading.is_shown);
}

@vertex
fn cover(@builtin(vertex_index) index: u32) -> Corner {
    return corner_of(index, 0u);
}

struct StackCorner {
    @builtin(position) clip: vec4f,
    @location(0) pixel: vec2f,
    @location(1) @interpolate(flat) steps: f32,
}

// Slices that face the eye, from the back to the front.
@vertex
fn stack_cover(@builtin(vertex_index) index: u32, @builtin(instance_index) number: u32) -> StackCorner {
    let corner = corner_of(index, 0u);
    let steps = placement.stack_back - (f32(number) + 0.5) * placement.stack_spacing;
    return StackCorner(vec4f(corner.clip.xy, depth_at(steps), 1.0), corner.pixel, steps);
}

@fragment
fn stack(corner: StackCorner) -> @location(0) vec4f {
    var params = instances[0];
    let pixel = pixel_at(corner.pixel, NEVER);
    let ray = cut(within_probe(ray_through(&params, pixel)), placement.planes[5]);
    // Away from the picture's centre a ray crosses the slices at a slant, and so goes further between them.
    let along = corner.steps * pixel.stretch - ray.eye_steps;
    if along < 0.0 || along >= ray.length {
        discard;
    }
    let readings = array(read_probe(&params, position_at(ray, along)), Reading(), Reading(), Reading());
    let medium = medium_at(&params, readings, ray, along);
    return integrate(Integral(), medium, 0.0, placement.stack_spacing * pixel.stretch, params.step_voxels).colour;
}

// The plane is met by a ray, not rasterised, which keeps a slice through the largest volume exact up close.
fn slice_through(at: vec2f) -> DeepColour {
    var params = instances[0];
    let pixel = pixel_at(at, NEVER);
    let ray = within_probe(ray_through(&params, pixel));
    let plane = placement.planes[5];
    let along = crossing(ray, plane);
    let depth = depth_at((ray.eye_steps + along) / pixel.stretch);
    if along < 0.0 || along > ray.length || ray.length <= 0.0 || depth < 0.0 || depth > 1.0 {
        return DeepColour(vec4f(0.0), 0.0);
    }
    return DeepColour(surface_colour(&params, position_at(ray, along), plane.xyz, ray.direction), depth);
}

@fragment
fn slice(corner: Corner) -> @location(0) vec4f {
    return slice_through(corner.pixel).colour;
}

@fragment
fn slice_with_depth(corner: Corner) -> DeepColour {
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
    var params = instances[0];
    let normal = cross(dpdx(corner.position), dpdy(corner.position));
    let pixel = pixel_at(corner.projected.xy / corner.projected.z * viewport.half_size * vec2f(1.0, -1.0), NEVER);
    let colour = surface_colour(&params, corner.position, normal, ray_through(&params, pixel).direction);
    let is_inside = all(corner.position >= vec3f(-params.anchor)) && all(corner.position <= vec3f(params.dims - params.anchor));
    if !is_inside || colour.a == 0.0 {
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
