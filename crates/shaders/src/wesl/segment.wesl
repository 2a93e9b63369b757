// A *segment* is a stretch of a ray in which each field stays in one brick. It costs one lookup for each field, and takes
// its samples in a loop that knows only the slots.

import package::chunk::{Chunk, MAX_BIN_SAMPLES, add_to_chunk};
import package::constants::{CELLS_BIT, CELL_EDGE, OPAQUE};
import package::fields::{Bricks, blended_value, drawn_fields, may_have_several_fields};
import package::integrate::{Integral, integrate};
import package::math::{NEVER, crossing_rate, least};
import package::medium::medium_at;
import package::page_table::{Lookup, has_voxels, is_hidden, mapped_level};
import package::params::{Field, Params};
import package::ray::{Ray, within_window};
import package::slot::{BrickBox, Reading, Slot, clamp_to_brick, distance_to_visible, sample_slot, slot_of, to_brick};
import package::switches::{MAXIMUM, SOFTWARE, SURFACE, always};
import package::transfer::is_solid;

// A traversal's *goal* is what it does with visible samples.
// Gathers them into `Gathered::sum`, by the look's style.
const GATHER = 0u;
// Takes none, and stalls at the first.
const FIND_VISIBLE = 1u;
// Adds their media to `Gathered::chunk`. It stalls at one whose interval is too short for the bins.
const STORE = 2u;

// On a GPU a chunk leaves registers for one field only, so the fields take turns as the instances do.
fn is_lone(goal: u32) -> bool {
    return !always(SOFTWARE) & (goal == STORE);
}

// The samples that follow each read of a visible cell. More waste samples past its edge, and fewer waste reads.
const RUN_SAMPLES = 4.0;
// Below every value. A ray that finds maxima starts with it.
const NO_MAXIMUM = -3e38f;

// A traversal ends once `sum.colour.w` is OPAQUE, which is early ray termination.
struct Gathered {
    // For a maximum, `colour.xy` are each frame's greatest value times `Params::sign`, and `depth` is the steps to it.
    // For an isosurface, `colour` is the bracket that `refine` takes.
    sum: Integral,
    // The chunk starts with the ray's window.
    chunk: Chunk,
    bins_per_step: f32,
    // For a lone field, whether it is one that glows.
    emits: bool,
    // The stride and the start of the first visible interval among the shortest. Zeros if none was visible.
    finest: vec2f,
    // The counts are compiled away unless they are read.
    samples: u32,
    page_lookups: u32,
    cell_lookups: u32,
}

// `count` even intervals along a ray, from `origin` steps on.
struct Intervals {
    origin: f32,
    stride: f32,
    count: f32,
}

// One field along a segment. Positions are kept in the voxels of the finest brick among the fields, so that a track
// takes few registers.
struct Track {
    is_drawn: bool,
    is_one_of_several: bool,
    is_visible: bool,
    has_slot: bool,
    has_cells: bool,
    slot: Slot,
    level: u32,
}

fn track_of(is_drawn: bool, is_one_of_several: bool, found: Lookup) -> Track {
    let has_slot = is_drawn & has_voxels(found);
    let has_cells = has_slot & ((found.mapping.x & CELLS_BIT) != 0u);
    return Track(is_drawn, is_one_of_several, is_drawn & !is_hidden(found), has_slot, has_cells, slot_of(found), mapped_level(found));
}

// From the voxels of the `finest` brick to those of a track's, which is the same or an ancestor.
fn to_track(p: ptr<function, Params>, track: Track, finest: BrickBox, at: vec3f) -> vec3f {
    if !track.is_one_of_several {
        return at;
    }
    let offset = vec3f(finest.corner & vec3i((1i << (track.level + p.brick_shift)) - 1));
    return min(ldexp(offset + at / finest.scale, vec3i(-i32(track.level))), vec3f(f32(1u << p.brick_shift) - 1e-4));
}

