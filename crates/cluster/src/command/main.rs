//! The `volpage-cluster` command.

mod job;
mod rank_stats;
mod readiness;

use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, Subcommand};
use volpage_cluster::{Mpi, Transport};
use volpage_headless::failure::exit_with;
use volpage_headless::parse;
use volpage_headless::render_job::RenderArgs;
use volpage_headless::report::set_notice_prefix;

const DEFAULT_PATIENCE: Duration = Duration::from_secs(600);

/// Draws one volume on many machines. Start it with mpirun.
///
/// Sizes take K, M and G, which are powers of 1024. Exit code 1 is a failure, and 2 a wrong call.
#[derive(Parser)]
#[command(name = "volpage-cluster", version)]
struct ClusterCli {
    /// Print the result as one JSON object, from rank 0
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: ClusterCommand,
}

#[derive(Subcommand)]
enum ClusterCommand {
    /// Draw what `volpage render` draws, with a part of the volume on each rank. Budgets are for each rank
    Render(ClusterArgs),
}

#[derive(clap::Args)]
struct ClusterArgs {
    /// Send and blend whole pictures, to measure what footprints save
    #[arg(long)]
    no_footprints: bool,
    /// End the job if a rank has to wait this long for another [default: 600s]
    #[arg(long, value_name = "TIME", value_parser = patience)]
    patience: Option<Duration>,
    #[command(flatten)]
    render: RenderArgs,
}

fn patience(text: &str) -> Result<Duration, String> {
    Some(parse::duration(text)?).filter(|time| !time.is_zero()).ok_or_else(|| "it must be above 0".to_owned())
}

fn main() -> ExitCode {
    let cli = ClusterCli::try_parse();
    if let Some(help) = cli.as_ref().err().filter(|error| !error.use_stderr()) {
        help.exit();
    }
    let args = cli.as_ref().map(|ClusterCli { command: ClusterCommand::Render(args), .. }| args);
    let mpi = match Mpi::start(args.ok().and_then(|args| args.patience).unwrap_or(DEFAULT_PATIENCE)) {
        Ok(mpi) => mpi,
        Err(error) => return exit_with(&error.into()).into(),
    };
    let name = format!("rank {} on {}", mpi.rank(), mpi.host());
    set_notice_prefix(Some(name.clone()));
    let as_json = cli.as_ref().is_ok_and(|cli| cli.json);
    // An error aborts the job, since the other ranks may be anywhere in their work and cannot be told.
    job::run(&mpi, &name, args, as_json).unwrap_or_else(|error| mpi.abort(exit_with(&error)))
}
