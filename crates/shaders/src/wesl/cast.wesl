// Casts a pixel's ray through the pass's instances: one, or a mixture.

import package::instances::instances;
import package::integrate::Integral;
import package::march::FINISHED;
import package::math::NEVER;
import package::maxima::{Maxima, march_maxima};
import package::overlap::{Mixing, has_ended, march_overlap};
import package::ray::ray_through;
import package::switches::{MAXIMUM, always};
import package::trace::{nothing_gathered, trace};
import package::viewport::Pixel;

// All that a ray keeps between exact passes.
struct RayState {
    // Once the ray has ended: premultiplied colour, and depth in units from the eye.
    sum: Integral,
    // FINISHED once the ray has ended.
    cursor: u32,
    // For a mixture, the rest of its `Mixing` or `Maxima`.
    index: u32,
    rest: vec4f,
    // For one instance: whether the ray met its box, and its samples, page lookups and cell lookups in this pass.
    counts: vec4u,
}

fn fresh_ray() -> RayState {
    var state = RayState();
    @if(!MIXTURE) { state.sum = nothing_gathered().sum; }
    @if(MIXTURE) { state.rest = select(vec4f(-NEVER, 0.0, 0.0, 0.0), nothing_gathered().sum.colour, always(MAXIMUM)); }
    return state;
}

@if(!MIXTURE)
fn cast_ray(pixel: Pixel, before: RayState, is_exact: bool) -> RayState {
    var params = instances[0];
    let ray = ray_through(&params, pixel);
    var gathered = nothing_gathered();
    gathered.sum = before.sum;
    var work = 0.0;
    let cursor = trace(&params, ray, before.cursor, is_exact, &gathered, &work);
    let counts = vec4u(u32(ray.length > 0.0), gathered.samples, gathered.page_lookups, gathered.cell_lookups);
    return RayState(gathered.sum, cursor, 0u, vec4f(0.0), counts);
}

@if(MIXTURE)
fn cast_ray(pixel: Pixel, before: RayState, is_exact: bool) -> RayState {
    if always(MAXIMUM) {
        let gathered = Integral(vec4f(before.rest.xy, 0.0, 0.0), before.rest.z);
        let after = march_maxima(pixel, Maxima(before.sum, before.index, before.cursor, gathered), is_exact);
        return RayState(after.sum, after.cursor, after.index, vec4f(after.gathered.colour.xy, after.gathered.depth, 0.0), vec4u());
    }
    var after = Mixing();
    if !always(MAXIMUM) {
        after = march_overlap(pixel, Mixing(before.sum, before.rest.x, before.rest.y), is_exact);
    }
    return RayState(after.sum, select(0u, FINISHED, has_ended(after)), 0u, vec4f(after.at, after.width, 0.0, 0.0), vec4u());
}
