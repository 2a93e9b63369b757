//! Files that earlier releases wrote open whole. A failure here is mended in the reader: see `tests/stored/README.md`.

mod samples;

use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use volpage_store::octree::Region;
use volpage_store::{BrickSource, VpgFile};

use self::samples::Sample;
use crate::volume::*;

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/stored/v1")
}

fn files() -> impl Iterator<Item = (VpgFile, Sample)> {
    let open = |sample: &Sample| VpgFile::open(folder().join(sample.name).with_extension("vpg")).unwrap();
    samples::all().into_iter().map(move |sample| (open(&sample), sample))
}

#[test]
fn every_file_has_a_sample_and_verifies() {
    let paths = std::fs::read_dir(folder()).unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(paths.filter(|path| path.extension().is_some_and(|it| it == "vpg")).count(), files().count());
    for (file, Sample { name, .. }) in files() {
        assert_eq!(file.verify(|_| {}).errors, [], "{name}");
    }
}

#[test]
fn descriptions_are_as_they_were_given() {
    for (file, Sample { name, input, codec, max_error }) in files() {
        let mut info = file.info().clone();
        info.channels.iter_mut().for_each(|channel| channel.histogram = None);
        assert_eq!((info, file.codec(), file.max_error()), (input.info, codec, max_error), "{name}");
    }
}

#[test]
fn the_finest_level_is_the_formula_or_within_its_bound() {
    for (file, Sample { name, input, max_error, .. }) in files().filter(|(_, it)| it.codec.packing().is_none()) {
        for layer in input.info.layers() {
            let found = read_level(&file, layer, 0);
            let given = input.layer(layer);
            let Some(max_error) = max_error else {
                assert!(found == given, "{name}, {layer}");
                continue;
            };
            let [found, given] = [&found[..], given].map(|voxels| values(input.info.voxel_type, voxels));
            let worst = found.iter().zip(given).map(|(found, given)| (found - given).abs()).fold(0.0, f32::max);
            assert!(f64::from(worst) * input.info.channel(layer).unwrap().scale.abs() <= max_error, "{name}, {layer}");
        }
    }
}

#[test]
fn every_level_and_histogram_has_its_checksum() {
    let mut found = Vec::new();
    for (file, Sample { name, .. }) in files() {
        for level in 0..octree(&file).levels() {
            let [voxels, summaries] = level_checksums(&file, level);
            found.push(format!("{name} level {level} voxels {voxels:08x} summaries {summaries:08x}"));
        }
        found.push(format!("{name} histograms {:08x}", histogram_checksum(&file)));
    }
    let stored = std::fs::read_to_string(folder().join("checksums.txt")).unwrap();
    assert_eq!(stored.lines().count(), found.len());
    for line in found {
        assert!(stored.lines().any(|stored| stored == line), "{line} is not in checksums.txt");
    }
}

/// What goes to the GPU is what is read. The blocks of a constant brick are not stored, but made by the reader.
#[test]
fn packed_blocks_hold_the_voxels() {
    for (file, Sample { name, codec, .. }) in files() {
        let (Some(packing), octree) = (codec.packing(), octree(&file)) else { continue };
        for (layer, brick) in file.info().layers().flat_map(|layer| bricks(octree).map(move |brick| (layer, brick))) {
            let start = octree.interior(brick).min;
            let size = octree.packed_size(brick);
            let mut blocks = vec![0; packing.bytes(size.to_array())];
            file.read_blocks(layer, brick, &mut blocks).unwrap();
            let texels = packing.unpack(size.to_array(), &blocks);
            let held = Region::new(start, start + size);
            let voxel = |at| texels[held.index_of(at + 1) as usize][(layer.frame % packing.frames()) as usize];
            let voxels: Vec<_> = octree.bordered(brick).cells().map(voxel).collect();
            assert!(voxels == read_brick(&file, layer, brick).unwrap(), "{name}, {layer}, {brick}");
        }
    }
}

/// The checksums of a level's bricks with their borders, and of their summaries: by frame, then by channel, and then x
/// fastest.
fn level_checksums(file: &VpgFile, level: u32) -> [u32; 2] {
    let mut voxels = Hasher::new();
    let mut summaries = Hasher::new();
    for layer in file.info().layers() {
        for brick in bricks(octree(file)).filter(|brick| brick.level == level) {
            voxels.update(&read_brick(file, layer, brick).unwrap());
            let summary = file.summary(layer, brick).unwrap();
            summaries.update([summary.min, summary.max, summary.error].map(f32::to_le_bytes).as_flattened());
            summaries.update(&[summary.has_nan.into()]);
        }
    }
    [voxels.finalize(), summaries.finalize()]
}

fn histogram_checksum(file: &VpgFile) -> u32 {
    let mut checksum = Hasher::new();
    for histogram in file.info().channels.iter().map(|channel| channel.histogram.as_ref().unwrap()) {
        checksum.update(histogram.range().unwrap().map(f32::to_le_bytes).as_flattened());
        for bin in histogram.bins() {
            checksum.update([bin.start.to_le_bytes(), bin.end.to_le_bytes(), bin.count.to_le_bytes()].as_flattened());
        }
    }
    checksum.finalize()
}
