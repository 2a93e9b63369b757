//! DICOM. The samples were written with pydicom, and their JPEG streams with imagecodecs and Pillow.

mod damage;
mod frames;
mod pixels;
mod series;
mod writer;

use std::path::{Path, PathBuf};

use glam::{DVec3, UVec3};
use volpage_import::{Import, ImportError, ImportOptions, open};
use volpage_store::VoxelReader;

use crate::files::*;

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/dicom").join(name)
}

fn read(file: impl AsRef<[u8]>) -> Result<Kept, ImportError> {
    import_with_kept(file, &ImportOptions::default())
}

/// The first pixel of each slice of two.
fn firsts(import: &Import) -> Vec<f64> {
    values(import).into_iter().step_by(2).collect()
}

#[test]
fn the_samples_have_their_values() {
    for (name, depth, scale, offset) in [
        ("big_endian.dcm", 1, 100.0, 0.0),
        ("dose_implicit.dcm", 2, 1000.0, 0.0),
        ("enhanced_rle.dcm", 2, 2.0, -1024.0),
        ("jpeg_lossless.dcm", 2, 100.0, 0.0),
    ] {
        let import = open(&[sample(name)], &ImportOptions::default()).unwrap();
        let info = import.info();
        assert_eq!((import.format(), info.dims), ("DICOM", UVec3::new(4, 3, depth.into())), "{name}");
        assert_eq!(info.spacing(), DVec3::new(0.25, 0.5, depth.into()), "{name}");
        assert_eq!(info.index_to_world.translation, DVec3::new(1.0, 2.0, 3.0), "{name}");
        assert_eq!(values(&import), Vec::from_iter(counted(12 * depth).iter().map(|at| at * scale + offset)), "{name}");
    }

    let cine = open(&[sample("cine_deflated.dcm")], &ImportOptions::default()).unwrap();
    assert_eq!((cine.info().frames, cine.info().frames_per_second), (2, Some(25.0)));
    assert_eq!(values(&cine), [0, 1, 2, 12, 13, 14].map(|at| [0, 3, 6, 9].map(|step| f64::from(at + step))).concat());

    let lossy = values(&open(&[sample("jpeg_baseline.dcm")], &ImportOptions::default()).unwrap());
    let expected = [[200.0; 64], [100.0; 64], [50.0; 64]].concat();
    assert!(lossy.len() == 192 && lossy.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1.0), "{lossy:?}");
}

#[test]
fn a_dose_is_scaled_only_when_asked() {
    let path = sample("dose_implicit.dcm");
    let mut options = ImportOptions::default();
    assert_warns(&open(&[&path], &options).unwrap(), "Dose Grid Scaling of 1e-3: --scale-dose");
    options.scales_dose = true;
    let scaled = open(&[&path], &options).unwrap();
    assert_eq!((values(&scaled), scaled.warnings()), (counted(24), vec![]));
}
