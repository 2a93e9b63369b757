use std::time::Instant;

use volpage::glam::UVec3;
use volpage::{Synth, SynthKind};
use volpage_headless::failure::wrong_call;
use volpage_headless::parse;
use volpage_headless::report::CommandReport;

use super::build::OutputArgs;

/// Make a synthetic volume of any size
#[derive(clap::Args)]
pub struct SynthArgs {
    /// What to make
    #[arg(value_parser = parse::one_of(SynthKind::ALL, SynthKind::name), ignore_case = true)]
    kind: SynthKind,
    /// The voxels along each axis
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::dims)]
    dims: UVec3,
    /// The length of the sequence
    #[arg(long, default_value_t = 1)]
    frames: u32,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: &SynthArgs) -> anyhow::Result<CommandReport> {
    let start = Instant::now();
    args.output.build(&Synth::new(args.kind, args.dims, args.frames).map_err(wrong_call)?, start)
}
