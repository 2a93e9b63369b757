// The traversal: single-pass ray casting of one instance's fields through their page tables, segment by segment.
//
// A missing brick is drawn from its ancestor, unless the ray is exact. Then it stalls there and reports only that
// brick, so it asks for nothing hidden, and a later pass resumes it. A brick that is good enough is one segment at its
// own stride.

import package::constants::OPAQUE;
import package::fields::{Bricks, NO_LEVEL, drawn_fields, find_bricks, finest_levels};
import package::page_table::{is_enough, report, voxel_of};
import package::params::Params;
import package::ray::{Ray, brick_end, brick_start, ending_at, position_at, sample_steps, whole_intervals};
import package::regions::{Piece, cursor_within, piece_at};
import package::segment::{FIND_VISIBLE, GATHER, Gathered, Intervals, STORE, is_lone, march_segment};
import package::slot::brick_box;
import package::switches::{MAXIMUM, RAY_GUIDED, SHADOWS, SURFACE, always, has};

// The cursor of a ray that has ended.
const FINISHED = 0xffffffffu;
// Work is counted in samples. This much bounds an exact pass, which keeps it clear of watchdogs and loop limits.
const MAX_PASS_WORK = 1024.0;
// This much bounds a frame: each time a ray has done it, its samples move twice as far apart.
const WORK_PER_DOUBLING = 4096.0;
const LOOKUP_WORK = 8.0;
// Bounds an inner loop. A longer segment goes on as another one.
const MAX_SEGMENT_SAMPLES = 512.0;
// The invisible segments that a ray crosses before its work is checked.
const MAX_CROSSED = 16.0;
// An interval that reaches less than this many steps into a window only touches it.
const WINDOW_SLACK = 0.002;

// How often a frame's ray has doubled its stride after this much work. An exact ray never does.
fn stride_doublings(work: f32, is_exact: bool) -> u32 {
    return select(u32(work / WORK_PER_DOUBLING), 0u, is_exact);
}

struct Segment {
    piece: Piece,
    voxel: vec3i,
    bricks: Bricks,
    // The steps to the segment's start and to its end.
    cursor: u32,
    end: f32,
    // Where the segment would start at the earliest, were it not for the window.
    earliest: u32,
    // The invisible segments that were crossed to reach this one.
    crossed: f32,
}

fn traversal_end(ray: Ray) -> f32 {
    @if(MIXTURE) return min(ray.length, ray.window.y - WINDOW_SLACK);
    @if(!MIXTURE) return ray.length;
}

// Moves `cursor` on to the piece in which the ray's window starts, if it is before that, and returns that piece.
fn find_window(p: ptr<function, Params>, ray: Ray, cursor: ptr<function, u32>) -> Piece {
    let first = ray.window.x + WINDOW_SLACK;
    var piece = Piece();
    loop {
        let done = f32(*cursor);
        piece = piece_at(p, ray, done);
        let end = min(min(piece.face, piece.shell_end), ray.length);
        let beyond = cursor_within(p, piece, *cursor + whole_intervals(done, end, piece.level));
        if f32(beyond) > first || f32(beyond) >= ray.length {
            break;
        }
        *cursor = beyond;
    }
    return piece;
}

// Among the intervals of `level` from `cursor` on, the start of the one in which the ray's window starts.
fn enter_window(ray: Ray, cursor: u32, level: u32) -> u32 {
    return cursor + (u32(max(ray.window.x + WINDOW_SLACK - f32(cursor), 0.0)) & (0xffffffffu << level));
}

// The first segment from `first_cursor` on that is not known to be invisible, unless many are, or all.
fn next_segment(p: ptr<function, Params>, goal: u32, ray: Ray, first_cursor: u32, is_exact: bool) -> Segment {
    var next = Segment();
    var cursor = first_cursor;
    loop {
        @if(!MIXTURE) { next.piece = piece_at(p, ray, f32(cursor)); }
        @if(MIXTURE) { next.piece = find_window(p, ray, &cursor); }
        next.earliest = cursor;
        @if(MIXTURE) { cursor = enter_window(ray, cursor, next.piece.level); }
        next.cursor = cursor;
        let done = f32(next.cursor);
        let within = ending_at(ray, next.piece.face);
        let stride = f32(1u << next.piece.level);
        next.voxel = voxel_of(p, position_at(ray, sample_steps(within, done, stride)));
        next.bricks = find_bricks(p, drawn_fields(p, is_lone(goal)), next.voxel, next.piece.level);
        // A search for what is visible may run ahead of where the ray ends, so it keeps bricks and asks for none. An exact
        // ray needs all the bricks of a chunk at once.
        let reports = select(!is_exact, !next.bricks.is_missing && !is_exact, goal == FIND_VISIBLE) || goal == STORE;
        if reports && has(p, RAY_GUIDED) {
            report(next.bricks.feedback_bit);
        }
        let past_brick = brick_end(p, ray, next.voxel, next.bricks.reach) - ray.phase * stride;
        next.end = min(min(past_brick, next.piece.shell_end), min(next.piece.face, traversal_end(ray)));
        let beyond = cursor_within(p, next.piece, next.cursor + whole_intervals(done, next.end, next.piece.level));
        if !next.bricks.is_hidden || next.bricks.is_missing || f32(beyond) >= traversal_end(ray) || next.crossed >= MAX_CROSSED {
            break;
        }
        cursor = beyond;
        next.crossed += 1.0;
    }
    return next;
}

