// The driver for media whose boxes overlap. It goes in *rounds*, in which the instances take turns in the one traversal,
// so that neither registers nor code grow with their number.
//
// - FIND_VISIBLE finds where along the ray the first instance is visible, and where a second one is.
// - GATHER marches the first up to there, as if it were alone.
// - STORE has each add its media to a chunk, which is then integrated, so their order does not matter. It is repeated
//   until a chunk has fewer than two that are visible, or ends in empty space.
//
// Each instance takes the very samples that it would alone. Distances are in the viewport's units, from the plane of the
// nearest instance's origin.

import package::chunk::{Chunk, MAX_BIN_SAMPLES, check_contrast, chunk_bins, ends_empty, integrate_chunk};
import package::constants::OPAQUE;
import package::fields::drawn_fields;
import package::instances::{instances, may_meet};
import package::integrate::Integral;
import package::march::{FINISHED, LOOKUP_WORK, MAX_PASS_WORK, march};
import package::math::NEVER;
import package::ray::ray_through;
import package::segment::{FIND_VISIBLE, GATHER, Gathered, STORE, is_lone};
import package::switches::{BLEND, FLAME, GLOW, SOFTWARE, always, may_have};
import package::viewport::{Pixel, viewport};

// The most contrast between bins, times the transmittance in front of them. Errors are then about 1/255, and a few
// times that where a coarse level changes much from one sample to the next.
const MAX_CONTRAST = 0.01;
// The samples in a bin of the first chunk, which starts where media are as a rule still thin.
const FIRST_BIN_SAMPLES = 4.0;
// An instance that is alone for fewer bins than this is mixed all the same.
const MIN_LONE_BINS = 4.0;

// All that a ray through overlapping media keeps between exact passes.
struct Mixing {
    // The depth is in units from the eye.
    sum: Integral,
    // How far the ray has come. NEVER once it has ended.
    at: f32,
    // The width of the bins while instances are mixed, else 0.
    width: f32,
}

fn has_ended(mixing: Mixing) -> bool {
    return mixing.at >= NEVER || mixing.sum.colour.w >= OPAQUE;
}

// What the instances of a round found.
struct Findings {
    // Where the first three stalled, NEVER where fewer did, and the indices of the first two.
    stalls: vec3f,
    indices: vec2u,
    // The stride and the start of the finest visible interval. NEVER if none was visible.
    finest: vec2f,
    // Whether more than one instance was visible.
    are_several_visible: bool,
    // Whether every instance has an interval that starts where the round does.
    are_in_step: bool,
    // Whether an exact ray must wait for the next pass.
    must_wait: bool,
    // Whether the box of the last instance to have its turn ended within the round.
    is_left_behind: bool,
}

// Whether an instance has a turn in a round that starts at `at`. Only `alone` has one in a round that gathers.
fn has_turn(index: u32, pixel: Pixel, at: f32, goal: u32, alone: u32) -> bool {
    return (goal != GATHER || index == alone) && may_meet(index, pixel, at);
}

// The next index to try. On a GPU all lanes take the instances in step, so their uniforms stay in scalar registers. A
// software driver runs both sides of every branch, so there each lane passes over those that have no turn.
fn next_index(first: u32, pixel: Pixel, at: f32, goal: u32, alone: u32) -> u32 {
    var index = first;
    if always(SOFTWARE) {
        while index < viewport.instance_count && !has_turn(index, pixel, at, goal, alone) {
            index++;
        }
    }
    return index;
}

// The next field that any instance may have, where fields take turns. 0 once it is the next instance's turn.
fn next_field(goal: u32, field: u32) -> u32 {
    let next = field + select(2u, 1u, may_have(BLEND));
    return select(0u, next, is_lone(goal) & (next < select(2u, 4u, may_have(FLAME | GLOW))));
}

