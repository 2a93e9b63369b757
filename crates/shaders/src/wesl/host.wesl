// The module for the host's own shaders. Positions are in the scene's space.

import package::page_table::{feedback_bit, is_uniform, look_up, mapped_level, report, voxel_of};
import package::params::Params;
import package::pools::GROUP;
import package::slot::read_found;
import package::transfer::classify;

struct Frame {
    // To voxel space less `params.anchor`.
    to_voxels: mat4x4f,
    // The physical value is the stored one times `gain` plus `bias`, or else it is read from `curve`.
    gain: f32,
    bias: f32,
    has_curve: f32,
    // The longest edge of a level-0 voxel, in the scene.
    longest_edge: f32,
    curve: array<vec4f, 64>,
}

// A storage buffer, since Mesa 22.3 compiles again for each draw where a branch depends on uniforms alone.
@group(GROUP) @binding(0) var<storage, read> instance: Params;
@group(GROUP) @binding(8) var<uniform> frame: Frame;

struct Sample {
    // The physical value. It is 0 unless `is_known`.
    value: f32,
    // What the look's transfer function gives the value, not premultiplied. Zeros where nothing is visible.
    colour: vec4f,
    // The level that was read, which is coarser than the one asked for until that has arrived, or for good under a
    // tolerance.
    level: u32,
    // False outside the volume, at NaN, and in bricks that the look hides, which are not loaded.
    is_known: bool,
}

// The coarsest level whose voxels are no wider than `width`, such as that of a pixel.
fn level_for(width: f32) -> u32 {
    let voxels = u32(clamp(width / frame.longest_edge, 1.0, 1e9));
    return min(firstLeadingBit(voxels), instance.coarsest_level);
}

// Samples the volume, and asks for the brick of `level` there.
fn sample(position: vec3f, level: u32) -> Sample {
    return read_sample(position, level, true);
}

// Samples what is resident, and asks for nothing.
fn peek(position: vec3f, level: u32) -> Sample {
    return read_sample(position, level, false);
}

fn read_sample(position: vec3f, wanted: u32, asks: bool) -> Sample {
    var params = instance;
    let anchored = (frame.to_voxels * vec4f(position, 1.0)).xyz;
    let level = min(wanted, params.coarsest_level);
    if !(all(anchored >= vec3f(-params.anchor)) && all(anchored <= vec3f(params.dims - params.anchor))) {
        return Sample(0.0, vec4f(0.0), level, false);
    }
    let found = look_up(&params, params.fields[0].top_page, voxel_of(&params, anchored), level);
    if asks {
        report(feedback_bit(found));
    }
    let reading = read_found(&params, params.fields[0], found, anchored);
    if !reading.is_shown && !is_uniform(found) {
        return Sample(0.0, vec4f(0.0), level, false);
    }
    let found_level = select(mapped_level(found), level, is_uniform(found));
    return Sample(physical(reading.value), classify(&params, reading.value), found_level, true);
}

fn physical(stored: f32) -> f32 {
    let code = u32(clamp(stored, 0.0, 254.0));
    let bent = mix(frame.curve[code / 4u][code % 4u], frame.curve[(code + 1u) / 4u][(code + 1u) % 4u], stored - f32(code));
    return select(stored * frame.gain + frame.bias, bent, frame.has_curve > 0.0);
}
