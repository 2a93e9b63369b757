// Where a ray takes its samples, by the rule in the octree crate's `sampling.rs`.

@group(0) @binding(0) var<uniform> uniforms: Params;

// Each entry point copies `uniforms` here first. A GPU's compiler sees through that; Mesa's software driver would
// otherwise fetch each uniform lane by lane wherever it is read inside a loop.
var<private> params: Params;

// Bounds an inner loop. A longer segment goes on as another one.
const MAX_SEGMENT_SAMPLES = 512.0;
// Bounds a frame: each time a ray has done this much, its samples move twice as far apart.
const WORK_PER_PACE = 4096.0;
const NEVER = 1e30;

struct Ray {
    // Where it enters the volume.
    start: vec3f,
    // One step.
    direction: vec3f,
    // The steps that it stays inside. Not positive if it misses.
    length: f32,
    // To `start`, from the eye and from the plane of `params.origin`.
    eye_steps: f32,
    origin_steps: f32,
    // How far into its interval a sample is.
    phase: f32,
    // The normal of the plane that it enters by. Zero for the near plane.
    face: vec3f,
    // The steps before `start` that belong to other parts of the volume.
    behind: f32,
}

// The steps per voxel along each axis. An axis that the ray does not move along is never crossed.
fn crossing_rate(direction: vec3f) -> vec3f {
    return 1.0 / select(direction, vec3f(1e-20), abs(direction) < vec3f(1e-20));
}

fn least(v: vec3f) -> f32 {
    return min(v.x, min(v.y, v.z));
}

// How often a ray's stride has doubled after this much work.
fn haste_after(work: f32) -> u32 {
    if has(STILL) && work >= MAX_STILL_WORK {
        // No volume has page 0, so its first word is free.
        atomicOr(&feedback[0], 1u);
    }
    return u32(work / select(WORK_PER_PACE, MAX_STILL_WORK, has(STILL)));
}

// The length of a ray for each unit that it goes forward.
fn stretch_at(pixel: vec2f) -> f32 {
    let spread = (pixel * params.pixel_scale + params.pixel_shift) * params.pixel_growth;
    return sqrt(1.0 + dot(spread, spread));
}

// `View::sample_phase`.
fn phase_at(pixel: vec2f) -> f32 {
    let terms = vec3u(vec2u(pixel + params.half_size), params.jitter_seed) * JITTER_FACTORS;
    return select(0.5, (f32((terms.x + terms.y + terms.z) >> 24u) + 0.5) / 256.0, has(JITTER));
}

fn ray_through(pixel: vec2f) -> Ray {
    let stretch = stretch_at(pixel);
    let off_axis = pixel * params.pixel_scale + params.pixel_shift;
    let direction = (params.direction + params.direction_dx * off_axis.x + params.direction_dy * off_axis.y) / stretch;
    let origin = params.origin + params.origin_dx * off_axis.x + params.origin_dy * off_axis.y;
    let rate = crossing_rate(direction);
    let low = (vec3f(-params.anchor) - origin) * rate;
    let high = (vec3f(params.dims - params.anchor) - origin) * rate;
    let enter = max(params.span.x * stretch, -least(-min(low, high)));
    let length = min(min(least(max(low, high)), params.span.y * stretch) - enter, params.longest_ray);
    let face = vec3f(min(low, high) == vec3f(enter));
    var ray = Ray(origin + direction * enter, direction, length, enter + params.eye_steps * stretch, enter, phase_at(pixel), face, 0.0);
    if has(CLIPPED) {
        ray = cut(cut(cut(ray, params.clip_planes[0]), params.clip_planes[1]), params.clip_planes[2]);
        ray = cut(cut(cut(ray, params.clip_planes[3]), params.clip_planes[4]), params.clip_planes[5]);
    }
    if has(PARTED) {
        ray = within_part(ray);
    }
    return ray;
}

// The intervals of a ray whose samples lie in the part. Neighbours work out the crossing of the face between them from the
// same numbers, so each sample has one owner.
fn within_part(ray: Ray) -> Ray {
    let rate = crossing_rate(ray.direction);
    let low = (params.part[0].xyz - ray.start) * rate;
    let high = (params.part[1].xyz - ray.start) * rate;
    let first = interval_past(ray, -least(-min(low, high)));
    let length = interval_past(ray, least(max(low, high))) - first;
    let start = ray.start + ray.direction * first;
    return Ray(start, ray.direction, length, ray.eye_steps + first, ray.origin_steps + first, ray.phase, ray.face, first);
}

