// Single-pass ray casting through the page table, by the rule in the octree crate's `sampling.rs`.
//
// A ray is cut into segments, one for each brick that it crosses. A segment costs one lookup, and takes its samples
// in a loop that knows only the slot.

// Bounds the inner loop. A longer segment goes on as another one.
const MOST_SEGMENT_SAMPLES = 512.0;
// Bounds one exact pass, which keeps it clear of drivers' time-outs and loop limits.
const MOST_PASS_WORK = 1024.0;
// Bounds a frame: each time a ray has done this much, its samples move twice as far apart.
const WORK_PER_PACE = 4096.0;
const FINISHED = 0xffffffffu;

// A reporting ray draws an ancestor where a brick is missing, and reports every brick that it crosses. A quiet one
// reports nothing. An exact one stops at the first missing brick and reports only that, so it asks for nothing hidden.
const REPORTING = 0;
const QUIET = 1;
const EXACT = 2;

struct Ray {
    // Where it enters the volume.
    start: vec3f,
    // One step.
    direction: vec3f,
    // The steps that it stays inside. Not positive if it misses.
    length: f32,
    // From the eye to `start`.
    eye_steps: f32,
}

struct Progress {
    // Premultiplied.
    colour: vec4f,
    // The steps done, or FINISHED.
    cursor: u32,
}

// The steps per voxel along each axis. An axis that the ray does not move along is never crossed.
fn crossing_rate(direction: vec3f) -> vec3f {
    return 1.0 / select(direction, vec3f(1e-20), abs(direction) < vec3f(1e-20));
}

fn least(v: vec3f) -> f32 {
    return min(v.x, min(v.y, v.z));
}

// The length of a ray for each unit that it goes forward.
fn stretch_at(pixel: vec2f) -> f32 {
    let spread = pixel * params.pixel_growth;
    return sqrt(1.0 + dot(spread, spread));
}

fn ray_through(pixel: vec2f) -> Ray {
    let stretch = stretch_at(pixel);
    let direction = (params.direction + params.direction_dx * pixel.x + params.direction_dy * pixel.y) / stretch;
    let origin = params.origin + params.origin_dx * pixel.x + params.origin_dy * pixel.y;
    let rate = crossing_rate(direction);
    let low = (vec3f(-params.anchor) - origin) * rate;
    let high = (vec3f(params.dims - params.anchor) - origin) * rate;
    let eye = -params.eye_steps * stretch;
    let enter = max(eye, -least(-min(low, high)));
    return Ray(origin + direction * enter, direction, min(least(max(low, high)) - enter, params.longest_ray), enter - eye);
}

// The level that a ray takes after `done` steps.
fn level_at(ray: Ray, done: f32) -> u32 {
    let shells = u32(min((ray.eye_steps + done) * params.per_shell, 1e9));
    return clamp(firstLeadingBit(shells | 1u), params.finest_level, params.coarsest_level);
}

// The level-0 voxel that its next sample is in.
fn voxel_at(ray: Ray, done: f32, level: u32) -> vec3i {
    let position = ray.start + ray.direction * (done + 0.5 * min(f32(1u << level), ray.length - done));
    return clamp(params.anchor + vec3i(floor(position)), vec3i(0), params.dims - 1);
}

// A segment ends with the brick of level `reach` that holds `voxel`, with the shell of `level`, or with the ray.
fn segment_end(ray: Ray, voxel: vec3i, level: u32, reach: u32) -> f32 {
    let rate = crossing_rate(ray.direction);
    let stride = f32(1u << level);
    let shift = vec3u(reach + params.brick_shift);
    let far_side = (((voxel >> shift) + vec3i(rate > vec3f(0.0))) << shift) - params.anchor;
    let brick_end = least((vec3f(far_side) - ray.start) * rate) - 0.5 * stride;
    let shell_end = select(ray.length, 2.0 * stride / params.per_shell - ray.eye_steps, level < params.coarsest_level);
    return min(min(brick_end, shell_end), ray.length);
}

// Every cell nearer than `clear` to `cell` is invisible. Gives the far corner of those, in voxels of the brick.
fn clear_bound(cell: vec3f, clear: f32, rate: vec3f) -> vec3f {
    let ahead = select(vec3f(-1.0), vec3f(1.0), rate > vec3f(0.0));
    return (cell + 0.5 + ahead * (clear - 0.5)) * f32(CELL_EDGE);
}

