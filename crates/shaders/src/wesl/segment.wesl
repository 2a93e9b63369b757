// A *segment* is a stretch of a ray in which each field stays in one brick. It costs one lookup for each field, and takes
// its samples in a loop that knows only the slots.

import package::constants::{CELLS_BIT, CELL_EDGE, OPAQUE};
import package::integrate::{Chunk, Integral, add_to_chunk, integrate};
import package::math::{NEVER, crossing_rate, least};
import package::medium::medium_at;
import package::page_table::{
    Lookup, due_level, has_voxels, is_hidden, is_missing, look_up, mapped_level, nothing_found, reach_of, report,
};
import package::params::{Field, Params};
import package::ray::{Ray, drawn_part, position_at};
import package::slot::{Reading, Slot, clamp_to_brick, distance_to_visible, open_slot, sample_slot};
import package::switches::{BLEND, FLAME, GLOW, RAY_GUIDED, SMOKE, TRANSFER, has};
import package::transfer::is_solid;

// What a traversal makes of its samples. Each call gives a constant, so only one is compiled.
// Integrates them into `Gathered::sum`.
const INTEGRATE = 0u;
// Keeps the greatest value times `Params::sign` of each frame in `sum.colour.xy`, and its distance as depth.
const FIND_MAXIMUM = 1u;
// Ends at the first that is inside the isosurface, with the bracket that `refine` takes in `sum.colour`.
const FIND_SURFACE = 2u;
// Takes none, and ends at the first that is in a visible cell.
const FIND_VISIBLE = 3u;
// Adds their media to `Gathered::chunk`.
const STORE = 4u;

// The samples that follow each read of a visible cell. More waste samples past its edge, and fewer waste reads.
const RUN_SAMPLES = 4.0;
const NO_LEVEL = 31u;

// A traversal ends once `sum.colour.w` is OPAQUE, which is early ray termination.
struct Gathered {
    sum: Integral,
    chunk: Chunk,
    // Whether any sample was in a visible cell.
    is_visible: bool,
    // The counts are compiled away unless they are read.
    samples: u32,
    page_lookups: u32,
    cell_lookups: u32,
}

// The bricks of all fields at one voxel.
struct Bricks {
    found: array<Lookup, 4>,
    is_hidden: bool,
    // Whether a ray-guided field lacks the brick of the exact picture.
    is_missing: bool,
    // The level of the largest brick for which all the lookups hold.
    reach: u32,
}

fn find_bricks(p: ptr<function, Params>, voxel: vec3i, level: u32) -> Bricks {
    let absorbs = has(p, SMOKE) || has(p, TRANSFER);
    let emits = has(p, FLAME) || has(p, GLOW);
    let a = look_up_if(p, absorbs, p.fields[0], voxel, level);
    let b = look_up_if(p, absorbs && has(p, BLEND), p.fields[1], voxel, level);
    let c = look_up_if(p, emits, p.fields[2], voxel, level);
    let d = look_up_if(p, emits && has(p, BLEND), p.fields[3], voxel, level);
    return Bricks(
        array(a, b, c, d),
        is_hidden(a) && is_hidden(b) && is_hidden(c) && is_hidden(d),
        has(p, RAY_GUIDED) && (is_missing(a) || is_missing(c)),
        min(min(reach_of(a), reach_of(b)), min(reach_of(c), reach_of(d))),
    );
}

fn look_up_if(p: ptr<function, Params>, is_drawn: bool, field: Field, voxel: vec3i, level: u32) -> Lookup {
    var found = nothing_found(p, level);
    if is_drawn {
        found = look_up(p, field.top_page, voxel, level);
    }
    return found;
}

// Asks the pager for the bricks. The fields of a ray-guided instance all have one page table.
fn report_bricks(p: ptr<function, Params>, bricks: Bricks) {
    if has(p, RAY_GUIDED) {
        if has(p, SMOKE) || has(p, TRANSFER) {
            report(bricks.found[0]);
        } else {
            report(bricks.found[2]);
        }
    }
}

