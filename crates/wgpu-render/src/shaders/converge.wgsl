// One pass of an exact picture. Each ray goes on from where the pass before left it.

@group(1) @binding(0) var<storage, read_write> colours: array<vec4f>;
@group(1) @binding(1) var<storage, read_write> cursors: array<u32>;

@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn resume(@builtin(global_invocation_id) id: vec3u) {
    if any(id.xy >= params.pixel_count) {
        return;
    }
    let index = id.y * params.pixel_count.x + id.x;
    var progress = Progress(vec4f(0.0), 0u);
    if params.resume != 0u {
        progress.cursor = cursors[index];
        if progress.cursor == FINISHED {
            return;
        }
        progress.colour = colours[index];
    }
    progress = march(ray_through(vec2f(params.first_pixel + id.xy) + 0.5 - params.half_size), progress, true);
    colours[index] = progress.colour;
    cursors[index] = progress.cursor;
    if progress.cursor != FINISHED {
        // No volume has page 0, so its first mark is free to say that a ray is unfinished.
        report(0u, 1u);
    }
}
