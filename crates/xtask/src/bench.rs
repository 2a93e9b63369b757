//! Repeats the figures of `docs/performance.md`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{cargo, run};

/// What a benchmark is given. Those that take volumes make synthetic ones if they get none.
#[derive(Clone, Copy)]
enum BenchInput {
    Nothing,
    /// A folder for large cubes, which the benchmarks share.
    Cubes,
    Scans,
    FirstScan,
    Fire,
}

const BENCHMARKS: &[(&str, BenchInput)] = &[
    ("drawing", BenchInput::Scans),
    ("scenes", BenchInput::Nothing),
    ("tolerance", BenchInput::Scans),
    ("storing", BenchInput::FirstScan),
    ("compression", BenchInput::Scans),
    ("lzo", BenchInput::Scans),
    ("wavelet", BenchInput::Scans),
    ("packing", BenchInput::Fire),
    ("importing", BenchInput::Nothing),
    ("loading", BenchInput::Cubes),
    ("policies", BenchInput::Cubes),
    ("roaming", BenchInput::Cubes),
    ("playback", BenchInput::Nothing),
    ("remote", BenchInput::Nothing),
    ("build_memory", BenchInput::Nothing),
    ("roam_memory", BenchInput::Cubes),
    ("clip_memory", BenchInput::Nothing),
    ("soak", BenchInput::Nothing),
    ("points", BenchInput::Nothing),
    ("blending", BenchInput::Nothing),
    ("scaling", BenchInput::Nothing),
];

/// One selection for all builds, so that features agree and dependencies are built once.
const PACKAGES: [&str; 4] = ["--locked", "--workspace", "--exclude", "volpage-bevy"];

#[derive(Default)]
pub struct Request<'a> {
    scans: Vec<&'a str>,
    fire: Option<&'a str>,
    names: Vec<&'a str>,
}

impl<'a> Request<'a> {
    pub fn parse(mut args: &[&'a str]) -> Result<Self, String> {
        let mut request = Self::default();
        while let Some(&argument) = args.split_off_first() {
            let mut value = || args.split_off_first().copied().ok_or(format!("{argument} needs a path"));
            match argument {
                "--scan" => request.scans.push(value()?),
                "--fire" => request.fire = Some(value()?),
                name if BENCHMARKS.iter().any(|known| known.0 == name) => request.names.push(name),
                other => {
                    let names = Vec::from_iter(BENCHMARKS.iter().map(|known| known.0));
                    return Err(format!("there is no benchmark {other:?}: there are {}", names.join(", ")));
                }
            }
        }
        Ok(request)
    }

    pub fn run(&self) -> Result<(), String> {
        let folder = std::env::temp_dir().join(format!("volpage-bench-{}", std::process::id()));
        fs::create_dir(&folder).map_err(|error| format!("{}: {error}", folder.display()))?;
        let outcome = self.run_in(&folder);
        let _ = fs::remove_dir_all(&folder);
        outcome
    }

    fn run_in(&self, folder: &Path) -> Result<(), String> {
        let scans = self.scans.iter().map(|scan| import(scan, folder)).collect::<Result<Vec<_>, _>>()?;
        let fire = self.fire.map(|fire| import(fire, folder)).transpose()?;
        let mut failed = Vec::new();
        for &(name, input) in BENCHMARKS.iter().filter(|(name, _)| self.names.is_empty() || self.names.contains(name)) {
            let arguments = match input {
                BenchInput::Nothing => &[],
                BenchInput::Cubes => &[folder.to_owned()][..],
                BenchInput::Scans => &scans,
                BenchInput::FirstScan => &scans[..scans.len().min(1)],
                BenchInput::Fire => fire.as_slice(),
            };
            println!("\n## {name}");
            let outcome = run(cargo("bench").args(PACKAGES).args(["--quiet", "--bench", name, "--"]).args(arguments));
            failed.extend(outcome.is_err().then_some(name));
        }
        if failed.is_empty() { Ok(()) } else { Err(format!("these failed: {}", failed.join(", "))) }
    }
}

/// Builds anything that `volpage build` takes into the folder.
fn import(input: &str, folder: &Path) -> Result<PathBuf, String> {
    let input = fs::canonicalize(input).map_err(|error| format!("{input}: {error}"))?;
    let output = folder.join(input.file_name().unwrap_or_default()).with_added_extension("vpg");
    // With a benchmark among the targets, the command has their features.
    run(cargo("build").args(PACKAGES).args(["--release", "--bin", "volpage", "--bench", "blending"]))?;
    let own = std::env::current_exe().map_err(|error| format!("cannot find the target folder: {error}"))?;
    let mut volpage = Command::new(own.with_file_name("../release/volpage"));
    run(volpage.arg("build").arg(&input).arg("-o").arg(&output)).map(|()| output)
}
