//! Links the WESL modules into one WGSL file for each set of entry points, so that the library needs no WESL compiler.

use std::path::Path;

use wesl::syntax::{GlobalDeclaration, ModulePath, PathOrigin};
use wesl::{CompileOptions, Feature, FileResolver, NoMangler};

const MODULES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src/wesl");
/// The declarations that `source.rs` writes for each variant.
const VARIANT_NAMES: [&str; 9] =
    ["SURE", "MAYBE", "INLINE_KNOTS", "GROUP", "pool_0", "cells_0", "filtered_texel", "loaded_texel", "cell_distance"];
const DEPTH_READS: [(&str, &[&str]); 4] = [
    ("never", &[]),
    ("per_pixel", &["READS_DEPTH"]),
    ("first_sample", &["READS_DEPTH", "MULTISAMPLED"]),
    ("per_sample", &["READS_DEPTH", "MULTISAMPLED", "PER_SAMPLE"]),
];
const INSTANCE_COUNTS: [(&str, &[&str]); 3] = [("one", &[]), ("few", &["MIXTURE"]), ("many", &["MIXTURE", "STORAGE"])];

fn main() {
    println!("cargo::rerun-if-changed=src/wesl");
    let folder = std::env::var("OUT_DIR").expect("cargo sets it");
    let write = |name: &str, root: &str, features: &[&str]| {
        let source = link(root, features);
        std::fs::write(Path::new(&folder).join(format!("{name}.wgsl")), source).expect("cargo made the folder");
    };
    for (count, count_features) in INSTANCE_COUNTS {
        write(&format!("converge_{count}"), "converge", count_features);
        for (read, read_features) in DEPTH_READS {
            write(&format!("draw_{count}_{read}"), "draw", &[count_features, read_features].concat());
        }
    }
    // Every module is also linked alone, which fails if it uses what it does not import.
    for file in std::fs::read_dir(MODULES).expect("the package has the folder").flatten() {
        let name = file.file_name().to_string_lossy().trim_end_matches(".wesl").to_owned();
        let features: &[_] = match name.as_str() {
            "overlap" | "maxima" => &["MIXTURE"],
            _ => &[],
        };
        write(&name, &name, features);
    }
}

/// The WGSL of a module and all that it uses, but for what depends on a variant. Names are unique, so none is mangled.
///
/// # Panics
/// With the compiler's message, if the module is wrong.
fn link(root: &str, features: &[&str]) -> String {
    let mut options = CompileOptions { keep_root: true, ..Default::default() };
    options.features.flags.extend(features.iter().map(|&name| (name.to_owned(), Feature::Enable)));
    let resolver = FileResolver::new(MODULES);
    let path = ModulePath::new(PathOrigin::Absolute, vec![root.to_owned()]);
    let linked = wesl::compile_sourcemap(&path, &resolver, &NoMangler, &options);
    let mut syntax = linked.unwrap_or_else(|error| panic!("{root} with {features:?}: {error}")).syntax;
    syntax.global_declarations.retain(|declaration| {
        let name = match declaration.node() {
            GlobalDeclaration::Declaration(declaration) => &declaration.ident,
            GlobalDeclaration::Function(function) => &function.ident,
            _ => return true,
        };
        !VARIANT_NAMES.contains(&name.name().as_str())
    });
    syntax.to_string()
}
