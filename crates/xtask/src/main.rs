//! `cargo xtask test` sets the machine up and runs every test. `cargo xtask bench` runs the benchmarks.

mod packages;

use std::env;
use std::process::{Command, ExitCode};

const USAGE: &str = "usage: cargo xtask test [CARGO TEST ARGS] | bench [CARGO BENCH ARGS] | install PACKAGE...";

/// A software Vulkan driver, so that the GPU tests run on any machine.
const TEST_PACKAGES: &[&str] = &["libvulkan1", "mesa-vulkan-drivers"];

fn main() -> ExitCode {
    let args: Vec<String> = env::args().skip(1).collect();
    let args: Vec<&str> = args.iter().map(String::as_str).collect();
    let outcome = match args[..] {
        ["test", ref rest @ ..] => packages::install(TEST_PACKAGES).and_then(|()| cargo("test", rest)),
        ["bench", ref rest @ ..] => {
            packages::install(&[TEST_PACKAGES, &["time"]].concat()).and_then(|()| cargo("bench", rest))
        }
        ["install", ref names @ ..] => packages::install(names),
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

fn cargo(subcommand: &str, args: &[&str]) -> Result<(), String> {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    run(command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../..")).args([subcommand, "--locked"]).args(args))
}

fn run(command: &mut Command) -> Result<(), String> {
    let status = command.status().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("{command:?} failed")) }
}
