// The driver for maximum intensity projections whose boxes overlap.

import package::instances::{instances, may_meet};
import package::integrate::Integral;
import package::march::FINISHED;
import package::math::NEVER;
import package::ray::ray_through;
import package::trace::{nothing_gathered, trace};
import package::viewport::{Pixel, viewport};

// All that a ray through overlapping maximum intensity projections keeps between exact passes.
struct Maxima {
    // The instances that are done. The depth is in units from the eye.
    sum: Integral,
    // The instance that the ray is in, how far it has come there, and what it has gathered.
    index: u32,
    cursor: u32,
    gathered: Integral,
}

// Maxima do not hide each other: their light adds up, which needs no order. The cursor is FINISHED when all are done.
fn march_maxima(pixel: Pixel, before: Maxima, is_exact: bool) -> Maxima {
    var maxima = before;
    var work = 0.0;
    var is_stalled = false;
    for (var index = 0u; index < viewport.instance_count; index++) {
        if !is_stalled && index >= maxima.index && may_meet(index, pixel, -NEVER) {
            var params = instances[index];
            var gathered = nothing_gathered();
            gathered.sum = maxima.gathered;
            let cursor = trace(&params, ray_through(&params, pixel), maxima.cursor, is_exact, &gathered, &work);
            is_stalled = cursor != FINISHED;
            if is_stalled {
                maxima = Maxima(maxima.sum, index, cursor, gathered.sum);
            } else {
                let through = 1.0 - maxima.sum.colour.w;
                let colour = maxima.sum.colour + gathered.sum.colour * vec4f(1.0, 1.0, 1.0, through);
                let depth = maxima.sum.depth + through * gathered.sum.depth / params.steps_per_unit;
                maxima = Maxima(Integral(colour, depth), index + 1u, 0u, nothing_gathered().sum);
            }
        }
    }
    maxima.cursor = select(FINISHED, maxima.cursor, is_stalled);
    return maxima;
}
