// The driver for instances whose boxes overlap.
//
// It finds where along the ray the first instance is visible, and where a second one is. Up to there, the first is
// marched as if it were alone. From there on, the instances take turns to add their media to a *chunk* of shared
// samples, which is then integrated, so their order does not matter and registers do not grow with their number. Mixing
// ends with the first chunk in which fewer than two are visible.
//
// Distances are in the viewport's units, from the plane of the nearest instance's origin.

import package::constants::OPAQUE;
import package::instances::instances;
import package::integrate::{CHUNK_SAMPLES, Integral, integrate_chunk};
import package::march::{FINISHED, LOOKUP_WORK, MAX_PASS_WORK, march, stride_doublings};
import package::math::NEVER;
import package::page_table::voxel_of;
import package::params::Params;
import package::ray::{Ray, brick_end, ending_at, interval_past, level_at, position_at, ray_through, sample_steps};
import package::regions::piece_at;
import package::segment::{
    FIND_VISIBLE, Gathered, INTEGRATE, Intervals, STORE, find_bricks, march_segment, report_bricks,
};
import package::switches::{SOFTWARE, always};
import package::trace::{nothing_gathered, trace};
import package::viewport::{Pixel, viewport};

// Whether an instance's box may be on the pixel's ray, past `at`.
fn may_meet(index: u32, pixel: Pixel, at: f32) -> bool {
    let pixels = instances[index].pixels;
    return all(pixel.at >= pixels.xy) && all(pixel.at < pixels.zw) && at < instances[index].bounds.y * pixel.stretch;
}

// Whether there is an instance of this index, and its box starts before `end`.
fn starts_before(index: u32, pixel: Pixel, end: f32) -> bool {
    let last = viewport.instance_count - 1u;
    return index <= last && instances[min(index, last)].bounds.x * pixel.stretch < end;
}

// The next index to try. On a GPU all lanes take the instances in step, so their uniforms stay in scalar registers. A
// software driver runs both sides of every branch, so there each lane passes over those that it does not meet.
fn next_index(first: u32, pixel: Pixel, at: f32) -> u32 {
    var index = first;
    if always(SOFTWARE) {
        while index + 1u < viewport.instance_count && !may_meet(index, pixel, at) {
            index++;
        }
    }
    return index;
}

// One instance's ray, and how its steps relate to units.
struct Passage {
    ray: Ray,
    // The units to the ray's start.
    enter: f32,
    steps_per_unit: f32,
}

// The passage of a pixel's ray through an instance, from `at` on.
fn passage_through(p: ptr<function, Params>, pixel: Pixel, at: f32) -> Passage {
    var passage = Passage(ray_through(p, pixel), 0.0, p.steps_per_unit);
    passage.enter = p.origin_units * pixel.stretch + passage.ray.origin_steps / p.steps_per_unit;
    passage.ray.first = max(steps_to(passage, at), 0.0);
    return passage;
}

fn steps_to(passage: Passage, units: f32) -> f32 {
    return clamp(units - passage.enter, -1e20, 1e20) * passage.steps_per_unit;
}

fn units_to(passage: Passage, steps: f32) -> f32 {
    return passage.enter + steps / passage.steps_per_unit;
}

// Where the first two instances are that may be visible.
struct Survey {
    // The nearest: its index, the cursor of its own ray, and the units to there. NEVER if there is none.
    index: u32,
    cursor: u32,
    first: f32,
    second: f32,
    // The stride of each, in units.
    strides: vec2f,
}

fn survey(pixel: Pixel, at: f32, is_exact: bool, work: ptr<function, f32>) -> Survey {
    var found = Survey(0u, 0u, NEVER, NEVER, vec2f(NEVER));
    for (var index = next_index(0u, pixel, at); starts_before(index, pixel, found.second); index = next_index(index + 1u, pixel, at)) {
        if may_meet(index, pixel, at) {
            var params = instances[index];
            let passage = passage_through(&params, pixel, at);
            let ray = ending_at(passage.ray, steps_to(passage, found.second));
            // The instance keeps to its own intervals. This is the one that holds `at`.
            let first_cursor = select(u32(interval_past(&params, ray, ray.first, 0.999)), FINISHED, ray.first >= ray.length);
            var gathered: Gathered;
            var own_work = 0.0;
            let cursor = march(&params, FIND_VISIBLE, ray, first_cursor, is_exact, &gathered, &own_work);
            *work += LOOKUP_WORK;
            let visible = select(max(units_to(passage, f32(cursor)), at), NEVER, cursor == FINISHED);
            let stride = f32(1u << level_at(&params, ray, f32(cursor))) / passage.steps_per_unit;
            if visible < found.first {
                found = Survey(index, cursor, visible, found.first, vec2f(stride, found.strides.x));
            } else if visible < found.second {
                found.second = visible;
                found.strides.y = stride;
            }
        }
    }
    return found;
}

