// From a stored value to light.

fn ramp(below: vec4f, knot: Knot, value: f32) -> vec4f {
    return mix(below, knot.colour, saturate((value - knot.start) * knot.per_value));
}

// The colour and opacity of a stored value. A few knots cost less as arithmetic than as a search.
fn classify(value: f32) -> vec4f {
    if INLINE_KNOTS == 0u {
        let bucket = clamp((value - params.first_value) * params.buckets_per_value, 0.0, f32(arrayLength(&knots) - 1u));
        var range = knots[u32(bucket)].bucket;
        while range.x < range.y {
            let middle = (range.x + range.y + 1u) / 2u;
            range = select(vec2u(range.x, middle - 1u), vec2u(middle, range.y), knots[middle].start <= value);
        }
        return ramp(knots[range.x - 1u].colour, knots[range.x], value);
    }
    var colour = params.knots[0].colour;
    if INLINE_KNOTS > 1u { colour = ramp(colour, params.knots[1], value); }
    if INLINE_KNOTS > 2u { colour = ramp(colour, params.knots[2], value); }
    if INLINE_KNOTS > 3u { colour = ramp(colour, params.knots[3], value); }
    if INLINE_KNOTS > 4u { colour = ramp(colour, params.knots[4], value); }
    if INLINE_KNOTS > 5u { colour = ramp(colour, params.knots[5], value); }
    if INLINE_KNOTS > 6u { colour = ramp(colour, params.knots[6], value); }
    if INLINE_KNOTS > 7u { colour = ramp(colour, params.knots[7], value); }
    return colour;
}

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

// How bright a sample is under a light at the eye. `direction` is one step along the ray.
fn brightness(slot: Slot, at: vec3f, value: f32, direction: vec3f) -> f32 {
    let reach = vec2f(GRADIENT_REACH, 0.0);
    let gradient = vec3f(
        difference(slot, at, reach.xyy, value),
        difference(slot, at, reach.yxy, value),
        difference(slot, at, reach.yyx, value),
    ) / params.faint_gradient;
    let bounded = clamp(gradient, vec3f(-1e9), vec3f(1e9));
    let facing = abs(dot(bounded, direction)) / max(length(params.gradient_to_world * bounded), 1e-20);
    let steepness = length(bounded);
    return mix(1.0, AMBIENT + (1.0 - AMBIENT) * facing, steepness / (steepness + 1.0));
}

// A side that is empty counts as `value`.
fn difference(slot: Slot, at: vec3f, reach: vec3f, value: f32) -> f32 {
    let ahead = sample_pool(slot, at + reach);
    let behind = sample_pool(slot, at - reach);
    return select(value, ahead.x, ahead.y >= 0.5) - select(value, behind.x, behind.y >= 0.5);
}
