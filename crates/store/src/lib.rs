//! Where bricks come from: the `.vpg` file, its streaming builder, and the [`BrickSource`] trait.
//!
//! ```
//! use glam::uvec3;
//! use volpage_octree::Region;
//! use volpage_store::{BuildOptions, DenseVoxels, Layer, VolumeInfo, VoxelType, VpgFile, build, read_region};
//!
//! let voxels: Vec<u8> = (0..60 * 50 * 40).map(|i| (i % 251) as u8).collect();
//! let input = DenseVoxels::new(VolumeInfo::new(uvec3(60, 50, 40), VoxelType::U8), &voxels)?;
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("ramp.vpg");
//! build(&input, &path, &BuildOptions::default())?;
//!
//! let mut row = [0; 4];
//! let region = Region::new(uvec3(30, 0, 0), uvec3(34, 1, 1));
//! read_region(&VpgFile::open(&path)?, Layer::FIRST, 0, region, &mut row)?;
//! assert_eq!(row, [30, 31, 32, 33]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod build;
mod change_log;
mod channel;
mod codec;
mod defaults;
mod dense;
mod error;
mod format;
mod histogram;
#[cfg(feature = "http")]
mod http;
mod info;
mod output_file;
mod packed;
mod region_reader;
mod source;
mod sources;
mod storage;
mod summary;
mod synth;
mod verify;
mod voxel;
mod wavelet;

pub use build::{
    BuildError, BuildOptions, BuildReport, Curve, Loss, Quantisation, VoxelReader, build, build_with_progress,
};
pub use change_log::{Change, ChangeLog};
pub use channel::Channel;
pub use codec::Codec;
pub use defaults::{suggest_fire, suggest_look};
pub use dense::{DenseLayout, DenseVoxels};
pub use error::{SourceError, SourceErrorKind};
pub use histogram::{Bin, Histogram};
#[cfg(feature = "http")]
pub use http::{HttpOptions, HttpStorage};
pub use info::{InfoError, Layer, VolumeInfo};
pub use output_file::OutputFile;
pub use region_reader::read_region;
pub use source::BrickSource;
pub use sources::{EditableSource, MemorySource, ProceduralSource, SourceVoxels, VpgFile};
pub use storage::Storage;
pub use summary::Summary;
pub use synth::{Synth, SynthKind};
pub use verify::VerifyReport;
pub use volpage_codec::{Compression, Packing};
pub use volpage_octree as octree;
pub use volpage_scene as scene;
pub use voxel::VoxelType;
