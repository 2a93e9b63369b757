// The integrator of the volume rendering equation, front to back.

import package::switches::{DEPTH, always};

struct Integral {
    // Premultiplied radiance. `w` is one less the transmittance.
    colour: vec4f,
    // The distance of each place along the ray, weighted by the opacity that it added. Over `colour.w`, it is the
    // transmittance-weighted depth. It stays 0 unless the pass has the DEPTH switch.
    depth: f32,
}

// Adds a path through a homogeneous medium, from `start` along the ray. `medium` is per unit of `length`.
fn integrate(front: Integral, medium: vec4f, start: f32, length: f32) -> Integral {
    let optical_depth = medium.w * length;
    let transmittance = exp(-optical_depth);
    // The integral of transmittance over the path. A series stands in near zero, where `exp` keeps no digits.
    let seen = select((1.0 - transmittance) / medium.w, length * (1.0 - 0.5 * optical_depth), optical_depth < 0.004);
    let added = medium * (seen * (1.0 - front.colour.w));
    var depth = front.depth;
    if always(DEPTH) {
        let thick = 1.0 / optical_depth - transmittance / (1.0 - transmittance);
        depth += added.w * (start + length * select(thick, 0.5 - optical_depth / 12.0, optical_depth < 0.25));
    }
    return Integral(front.colour + added, depth);
}

// The media at a run of samples that several instances add to. It is two matrices, and every index is constant, so
// that it stays in registers.
struct Chunk {
    front: mat4x4f,
    back: mat4x4f,
}

const CHUNK_SAMPLES = 8.0;

fn add_to_chunk(chunk: Chunk, sample: f32, medium: vec4f) -> Chunk {
    return Chunk(add_to_column(chunk.front, sample, medium), add_to_column(chunk.back, sample - 4.0, medium));
}

fn add_to_column(media: mat4x4f, column: f32, medium: vec4f) -> mat4x4f {
    let is = vec4f(vec4f(column) == vec4f(0.0, 1.0, 2.0, 3.0));
    return mat4x4f(media[0] + medium * is.x, media[1] + medium * is.y, media[2] + medium * is.z, media[3] + medium * is.w);
}

// Integrates the first `count` samples of a chunk, of which the last may be partial.
fn integrate_chunk(front: Integral, chunk: Chunk, start: f32, stride: f32, count: f32) -> Integral {
    let halfway = integrate_columns(front, chunk.front, start, stride, count);
    return integrate_columns(halfway, chunk.back, start + 4.0 * stride, stride, count - 4.0);
}

fn integrate_columns(front: Integral, media: mat4x4f, start: f32, stride: f32, count: f32) -> Integral {
    let lengths = stride * saturate(count - vec4f(0.0, 1.0, 2.0, 3.0));
    var sum = integrate(front, media[0], start, lengths.x);
    sum = integrate(sum, media[1], start + stride, lengths.y);
    sum = integrate(sum, media[2], start + 2.0 * stride, lengths.z);
    return integrate(sum, media[3], start + 3.0 * stride, lengths.w);
}
