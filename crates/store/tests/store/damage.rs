//! A file that is damaged by accident gives errors, and never wrong voxels.

use std::fs;

use glam::uvec3;
use volpage_store::{BrickSource, BuildOptions, Compression, Layer, SourceErrorKind, VoxelType, VpgFile};

use crate::volume::*;
use crate::wavelet::wavelet;

/// A file that is small, but has every part: a table, trees two pages deep, and stored and constant bricks.
fn sample(compression: Compression) -> Vec<u8> {
    let info = clip(still(uvec3(140, 2, 1), VoxelType::U8), 2, 1);
    let volume = Volume::from_fn(info, |layer, at| if at.x < 90 { at.x / 48 } else { at.x / 8 % 4 + layer.frame });
    file_bytes(&volume.reader(), &BuildOptions::default().with_compression(compression))
}

#[test]
fn every_changed_byte_is_caught_and_gives_no_wrong_voxel() {
    // Its second node is large enough to be read in parts.
    let noise = Volume::new(still(uvec3(30, 7, 3), VoxelType::U8), Content::Noise, 1);
    let files = Compression::ALL.iter().map(|&compression| sample(compression));
    for bytes in files.chain([file_bytes(&noise.reader(), &wavelet())]) {
        let whole = open(bytes.clone()).unwrap();
        let all = whole.info().layers().flat_map(|layer| bricks(octree(&whole)).map(move |brick| (layer, brick)));
        let expected: Vec<_> = all.map(|(layer, brick)| (layer, brick, read_brick(&whole, layer, brick))).collect();
        for at in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[at] ^= 1 << (at % 8);
            let Ok(file) = open(damaged).map(|file| file.with_cache_bytes(0)) else { continue };
            assert_eq!(file.info(), whole.info());
            assert_eq!(file.verify(|_| {}).damaged, 1, "byte {at}");
            let mut refused = 0;
            for &(layer, brick, ref voxels) in &expected {
                let read = read_brick(&file, layer, brick);
                let summary = file.summary(layer, brick);
                refused += usize::from(read.as_ref().is_err_and(|error| error.kind() == SourceErrorKind::Damaged));
                assert!(read.is_err() || read == *voxels, "byte {at}");
                assert!(summary.is_err() || summary == whole.summary(layer, brick), "byte {at}");
            }
            assert!(refused > 0, "byte {at}");
        }
    }
}

#[test]
fn verify_names_each_damaged_brick() {
    let mut bytes = sample(Compression::None);
    // Bricks 0 and 1 are constant, so the payloads start with those of bricks 2 and 3, of 36 bytes each.
    bytes[40] ^= 1;
    bytes[76] ^= 1;
    let errors: Vec<_> = open(bytes).unwrap().verify(|_| {}).errors.iter().map(ToString::to_string).collect();
    assert_eq!(errors.len(), 2);
    assert!(errors[0].starts_with("test.vpg: frame 0, channel 0, brick 2,0,0 of level 0"), "{errors:?}");
    assert!(errors[1].contains("brick 3,0,0 of level 0") && errors[1].contains("checksum"), "{errors:?}");
}

#[test]
fn bytes_after_the_end_fail_verify() {
    let file = open([sample(Compression::Zstd), vec![0]].concat()).unwrap();
    assert_eq!(file.verify(|_| {}).damaged, 1);
}

#[test]
fn a_file_cut_anywhere_does_not_open() {
    let bytes = sample(Compression::Zstd);
    for length in 0..bytes.len() {
        let error = open(bytes[..length].to_vec()).unwrap_err();
        assert_eq!(error.kind(), SourceErrorKind::Damaged);
        assert!(error.to_string().contains(if length == 0 { "empty" } else { "cut short" }), "{error}");
    }
}

#[test]
fn a_file_cut_while_open_gives_errors() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cut.vpg");
    fs::write(&path, sample(Compression::Zstd)).unwrap();
    let [cold, warm] = [(); 2].map(|()| VpgFile::open(&path).unwrap());
    let root = cold.octree().root();
    read_brick(&warm, Layer::FIRST, root).unwrap();

    fs::File::options().write(true).open(&path).unwrap().set_len(50).unwrap();
    for file in [cold, warm] {
        let error = read_brick(&file, Layer::FIRST, root).unwrap_err().to_string();
        assert!(error.contains("cut.vpg") && error.contains("cut short"), "{error}");
        assert!(file.verify(|_| {}).damaged > 0);
    }
}

#[test]
fn other_files_and_folders_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(open(b"NRRD0004\n".repeat(20)).unwrap_err().kind(), SourceErrorKind::Unsupported);
    assert_eq!(VpgFile::open(folder.path()).unwrap_err().kind(), SourceErrorKind::Unsupported);
    assert_eq!(VpgFile::open(folder.path().join("missing.vpg")).unwrap_err().kind(), SourceErrorKind::Io);
}
