//! Puts the WGSL together. Its constants come from the Rust that defines them.

use std::collections::HashSet;
use std::fmt::Write;

use volpage_brick_cache::layout;
use volpage_scene::{Look, Roi, Sampling};

use super::draw::Stopping;
use super::knots::MAX_INLINE_KNOTS;
use super::pools::TexelAccess;
use super::variant::Switches;

/// A work group of a compute pass is a square of this many pixels a side.
pub(crate) const GROUP_SIDE: u32 = 8;
/// Bounds a ray of an exact scene, which is cast in one go and must keep clear of drivers' time-outs and loop limits.
pub(crate) const MAX_STILL_SAMPLES: u32 = 16_384;
/// The bindings of a pool's texels, and then of its cells, count up from here.
const FIRST_POOL_BINDING: usize = 5;

const SAMPLING_FILES: [&str; 2] = [include_str!("shaders/volume.wgsl"), include_str!("shaders/look.wgsl")];
const DRAWING_FILES: [&str; 11] = [
    include_str!("shaders/light.wgsl"),
    include_str!("shaders/ray.wgsl"),
    include_str!("shaders/march.wgsl"),
    include_str!("shaders/surface.wgsl"),
    include_str!("shaders/regions.wgsl"),
    include_str!("shaders/draw.wgsl"),
    include_str!("shaders/probes.wgsl"),
    include_str!("shaders/converge.wgsl"),
    include_str!("shaders/clip.wgsl"),
    include_str!("shaders/shadows.wgsl"),
    include_str!("shaders/mixture.wgsl"),
];

macro_rules! constants {
    ($source:ident, $kind:literal: $($name:ident = $value:expr),* $(,)?) => {
        $(_ = writeln!($source, "const {}: {} = {:?};", stringify!($name), $kind, $value);)*
    };
}

/// What it takes to sample `pools`, which are bound in `group`. `bindings` is how many each has.
fn sampling(group: u32, pools: &[TexelAccess], bindings: usize) -> String {
    let mut source = String::new();
    constants!(source, "u32":
        GROUP = group,
        PAGE_ENTRIES = layout::PAGE_ENTRIES,
        CHILD_MASK = layout::CHILD_MASK,
        LEVEL_SHIFT = layout::LEVEL_SHIFT,
        HIDDEN_SHIFT = layout::HIDDEN_SHIFT,
        SLOT_BIT = layout::SLOT_BIT,
        UNIFORM_BIT = layout::UNIFORM_BIT,
        CELLS_BIT = layout::CELLS_BIT,
        ENOUGH_BIT = layout::ENOUGH_BIT,
        AWAITED_BIT = layout::AWAITED_BIT,
        FEEDBACK_WORDS = layout::FEEDBACK_WORDS,
        WANTED_BIT = layout::WANTED_BIT,
        FINER_BIT = layout::FINER_BIT,
        MAX_INLINE_KNOTS = MAX_INLINE_KNOTS,
        MAX_CLIP_PLANES = Look::MAX_CLIP_PLANES,
        MAX_REGIONS = Roi::MAX_COUNT,
    );
    constants!(source, "i32": CELL_EDGE = layout::CELL_EDGE);
    for (name, Switches(bit)) in Switches::NAMED {
        _ = writeln!(source, "const {name}: u32 = {bit};");
    }
    for (pool, access) in pools.iter().enumerate() {
        let binding = FIRST_POOL_BINDING + pool * bindings;
        let texel = if *access == TexelAccess::Integer { "u32" } else { "f32" };
        _ = writeln!(source, "@group(GROUP) @binding({binding}) var pool_{pool}: texture_3d<{texel}>;");
    }
    source += &by_pool("filtered_texel(at: vec3f) -> vec4f", pools, |pool| match pools[pool] {
        TexelAccess::Filterable => format!("textureSampleLevel(pool_{pool}, trilinear, at, 0.0)"),
        // Sampling a texture that cannot be filtered is invalid even in code that never runs.
        _ => "vec4f()".to_owned(),
    });
    source +=
        &by_pool("loaded_texel(at: vec3i) -> f32", pools, |pool| format!("f32(textureLoad(pool_{pool}, at, 0).x)"));
    source + &SAMPLING_FILES.concat()
}

/// A function that gives the `result` for the pool that `params` names.
fn by_pool(signature: &str, pools: &[TexelAccess], result: impl Fn(usize) -> String) -> String {
    let others = (1..pools.len()).map(|pool| format!("    if params.pool == {pool}u {{ return {}; }}\n", result(pool)));
    format!("fn {signature} {{\n{}    return {};\n}}\n", others.collect::<String>(), result(0))
}

