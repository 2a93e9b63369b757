// What one draw knows, and how it finds and reads a brick. The page table's constants are put before this file.

// Whether the sampler can filter the pool. If not, or if voxels may be NaN, eight loads do.
override HARDWARE_FILTER: bool;
// Whether a texel holds three frames.
override HOLDS_GROUPS: bool;
override MAY_BE_NAN: bool;
override LIT: bool;
// The transfer function's knots if they are in `params`, else 0.
override INLINE_KNOTS: u32;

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
    // A texel's dot product with this, plus `texel_bias`, is the stored value.
    texel_pick: vec4f,
    // Takes a gradient from voxel space to world space, scaled by the length of a step.
    gradient_to_world: mat3x3f,
    knots: array<Knot, MOST_INLINE_KNOTS>,
}

// The transfer function reaches `colour` at the end of a ramp that starts at `start`.
struct Knot {
    colour: vec4f,
    start: f32,
    per_value: f32,
    // In the search table, the knots that values in the bucket with this knot's number can have.
    bucket: vec2u,
}

@group(0) @binding(0) var<uniform> uniforms: Params;
@group(0) @binding(1) var<storage, read> page_table: array<vec2u>;
@group(0) @binding(2) var<storage, read_write> feedback: array<atomic<u32>>;
@group(0) @binding(3) var<storage, read> knots: array<Knot>;
@group(0) @binding(4) var pool: texture_3d<PoolTexel>;
@group(0) @binding(5) var cells: texture_3d<u32>;
@group(0) @binding(6) var trilinear: sampler;

// Each entry point copies `uniforms` here first. A GPU's compiler sees through that; Mesa's software driver would
// otherwise fetch each uniform lane by lane wherever it is read inside a loop.
var<private> params: Params;

struct Lookup {
    // The two words of the last entry that maps to something.
    mapping: vec2u,
    // The first word of the entry where the walk ended, its level, and where it is in the feedback.
    flags: u32,
    level: u32,
    mark: u32,
}

// Walks the page table towards the brick of `level` above the level-0 brick at `position`.
fn look_up(top_page: u32, position: vec3u, level: u32) -> Lookup {
    var found: Lookup;
    var page = top_page;
    var owner = params.top_level;
    loop {
        found.level = max(owner - 2u, level);
        let depth = owner - found.level;
        let within = (position >> vec3u(found.level)) & vec3u((1u << depth) - 1u);
        // The entries of depth 0, 1 and 2 start at 0, 1 and 9.
        let place = ((0x910u >> (4u * depth)) & 15u) + (within.x | ((within.y | (within.z << depth)) << depth));
        let entry = page_table[page * PAGE_ENTRIES + place];
        found.flags = entry.x;
        found.mark = page * FEEDBACK_WORDS * 8u + place;
        found.mapping = select(found.mapping, entry, (entry.x & (SLOT_BIT | UNIFORM_BIT)) != 0u);
        page = entry.x & CHILD_MASK;
        owner = found.level;
        if found.level == level || page == 0u || (entry.x & (UNIFORM_BIT | (3u << HIDDEN_SHIFT))) != 0u {
            break;
        }
    }
    return found;
}

// The level of the largest brick that the entry speaks for.
fn reach_of(found: Lookup) -> u32 {
    let hidden = (found.flags >> HIDDEN_SHIFT) & 3u;
    let visible = select(found.level, (found.mapping.x >> LEVEL_SHIFT) & 31u, (found.flags & UNIFORM_BIT) != 0u);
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
}

// The slot that a mapping names, for the brick that holds `voxel`.
fn open_slot(mapping: vec2u, voxel: vec3i, pick: vec4f) -> Slot {
    let level = (mapping.x >> LEVEL_SHIFT) & 31u;
    let edge = i32(1u << params.brick_shift);
    let shift = vec3u(level + params.brick_shift);
    let start = (voxel >> shift) << shift;
    let extent = min(((params.dims - 1 - start) >> vec3u(level)) + 1, vec3i(edge));
    let slot = vec3i((vec3u(mapping.y) >> vec3u(0u, 10u, 20u)) & vec3u(1023u));
    let corner = slot * vec3i(params.slot_width, params.slot_width, edge + 2);
    return Slot(corner, slot * (edge / CELL_EDGE), vec3f(start - params.anchor), f32(1u << level), vec3f(extent), pick);
}

// Neighbouring rays mark the same entries, so most find the bit set and write nothing.
fn report(mark: u32, bit: u32) {
    let shifted = bit << (mark % 8u * 4u);
    if (atomicLoad(&feedback[mark / 8u]) & shifted) == 0u {
        atomicOr(&feedback[mark / 8u], shifted);
    }
}

// A texel, and 1; or two zeros for NaN.
fn weighed_texel(at: vec3i) -> vec2f {
    let texel = f32(textureLoad(pool, at, 0).x);
    let nan = MAY_BE_NAN && (bitcast<u32>(texel) & 0x7fffffffu) > 0x7f800000u;
    return select(vec2f(texel, 1.0), vec2f(0.0), nan);
}

fn lerp(a: vec2f, b: vec2f, t: f32) -> vec2f {
    return a + (b - a) * t;
}

// The stored value at a position in a slot's texels, and the share of its weight that is not NaN.
fn sample_pool(slot: Slot, at: vec3f) -> vec2f {
    if HARDWARE_FILTER {
        let texel = filtered_texel((vec3f(slot.corner) + at) * params.per_pool_texel);
        return vec2f(select(texel.x * slot.pick.x, dot(texel, slot.pick), HOLDS_GROUPS) + params.texel_bias, 1.0);
    }
    let below = floor(at - 0.5);
    let t = at - 0.5 - below;
    let i = slot.corner + vec3i(below);
    let y0z0 = lerp(weighed_texel(i), weighed_texel(i + vec3i(1, 0, 0)), t.x);
    let y1z0 = lerp(weighed_texel(i + vec3i(0, 1, 0)), weighed_texel(i + vec3i(1, 1, 0)), t.x);
    let y0z1 = lerp(weighed_texel(i + vec3i(0, 0, 1)), weighed_texel(i + vec3i(1, 0, 1)), t.x);
    let y1z1 = lerp(weighed_texel(i + vec3i(0, 1, 1)), weighed_texel(i + vec3i(1, 1, 1)), t.x);
    let sum = lerp(lerp(y0z0, y1z0, t.y), lerp(y0z1, y1z1, t.y), t.z);
    if MAY_BE_NAN {
        return vec2f(sum.x / max(sum.y, 1e-6), sum.y);
    }
    return vec2f(sum.x * slot.pick.x + params.texel_bias, 1.0);
}
