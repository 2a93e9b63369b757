//! Builds the packages, and then uses volpage as a stranger would: from them, and from git, outside the checkout.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{cargo, run, workspace};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const HOST: &str = include_str!("../../../examples/embed.rs");

pub fn package() -> Result<(), String> {
    let outside = std::env::temp_dir().join(format!("volpage-package-{}", std::process::id()));
    fs::create_dir(&outside).map_err(|error| format!("{}: {error}", outside.display()))?;
    let outcome = package_and_try(&outside);
    let _ = fs::remove_dir_all(&outside);
    outcome
}

fn package_and_try(outside: &Path) -> Result<(), String> {
    let root = workspace().canonicalize().map_err(|error| error.to_string())?;
    // Builds are kept between runs.
    let target = root.join("target/packaging");
    let in_outside = |subcommand| {
        let mut command = cargo(subcommand);
        command.current_dir(outside).env("CARGO_TARGET_DIR", &target);
        command
    };
    let _ = fs::remove_dir_all(target.join("package"));
    // `cargo package` refuses uncommitted changes, which git's users would not get. The host below does the verifying.
    run(cargo("package")
        .args(["--locked", "--no-verify", "--workspace", "--exclude", "volpage-xtask", "--target-dir"])
        .arg(&target))?;

    let url = format!("file:///{}", portable(&root).trim_start_matches('/'));
    let installed = outside.join("installed");
    let volume = outside.join("cloud.vpg");
    // The target folder is new, since `cargo install` takes the build of an earlier commit as fresh.
    run(in_outside("install")
        .env("CARGO_TARGET_DIR", outside.join("target"))
        .args(["--locked", "--debug", "--git", &url, "volpage-cli", "--root"])
        .arg(&installed))?;
    let volpage = || {
        let mut command = Command::new(installed.join("bin/volpage"));
        command.current_dir(outside);
        command
    };
    run(volpage().arg("demo"))?;
    fs::metadata(outside.join("volpage-demo.png")).map_err(|error| format!("the demo wrote no picture: {error}"))?;
    run(volpage().args(["synth", "cloud", "--dims", "96,96,96", "-o"]).arg(&volume))?;

    let from_packages =
        format!("volpage = \"{VERSION}\"\n\n[patch.crates-io]\n{}", unpack(&target.join("package"), outside)?);
    let later =
        |version| format!("volpage = {{ git = \"{url}\", default-features = false, features = [\"wgpu-{version}\"] }}");
    for (name, dependency, source) in [
        ("from-packages", from_packages, HOST.to_owned()),
        ("from-git", format!("volpage = {{ git = \"{url}\" }}"), HOST.to_owned()),
        ("on-wgpu-30", later(30), host_on(30)),
        ("on-wgpu-31", later(31), host_on(31)),
    ] {
        let manifest =
            write_host(&outside.join(name), name, &dependency, &source).map_err(|error| format!("{name}: {error}"))?;
        run(in_outside("run").arg("--manifest-path").arg(manifest).arg("--").arg(&volume))?;
    }
    eprintln!("the packages in {} work", target.join("package").display());
    Ok(())
}

/// Unpacks every package into `folder`, and returns the lines that patch them in.
fn unpack(packages: &Path, folder: &Path) -> Result<String, String> {
    let mut patches = String::new();
    for entry in fs::read_dir(packages).map_err(|error| format!("{}: {error}", packages.display()))?.flatten() {
        if let Some(name) = entry.file_name().to_string_lossy().strip_suffix(&format!("-{VERSION}.crate")) {
            run(Command::new("tar").arg("-xzf").arg(entry.path()).current_dir(folder))?;
            patches += &format!("{name} = {{ path = \"../{name}-{VERSION}\" }}\n");
        }
    }
    Ok(patches)
}

/// The host, with the renderer of a later wgpu under the names that it imports.
fn host_on(version: u32) -> String {
    let new_field = if version >= 31 { "texture_binding_view_dimension: None, " } else { "" };
    HOST.replace("view_formats:", &format!("{new_field}view_formats:"))
        + &format!("mod volpage {{ pub use ::volpage::{{wgpu_{version}::*, *}}; }}\n")
}

/// Writes a host's package into `folder`, and returns its manifest's path.
fn write_host(folder: &Path, name: &str, dependency: &str, source: &str) -> std::io::Result<PathBuf> {
    let manifest = folder.join("Cargo.toml");
    fs::create_dir_all(folder.join("src"))?;
    fs::write(folder.join("src/main.rs"), source)?;
    let package = format!("[package]\nname = \"{name}\"\nedition = \"2024\"\n\n[workspace]\n");
    fs::write(&manifest, format!("{package}\n[dependencies]\npollster = \"0.4\"\n{dependency}\n"))?;
    Ok(manifest)
}

/// The path with forward slashes, and without the prefix of a canonical path on Windows.
fn portable(path: &Path) -> String {
    path.to_string_lossy().trim_start_matches(r"\\?\").replace('\\', "/")
}
