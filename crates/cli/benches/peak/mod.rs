use std::error::Error;
use std::path::Path;
use std::process::Command;

/// Runs `volpage` in `folder` under GNU time, and gives its peak resident MiB and its seconds.
pub fn measure(folder: &Path, arguments: &str) -> Result<(f64, f64), Box<dyn Error>> {
    let mut command = Command::new("time");
    command.current_dir(folder).args(["-f%M %e", "-ousage", env!("CARGO_BIN_EXE_volpage")]);
    let output = command.args(arguments.split_whitespace()).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let usage = std::fs::read_to_string(folder.join("usage"))?;
    let (kib, seconds) = usage.trim().split_once(' ').ok_or("GNU time is needed")?;
    Ok((kib.parse::<f64>()? / 1024.0, seconds.parse()?))
}
