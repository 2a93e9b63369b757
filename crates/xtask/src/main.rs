//! `cargo xtask test` sets the machine up and runs every test. `cargo xtask bench` runs the benchmarks, and
//! `cargo xtask package` builds the packages and tries them. `cargo xtask compat` holds the workspace to its
//! releases, and `cargo xtask freeze` adds one to those.

mod bench;
mod compat;
mod debian;
mod package;

use std::env;
use std::path::Path;
use std::process::{Command, ExitCode};

const USAGE: &str = "usage: cargo xtask test [CARGO TEST ARGS]
       cargo xtask bench [--scan VOLUME]... [--fire SEQUENCE] [NAME]...
       cargo xtask package
       cargo xtask compat [--no-bevy] [BUILD]...
       cargo xtask freeze [TREE]
       cargo xtask install PACKAGE...";

/// Software Vulkan and GL drivers, so that the GPU tests run on any machine, and what the cluster needs to build and run.
const TEST_PACKAGES: &[&str] = &[
    "libvulkan1",
    "mesa-vulkan-drivers",
    "libegl1",
    "libegl-mesa0",
    "libgl1-mesa-dri",
    "libopenmpi-dev",
    "openmpi-bin",
    "libclang-dev",
];

/// GNU time, and the peers: Python's, with Mesa's EGL for VTK, and liblzo2.
const BENCH_PACKAGES: &[&str] =
    &["time", "python3-venv", "libegl1", "libegl-mesa0", "libgl1", "libgl1-mesa-dri", "libopengl0", "liblzo2-2"];

fn main() -> ExitCode {
    let args: Vec<String> = env::args().skip(1).collect();
    let args: Vec<&str> = args.iter().map(String::as_str).collect();
    let outcome = match args[..] {
        ["test", ref rest @ ..] => debian::install(TEST_PACKAGES).and_then(|()| test(rest)),
        ["bench", ref rest @ ..] => bench::Request::parse(rest).and_then(|request| {
            debian::install(&[TEST_PACKAGES, BENCH_PACKAGES].concat()).and_then(|()| request.run())
        }),
        ["package"] => debian::install(TEST_PACKAGES).and_then(|()| package::package()),
        ["compat", ref rest @ ..] => compat::check(rest),
        ["freeze"] => compat::freeze(workspace()),
        ["freeze", tree] => compat::freeze(Path::new(tree)),
        ["install", ref names @ ..] => debian::install(names),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    outcome.map_or_else(
        |message| {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// Runs `cargo test`, with `args` choosing the packages. With none it links no examples, which takes long for Bevy.
fn test(args: &[&str]) -> Result<(), String> {
    let runs =
        if args.is_empty() { &[&["--workspace", "--tests"][..], &["--workspace", "--doc"]][..] } else { &[args] };
    runs.iter().try_for_each(|args| run(cargo("test").arg("--locked").args(*args)))
}

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("this package is in crates/xtask")
}

fn cargo(subcommand: &str) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(workspace()).arg(subcommand);
    // Build scripts watch these variables, so handing on this program's own would rebuild what a plain `cargo` has
    // built.
    let is_own = |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
    for (name, _) in env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_own)) {
        command.env_remove(name);
    }
    command
}

fn run(command: &mut Command) -> Result<(), String> {
    let status = command.status().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("{command:?} failed")) }
}
