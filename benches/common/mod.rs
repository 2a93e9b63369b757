//! What the benchmarks share.

#![allow(dead_code, reason = "each takes a part")]

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use volpage::glam::UVec3;
use volpage::*;

pub type BenchResult<T = ()> = Result<T, Box<dyn Error>>;

const PEERS: [&str; 4] = ["numpy", "openvds==3.4.9", "tensorstore", "vtk==9.7.2"];

/// The command-line arguments, without cargo's own flags.
pub fn arguments() -> Vec<String> {
    std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect()
}

/// The first layer of a volume in memory, with unit spacing.
pub struct Scan {
    pub name: String,
    pub info: VolumeInfo,
    pub voxels: Vec<u8>,
}

impl Scan {
    /// The scans that the arguments name, or else a synthetic one.
    pub fn named_or(kind: SynthKind) -> BenchResult<Vec<Self>> {
        if arguments().is_empty() {
            return Ok(vec![Self::of(&MemorySource::from_reader(&Synth::new(kind, UVec3::splat(256), 1)?)?)?]);
        }
        arguments().iter().map(|path| Self::of(&VpgFile::open(path)?)).collect()
    }

    fn of(source: &dyn BrickSource) -> BenchResult<Self> {
        let info = VolumeInfo::new(source.info().dims, source.info().voxel_type);
        let mut voxels = vec![0; info.total_bytes() as usize];
        read_region(source, Layer::FIRST, 0, Region::whole(info.dims), &mut voxels)?;
        let file = source.name().rsplit('/').next().unwrap_or_default();
        Ok(Self { name: format!("{file}: {} of {}", info.dims, info.voxel_type), info, voxels })
    }

    pub fn build(&self, path: &Path, options: &BuildOptions) -> BenchResult<BuildReport> {
        Ok(build(&DenseVoxels::new(self.info.clone(), &self.voxels)?, path, options)?)
    }

    /// Writes the scan into `folder`, and runs a script of `benches/peers` on it. Returns the numbers that the script
    /// prints.
    pub fn run_peer<const N: usize>(&self, script: &str, folder: &Path, more: &[String]) -> BenchResult<[f64; N]> {
        let raw = folder.join("voxels.raw");
        std::fs::write(&raw, &self.voxels)?;
        let mut peer = Command::new(python()?);
        peer.arg("-B").arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers").join(script)).arg(raw);
        peer.args(self.info.dims.to_array().map(|n| n.to_string())).arg(self.info.voxel_type.name()).args(more);
        let numbers: Vec<f64> = output(&mut peer)?.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
        Ok(numbers.try_into().map_err(|_| format!("{script} did not print {N} numbers"))?)
    }
}

/// A Python that has the peers. They are installed from PyPI under `target/`, unless `PEERS_PYTHON` names one.
fn python() -> BenchResult<PathBuf> {
    if let Some(python) = std::env::var_os("PEERS_PYTHON") {
        return Ok(python.into());
    }
    let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers");
    let python = home.join("bin/python");
    if !python.exists() {
        output(Command::new("python3").args(["-m", "venv"]).arg(&home))?;
    }
    output(Command::new(&python).args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]).args(PEERS))?;
    Ok(python)
}

fn output(command: &mut Command) -> BenchResult<String> {
    let output = command.stderr(Stdio::inherit()).output().map_err(|error| format!("{command:?}: {error}"))?;
    output.status.success().then_some(()).ok_or_else(|| format!("{command:?} failed"))?;
    Ok(String::from_utf8(output.stdout)?)
}

/// Dense seismic cubes, in the folder that the first argument names or else in a temporary one.
pub struct Cubes(PathBuf, tempfile::TempDir);

impl Cubes {
    pub fn new() -> BenchResult<Self> {
        let temporary = tempfile::tempdir()?;
        Ok(Self(arguments().first().map_or(temporary.path().into(), PathBuf::from), temporary))
    }

    /// The path of the cube with this edge, which is built unless an earlier run has built it.
    pub fn with_edge(&self, edge: u32) -> BenchResult<PathBuf> {
        let path = self.0.join(format!("seismic-{edge}.vpg"));
        if !path.exists() {
            build(&Synth::new(SynthKind::Seismic, UVec3::splat(edge), 1)?, &path, &BuildOptions::default())?;
        }
        Ok(path)
    }
}

/// Takes a file out of the system's page cache, with GNU dd.
pub fn drop_from_page_cache(path: &Path) -> BenchResult {
    output(Command::new("dd").arg(format!("if={}", path.display())).args(["iflag=nocache", "count=0", "status=none"]))
        .map(drop)
}

/// Opens a device, with timestamp queries where the adapter has them.
pub fn device() -> BenchResult<(wgpu::Device, wgpu::Queue)> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle().with_env());
    let features = OPTIONAL_FEATURES | wgpu::Features::TIMESTAMP_QUERY;
    let (device, queue, _) = pollster::block_on(request_device(&instance, None, features))?;
    Ok((device, queue))
}

pub fn seconds<T>(work: impl FnOnce() -> BenchResult<T>) -> BenchResult<f64> {
    let start = Instant::now();
    work().map(|_| start.elapsed().as_secs_f64())
}

pub fn min_seconds<T>(runs: usize, mut work: impl FnMut() -> BenchResult<T>) -> BenchResult<f64> {
    (0..runs).try_fold(f64::INFINITY, |least, _| Ok(least.min(seconds(&mut work)?)))
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The PSNR between two pictures, or two arrays of codes.
pub fn psnr_db(a: &[u8], b: &[u8]) -> f64 {
    let squares: f64 = a.iter().zip(b).map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2)).sum();
    10.0 * (255.0 * 255.0 * a.len() as f64 / squares).log10()
}

pub fn at_least(figure: f64, target: f64) -> String {
    format!("{figure:.2} (at least {target}: {})", if figure >= target { "holds" } else { "SHORT" })
}

pub fn at_most(figure: f64, target: f64) -> String {
    format!("{figure:.2} (at most {target}: {})", if figure <= target { "holds" } else { "SHORT" })
}
