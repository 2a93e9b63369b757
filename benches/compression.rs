//! Size and speed of each compression: `cargo bench --bench compression -- [VOLUME.vpg...]`.
//!
//! With no volume it takes a synthetic cloud. Speeds are of level-0 voxels, the best of three runs, on every core.

use std::error::Error;
use std::time::Instant;

use volpage::glam::UVec3;
use volpage::*;

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with("--")).collect();
    if paths.is_empty() {
        compare(&MemorySource::from_reader(&Synth::new(SynthKind::Cloud, UVec3::splat(256), 1)?)?)?;
    }
    paths.iter().try_for_each(|path| compare(&VpgFile::open(path)?))
}

fn compare(source: &dyn BrickSource) -> Result<(), Box<dyn Error>> {
    let info = VolumeInfo::new(source.info().dims, source.info().voxel_type);
    let (whole, mut voxels) = (Region::whole(info.dims), vec![0; info.total_bytes() as usize]);
    read_region(source, Layer::FIRST, 0, whole, &mut voxels)?;
    let (input, mut read_back) = (DenseVoxels::new(info.clone(), &voxels)?, voxels.clone());
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("volume.vpg");

    println!("{}: {} of {}\n      size  build MB/s  read MB/s", source.name(), info.dims, info.voxel_type);
    for &compression in Compression::ALL {
        let options = BuildOptions::default().with_compression(compression);
        let built = rate(&info, || Ok(build(&input, &path, &options).map(drop)?))?;
        let file = VpgFile::open(&path)?;
        let read = rate(&info, || Ok(read_region(&file, Layer::FIRST, 0, whole, &mut read_back)?))?;
        let size = file.file_bytes() as f64 / info.total_bytes() as f64;
        println!("{:<4} {size:5.3}  {built:10.0}  {read:9.0}", compression.name());
    }
    Ok(())
}

fn rate(info: &VolumeInfo, mut work: impl FnMut() -> Result<(), Box<dyn Error>>) -> Result<f64, Box<dyn Error>> {
    let mut best = f64::INFINITY;
    for _ in 0..3 {
        let start = Instant::now();
        work()?;
        best = best.min(start.elapsed().as_secs_f64());
    }
    Ok(info.total_bytes() as f64 / 1e6 / best)
}
