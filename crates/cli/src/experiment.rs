//! The flags that `roam` and `compare` share.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::anyhow;
use volpage::lab::{Lab, LabError, SimulatedDisk, StandardPath, Trace};
use volpage::{BrickSource, Budgets};
use volpage_headless::args::remote::RemoteArgs;
use volpage_headless::failure::{budget_failure, classified, wrong_call};
use volpage_headless::parse;

const MAX_TRACE_BYTES: u64 = 2 << 30;
const DEFAULT_FRAMES: u32 = 600;

#[derive(clap::Args)]
pub struct ExperimentArgs {
    /// The .vpg file, by its path or its http(s) address. A trace of several volumes takes one for each
    #[arg(required = true, value_name = "VOLUME")]
    pub volumes: Vec<PathBuf>,
    /// lens, slice, fly, teleport, wander, survey, pan, cuts, scrub, race, or the file of a trace
    #[arg(long, default_value = "lens")]
    pub path: PathBuf,
    /// A lens's edge, as a share of the volume's
    #[arg(long, value_name = "SHARE", value_parser = parse::share, default_value_t = 0.15)]
    lens: f64,
    /// The frames that the path takes [default: 600, or all of a trace]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    frames: Option<u32>,
    /// The budget for decoded bricks
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "256M")]
    ram: u64,
    /// The budget for GPU memory
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "64M")]
    pub vram: u64,
    /// The most to upload in a frame
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "512K")]
    upload: u64,
    /// Simulate a disk that reads this much a second, on a simulated 60 Hz clock, so that runs repeat exactly
    #[arg(long, value_name = "SIZE", value_parser = parse::rate)]
    source_rate: Option<u64>,
    /// Simulate a disk with this latency, such as 10ms
    #[arg(long, value_name = "TIME", value_parser = parse::duration)]
    source_latency: Option<Duration>,
}

impl ExperimentArgs {
    /// The simulated disk, if a flag asks for one.
    pub fn disk(&self) -> Option<SimulatedDisk> {
        let disk = SimulatedDisk::new(self.source_rate.unwrap_or(u64::MAX), self.source_latency.unwrap_or_default());
        (self.source_rate.is_some() || self.source_latency.is_some()).then_some(disk)
    }

    pub fn lab(&self, remote: &RemoteArgs, disk: Option<SimulatedDisk>) -> anyhow::Result<Lab> {
        let open = |volume: &PathBuf| Ok(Arc::new(remote.open(volume)?) as Arc<dyn BrickSource>);
        let sources = self.volumes.iter().map(open).collect::<anyhow::Result<Vec<_>>>()?;
        let budgets =
            Budgets::default().with_ram_bytes(self.ram).with_gpu_bytes(self.vram).with_upload_bytes(self.upload);
        let lab = match (StandardPath::ALL.iter().find(|path| self.path == Path::new(path.name())), &sources[..]) {
            (Some(&path), [source]) => {
                Lab::on_path(source.clone(), path, self.frames.unwrap_or(DEFAULT_FRAMES), self.lens, budgets)?
            }
            (Some(path), _) => {
                return Err(wrong_call(format_args!("the path {} goes through one volume", path.name())));
            }
            (None, _) => Lab::new(self.read_trace()?, sources, budgets),
        };
        Ok(match disk {
            Some(disk) => lab.with_disk(disk),
            None => lab,
        })
    }

    pub fn failure(&self, error: LabError) -> anyhow::Error {
        match error {
            LabError::Pager(error) => budget_failure(error),
            LabError::Source(error) => error.into(),
            _ => {
                classified(matches!(error, LabError::NoSource { .. }), format_args!("{}: {error}", self.path.display()))
            }
        }
    }

    fn read_trace(&self) -> anyhow::Result<Trace> {
        let name = self.path.display();
        let Some(file) = self.path.metadata().ok().filter(|file| file.is_file()) else {
            let names: Vec<_> = StandardPath::ALL.iter().map(|path| path.name()).collect();
            return Err(wrong_call(format_args!("--path {name} is neither a file nor one of {}", names.join(", "))));
        };
        if file.len() > MAX_TRACE_BYTES {
            return Err(anyhow!("{name}: a trace takes at most {} GiB", MAX_TRACE_BYTES >> 30));
        }
        let text = std::fs::read_to_string(&self.path).map_err(|error| anyhow!("{name}: {error}"))?;
        let mut trace: Trace = text.parse().map_err(|error| anyhow!("{name}: {error}"))?;
        trace.frames.truncate(self.frames.map_or(usize::MAX, |frames| frames as usize));
        Ok(trace)
    }
}