/// The whole of our own shader.
pub(crate) fn source(pools: &[TexelAccess], stopping: Stopping) -> String {
    let mut source = sampling(0, pools, 2) + "override SURE: u32;\noverride MAYBE: u32;\noverride INLINE_KNOTS: u32;\n";
    constants!(source, "u32": GROUP_SIDE = GROUP_SIDE, SURFACE_HALVINGS = Sampling::SURFACE_HALVINGS);
    constants!(source, "f32": MAX_STILL_WORK = MAX_STILL_SAMPLES as f32, OPAQUE = Sampling::OPAQUE, AMBIENT = Sampling::AMBIENT, GRADIENT_REACH = Sampling::GRADIENT_REACH);
    constants!(source, "f32": REGION_ROUNDING = Sampling::REGION_ROUNDING, REGION_SLACK = Sampling::REGION_SLACK);
    let [x, y, seed] = Sampling::JITTER_FACTORS;
    _ = writeln!(source, "const JITTER_FACTORS = vec3u({x}, {y}, {seed});");
    for pool in 0..pools.len() {
        _ = writeln!(
            source,
            "@group(0) @binding({}) var cells_{pool}: texture_3d<u32>;",
            FIRST_POOL_BINDING + 2 * pool + 1
        );
    }
    source += &by_pool("cell_distance(at: vec3i) -> u32", pools, |pool| format!("textureLoad(cells_{pool}, at, 0).x"));

    let kind = if stopping.is_multisampled() { "texture_multisampled_2d" } else { "texture_2d" };
    _ = writeln!(source, "@group(2) @binding(0) var scene_depth: {kind}<f32>;");
    if let Stopping::PerSample(samples) = stopping {
        constants!(source, "u32": SAMPLES = samples);
        source += include_str!("shaders/stop_per_sample.wgsl");
    } else {
        let steps = if stopping == Stopping::Never { "NEVER" } else { "steps_at(textureLoad(scene_depth, at, 0).x)" };
        _ = writeln!(source, "fn steps_under(at: vec2u) -> f32 {{ return {steps}; }}");
        source += include_str!("shaders/stop_per_pixel.wgsl");
    }
    source + &DRAWING_FILES.concat()
}

/// The module for a host's shaders. It binds a pool of each kind, so that one pipeline serves any volume.
pub(crate) fn host_source(prefix: &str, group: u32) -> String {
    let mut source = sampling(group, &TexelAccess::ALL, 1);
    constants!(source, "u32": SURE = 0, MAYBE = (1u32 << Switches::NAMED.len()) - 1, INLINE_KNOTS = 0);
    prefixed(&(source + include_str!("shaders/host.wgsl")), prefix)
}

/// Gives every name that `source` declares at its top level a prefix, in the case that the name is written in.
fn prefixed(source: &str, prefix: &str) -> String {
    let is_in_name = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    let declared = source.lines().filter_map(|line| match line.split_once(' ')? {
        ("fn" | "const" | "struct", rest) => rest.split(|letter| !is_in_name(letter)).next(),
        (first, rest) if first.starts_with('@') => rest.split(':').next()?.rsplit(' ').next(),
        _ => None,
    });
    let names = declared.collect::<HashSet<_>>();
    let mut renamed = String::new();
    let upper = prefix.to_uppercase();
    let mut letters = prefix.chars();
    let capitalised: String = letters.next().iter().flat_map(|first| first.to_uppercase()).chain(letters).collect();
    for line in source.lines() {
        let (code, comment) = line.split_at(line.find("//").unwrap_or(line.len()));
        for word in code.split_inclusive(|letter| !is_in_name(letter)) {
            let name = word.trim_end_matches(|letter| !is_in_name(letter));
            _ = match name {
                _ if !names.contains(name) => write!(renamed, "{word}"),
                _ if name.starts_with(char::is_lowercase) => write!(renamed, "{prefix}_{word}"),
                _ if name.contains(char::is_lowercase) => write!(renamed, "{capitalised}{word}"),
                _ => write!(renamed, "{upper}_{word}"),
            };
        }
        _ = writeln!(renamed, "{comment}");
    }
    renamed
}

#[cfg(test)]
mod tests {
    use super::super::wgpu::naga::front::wgsl;
    use super::super::wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};

    use super::*;

    fn assert_valid(source: &str) {
        let module = wgsl::parse_str(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
        let outcome = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
        assert!(outcome.is_ok(), "{}", outcome.unwrap_err().emit_to_string(source));
    }

    #[test]
    fn every_variant_is_valid_with_no_optional_capability() {
        for stopping in [Stopping::Never, Stopping::PerPixel, Stopping::AtFirstSample, Stopping::PerSample(4)] {
            TexelAccess::ALL.iter().for_each(|&access| assert_valid(&source(&[access], stopping)));
            assert_valid(&source(&TexelAccess::ALL, stopping));
        }
    }

    #[test]
    fn two_host_modules_fit_in_one_shader() {
        let user = "@fragment fn main() -> @location(0) vec4f {
            let sample: SmokeSample = smoke_sample(vec3f(), smoke_level_for(1.0));
            return sample.colour * heat_peek(vec3f(), sample.level).value * f32(sample.is_known);
        }";
        assert_valid(&(host_source("smoke", 1) + &host_source("heat", 3) + user));
    }
}
