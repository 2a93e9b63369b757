// How regions of interest cut a ray into pieces, by the rule in the octree crate's `sampling.rs`.

struct Piece {
    // It ends where a region changes the level.
    ray: Ray,
    level: u32,
}

// The level that a ray takes after `done` steps, and as much of the ray as no region changes that for.
fn piece_at(ray: Ray, done: f32) -> Piece {
    var piece = Piece(ray, level_at(ray, done));
    if has(REGIONS) {
        // Written out, since an index that varies would keep the whole array in each ray's own memory.
        let at = done + REGION_SLACK;
        piece = narrowed(narrowed(piece, at, params.regions[0]), at, params.regions[1]);
        piece = narrowed(narrowed(piece, at, params.regions[2]), at, params.regions[3]);
        piece = narrowed(narrowed(piece, at, params.regions[4]), at, params.regions[5]);
        piece = narrowed(narrowed(piece, at, params.regions[6]), at, params.regions[7]);
    }
    return piece;
}

const_assert MAX_REGIONS == 8u;

// Regions come the finest first, so none has cut the piece that is coarser than the one it ends up in.
fn narrowed(before: Piece, at: f32, region: RegionBox) -> Piece {
    var piece = before;
    if region.level < piece.level {
        let start = vec4f(piece.ray.start, 1.0) * region.to_box;
        let rate = crossing_rate(vec4f(piece.ray.direction, 0.0) * region.to_box);
        let low = (-0.5 - start) * rate;
        let high = (0.5 - start) * rate;
        let enter = ceil(-least(-min(low, high)) - REGION_ROUNDING);
        let exit = ceil(least(max(low, high)) - REGION_ROUNDING);
        if max(enter, at) < exit {
            let is_inside = enter <= at;
            piece.ray.length = min(piece.ray.length, select(enter, exit, is_inside));
            piece.level = select(piece.level, region.level, is_inside);
            // No shell ends inside a region.
            piece.ray.eye_steps = select(piece.ray.eye_steps, -NEVER, is_inside);
        }
    }
    return piece;
}

// A stride that would pass the end of a piece is cut short, and the next piece starts there.
fn cursor_within(piece: Piece, cursor: u32) -> u32 {
    return select(cursor, min(cursor, u32(ceil(piece.ray.length))), has(REGIONS));
}
