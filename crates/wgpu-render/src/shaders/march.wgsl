// Single-pass ray casting of one volume through the page table.
//
// A ray is cut into segments, one for each brick that it crosses. A segment costs one lookup, and takes its samples
// in a loop that knows only the slot. A missing brick is drawn from its ancestor, unless the ray is exact: then it stops
// there and reports only that brick, so it asks for nothing hidden. A brick that is good enough is one segment at its own
// stride.

// Bounds one exact pass, which keeps it clear of drivers' time-outs and loop limits.
const MOST_PASS_WORK = 1024.0;
const FINISHED = 0xffffffffu;

// What a ray gathers, which it ends with once `w` is OPAQUE:
// - BLENDING: premultiplied colour.
// - MAXIMUM: the greatest value times `params.sign`, and 1 once there is one.
// - SURFACE: zeros, and then the bracket that `refine` takes.
const BLENDING = 0u;

struct Progress {
    gathered: vec4f,
    // The steps done, or FINISHED.
    cursor: u32,
}

// Compiled away unless the pass COUNTS.
struct Tally {
    samples: u32,
    page_lookups: u32,
    cell_lookups: u32,
}

var<private> tally: Tally;

fn style_of_look() -> u32 {
    return select(select(BLENDING, MAXIMUM, has(MAXIMUM)), SURFACE, has(SURFACE));
}

fn is_solid(value: f32) -> bool {
    return value * params.sign >= params.surface_value;
}

// For the styles that do not blend. The sample is `steps` along the ray, and a surface is refined in `level`.
fn gather(style: u32, before: vec4f, value: f32, steps: f32, stride: f32, level: u32) -> vec4f {
    if style == SURFACE {
        return select(before, vec4f(steps - stride, steps, f32(level << 8u), 1.0), is_solid(value));
    }
    return vec4f(select(value * params.sign, max(before.x, value * params.sign), before.y > 0.0), 1.0, 0.0, 0.0);
}

// Takes `count` samples, `pace` strides apart from step `cursor` on, from the slot that holds the brick at `voxel`.
fn march_slot(ray: Ray, style: u32, found: Lookup, voxel: vec3i, cursor: f32, count: f32, pace: f32, in_front: vec4f) -> vec4f {
    let slot = open_slot(found, voxel, params.texel_pick);
    // In voxels of the brick, where a sample's stride is `ray.direction` at every level.
    let start = (ray.start - slot.origin + ray.direction * cursor) / slot.stride;
    let advance = ray.direction * pace;
    let rate = crossing_rate(advance);
    let left = (ray.length - cursor) / (slot.stride * pace);
    let voxels = slot.stride * pace * params.step_voxels;
    let skips = (found.mapping.x & CELLS_BIT) != 0u;
    let level = select(mapped_level(found), found.wanted, is_enough(found));

    var gathered = in_front;
    var i = 0.0;
    loop {
        let share = min(1.0, left - i);
        let at = clamp(start + advance * (i + ray.phase * share), vec3f(0.0), slot.extent - 1e-4);
        let cell = floor(at / f32(CELL_EDGE));
        let clear = select(0.0, f32(cell_distance(slot.first_cell + vec3i(cell))), skips);
        tally.cell_lookups++;
        if clear > 0.0 {
            i = max(i + 1.0, min(ceil(least((clear_bound(cell, clear, rate) - start) * rate) - ray.phase), ceil(left) - 1.0));
        } else {
            let value = sample_pool(slot, at + 1.0);
            tally.samples++;
            if style == BLENDING {
                var sample = classify(value.x);
                if sample.a > 0.0 && value.y >= 0.5 {
                    if has(LIT) {
                        sample = vec4f(sample.rgb * brightness(slot, at + 1.0, value.x, ray.direction), sample.a);
                    }
                    gathered = composite(gathered, sample, voxels * share);
                }
            } else if value.y >= 0.5 {
                gathered = gather(style, gathered, value.x, cursor + (i + ray.phase * share) * slot.stride * pace, slot.stride, level);
            }
            i += 1.0;
        }
        if i >= count || gathered.w >= OPAQUE {
            break;
        }
    }
    return gathered;
}

fn march(ray: Ray, style: u32, before: Progress, is_exact: bool) -> Progress {
    var gathered = before.gathered;
    var cursor = before.cursor;
    var work = 0.0;
    while f32(cursor) < ray.length && gathered.w < OPAQUE {
        let done = f32(cursor);
        let piece = piece_at(ray, done);
        let ray = piece.ray;
        let level = piece.level;
        let voxel = voxel_at(ray, done, f32(1u << level));

        let found = look_up(params.top_page, vec3u(voxel) >> vec3u(params.brick_shift), level);
        tally.page_lookups++;
        let empty = is_hidden(found) || is_uniform(found);
        let missing = is_missing(found);
        if has(REPORTS) || (is_exact && missing) {
            report(found, level);
        }
        if is_exact && (missing || work > MOST_PASS_WORK) {
            return Progress(gathered, cursor);
        }

        let haste = select(haste_after(work), 0u, is_exact);
        let stride_level = min(select(mapped_level(found), level, empty) + haste, 30u);
        let stride = f32(1u << stride_level);
        let end = segment_end(ray, voxel, level, reach_of(found));
        var count = max(ceil((end - done) / stride), 1.0);
        let most = select(0xffffffffu, whole_intervals(done, end, level), due_level(found) > level);

        let value = bitcast<f32>(found.mapping.y);
        if !empty {
            count = min(count, MOST_SEGMENT_SAMPLES);
            let pace = f32(1u << (stride_level - mapped_level(found)));
            gathered = march_slot(ending_at(ray, done + f32(most)), style, found, voxel, done, count, pace, gathered);
            work += count;
        } else if !is_hidden(found) {
            if style == BLENDING {
                gathered = composite(gathered, classify(value), min(count * stride, ray.length - done) * params.step_voxels);
            } else {
                gathered = gather(style, gathered, value, sample_steps(ray, done, stride), f32(1u << level), level);
            }
        }
        work += 8.0;
        cursor = cursor_within(piece, cursor + min(u32(count) << stride_level, most));
    }
    return Progress(gathered, FINISHED);
}

fn maximum_colour(gathered: vec4f) -> vec4f {
    let sample = classify(gathered.x * params.sign);
    return vec4f(sample.rgb, 1.0) * (sample.a * gathered.y);
}

// The premultiplied colour along a ray, from what is resident.
fn colour_along(ray: Ray, style: u32) -> vec4f {
    let gathered = march(ray, style, Progress(vec4f(0.0), 0u), false).gathered;
    if style == SURFACE {
        return refine(ray, gathered, false).colour;
    }
    if style == MAXIMUM {
        return maximum_colour(gathered);
    }
    return gathered;
}
