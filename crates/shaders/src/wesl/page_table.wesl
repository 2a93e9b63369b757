// Walks of the page table, and ray feedback. `docs/page-table.md` has the layout.

import package::constants::{
    AWAITED_BIT, CHILD_MASK, ENOUGH_BIT, FEEDBACK_WORDS, FINER_BIT, HIDDEN_SHIFT, LEVEL_SHIFT, PAGE_ENTRIES, SLOT_BIT,
    UNIFORM_BIT, WANTED_BIT,
};
import package::params::Params;
import package::pools::GROUP;

@group(GROUP) @binding(1) var<storage, read> page_table: array<vec2u>;
@group(GROUP) @binding(2) var<storage, read_write> feedback: array<atomic<u32>>;

struct Lookup {
    // The two words of the last entry that maps to something.
    mapping: vec2u,
    // The first word of the entry where the walk ended, its level, and where it is in the feedback.
    flags: u32,
    level: u32,
    mark: u32,
    // The level that was looked for.
    wanted: u32,
}

// The level-0 voxel that holds a position.
fn voxel_of(p: ptr<function, Params>, position: vec3f) -> vec3i {
    return clamp(p.anchor + vec3i(floor(position)), vec3i(0), p.dims - 1);
}

// Walks the page table towards the brick of `level` that holds a level-0 voxel.
fn look_up(p: ptr<function, Params>, top_page: u32, voxel: vec3i, level: u32) -> Lookup {
    let position = vec3u(voxel) >> vec3u(p.brick_shift);
    var found = Lookup();
    found.wanted = level;
    var page = top_page;
    var owner = p.top_level;
    loop {
        found.level = max(owner - 2u, level);
        let depth = owner - found.level;
        let within = (position >> vec3u(found.level)) & vec3u((1u << depth) - 1u);
        // The entries of depth 0, 1 and 2 start at 0, 1 and 9.
        let place = ((0x910u >> (4u * depth)) & 15u) + (within.x | ((within.y | (within.z << depth)) << depth));
        let entry = page_table[page * PAGE_ENTRIES + place];
        found.flags = entry.x | (found.flags & AWAITED_BIT);
        found.mark = page * FEEDBACK_WORDS * 8u + place;
        found.mapping = select(found.mapping, entry, (entry.x & (SLOT_BIT | UNIFORM_BIT)) != 0u);
        page = entry.x & CHILD_MASK;
        owner = found.level;
        if found.level == level || page == 0u || (entry.x & (UNIFORM_BIT | ENOUGH_BIT | (3u << HIDDEN_SHIFT))) != 0u {
            break;
        }
    }
    return found;
}

// The lookup of a field that the look does not draw: hidden throughout the volume.
fn nothing_found(p: ptr<function, Params>, level: u32) -> Lookup {
    return Lookup(vec2u(0u), 1u << HIDDEN_SHIFT, p.top_level, 0u, level);
}

fn is_hidden(found: Lookup) -> bool {
    return (found.flags & (3u << HIDDEN_SHIFT)) != 0u;
}

fn is_uniform(found: Lookup) -> bool {
    return (found.flags & UNIFORM_BIT) != 0u;
}

// Whether the brick is visible and its values are in a slot.
fn has_voxels(found: Lookup) -> bool {
    return (found.flags & (UNIFORM_BIT | (3u << HIDDEN_SHIFT))) == 0u;
}

fn mapped_level(found: Lookup) -> u32 {
    return (found.mapping.x >> LEVEL_SHIFT) & 31u;
}

// Whether the mapped brick is good enough to stand for the wanted one.
fn is_enough(found: Lookup) -> bool {
    return (found.flags & ENOUGH_BIT) != 0u;
}

// The level that is drawn once nothing is missing, as far as the walk can tell.
fn due_level(found: Lookup) -> u32 {
    return select(found.wanted, mapped_level(found), is_enough(found));
}

// Whether the exact picture has another brick there.
fn is_missing(found: Lookup) -> bool {
    let is_stand_in = has_voxels(found) && mapped_level(found) != due_level(found);
    return is_stand_in || (found.flags & AWAITED_BIT) != 0u;
}

// The level of the largest brick that the entry holds for.
fn reach_of(found: Lookup) -> u32 {
    let hidden = (found.flags >> HIDDEN_SHIFT) & 3u;
    let visible = select(found.level, mapped_level(found), is_uniform(found) || is_enough(found));
    return select(visible, found.level + hidden - 1u, hidden != 0u);
}

// The number of the feedback's bit that asks for the brick that was looked up.
fn feedback_bit(found: Lookup) -> u32 {
    let is_reached = !has_voxels(found) || is_enough(found) || found.level == found.wanted;
    return 4u * found.mark + select(firstTrailingBit(FINER_BIT), firstTrailingBit(WANTED_BIT), is_reached);
}

// Sets a bit of the feedback. Neighbouring rays mark the same entries, so most find it set and write nothing.
fn report(bit: u32) {
    let mask = 1u << (bit % 32u);
    if (atomicLoad(&feedback[bit / 32u]) & mask) == 0u {
        atomicOr(&feedback[bit / 32u], mask);
    }
}

// Adds to one of the first words of the feedback, which are free since no volume has page 0.
fn add_to_counter(counter: u32, amount: u32) {
    atomicAdd(&feedback[counter], amount);
}
