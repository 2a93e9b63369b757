// What one draw knows, and how it finds and reads a brick. The constants, and the functions that read
// the pools, are put before this file.

// Whether a bit of `Switches` in `variant.rs` is on. Those in SURE or outside MAYBE are settled when the pipeline is made.
fn has(bit: u32) -> bool {
    return (SURE & bit) != 0u || ((MAYBE & bit) != 0u && (params.switches & bit) != 0u);
}

// Positions are in voxel space less `anchor`, which is near the eye so that floats stay exact in any volume.
// Distances along a ray are in steps. Pixels count from the picture's centre.
struct Params {
    origin: vec3f,
    eye_steps: f32,
    origin_dx: vec3f,
    pixel_growth: f32,
    origin_dy: vec3f,
    per_shell: f32,
    direction: vec3f,
    step_voxels: f32,
    direction_dx: vec3f,
    // The texels of a slot along x and y.
    slot_width: i32,
    direction_dy: vec3f,
    texel_bias: f32,
    anchor: vec3i,
    brick_shift: u32,
    dims: vec3i,
    faint_gradient: f32,
    per_pool_texel: vec3f,
    top_page: u32,
    top_level: u32,
    finest_level: u32,
    coarsest_level: u32,
    longest_ray: f32,
    // The pixels to draw, from the top left corner.
    first_pixel: vec2u,
    pixel_count: vec2u,
    half_size: vec2f,
    first_value: f32,
    buckets_per_value: f32,
    // Take a pixel to its offset from the line of sight.
    pixel_scale: vec2f,
    pixel_shift: vec2f,
    // How far the near and the far plane are in front of `origin`.
    span: vec2f,
    // In front of the eye: the box's nearest and furthest point, and where the pass's depth is 0 and 1. In perspective
    // the latter are reciprocals.
    depth_bounds: vec2f,
    depth_ends: vec2f,
    // A stored value times this rises towards the inside of a solid, or with the physical value.
    sign: f32,
    surface_value: f32,
    switches: u32,
    pool: u32,
    first_knot: u32,
    knot_count: u32,
    jitter_seed: u32,
    // In an exact pass, how many rows of work groups each is below the one before.
    row_step: u32,
    padding: vec2u,
    // The least and the greatest corner of the part that is drawn.
    part: array<vec4f, 2>,
    // A texel's dot product with this, plus `texel_bias`, is the stored value.
    texel_pick: vec4f,
    // Takes a gradient from voxel space to world space, scaled by the length of a step.
    gradient_to_world: mat3x3f,
    clip_planes: array<vec4f, MAX_CLIP_PLANES>,
    knots: array<Knot, MAX_INLINE_KNOTS>,
    // The finest first. Those that are not used have a level above all.
    regions: array<RegionBox, MAX_REGIONS>,
}

// A region of interest. `vec4f(position, 1.0) * to_box` is from -0.5 to 0.5 inside it.
struct RegionBox {
    to_box: mat3x4f,
    padding: vec3u,
    level: u32,
}

// The transfer function reaches `colour` at the end of a ramp that starts at `start`.
struct Knot {
    colour: vec4f,
    start: f32,
    per_value: f32,
    // In the search table, the knots that values in the bucket with this knot's number can have.
    bucket: vec2u,
}

@group(GROUP) @binding(1) var<storage, read> page_table: array<vec2u>;
@group(GROUP) @binding(2) var<storage, read_write> feedback: array<atomic<u32>>;
// Of all looks, one after another.
@group(GROUP) @binding(3) var<storage, read> knots: array<Knot>;
@group(GROUP) @binding(4) var trilinear: sampler;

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

