use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;
use volpage::glam::UVec3;
use volpage::{BrickSource, Region};
use volpage_headless::args::remote::RemoteArgs;
use volpage_headless::failure::{classified, refuse_overwrite};
use volpage_headless::progress::ProgressMeter;
use volpage_headless::report::CommandReport;
use volpage_headless::{input, parse};
use volpage_import::ExportOptions;

/// Write a volume's physical values, or a part of them, as a plain array
#[derive(clap::Args)]
pub struct ExportArgs {
    /// The .vpg file, by its path or its http(s) address
    volume: PathBuf,
    /// A .npy (of shape z, y, x), .nrrd or .raw file
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// 0 is the finest
    #[arg(long, default_value_t = 0)]
    level: u32,
    /// Counted from 0
    #[arg(long, default_value_t = 0)]
    frame: u32,
    /// By name or index [default: 0]
    #[arg(long, value_name = "NAME|INDEX")]
    channel: Option<String>,
    /// In voxels of that level, with the end excluded
    #[arg(long, value_name = "X0,Y0,Z0,X1,Y1,Z1", value_parser = parse::region, allow_hyphen_values = true)]
    region: Option<Region>,
    #[command(flatten)]
    remote: RemoteArgs,
}

pub fn run(args: &ExportArgs) -> anyhow::Result<CommandReport> {
    let start = Instant::now();
    refuse_overwrite(&args.volume, &args.output)?;
    let file = args.remote.open(&args.volume)?;
    let mut options = ExportOptions::default();
    options.layer = input::layer(&file, args.channel.as_deref(), args.frame)?;
    options.level = args.level;
    options.region = args.region;
    let mut progress = ProgressMeter::new("exporting");
    let exported = volpage_import::export_with_progress(&file, &args.output, &options, |share| progress.set(share));
    let exported = exported.map_err(|error| classified(error.is_wrong_call(), error))?;

    let path = args.output.display().to_string();
    let UVec3 { x, y, z } = exported.dims;
    let text = format!("wrote {path}: {x} x {y} x {z} of {}", exported.voxel_type);
    let json = json!({
        "output": path,
        "dims": [x, y, z],
        "dtype": exported.voxel_type.name(),
        "bytes": exported.file_bytes,
        "bytes_read": file.bytes_read(),
        "seconds": start.elapsed().as_secs_f64(),
    });
    Ok(CommandReport::message(json, text))
}
