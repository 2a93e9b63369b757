//! Building against OpenVDS, and reading a box against TensorStore: `cargo bench --bench storing -- [VOLUME.vpg...]`.
//!
//! A volume of u8 voxels is repeated four times along each axis, with gaps that keep the copies off the grid of bricks. All
//! sides start from voxels in memory, use every core, and read from the page cache.

mod common;

use common::{BenchResult, Scan, at_least, at_most, min_seconds};
use volpage::glam::UVec3;
use volpage::*;

const GAP: u32 = 6;

fn main() -> BenchResult {
    let scans = Scan::named_or(SynthKind::Cloud)?;
    scans.iter().filter(|scan| scan.info.voxel_type == VoxelType::U8).try_for_each(|scan| compare(&repeated(scan)))
}

fn repeated(scan: &Scan) -> Scan {
    let dims = scan.info.dims;
    let period = scan.info.dims + GAP;
    let whole = Region::whole(period * 4);
    let mut voxels = vec![0; 64 * period.element_product() as usize];
    for copy in Region::whole(UVec3::splat(4)).cells() {
        for (start, row) in Region::whole(dims).rows().zip(scan.voxels.chunks(dims.x as usize)) {
            voxels[whole.index_of(copy * period + start + GAP / 2) as usize..][..row.len()].copy_from_slice(row);
        }
    }
    Scan { name: format!("{}, 64 times", scan.name), info: VolumeInfo::new(whole.max, VoxelType::U8), voxels }
}

fn compare(scan: &Scan) -> BenchResult {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("volume.vpg");
    let corner = UVec3::new(100, 100, 10);
    let region = Region::new(corner, corner + 512).intersection(Region::whole(scan.info.dims));
    let building = min_seconds(3, || scan.build(&path, &BuildOptions::default()))?;
    let file = VpgFile::open(&path)?;
    let reading =
        min_seconds(5, || Ok(read_region(&file, Layer::FIRST, 0, region, &mut vec![0; region.count() as usize])?))?;

    let corners = [region.min.to_array(), region.max.to_array()].concat();
    let [writing, bytes, peer_reading] =
        scan.run_peer("stores.py", folder.path(), &Vec::from_iter(corners.iter().map(u32::to_string)))?;
    println!("{}\n  build {building:.2} s, OpenVDS {writing:.2} s: {}", scan.name, at_least(writing / building, 6.0));
    let size = file.file_bytes() as f64;
    println!("  {:.0} MB, OpenVDS {:.0} MB: {}", size / 1e6, bytes / 1e6, at_most(size / bytes, 1.3));
    println!("  read {reading:.3} s, TensorStore {peer_reading:.3} s: {}", at_least(peer_reading / reading, 1.0));
    Ok(())
}
