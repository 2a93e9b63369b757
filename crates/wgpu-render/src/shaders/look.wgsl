// From a stored value to a colour and an opacity.

fn ramp(below: vec4f, knot: Knot, value: f32) -> vec4f {
    return mix(below, knot.colour, saturate((value - knot.start) * knot.per_value));
}

// The colour and opacity of a stored value. A few knots cost less as arithmetic than as a search.
fn classify(value: f32) -> vec4f {
    if INLINE_KNOTS == 0u {
        let bucket = clamp((value - params.first_value) * params.buckets_per_value, 0.0, f32(params.knot_count - 1u));
        var range = knots[params.first_knot + u32(bucket)].bucket + params.first_knot;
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