// Gives each instance its turn, from `mixing.at` to `end`.
fn run_round(
    pixel: Pixel,
    goal: u32,
    alone: u32,
    end: f32,
    is_exact: bool,
    mixing: ptr<function, Mixing>,
    chunk: ptr<function, Chunk>,
    work: ptr<function, f32>,
) -> Findings {
    let at = mixing.at;
    var found = Findings(vec3f(NEVER), vec2u(0u), vec2f(NEVER), false, true, false, false);
    var index = next_index(0u, pixel, at, goal, alone);
    var field = 0u;
    var is_earlier_visible = false;
    loop {
        let window = vec2f(at, select(end, found.stalls.z, goal == FIND_VISIBLE));
        if always(SOFTWARE) || has_turn(index, pixel, at, goal, alone) {
            var params = instances[min(index, viewport.instance_count - 1u)];
            let drawn = drawn_fields(&params, false);
            let has_field = !is_lone(goal) | any(drawn & (vec4u(field) == vec4u(0u, 1u, 2u, 3u)));
            if is_lone(goal) {
                params.fields[0] = instances[index].fields[field];
                params.fields[2] = params.fields[0];
            }
            let steps_per_unit = params.steps_per_unit;
            var ray = ray_through(&params, pixel);
            let enter = params.origin_units * pixel.stretch + ray.origin_steps / steps_per_unit;
            ray.window = clamp(window - enter, vec2f(-1e20), vec2f(1e20)) * steps_per_unit;
            var gathered = Gathered();
            gathered.sum.colour = select(vec4f(0.0), mixing.sum.colour, goal == GATHER);
            gathered.chunk = *chunk;
            gathered.emits = field >= 2u;
            gathered.bins_per_step = 1.0 / (mixing.width * steps_per_unit);
            // The instances of a chunk must all get through it, and at one pace.
            var own_work = select(*work, 0.0, is_exact && goal != GATHER);
            let meets = has_field & (index < viewport.instance_count) & (ray.window.x < ray.length);
            let cursor = march(&params, goal, ray, select(FINISHED, 0u, meets), is_exact, &gathered, &own_work);

            *chunk = gathered.chunk;
            *work = select(*work + select(1.0, 4.0 * LOOKUP_WORK, is_exact), own_work, goal == GATHER);
            if goal == GATHER {
                mixing.sum = Integral(gathered.sum.colour, mixing.sum.depth + gathered.sum.depth / steps_per_unit);
            }
            let stall = select(max(enter + f32(cursor) / steps_per_unit, at), NEVER, cursor == FINISHED);
            let moved = select(vec2u(index), vec2u(index, found.indices.x), stall < found.stalls.x);
            found.indices = select(found.indices, moved, vec2f(stall) < found.stalls.xy);
            found.stalls = min(found.stalls, max(vec3f(-NEVER, found.stalls.xy), vec3f(stall)));
            found.is_left_behind = ray.length <= ray.window.y;
            let is_too_fine = gathered.finest.x > 0.0 && gathered.finest.x * gathered.bins_per_step * MAX_BIN_SAMPLES < 1.0;
            found.must_wait |= cursor != FINISHED && (goal == GATHER || (goal == STORE && !is_too_fine));
            let finest = gathered.finest / steps_per_unit + vec2f(0.0, enter);
            found.finest = select(found.finest, finest, finest.x > 0.0 && finest.x < 0.999 * found.finest.x);
            let offset = (gathered.finest.y - ray.window.x) / gathered.finest.x;
            found.are_in_step &= finest.x == 0.0 || abs(offset - round(offset)) < 0.01;
            found.are_several_visible |= (finest.x > 0.0) & is_earlier_visible;
        }
        field = next_field(goal, field);
        if field == 0u {
            is_earlier_visible = found.finest.x < NEVER;
            index = next_index(index + 1u, pixel, at, goal, alone);
        }
        // The instances come the nearest first.
        // A chunk's end is not kept for this, which saves a register.
        let reach = select(vec2f(0.0, window.y), vec2f(at, chunk_bins() * mixing.width), goal == STORE);
        if index >= viewport.instance_count || instances[index].bounds.x * pixel.stretch - reach.x >= reach.y {
            break;
        }
    }
    return found;
}

// Integrates as much of a chunk as its bins were narrow enough for, and chooses the width of the next one's.
fn finish_chunk(pixel: Pixel, before: Mixing, chunk: Chunk, found: Findings) -> Mixing {
    let width = before.width;
    let is_any_visible = found.finest.x < NEVER;
    let stride = found.finest.x;
    let samples = width / stride;
    // Intervals that are in step lose nothing in bins of their own length.
    let min_samples = select(0.25, 1.0, found.are_in_step);
    let limit = MAX_CONTRAST / (1.0 - before.sum.colour.w);
    let checked = check_contrast(chunk, limit);
    // A bin is even only as a whole, so one in which an instance stalled is left out.
    var count = min(floor((found.stalls.x - before.at) / width + 0.01), select(chunk_bins(), checked.y, samples > 1.01 * min_samples));
    // Narrow bins end with one of the finest intervals, so that the next chunk's are in step with them.
    let first = (found.finest.y - before.at) / width;
    let in_step = first + floor((count - first) * samples + 0.01) / samples;
    count = select(count, min(in_step, count), is_any_visible && samples < 1.01 && in_step >= 0.5);

    let sum = integrate_chunk(before.sum, chunk, before.at + viewport.eye_units * pixel.stretch, width, count);
    // In smooth media the contrast goes by the cube of the width.
    let growth = select(select(select(2.0, 1.0, checked.x > 0.15 * limit), 0.5, checked.x > limit), 0.25, checked.x > 8.0 * limit);
    let next_samples = clamp(exp2(floor(log2(samples * growth) + 0.01)), min_samples, 4.0);
    let runs_out = count > chunk_bins() - 1.0 && ends_empty(chunk);
    let goes_on = (found.are_several_visible && !runs_out) || (is_any_visible && count < 1.0);
    return Mixing(sum, before.at + count * width, select(0.0, next_samples * stride, goes_on));
}

