// A distance that no ray reaches.
const NEVER = 1e30f;

fn least(v: vec3f) -> f32 {
    return min(v.x, min(v.y, v.z));
}

fn greatest(v: vec3f) -> f32 {
    return max(v.x, max(v.y, v.z));
}

// The steps per voxel along each axis. An axis that the ray does not move along is never crossed.
fn crossing_rate(direction: vec3f) -> vec3f {
    return 1.0 / select(direction, vec3f(1e-20), abs(direction) < vec3f(1e-20));
}
