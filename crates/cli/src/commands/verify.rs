use std::path::PathBuf;

use indicatif::HumanBytes;
use serde_json::json;
use volpage::BrickSource;
use volpage_headless::args::remote::RemoteArgs;
use volpage_headless::progress::ProgressMeter;
use volpage_headless::report::CommandReport;

/// Read every byte of a .vpg file, and name what is damaged
#[derive(clap::Args)]
pub struct VerifyArgs {
    /// The .vpg file, by its path or its http(s) address
    volume: PathBuf,
    #[command(flatten)]
    remote: RemoteArgs,
}

pub fn run(args: &VerifyArgs) -> anyhow::Result<CommandReport> {
    let file = args.remote.open(&args.volume)?;
    let mut progress = ProgressMeter::new("verifying");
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
        return Ok(CommandReport::message(json, format!("{name} is whole: {} stored bricks in {size}", found.bricks)));
    }
    let mut lines: Vec<_> = errors.iter().map(|error| format!("error: {error}")).collect();
    lines.push(format!("{name} is damaged, in {} of its parts", found.damaged));
    Ok(CommandReport::failure(json, lines.join("\n")))
}