// Marches a ray on from `first_cursor` steps, towards a goal of `segment.wesl`, and adds to `work`. Returns the cursor
// from which to resume it, or FINISHED.
fn march(
    p: ptr<function, Params>,
    goal: u32,
    ray: Ray,
    first_cursor: u32,
    is_exact: bool,
    gathered: ptr<function, Gathered>,
    work: ptr<function, f32>,
) -> u32 {
    var cursor = first_cursor;
    var is_stalled = false;
    // The feedback bit of the brick that the ray stalls at.
    var wanted = 0u;
    while f32(cursor) < traversal_end(ray) && gathered.sum.colour.w < OPAQUE {
        let next = next_segment(p, goal, ray, cursor, is_exact);
        cursor = next.cursor;
        let bricks = next.bricks;
        gathered.page_lookups += 1u + u32(next.crossed);
        *work += LOOKUP_WORK * next.crossed;
        let stalls_at_missing = is_exact || goal == FIND_VISIBLE;
        if (stalls_at_missing && bricks.is_missing) || (is_exact && *work > MAX_PASS_WORK) {
            is_stalled = true;
            wanted = select(0u, bricks.feedback_bit, bricks.is_missing);
            break;
        }

        let level = next.piece.level;
        let finest = finest_levels(drawn_fields(p, is_lone(goal)), bricks);
        let has_voxels = finest.x != NO_LEVEL;
        let levels = select(vec2u(level), finest, has_voxels);
        @if(MIXTURE) {
            // The longer intervals of a brick that is good enough start where the ray enters it, whatever the window.
            let entry = brick_start(p, ray, next.voxel, levels.y) - ray.phase * f32(1u << level);
            let behind = u32(max(f32(cursor) - max(entry, f32(next.earliest)), 0.0)) & (0xffffffffu << level);
            cursor = select(cursor, enter_window(ray, cursor - behind, levels.y), levels.y > level);
        }
        let done = f32(cursor);
        let stride_level = min(levels.x + stride_doublings(*work, is_exact), 30u);
        let stride = f32(1u << stride_level);
        // Uniform bricks take one sample, unless shadows vary across them or other instances are mixed in.
        let is_even = bricks.is_hidden || !(has_voxels || has(p, SHADOWS) || goal == STORE);
        let whole = max(ceil((next.end - done) / stride), 1.0);
        let count = select(min(whole, MAX_SEGMENT_SAMPLES), whole, is_even);
        let longest = select(0xffffffffu, whole_intervals(done, next.end, level), levels.y > level);

        let first = cursor;
        cursor = cursor_within(p, next.piece, cursor + min(u32(count) << stride_level, longest));
        *work += LOOKUP_WORK;
        if !bricks.is_hidden {
            let joined = select(1.0, count, is_even && !always(MAXIMUM | SURFACE));
            let intervals = Intervals(done, stride * joined, select(count, 1.0, is_even));
            let within = ending_at(ray, min(next.piece.face, done + f32(longest)));
            if always(SURFACE) {
                // The surface is refined in this level.
                gathered.sum.colour.z = f32(select(levels.x, level, is_enough(bricks.found[0])) << 8u);
            }
            *work += select(intervals.count, LOOKUP_WORK, goal == FIND_VISIBLE);
            let ended = march_segment(p, goal, within, bricks, brick_box(p, next.voxel, levels.x), intervals, gathered);
            if goal != GATHER && ended < intervals.count {
                cursor = first + u32(ended * stride);
                is_stalled = true;
                break;
            }
        }
    }
    if is_exact && goal == GATHER && wanted != 0u {
        report(wanted);
    }
    return select(FINISHED, cursor, is_stalled);
}