fn composite(behind_of: vec4f, sample: vec4f, voxels: f32) -> vec4f {
    return behind_of + vec4f(sample.rgb, 1.0) * (path_opacity(sample.a, voxels) * (1.0 - behind_of.a));
}

// Takes `count` samples, `pace` strides apart from step `cursor` on, from the slot that holds the brick at `voxel`.
fn march_slot(ray: Ray, mapping: vec2u, voxel: vec3i, cursor: f32, count: f32, pace: f32, in_front: vec4f) -> vec4f {
    let slot = open_slot(mapping, voxel, params.texel_pick);
    // In voxels of the brick, where a sample's stride is `ray.direction` at every level.
    let start = (ray.start - slot.origin + ray.direction * cursor) / slot.stride;
    let advance = ray.direction * pace;
    let rate = crossing_rate(advance);
    let left = (ray.length - cursor) / (slot.stride * pace);
    let voxels = slot.stride * pace * params.step_voxels;
    let skips = (mapping.x & CELLS_BIT) != 0u;

    var colour = in_front;
    var i = 0.0;
    loop {
        let share = min(1.0, left - i);
        let at = clamp(start + advance * (i + 0.5 * share), vec3f(0.0), slot.extent - 1e-4);
        let cell = floor(at / f32(CELL_EDGE));
        let clear = select(0.0, f32(textureLoad(cells, slot.first_cell + vec3i(cell), 0).x), skips);
        if clear > 0.0 {
            i = max(i + 1.0, min(ceil(least((clear_bound(cell, clear, rate) - start) * rate) - 0.5), ceil(left) - 1.0));
        } else {
            let value = sample_pool(slot, at + 1.0);
            var sample = classify(value.x);
            if sample.a > 0.0 && value.y >= 0.5 {
                if LIT {
                    sample = vec4f(sample.rgb * brightness(slot, at + 1.0, value.x, ray.direction), sample.a);
                }
                colour = composite(colour, sample, voxels * share);
            }
            i += 1.0;
        }
        if i >= count || colour.a >= OPAQUE {
            break;
        }
    }
    return colour;
}

fn march(ray: Ray, before: Progress, mode: i32) -> Progress {
    var colour = before.colour;
    var cursor = before.cursor;
    var work = 0.0;
    while f32(cursor) < ray.length && colour.a < OPAQUE {
        let done = f32(cursor);
        let level = level_at(ray, done);
        let voxel = voxel_at(ray, done, level);

        let found = look_up(params.top_page, vec3u(voxel) >> vec3u(params.brick_shift), level);
        let hidden = (found.flags >> HIDDEN_SHIFT) & 3u;
        let uniform_value = (found.flags & UNIFORM_BIT) != 0u;
        let empty = hidden != 0u || uniform_value;
        let mapped_level = (found.mapping.x >> LEVEL_SHIFT) & 31u;
        let missing = !empty && mapped_level != level;
        if mode == REPORTING || (mode == EXACT && missing) {
            report(found.mark, select(FINER_BIT, WANTED_BIT, empty || found.level == level));
        }
        if mode == EXACT && (missing || work > MOST_PASS_WORK) {
            return Progress(colour, cursor);
        }

        let haste = select(u32(work / WORK_PER_PACE), 0u, mode == EXACT);
        let stride_level = min(select(mapped_level, level, empty) + haste, 30u);
        let stride = f32(1u << stride_level);
        var count = max(ceil((segment_end(ray, voxel, level, reach_of(found)) - done) / stride), 1.0);

        if !empty {
            count = min(count, MOST_SEGMENT_SAMPLES);
            colour = march_slot(ray, found.mapping, voxel, done, count, f32(1u << (stride_level - mapped_level)), colour);
            work += count;
        } else if hidden == 0u {
            let steps = min(count * stride, ray.length - done);
            colour = composite(colour, classify(bitcast<f32>(found.mapping.y)), steps * params.step_voxels);
        }
        work += 8.0;
        cursor += u32(count) << stride_level;
    }
    return Progress(colour, FINISHED);
}