// Where the first interval starts whose sample is `steps` or more along a ray. Each turn crosses a shell.
fn interval_past(ray: Ray, steps: f32) -> f32 {
    var done = 0.0;
    for (var turn = 0; turn < 40 && done < ray.length; turn++) {
        let level = level_at(ray, done);
        let stride = f32(1u << level);
        if sample_steps(ray, done, stride) >= steps {
            break;
        }
        let end = min(min(steps - ray.phase * stride, shell_end(ray, level)), ray.length);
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
    let length = select(min(ray.length, steps), ray.length - skipped, enters);
    let face = select(ray.face, plane.xyz, skipped > 0.0);
    let start = ray.start + ray.direction * skipped;
    let behind = select(ray.behind, 0.0, skipped > 0.0);
    return Ray(start, ray.direction, length, ray.eye_steps + skipped, ray.origin_steps + skipped, ray.phase, face, behind);
}

// Ends rays `steps` in front of the eye.
fn stop_rays_at(steps: f32) {
    params.span.y = min(params.span.y, steps - params.eye_steps);
}

// The pass's depth of a point `steps` in front of the eye, and the other way round.
fn depth_at(steps: f32) -> f32 {
    let linear = select(steps, 1.0 / max(steps, 1e-20), params.pixel_growth > 0.0);
    return (linear - params.depth_ends.x) / (params.depth_ends.y - params.depth_ends.x);
}

fn steps_at(depth: f32) -> f32 {
    let linear = params.depth_ends.x * (1.0 - depth) + params.depth_ends.y * depth;
    // Linear depth may end before the volume does, if the view has no far plane.
    let flat = select(linear, NEVER, linear >= max(params.depth_ends.x, params.depth_ends.y));
    return select(flat, 1.0 / max(linear, 1.0 / NEVER), params.pixel_growth > 0.0);
}

// The level that a ray takes after `done` steps.
fn level_at(ray: Ray, done: f32) -> u32 {
    let shells = u32(min((ray.eye_steps + done) * params.per_shell, 1e9));
    return clamp(firstLeadingBit(shells | 1u), params.finest_level, params.coarsest_level);
}

// Where the sample of the interval from `done` to `done + stride` is.
fn sample_steps(ray: Ray, done: f32, stride: f32) -> f32 {
    return done + ray.phase * min(stride, ray.length - done);
}

// The level-0 voxel that its next sample is in.
fn voxel_at(ray: Ray, done: f32, stride: f32) -> vec3i {
    return voxel_of(ray.start + ray.direction * sample_steps(ray, done, stride));
}

// The steps to the far side of the brick of level `reach` that holds `voxel`.
fn brick_end(ray: Ray, voxel: vec3i, reach: u32) -> f32 {
    let rate = crossing_rate(ray.direction);
    let shift = vec3u(reach + params.brick_shift);
    let far_side = (((voxel >> shift) + vec3i(rate > vec3f(0.0))) << shift) - params.anchor;
    return least((vec3f(far_side) - ray.start) * rate);
}

fn shell_end(ray: Ray, level: u32) -> f32 {
    return select(ray.length, f32(2u << level) / params.per_shell - ray.eye_steps, level < params.coarsest_level);
}

// A segment ends with a brick, with the shell of `level`, or with the ray.
fn segment_end(ray: Ray, voxel: vec3i, level: u32, reach: u32) -> f32 {
    return min(min(brick_end(ray, voxel, reach) - ray.phase * f32(1u << level), shell_end(ray, level)), ray.length);
}

// Where a segment from `done` to `end` ends if it takes whole intervals of `level`, counted from `done`. A brick that is
// good enough takes that much, so its longer strides reach into no neighbour.
fn whole_intervals(done: f32, end: f32, level: u32) -> u32 {
    return u32(max(ceil((end - done) / f32(1u << level)), 1.0)) << level;
}

fn ending_at(ray: Ray, steps: f32) -> Ray {
    var shorter = ray;
    shorter.length = min(ray.length, steps);
    return shorter;
}

// Every cell nearer than `clear` to `cell` is invisible. Gives the far corner of those, in voxels of the brick.
fn clear_bound(cell: vec3f, clear: f32, rate: vec3f) -> vec3f {
    let ahead = select(vec3f(-1.0), vec3f(1.0), rate > vec3f(0.0));
    return (cell + 0.5 + ahead * (clear - 0.5)) * f32(CELL_EDGE);
}
