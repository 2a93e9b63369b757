//! The lossless wavelet against OpenVDS's: `cargo bench --bench wavelet -- [VOLUME.vpg...]`, of u8 or u16 voxels.
//!
//! Both sides open their file and read level 0 whole, on every core, and the best of five runs counts.

mod common;

use common::{BenchResult, Scan, at_least, seconds};
use volpage::*;

fn main() -> BenchResult {
    let scans = Scan::named_or(SynthKind::Seismic)?;
    scans.iter().filter(|scan| [VoxelType::U8, VoxelType::U16].contains(&scan.info.voxel_type)).try_for_each(compare)
}

fn compare(scan: &Scan) -> BenchResult {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("volume.vpg");
    let options = BuildOptions::default().with_codec(Codec::Wavelet);
    let lossy_bytes = scan.build(&path, &options.clone().with_max_error(4.0))?.file_bytes as f64;
    let bytes = scan.build(&path, &options)?.file_bytes as f64;
    let whole = Region::whole(scan.info.dims);
    let mut ours = f64::INFINITY;
    for _ in 0..5 {
        let mut voxels = vec![1; scan.voxels.len()];
        ours = ours.min(seconds(|| Ok(read_region(&VpgFile::open(&path)?, Layer::FIRST, 0, whole, &mut voxels)?))?);
        assert!(voxels == scan.voxels, "volpage did not give the voxels back");
    }
    let [peer_bytes, theirs] = scan.run_peer("openvds_wavelet.py", folder.path(), &[])?;

    let [own_rate, rate] = [ours, theirs].map(|time| scan.voxels.len() as f64 / 1e6 / time);
    let share = bytes / peer_bytes;
    let lossy_share = lossy_bytes / bytes;
    println!("{}\n  {bytes} bytes, {share:.2} of OpenVDS's; {lossy_share:.2} of that with an error of 4", scan.name);
    println!("  read {own_rate:.0} MB/s, OpenVDS {rate:.0} MB/s: {}", at_least(theirs / ours, 1.0));
    Ok(())
}
