//! Runs any bytes through a parser. The mutation tests and the fuzz targets share it.
//!
//! A refusal comes back as its message. A panic is a finding.

use std::fs;
use std::path::{Path, PathBuf};

use glam::UVec3;
use volpage_codec::{BlockShape, Compression, Filter, Packing};
use volpage_import::{ImportOptions, open, parse_paraview_preset};
use volpage_store::octree::Region;
use volpage_store::{BrickSource, VoxelReader, VpgFile};

/// Runs the parser for `kind`, which is the name of a folder of samples.
pub fn exercise(kind: &str, bytes: &[u8]) -> Result<(), String> {
    let outcome = match kind {
        "vpg" => vpg(bytes).map_err(|error| error.to_string()),
        "codec" => codec(bytes),
        "paraview" => match parse_paraview_preset(&String::from_utf8_lossy(bytes), Some([0.0, 9.0])) {
            Ok(transfer) => {
                assert!(transfer.evaluate(3.0).is_finite());
                Ok(())
            }
            Err(error) => Err(error.to_string()),
        },
        _ => {
            let folder = tempfile::tempdir().unwrap();
            import(&laid_out(kind, bytes, folder.path())).map_err(|error| error.to_string())
        }
    };
    outcome.inspect_err(|message| assert_plain(message))
}

fn assert_plain(message: &str) {
    assert!(!message.contains(char::is_control), "{message:?}");
}

/// Writes a sample into `folder`, and gives the path to open.
///
/// A Zarr sample is a group's metadata, its array's, and the file of the first chunk, with zero bytes between them.
pub fn laid_out(kind: &str, bytes: &[u8], folder: &Path) -> PathBuf {
    let extension = match kind {
        "metaimage" => "mha",
        "nanovdb" => "nvdb",
        "nifti" => "nii",
        "dicom" => "dcm",
        kind => kind,
    };
    let path = folder.join(format!("input.{extension}"));
    if kind != "zarr" {
        fs::write(&path, bytes).unwrap();
        return path;
    }
    let is_version_3 = bytes.starts_with(br#"{"zarr_format""#);
    let names =
        if is_version_3 { ["zarr.json", "0/zarr.json", "0/c/0/0/0"] } else { [".zattrs", "0/.zarray", "0/0.0.0"] };
    for (file, content) in names.map(|name| path.join(name)).iter().zip(bytes.splitn(3, |&byte| byte == 0)) {
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, content).unwrap();
    }
    path
}

/// Reads two opposite corners of the first layers and the last.
fn import(path: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let input = open(&[path], &ImportOptions::default())?;
    let info = input.info();
    info.validate().unwrap();
    let last = volpage_store::Layer::new(info.frames - 1, info.channels.len() as u32 - 1);
    let size = info.dims.min(UVec3::new(40, 24, 12));
    for layer in info.layers().take(3).chain([last]) {
        input.uniform_value(layer, Region::whole(info.dims))?;
        for region in [Region::whole(size), Region::new(info.dims - size, info.dims)] {
            input.uniform_value(layer, region)?;
            input.read(layer, region, &mut vec![0; info.region_bytes(region) as usize])?;
        }
    }
    input.warnings().iter().for_each(|warning| assert_plain(warning));
    Ok(())
}

fn vpg(bytes: &[u8]) -> Result<(), volpage_store::SourceError> {
    let file = VpgFile::from_storage("input", resealed(bytes.to_vec()))?;
    let info = file.info();
    let octree = file.octree();
    let is_sound = file.verify(|_| {}).damaged == 0;
    let read = |layer, brick| {
        file.summary(layer, brick)?;
        file.read(layer, brick, &mut vec![0; info.region_bytes(octree.bordered(brick)) as usize])
    };
    let bricks = || {
        (0..octree.levels())
            .flat_map(|level| octree.bricks_in(level, Region::whole(UVec3::splat(20).min(octree.level_dims(level)))))
    };
    let outcome =
        info.layers().take(4).try_for_each(|layer| bricks().take(12).try_for_each(|brick| read(layer, brick)));
    assert!(outcome.is_ok() || !is_sound, "verify missed {outcome:?}");
    outcome
}

/// Mends the checksums of a `.vpg` file, or they would keep every change from its parser.
///
/// An extent is known by its look: an offset and a length that lead to bytes before it, or anywhere from the header.
fn resealed(mut file: Vec<u8>) -> Vec<u8> {
    const HEADER_BYTES: usize = 40;
    if file.len() < HEADER_BYTES + 16 {
        return file;
    }
    let mend = |file: &mut Vec<u8>, at: usize, limit: usize| {
        let offset = u64::from_le_bytes(*file[at..].first_chunk().unwrap());
        let end = offset.saturating_add(u32::from_le_bytes(*file[at + 8..].first_chunk().unwrap()).into());
        let is_extent = offset >= HEADER_BYTES as u64 && offset < end && end <= limit as u64;
        if is_extent {
            let checksum = crc32fast::hash(&file[offset as usize..end as usize]);
            file[at + 12..at + 16].copy_from_slice(&checksum.to_le_bytes());
        }
        is_extent
    };
    // The metadata holds only the root's extent.
    let metadata = u32::from_le_bytes(*file[20..].first_chunk().unwrap()) as usize;
    let length = file.len();
    let mut at = HEADER_BYTES;
    while at + 16 <= length {
        at += match mend(&mut file, at, at) {
            true if at >= metadata => break,
            true => 16,
            false => 1,
        };
    }
    mend(&mut file, 20, length);
    let checksum = crc32fast::hash(&file[..HEADER_BYTES - 4]);
    file[HEADER_BYTES - 4..HEADER_BYTES].copy_from_slice(&checksum.to_le_bytes());
    file
}

/// The first byte chooses LZO or another compression, and the next two give the unpacked size. The same bytes are also
/// taken for filtered voxels and for packed blocks.
fn codec(bytes: &[u8]) -> Result<(), String> {
    let &[choice, low, high, ref packed @ ..] = bytes else { return Err("too short".to_owned()) };
    let choice = usize::from(choice);
    let size = usize::from(u16::from_le_bytes([low, high]));
    let shape = BlockShape { voxel_bytes: 1 << (choice / 4 % 3), dims: [3, 2, packed.len() / 24] };
    let filtered = &packed[..shape.voxel_bytes * 6 * shape.dims[2]];
    for filter in [Filter::Planes, Filter::Delta].into_iter().filter(|_| !filtered.is_empty()) {
        let mut voxels = filtered.to_vec();
        let mut again = filtered.to_vec();
        filter.revert(shape, filtered, &mut voxels);
        filter.apply(shape, &voxels, &mut again);
        assert_eq!(again, filtered);
    }
    for packing in [Packing::Bc4, Packing::Pvtc, Packing::Epvtc, Packing::Pvtc7] {
        packed
            .chunks_exact(packing.block_bytes())
            .take(8)
            .for_each(|block| _ = std::hint::black_box(packing.decode(block)));
    }
    Compression::ALL[choice % Compression::ALL.len()]
        .decompress(packed, &mut vec![0; size])
        .map_err(|error| error.to_string())
}