// A ray between two rounds.
struct Rounds {
    mixing: Mixing,
    // The next round's goal.
    goal: u32,
    // For a round that gathers: the instance that is alone and the one after it, and where the second and a third start.
    indices: vec2u,
    starts: vec2f,
    // For a round that stores: whether it is the first since a search.
    is_first_chunk: bool,
    must_wait: bool,
}

// Runs the round that is due, whose goal is `goal`, and decides on the next.
fn advance(pixel: Pixel, goal: u32, before: Rounds, is_exact: bool, work: ptr<function, f32>) -> Rounds {
    var mixing = before.mixing;
    var chunk = Chunk();
    let end = select(before.starts.x, mixing.at + chunk_bins() * mixing.width, goal == STORE);
    let found = run_round(pixel, goal, before.indices.x, end, is_exact, &mixing, &chunk, work);
    var after = Rounds(mixing, STORE, vec2u(0u), vec2f(NEVER), goal != STORE, found.must_wait);
    if goal == FIND_VISIBLE {
        after.mixing.at = found.stalls.x;
        // At a missing brick the stride is not known, and the first chunk finds it.
        after.mixing.width = FIRST_BIN_SAMPLES * select(found.finest.x, 1.0, found.finest.x == NEVER);
        after.goal = select(STORE, GATHER, found.stalls.x + MIN_LONE_BINS * after.mixing.width < found.stalls.y);
        after.indices = found.indices;
        after.starts = found.stalls.yz;
    } else if goal == GATHER {
        after.mixing.at = select(end, found.stalls.x, found.must_wait);
        after.mixing.width = select(mixing.width, 0.0, found.must_wait);
        // If the first has ended, the second is alone up to the third.
        after.goal = select(STORE, GATHER, found.is_left_behind && end < before.starts.y);
        after.indices = before.indices.yy;
        after.starts = before.starts.yy;
    } else if found.must_wait {
        // A search takes a missing brick as visible. Once that is loaded there may be nothing to mix.
        after.mixing.width = select(mixing.width, 0.0, before.is_first_chunk);
    } else {
        *work += chunk_bins();
        after.mixing = finish_chunk(pixel, mixing, chunk, found);
        // Far from the origin a chunk may be lost in rounding, and the ray must still get on.
        after.mixing.at += select(0.0, abs(mixing.at) * 2e-7, mixing.at + mixing.width == mixing.at);
        after.goal = select(FIND_VISIBLE, STORE, after.mixing.width > 0.0);
    }
    return after;
}

// Goes on through the media until the ray ends, or an exact one must wait.
fn march_overlap(pixel: Pixel, before: Mixing, is_exact: bool) -> Mixing {
    var rounds = Rounds(before, select(FIND_VISIBLE, STORE, before.width > 0.0), vec2u(0u), vec2f(NEVER), false, false);
    var work = 0.0;
    loop {
        // A copy of the traversal for each goal takes the fewest registers. A software driver would run them all.
        if always(SOFTWARE) {
            rounds = advance(pixel, rounds.goal, rounds, is_exact, &work);
        }
        if !always(SOFTWARE) {
            switch rounds.goal {
                case FIND_VISIBLE: { rounds = advance(pixel, FIND_VISIBLE, rounds, is_exact, &work); }
                case GATHER: { rounds = advance(pixel, GATHER, rounds, is_exact, &work); }
                default: { rounds = advance(pixel, STORE, rounds, is_exact, &work); }
            }
        }
        let is_spent = is_exact && work > MAX_PASS_WORK && rounds.goal != GATHER;
        if rounds.must_wait || has_ended(rounds.mixing) || is_spent {
            break;
        }
    }
    return rounds.mixing;
}
