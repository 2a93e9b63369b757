//! The reader for every format whose samples are one array, whatever the order of its axes.

mod convert;
mod shape;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use glam::{DAffine3, UVec3};
use volpage_store::octree::Region;
use volpage_store::{DenseLayout, Layer, SourceError, VolumeInfo, VoxelReader, VoxelType};

pub(crate) use self::convert::{Scaling, convert};
pub(crate) use self::shape::{Axis, Role, Shape};
use crate::context::Context;
use crate::data::Samples;
use crate::formats::Reader;
use crate::text::shown;
use crate::{ImportError, channels};

/// The most that is read at once where samples must be picked out or narrowed.
const BUFFER_BYTES: u64 = 512 << 10;
/// A gap between wanted samples up to this size is read and dropped, which costs less than another call.
const BRIDGED_GAP_BYTES: u64 = 4096;

/// Whether a volume can take this transform.
pub(crate) fn is_usable(index_to_world: DAffine3) -> bool {
    VolumeInfo::new(UVec3::ONE, VoxelType::U8).with_transform(index_to_world).validate().is_ok()
}

/// An array that has been checked against the options, and waits for its samples.
pub(crate) struct Array {
    path: PathBuf,
    shape: Shape,
    info: VolumeInfo,
    narrowed: Arc<AtomicBool>,
}

impl Array {
    /// Refuses what can be refused before any time goes into unpacking.
    pub(crate) fn new(path: &Path, shape: Shape, info: VolumeInfo, context: &Context) -> Result<Self, ImportError> {
        info.validate().map_err(|cause| ImportError::damaged(path, cause))?;
        channels::select(path, &info.channels, &context.options.channels)?;
        Ok(Self { path: path.to_owned(), shape, info, narrowed: context.narrowed.clone() })
    }

    /// The size of all its samples.
    pub(crate) fn bytes(&self) -> u64 {
        self.shape.bytes
    }

    /// The reader of samples that are physical values.
    pub(crate) fn over(self, samples: Samples) -> Reader {
        Box::new(ArrayReader { array: self, samples, scaling: None })
    }

    /// The reader of samples that `scaling` makes physical.
    ///
    /// The channels carry the scaling wherever the stored values survive as they are. Where they do not, it is applied
    /// before narrowing, or an offset could cancel the leading digits and leave only the rounding.
    pub(crate) fn scaled_over(mut self, samples: Samples, scaling: Scaling) -> Result<Reader, ImportError> {
        if self.narrowing_changes(&samples).map_err(|cause| ImportError::reading(&self.path, cause))? {
            return Ok(Box::new(ArrayReader { array: self, samples, scaling: Some(scaling) }));
        }
        for channel in &mut self.info.channels {
            (channel.scale, channel.offset) = (scaling.scale, scaling.offset);
        }
        Ok(self.over(samples))
    }

    fn narrowing_changes(&self, samples: &Samples) -> io::Result<bool> {
        let Shape { sample_type, endian, bytes, .. } = self.shape;
        if !sample_type.is_wide() {
            return Ok(false);
        }
        let (mut buffer, mut voxels) = (vec![0; BUFFER_BYTES as usize], vec![0; BUFFER_BYTES as usize]);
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
    /// Applied as the samples are narrowed.
    scaling: Option<Scaling>,
}

impl ArrayReader {
    /// Reads spans of the file into a buffer, and picks the region's samples out of them.
    fn gather(&self, start: u64, region: Region, voxels: &mut [u8]) -> io::Result<()> {
        let Shape { sample_type, endian, strides: [x_stride, y_stride, z_stride], .. } = self.array.shape;
        let (sample_bytes, voxel_bytes) = (sample_type.bytes() as u64, sample_type.voxel_type().bytes());
        let span = |columns: u64, rows: u64| (rows - 1) * y_stride + (columns - 1) * x_stride + sample_bytes;
        let at_once = |count: u64, bytes: u64, stride: u64| match stride - bytes {
            0..=BRIDGED_GAP_BYTES => (BUFFER_BYTES / stride).clamp(1, count),
            _ => 1,
        };
        let size = region.size().as_u64vec3();
        let columns = at_once(size.x, sample_bytes, x_stride);
        let rows = if columns == size.x { at_once(size.y, span(columns, 1), y_stride) } else { 1 };

        let mut buffer = vec![0; span(columns, rows) as usize];
        let mut changed = false;
        for tile in Region::whole(region.size()).tiles(UVec3::new(columns as u32, rows as u32, 1)) {
            let (at, size) = ((region.min + tile.min).as_u64vec3(), tile.size().as_u64vec3());
            let read = &mut buffer[..span(size.x, size.y) as usize];
            self.samples.storage.read_at(start + at.x * x_stride + at.y * y_stride + at.z * z_stride, read)?;
            endian.make_little(sample_type.bytes(), read);
            let first = Region::whole(region.size()).index_of(tile.min) as usize * voxel_bytes;
            let out = voxels[first..].chunks_exact_mut(size.x as usize * voxel_bytes);
            // A stride beyond the buffer means one sample or one row, and need not fit in a usize.
            let [x_stride, y_stride] = [x_stride, y_stride].map(|stride| stride.min(read.len() as u64) as usize);
            for (out, row) in out.zip(read.chunks(y_stride)) {
                changed |= convert(sample_type, self.scaling, row, x_stride, out);
            }
        }
        self.array.narrowed.fetch_or(changed, Ordering::Relaxed);
        Ok(())
    }
}

impl VoxelReader for ArrayReader {
    fn info(&self) -> &VolumeInfo {
        &self.array.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        let Array { path, shape, .. } = &self.array;
        let (start, sample_bytes) = (self.samples.offset + shape.offset_of(layer), shape.sample_type.bytes());
        let read = if shape.is_packed() && !shape.sample_type.is_wide() {
            DenseLayout::new(start, shape.dims, sample_bytes)
                .read(&*self.samples.storage, region, voxels)
                .map(|()| shape.endian.make_little(sample_bytes, voxels))
        } else {
            self.gather(start, region, voxels)
        };
        read.map_err(|error| match error.downcast::<SourceError>() {
            Ok(of_data_file) => of_data_file,
            Err(error) => SourceError::io(shown(path), &error),
        })
    }
}
