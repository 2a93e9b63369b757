// Single-pass ray casting of one volume through the page table.
//
// A ray is cut into segments, one for each brick that it crosses. A segment costs one lookup, and takes its samples
// in a loop that knows only the slot. A missing brick is drawn from its ancestor, unless the ray is exact: then it stops
// there and reports only that brick, so it asks for nothing hidden. A brick that is good enough is one segment at its own
// stride.

// Bounds one exact pass, which keeps it clear of drivers' time-outs and loop limits.
const MAX_PASS_WORK = 1024.0;
// What a lookup counts for, in samples.
const LOOKUP_WORK = 8.0;
// The samples that follow each read of a visible cell. More waste samples past its edge, and fewer waste reads.
const RUN_SAMPLES = 4.0;
// The invisible segments that a ray crosses before its work is checked.
const MAX_CROSSED = 16.0;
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

// Where the sample `strides` past `start` is, in the voxels of a slot's brick.
fn sample_within(slot: Slot, start: vec3f, advance: vec3f, strides: f32) -> vec3f {
    return clamp(start + advance * strides, vec3f(0.0), slot.extent - 1e-4);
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
    // Skipping and sampling each have a loop, so that rays which run in lockstep seldom wait through the other.
    loop {
        loop {
            let cell = floor(sample_within(slot, start, advance, i + ray.phase * min(1.0, left - i)) / f32(CELL_EDGE));
            let clear = select(0.0, f32(cell_distance(slot.first_cell + vec3i(cell))), skips);
            tally.cell_lookups++;
            let past = min(ceil(least((clear_bound(cell, clear, rate) - start) * rate) - ray.phase), ceil(left) - 1.0);
            i = select(i, max(i + 1.0, past), clear > 0.0);
            if clear == 0.0 || i >= count {
                break;
            }
        }
        if i >= count {
            break;
        }
        let run_end = min(i + RUN_SAMPLES, count);
        loop {
            let share = min(1.0, left - i);
            let at = sample_within(slot, start, advance, i + ray.phase * share) + 1.0;
            let value = sample_pool(slot, at);
            tally.samples++;
            if style == BLENDING {
                var sample = classify(value.x);
                if sample.a > 0.0 && value.y >= 0.5 {
                    if has(LIT) {
                        sample = vec4f(sample.rgb * brightness(slot, at, value.x, ray.direction), sample.a);
                    }
                    gathered = composite(gathered, sample, voxels * share);
                }
            } else if value.y >= 0.5 {
                gathered = gather(style, gathered, value.x, cursor + (i + ray.phase * share) * slot.stride * pace, slot.stride, level);
            }
            i += 1.0;
            if i >= run_end || gathered.w >= OPAQUE {
                break;
            }
        }
        if i >= count || gathered.w >= OPAQUE {
            break;
        }
    }
    return gathered;
}

struct Segment {
    piece: Piece,
    voxel: vec3i,
    found: Lookup,
    // The steps to its start and to its end.
    cursor: u32,
    end: f32,
    // The invisible ones that were crossed to reach it.
    crossed: f32,
}

// The first segment from `cursor` on that is not known to be invisible, unless many are, or all.
fn next_segment(ray: Ray, cursor: u32) -> Segment {
    var next: Segment;
    next.cursor = cursor;
    loop {
        let done = f32(next.cursor);
        next.piece = piece_at(ray, done);
        let level = next.piece.level;
        next.voxel = voxel_at(next.piece.ray, done, f32(1u << level));
        next.found = look_up(params.top_page, vec3u(next.voxel) >> vec3u(params.brick_shift), level);
        tally.page_lookups++;
        if has(REPORTS) {
            report(next.found, level);
        }
        next.end = segment_end(next.piece.ray, next.voxel, level, reach_of(next.found));
        let beyond = cursor_within(next.piece, next.cursor + whole_intervals(done, next.end, level));
        if !is_hidden(next.found) || is_missing(next.found) || f32(beyond) >= ray.length || next.crossed >= MAX_CROSSED {
            break;
        }
        next.cursor = beyond;
        next.crossed += 1.0;
    }
    return next;
}

fn march(ray: Ray, style: u32, before: Progress, is_exact: bool) -> Progress {
    var gathered = before.gathered;
    var cursor = before.cursor;
    var work = 0.0;
    var found: Lookup;
    var is_stopped = false;
    while f32(cursor) < ray.length && gathered.w < OPAQUE {
        let next = next_segment(ray, cursor);
        cursor = next.cursor;
        found = next.found;
        work += LOOKUP_WORK * next.crossed;
        if is_exact && (is_missing(found) || work > MAX_PASS_WORK) {
            is_stopped = true;
            break;
        }

        let done = f32(cursor);
        let ray = next.piece.ray;
        let level = next.piece.level;
        let empty = is_hidden(found) || is_uniform(found);
        let haste = select(haste_after(work), 0u, is_exact);
        let stride_level = min(select(mapped_level(found), level, empty) + haste, 30u);
        let stride = f32(1u << stride_level);
        var count = max(ceil((next.end - done) / stride), 1.0);
        let most = select(0xffffffffu, whole_intervals(done, next.end, level), due_level(found) > level);

        let value = bitcast<f32>(found.mapping.y);
        if !empty {
            count = min(count, MAX_SEGMENT_SAMPLES);
            let pace = f32(1u << (stride_level - mapped_level(found)));
            gathered = march_slot(ending_at(ray, done + f32(most)), style, found, next.voxel, done, count, pace, gathered);
            work += count;
        } else if !is_hidden(found) {
            if style == BLENDING {
                gathered = composite(gathered, classify(value), min(count * stride, ray.length - done) * params.step_voxels);
            } else {
                gathered = gather(style, gathered, value, sample_steps(ray, done, stride), f32(1u << level), level);
            }
        }
        work += LOOKUP_WORK;
        cursor = cursor_within(next.piece, cursor + min(u32(count) << stride_level, most));
    }
    if is_stopped && is_missing(found) {
        report(found, found.wanted);
    }
    return Progress(gathered, select(FINISHED, cursor, is_stopped));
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
