use std::path::PathBuf;

use serde_json::json;
use volpage::lab::{Contender, LabError, Row};
use volpage::{BudgetKind, PagerError};
use volpage_headless::args::remote::RemoteArgs;
use volpage_headless::failure::unwritable;
use volpage_headless::parse;
use volpage_headless::progress::ProgressMeter;
use volpage_headless::report::CommandReport;

use crate::experiment::ExperimentArgs;

/// Replay one path under every policy and several cache sizes, on a simulated disk (40M and 10ms by default)
#[derive(clap::Args)]
pub struct CompareArgs {
    #[command(flatten)]
    experiment: ExperimentArgs,
    /// The GPU budgets to try besides --vram [default: a quarter, half and twice that]
    #[arg(long, value_name = "SIZES", value_parser = parse::bytes, value_delimiter = ',')]
    caches: Vec<u64>,
    /// Write the table, CSV files and SVG plots into this folder
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
    #[command(flatten)]
    remote: RemoteArgs,
}

pub fn run(args: &CompareArgs) -> anyhow::Result<CommandReport> {
    let experiment = &args.experiment;
    let vram = args.experiment.vram;
    let lab = experiment.lab(&args.remote, Some(experiment.disk().unwrap_or_default()))?;
    let mut caches = if args.caches.is_empty() { vec![vram / 4, vram / 2, vram * 2] } else { args.caches.clone() };
    let mut progress = ProgressMeter::new("comparing");
    let comparison = loop {
        match lab.compare(&Contender::built_in(), &caches, |share| progress.set(share)) {
            // A size that nobody asked for is left out if it is too small.
            Err(LabError::Pager(PagerError::Budget { kind: BudgetKind::Gpu, given_bytes, .. }))
                if args.caches.is_empty() && given_bytes != vram && caches.contains(&given_bytes) =>
            {
                caches.retain(|&size| size != given_bytes);
            }
            outcome => break outcome,
        }
    };
    let comparison = comparison.map_err(|error| experiment.failure(error))?;
    if let Some(folder) = &args.output {
        comparison.write(folder).map_err(|error| unwritable(folder, &error))?;
    }
    let row = |Row { policy, gpu_bytes, outcome, fewest_uploads, .. }: &Row| {
        json!({
            "policy": policy,
            "gpu_bytes": gpu_bytes,
            "shortfall": outcome.shortfall(),
            "holes": outcome.holes(),
            "uploads": outcome.last_stats().total_uploads,
            "fewest_uploads": fewest_uploads,
            "bytes_read": outcome.bytes_read,
        })
    };
    let json = json!({ "rows": comparison.rows().iter().map(row).collect::<Vec<_>>() });
    Ok(CommandReport::answer(json, comparison.table().trim_end().to_owned()))
}
