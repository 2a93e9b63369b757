use std::fmt::Write;

use volpage_brick_cache::layout;
use volpage_octree::Sampling;

use crate::knots::MOST_INLINE_KNOTS;
use crate::pools::TexelAccess;

/// A work group of a compute pass is a square of this many pixels a side.
pub(crate) const GROUP_SIDE: u32 = 8;

const FILES: [&str; 8] = [
    include_str!("shaders/volume.wgsl"),
    include_str!("shaders/look.wgsl"),
    include_str!("shaders/march.wgsl"),
    include_str!("shaders/draw.wgsl"),
    include_str!("shaders/probes.wgsl"),
    include_str!("shaders/converge.wgsl"),
    include_str!("shaders/clip.wgsl"),
    include_str!("shaders/shadows.wgsl"),
];

/// The whole shader for one kind of pool. Its constants come from the Rust that defines them.
pub(crate) fn source(access: TexelAccess) -> String {
    let mut source = String::new();
    macro_rules! constants {
        ($kind:literal: $($name:ident = $value:expr),* $(,)?) => {
            $(_ = writeln!(source, "const {}: {} = {:?};", stringify!($name), $kind, $value);)*
        };
    }
    constants!("u32":
        PAGE_ENTRIES = layout::PAGE_ENTRIES,
        CHILD_MASK = layout::CHILD_MASK,
        LEVEL_SHIFT = layout::LEVEL_SHIFT,
        HIDDEN_SHIFT = layout::HIDDEN_SHIFT,
        SLOT_BIT = layout::SLOT_BIT,
        UNIFORM_BIT = layout::UNIFORM_BIT,
        CELLS_BIT = layout::CELLS_BIT,
        FEEDBACK_WORDS = layout::FEEDBACK_WORDS,
        WANTED_BIT = layout::WANTED_BIT,
        FINER_BIT = layout::FINER_BIT,
        MOST_INLINE_KNOTS = MOST_INLINE_KNOTS,
        GROUP_SIDE = GROUP_SIDE,
    );
    constants!("i32": CELL_EDGE = layout::CELL_EDGE);
    constants!("f32": OPAQUE = Sampling::OPAQUE, AMBIENT = Sampling::AMBIENT, GRADIENT_REACH = Sampling::GRADIENT_REACH);

    // Sampling a texture that cannot be filtered is invalid even in code that never runs.
    let (texel, filtered) = match access {
        TexelAccess::Filterable => ("f32", "textureSampleLevel(pool, trilinear, at, 0.0)"),
        TexelAccess::Float => ("f32", "vec4f()"),
        TexelAccess::Integer => ("u32", "vec4f()"),
    };
    _ = writeln!(source, "alias PoolTexel = {texel};\nfn filtered_texel(at: vec3f) -> vec4f {{ return {filtered}; }}");
    source + &FILES.concat()
}

#[cfg(test)]
mod tests {
    use wgpu::naga::front::wgsl;
    use wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};

    use super::*;

    #[test]
    fn every_variant_is_valid_with_no_optional_capability() {
        for access in [TexelAccess::Filterable, TexelAccess::Float, TexelAccess::Integer] {
            let source = source(access);
            let module = wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
            let outcome = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
            assert!(outcome.is_ok(), "{}", outcome.unwrap_err().emit_to_string(&source));
        }
    }
}
