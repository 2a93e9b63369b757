//! The inside of the `volpage` command. It is a library so that `volpage-cluster` takes the same flags, and is no API: use
//! the `volpage` crate.
#![doc(hidden)]
#![allow(missing_docs)]

mod camera;
mod coding;
mod commands;
mod develop;
mod display;
mod drawing;
mod experiment;
mod failure;
mod foreign;
mod gpu;
mod input;
mod look;
mod painter;
mod parse;
mod picture;
mod progress;
mod remote;
mod report;
mod scattered;
mod shoot;
mod stage;
mod style;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::commands::{build, compare, demo, export, info, play, points, render, roam, synth, verify, view};
pub use crate::failure::{exit_code_of, exit_with, wrong_call};
pub use crate::painter::Painter;
pub use crate::parse::duration as parse_duration;
pub use crate::remote::without_secrets;
pub use crate::report::{Report, notice, sign_notices};
pub use crate::shoot::{Album, RenderArgs, Shoot};

/// Builds, inspects and draws volumes of any size inside fixed memory.
///
/// Sizes take K, M and G, which are powers of 1024. Exit code 1 is a failure, and 2 a wrong call.
#[derive(Parser)]
#[command(name = "volpage", version)]
struct Cli {
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Build(build::Args),
    Info(info::Args),
    Export(export::Args),
    Verify(verify::Args),
    Render(Box<render::Args>),
    Play(Box<play::Args>),
    View(Box<view::Args>),
    Points(Box<points::Args>),
    Synth(synth::Args),
    Roam(roam::Args),
    Compare(compare::Args),
}

/// Does what the process's arguments ask.
pub fn run() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return failure::exit_unparsed(&error),
    };
    let outcome = match cli.command {
        Command::Demo(args) => demo::run(&args),
        Command::Build(args) => build::run(&args),
        Command::Info(args) => info::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Render(args) => render::run(&args),
        Command::Play(args) => play::run(&args),
        Command::View(args) => view::run(&args),
        Command::Points(args) => points::run(&args),
        Command::Synth(args) => synth::run(&args),
        Command::Roam(args) => roam::run(&args),
        Command::Compare(args) => compare::run(&args),
    };
    outcome.and_then(|report| report.print(cli.json)).unwrap_or_else(|error| exit_with(&error).into())
}
