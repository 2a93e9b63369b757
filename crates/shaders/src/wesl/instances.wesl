// The instances of a pass, the nearest first.

import package::constants::MAX_UNIFORM_INSTANCES;
import package::params::Params;
import package::viewport::Pixel;

@if(!MIXTURE) @group(0) @binding(0) var<uniform> instances: array<Params, 1>;
@if(MIXTURE && !STORAGE) @group(0) @binding(0) var<uniform> instances: array<Params, MAX_UNIFORM_INSTANCES>;
@if(MIXTURE && STORAGE) @group(0) @binding(0) var<storage, read> instances: array<Params>;

// Whether an instance's box may be on the pixel's ray, past `at`.
fn may_meet(index: u32, pixel: Pixel, at: f32) -> bool {
    let pixels = instances[index].pixels;
    return all(pixel.off_axis >= pixels.xy) && all(pixel.off_axis <= pixels.zw) && at < instances[index].bounds.y * pixel.stretch;
}
