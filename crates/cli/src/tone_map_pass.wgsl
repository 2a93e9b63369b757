// Shows a canvas over the background. This is the GPU twin of `ToneMapping::to_rgb8`.

override IS_LINEAR: bool;
// Whether the surface encodes sRGB itself.
override SURFACE_IS_SRGB: bool;
// The background in display colours.
override RED: f32;
override GREEN: f32;
override BLUE: f32;
// The background that is added before tone mapping.
override SKY_RED: f32;
override SKY_GREEN: f32;
override SKY_BLUE: f32;

@group(0) @binding(0) var canvas: texture_2d<f32>;

fn to_linear(c: vec3f) -> vec3f {
    return select(pow((c + 0.055) / 1.055, vec3f(2.4)), c / 12.92, c <= vec3f(0.04045));
}

fn to_srgb(c: vec3f) -> vec3f {
    return select(1.055 * pow(c, vec3f(1.0 / 2.4)) - 0.055, 12.92 * c, c <= vec3f(0.0031308));
}

@vertex
fn corner(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(4.0 * vec2f(f32(index & 1u), f32(index >> 1u)) - 1.0, 0.0, 1.0);
}

@fragment
fn pixel(@builtin(position) at: vec4f) -> @location(0) vec4f {
    let drawn = textureLoad(canvas, vec2i(at.xy), 0);
    let background = vec3f(RED, GREEN, BLUE);
    let light = drawn.rgb + vec3f(SKY_RED, SKY_GREEN, SKY_BLUE) * (1.0 - drawn.a);
    var shown = saturate(light + background * (1.0 - drawn.a));
    if IS_LINEAR {
        shown = to_srgb(1.0 - exp(-light) * (1.0 - to_linear(background) * (1.0 - drawn.a)));
    }
    return vec4f(select(shown, to_linear(shown), SURFACE_IS_SRGB), 1.0);
}
