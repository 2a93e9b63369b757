// Finds where a ray meets an isosurface, once a sample has been inside it.

struct Hit {
    colour: vec4f,
    // As `refine` takes it. The surface is `y` steps along the ray.
    bracket: vec4f,
    // If not, an exact ray has met a missing brick.
    is_final: bool,
}

// A bracket is the steps to a point outside and to one inside; 256 times the level, plus the halvings so far; and 1.
// Each halving needs one brick only, so an exact ray gets there with any cache.
fn refine(ray: Ray, before: vec4f, is_exact: bool) -> Hit {
    var bracket = vec4f(max(before.x, -ray.behind), before.yzw);
    var colour = vec4f(0.0);
    let level = u32(bracket.z) >> 8u;
    while bracket.w > 0.0 {
        let is_last = (u32(bracket.z) & 255u) == SURFACE_HALVINGS;
        let steps = select(0.5 * (bracket.x + bracket.y), bracket.y, is_last);
        let position = ray.start + ray.direction * steps;
        let point = read_point(position, level);
        let missing = is_missing(point.found);
        if has(REPORTS) || (is_exact && missing) {
            report(point.found, level);
        }
        if is_exact && missing {
            return Hit(colour, bracket, false);
        }
        if is_last {
            colour = shade_surface(ray, point, bracket.x == -ray.behind);
            break;
        }
        let inside = point.is_shown && is_solid(point.value);
        bracket = vec4f(select(vec2f(steps, bracket.y), vec2f(bracket.x, steps), inside), bracket.z + 1.0, 1.0);
    }
    return Hit(colour, bracket, true);
}

fn shade_surface(ray: Ray, point: Point, is_cap: bool) -> vec4f {
    var light = 1.0;
    if has(LIT) {
        if is_cap {
            light = select(diffuse(ray.face, ray.direction), 1.0, all(ray.face == vec3f(0.0)));
        } else if point.is_shown && !is_uniform(point.found) {
            light = brightness(point.slot, point.at, point.value, ray.direction);
        }
    }
    return vec4f(classify(select(params.surface_value * params.sign, point.value, point.is_shown)).rgb * light, 1.0);
}