// Empty-space skipping. For how many strides a field stays invisible from `at` in the finest brick on, or a negative
// number if it may be visible there. `rate` is the ray's strides per level-0 voxel.
fn invisible_strides(p: ptr<function, Params>, track: Track, finest: BrickBox, at: vec3f, rate: vec3f) -> f32 {
    var strides = -1.0;
    if select(track.is_drawn, track.has_cells, track.is_one_of_several) {
        let own = to_track(p, track, finest, at);
        let cell = floor(own / f32(CELL_EDGE));
        // Every cell that is nearer than this to `cell` is invisible.
        let clear = f32(distance_to_visible(p, track.slot, vec3i(cell)));
        let ahead = select(vec3f(-1.0), vec3f(1.0), rate > vec3f(0.0));
        let far_corner = (cell + 0.5 + ahead * (clear - 0.5)) * f32(CELL_EDGE);
        strides = select(-1.0, max(least((far_corner - own) * rate), 0.0) * f32(1u << track.level), track.has_cells & (clear > 0.0));
    }
    return select(NEVER, strides, track.is_visible);
}

fn read_track(p: ptr<function, Params>, track: Track, field: Field, finest: BrickBox, at: vec3f) -> Reading {
    let own = to_track(p, track, finest, at);
    var value = vec2f(0.0);
    // A lone field is seldom uniform, and reading a slot that it does not have does no harm.
    if select(track.is_drawn, track.has_slot, track.is_one_of_several) {
        value = sample_slot(p, track.slot, field.pick, own);
    }
    value = select(vec2f(bitcast<f32>(track.slot.packed), 1.0), value, track.has_slot);
    return Reading(track.is_visible & (value.y >= 0.5), track.has_slot, value.x, track.slot, own);
}

// Takes the samples of `intervals`, which lie in `bricks`. Returns the number of the interval at which it ended.
fn march_segment(
    p: ptr<function, Params>,
    goal: u32,
    ray: Ray,
    bricks: Bricks,
    finest: BrickBox,
    intervals: Intervals,
    gathered: ptr<function, Gathered>,
) -> f32 {
    @if(!MIXTURE) return take_runs(p, goal, ray, bricks, finest, intervals, 0.0, gathered).y;
    @if(MIXTURE) var run = vec2f(0.0);
    @if(MIXTURE) loop {
        run = take_runs(p, goal, ray, bricks, finest, intervals, run.y, gathered);
        // Only a traversal that stores reads the chunk. A software driver would pay for the branch, and gain nothing.
        if goal == STORE || always(SOFTWARE) {
            let length = min(run.y * intervals.stride, ray.length - intervals.origin) - run.x * intervals.stride;
            let part = within_window(ray, intervals.origin + run.x * intervals.stride, length);
            let span = (part.x - ray.window.x + vec2f(0.0, part.y)) * gathered.bins_per_step;
            gathered.chunk = add_to_chunk(gathered.chunk, span, gathered.sum.colour);
        }
        gathered.sum.colour = select(gathered.sum.colour, vec4f(0.0), goal == STORE);
        if goal != STORE || run.x == run.y || run.y >= intervals.count {
            break;
        }
    }
    @if(MIXTURE) return run.y;
}

