//! The packed codecs on a sequence, and their encoders against those made for pictures:
//! `cargo bench --bench packing -- [EXACT.vpg]`.
//!
//! The encoders take the blocks that are not empty from every eighth slice of the first channel, or of a synthetic fire, and
//! encode them on one core. Decibels are over those blocks alone.

use std::error::Error;
use std::sync::Arc;
use std::time::Instant;

use block_compression::{BC7Settings, CompressionVariant};
use volpage::glam::{UVec3, uvec3};
use volpage::*;

type Group = [[u8; 16]; 3];
type Encoder<'a> = &'a dyn Fn(&Group, &mut [u8]);

fn main() -> Result<(), Box<dyn Error>> {
    let source: Arc<dyn BrickSource> = match std::env::args().skip(1).find(|arg| !arg.starts_with("--")) {
        Some(path) => Arc::new(VpgFile::open(path)?),
        None => Arc::new(MemorySource::from_reader(&Synth::new(SynthKind::Fire, UVec3::splat(128), 24)?)?),
    };
    compare_files(&source)?;
    let blocks = blocks_of(&*source)?;
    let rgba = |group: &Group| std::array::from_fn(|i| [group[0][i], group[1][i], group[2][i], 255]);
    let texpresso = |format: texpresso::Format| {
        let params = texpresso::Params { weights: [1.0; 3], ..Default::default() };
        move |group: &Group, block: &mut [u8]| format.compress_block_masked(rgba(group), 0xffff, params, block)
    };
    let basic_bc7 = |group: &Group, block: &mut [u8]| {
        let (variant, texels): (_, [_; 16]) = (CompressionVariant::BC7(BC7Settings::opaque_basic()), rgba(group));
        block_compression::encode::compress_rgba8(variant, texels.as_flattened(), block, 4, 4, 16);
    };
    let peers: [(_, _, Encoder); 3] = [
        (Packing::Bc4, "texpresso", &texpresso(texpresso::Format::Bc4)),
        (Packing::Pvtc, "texpresso, cluster fit", &texpresso(texpresso::Format::Bc1)),
        (Packing::Pvtc7, "block_compression, basic", &basic_bc7),
    ];
    println!("{} blocks\n       dB  peer's dB  times as fast", blocks.len());
    for (packing, name, peer) in peers {
        let own = measure(&blocks, packing, &|group, block| packing.encode(&group[..packing.frames() as usize], block));
        let peer = measure(&blocks, packing, peer);
        println!("{:5} {:5.2} {:8.2} {:14.1}  {name}", packing.name(), own.0, peer.0, peer.1 / own.1);
    }
    Ok(())
}

/// Compares files of the first channel, with zstd and all levels. Decibels are over the whole box, with the channel's
/// range as the peak.
fn compare_files(source: &Arc<dyn BrickSource>) -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let input = SourceVoxels::new(source.clone(), &[0])?;
    let path = folder.path().join("packed.vpg");
    let exact_bytes = build(&input, &path, &BuildOptions::default())?.file_bytes as f64;
    let values = |source: &dyn BrickSource, frame| -> Result<Vec<f64>, SourceError> {
        let info = source.info();
        let whole = Region::whole(source.info().dims);
        let mut voxels = vec![0; info.region_bytes(whole) as usize];
        let mut stored = vec![0.0; whole.count() as usize];
        read_region(source, Layer::new(frame, 0), 0, whole, &mut voxels)?;
        info.voxel_type.decode(&voxels, &mut stored);
        Ok(stored.into_iter().map(|value| info.channels[0].physical(value.into())).collect())
    };
    println!("       dB  times smaller than exact  middle frame, dB");
    for packing in [Packing::Bc4, Packing::Pvtc7, Packing::Epvtc, Packing::Pvtc] {
        let report = build(&input, &path, &BuildOptions::default().with_codec(packing))?;
        let packed = VpgFile::open(&path)?;
        let mut squares = [0.0; 3];
        for frame in 0..source.info().frames / 3 * 3 {
            let pairs = values(&**source, frame)?.into_iter().zip(values(&packed, frame)?);
            squares[frame as usize % 3] += pairs.map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        }
        let middle = 10.0 * ((squares[0] * squares[2]).sqrt() / squares[1]).log10();
        let decibels = report.losses[0].psnr_db();
        let smaller = exact_bytes / report.file_bytes as f64;
        println!("{:5} {decibels:4.1} {smaller:25.1} {middle:+17.2}", packing.name());
    }
    Ok(())
}

/// Encodes `groups`, and returns the PSNR and the seconds taken.
fn measure(groups: &[Group], packing: Packing, encode: Encoder) -> (f64, f64) {
    let mut blocks = vec![0; groups.len() * packing.block_bytes()];
    let start = Instant::now();
    groups.iter().zip(blocks.chunks_mut(packing.block_bytes())).for_each(|(group, block)| encode(group, block));
    let seconds = start.elapsed().as_secs_f64();
    let frames = packing.frames() as usize;
    let mut squares = 0.0;
    for (group, block) in groups.iter().zip(blocks.chunks(packing.block_bytes())) {
        for (i, texel) in packing.decode(block).into_iter().enumerate() {
            squares += (0..frames).map(|frame| f64::from(texel[frame].abs_diff(group[frame][i])).powi(2)).sum::<f64>();
        }
    }
    (10.0 * (255.0 * 255.0 * (groups.len() * 16 * frames) as f64 / squares).log10(), seconds)
}

fn blocks_of(source: &dyn BrickSource) -> Result<Vec<Group>, Box<dyn Error>> {
    let info = source.info();
    let mut groups = Vec::new();
    let [low, high] = info.channels[0].range().ok_or("it has no values")?;
    let dims = info.dims;
    for (first, z) in (0..info.frames / 3).flat_map(|group| (0..dims.z).step_by(8).map(move |z| (3 * group, z))) {
        let slice = Region::new(uvec3(0, 0, z), dims.with_z(z + 1));
        let mut voxels = vec![0; info.region_bytes(slice) as usize];
        let mut frames = [(); 3].map(|()| vec![0.0; slice.count() as usize]);
        for (frame, values) in (first..).zip(&mut frames) {
            read_region(source, Layer::new(frame, 0), 0, slice, &mut voxels)?;
            info.voxel_type.decode(&voxels, values);
        }
        let code = |value: f32| (255.0 * (info.channels[0].physical(value.into()) - low) / (high - low) + 0.5) as u8;
        for block in slice.tiles(uvec3(4, 4, 1)).filter(|block| block.count() == 16) {
            let places: Vec<_> = block.cells().map(|voxel| slice.index_of(voxel) as usize).collect();
            groups.push(frames.each_ref().map(|values| std::array::from_fn(|i| code(values[places[i]]))));
        }
    }
    groups.retain(|group| *group != [[0; 16]; 3]);
    Ok(groups)
}
