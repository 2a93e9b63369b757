// The entry point that fills a light grid. From each voxel of the shadow level, a ray goes through the smoke towards
// the light. The instance's `direction` is a step that way, and its extinction is an eighth of the smoke's, so that rays
// end only where what is left of the light is below the grid's precision.

import package::constants::GROUP_SIDE;
import package::instances::instances;
import package::march::{FINISHED, march};
import package::math::{crossing_rate, least};
import package::ray::{Ray, clip};
import package::segment::{FIND_VISIBLE, GATHER, Gathered};

@group(1) @binding(3) var new_light_grid: texture_storage_3d<rgba8unorm, write>;

@compute @workgroup_size(GROUP_SIDE, GROUP_SIDE)
fn cast_shadows(@builtin(global_invocation_id) texel: vec3u) {
    var params = instances[0];
    if any(texel >= textureDimensions(new_light_grid)) {
        return;
    }
    let stride = f32(1u << params.finest_level);
    let dims = vec3f(params.dims);
    var ray = Ray();
    ray.start = min((vec3f(texel) + 0.5) * stride, dims - 0.5);
    ray.direction = params.direction;
    // The ray takes the whole intervals whose samples are inside the volume.
    let rate = crossing_rate(ray.direction);
    let exit = least(max(-ray.start * rate, (dims - ray.start) * rate));
    ray.length = stride;

    var gathered = Gathered();
    var work = 0.0;
    // A voxel in an invisible cell has no smoke within reach of filtering, so its light is never seen. Beside regions of
    // interest, though, rays take far coarser levels, whose smoke reaches further. `span.x` says whether there are any.
    let is_visible = march(&params, FIND_VISIBLE, ray, 0u, false, &gathered, &work) != FINISHED;
    if is_visible || params.span.x > 0.0 {
        ray.phase = 0.5;
        ray.length = ceil(exit / stride - 0.5) * stride;
        _ = march(&params, GATHER, clip(&params, ray), 0u, false, &gathered, &work);
    }
    // `FireLook::light_through`, which has the transmittance and its fourth root.
    let eighth_root = 1.0 - gathered.sum.colour.w;
    let fourth_root = eighth_root * eighth_root;
    let square_root = fourth_root * fourth_root;
    textureStore(new_light_grid, texel, vec4f(sqrt(0.8 * square_root * square_root + 0.2 * fourth_root)));
}
