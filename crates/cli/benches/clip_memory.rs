//! The peak memory of `volpage build` and `volpage play` on 50 and on 500 frames of 128^3. It needs GNU time.

mod peak;

use std::error::Error;

use volpage::glam::UVec3;
use volpage::{Layer, Region, Synth, SynthKind, VoxelReader};

const DIMS: UVec3 = UVec3::splat(128);
const COMMANDS: [&str; 4] = [
    "build frames --dims 128,128,128 --dtype u8 -o exact.vpg",
    "build frames --dims 128,128,128 --dtype u8 --codec pvtc -o pvtc.vpg",
    "play exact.vpg --size 160x160 -o out.apng",
    "play pvtc.vpg --size 160x160 -o out.apng",
];

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let fire = Synth::new(SynthKind::Fire, DIMS, 500)?;
    let frames = folder.path().join("frames");
    let mut voxels = vec![0; DIMS.element_product() as usize];
    std::fs::create_dir(&frames)?;
    let mut peaks = Vec::new();
    for added in [0..50, 50..500] {
        for frame in added {
            fire.read(Layer::new(frame, 0), Region::whole(DIMS), &mut voxels)?;
            std::fs::write(frames.join(format!("{frame}.raw")), &voxels)?;
        }
        for command in COMMANDS {
            peaks.push(peak::measure(folder.path(), command)?.0);
        }
    }
    println!("50 frames  500 frames  ratio");
    for ((short, long), command) in peaks.iter().zip(&peaks[COMMANDS.len()..]).zip(COMMANDS) {
        println!("{short:5.1} MiB  {long:6.1} MiB  {:5.2}  {command}", long / short);
    }
    Ok(())
}
