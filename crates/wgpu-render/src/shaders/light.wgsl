// From a sample to light.

// -log(1 - opacity). Series stand in near zero, where `log` and `exp` keep no digits of a large volume's thin fog.
fn extinction_of(opacity: f32) -> f32 {
    return select(-log(max(1.0 - opacity, 1e-30)), opacity * (1.0 + 0.5 * opacity), opacity < 0.004);
}

// 1 - (1 - opacity)^voxels.
fn path_opacity(opacity: f32, voxels: f32) -> f32 {
    let depth = voxels * extinction_of(opacity);
    let absorbed = select(1.0 - exp(-depth), depth * (1.0 - 0.5 * depth), depth < 0.004);
    return select(absorbed, 1.0, opacity >= 1.0);
}

fn composite(behind_of: vec4f, sample: vec4f, voxels: f32) -> vec4f {
    return behind_of + vec4f(sample.rgb, 1.0) * (path_opacity(sample.a, voxels) * (1.0 - behind_of.a));
}

// How bright a surface is under a light at the eye. `direction` is one step along the ray.
fn diffuse(normal: vec3f, direction: vec3f) -> f32 {
    let facing = abs(dot(normal, direction)) / max(length(params.gradient_to_world * normal), 1e-20);
    return AMBIENT + (1.0 - AMBIENT) * facing;
}

// The same for a sample, by its gradient.
fn brightness(slot: Slot, at: vec3f, value: f32, direction: vec3f) -> f32 {
    let reach = vec2f(select(GRADIENT_REACH, 1.0, has(LABELS)), 0.0);
    let gradient = vec3f(
        difference(slot, at, reach.xyy, value),
        difference(slot, at, reach.yxy, value),
        difference(slot, at, reach.yyx, value),
    );
    // Scaled first, since the square of a gradient may be too large or too small for a float.
    let largest = -least(-abs(gradient));
    let normal = gradient / max(largest, 1e-37);
    let steepness = min(largest / (params.faint_gradient * slot.coarseness), 1e9) * length(normal);
    return mix(1.0, diffuse(normal, direction), steepness / (steepness + 1.0));
}

// A side that is empty counts as `value`. Labels have no order, so all that counts is whether they are the same.
fn difference(slot: Slot, at: vec3f, reach: vec3f, value: f32) -> f32 {
    let ahead = sample_pool(slot, at + reach);
    let behind = sample_pool(slot, at - reach);
    if has(LABELS) {
        return f32(all(ahead == vec2f(value, 1.0))) - f32(all(behind == vec2f(value, 1.0)));
    }
    return select(value, ahead.x, ahead.y >= 0.5) - select(value, behind.x, behind.y >= 0.5);
}
