//! The reader of an array that is stored in chunks.

use std::io;
use std::num::NonZeroUsize;
use std::sync::atomic::Ordering;

use glam::UVec3;
use volpage_store::octree::Region;
use volpage_store::{Layer, SourceError, Storage, VolumeInfo, VoxelReader};

use super::chunk_cache::{CachedChunk, ChunkCache};
use super::{Array, ArrayShape, AxisRole, ChunkLocation, Chunks, failed_read};
use crate::ImportError;
use crate::context::ImportContext;
use crate::data::OpenFiles;
use crate::formats::BoxedReader;

/// The builder finishes a box of this size, borders included, before it goes on to the next.
const SLAB: UVec3 = UVec3::new(2052, 2052, 260);
/// A chunk that is wider than this may be needed by boxes that the builder visits far apart.
const WIDE: u32 = 1024;
/// The most chunks that are cached. Each costs about 200 bytes of memory.
const MAX_CACHED_CHUNKS: u64 = 16_384;
const MAX_CHUNK_BYTES: u64 = 1 << 40;

impl Array {
    /// The reader of samples that lie in `chunks`, which have these `lengths` along the array's axes.
    pub(crate) fn in_chunks(
        self,
        lengths: &[u64],
        chunks: impl Chunks + 'static,
        context: &ImportContext,
    ) -> Result<BoxedReader, ImportError> {
        let impossible = |cause| ImportError::damaged(&self.path, format_args!("its chunks: {cause}"));
        let chunk = self.shape.resized(lengths).map_err(impossible)?;
        if chunk.bytes > MAX_CHUNK_BYTES {
            return Err(impossible(format!("each takes {} bytes, and the most is 1 TiB", chunk.bytes)));
        }
        let cache = ChunkCache::new(Box::new(chunks), chunk.bytes, kept(&self.shape, &chunk), context.scratch_folder());
        Ok(Box::new(Chunked { array: self, chunk, cache, files: OpenFiles::new() }))
    }
}

/// The number of chunks to cache so that few are unpacked twice. Packed codecs read three frames at a time.
fn kept(array: &ArrayShape, chunk: &ArrayShape) -> NonZeroUsize {
    let size = chunk.strided.dims();
    let [channels, frames] = [AxisRole::Channel, AxisRole::Frame].map(|role| chunk.count(role));
    let grid = (array.strided.dims() + size - 1) / size;
    let is_shared = size.x > WIDE || size.y > WIDE || channels * frames > 1;
    let in_layer = if is_shared { grid } else { grid.min(SLAB / size + 2) }.as_u64vec3();
    // The cache's size, in quarters of a layer. A still volume needs one and a margin, and writes less of the disk by
    // reusing it.
    let quarters = match array.count(AxisRole::Frame) {
        _ if frames > 1 => 8 * array.count(AxisRole::Channel).div_ceil(channels),
        1 => 5,
        _ => 12,
    };
    let kept = in_layer.to_array().into_iter().fold(quarters, u64::saturating_mul).div_ceil(4).min(MAX_CACHED_CHUNKS);
    NonZeroUsize::new(kept as usize).unwrap_or(NonZeroUsize::MIN)
}

struct Chunked {
    array: Array,
    chunk: ArrayShape,
    cache: ChunkCache,
    files: OpenFiles,
}

impl Chunked {
    /// The chunk that holds a voxel.
    fn index_of(&self, layer: Layer, voxel: UVec3) -> u64 {
        let shape = &self.array.shape;
        let mut index = 0;
        let mut stride = 1;
        for (at, ((whole, _), (part, _))) in shape.indices(layer, voxel).zip(shape.axes.iter().zip(&self.chunk.axes)) {
            index += at / part.length * stride;
            stride *= whole.length.div_ceil(part.length);
        }
        index
    }

    /// Reads a box that lies in one chunk.
    fn read_part(&self, held: &CachedChunk, layer: Layer, part: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        let Array { path, shape, narrowed, .. } = &self.array;
        let strided = &self.chunk.strided;
        let indices = shape.indices(layer, UVec3::ZERO).zip(&self.chunk.axes);
        let start: u64 = indices.map(|(index, (axis, stride))| index % axis.length * stride).sum();
        let corner = part.min % strided.dims();
        let within = Region::new(corner, corner + part.size());
        let mut read = |from: &dyn Storage, offset: u64| strided.read(from, offset + start, within, voxels);
        let changed = match &held.0 {
            ChunkLocation::InPlace { path, offset } => {
                self.files.get(path).and_then(|file| read(&file, *offset)).map_err(|error| failed_read(path, error))
            }
            ChunkLocation::InSlot => read(&held.1, 0).map_err(|error| failed_read(path, error)),
            ChunkLocation::Absent => read(&self.fill(), 0).map_err(|error| failed_read(path, error)),
        };
        narrowed.fetch_or(changed?, Ordering::Relaxed);
        Ok(())
    }

