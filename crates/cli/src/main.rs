//! The `volpage` command.

mod coding;
mod commands;
mod display;
mod experiment;
mod scattered;
mod tone_map_pass;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use volpage_headless::failure::{exit_unparsed, exit_with};
use volpage_headless::render_job::RenderArgs;

use crate::commands::{build, compare, demo, export, info, play, points, render, roam, synth, verify, view};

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
    Demo(demo::DemoArgs),
    Build(build::BuildArgs),
    Info(info::InfoArgs),
    Export(export::ExportArgs),
    Verify(verify::VerifyArgs),
    Render(Box<RenderArgs>),
    Play(Box<play::PlayArgs>),
    View(Box<view::ViewArgs>),
    Points(Box<points::PointsArgs>),
    Synth(synth::SynthArgs),
    Roam(roam::RoamArgs),
    Compare(compare::CompareArgs),
}

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return exit_unparsed(&error),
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
