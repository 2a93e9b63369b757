// Classification: from a stored value to a colour and an opacity.

import package::params::{Knot, Params};
import package::pools::GROUP;
import package::switches::INLINE_KNOTS;

// The knots of all looks, one after another.
@group(GROUP) @binding(3) var<storage, read> all_knots: array<Knot>;

fn ramp(below: vec4f, knot: Knot, value: f32) -> vec4f {
    return mix(below, knot.colour, saturate((value - knot.start) * knot.per_value));
}

// As `ramp`, for a knot in the uniforms, whose colour is given as the change from the knot before. Opacity is not, so
// that it comes back to exactly 0.
fn step_up(below: vec4f, knot: Knot, value: f32) -> vec4f {
    let share = saturate((value - knot.start) * knot.per_value);
    return vec4f(below.rgb + knot.colour.rgb * share, mix(below.a, knot.colour.a, share));
}

// The colour and opacity of a stored value. A few knots cost less as arithmetic than as a search.
fn classify(p: ptr<function, Params>, value: f32) -> vec4f {
    if INLINE_KNOTS == 0u {
        let bucket = clamp((value - p.first_value) * p.buckets_per_value, 0.0, f32(p.knot_count - 1u));
        var range = all_knots[p.first_knot + u32(bucket)].bucket + p.first_knot;
        while range.x < range.y {
            let middle = (range.x + range.y + 1u) / 2u;
            range = select(vec2u(range.x, middle - 1u), vec2u(middle, range.y), all_knots[middle].start <= value);
        }
        return ramp(all_knots[range.x - 1u].colour, all_knots[range.x], value);
    }
    // A look with fewer knots has the rest as ramps that never start.
    var colour = step_up(p.knots[0].colour, p.knots[1], value);
    if INLINE_KNOTS > 2u {
        colour = step_up(step_up(colour, p.knots[2], value), p.knots[3], value);
    }
    if INLINE_KNOTS > 4u {
        colour = step_up(step_up(colour, p.knots[4], value), p.knots[5], value);
    }
    if INLINE_KNOTS > 6u {
        colour = step_up(step_up(colour, p.knots[6], value), p.knots[7], value);
    }
    return colour;
}

// -log(1 - opacity). A series stands in near zero, where `log` keeps no digits of a large volume's thin fog.
fn extinction_of(opacity: f32) -> f32 {
    let thick = select(-log(max(1.0 - opacity, 1e-30)), 1e9, opacity >= 1.0);
    return select(thick, opacity * (1.0 + 0.5 * opacity), opacity < 0.004);
}

fn is_solid(p: ptr<function, Params>, value: f32) -> bool {
    return value * p.sign >= p.surface_value;
}
