use glam::UVec3;
use volpage_codec::Packing;
use volpage_octree::{BrickId, Octree, Region};

use crate::Summary;

/// A brick's blocks, decoded.
pub(crate) struct UnpackedBrick {
    frames: usize,
    /// The voxels that the brick stores.
    bordered: Region,
    /// The texels of the brick's blocks. Voxel `i` is texel `i + 1`, so that the first border has a place.
    held: Region,
    texels: Vec<[u8; 4]>,
}

impl UnpackedBrick {
    pub(crate) fn new(packing: Packing, octree: &Octree, brick: BrickId, blocks: &[u8]) -> Self {
        let start = octree.interior(brick).min;
        let size = octree.packed_size(brick);
        let frames = packing.frames() as usize;
        let texels = packing.unpack(size.to_array(), blocks);
        Self { frames, bordered: octree.bordered(brick), held: Region::new(start, start + size), texels }
    }

    /// The rows of some of the brick's voxels, each with a code for every frame.
    pub(crate) fn rows(&self, part: Region) -> impl Iterator<Item = &[[u8; 4]]> {
        part.rows()
            .map(move |row| &self.texels[self.held.index_of(row + UVec3::ONE) as usize..][..part.size().x as usize])
    }

    /// The summary of all the brick's frames.
    pub(crate) fn summary(&self) -> Summary {
        let mut min = [u8::MAX; 4];
        let mut max = [0; 4];
        for texel in self.rows(self.bordered).flatten() {
            min = std::array::from_fn(|i| min[i].min(texel[i]));
            max = std::array::from_fn(|i| max[i].max(texel[i]));
        }
        (0..self.frames).fold(Summary::NOTHING, |all, i| all.union(Summary::between(min[i].into(), max[i].into())))
    }

    /// Fills `voxels` with the group's `frame`th frame, as a source gives it.
    pub(crate) fn frame(&self, frame: usize, voxels: &mut [u8]) {
        for (out, row) in voxels.chunks_exact_mut(self.bordered.size().x as usize).zip(self.rows(self.bordered)) {
            out.iter_mut().zip(row).for_each(|(voxel, texel)| *voxel = texel[frame]);
        }
    }
}
