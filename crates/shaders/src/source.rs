//! The linked WGSL, completed and specialised for a variant.

mod specialise;

use std::collections::HashSet;
use std::fmt::Write;

use self::specialise::specialised;
use crate::variant::{InstanceCount, Switches};
use crate::{DepthRead, Pipeline, Program, TexelAccess, Variant};

/// The bindings of the pools count up from here.
const FIRST_POOL_BINDING: usize = 5;

macro_rules! linked {
    ($($part:expr),*) => {
        include_str!(concat!(env!("OUT_DIR"), "/", $($part,)* ".wgsl"))
    };
}

macro_rules! linked_draw {
    ($count:literal, $depth_read:expr) => {
        match $depth_read {
            DepthRead::Never => linked!("draw_", $count, "_never"),
            DepthRead::PerPixel => linked!("draw_", $count, "_per_pixel"),
            DepthRead::FirstSample => linked!("draw_", $count, "_first_sample"),
            DepthRead::PerSample => linked!("draw_", $count, "_per_sample"),
        }
    };
}

pub(crate) fn of_pipeline(Pipeline { program, variant, depth_read }: &Pipeline) -> String {
    let linked = match (program, variant.instances) {
        (Program::March | Program::Solid | Program::Lens, InstanceCount::One) => linked_draw!("one", depth_read),
        (Program::March, InstanceCount::Few) => linked_draw!("few", depth_read),
        (Program::March, InstanceCount::Many) => linked_draw!("many", depth_read),
        (Program::Converge, InstanceCount::One) => linked!("converge_one"),
        (Program::Converge, InstanceCount::Few) => linked!("converge_few"),
        (Program::Converge, InstanceCount::Many) => linked!("converge_many"),
        (Program::LightGrid, _) => linked!("light_grid"),
        _ => linked!("probes"),
    };
    variant_module(variant, 0, true) + &specialised(linked, variant)
}

/// A variant's constants, and `pools.wesl` for its pools in bind group `group`. Each pool has a binding for its texels,
/// and then one for its cells.
fn variant_module(Variant { pools, sure, maybe, inline_knots, .. }: &Variant, group: u32, has_cells: bool) -> String {
    let constants = [("GROUP", group), ("SURE", sure.0), ("MAYBE", maybe.0), ("INLINE_KNOTS", *inline_knots)];
    let mut source = constants.map(|(name, value)| format!("const {name} = {value}u;\n")).concat();
    let mut bindings = FIRST_POOL_BINDING..;
    let mut declare = |name: &str, pool: usize, texel: &str| {
        let binding = bindings.next().expect("the range has no end");
        _ = writeln!(source, "@group(GROUP) @binding({binding}) var {name}_{pool}: texture_3d<{texel}>;");
    };
    for (pool, &access) in pools.iter().enumerate() {
        declare("pool", pool, if access == TexelAccess::Integer { "u32" } else { "f32" });
        if has_cells {
            declare("cells", pool, "u32");
        }
    }
    source += &by_pool("filtered_texel(pool: u32, linear: sampler, at: vec3f) -> vec4f", pools.len(), |pool| {
        match pools[pool] {
            TexelAccess::Filterable => format!("textureSampleLevel(pool_{pool}, linear, at, 0.0)"),
            // Sampling a texture that cannot be filtered is invalid even in code that never runs.
            _ => "vec4f()".to_owned(),
        }
    });
    source += &by_pool("loaded_texel(pool: u32, at: vec3i) -> f32", pools.len(), |pool| {
        format!("f32(textureLoad(pool_{pool}, at, 0).x)")
    });
    if has_cells {
        source += &by_pool("cell_distance(pool: u32, at: vec3i) -> u32", pools.len(), |pool| {
            format!("textureLoad(cells_{pool}, at, 0).x")
        });
    }
    source
}

/// A function that gives the `result` for the pool that its argument names.
fn by_pool(signature: &str, count: usize, result: impl Fn(usize) -> String) -> String {
    let others = (1..count).map(|pool| format!("    if pool == {pool}u {{ return {}; }}\n", result(pool)));
    format!("fn {signature} {{\n{}    return {};\n}}\n", others.collect::<String>(), result(0))
}

/// A plain WGSL module that samples one paged volume and reports what it wants, from a fragment or compute shader. Put
/// it before or after your own code. Its bind group is number `group`, and all its names start with `prefix`, so
/// several fit in one shader. It has no overrides, and serves any kind of volume.
///
/// With the prefix `volume` it offers:
///
/// ```wgsl
/// struct VolumeSample { value: f32, colour: vec4f, level: u32, is_known: bool }
/// fn volume_level_for(width: f32) -> u32
/// fn volume_sample(position: vec3f, level: u32) -> VolumeSample
/// fn volume_peek(position: vec3f, level: u32) -> VolumeSample
/// ```
///
/// `docs/embedding.md` explains them. The module's other names may change.
pub fn wgsl_module(prefix: &str, group: u32) -> String {
    prefixed(&(variant_module(&any_volume(), group, false) + linked!("host")), prefix)
}

/// The variant that serves any volume. It binds a pool of each kind.
fn any_volume() -> Variant {
    let maybe = Switches(u32::MAX);
    Variant {
        pools: TexelAccess::ALL.into(),
        instances: InstanceCount::One,
        sure: Switches::NONE,
        maybe,
        inline_knots: 0,
    }
}

fn is_in_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

/// The name that a line declares at the top level of a module.
fn declared_name(line: &str) -> Option<&str> {
    let rest = match line.split_once(' ')? {
        ("fn" | "const" | "struct", rest) => rest,
        (first, _) if first.starts_with('@') || first.starts_with("var") => {
            line.split_once(':')?.0.rsplit(' ').next()?
        }
        _ => return None,
    };
    rest.split(|letter| !is_in_name(letter)).next()
}

/// Gives every name that `source` declares at its top level a prefix, in the case that the name is written in.
fn prefixed(source: &str, prefix: &str) -> String {
    let names: HashSet<_> = source.lines().filter_map(declared_name).collect();
    let upper = prefix.to_uppercase();
    let mut letters = prefix.chars();
    let capitalised: String = letters.next().iter().flat_map(|first| first.to_uppercase()).chain(letters).collect();
    let mut renamed = String::new();
    for word in source.split_inclusive(|letter| !is_in_name(letter)) {
        let name = word.trim_end_matches(|letter| !is_in_name(letter));
        _ = match name {
            _ if !names.contains(name) => write!(renamed, "{word}"),
            _ if name.starts_with(char::is_lowercase) => write!(renamed, "{prefix}_{word}"),
            _ if name.contains(char::is_lowercase) => write!(renamed, "{capitalised}{word}"),
            _ => write!(renamed, "{upper}_{word}"),
        };
    }
    renamed
}

#[cfg(test)]
mod tests;