// The finest level that is mapped and the finest that is due, among the fields with voxels. NO_LEVEL if none has.
fn finest_levels(bricks: Bricks) -> vec2u {
    let absorbing = min(levels_of(bricks.found[0]), levels_of(bricks.found[1]));
    return min(absorbing, min(levels_of(bricks.found[2]), levels_of(bricks.found[3])));
}

fn levels_of(found: Lookup) -> vec2u {
    return select(vec2u(NO_LEVEL), vec2u(mapped_level(found), due_level(found)), has_voxels(found));
}

// Even intervals along a ray. Number `i` starts at `origin + i * stride` steps.
struct Intervals {
    origin: f32,
    stride: f32,
    // The numbers of the first that is taken, and of the one past the last.
    first: f32,
    end: f32,
}

// One field along a segment.
struct Track {
    is_visible: bool,
    has_slot: bool,
    has_cells: bool,
    slot: Slot,
    // Where the intervals' origin is in the voxels of the brick, and the rate at which a step crosses those.
    start: vec3f,
    scale: f32,
}

fn open_track(p: ptr<function, Params>, found: Lookup, voxel: vec3i, ray: Ray, origin: f32) -> Track {
    let slot = open_slot(p, found, voxel);
    let scale = 1.0 / slot.stride;
    let start = (ray.start - slot.origin + ray.direction * origin) * scale;
    let has_cells = has_voxels(found) && (found.mapping.x & CELLS_BIT) != 0u;
    return Track(!is_hidden(found), has_voxels(found), has_cells, slot, start, scale);
}

// Where the ray is in the voxels of a track's brick, `steps` past the intervals' origin.
fn within_brick(track: Track, ray: Ray, steps: f32) -> vec3f {
    return clamp_to_brick(track.slot, track.start + ray.direction * (steps * track.scale));
}

// Empty-space skipping. The steps past the intervals' origin up to which a field is invisible from `steps` on, or a
// negative number if it may be visible there. `rate` is the ray's steps per level-0 voxel.
fn invisible_until(p: ptr<function, Params>, track: Track, ray: Ray, rate: vec3f, steps: f32) -> f32 {
    var until = select(NEVER, -NEVER, track.is_visible);
    if track.has_cells {
        let cell = floor(within_brick(track, ray, steps) / f32(CELL_EDGE));
        // Every cell that is nearer than this to `cell` is invisible.
        let clear = f32(distance_to_visible(p, track.slot, vec3i(cell)));
        let ahead = select(vec3f(-1.0), vec3f(1.0), rate > vec3f(0.0));
        let far_corner = (cell + 0.5 + ahead * (clear - 0.5)) * f32(CELL_EDGE);
        until = select(-NEVER, max(least((far_corner - track.start) * rate) * track.slot.stride, 0.0), clear > 0.0);
    }
    return until;
}

fn read_track(p: ptr<function, Params>, track: Track, field: Field, ray: Ray, steps: f32) -> Reading {
    let at = within_brick(track, ray, steps);
    var value = vec2f(bitcast<f32>(track.slot.packed), f32(track.is_visible));
    if track.has_slot {
        value = sample_slot(p, track.slot, field.pick, at);
    }
    return Reading(value.y >= 0.5, track.has_slot, value.x, track.slot, at);
}

// The value of the first channel, blended between its frames. An isosurface so moves from one frame's to the next.
fn blended_value(p: ptr<function, Params>, first: Reading, second: Reading) -> f32 {
    return select(first.value, mix(first.value, second.value, p.fields[1].weight), second.is_shown);
}

