// Where a ray takes its samples, by the rule in the scene crate's `sampling.rs`.

import package::math::{NEVER, crossing_rate, greatest, least};
import package::params::Params;
import package::switches::{CLIPPED, PARTED, has};
import package::viewport::Pixel;

struct Ray {
    // Where the ray enters the volume.
    start: vec3f,
    // One step.
    direction: vec3f,
    // The steps that the ray stays inside. Not positive if it misses.
    length: f32,
    // In a mixture, the steps between which the ray is drawn for now. They move no sample.
    window: vec2f,
    // The steps to `start`, from the eye and from the plane of `Params::origin`.
    eye_steps: f32,
    origin_steps: f32,
    // How far into its interval a sample is.
    phase: f32,
    // The normal of the plane that the ray enters by. Zero for the near plane.
    face: vec3f,
    // The steps before `start` that belong to other parts of the volume.
    behind: f32,
}

fn ray_through(p: ptr<function, Params>, pixel: Pixel) -> Ray {
    let off_axis = pixel.off_axis;
    let direction = (p.direction + p.direction_dx * off_axis.x + p.direction_dy * off_axis.y) / pixel.stretch;
    let origin = p.origin + p.origin_dx * off_axis.x + p.origin_dy * off_axis.y;
    let rate = crossing_rate(direction);
    let low = (vec3f(-p.anchor) - origin) * rate;
    let high = (vec3f(p.dims - p.anchor) - origin) * rate;
    let furthest = NEVER / max(p.steps_per_unit, 1.0);
    let far = min(p.span.y, clamp(pixel.stop, -furthest, furthest) * p.steps_per_unit - p.eye_steps);
    let enter = max(p.span.x * pixel.stretch, greatest(min(low, high)));
    let length = min(min(least(max(low, high)), far * pixel.stretch) - enter, p.longest_ray);
    let face = vec3f(min(low, high) == vec3f(enter));
    let eye_steps = enter + p.eye_steps * pixel.stretch;
    var ray = clip(p, Ray(origin + direction * enter, direction, length, vec2f(0.0, NEVER), eye_steps, enter, pixel.phase, face, 0.0));
    if has(p, PARTED) {
        ray = within_part(p, ray);
    }
    return ray;
}

// The part of a ray that the look's clip planes leave.
fn clip(p: ptr<function, Params>, ray: Ray) -> Ray {
    if has(p, CLIPPED) {
        let half_cut = cut(cut(cut(ray, p.clip_planes[0]), p.clip_planes[1]), p.clip_planes[2]);
        return cut(cut(cut(half_cut, p.clip_planes[3]), p.clip_planes[4]), p.clip_planes[5]);
    }
    return ray;
}

// The ray from `steps` on.
fn advanced(ray: Ray, steps: f32) -> Ray {
    var rest = ray;
    rest.start += ray.direction * steps;
    rest.length -= steps;
    rest.eye_steps += steps;
    rest.origin_steps += steps;
    return rest;
}

fn ending_at(ray: Ray, steps: f32) -> Ray {
    var shorter = ray;
    shorter.length = min(ray.length, steps);
    return shorter;
}

// The intervals of a ray whose samples lie in the part. Neighbours work out the crossing of the face between them from
// the same numbers, so each sample has one owner.
fn within_part(p: ptr<function, Params>, ray: Ray) -> Ray {
    let rate = crossing_rate(ray.direction);
    let low = (p.part[0].xyz - ray.start) * rate;
    let high = (p.part[1].xyz - ray.start) * rate;
    let first = interval_past(p, ray, greatest(min(low, high)));
    var part = advanced(ending_at(ray, interval_past(p, ray, least(max(low, high)))), first);
    part.behind = first;
    return part;
}

