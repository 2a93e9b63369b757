// The light and the extinction at a point. Every field adds to both, so blended frames fade into each other.

import package::lighting::{Facing, facing_of, gradient_at, incident_light};
import package::params::{Field, Params};
import package::ray::{Ray, position_at};
import package::slot::{Reading, trilinear};
import package::switches::{BLEND, FLAME, GLOW, LIT, SMOKE, SMOKE_HAS_CURVE, SOFTWARE, TRANSFER, always, has};
import package::transfer::{classify, extinction_of};

// A row for each fire look: the flame's colours, and in alpha the smoke's curve.
@group(1) @binding(1) var ramps: texture_2d<f32>;

// The radiance that leaves a point towards the eye, and in `w` the extinction, both per shortest voxel edge.
// The point is `along` steps into the ray. Its position is found only where light needs it, which saves registers.
fn medium_at(p: ptr<function, Params>, readings: array<Reading, 4>, ray: Ray, along: f32) -> vec4f {
    var medium = vec4f(0.0);
    if has(p, TRANSFER) {
        medium = classified(p, p.fields[0], readings[0], ray, along);
        if has(p, BLEND) {
            medium += classified(p, p.fields[1], readings[1], ray, along);
        }
    }
    if has(p, SMOKE) {
        var amount = smoke_of(p, p.fields[0], readings[0]);
        if has(p, BLEND) {
            amount += smoke_of(p, p.fields[1], readings[1]);
        }
        if always(SOFTWARE) || amount > 0.0 {
            medium = scattered(p, incident_light(p, position_at(ray, along), ray.direction, Facing()), amount);
        }
    }
    if has(p, FLAME | GLOW) {
        medium += vec4f(emission_of(p, p.fields[2], readings[2]) + emission_of(p, p.fields[3], readings[3]), 0.0);
    }
    return medium;
}

fn scattered(p: ptr<function, Params>, light: vec3f, amount: f32) -> vec4f {
    return vec4f(light * p.albedo, 1.0) * (amount * p.extinction);
}

fn classified(p: ptr<function, Params>, field: Field, reading: Reading, ray: Ray, along: f32) -> vec4f {
    let colour = classify(p, reading.value);
    let is_seen = reading.is_shown & (colour.a > 0.0);
    var light = vec3f(1.0);
    // Six more samples are worth a branch.
    if has(p, LIT) && is_seen {
        let facing = facing_of(p, gradient_at(p, field.pick, reading));
        light = incident_light(p, position_at(ray, along), ray.direction, facing);
    }
    return select(vec4f(0.0), scattered(p, colour.rgb * light, extinction_of(colour.a) * field.weight), is_seen);
}

fn ramp_at(p: ptr<function, Params>, place: f32) -> vec4f {
    return textureSampleLevel(ramps, trilinear, vec2f((saturate(place) * 255.0 + 0.5) / 256.0, p.ramp_row), 0.0);
}

fn mapped(map: vec2f, value: f32) -> f32 {
    return max((value - map.x) * map.y, 0.0);
}

fn smoke_of(p: ptr<function, Params>, field: Field, reading: Reading) -> f32 {
    var amount = mapped(p.smoke_map, reading.value);
    if has(p, SMOKE_HAS_CURVE) && reading.is_shown {
        amount = ramp_at(p, amount).a;
    }
    return select(0.0, amount * field.weight, reading.is_shown);
}

fn emission_of(p: ptr<function, Params>, field: Field, reading: Reading) -> vec3f {
    var emission = vec3f(0.0);
    if reading.is_shown {
        if has(p, FLAME) {
            emission = ramp_at(p, mapped(p.flame_map, reading.value)).rgb * p.emission;
        }
        if has(p, GLOW) {
            emission += p.glow * mapped(p.glow_map, reading.value);
        }
        emission *= field.weight;
    }
    return emission;
}
