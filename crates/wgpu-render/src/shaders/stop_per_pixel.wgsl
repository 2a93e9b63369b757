// All of a pixel's samples share one ray. `steps_under` is put before this file.

struct Shaded {
    @location(0) colour: vec4f,
}

fn scene_stop(corner: Corner) -> Stop {
    return Stop(steps_under(vec2u(corner.clip.xy)), 0u);
}

fn shaded(colour: vec4f, stop: Stop) -> Shaded {
    return Shaded(colour);
}
