// The one place where light enters: smoke, transfer functions, isosurfaces and slices all take `incident_light`.

import package::constants::{AMBIENT, GRADIENT_REACH};
import package::math::greatest;
import package::params::Params;
import package::slot::{Reading, as_filtered, sample_slot, trilinear};
import package::switches::{LABELS, LIT, SHADOWS, SMOKE, has};

// The square root of the transmittance from the light to each voxel of the shadow level.
@group(1) @binding(2) var light_grid: texture_3d<f32>;

// How a point faces. A point in smoke has no normal.
struct Facing {
    // In voxel space, and of any length.
    normal: vec3f,
    // From 0, where the gradient is mostly noise and the point is left unlit, to 1 on a surface.
    definition: f32,
}

// The light that a white point sends back along a ray, of which `direction` is one step.
fn incident_light(p: ptr<function, Params>, position: vec3f, direction: vec3f, facing: Facing) -> vec3f {
    if has(p, SMOKE) {
        return p.light * (phase_function(p, direction) * light_transmittance(p, position)) + p.ambient;
    }
    if has(p, LIT) {
        // The light is at the eye.
        let cosine = abs(dot(facing.normal, direction)) / max(length(p.gradient_to_world * facing.normal), 1e-20);
        return vec3f(mix(1.0, AMBIENT + (1.0 - AMBIENT) * cosine, facing.definition));
    }
    return vec3f(1.0);
}

// Henyey and Greenstein's phase function, scaled to average 1.
fn phase_function(p: ptr<function, Params>, direction: vec3f) -> f32 {
    let g = p.anisotropy;
    let root = inverseSqrt(1.0 + g * g - 2.0 * g * dot(direction, p.light_cosine));
    return (1.0 - g * g) * root * root * root;
}

fn light_transmittance(p: ptr<function, Params>, position: vec3f) -> f32 {
    if !has(p, SHADOWS) {
        return 1.0;
    }
    let texel = clamp((position + vec3f(p.anchor)) * p.light_scale, vec3f(0.5), p.light_size.xyz - 0.5);
    let at = (p.light_corner.xyz + as_filtered(texel)) * p.per_light_texel.xyz;
    let root = textureSampleLevel(light_grid, trilinear, at, 0.0).x;
    return root * root;
}

// The gradient of a field by central differences, per voxel of the wanted level. Zero unless the look is lit.
fn gradient_at(p: ptr<function, Params>, pick: vec4f, reading: Reading) -> vec3f {
    var gradient = vec3f(0.0);
    if has(p, LIT) && reading.has_slot {
        let reach = select(GRADIENT_REACH, 1.0, has(p, LABELS));
        for (var axis = 0u; axis < 3u; axis++) {
            let is_axis = vec3u(axis) == vec3u(0u, 1u, 2u);
            let offset = select(vec3f(0.0), vec3f(reach), is_axis);
            let difference = side_value(p, pick, reading, offset) - side_value(p, pick, reading, -offset);
            gradient = select(gradient, vec3f(difference), is_axis);
        }
        gradient /= reading.slot.coarseness;
    }
    return gradient;
}

// A side that is empty counts as the centre. Labels have no order, so all that counts is whether they are the same.
fn side_value(p: ptr<function, Params>, pick: vec4f, centre: Reading, reach: vec3f) -> f32 {
    let side = sample_slot(p, centre.slot, pick, centre.at + reach);
    if has(p, LABELS) {
        return f32(all(side == vec2f(centre.value, 1.0)));
    }
    return select(centre.value, side.x, side.y >= 0.5);
}

fn facing_of(p: ptr<function, Params>, gradient: vec3f) -> Facing {
    // Scaled first, since the square of a gradient may be too large or too small for a float.
    let largest = greatest(abs(gradient));
    let normal = gradient / max(largest, 1e-37);
    let steepness = min(largest / p.faint_gradient, 1e9) * length(normal);
    return Facing(normal, steepness / (steepness + 1.0));
}
