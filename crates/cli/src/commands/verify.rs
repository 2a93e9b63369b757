use std::path::PathBuf;

use indicatif::HumanBytes;
use serde_json::json;
use volpage::BrickSource;

use crate::progress::Progress;
use crate::remote::RemoteArgs;
use crate::report::Report;

/// Read every byte of a .vpg file, and name what is damaged
#[derive(clap::Args)]
pub struct Args {
    /// The .vpg file, by its path or its http(s) address
    volume: PathBuf,
    #[command(flatten)]
    remote: RemoteArgs,
}

pub fn run(args: &Args) -> anyhow::Result<Report> {
    let file = args.remote.open(&args.volume)?;
    let mut progress = Progress::new("verifying");
    let found = file.verify(|share| progress.set(share));
    if let Some(error) = found.interruption {
        return Err(error.into());
    }
    let errors: Vec<_> = found.errors.iter().map(ToString::to_string).collect();
    let json = json!({
        "ok": found.damaged == 0,
        "bricks": found.bricks,
        "damaged": found.damaged,
        "errors": errors,
        "bytes_read": file.bytes_read(),
    });
    let name = file.name();
    let size = HumanBytes(file.file_bytes());
    if found.damaged == 0 {
        return Ok(Report::message(json, format!("{name} is whole: {} stored bricks in {size}", found.bricks)));
    }
    let mut lines: Vec<_> = errors.iter().map(|error| format!("error: {error}")).collect();
    lines.push(format!("{name} is damaged, in {} of its parts", found.damaged));
    Ok(Report::failure(json, lines.join("\n")))
}