// Where the first interval starts whose sample is `steps` or more along the ray. Each turn crosses a shell.
fn interval_past(p: ptr<function, Params>, ray: Ray, steps: f32) -> f32 {
    var done = 0.0;
    for (var turn = 0; turn < 40 && done < ray.length; turn++) {
        let level = level_at(p, ray, done);
        let stride = f32(1u << level);
        if sample_steps(ray, done, stride) >= steps {
            break;
        }
        let end = min(min(steps - ray.phase * stride, shell_end(p, ray, level)), ray.length);
        done += max(ceil((end - done) / stride), 1.0) * stride;
    }
    return min(done, max(ray.length, 0.0));
}

// The steps along a ray to a plane.
fn crossing(ray: Ray, plane: vec4f) -> f32 {
    let rate = dot(plane.xyz, ray.direction);
    return clamp(-dot(plane, vec4f(ray.start, 1.0)) / select(rate, 1e-20, abs(rate) < 1e-20), -NEVER, NEVER);
}

// The part of a ray where `dot(plane, point)` is positive.
fn cut(ray: Ray, plane: vec4f) -> Ray {
    let steps = crossing(ray, plane);
    let enters = dot(plane.xyz, ray.direction) > -1e-20;
    let skipped = select(0.0, clamp(steps, 0.0, max(ray.length, 0.0)), enters);
    var kept = advanced(ending_at(ray, select(steps, NEVER, enters)), skipped);
    kept.face = select(ray.face, plane.xyz, skipped > 0.0);
    kept.behind = select(ray.behind, 0.0, skipped > 0.0);
    return kept;
}

// The level of detail (LOD) that a ray takes after `done` steps, outside regions of interest.
fn level_at(p: ptr<function, Params>, ray: Ray, done: f32) -> u32 {
    let shells = u32(min((ray.eye_steps + done) * p.per_shell, 1e9));
    return clamp(firstLeadingBit(shells | 1u), p.finest_level, p.coarsest_level);
}

// The steps at which the ray goes on to a coarser level than `level`.
fn shell_end(p: ptr<function, Params>, ray: Ray, level: u32) -> f32 {
    return select(NEVER, f32(2u << level) / p.per_shell - ray.eye_steps, level < p.coarsest_level);
}

// The steps to the sample of the interval from `done` to `done + stride`, which the ray's end may cut short.
fn sample_steps(ray: Ray, done: f32, stride: f32) -> f32 {
    return done + ray.phase * min(stride, ray.length - done);
}

// The start and the length of as much of an interval as is in the ray's window.
fn within_window(ray: Ray, start: f32, length: f32) -> vec2f {
    @if(MIXTURE) let first = max(start, ray.window.x);
    @if(MIXTURE) return vec2f(first, max(min(start - first + length, ray.window.y - first), 0.0));
    @if(!MIXTURE) return vec2f(start, length);
}

fn position_at(ray: Ray, steps: f32) -> vec3f {
    return ray.start + ray.direction * steps;
}

// The steps to the far side of the brick of level `reach` that holds `voxel`.
fn brick_end(p: ptr<function, Params>, ray: Ray, voxel: vec3i, reach: u32) -> f32 {
    let rate = crossing_rate(ray.direction);
    let shift = vec3u(reach + p.brick_shift);
    let far_side = (((voxel >> shift) + vec3i(rate > vec3f(0.0))) << shift) - p.anchor;
    return least((vec3f(far_side) - ray.start) * rate);
}

// The steps to the near side of that brick.
fn brick_start(p: ptr<function, Params>, ray: Ray, voxel: vec3i, reach: u32) -> f32 {
    let rate = crossing_rate(ray.direction);
    let shift = vec3u(reach + p.brick_shift);
    let near_side = (((voxel >> shift) + vec3i(rate < vec3f(0.0))) << shift) - p.anchor;
    return greatest((vec3f(near_side) - ray.start) * rate);
}

// The steps in the whole intervals of `level` that reach from `done` to `end`. A brick that is good enough takes that
// much, so its longer strides reach into no neighbour.
fn whole_intervals(done: f32, end: f32, level: u32) -> u32 {
    return u32(max(ceil((end - done) / f32(1u << level)), 1.0)) << level;
}
