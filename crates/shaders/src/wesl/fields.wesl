// An instance has up to four *fields*: two channels of two frames, each with a page table of its own.

import package::page_table::{
    Lookup, due_level, feedback_bit, has_voxels, is_hidden, is_missing, look_up, mapped_level, nothing_found, reach_of,
};
import package::params::{Field, Params};
import package::slot::Reading;
import package::switches::{BLEND, FLAME, GLOW, RAY_GUIDED, SMOKE, TRANSFER, has, may_have};

const NO_LEVEL = 31u;

// Whether a traversal may follow several fields. One that `is_lone` follows only the first, whatever the look draws.
fn may_have_several_fields(is_lone: bool) -> bool {
    return !is_lone & (may_have(BLEND) | (may_have(SMOKE | TRANSFER) & may_have(FLAME | GLOW)));
}

// Which fields a traversal follows. Where a variant settles that, the others' code is compiled away.
fn drawn_fields(p: ptr<function, Params>, is_lone: bool) -> vec4<bool> {
    let absorbs = has(p, SMOKE | TRANSFER);
    let emits = has(p, FLAME | GLOW);
    let drawn = vec4(absorbs, absorbs & has(p, BLEND), emits, emits & has(p, BLEND));
    return select(drawn, vec4(true, false, false, false), is_lone);
}

// The bricks of all fields at one voxel.
struct Bricks {
    found: array<Lookup, 4>,
    is_hidden: bool,
    // Whether a ray-guided field lacks the brick of the exact picture.
    is_missing: bool,
    // The level of the largest brick for which all the lookups hold.
    reach: u32,
    // The bit that asks for the bricks of a ray-guided instance, whose fields all have one page table.
    feedback_bit: u32,
}

fn find_bricks(p: ptr<function, Params>, drawn: vec4<bool>, voxel: vec3i, level: u32) -> Bricks {
    let a = look_up_if(p, drawn.x, p.fields[0], voxel, level);
    let b = look_up_if(p, drawn.y, p.fields[1], voxel, level);
    let c = look_up_if(p, drawn.z, p.fields[2], voxel, level);
    let d = look_up_if(p, drawn.w, p.fields[3], voxel, level);
    return Bricks(
        array(a, b, c, d),
        is_hidden(a) & is_hidden(b) & is_hidden(c) & is_hidden(d),
        has(p, RAY_GUIDED) & (is_missing(a) | is_missing(c)),
        min(min(reach_of(a), reach_of(b)), min(reach_of(c), reach_of(d))),
        select(feedback_bit(c), feedback_bit(a), drawn.x),
    );
}

fn look_up_if(p: ptr<function, Params>, is_drawn: bool, field: Field, voxel: vec3i, level: u32) -> Lookup {
    var found = nothing_found(p, level);
    if is_drawn {
        found = look_up(p, field.top_page, voxel, level);
    }
    return found;
}

// The finest level that is mapped and the finest that is due, among the fields with voxels. NO_LEVEL if none has.
fn finest_levels(drawn: vec4<bool>, bricks: Bricks) -> vec2u {
    let absorbing = min(levels_of(drawn.x, bricks.found[0]), levels_of(drawn.y, bricks.found[1]));
    return min(absorbing, min(levels_of(drawn.z, bricks.found[2]), levels_of(drawn.w, bricks.found[3])));
}

fn levels_of(is_drawn: bool, found: Lookup) -> vec2u {
    return select(vec2u(NO_LEVEL), vec2u(mapped_level(found), due_level(found)), is_drawn & has_voxels(found));
}

// The value of the first channel, blended between its frames. An isosurface so moves from one frame's to the next.
fn blended_value(p: ptr<function, Params>, first: Reading, second: Reading) -> f32 {
    return select(first.value, mix(first.value, second.value, p.fields[1].weight), second.is_shown);
}
