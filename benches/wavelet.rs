//! The lossless wavelet against OpenVDS's: `cargo bench --bench wavelet -- [VOLUME.vpg...]`, of u8 or u16 voxels.
//!
//! With no volume it takes synthetic seismic data. Both sides open their file and read level 0 whole, on every core, and
//! the best of five runs counts. The peer is installed from PyPI under `target/`, unless `OPENVDS_PYTHON` names a
//! Python that has it.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use volpage::glam::UVec3;
use volpage::*;

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    let (python, paths) = (python()?, Vec::from_iter(std::env::args().skip(1).filter(|arg| !arg.starts_with("--"))));
    if paths.is_empty() {
        compare(&MemorySource::from_reader(&Synth::new(SynthKind::Seismic, UVec3::splat(256), 1)?)?, &python)?;
    }
    paths.iter().try_for_each(|path| compare(&VpgFile::open(path)?, &python))
}

fn python() -> Outcome<PathBuf> {
    if let Some(python) = std::env::var_os("OPENVDS_PYTHON") {
        return Ok(python.into());
    }
    let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("openvds");
    let python = home.join("bin/python");
    output(Command::new("python3").args(["-m", "venv"]).arg(&home))?;
    output(Command::new(&python).args(["-m", "pip", "install", "--quiet", "numpy", "openvds==3.4.9"]))?;
    Ok(python)
}

fn output(command: &mut Command) -> Outcome<String> {
    let output = command.stderr(Stdio::inherit()).output().map_err(|error| format!("{command:?}: {error}"))?;
    if output.status.success() {
        Ok(String::from_utf8(output.stdout)?)
    } else {
        Err(format!("{command:?} failed").into())
    }
}

fn compare(source: &dyn BrickSource, python: &Path) -> Outcome<()> {
    let info = VolumeInfo::new(source.info().dims, source.info().voxel_type);
    if ![VoxelType::U8, VoxelType::U16].contains(&info.voxel_type) {
        return Err(format!("{}: OpenVDS has no lossless {}", source.name(), info.voxel_type).into());
    }
    let (whole, mut voxels) = (Region::whole(info.dims), vec![0; info.total_bytes() as usize]);
    read_region(source, Layer::FIRST, 0, whole, &mut voxels)?;
    let folder = tempfile::tempdir()?;
    let [path, raw] = ["volume.vpg", "volume.raw"].map(|name| folder.path().join(name));

    let options = BuildOptions::default().with_codec(Codec::Wavelet);
    let bytes = build(&DenseVoxels::new(info.clone(), &voxels)?, &path, &options)?.file_bytes as f64;
    let mut seconds = f64::INFINITY;
    for _ in 0..5 {
        let mut read_back = vec![1; voxels.len()];
        let start = Instant::now();
        read_region(&VpgFile::open(&path)?, Layer::FIRST, 0, whole, &mut read_back)?;
        seconds = seconds.min(start.elapsed().as_secs_f64());
        assert!(read_back == voxels, "volpage did not give the voxels back");
    }

    std::fs::write(&raw, &voxels)?;
    let mut peer = Command::new(python);
    peer.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/openvds_wavelet.py")).arg(&raw);
    let printed = output(peer.args(info.dims.to_array().map(|n| n.to_string())).arg(info.voxel_type.name()))?;
    let (peer_bytes, peer_seconds) = printed.trim().split_once(' ').ok_or("the peer printed no figures")?;
    let (peer_bytes, peer_seconds): (f64, f64) = (peer_bytes.parse()?, peer_seconds.parse()?);

    println!("{}: {} of {}\n              bytes  read MB/s", source.name(), info.dims, info.voxel_type);
    for (name, bytes, seconds) in [("volpage", bytes, seconds), ("OpenVDS", peer_bytes, peer_seconds)] {
        println!("{name} {bytes:11.0}  {:9.0}", voxels.len() as f64 / 1e6 / seconds);
    }
    println!("ratio   {:11.2}  {:9.2}", bytes / peer_bytes, peer_seconds / seconds);
    Ok(())
}
