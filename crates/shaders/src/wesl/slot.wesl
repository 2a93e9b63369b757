// Reads stored values from the slot that a walk of the page table found.

import package::constants::{CELL_EDGE, SLOT_BIT};
import package::page_table::{Lookup, due_level, is_hidden, is_uniform, look_up, mapped_level, voxel_of};
import package::params::{Field, Params};
import package::pools::{GROUP, cell_distance, filtered_texel, loaded_texel};
import package::switches::{COARSE_FILTER, HOLDS_GROUPS, LABELS, LOADS, MAY_BE_NAN, always, has};

@group(GROUP) @binding(4) var trilinear: sampler;

// A brick's place in the volume.
struct BrickBox {
    // The brick's first level-0 voxel.
    corner: vec3i,
    // The reciprocal of the edge of the brick's voxels.
    scale: f32,
    // How many of its voxels are inside the volume, less a little.
    extent: vec3f,
}

// The box of the brick of `level` that holds `voxel`.
fn brick_box(p: ptr<function, Params>, voxel: vec3i, level: u32) -> BrickBox {
    let shift = vec3u(level + p.brick_shift);
    let corner = (voxel >> shift) << shift;
    let extent = min(((p.dims - 1 - corner) >> vec3u(level)) + 1, vec3i(1i << p.brick_shift));
    return BrickBox(corner, 1.0 / f32(1u << level), vec3f(extent) - 1e-4);
}

// Where a position is in the voxels of a brick, which it may lie outside.
fn to_brick(p: ptr<function, Params>, brick: BrickBox, position: vec3f) -> vec3f {
    return (position - vec3f(brick.corner - p.anchor)) * brick.scale;
}

fn clamp_to_brick(brick: BrickBox, at: vec3f) -> vec3f {
    return clamp(at, vec3f(0.0), brick.extent);
}

struct Slot {
    // The slot's x, y and z in the pool, in ten bits each. For a uniform brick, the bits of its value.
    packed: u32,
    // How many of the wanted level's voxels one of the brick's stands for, if the brick is good enough.
    coarseness: f32,
}

fn slot_of(found: Lookup) -> Slot {
    return Slot(found.mapping.y, f32(1u << (due_level(found) - found.wanted)));
}

fn slot_position(slot: Slot) -> vec3i {
    return vec3i((vec3u(slot.packed) >> vec3u(0u, 10u, 20u)) & vec3u(1023u));
}

// How many cells away from one of a brick's cells the nearest visible one is.
fn distance_to_visible(p: ptr<function, Params>, slot: Slot, cell: vec3i) -> u32 {
    return cell_distance(p.pool, slot_position(slot) * i32((1u << p.brick_shift) / CELL_EDGE) + cell);
}

// A texel, and 1; or two zeros for NaN.
fn weighted_texel(p: ptr<function, Params>, at: vec3i) -> vec2f {
    let texel = loaded_texel(p.pool, at);
    let nan = has(p, MAY_BE_NAN) && (bitcast<u32>(texel) & 0x7fffffffu) > 0x7f800000u;
    return select(vec2f(texel, 1.0), vec2f(0.0), nan);
}

fn lerp(a: vec2f, b: vec2f, t: f32) -> vec2f {
    return a + (b - a) * t;
}

// A position in texels, as a sampler sees it. Hardware keeps 8 bits of a filter weight, which tests imitate.
fn as_filtered(texel: vec3f) -> vec3f {
    return select(texel, round(texel * 256.0) / 256.0, always(COARSE_FILTER));
}

// The stored value at a position in the voxels of a slot's brick, and the share of its weight that is not NaN.
fn sample_slot(p: ptr<function, Params>, slot: Slot, pick: vec4f, position: vec3f) -> vec2f {
    let corner = slot_position(slot) * vec3i(p.slot_width, p.slot_width, (1i << p.brick_shift) + 2);
    // A slot has a border of one texel.
    let at = position + 1.0;
    if has(p, LABELS) {
        let texel = weighted_texel(p, corner + vec3i(at));
        // A normalised integer comes back a little off.
        return vec2f(select(texel.x, round(texel.x * pick.x), pick.x > 1.0) + p.texel_bias, texel.y);
    }
    if has(p, LOADS) {
        return filter_by_loads(p, corner, pick, at);
    }
    let texel = filtered_texel(p.pool, trilinear, (vec3f(corner) + as_filtered(at)) * p.per_pool_texel);
    return vec2f(select(texel.x * pick.x, dot(texel, pick), has(p, HOLDS_GROUPS)) + p.texel_bias, 1.0);
}

// Bilinear filtering of the four texels from `i` on.
fn filter_plane(p: ptr<function, Params>, i: vec3i, t: vec2f) -> vec2f {
    let y0 = lerp(weighted_texel(p, i), weighted_texel(p, i + vec3i(1, 0, 0)), t.x);
    let y1 = lerp(weighted_texel(p, i + vec3i(0, 1, 0)), weighted_texel(p, i + vec3i(1, 1, 0)), t.x);
    return lerp(y0, y1, t.y);
}

// Trilinear filtering without a sampler, which leaves NaN out.
fn filter_by_loads(p: ptr<function, Params>, corner: vec3i, pick: vec4f, at: vec3f) -> vec2f {
    let below = floor(at - 0.5);
    let t = at - 0.5 - below;
    let i = corner + vec3i(below);
    let sum = lerp(filter_plane(p, i, t.xy), filter_plane(p, i + vec3i(0, 0, 1), t.xy), t.z);
    if has(p, MAY_BE_NAN) {
        return vec2f(sum.x / max(sum.y, 1e-6), sum.y);
    }
    return vec2f(sum.x * pick.x + p.texel_bias, 1.0);
}

// One field at one position.
struct Reading {
    // False at NaN, and in an invisible brick.
    is_shown: bool,
    // False in a uniform brick, which has no `slot` and no `at`.
    has_slot: bool,
    value: f32,
    slot: Slot,
    // The position in the voxels of the slot's brick.
    at: vec3f,
}

// Reads a field at a position in the brick that a walk found.
fn read_found(p: ptr<function, Params>, field: Field, found: Lookup, position: vec3f) -> Reading {
    let slot = slot_of(found);
    let brick = brick_box(p, voxel_of(p, position), mapped_level(found));
    let at = clamp_to_brick(brick, to_brick(p, brick, position));
    var value = vec2f(bitcast<f32>(found.mapping.y), f32(is_uniform(found)));
    if (found.mapping.x & SLOT_BIT) != 0u {
        value = sample_slot(p, slot, field.pick, at);
    }
    return Reading(value.y >= 0.5 && !is_hidden(found), !is_uniform(found), value.x, slot, at);
}

// Reads the first field from the finest level that is resident, and reports nothing.
fn read_finest(p: ptr<function, Params>, position: vec3f) -> Reading {
    return read_found(p, p.fields[0], look_up(p, p.fields[0].top_page, voxel_of(p, position), 0u), position);
}
