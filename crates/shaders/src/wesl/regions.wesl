// How regions of interest cut a ray into pieces, by the rule in the scene crate's `sampling.rs`.

import package::constants::{REGION_ROUNDING, REGION_SLACK};
import package::math::{NEVER, crossing_rate, greatest, least};
import package::params::{Params, RegionBox};
import package::ray::{Ray, level_at, shell_end};
import package::switches::{REGIONS, has};

// A stretch of a ray with one level.
struct Piece {
    level: u32,
    // The steps at which a region changes the level, which cuts the last interval short.
    face: f32,
    // The steps at which distance changes the level, which does not.
    shell_end: f32,
}

// The piece that a ray is in after `done` steps.
fn piece_at(p: ptr<function, Params>, ray: Ray, done: f32) -> Piece {
    let level = level_at(p, ray, done);
    var piece = Piece(level, NEVER, shell_end(p, ray, level));
    if has(p, REGIONS) {
        // Written out, since an index that varies would keep the whole array in scratch memory.
        let at = done + REGION_SLACK;
        piece = narrowed(narrowed(piece, ray, at, p.regions[0]), ray, at, p.regions[1]);
        piece = narrowed(narrowed(piece, ray, at, p.regions[2]), ray, at, p.regions[3]);
        piece = narrowed(narrowed(piece, ray, at, p.regions[4]), ray, at, p.regions[5]);
        piece = narrowed(narrowed(piece, ray, at, p.regions[6]), ray, at, p.regions[7]);
    }
    return piece;
}

// Regions come the finest first, so none has cut the piece that is coarser than the one it ends up in.
fn narrowed(before: Piece, ray: Ray, at: f32, region: RegionBox) -> Piece {
    var piece = before;
    if region.level < piece.level {
        let start = vec4f(ray.start, 1.0) * region.to_box;
        let rate = crossing_rate(vec4f(ray.direction, 0.0) * region.to_box);
        let low = (-0.5 - start) * rate;
        let high = (0.5 - start) * rate;
        let enter = ceil(greatest(min(low, high)) - REGION_ROUNDING);
        let exit = ceil(least(max(low, high)) - REGION_ROUNDING);
        if max(enter, at) < exit {
            let is_inside = enter <= at;
            piece.face = min(piece.face, select(enter, exit, is_inside));
            piece.level = select(piece.level, region.level, is_inside);
            // No shell ends inside a region.
            piece.shell_end = select(piece.shell_end, NEVER, is_inside);
        }
    }
    return piece;
}

// A stride that would pass the face of a piece is cut short, and the next piece starts there.
fn cursor_within(p: ptr<function, Params>, piece: Piece, cursor: u32) -> u32 {
    return select(cursor, min(cursor, u32(min(piece.face, 4e9))), has(p, REGIONS));
}
