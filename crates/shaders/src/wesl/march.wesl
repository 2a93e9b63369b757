// The traversal: single-pass ray casting of one instance's fields through their page tables, segment by segment.
//
// A missing brick is drawn from its ancestor, unless the ray is exact. Then it stalls there and reports only that
// brick, so it asks for nothing hidden, and a later pass resumes it. A brick that is good enough is one segment at its
// own stride.

import package::constants::OPAQUE;
import package::page_table::{is_enough, voxel_of};
import package::params::Params;
import package::ray::{Ray, brick_end, ending_at, position_at, sample_steps, whole_intervals};
import package::regions::{Piece, cursor_within, piece_at};
import package::segment::{
    Bricks, FIND_SURFACE, FIND_VISIBLE, Gathered, INTEGRATE, Intervals, NO_LEVEL, find_bricks, finest_levels,
    march_segment, report_bricks,
};
import package::switches::{SHADOWS, has};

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
    // The invisible segments that were crossed to reach this one.
    crossed: f32,
}

// The first segment from `cursor` on that is not known to be invisible, unless many are, or all.
fn next_segment(p: ptr<function, Params>, goal: u32, ray: Ray, cursor: u32, is_exact: bool) -> Segment {
    var next: Segment;
    next.cursor = cursor;
    loop {
        let done = f32(next.cursor);
        next.piece = piece_at(p, ray, done);
        let within = ending_at(ray, next.piece.face);
        let stride = f32(1u << next.piece.level);
        next.voxel = voxel_of(p, position_at(ray, sample_steps(within, done, stride)));
        next.bricks = find_bricks(p, next.voxel, next.piece.level);
        // A search for what is visible may run ahead of where the ray ends, so it keeps bricks and asks for none.
        if !is_exact && !(goal == FIND_VISIBLE && next.bricks.is_missing) {
            report_bricks(p, next.bricks);
        }
        let past_brick = brick_end(p, ray, next.voxel, next.bricks.reach) - ray.phase * stride;
        next.end = min(min(past_brick, next.piece.shell_end), within.length);
        let beyond = cursor_within(p, next.piece, next.cursor + whole_intervals(done, next.end, next.piece.level));
        if !next.bricks.is_hidden || next.bricks.is_missing || f32(beyond) >= ray.length || next.crossed >= MAX_CROSSED {
            break;
        }
        next.cursor = beyond;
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
    var bricks: Bricks;
    var is_stalled = false;
    while f32(cursor) < ray.length && gathered.sum.colour.w < OPAQUE {
        let next = next_segment(p, goal, ray, cursor, is_exact);
        cursor = next.cursor;
        bricks = next.bricks;
        gathered.page_lookups += 1u + u32(next.crossed);
        *work += LOOKUP_WORK * next.crossed;
        let stalls_at_missing = is_exact || goal == FIND_VISIBLE;
        if (stalls_at_missing && bricks.is_missing) || (is_exact && *work > MAX_PASS_WORK) {
            is_stalled = true;
            break;
        }

        let done = f32(cursor);
        let level = next.piece.level;
        let finest = finest_levels(bricks);
        let has_voxels = finest.x != NO_LEVEL;
        let levels = select(vec2u(level), finest, has_voxels);
        let stride_level = min(levels.x + stride_doublings(*work, is_exact), 30u);
        let stride = f32(1u << stride_level);
        // Uniform bricks take one sample, unless shadows vary across them.
        let is_even = bricks.is_hidden || !(has_voxels || has(p, SHADOWS));
        let whole = max(ceil((next.end - done) / stride), 1.0);
        let count = select(min(whole, MAX_SEGMENT_SAMPLES), whole, is_even);
        let longest = select(0xffffffffu, whole_intervals(done, next.end, level), levels.y > level);

        if !bricks.is_hidden {
            let joined = select(1.0, count, is_even && goal == INTEGRATE);
            let intervals = Intervals(done, stride * joined, 0.0, select(count, 1.0, is_even));
            let within = ending_at(ray, min(next.piece.face, done + f32(longest)));
            let ended = march_segment(p, goal, within, bricks, next.voxel, intervals, gathered);
            if goal == FIND_VISIBLE && ended < intervals.end {
                cursor += u32(ended) << stride_level;
                is_stalled = true;
                break;
            }
            if goal == FIND_SURFACE {
                // The surface is refined in this level.
                let is_good_enough = is_enough(bricks.found[0]) || !has_voxels;
                gathered.sum.colour.z = f32(select(levels.x, level, is_good_enough) << 8u);
            }
            *work += select(intervals.end, LOOKUP_WORK, goal == FIND_VISIBLE);
        }
        *work += LOOKUP_WORK;
        cursor = cursor_within(p, next.piece, cursor + min(u32(count) << stride_level, longest));
    }
    if is_exact && goal != FIND_VISIBLE && is_stalled && bricks.is_missing {
        report_bricks(p, bricks);
    }
    return select(FINISHED, cursor, is_stalled);
}
