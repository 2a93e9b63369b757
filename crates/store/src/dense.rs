use std::io;

use glam::UVec3;
use volpage_octree::Region;

use crate::{InfoError, Layer, SourceError, Storage, VolumeInfo, VoxelReader};

/// A gap between wanted rows up to this size is read and dropped, which costs less than another call.
const BRIDGED_GAP_BYTES: usize = 4096;
/// The most that is read at once to bridge gaps.
const BRIDGE_BYTES: usize = 256 << 10;

/// Where a plain array of voxels, x fastest, lies in some [`Storage`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DenseLayout {
    offset: u64,
    dims: UVec3,
    voxel_bytes: usize,
}

impl DenseLayout {
    /// An array of `dims` voxels of `voxel_bytes` each, from byte `offset` on.
    pub fn new(offset: u64, dims: UVec3, voxel_bytes: usize) -> Self {
        Self { offset, dims, voxel_bytes }
    }

    /// Copies `region` into `out` in few reads, with at most 256 KiB of working memory.
    ///
    /// # Panics
    /// If `region` is not inside the array, or `out` does not have its size.
    pub fn read(&self, storage: &dyn Storage, region: Region, out: &mut [u8]) -> io::Result<()> {
        assert!(region.max.cmple(self.dims).all() && out.len() as u64 == region.count() * self.voxel_bytes as u64);
        let row = region.size().x as usize * self.voxel_bytes;
        let stride = self.dims.x as usize * self.voxel_bytes;
        if row == stride || stride - row > BRIDGED_GAP_BYTES || 2 * stride > BRIDGE_BYTES || region.is_empty() {
            let run = self.run_bytes(region);
            let mut runs = self.run_offsets(region).zip(out.chunks_exact_mut(run.max(1)));
            return runs.try_for_each(|(offset, out)| storage.read_at(offset, out));
        }
        let rows_at_once = (BRIDGE_BYTES / stride).min(region.size().y as usize);
        let mut bridge = vec![0; rows_at_once * stride];
        for (z, slice) in (region.min.z..).zip(out.chunks_exact_mut(row * region.size().y as usize)) {
            for (y, rows) in (region.min.y..).step_by(rows_at_once).zip(slice.chunks_mut(rows_at_once * row)) {
                let span = &mut bridge[..(rows.len() / row - 1) * stride + row];
                storage.read_at(self.offset_of(UVec3::new(region.min.x, y, z)), span)?;
                for (out, read) in rows.chunks_exact_mut(row).zip(span.chunks(stride)) {
                    out.copy_from_slice(&read[..row]);
                }
            }
        }
        Ok(())
    }

    /// The rows of `region` that follow each other in the array with no gap.
    fn rows_per_run(&self, region: Region) -> usize {
        let size = region.size();
        match (size.x == self.dims.x, size.y == self.dims.y) {
            (true, true) => size.y as usize * size.z as usize,
            (true, false) => size.y as usize,
            (false, _) => 1,
        }
    }

    fn run_bytes(&self, region: Region) -> usize {
        self.rows_per_run(region) * region.size().x as usize * self.voxel_bytes
    }

    fn run_offsets(&self, region: Region) -> impl Iterator<Item = u64> {
        region.rows().step_by(self.rows_per_run(region).max(1)).map(|row| self.offset_of(row))
    }

    fn offset_of(&self, voxel: UVec3) -> u64 {
        self.offset + Region::whole(self.dims).index_of(voxel) * self.voxel_bytes as u64
    }
}

/// A plain array in memory as input to the builder: x fastest, then y, z, channels and frames.
#[derive(Clone, Debug)]
pub struct DenseVoxels<'a> {
    info: VolumeInfo,
    voxels: &'a [u8],
}

impl<'a> DenseVoxels<'a> {
    /// Fails unless `voxels` has exactly the size that `info` gives.
    pub fn new(info: VolumeInfo, voxels: &'a [u8]) -> Result<Self, InfoError> {
        info.validate()?;
        let expected = info.total_bytes();
        let found = voxels.len() as u64;
        if expected == found { Ok(Self { info, voxels }) } else { Err(InfoError::Length { expected, found }) }
    }
}

impl VoxelReader for DenseVoxels<'_> {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        let info = &self.info;
        let checked = info.check_layer(layer).and_then(|()| info.check_region(info.dims, region, voxels));
        checked.map_err(|fault| fault.named("array"))?;
        let offset = info.layer_index(layer) * info.region_bytes(Region::whole(info.dims));
        let layout = DenseLayout::new(offset, info.dims, info.voxel_type.bytes());
        layout.read(&self.voxels, region, voxels).map_err(|error| SourceError::io("array", &error))
    }
}

#[cfg(test)]
mod tests {
    use glam::uvec3;

    use super::*;

    #[test]
    fn every_way_of_reading_gives_the_region() {
        let dims = uvec3(3000, 60, 3);
        let value = |at: UVec3| ((at.x + 7 * at.y + 31 * at.z) as u16).to_le_bytes();
        let bytes: Vec<u8> = [9; 5].into_iter().chain(Region::whole(dims).cells().flat_map(value)).collect();
        let whole_slices = Region::new(uvec3(0, 0, 1), dims);
        let whole_rows = Region::new(uvec3(0, 2, 0), uvec3(3000, 9, 2));
        let small_gaps = Region::new(uvec3(5, 1, 1), dims);
        let large_gaps = Region::new(uvec3(2990, 50, 0), dims);
        for region in [whole_slices, whole_rows, small_gaps, large_gaps] {
            let mut out = vec![0; region.count() as usize * 2];
            DenseLayout::new(5, dims, 2).read(&bytes, region, &mut out).unwrap();
            assert!(out == region.cells().flat_map(value).collect::<Vec<_>>(), "{region}");
        }
    }
}
