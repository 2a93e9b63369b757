// The integrator of the volume rendering equation, front to back.

import package::switches::{DEPTH, always};

struct Integral {
    // Premultiplied radiance. `w` is one less the transmittance.
    colour: vec4f,
    // The distance of each place along the ray, weighted by the opacity that it added. Over `colour.w`, it is the
    // transmittance-weighted depth. It stays 0 unless the pass has the DEPTH switch.
    depth: f32,
}

// Adds a path through a homogeneous medium, from `start` along the ray. `medium` is per `1 / scale` of `length`.
fn integrate(front: Integral, medium: vec4f, start: f32, length: f32, scale: f32) -> Integral {
    let path = length * scale;
    let optical_depth = medium.w * path;
    let transmittance = exp(-optical_depth);
    // The integral of transmittance over the path. A series stands in near zero, where `exp` keeps no digits.
    let seen = select((1.0 - transmittance) / medium.w, path * (1.0 - 0.5 * optical_depth), optical_depth < 0.004);
    let opacity = select(1.0 - transmittance, medium.w * seen, optical_depth < 0.004);
    let added = vec4f(medium.rgb * seen, opacity) * (1.0 - front.colour.w);
    var depth = front.depth;
    if always(DEPTH) {
        let thick = 1.0 / optical_depth - transmittance / (1.0 - transmittance);
        depth += added.w * (start + length * select(thick, 0.5 - optical_depth / 12.0, optical_depth < 0.25));
    }
    return Integral(front.colour + added, depth);
}
