//! Size and speed of each compression: `cargo bench --bench compression -- [VOLUME.vpg...]`.
//!
//! Speeds are of level-0 voxels, the best of three runs, on every core.

mod common;

use common::{BenchResult, Scan, min_seconds};
use volpage::*;

fn main() -> BenchResult {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("volume.vpg");
    for scan in Scan::named_or(SynthKind::Cloud)? {
        let whole = Region::whole(scan.info.dims);
        let mut voxels = scan.voxels.clone();
        println!("{}\n      size  build MB/s  read MB/s", scan.name);
        for &compression in Compression::ALL {
            let options = BuildOptions::default().with_compression(compression);
            let building = min_seconds(3, || scan.build(&path, &options))?;
            let file = VpgFile::open(&path)?;
            let reading = min_seconds(3, || Ok(read_region(&file, Layer::FIRST, 0, whole, &mut voxels)?))?;
            let [built, read] = [building, reading].map(|time| voxels.len() as f64 / 1e6 / time);
            let size = file.file_bytes() as f64 / voxels.len() as f64;
            println!("{:<4} {size:5.3}  {built:10.0}  {read:9.0}", compression.name());
        }
    }
    Ok(())
}