// All that a ray through overlapping instances keeps between exact passes.
struct Mixing {
    // The depth is in units from the eye.
    sum: Integral,
    // How far the ray has come. NEVER once it has ended.
    at: f32,
    // The stride of the shared samples while instances are mixed, else 0.
    stride: f32,
    is_stalled: bool,
}

// Marches the survey's nearest instance up to the second.
fn march_alone(pixel: Pixel, found: Survey, before: Mixing, is_exact: bool, work: ptr<function, f32>) -> Mixing {
    var after = Mixing(before.sum, found.second, min(found.strides.x, found.strides.y), false);
    let indices = select(vec2u(0u, viewport.instance_count), found.index + vec2u(0u, 1u), always(SOFTWARE));
    for (var index = indices.x; index < indices.y; index++) {
        if index == found.index && found.first < found.second {
            var params = instances[index];
            let passage = passage_through(&params, pixel, before.at);
            let end = steps_to(passage, found.second);
            var gathered: Gathered;
            gathered.sum.colour = before.sum.colour;
            let cursor = march(&params, INTEGRATE, ending_at(passage.ray, end), found.cursor, is_exact, &gathered, work);
            after.sum = Integral(gathered.sum.colour, before.sum.depth + gathered.sum.depth / passage.steps_per_unit);
            after.is_stalled = cursor != FINISHED;
            after.at = select(after.at, max(units_to(passage, f32(cursor)), before.at), after.is_stalled);
            // An instance that ends before the second starts leaves nothing to mix.
            after.stride = select(after.stride, 0.0, after.is_stalled || passage.ray.length <= end);
        }
    }
    return after;
}

// Adds one instance's samples to the chunk. Returns whether an exact ray has met a missing brick.
fn add_instance(
    p: ptr<function, Params>,
    ray: Ray,
    level: u32,
    chunk: Intervals,
    is_exact: bool,
    gathered: ptr<function, Gathered>,
) -> bool {
    var intervals = chunk;
    var is_missing = false;
    // A last sample that is cut short is nearer than its number says, so no segment passes it.
    let last = ceil((ray.length - chunk.origin) / chunk.stride) - 1.0;
    while intervals.first < chunk.end {
        let steps = sample_steps(ray, chunk.origin + intervals.first * chunk.stride, chunk.stride);
        let voxel = voxel_of(p, position_at(ray, steps));
        let bricks = find_bricks(p, voxel, level);
        // An exact ray needs all the chunk's bricks at once, so it too reports them all.
        report_bricks(p, bricks);
        is_missing |= is_exact && bricks.is_missing;
        let past_brick = ceil((brick_end(p, ray, voxel, bricks.reach) - chunk.origin) / chunk.stride - ray.phase);
        intervals.end = min(max(intervals.first + 1.0, min(past_brick, last)), chunk.end);
        if !bricks.is_hidden {
            _ = march_segment(p, STORE, ray, bricks, voxel, intervals, gathered);
        }
        intervals.first = intervals.end;
    }
    return is_missing;
}

