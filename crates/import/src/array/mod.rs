//! The reader for every format whose samples are one array, whatever the order of its axes.

pub(crate) mod axis_letters;
mod chunk_cache;
mod chunked;
mod convert;
mod shape;
mod strided;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use glam::{DAffine3, UVec3};
use volpage_store::octree::Region;
use volpage_store::{Layer, SourceError, VolumeInfo, VoxelReader, VoxelType};

pub(crate) use self::chunk_cache::{ChunkLocation, ChunkSlot, Chunks};
pub(crate) use self::convert::{Scaling, convert};
pub(crate) use self::shape::{ArrayShape, Axis, AxisRole};
use self::strided::{BUFFER_BYTES, StridedLayout};
use crate::context::ImportContext;
use crate::data::Samples;
use crate::formats::BoxedReader;
use crate::text::display_path;
use crate::{ImportError, channels};

/// Whether a volume can take this transform.
pub(crate) fn is_usable(index_to_world: DAffine3) -> bool {
    VolumeInfo::new(UVec3::ONE, VoxelType::U8).with_transform(index_to_world).validate().is_ok()
}

/// An array that has been checked against the options, and has no samples attached yet.
pub(crate) struct Array {
    path: PathBuf,
    shape: ArrayShape,
    info: VolumeInfo,
    narrowed: Arc<AtomicBool>,
}

impl Array {
    /// Refuses what can be refused before any time goes into unpacking.
    pub(crate) fn new(
        path: &Path,
        shape: ArrayShape,
        info: VolumeInfo,
        context: &ImportContext,
    ) -> Result<Self, ImportError> {
        info.validate().map_err(|cause| ImportError::damaged(path, cause))?;
        channels::select(path, &info.channels, &context.options.channels)?;
        Ok(Self { path: path.to_owned(), shape, info, narrowed: context.narrowed.clone() })
    }

    /// The size of all the array's samples.
    pub(crate) fn bytes(&self) -> u64 {
        self.shape.bytes
    }

    /// The reader of samples that are physical values.
    pub(crate) fn over(self, samples: Samples) -> BoxedReader {
        Box::new(ArrayReader { array: self, samples })
    }

    /// The reader of samples that `scaling` makes physical.
    ///
    /// The channels carry the scaling wherever the stored values survive as they are. Where they do not, it is applied
    /// before narrowing, or an offset could cancel the leading digits and leave only the rounding.
    pub(crate) fn scaled_over(mut self, samples: Samples, scaling: Scaling) -> Result<BoxedReader, ImportError> {
        if self.narrowing_changes(&samples).map_err(|cause| ImportError::reading(&self.path, cause))? {
            self.shape.strided.scaling = Some(scaling);
            return Ok(self.over(samples));
        }
        for channel in &mut self.info.channels {
            channel.scale = scaling.scale;
            channel.offset = scaling.offset;
        }
        Ok(self.over(samples))
    }

    fn narrowing_changes(&self, samples: &Samples) -> io::Result<bool> {
        let ArrayShape { strided: StridedLayout { sample_type, endian, .. }, bytes, .. } = self.shape;
        if !sample_type.is_wide() {
            return Ok(false);
        }
        let mut buffer = vec![0; BUFFER_BYTES as usize];
        let mut voxels = vec![0; BUFFER_BYTES as usize];
        for at in (0..bytes).step_by(buffer.len()) {
            let block = &mut buffer[..(bytes - at).min(BUFFER_BYTES) as usize];
            samples.storage.read_at(samples.offset + at, block)?;
            endian.make_little(sample_type.bytes(), block);
            if convert(sample_type, None, block, sample_type.bytes(), &mut voxels) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

struct ArrayReader {
    array: Array,
    samples: Samples,
}

impl VoxelReader for ArrayReader {
    fn info(&self) -> &VolumeInfo {
        &self.array.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        let Array { path, shape, narrowed, .. } = &self.array;
        let start = self.samples.offset + shape.offset_of(layer);
        let changed = shape.strided.read(&*self.samples.storage, start, region, voxels);
        narrowed.fetch_or(changed.map_err(|error| failed_read(path, error))?, Ordering::Relaxed);
        Ok(())
    }
}

/// The error for a failed read. One that names a data file keeps that name.
fn failed_read(path: &Path, error: io::Error) -> SourceError {
    error.downcast().unwrap_or_else(|error| SourceError::io(display_path(path), &error))
}
