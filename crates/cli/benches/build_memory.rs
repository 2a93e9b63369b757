//! The peak memory of `volpage build` on a 4 GiB raw file. It needs GNU time, and 10 GB in the temporary folder.

mod peak;

use std::error::Error;
use std::fs::File;
use std::io::Write;

use volpage::glam::UVec3;
use volpage::{Layer, Region, Synth, SynthKind, VoxelReader};

const DIMS: UVec3 = UVec3::new(2048, 2048, 1024);

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let seismic = Synth::new(SynthKind::Seismic, DIMS, 1)?;
    let mut raw = File::create(folder.path().join("in.raw"))?;
    let mut voxels = vec![0; DIMS.with_z(32).element_product() as usize];
    for slab in Region::whole(DIMS).tiles(DIMS.with_z(32)) {
        seismic.read(Layer::FIRST, slab, &mut voxels)?;
        raw.write_all(&voxels)?;
    }

    println!("--memory  peak resident  seconds");
    for memory in ["256M", "32M"] {
        let build = format!("build in.raw --dims 2048,2048,1024 --dtype u8 --memory {memory} -o out.vpg");
        let (mebibytes, seconds) = peak::measure(folder.path(), &build)?;
        println!("{memory:>8}  {mebibytes:>9.0} MiB  {seconds:>7}");
        std::fs::remove_file(folder.path().join("out.vpg"))?;
    }
    Ok(())
}
