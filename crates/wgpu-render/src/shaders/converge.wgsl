// One pass of an exact picture. Each ray goes on from where the pass before left it, and both arrays start as zeros.

@group(1) @binding(0) var<storage, read_write> colours: array<vec4f>;
@group(1) @binding(1) var<storage, read_write> cursors: array<u32>;

@compute @workgroup_size(GROUP_SIDE * GROUP_SIDE)
fn resume(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    params = uniforms;
    // In Morton order, so that the lanes of a vector of any width have rays that lie close together.
    let bits = vec2u(lane, lane >> 1u);
    let row = group.y * params.row_step % ((params.pixel_count.y + GROUP_SIDE - 1u) / GROUP_SIDE);
    let pixel = vec2u(group.x, row) * GROUP_SIDE + ((bits & vec2u(1u)) | ((bits >> vec2u(1u)) & vec2u(2u)) | ((bits >> vec2u(2u)) & vec2u(4u)));
    if any(pixel >= params.pixel_count) {
        return;
    }
    let index = pixel.y * params.pixel_count.x + pixel.x;
    let cursor = cursors[index];
    if cursor == FINISHED {
        return;
    }
    let ray = ray_through(vec2f(params.first_pixel + pixel) + 0.5 - params.half_size);
    var progress = march(ray, style_of_look(), Progress(colours[index], cursor), true);
    if has(MAXIMUM) && progress.cursor == FINISHED {
        progress.gathered = maximum_colour(progress.gathered);
    }
    if has(SURFACE) && progress.cursor == FINISHED {
        let hit = refine(ray, progress.gathered, true);
        progress = Progress(select(hit.bracket, hit.colour, hit.is_final), select(0u, FINISHED, hit.is_final));
    }
    colours[index] = progress.gathered;
    cursors[index] = progress.cursor;
    // No volume has page 0, so its words are free to count the rays that are unfinished, and then a `RayWork`.
    if progress.cursor != FINISHED {
        atomicAdd(&feedback[0], 1u);
    }
    if has(COUNTS) {
        atomicAdd(&feedback[1], u32(progress.cursor == FINISHED && ray.length > 0.0));
        atomicAdd(&feedback[2], tally.samples);
        atomicAdd(&feedback[3], tally.page_lookups);
        atomicAdd(&feedback[4], tally.cell_lookups);
    }
}