// Walks the page table towards the brick of `level` above the level-0 brick at `position`.
fn look_up(top_page: u32, position: vec3u, level: u32) -> Lookup {
    var found: Lookup;
    found.wanted = level;
    var page = top_page;
    var owner = params.top_level;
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

fn is_hidden(found: Lookup) -> bool {
    return (found.flags & (3u << HIDDEN_SHIFT)) != 0u;
}

fn is_uniform(found: Lookup) -> bool {
    return (found.flags & UNIFORM_BIT) != 0u;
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
    let is_stand_in = !is_hidden(found) && !is_uniform(found) && mapped_level(found) != due_level(found);
    return is_stand_in || (found.flags & AWAITED_BIT) != 0u;
}

// The level of the largest brick that the entry speaks for.
fn reach_of(found: Lookup) -> u32 {
    let hidden = (found.flags >> HIDDEN_SHIFT) & 3u;
    let visible = select(found.level, mapped_level(found), is_uniform(found) || is_enough(found));
    return select(visible, found.level + hidden - 1u, hidden != 0u);
}

struct Slot {
    // In texels of the pool, and in cells.
    corner: vec3i,
    first_cell: vec3i,
    // The brick's corner, the edge of its voxels, and how many of them are inside the volume.
    origin: vec3f,
    stride: f32,
    extent: vec3f,
    pick: vec4f,
    // How many of the wanted level's voxels one of its own stands for, if it is good enough.
    coarseness: f32,
}

// The slot that a walk found, for the brick that holds `voxel`.
fn open_slot(found: Lookup, voxel: vec3i, pick: vec4f) -> Slot {
    let level = mapped_level(found);
    let edge = i32(1u << params.brick_shift);
    let shift = vec3u(level + params.brick_shift);
    let start = (voxel >> shift) << shift;
    let extent = min(((params.dims - 1 - start) >> vec3u(level)) + 1, vec3i(edge));
    let slot = vec3i((vec3u(found.mapping.y) >> vec3u(0u, 10u, 20u)) & vec3u(1023u));
    let corner = slot * vec3i(params.slot_width, params.slot_width, edge + 2);
    let coarseness = f32(1u << (due_level(found) - found.wanted));
    return Slot(corner, slot * (edge / CELL_EDGE), vec3f(start - params.anchor), f32(1u << level), vec3f(extent), pick, coarseness);
}

// Where a position is in the voxels of a slot's brick.
fn within_slot(slot: Slot, position: vec3f) -> vec3f {
    return clamp((position - slot.origin) / slot.stride, vec3f(0.0), slot.extent - 1e-4);
}

fn voxel_of(position: vec3f) -> vec3i {
    return clamp(params.anchor + vec3i(floor(position)), vec3i(0), params.dims - 1);
}

// Asks for the brick of `level` that was looked up. Neighbouring rays mark the same entries, so most find the bit set
// and write nothing.
fn report(found: Lookup, level: u32) {
    let mark = found.mark;
    let bit = select(FINER_BIT, WANTED_BIT, is_hidden(found) || is_uniform(found) || is_enough(found) || found.level == level);
    let shifted = bit << (mark % 8u * 4u);
    if (atomicLoad(&feedback[mark / 8u]) & shifted) == 0u {
        atomicOr(&feedback[mark / 8u], shifted);
    }
}

// A texel, and 1; or two zeros for NaN.
fn weighed_texel(at: vec3i) -> vec2f {
    let texel = loaded_texel(at);
    let nan = has(MAY_BE_NAN) && (bitcast<u32>(texel) & 0x7fffffffu) > 0x7f800000u;
    return select(vec2f(texel, 1.0), vec2f(0.0), nan);
}

fn lerp(a: vec2f, b: vec2f, t: f32) -> vec2f {
    return a + (b - a) * t;
}

// The stored value at a position in a slot's texels, and the share of its weight that is not NaN.
fn sample_pool(slot: Slot, at: vec3f) -> vec2f {
    if has(LABELS) {
        let texel = weighed_texel(slot.corner + vec3i(at));
        // A normalised integer comes back a little off.
        return vec2f(select(texel.x, round(texel.x * slot.pick.x), slot.pick.x > 1.0) + params.texel_bias, texel.y);
    }
    if !has(LOADS) {
        let texel = filtered_texel((vec3f(slot.corner) + at) * params.per_pool_texel);
        return vec2f(select(texel.x * slot.pick.x, dot(texel, slot.pick), has(HOLDS_GROUPS)) + params.texel_bias, 1.0);
    }
    let below = floor(at - 0.5);
    let t = at - 0.5 - below;
    let i = slot.corner + vec3i(below);
    let y0z0 = lerp(weighed_texel(i), weighed_texel(i + vec3i(1, 0, 0)), t.x);
    let y1z0 = lerp(weighed_texel(i + vec3i(0, 1, 0)), weighed_texel(i + vec3i(1, 1, 0)), t.x);
    let y0z1 = lerp(weighed_texel(i + vec3i(0, 0, 1)), weighed_texel(i + vec3i(1, 0, 1)), t.x);
    let y1z1 = lerp(weighed_texel(i + vec3i(0, 1, 1)), weighed_texel(i + vec3i(1, 1, 1)), t.x);
    let sum = lerp(lerp(y0z0, y1z0, t.y), lerp(y0z1, y1z1, t.y), t.z);
    if has(MAY_BE_NAN) {
        return vec2f(sum.x / max(sum.y, 1e-6), sum.y);
    }
    return vec2f(sum.x * slot.pick.x + params.texel_bias, 1.0);
}

struct Point {
    found: Lookup,
    // False at NaN, and in an invisible brick.
    is_shown: bool,
    value: f32,
    // Unless its brick is uniform: the slot, and where it is in the slot's texels.
    slot: Slot,
    at: vec3f,
}

// The stored value at one position, from `level` or the nearest resident one above.
fn read_point(position: vec3f, level: u32) -> Point {
    let voxel = voxel_of(position);
    let found = look_up(params.top_page, vec3u(voxel) >> vec3u(params.brick_shift), level);
    let slot = open_slot(found, voxel, params.texel_pick);
    let at = within_slot(slot, position) + 1.0;
    var value = vec2f(bitcast<f32>(found.mapping.y), f32(is_uniform(found)));
    if (found.mapping.x & SLOT_BIT) != 0u {
        value = sample_pool(slot, at);
    }
    return Point(found, value.y >= 0.5 && !is_hidden(found), value.x, slot, at);
}
