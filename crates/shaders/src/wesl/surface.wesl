// Finds where a ray meets an isosurface, once a sample has been inside it.

import package::constants::SURFACE_HALVINGS;
import package::fields::{blended_value, drawn_fields, find_bricks};
import package::lighting::{Facing, facing_of, gradient_at, incident_light};
import package::page_table::{report, voxel_of};
import package::params::Params;
import package::ray::{Ray, position_at};
import package::slot::{Reading, read_found};
import package::switches::{BLEND, RAY_GUIDED, has};
import package::transfer::{classify, is_solid};

struct Hit {
    colour: vec4f,
    // As `refine` takes it. The surface is `y` steps along the ray.
    bracket: vec4f,
    // False if an exact ray has met a missing brick.
    is_final: bool,
}

// A bracket is the steps to a point outside and to one inside; 256 times the level, plus the halvings so far; and 1.
// Each halving needs one brick only, so an exact ray gets there with any cache.
fn refine(p: ptr<function, Params>, ray: Ray, before: vec4f, is_exact: bool) -> Hit {
    var bracket = vec4f(max(before.x, -ray.behind), before.yzw);
    let level = u32(bracket.z) >> 8u;
    var first = Reading();
    var second = Reading();
    while bracket.w > 0.0 {
        let is_last = (u32(bracket.z) & 255u) == SURFACE_HALVINGS;
        let steps = select(0.5 * (bracket.x + bracket.y), bracket.y, is_last);
        let position = position_at(ray, steps);
        let bricks = find_bricks(p, drawn_fields(p, false), voxel_of(p, position), level);
        if (!is_exact || bricks.is_missing) && has(p, RAY_GUIDED) {
            report(bricks.feedback_bit);
        }
        if is_exact && bricks.is_missing {
            return Hit(vec4f(0.0), bracket, false);
        }
        first = read_found(p, p.fields[0], bricks.found[0], position);
        if has(p, BLEND) {
            second = read_found(p, p.fields[1], bricks.found[1], position);
        }
        if is_last {
            break;
        }
        let is_inside = first.is_shown && is_solid(p, blended_value(p, first, second));
        bracket = vec4f(select(vec2f(steps, bracket.y), vec2f(bracket.x, steps), is_inside), bracket.z + 1.0, 1.0);
    }
    var colour = vec4f(0.0);
    if bracket.w > 0.0 {
        colour = shade_surface(p, ray, bracket, first, second);
    }
    return Hit(colour, bracket, true);
}

fn shade_surface(p: ptr<function, Params>, ray: Ray, bracket: vec4f, first: Reading, second: Reading) -> vec4f {
    // Where a face of the box or a clip plane cuts the solid, that plane caps it.
    var facing = Facing(ray.face, f32(any(ray.face != vec3f(0.0))));
    if bracket.x != -ray.behind {
        var gradient = vec3f(0.0);
        if first.is_shown {
            gradient = gradient_at(p, p.fields[0].pick, first);
        }
        if has(p, BLEND) && second.is_shown {
            gradient = mix(gradient, gradient_at(p, p.fields[1].pick, second), p.fields[1].weight);
        }
        facing = facing_of(p, gradient);
    }
    let value = select(p.surface_value * p.sign, blended_value(p, first, second), first.is_shown);
    let light = incident_light(p, position_at(ray, bracket.y), ray.direction, facing);
    return vec4f(classify(p, value).rgb * light * p.albedo, 1.0);
}
