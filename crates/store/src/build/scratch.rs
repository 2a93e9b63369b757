use std::io;

use volpage_octree::{BrickId, Octree, Region};

use super::spill::SpillStorage;
use crate::error::UnnamedError;
use crate::format::{BrickIndex, IndexEntry, level_depth, read_payload};
use crate::{Summary, VoxelType};

/// A level halved, between the pass that halves it and the pass that cuts the result into bricks.
///
/// It is laid out as a level of the file is, under a tree of pages, so that constant space takes no room. Each entry
/// has the summary of a brick of the finer level, and as its payload that brick's *half*: its voxels halved, for one
/// frame of a group after another. The error in the summary is that of the half.
pub(super) struct ScratchLevel<'a> {
    storage: SpillStorage<'a>,
    root: IndexEntry,
    index: BrickIndex,
    octree: &'a Octree,
    /// The level that was halved.
    level: u32,
}

impl<'a> ScratchLevel<'a> {
    pub(super) fn new(storage: SpillStorage<'a>, root: IndexEntry, octree: &'a Octree, level: u32) -> Self {
        Self { storage, root, index: BrickIndex::new(), octree, level }
    }

    /// The summary of a brick of the finer level.
    pub(super) fn summary(&self, brick: BrickId) -> io::Result<Summary> {
        Ok(self.entry(brick)?.summary)
    }

    /// The value of all of `region`, if the finer bricks under it are constant and agree.
    pub(super) fn uniform_value(&self, region: Region) -> io::Result<Option<f32>> {
        let depth = level_depth(self.octree, self.level);
        let value = self.index.constant_in(&self.storage, self.root, depth, self.bricks_under(region));
        Ok(value.map_err(read_back_error)?.map(halved))
    }

    /// Fills `voxels` with `region` of each frame of the group in turn.
    pub(super) fn read(&self, region: Region, voxel_type: VoxelType, voxels: &mut [u8]) -> io::Result<()> {
        self.read_with(region, voxel_type, voxels, halved)
    }

    /// As [`Self::read`], where `half_of` gives what the half of a constant brick holds.
    pub(super) fn read_with(
        &self,
        region: Region,
        voxel_type: VoxelType,
        voxels: &mut [u8],
        half_of: impl Fn(f32) -> f32,
    ) -> io::Result<()> {
        let voxel_bytes = voxel_type.bytes();
        let mut buffer = Vec::new();
        let frames = voxels.len() / (region.count() as usize * voxel_bytes);
        for position in self.bricks_under(region).cells() {
            let brick = BrickId::new(self.level, position);
            let entry = self.entry(brick)?;
            let half = self.octree.interior(brick).coarsened(2);
            let part = half.intersection(region);
            let (entry, held) = match entry.constant {
                Some(value) => (IndexEntry::constant(half_of(value)), part),
                None => (entry, half),
            };
            buffer.resize(frames * held.count() as usize * voxel_bytes, 0);
            let size = held.size().with_z(held.size().z * frames as u32);
            read_payload(&self.storage, &entry, (voxel_type, size), &mut buffer).map_err(read_back_error)?;
            let length = part.size().x as usize * voxel_bytes;
            let [from_step, to_step] = [held, region].map(|array| array.size().x as usize * voxel_bytes);
            for (frame, z) in (0..frames as u64).flat_map(|frame| (part.min.z..part.max.z).map(move |z| (frame, z))) {
                let start = |array: Region| (frame * array.count() + array.index_of(part.min.with_z(z))) as usize;
                let [from, to] = [held, region].map(|array| start(array) * voxel_bytes);
                for y in 0..part.size().y as usize {
                    voxels[to + y * to_step..][..length].copy_from_slice(&buffer[from + y * from_step..][..length]);
                }
            }
        }
        Ok(())
    }

    fn bricks_under(&self, region: Region) -> Region {
        region.coarsened(self.octree.brick_size().edge() / 2)
    }

    fn entry(&self, brick: BrickId) -> io::Result<IndexEntry> {
        self.index.brick(Some(&self.storage), self.root, self.octree, brick).map_err(read_back_error)
    }
}

/// The mean of voxels that all have `value`. A mean does not keep a NaN's sign and payload.
fn halved(value: f32) -> f32 {
    if value.is_nan() { f32::NAN } else { value }
}

fn read_back_error(fault: UnnamedError) -> io::Error {
    io::Error::other(fault.named("reading a scratch file back"))
}
