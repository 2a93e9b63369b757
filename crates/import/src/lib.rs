//! Other programs' files: volumes in through [`open`], voxels out through [`export`], and ParaView's presets.
//!
//! Each format that is read has a Cargo feature, and all are on by default: `raw`, `nrrd`, `nifti`, `metaimage`, `mrc`,
//! `dicom`, `segy`, `tiff`, `png`, `zarr`, `npy`, `vdb`, `nanovdb` and `paraview`.
//!
//! Files are not trusted. The sizes in a header are checked against the data before anything is allocated, and a bad
//! file gives an error, never a panic.
//!
//! ```
//! # #[cfg(feature = "nrrd")] {
//! use volpage_import::{ExportOptions, ImportOptions, export, open};
//! use volpage_store::{BuildOptions, VpgFile, build};
//!
//! let folder = tempfile::tempdir()?;
//! let [nrrd, vpg, raw] = ["in.nrrd", "volume.vpg", "out.raw"].map(|name| folder.path().join(name));
//! std::fs::write(&nrrd, "NRRD0004\ntype: uchar\ndimension: 2\nsizes: 2 2\nencoding: ascii\n\n1 2 3 4")?;
//!
//! let input = open(&[nrrd], &ImportOptions::default())?;
//! build(&input, &vpg, &BuildOptions::default())?;
//! assert!(input.warnings().is_empty());
//!
//! export(&VpgFile::open(&vpg)?, &raw, &ExportOptions::default())?;
//! assert_eq!(std::fs::read(&raw)?, [1, 2, 3, 4]);
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![cfg_attr(
    not(feature = "default"),
    allow(dead_code, unused_imports, reason = "each format uses only a part of what the formats share")
)]

mod array;
mod channels;
mod context;
mod data;
mod error;
mod export;
mod formats;
mod import;
mod input;
mod open_cache;
mod options;
#[cfg(feature = "paraview")]
mod paraview;
mod sample;
mod segy_options;
mod sequence;
mod text;
mod units;

pub use error::ImportError;
pub use export::{ExportError, ExportOptions, ExportReport, export, export_with_progress};
pub use import::{Import, open, open_with_progress};
pub use options::{ImportOptions, RawLayout};
#[cfg(feature = "paraview")]
pub use paraview::{PresetError, parse_paraview_preset, read_paraview_preset, write_paraview_preset};
pub use sample::{Endian, SampleType};
pub use segy_options::*;
