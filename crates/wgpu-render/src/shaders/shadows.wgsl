// Fills a player's light grid. From each voxel of the shadow level, a ray goes through the smoke towards the light.

// Past this optical depth, what is left of the light is below the grid's precision.
const DARK_DEPTH = 40.0;

// The smoke's extinction at a position in voxel space, and 1 unless it is in an invisible cell.
fn shading_smoke(position: vec3f, rate: vec3f) -> vec2f {
    let anchored = position - vec3f(params.anchor);
    let a = read_track(follow(true, play.fields[0], vec3i(position), play.shadow_level), anchored, rate);
    let b = read_track(follow(has(BLEND), play.fields[1], vec3i(position), play.shadow_level), anchored, rate);
    return vec2f(smoke_of(a, play.fields[0]) + smoke_of(b, play.fields[1]), f32(a.is_visible || b.is_visible));
}

@compute @workgroup_size(GROUP_SIDE, GROUP_SIDE)
fn cast_shadows(@builtin(global_invocation_id) texel: vec3u) {
    params = uniforms;
    play = play_uniforms;
    if any(texel >= textureDimensions(new_light_grid)) {
        return;
    }
    let stride = f32(1u << play.shadow_level);
    let step = play.light_step * stride;
    let rate = crossing_rate(step);
    let centre = min((vec3f(texel) + 0.5) * stride, vec3f(params.dims) - 0.5);
    var depth = 0.0;
    // A voxel in an invisible cell has no smoke within reach of filtering, so its light is never seen.
    if shading_smoke(centre, rate).y > 0.0 {
        var position = centre + 0.5 * step;
        for (var i = 0; i < 4096 && depth < DARK_DEPTH && all(position >= vec3f(0.0)) && all(position < vec3f(params.dims)); i++) {
            depth += shading_smoke(position, rate).x * stride;
            position += step;
        }
    }
    // `FireLook::light_through`.
    textureStore(new_light_grid, texel, vec4f(sqrt(0.8 * exp(-depth) + 0.2 * exp(-0.25 * depth))));
}
