//! The small files in `tests/samples`, which also seed the fuzzers.

use std::fs;
use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{RngSeed, TestRunner};
use volpage_import::{ImportOptions, open};
use volpage_store::VoxelReader;
use volpage_store::octree::Region;

use crate::exercise::{exercise, laid_out};
use crate::files::*;
use crate::mutation::{changes, mutated};

fn listed(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(folder)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

fn name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

/// tifffile, Pillow, NumPy, zarr-python and SimpleITK wrote most of the samples, with the same voxels.
#[test]
fn other_writers_files_give_their_voxels() {
    for kind in ["tiff", "png", "zarr", "npy", "nrrd", "nifti"] {
        for path in listed(format!("samples/{kind}")) {
            let folder = Folder::new();
            let input = open(&[laid_out(kind, &fs::read(&path).unwrap(), &folder.path(""))], &ImportOptions::default());
            let input = input.unwrap();
            let slack = if name(&path) == "jpeg.tif" { 2.0 } else { 0.0 };
            let dims = glam::uvec3(20, 18, if kind == "png" { 1 } else { 2 });
            assert_eq!((input.info().dims, input.info().spacing(), input.warnings()), (dims, glam::DVec3::ONE, vec![]));
            for (at, value) in Region::whole(dims).cells().zip(values(&input)) {
                assert!((value - f64::from((at.x + 3 * at.y + 7 * at.z) % 50)).abs() <= slack, "{path:?} at {at}");
            }
        }
    }
}

#[test]
fn changed_samples_are_read_or_refused() {
    for folder in listed("samples") {
        let kind = name(&folder);
        let files = Vec::from_iter(listed(&folder).iter().map(|path| fs::read(path).unwrap()));
        files.iter().for_each(|file| exercise(kind, file).unwrap());
        let config =
            ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 600, failure_persistence: None, ..Default::default() };
        let outcome = TestRunner::new(config).run(&(select(files), changes(), 0..4), |(file, changes, how)| {
            // Most of what a parser decides on comes first.
            let (head, rest) = file.split_at(if how == 0 { file.len().min(600) } else { file.len() });
            let changed = [mutated(head.into(), &changes, how == 1), rest.into()].concat();
            exercise(kind, &changed).ok();
            Ok(())
        });
        assert!(outcome.is_ok(), "{kind}: {outcome:?}");
    }
}