    fn fill(&self) -> Repeated {
        Repeated(self.cache.chunks.fill(), self.chunk.strided.sample_type.bytes())
    }

    /// Whether every chunk that a region touches is known to be absent.
    fn is_absent(&self, layer: Layer, region: Region) -> bool {
        let [first, last] = [region.min, region.max - 1].map(|voxel| self.index_of(layer, voxel));
        match self.cache.chunks.next_present(first).filter(|&present| present <= last) {
            None => true,
            Some(present) if present == first => false,
            // The chunks between the corners include others than the region's. Halving the slowest axis sheds them.
            Some(_) => {
                let size = self.chunk.strided.dims();
                let order = self.chunk.strided.order;
                let cells = Region::new(region.min / size, (region.max - 1) / size + 1);
                order.into_iter().rfind(|&axis| cells.size()[axis] > 1).is_some_and(|axis| {
                    let middle = cells.min[axis].midpoint(cells.max[axis]);
                    let mut low = region;
                    let mut high = region;
                    (low.max[axis], high.min[axis]) = (middle * size[axis], middle * size[axis]);
                    self.is_absent(layer, low) && self.is_absent(layer, high)
                })
            }
        }
    }
}

impl VoxelReader for Chunked {
    fn info(&self) -> &VolumeInfo {
        &self.array.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        let voxel_bytes = self.array.info.voxel_type.bytes();
        let mut buffer = Vec::new();
        let mut take = |part: Region, wait: bool| {
            let held = self.cache.get(self.index_of(layer, part.min), wait).map_err(ImportError::while_reading)?;
            let Some(held) = held else { return Ok(false) };
            let place = |at| region.index_of(at) as usize * voxel_bytes;
            let bytes = part.count() as usize * voxel_bytes;
            if part.size().truncate() == region.size().truncate() {
                self.read_part(&held, layer, part, &mut voxels[place(part.min)..][..bytes])?;
            } else {
                buffer.resize(bytes, 0);
                self.read_part(&held, layer, part, &mut buffer)?;
                for (at, row) in part.rows().zip(buffer.chunks_exact(part.size().x as usize * voxel_bytes)) {
                    voxels[place(at)..][..row.len()].copy_from_slice(row);
                }
            }
            Ok(true)
        };
        // Threads tend to want the same chunks. Each leaves those that another is unpacking for last, so that all
        // threads unpack.
        let mut left = Vec::new();
        for part in region.tiles(self.chunk.strided.dims()) {
            if !take(part, false)? {
                left.push(part);
            }
        }
        left.into_iter().try_for_each(|part| take(part, true).map(drop))
    }

    fn uniform_value(&self, layer: Layer, region: Region) -> Result<Option<f32>, SourceError> {
        if !self.is_absent(layer, region) {
            return Ok(None);
        }
        let voxel_type = self.array.info.voxel_type;
        let mut voxel = [0; 4];
        let mut value = [0.0];
        let voxel = &mut voxel[..voxel_type.bytes()];
        let changed = self.chunk.strided.read(&self.fill(), 0, Region::whole(UVec3::ONE), voxel);
        self.array.narrowed.fetch_or(changed.map_err(|error| failed_read(&self.array.path, error))?, Ordering::Relaxed);
        voxel_type.decode(voxel, &mut value);
        Ok(Some(value[0]))
    }
}

/// Storage that repeats one sample of this many bytes, without end.
struct Repeated([u8; 8], usize);

impl Storage for Repeated {
    fn size(&self) -> io::Result<u64> {
        Ok(u64::MAX)
    }

    fn read_at(&self, _: u64, buffer: &mut [u8]) -> io::Result<()> {
        buffer.iter_mut().zip(self.0[..self.1].iter().cycle()).for_each(|(byte, fill)| *byte = *fill);
        Ok(())
    }
}
