// Reads from a pass's brick pools. This is the module for one pool that can be filtered. The build leaves it out of
// the linked shaders, and `source.rs` writes it for the pools that a variant binds.

// The bind group of the instances, the page table and the pools.
const GROUP = 0u;

@group(GROUP) @binding(5) var pool_0: texture_3d<f32>;
@group(GROUP) @binding(6) var cells_0: texture_3d<u32>;

fn filtered_texel(pool: u32, linear: sampler, at: vec3f) -> vec4f {
    return textureSampleLevel(pool_0, linear, at, 0.0);
}

fn loaded_texel(pool: u32, at: vec3i) -> f32 {
    return textureLoad(pool_0, at, 0).x;
}

// How many cells away the nearest visible one is.
fn cell_distance(pool: u32, at: vec3i) -> u32 {
    return textureLoad(cells_0, at, 0).x;
}
