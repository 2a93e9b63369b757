//! Writes a release's folder: snapshots of its API and its flags, and copies of its examples and C programs.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::check::Artifacts;
use super::rustdoc::{CrateDocs, PublicApi, list, text};
use super::{ApiSurface, PROGRAMS, SURFACES, entries, flags_in, output, read, releases_folder, snapshot};
use crate::{cargo, run};

/// Has rustdoc write JSON, which is not yet stable. Hidden items are included, so that none is taken for a missing one.
pub const RUSTDOC_FLAGS: &str = "-Zunstable-options --output-format=json --document-hidden-items --cap-lints=allow";

/// Freezes the version that is checked out in `tree`. Files that exist already are left as they are.
pub fn freeze(tree: &Path) -> Result<(), String> {
    let metadata = output(cargo_in(tree, "metadata").args(["--no-deps", "--format-version=1"]))?;
    let metadata: Value = metadata.parse().map_err(|error| format!("cargo's metadata: {error}"))?;
    let facade = list(&metadata["packages"]).find(|package| package["name"] == "volpage");
    let release = releases_folder().join(text(&facade.ok_or("the tree has no package volpage")?["version"]));
    let doc_folder = Path::new(text(&metadata["target_directory"])).join("doc");

    for package in list(&metadata["packages"]) {
        let examples = Path::new(text(&package["manifest_path"])).with_file_name("examples");
        copy_files(&examples, &release.join("examples").join(text(&package["name"])))?;
    }
    copy_files(&tree.join("crates/ffi/include"), &release.join("c"))?;
    copy_files(&tree.join("crates/ffi/tests/c"), &release.join("c"))?;

    let mut earlier = BTreeSet::new();
    for surface in SURFACES {
        let path = surface.snapshot_in(&release);
        write_new(&path, || {
            let crates = document(tree, surface, &doc_folder)?;
            let api = PublicApi::new(&crates, &["volpage", &surface.package.replace('-', "_")])?;
            let lines = snapshot::lines(&api)?.into_iter().filter(|(_, line)| !earlier.contains(line));
            Ok(lines.fold(snapshot::PREAMBLE.to_owned(), |text, (_, line)| text + &line + "\n"))
        })?;
        earlier.extend(read(&path)?.lines().map(str::to_owned));
    }
    for program in PROGRAMS {
        write_new(&flags_in(&release, program), || {
            let artifacts = Artifacts::of(cargo_in(tree, "build").args(["--workspace", "--bin", program]))?;
            Ok(artifacts.flags_of(program)?.into_iter().map(|line| line + "\n").collect())
        })?;
    }
    Ok(())
}

fn cargo_in(tree: &Path, subcommand: &str) -> Command {
    let mut command = cargo(subcommand);
    command.current_dir(tree);
    command
}

/// The JSON of the facade, of a surface's package, and of every crate of the workspace that those use.
fn document(tree: &Path, surface: &ApiSurface, doc_folder: &Path) -> Result<Vec<CrateDocs>, String> {
    let mut selection = vec!["--locked".to_owned(), "--no-default-features".to_owned()];
    selection.extend(["volpage", surface.package].map(|package| format!("--package={package}")));
    let features = surface.features.split_terminator(',');
    selection.extend(features.map(|feature| format!("--features={}/{feature}", surface.package)));
    let used = output(cargo_in(tree, "tree").args(&selection).args(["--edges=normal", "--prefix=none"]))?;
    let names = used.lines().filter_map(|line| line.split(' ').next());
    let packages: BTreeSet<_> = names.filter(|name| name.starts_with("volpage")).collect();

    let mut doc = cargo_in(tree, "doc");
    doc.args(["--no-deps", "--lib"]).args(selection).args(packages.iter().map(|name| format!("--package={name}")));
    let crate_names: Vec<_> = packages.iter().map(|name| name.replace('-', "_")).collect();
    // Cargo keeps one file for each crate, and takes that of other features for fresh.
    let files: Vec<_> = crate_names.iter().map(|name| doc_folder.join(name).with_extension("json")).collect();
    files.iter().for_each(|file| _ = fs::remove_file(file));
    run(doc.env("RUSTC_BOOTSTRAP", "1").env("RUSTDOCFLAGS", RUSTDOC_FLAGS))?;
    files.iter().map(|file| CrateDocs::read(file)).collect()
}

fn copy_files(from: &Path, to: &Path) -> Result<(), String> {
    entries(from).iter().try_for_each(|file| write_new(&to.join(file.file_name().unwrap_or_default()), || read(file)))
}

/// Writes a file unless it exists, so that nothing that was released is ever rewritten.
fn write_new(path: &Path, content: impl FnOnce() -> Result<String, String>) -> Result<(), String> {
    if path.exists() {
        return Ok(());
    }
    let content = content()?;
    let written = fs::create_dir_all(path.with_file_name("")).and_then(|()| fs::write(path, content));
    written.map_err(|error| format!("{}: {error}", path.display()))?;
    eprintln!("wrote {}", path.display());
    Ok(())
}
