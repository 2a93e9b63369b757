// The entry point for one pass of an exact picture.
//
// A tile is drawn in *stages*, as a frame's draws are: isosurfaces, and then media from the back to the front. A stage
// is repeated until all its rays have ended. Each ray goes on from where the pass before left it, and when it ends it is
// blended over the picture.

import package::cast::{RayState, cast_ray, fresh_ray};
import package::constants::GROUP_SIDE;
import package::integrate::Integral;
import package::march::FINISHED;
import package::math::NEVER;
import package::page_table::add_to_counter;
import package::switches::{COUNTS, DEPTH, SURFACE, always};
import package::viewport::{pixel_at, scene_distance, viewport};

// Five sections, each with an element for each of the tile's pixels. `exact.rs` has the same numbers.
@group(1) @binding(3) var<storage, read_write> rays: array<vec4u>;

// Premultiplied colour. It starts as zeros.
const PICTURE = 0u;
// x: twice the last stage that the ray took part in, plus 1 if it ended there. It starts as 0.
// y: the scene's distance at which the ray stops, with its bits exclusive-ored by NEVER's, so that 0 is no stop.
// z: the picture's depth, as the scene's distance times opacity.
const STATUS = 1u;
// A stalled ray's state takes three sections.
const SAVED = 2u;

// The counters: the rays that have not ended, those of them that did not move, and then a `RayWork`.
const UNFINISHED = 0u;
const UNMOVED = 1u;
const FIRST_COUNT = 2u;

fn element(section: u32, index: u32) -> u32 {
    return section * viewport.tile_size.x * viewport.tile_size.y + index;
}

fn stop_of(word: u32) -> f32 {
    return bitcast<f32>(word ^ bitcast<u32>(NEVER));
}

fn save_ray(index: u32, state: RayState) {
    rays[element(SAVED, index)] = bitcast<vec4u>(state.sum.colour);
    rays[element(SAVED + 1u, index)] = vec4u(bitcast<u32>(state.sum.depth), state.cursor, state.index, 0u);
    @if(MIXTURE) { rays[element(SAVED + 2u, index)] = bitcast<vec4u>(state.rest); }
}

fn saved_ray(index: u32) -> RayState {
    let words = rays[element(SAVED + 1u, index)];
    let sum = Integral(bitcast<vec4f>(rays[element(SAVED, index)]), bitcast<f32>(words.x));
    return RayState(sum, words.y, words.z, bitcast<vec4f>(rays[element(SAVED + 2u, index)]), vec4u());
}

// A word that changes whenever a ray gets on: along itself, to another instance, or nearer to a surface.
fn place_of(state: RayState) -> u32 {
    @if(MIXTURE) return state.cursor + (state.index << 24u) + bitcast<u32>(state.rest.x);
    @if(!MIXTURE) return state.cursor + bitcast<u32>(state.sum.colour.z);
}

// Blends a ray that has ended over the picture.
fn blend(index: u32, colour: vec4f, depth: f32, is_first: bool) {
    var behind = vec4f(0.0);
    if !is_first {
        behind = bitcast<vec4f>(rays[element(PICTURE, index)]);
    }
    rays[element(PICTURE, index)] = bitcast<vec4u>(colour + behind * (1.0 - colour.w));
    if always(DEPTH) {
        let status = element(STATUS, index);
        rays[status].z = bitcast<u32>(depth + bitcast<f32>(rays[status].z) * (1.0 - colour.w));
    }
}

@compute @workgroup_size(GROUP_SIDE * GROUP_SIDE)
fn resume(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    // In Morton order, so that the lanes of a vector of any width have rays that lie close together.
    let bits = vec2u(lane, lane >> 1u);
    let within_group = (bits & vec2u(1u)) | ((bits >> vec2u(1u)) & vec2u(2u)) | ((bits >> vec2u(2u)) & vec2u(4u));
    let row = group.y * viewport.row_step % ((viewport.pixel_count.y + GROUP_SIDE - 1u) / GROUP_SIDE);
    let offset = vec2u(group.x, row) * GROUP_SIDE + within_group;
    let at = viewport.first_pixel + offset;
    let in_tile = min(at - viewport.tile_corner, viewport.tile_size - 1u);
    let index = in_tile.y * viewport.tile_size.x + in_tile.x;
    let status = rays[element(STATUS, index)].xy;
    let stalled = 2u * viewport.stage;
    let stop = stop_of(status.y);
    // Isosurfaces are compared with the stop afterwards, as a depth test does, so that their samples do not move.
    let stop_units = select(min(stop / viewport.unit_length, NEVER), NEVER, always(SURFACE) || stop == NEVER);
    let pixel = pixel_at(vec2f(at) + 0.5 - viewport.half_size, stop_units);

    let is_due = all(offset < viewport.pixel_count) && status.x <= stalled;
    var before = fresh_ray();
    if status.x == stalled {
        before = saved_ray(index);
    }
    if !is_due {
        return;
    }
    let after = cast_ray(pixel, before, true);
    let has_ended = after.cursor == FINISHED;
    // Read again, which saves two registers throughout the march.
    let earlier = rays[element(STATUS, index)].xy;
    rays[element(STATUS, index)].x = stalled + u32(has_ended);
    let depth = scene_distance(pixel, after.sum.depth);
    if !has_ended {
        add_to_counter(UNFINISHED, 1u);
        if earlier.x == stalled && place_of(after) == place_of(saved_ray(index)) {
            add_to_counter(UNMOVED, 1u);
        }
        save_ray(index, after);
    } else if any(after.sum.colour != vec4f(0.0)) && (!always(SURFACE) || depth < stop_of(earlier.y)) {
        blend(index, after.sum.colour, depth, earlier.x == 0u);
        if always(SURFACE) {
            rays[element(STATUS, index)].y = bitcast<u32>(depth) ^ bitcast<u32>(NEVER);
        }
    }
    if always(COUNTS) {
        add_to_counter(FIRST_COUNT, after.counts.x * u32(has_ended));
        add_to_counter(FIRST_COUNT + 1u, after.counts.y);
        add_to_counter(FIRST_COUNT + 2u, after.counts.z);
        add_to_counter(FIRST_COUNT + 3u, after.counts.w);
    }
}