// Takes the samples of `intervals`, which lie in `bricks`. Returns the number of the interval where it ended.
fn march_segment(
    p: ptr<function, Params>,
    goal: u32,
    ray: Ray,
    bricks: Bricks,
    voxel: vec3i,
    intervals: Intervals,
    gathered: ptr<function, Gathered>,
) -> f32 {
    let a = open_track(p, bricks.found[0], voxel, ray, intervals.origin);
    let b = open_track(p, bricks.found[1], voxel, ray, intervals.origin);
    let c = open_track(p, bricks.found[2], voxel, ray, intervals.origin);
    let d = open_track(p, bricks.found[3], voxel, ray, intervals.origin);
    let rate = crossing_rate(ray.direction);
    let stride = intervals.stride;
    let per_stride = 1.0 / stride;
    // The ray's ends, from the intervals' origin.
    var local = ray;
    local.first -= intervals.origin;
    local.length -= intervals.origin;
    // A last sample that is cut short is nearer than its number says, so no skip passes it.
    let last = ceil(local.length * per_stride) - 1.0;

    var i = intervals.first;
    // Skipping and sampling each have a loop, so that rays which run in lockstep seldom wait through the other.
    loop {
        loop {
            let part = drawn_part(local, i * stride, stride);
            let steps = part.x + ray.phase * part.y;
            let absorbing = min(invisible_until(p, a, ray, rate, steps), invisible_until(p, b, ray, rate, steps));
            let emitting = min(invisible_until(p, c, ray, rate, steps), invisible_until(p, d, ray, rate, steps));
            let until = min(absorbing, emitting);
            gathered.cell_lookups++;
            i = select(max(i + 1.0, min(ceil(until * per_stride - ray.phase), last)), i, until < 0.0);
            if until < 0.0 || i >= intervals.end {
                break;
            }
        }
        if i >= intervals.end {
            break;
        }
        gathered.is_visible = true;
        if goal == FIND_VISIBLE {
            break;
        }
        let run_end = min(i + RUN_SAMPLES, intervals.end);
        loop {
            let part = drawn_part(local, i * stride, stride);
            let steps = part.x + ray.phase * part.y;
            let readings = array(
                read_track(p, a, p.fields[0], ray, steps),
                read_track(p, b, p.fields[1], ray, steps),
                read_track(p, c, p.fields[2], ray, steps),
                read_track(p, d, p.fields[3], ray, steps),
            );
            gathered.samples++;
            let along = intervals.origin + steps;
            if goal == FIND_MAXIMUM {
                gathered.sum = with_maxima(p, gathered.sum, readings[0], readings[1], ray.eye_steps + along);
            } else if goal == FIND_SURFACE {
                if readings[0].is_shown && is_solid(p, blended_value(p, readings[0], readings[1])) {
                    gathered.sum.colour = vec4f(along - stride, along, 0.0, 1.0);
                }
            } else {
                let medium = medium_at(p, readings, position_at(ray, along), ray.direction) * p.step_voxels;
                if goal == STORE {
                    gathered.chunk = add_to_chunk(gathered.chunk, i, medium * (part.y * per_stride * p.steps_per_unit));
                } else {
                    gathered.sum = integrate(gathered.sum, medium, ray.eye_steps + intervals.origin + part.x, part.y);
                }
            }
            i += 1.0;
            if i >= run_end || gathered.sum.colour.w >= OPAQUE {
                break;
            }
        }
        if i >= intervals.end || gathered.sum.colour.w >= OPAQUE {
            break;
        }
    }
    return i;
}

// Below every value. A ray that finds maxima starts with it.
const NO_MAXIMUM = -3e38f;

fn with_maxima(p: ptr<function, Params>, before: Integral, first: Reading, second: Reading, distance: f32) -> Integral {
    let values = select(vec2f(NO_MAXIMUM), vec2f(first.value, second.value) * p.sign, vec2(first.is_shown, second.is_shown));
    let depth = select(before.depth, distance, max(values.x, values.y) > max(before.colour.x, before.colour.y));
    return Integral(vec4f(max(before.colour.xy, values), 0.0, 0.0), depth);
}
