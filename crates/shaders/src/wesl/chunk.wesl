// The media along a short stretch of a ray, in even *bins* that several instances add to. The order of things within a
// bin is lost, which shows only where it hides much and the media change fast. So bins are from a quarter of a sample
// long to four samples, by the contrast between them.

import package::integrate::{Integral, integrate};
import package::math::{greatest, least};
import package::switches::{SOFTWARE, always};
import package::transfer::extinction_of;

const JUMP_WEIGHT = 0.125;
// The most samples of one instance in a bin, with room for rounding.
const MAX_BIN_SAMPLES = 4.05;

// A column for each bin, with its radiance and its optical depth. Every index is constant, so that a chunk stays in
// registers.
struct Chunk {
    front: mat4x4f,
    back: mat4x4f,
}

// On a GPU registers are dear, and an instance's turn is cheap. On a software driver it is the other way round.
fn chunk_bins() -> f32 {
    return select(4.0, 8.0, always(SOFTWARE));
}

// Adds the homogeneous medium that gives a premultiplied colour between two places, which are counted in bins.
fn add_to_chunk(chunk: Chunk, span: vec2f, colour: vec4f) -> Chunk {
    let optical_depth = extinction_of(min(colour.w, 0.9999999));
    let medium = colour * (select(optical_depth / colour.w, 1.0, colour.w < 1e-6) / max(span.y - span.x, 1e-6));
    var sum = Chunk(add_to_bins(chunk.front, span, medium), mat4x4f());
    if chunk_bins() > 4.0 {
        sum.back = add_to_bins(chunk.back, span - 4.0, medium);
    }
    return sum;
}

fn add_to_bins(bins: mat4x4f, span: vec2f, medium: vec4f) -> mat4x4f {
    let shares = saturate(min(vec4f(span.y), vec4f(1.0, 2.0, 3.0, 4.0)) - max(vec4f(span.x), vec4f(0.0, 1.0, 2.0, 3.0)));
    return mat4x4f(bins[0] + medium * shares.x, bins[1] + medium * shares.y, bins[2] + medium * shares.z, bins[3] + medium * shares.w);
}

// A measure of the light that is misplaced for the loss of order within two neighbouring bins. Order does not matter in
// media of one colour, however dense. So it is their optical depths times the change of colour, and a term for where the
// density jumps, since such a bin may hold thin sheets of several colours.
fn contrast(a: vec4f, b: vec4f) -> f32 {
    return greatest(abs(a.rgb * b.w - b.rgb * a.w) + max(a.rgb, b.rgb) * (JUMP_WEIGHT * abs(a.w - b.w)));
}

// The greatest contrast in a chunk, and how many bins come before the first pair whose contrast is over `limit`.
fn check_contrast(chunk: Chunk, limit: f32) -> vec2f {
    let a = chunk.front;
    let b = chunk.back;
    let across = select(0.0, contrast(a[3], b[0]), chunk_bins() > 4.0);
    let front = vec4f(contrast(a[0], a[1]), contrast(a[1], a[2]), contrast(a[2], a[3]), across);
    let back = vec4f(contrast(b[0], b[1]), contrast(b[1], b[2]), contrast(b[2], b[3]), 0.0);
    let most = max(front, back);
    let in_back = select(vec4f(chunk_bins()), vec4f(4.0, 5.0, 6.0, 7.0), back > vec4f(limit));
    let first = select(in_back, vec4f(0.0, 1.0, 2.0, 3.0), front > vec4f(limit));
    return vec2f(max(greatest(most.xyz), most.w), min(least(first.xyz), first.w));
}

fn ends_empty(chunk: Chunk) -> bool {
    return all(select(chunk.front[3], chunk.back[2] + chunk.back[3], chunk_bins() > 4.0) == vec4f(0.0));
}

// Integrates the first `count` bins of a chunk, of which the last may be partial.
fn integrate_chunk(front: Integral, chunk: Chunk, start: f32, width: f32, count: f32) -> Integral {
    var sum = integrate_bins(front, chunk.front, start, width, count);
    if chunk_bins() > 4.0 {
        sum = integrate_bins(sum, chunk.back, start + 4.0 * width, width, count - 4.0);
    }
    return sum;
}

fn integrate_bins(front: Integral, bins: mat4x4f, start: f32, width: f32, count: f32) -> Integral {
    let lengths = width * saturate(count - vec4f(0.0, 1.0, 2.0, 3.0));
    let scale = 1.0 / width;
    var sum = integrate(front, bins[0], start, lengths.x, scale);
    sum = integrate(sum, bins[1], start + width, lengths.y, scale);
    sum = integrate(sum, bins[2], start + 2.0 * width, lengths.z, scale);
    return integrate(sum, bins[3], start + 3.0 * width, lengths.w, scale);
}
