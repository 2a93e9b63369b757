// The colour of one instance along a ray, in its look's style.

import package::integrate::Integral;
import package::march::{FINISHED, march};
import package::params::Params;
import package::ray::Ray;
import package::segment::{GATHER, Gathered, NO_MAXIMUM};
import package::surface::refine;
import package::switches::{BLEND, MAXIMUM, SURFACE, always, has};
import package::transfer::classify;

// What a ray has gathered before its first sample.
fn nothing_gathered() -> Gathered {
    var gathered = Gathered();
    gathered.sum.colour = select(vec4f(0.0), vec4f(NO_MAXIMUM, NO_MAXIMUM, 0.0, 0.0), always(MAXIMUM));
    return gathered;
}

// As `march`. Once the ray is FINISHED, `gathered.sum` is premultiplied colour, and depth in steps from the eye.
fn trace(
    p: ptr<function, Params>,
    ray: Ray,
    first_cursor: u32,
    is_exact: bool,
    gathered: ptr<function, Gathered>,
    work: ptr<function, f32>,
) -> u32 {
    var cursor = march(p, GATHER, ray, first_cursor, is_exact, gathered, work);
    if always(MAXIMUM) && cursor == FINISHED {
        var colour = maximum_colour(p, gathered.sum.colour.x) * p.fields[0].weight;
        if has(p, BLEND) {
            colour += maximum_colour(p, gathered.sum.colour.y) * p.fields[1].weight;
        }
        gathered.sum = Integral(colour, gathered.sum.depth * colour.w);
    }
    if always(SURFACE) && cursor == FINISHED {
        let hit = refine(p, ray, gathered.sum.colour, is_exact);
        // A bracket is opaque, so a ray that resumes with it goes straight to `refine`.
        gathered.sum.colour = select(hit.bracket, hit.colour, hit.is_final);
        gathered.sum.depth = (ray.eye_steps + hit.bracket.y) * hit.colour.w;
        cursor = select(0u, FINISHED, hit.is_final);
    }
    return cursor;
}

// The premultiplied colour of one frame's maximum intensity projection (MIP).
fn maximum_colour(p: ptr<function, Params>, maximum: f32) -> vec4f {
    let colour = classify(p, maximum * p.sign);
    return select(vec4f(0.0), vec4f(colour.rgb * p.albedo, 1.0) * saturate(colour.a * p.extinction), maximum > NO_MAXIMUM);
}

// The colour along a ray from what is resident, for a frame.
fn trace_resident(p: ptr<function, Params>, ray: Ray) -> Integral {
    var gathered = nothing_gathered();
    var work = 0.0;
    _ = trace(p, ray, 0u, false, &gathered, &work);
    return gathered.sum;
}