// Mixes one chunk of samples.
fn mix_chunk(pixel: Pixel, before: Mixing, is_exact: bool, work: ptr<function, f32>) -> Mixing {
    let at = before.at;
    let coarsening = exp2(f32(stride_doublings(*work, is_exact)));
    // Far from the origin a shorter stride would be lost in rounding.
    let stride = max(before.stride * coarsening, abs(at) * 3e-7);
    let end = at + CHUNK_SAMPLES * stride;
    var gathered: Gathered;
    // The samples that hold, up to where an instance changes its level or a finer one begins.
    var count = CHUNK_SAMPLES;
    var next_stride = NEVER;
    var visible = 0u;
    var is_missing = false;
    for (var index = next_index(0u, pixel, at); starts_before(index, pixel, end); index = next_index(index + 1u, pixel, at)) {
        if may_meet(index, pixel, at) {
            var params = instances[index];
            let passage = passage_through(&params, pixel, at);
            let ray = passage.ray;
            let origin = steps_to(passage, at);
            let steps = stride * passage.steps_per_unit;
            let span = clamp((vec2f(ray.first, ray.length) - origin) / steps, vec2f(0.0), vec2f(CHUNK_SAMPLES));
            if span.x < span.y {
                let piece = piece_at(&params, ray, ray.first);
                let own_stride = f32(1u << piece.level) / passage.steps_per_unit;
                let level_end = min((piece.face - origin) / steps, max(ceil((piece.shell_end - origin) / steps), 1.0));
                count = min(count, select(max(level_end, 0.25), span.x, own_stride < 0.999 * before.stride));
                next_stride = min(next_stride, own_stride);
                gathered.is_visible = false;
                let intervals = Intervals(origin, steps, floor(span.x), ceil(span.y));
                is_missing |= add_instance(&params, ending_at(ray, piece.face), piece.level, intervals, is_exact, &gathered);
                visible += u32(gathered.is_visible);
                *work += select(1.0, CHUNK_SAMPLES, is_exact);
            }
        }
    }
    *work += CHUNK_SAMPLES;
    if is_missing {
        return Mixing(before.sum, at, before.stride, true);
    }
    let from_eye = at + viewport.eye_units * pixel.stretch;
    let goes_on = next_stride < NEVER && (visible > 1u || count < 1.0);
    let sum = integrate_chunk(before.sum, gathered.chunk, from_eye, stride, count);
    return Mixing(sum, at + count * stride, select(0.0, next_stride, goes_on), false);
}

fn has_ended(mixing: Mixing) -> bool {
    return mixing.at >= NEVER || mixing.sum.colour.w >= OPAQUE;
}

fn pauses(mixing: Mixing, is_exact: bool, work: f32) -> bool {
    return has_ended(mixing) || (is_exact && (mixing.is_stalled || work > MAX_PASS_WORK));
}

// Goes on through media that blend, until the ray ends or an exact one stalls.
fn march_overlap(pixel: Pixel, before: Mixing, is_exact: bool) -> Mixing {
    var mixing = before;
    var work = 0.0;
    while !pauses(mixing, is_exact, work) {
        var is_first_chunk = mixing.stride == 0.0;
        if is_first_chunk {
            mixing = march_alone(pixel, survey(pixel, mixing.at, is_exact, &work), mixing, is_exact, &work);
        }
        while mixing.stride > 0.0 && !has_ended(mixing) {
            mixing = mix_chunk(pixel, mixing, is_exact, &work);
            // The survey takes a missing brick as visible. Once that is loaded there may be nothing to mix.
            mixing.stride = select(mixing.stride, 0.0, is_first_chunk && mixing.is_stalled);
            is_first_chunk = false;
            if pauses(mixing, is_exact, work) {
                break;
            }
        }
    }
    return mixing;
}

// All that a ray through overlapping maximum intensity projections keeps between exact passes.
struct Maxima {
    // The instances that are done. The depth is in units from the eye.
    sum: Integral,
    // The instance that the ray is in, how far it has come there, and what it has gathered.
    index: u32,
    cursor: u32,
    gathered: Integral,
}

// Maxima do not hide each other: their light adds up, which needs no order. The cursor is FINISHED when all are done.
fn march_maxima(pixel: Pixel, before: Maxima, is_exact: bool) -> Maxima {
    var maxima = before;
    var work = 0.0;
    var is_stalled = false;
    for (var index = 0u; index < viewport.instance_count; index++) {
        if !is_stalled && index >= maxima.index && may_meet(index, pixel, -NEVER) {
            var params = instances[index];
            var gathered = nothing_gathered();
            gathered.sum = maxima.gathered;
            let cursor = trace(&params, ray_through(&params, pixel), maxima.cursor, is_exact, &gathered, &work);
            is_stalled = cursor != FINISHED;
            if is_stalled {
                maxima = Maxima(maxima.sum, index, cursor, gathered.sum);
            } else {
                let through = 1.0 - maxima.sum.colour.w;
                let colour = maxima.sum.colour + gathered.sum.colour * vec4f(1.0, 1.0, 1.0, through);
                let depth = maxima.sum.depth + through * gathered.sum.depth / params.steps_per_unit;
                maxima = Maxima(Integral(colour, depth), index + 1u, 0u, nothing_gathered().sum);
            }
        }
    }
    maxima.cursor = select(FINISHED, maxima.cursor, is_stalled);
    return maxima;
}
