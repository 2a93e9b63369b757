// Entry points for a frame in the host's render pass.

import package::cast::{cast_ray, fresh_ray};
import package::instances::instances;
import package::math::NEVER;
import package::placement::{placement, within_probe};
import package::ray::{cut, ray_through};
import package::rectangle::{Corner, DeepColour, corner_of};
import package::scene_depth::{Shaded, scene_stop, shaded};
import package::trace::trace_resident;
import package::viewport::{depth_at, pixel_at};

@vertex
fn cover(@builtin(vertex_index) index: u32, @builtin(instance_index) instance: u32) -> Corner {
    return corner_of(index, instance);
}

@fragment
fn draw(corner: Corner) -> Shaded {
    let stop = scene_stop(corner.clip.xy, corner.instance);
    let pixel = pixel_at(corner.pixel, stop.units);
    return shaded(pixel, cast_ray(pixel, fresh_ray(), false).sum, stop);
}

// An isosurface that writes depth.
@if(!MIXTURE && !READS_DEPTH)
@fragment
fn solid(corner: Corner) -> DeepColour {
    let pixel = pixel_at(corner.pixel, NEVER);
    let sum = cast_ray(pixel, fresh_ray(), false).sum;
    if sum.colour.a == 0.0 {
        discard;
    }
    return DeepColour(sum.colour, saturate(depth_at(sum.depth / pixel.stretch)));
}

@if(!MIXTURE)
@fragment
fn lens(corner: Corner) -> Shaded {
    var params = instances[0];
    let stop = scene_stop(corner.clip.xy, corner.instance);
    let pixel = pixel_at(corner.pixel, stop.units);
    return shaded(pixel, trace_resident(&params, cut(within_probe(ray_through(&params, pixel)), placement.planes[5])), stop);
}
