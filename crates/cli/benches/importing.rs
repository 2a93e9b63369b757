//! How the time and the peak memory of `volpage build` grow with SEG-Y, TIFF and Zarr input. It needs GNU time, and
//! 5 GB in the temporary folder. Arguments name the formats to run.

mod peak;

use std::error::Error;
use std::fs::{self, File};
use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use serde_json::json;
use volpage::glam::UVec3;
use volpage::{Layer, Region, Synth, SynthKind, VoxelReader};

type BenchResult<T = ()> = Result<T, Box<dyn Error>>;
type Writer = fn(&Path, &Synth) -> BenchResult;

/// The edges of two cubes, of which the second has ten times the voxels.
const EDGES: [u32; 2] = [376, 810];
const MEMORY_MIB: u32 = 32;
const RUNS: usize = 3;

fn main() -> BenchResult {
    let formats: [(&str, Writer); 3] = [("SEG-Y", segy), ("TIFF", tiff), ("Zarr", zarr)];
    println!("format  edge  seconds  peak resident (--memory {MEMORY_MIB}M)");
    let named = Vec::from_iter(std::env::args().skip(1).filter(|arg| !arg.starts_with("--")));
    for (name, write) in formats.into_iter().filter(|(name, _)| named.is_empty() || named.iter().any(|arg| arg == name))
    {
        let mut times = Vec::new();
        for edge in EDGES {
            let folder = tempfile::tempdir()?;
            write(&folder.path().join("input"), &Synth::new(SynthKind::Seismic, UVec3::splat(edge), 1)?)?;
            let mut most = 0.0;
            let mut least = f64::INFINITY;
            for _ in 0..RUNS {
                let (mebibytes, seconds) =
                    peak::measure(folder.path(), &format!("build input --memory {MEMORY_MIB}M -o out.vpg"))?;
                most = mebibytes.max(most);
                least = seconds.min(least);
                fs::remove_file(folder.path().join("out.vpg"))?;
            }
            println!("{name:<6}  {edge:>4}  {least:>7.2}  {most:>9.1} MiB: {}", verdict(most <= MEMORY_MIB.into()));
            times.push(least);
        }
        let ratio = times[1] / times[0];
        println!(
            "{name:<6}  ten times the input takes {ratio:.1} times as long (at most 12): {}",
            verdict(ratio <= 12.0)
        );
    }
    Ok(())
}

fn verdict(holds: bool) -> &'static str {
    if holds { "ok" } else { "SHORT" }
}

/// The voxels of `region`, with zeros past the volume.
fn voxels(synth: &Synth, region: Region) -> BenchResult<Vec<u8>> {
    let inside = region.intersection(Region::whole(synth.info().dims));
    let mut read = vec![0; inside.count() as usize];
    let mut voxels = vec![0; region.count() as usize];
    synth.read(Layer::FIRST, inside, &mut read)?;
    for (at, row) in inside.rows().zip(read.chunks(inside.size().x as usize)) {
        voxels[region.index_of(at) as usize..][..row.len()].copy_from_slice(row);
    }
    Ok(voxels)
}

fn slices(synth: &Synth) -> impl Iterator<Item = BenchResult<Vec<u8>>> {
    let dims = synth.info().dims;
    Region::whole(dims).tiles(dims.with_z(1)).map(|slice| voxels(synth, slice))
}

fn as_u16(voxels: &[u8]) -> Vec<u8> {
    voxels.iter().flat_map(|&voxel| (u16::from(voxel) * 16).to_le_bytes()).collect()
}

/// Writes SEG-Y in IBM floats, sorted by inline.
fn segy(path: &Path, synth: &Synth) -> BenchResult {
    let edge = synth.info().dims.x;
    let mut file = BufWriter::new(File::create(path)?);
    let mut header = [[b' '; 3200].as_slice(), &[0; 400]].concat();
    header[..10].copy_from_slice(b"C 1 CLIENT");
    for (at, value) in [(3216, 4000), (3220, edge as u16), (3224, 1)] {
        header[at..at + 2].copy_from_slice(&value.to_be_bytes());
    }
    file.write_all(&header)?;
    let ibm = |&voxel: &u8| match voxel {
        0 => [0; 4],
        1..16 => [0x41, voxel << 4, 0, 0],
        _ => [0x42, voxel, 0, 0],
    };
    for (inline, slice) in (1u32..).zip(slices(synth)) {
        for (crossline, trace) in (1u32..).zip(slice?.chunks(edge as usize)) {
            let mut header = [0; 240];
            header[114..116].copy_from_slice(&(edge as u16).to_be_bytes());
            header[188..196].copy_from_slice([inline, crossline].map(u32::to_be_bytes).as_flattened());
            file.write_all(&header)?;
            file.write_all(Vec::from_iter(trace.iter().map(ibm)).as_flattened())?;
        }
    }
    Ok(file.flush()?)
}

/// Writes a TIFF of 16 bits, with one deflated strip for each page.
fn tiff(path: &Path, synth: &Synth) -> BenchResult {
    let edge = synth.info().dims.x;
    let mut file = BufWriter::new(File::create(path)?);
    file.write_all(b"II*\0\x08\0\0\0")?;
    for (count, slice) in (1..).zip(slices(synth)) {
        let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(&as_u16(&slice?))?;
        let strip = encoder.finish()?;
        let start = u32::try_from(file.stream_position()?)? + 6 + 7 * 12;
        let bytes = strip.len() as u32;
        file.write_all(&7u16.to_le_bytes())?;
        for (tag, value) in [(256, edge), (257, edge), (258, 16), (259, 8), (262, 1), (273, start), (279, bytes)] {
            file.write_all([4 << 16 | tag, 1, value].map(u32::to_le_bytes).as_flattened())?;
        }
        file.write_all(&if count == edge { 0 } else { start + bytes }.to_le_bytes())?;
        file.write_all(&strip)?;
    }
    Ok(file.flush()?)
}

/// Writes a Zarr array of 16 bits, in chunks of 64 a side with zstd.
fn zarr(path: &Path, synth: &Synth) -> BenchResult {
    let dims = synth.info().dims;
    let chunk = UVec3::splat(64);
    let metadata = json!({
        "zarr_format": 2, "shape": dims.to_array(), "chunks": chunk.to_array(), "dtype": "<u2", "order": "C",
        "fill_value": 0, "compressor": {"id": "zstd"},
    });
    fs::create_dir(path)?;
    fs::write(path.join(".zarray"), metadata.to_string())?;
    for part in Region::whole(dims).tiles(chunk) {
        let UVec3 { x, y, z } = part.min / chunk;
        let samples = as_u16(&voxels(synth, Region::new(part.min, part.min + chunk))?);
        fs::write(path.join(format!("{z}.{y}.{x}")), zstd::encode_all(&samples[..], 1)?)?;
    }
    Ok(())
}
