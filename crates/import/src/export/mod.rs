//! Writes a volume's voxels for other programs.

mod header;
mod stream;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use glam::{DAffine3, DVec3, UVec3};
use volpage_store::octree::Region;
use volpage_store::scene::Proceed;
use volpage_store::{BrickSource, Layer, OutputFile, SourceError, SourceErrorKind, VoxelType};

use self::header::ExportFormat;
use self::stream::{ExportFailure, ExportJob};
use crate::text::display_path;

/// Which voxels to export. The default is all of the finest level, in the first frame and channel.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The frame and the channel.
    pub layer: Layer,
    /// The level of detail (LOD), where 0 is the finest.
    pub level: u32,
    /// The region, counted in voxels of that level. `None` takes them all.
    pub region: Option<Region>,
}

/// What an export wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExportReport {
    /// The voxels along x, y and z.
    pub dims: UVec3,
    /// The voxels' type in the file.
    pub voxel_type: VoxelType,
    /// The size of the file.
    pub file_bytes: u64,
}

/// An export failed, and the target is as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// The target's extension names no format that is written.
    #[error("{}: the name must end in .npy, .nrrd or .raw, which chooses the format", display_path(path))]
    #[non_exhaustive]
    Extension {
        /// The target.
        path: PathBuf,
    },
    /// The volume lacks the layer, level or region that the options name.
    #[error("{name}: {cause}")]
    #[non_exhaustive]
    Options {
        /// The source's name.
        name: String,
        /// What the volume lacks, and what it has.
        cause: String,
    },
    /// The volume could not be read.
    #[error(transparent)]
    Source(#[from] SourceError),
    /// The target could not be written.
    #[error("{}: cannot write it: {cause}", display_path(path))]
    #[non_exhaustive]
    Output {
        /// The target.
        path: PathBuf,
        /// The operating system's error.
        cause: io::Error,
    },
    /// The progress callback [said to stop](Proceed).
    #[error("the export was cancelled")]
    Cancelled,
}

impl ExportError {
    /// Whether the call is at fault rather than a file.
    #[doc(hidden)]
    pub fn is_wrong_call(&self) -> bool {
        matches!(self, Self::Extension { .. } | Self::Options { .. })
    }
}

/// Writes physical values as `.npy`, `.nrrd` or `.raw`, by the extension of `target`.
///
/// They keep the stored type unless the channel is scaled or the format lacks the type; then they are f32. Each brick
/// is read once, in about 32 MiB of memory whatever the region. The file takes the target's name only when whole.
pub fn export(
    source: &dyn BrickSource,
    target: impl AsRef<Path>,
    options: &ExportOptions,
) -> Result<ExportReport, ExportError> {
    export_with_progress(source, target, options, |_| {})
}

/// As [`export`], and tells `progress` the share that is done, from 0 to 1.
pub fn export_with_progress<P: Proceed>(
    source: &dyn BrickSource,
    target: impl AsRef<Path>,
    options: &ExportOptions,
    mut progress: impl FnMut(f64) -> P,
) -> Result<ExportReport, ExportError> {
    let target = target.as_ref();
    let info = source.info();
    let &ExportOptions { layer, level, .. } = options;
    let format = ExportFormat::of(target).ok_or_else(|| ExportError::Extension { path: target.to_owned() })?;
    let region = checked_region(source, options)?;
    let channel = &info.channels[layer.channel as usize];
    let as_stored = !channel.is_scaled() && format.type_name(info.voxel_type).is_some();
    let voxel_type = if as_stored { info.voxel_type } else { VoxelType::F32 };

    let level_to_voxel = DAffine3::from_scale(DVec3::splat(f64::from(1u32 << level)));
    let first_centre = DAffine3::from_translation(region.min.as_dvec3() + 0.5);
    // The half voxels cancel before they meet the volume's transform, so level 0 keeps its origin to the last bit.
    let to_index = DAffine3::from_translation(DVec3::splat(-0.5)) * level_to_voxel * first_centre;
    let header = format.header(region.size(), voxel_type, info.index_to_world * to_index);
    let header_bytes = header.len() as u64;
    let file_bytes = region.count().saturating_mul(voxel_type.bytes() as u64).saturating_add(header_bytes);

    let job = ExportJob { source, layer, level, region, header_bytes, converted: (!as_stored).then_some(channel) };
    let write = |output: OutputFile| {
        // A size that the file system cannot take fails here, and not hours later.
        output.file().set_len(file_bytes)?;
        output.file().write_all(&header)?;
        job.run(output.file(), &mut |share| progress(share).proceeds().then_some(()).ok_or(ExportFailure::Cancelled))?;
        Ok(output.commit()?)
    };
    match OutputFile::create(target).map_err(ExportFailure::Output).and_then(write) {
        Ok(()) => Ok(ExportReport { dims: region.size(), voxel_type, file_bytes }),
        Err(ExportFailure::Cancelled) => Err(ExportError::Cancelled),
        Err(ExportFailure::Source(error)) => Err(error.into()),
        Err(ExportFailure::Output(cause)) => Err(ExportError::Output { path: target.to_owned(), cause }),
    }
}

/// The region to write, once the volume is known to have all that the options name.
fn checked_region(source: &dyn BrickSource, options: &ExportOptions) -> Result<Region, ExportError> {
    let info = source.info();
    let &ExportOptions { layer, level, region } = options;
    let octree = info.validate().map_err(|cause| SourceError::new(SourceErrorKind::Damaged, source.name(), cause))?;
    let whole = Region::whole(octree.level_dims(level));
    let region = region.unwrap_or(whole);
    let cause = if layer.frame >= info.frames {
        format!("there is no frame {}: the last is {}", layer.frame, info.frames - 1)
    } else if info.channel(layer).is_none() {
        format!("there is no channel {}: the last is {}", layer.channel, info.channels.len() - 1)
    } else if level >= octree.levels() {
        format!("there is no level {level}: the coarsest is {}", octree.root().level)
    } else if region.is_empty() {
        format!("the region {region} is empty: its end is excluded, and must be past its start")
    } else if region.intersection(whole) != region {
        format!("the region {region} is not inside level {level}, which spans {whole}")
    } else {
        return Ok(region);
    };
    Err(ExportError::Options { name: source.name().to_owned(), cause })
}
