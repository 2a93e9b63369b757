//! Reads a box of one layer's samples, whatever lies between them and whichever axis is fastest.

use std::io;

use glam::UVec3;
use volpage_store::octree::Region;
use volpage_store::{DenseLayout, Storage};

use super::{Scaling, convert};
use crate::{Endian, SampleType};

/// The most that is read at once where samples must be picked out or narrowed.
pub(super) const BUFFER_BYTES: u64 = 512 << 10;
/// A gap between wanted samples up to this size is read and dropped, which costs less than another call.
const BRIDGED_GAP_BYTES: u64 = 4096;

/// Where the samples of a layer lie, counted from its first. Its axes are in the file's order, the fastest first.
#[derive(Clone, Copy)]
pub(super) struct StridedLayout {
    pub(super) sample_type: SampleType,
    pub(super) endian: Endian,
    pub(super) lengths: UVec3,
    /// The bytes from one sample to the next.
    pub(super) strides: [u64; 3],
    /// The volume's axis that each of the file's axes is.
    pub(super) order: [usize; 3],
    /// The scaling that is applied to wide types as they are narrowed.
    pub(super) scaling: Option<Scaling>,
}

impl StridedLayout {
    /// The samples along the volume's x, y and z.
    pub(super) fn dims(&self) -> UVec3 {
        let mut dims = UVec3::ONE;
        (0..3).for_each(|axis| dims[self.order[axis]] = self.lengths[axis]);
        dims
    }

    /// Fills `voxels` with a region of the layer that begins at `start`. Tells whether narrowing changed a value.
    pub(super) fn read(&self, from: &dyn Storage, start: u64, region: Region, voxels: &mut [u8]) -> io::Result<bool> {
        if self.order == [0, 1, 2] {
            return self.read_in_order(from, start, region, voxels);
        }
        let permuted = |at: UVec3| UVec3::from(self.order.map(|axis| at[axis]));
        let own = Region::new(permuted(region.min), permuted(region.max));
        let mut held = vec![0; voxels.len()];
        let changed = self.read_in_order(from, start, own, &mut held)?;
        let size = own.size().as_usizevec3();
        let voxel_bytes = self.sample_type.voxel_type().bytes();
        let mut steps = [0; 3];
        self.order.iter().zip([1, size.x, size.x * size.y]).for_each(|(&axis, step)| steps[axis] = step * voxel_bytes);
        let rows = voxels.chunks_exact_mut(region.size().x as usize * voxel_bytes);
        let stored = if self.sample_type.is_wide() { SampleType::F32 } else { self.sample_type };
        for (row, at) in rows.zip(Region::whole(region.size()).rows()) {
            convert(stored, None, &held[at.y as usize * steps[1] + at.z as usize * steps[2]..], steps[0], row);
        }
        Ok(changed)
    }

    fn read_in_order(&self, from: &dyn Storage, start: u64, region: Region, voxels: &mut [u8]) -> io::Result<bool> {
        let sample = self.sample_type.bytes() as u64;
        let lengths = self.lengths.as_u64vec3();
        let is_packed = self.strides == [sample, sample * lengths.x, sample * lengths.x * lengths.y];
        if !is_packed || self.sample_type.is_wide() {
            return self.gather(from, start, region, voxels);
        }
        DenseLayout::new(start, self.lengths, sample as usize).read(from, region, voxels)?;
        self.endian.make_little(sample as usize, voxels);
        Ok(false)
    }

    /// Reads spans of the file into a buffer, and picks the region's samples out of them.
    fn gather(&self, from: &dyn Storage, start: u64, region: Region, voxels: &mut [u8]) -> io::Result<bool> {
        let Self { sample_type, endian, strides: [x_stride, y_stride, z_stride], .. } = *self;
        let sample_bytes = sample_type.bytes() as u64;
        let voxel_bytes = sample_type.voxel_type().bytes();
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
            let at = (region.min + tile.min).as_u64vec3();
            let size = tile.size().as_u64vec3();
            let read = &mut buffer[..span(size.x, size.y) as usize];
            from.read_at(start + at.x * x_stride + at.y * y_stride + at.z * z_stride, read)?;
            endian.make_little(sample_type.bytes(), read);
            let first = Region::whole(region.size()).index_of(tile.min) as usize * voxel_bytes;
            let out = voxels[first..].chunks_exact_mut(size.x as usize * voxel_bytes);
            // A stride beyond the buffer means one sample or one row, and need not fit in a usize.
            let [x_stride, y_stride] = [x_stride, y_stride].map(|stride| stride.min(read.len() as u64) as usize);
            for (out, row) in out.zip(read.chunks(y_stride)) {
                changed |= convert(sample_type, self.scaling, row, x_stride, out);
            }
        }
        Ok(changed)
    }
}
