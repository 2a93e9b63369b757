//! The peak memory of roaming 16 GiB: `cargo bench -p volpage-cli --bench roam_memory -- [FOLDER]`. It makes a seismic cube
//! in the folder, or finds it there, and needs GNU time and 20 GB.

mod peak;

use std::error::Error;
use std::path::PathBuf;

const CUBE: &str = "seismic-2580.vpg";
const BUDGETS: &str = "--ram 256M --vram 64M --upload 512K";

fn main() -> Result<(), Box<dyn Error>> {
    let temporary = tempfile::tempdir()?;
    let folder =
        std::env::args().skip(1).find(|arg| !arg.starts_with("--")).map_or(temporary.path().into(), PathBuf::from);
    if !folder.join(CUBE).exists() {
        peak::measure(&folder, &format!("synth seismic --dims 2580,2580,2580 -o {CUBE}"))?;
    }
    let roam = format!("roam {CUBE} --path lens --lens 0.3 --frames 600 --size 128x128 {BUDGETS}");
    println!("{:.0} MiB at peak: {roam}", peak::measure(&folder, &roam)?.0);
    Ok(())
}