// Skips to visible cells and takes a *run* of samples at each, from interval `first` on. To store, it takes only one run.
// Returns the numbers of the intervals at which the last run started and at which it ended. They are equal if it stalled.
fn take_runs(
    p: ptr<function, Params>,
    goal: u32,
    ray: Ray,
    bricks: Bricks,
    finest: BrickBox,
    intervals: Intervals,
    first: f32,
    gathered: ptr<function, Gathered>,
) -> vec2f {
    let drawn = drawn_fields(p, is_lone(goal));
    let are_several = may_have_several_fields(is_lone(goal));
    let a = track_of(drawn.x, are_several, bricks.found[0]);
    let b = track_of(drawn.y, are_several, bricks.found[1]);
    let c = track_of(drawn.z, are_several, bricks.found[2]);
    let d = track_of(drawn.w, are_several, bricks.found[3]);
    let stride = intervals.stride;
    let start = to_brick(p, finest, ray.start) + ray.direction * (intervals.origin * finest.scale);
    let pace = stride * finest.scale;
    let left = (ray.length - intervals.origin) / stride;

    var i = first;
    var run_start = first;
    // Skipping and sampling each have a loop, so that rays which run in lockstep seldom wait through the other.
    loop {
        let rate = crossing_rate(ray.direction * stride);
        loop {
            let at = clamp_to_brick(finest, start + ray.direction * (pace * (i + ray.phase * min(1.0, left - i))));
            let absorbing = min(invisible_strides(p, a, finest, at, rate), invisible_strides(p, b, finest, at, rate));
            let clear = min(absorbing, min(invisible_strides(p, c, finest, at, rate), invisible_strides(p, d, finest, at, rate)));
            gathered.cell_lookups++;
            // A last sample that is cut short is nearer than its number says, so no skip passes it.
            i = select(max(i + 1.0, min(i + ceil(clear), ceil(left) - 1.0)), i, clear < 0.0);
            if clear < 0.0 || i >= intervals.count {
                break;
            }
        }
        run_start = i;
        if i >= intervals.count {
            break;
        }
        if gathered.finest.x == 0.0 || stride < gathered.finest.x {
            gathered.finest = vec2f(stride, intervals.origin + i * stride);
        }
        let bin_samples = 1.0 / (stride * gathered.bins_per_step);
        if goal == FIND_VISIBLE || (goal == STORE && bin_samples > MAX_BIN_SAMPLES) {
            break;
        }
        // A run that is stored is spread evenly over its length, so it ends where the bin of its first sample does.
        let bins = (intervals.origin + (i + 0.5) * stride - ray.window.x) * gathered.bins_per_step;
        let in_bin = max(ceil((floor(max(bins, 0.0)) + 1.0 - bins) * bin_samples), 1.0);
        let run_end = min(i + select(RUN_SAMPLES, in_bin, goal == STORE), intervals.count);
        loop {
            let share = min(1.0, left - i);
            let at = clamp_to_brick(finest, start + ray.direction * (pace * (i + ray.phase * share)));
            var readings = array(
                read_track(p, a, p.fields[0], finest, at),
                read_track(p, b, p.fields[1], finest, at),
                read_track(p, c, p.fields[2], finest, at),
                read_track(p, d, p.fields[3], finest, at),
            );
            if is_lone(goal) {
                readings[2] = readings[0];
                readings[0].is_shown &= !gathered.emits;
                readings[2].is_shown &= gathered.emits;
            }
            gathered.samples++;
            gathered.sum = gather(p, ray, readings, vec3f(intervals.origin + i * stride, share * stride, stride), gathered.sum);
            i += 1.0;
            if i >= run_end || gathered.sum.colour.w >= OPAQUE {
                break;
            }
        }
        if goal == STORE || i >= intervals.count || gathered.sum.colour.w >= OPAQUE {
            break;
        }
    }
    return vec2f(run_start, i);
}

// Adds a sample to what a ray has gathered. `interval` is its start, its length, and that length were it not cut short.
fn gather(p: ptr<function, Params>, ray: Ray, readings: array<Reading, 4>, interval: vec3f, before: Integral) -> Integral {
    let along = interval.x + ray.phase * interval.y;
    if always(MAXIMUM) {
        let is_shown = vec2(readings[0].is_shown, readings[1].is_shown);
        let values = select(vec2f(NO_MAXIMUM), vec2f(readings[0].value, readings[1].value) * p.sign, is_shown);
        let is_greater = max(values.x, values.y) > max(before.colour.x, before.colour.y);
        return Integral(vec4f(max(before.colour.xy, values), 0.0, 0.0), select(before.depth, ray.eye_steps + along, is_greater));
    }
    if always(SURFACE) {
        let is_inside = readings[0].is_shown & is_solid(p, blended_value(p, readings[0], readings[1]));
        return Integral(select(before.colour, vec4f(along - interval.z, along, before.colour.z, 1.0), is_inside), 0.0);
    }
    let part = within_window(ray, interval.x, interval.y);
    let medium = medium_at(p, readings, ray, along);
    return integrate(before, medium, ray.eye_steps + part.x, part.y, p.step_voxels);
}
