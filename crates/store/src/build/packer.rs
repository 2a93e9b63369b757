//! Makes the tiles of a packed file. A tile holds a whole group: one array of codes for each frame, end to end.

use std::io;

use glam::{UVec3, uvec3};
use volpage_codec::{BlockCodes, Packing};
use volpage_octree::{BrickId, Octree, Region};

use super::deviation::{Deviation, LevelVoxels};
use super::downsample::Downsampler;
use super::tile::{LevelInput, Tile, TileContext, TileWorker, VoxelStats, rows, sized};
use super::{BuildFailure, VoxelReader};
use crate::packed::UnpackedBrick;
use crate::voxel::{U8, Voxel};
use crate::{Channel, Histogram, Layer, VoxelType};

/// Encodes one group of one channel into GPU blocks.
pub(super) struct PackedTileEncoder<'a> {
    pub(super) packing: Packing,
    pub(super) input: &'a dyn VoxelReader,
    /// The group's first frame.
    pub(super) layer: Layer,
    /// The file's channel, whose stored values are the codes.
    pub(super) coded: &'a Channel,
}

/// The voxels that a brick's blocks cover, clipped to the volume.
pub(super) fn covered(octree: &Octree, brick: BrickId) -> Region {
    let start = octree.interior(brick).min;
    Region::new(
        start.saturating_sub(UVec3::ONE),
        (start + octree.packed_size(brick) - 1).min(octree.level_dims(brick.level)),
    )
}

impl PackedTileEncoder<'_> {
    /// The group's frames that the sequence has. The last of them is repeated to fill it.
    fn layers(&self) -> impl ExactSizeIterator<Item = Layer> + use<> {
        let Layer { frame, channel } = self.layer;
        (frame..(frame + self.packing.frames()).min(self.input.info().frames))
            .map(move |frame| Layer::new(frame, channel))
    }

    fn physical(&self, stored: f32) -> f64 {
        self.input.info().channels[self.layer.channel as usize].physical(stored.into())
    }

    fn code(&self, stored: f32) -> u8 {
        (self.coded.stored(self.physical(stored)) + 0.5) as u8
    }

    /// The code that `region` of level 0 decodes to in all frames, if that is known unread, with the tally of `voxels`
    /// of it in each.
    pub(super) fn uniform(&self, region: Region, voxels: u64) -> Result<Option<(f32, VoxelStats)>, BuildFailure> {
        let mut common = None;
        let mut stats = VoxelStats::default();
        for layer in self.layers() {
            match self.input.uniform_value(layer, region).map_err(BuildFailure::Input)? {
                Some(value) if *common.get_or_insert(self.code(value)) == self.code(value) => {
                    let held = self.coded.physical(self.packing.flat_code(self.code(value)).into());
                    stats.loss.count(self.physical(value), held, voxels);
                }
                _ => return Ok(None),
            }
        }
        Ok(common.map(|code| {
            let code = self.packing.flat_code(code);
            stats.histogram = histogram([(code, voxels * self.layers().len() as u64)].into_iter());
            (code.into(), stats)
        }))
    }

    /// Reads the group into `given`, and its codes into `codes`.
    fn quantise(&self, held: Region, given: &mut Vec<u8>, codes: &mut [u8]) -> Result<(), BuildFailure> {
        let voxel_type = self.input.info().voxel_type;
        let count = held.count() as usize;
        given.resize(self.layers().len() * count * voxel_type.bytes(), 0);
        for (layer, frame) in self.layers().zip(given.chunks_exact_mut(count * voxel_type.bytes())) {
            self.input.read(layer, held, frame).map_err(BuildFailure::Input)?;
        }
        let mut values = [0.0; 1024];
        for (given, codes) in given.chunks(values.len() * voxel_type.bytes()).zip(codes.chunks_mut(values.len())) {
            voxel_type.decode(given, &mut values);
            codes.iter_mut().zip(values).for_each(|(code, value)| *code = self.code(value));
        }
        for frame in self.layers().len()..self.packing.frames() as usize {
            codes.copy_within((frame - 1) * count..frame * count, frame * count);
        }
        Ok(())
    }

    /// Encodes a brick's blocks. Where they reach outside the volume, its outermost voxels are repeated.
    fn pack(&self, (start, size): (UVec3, UVec3), held: Region, codes: &[u8], blocks: &mut Vec<u8>) {
        let packing = self.packing;
        blocks.resize(packing.bytes(size.to_array()), 0);
        let cells = Region::whole(size / uvec3(4, 4, 1)).cells();
        for (cell, block) in cells.zip(blocks.chunks_exact_mut(packing.block_bytes())) {
            let voxel =
                |x, y| (start + cell * uvec3(4, 4, 1) + uvec3(x, y, 0)).saturating_sub(UVec3::ONE).min(held.max - 1);
            let columns = [0, 1, 2, 3].map(|x| (voxel(x, 0).x - held.min.x) as usize);
            let rows = [0, 1, 2, 3].map(|y| held.index_of(voxel(0, y).with_x(held.min.x)) as usize);
            let mut frames: [BlockCodes; 3] = Default::default();
            for (frame, codes) in frames.iter_mut().zip(codes.chunks_exact(held.count() as usize)) {
                *frame = std::array::from_fn(|i| codes[rows[i / 4] + columns[i % 4]]);
            }
            packing.encode(&frames[..packing.frames() as usize], block);
        }
    }

    /// Compares a level-0 brick's own voxels with the input's, and counts its codes.
    fn measure(&self, brick: &UnpackedBrick, part: Region, (held, given): (Region, &[u8]), stats: &mut VoxelStats) {
        let voxel_type = self.input.info().voxel_type;
        let physical: [f64; 256] = std::array::from_fn(|code| self.coded.physical(code as f64));
        let mut counts = [0; 256];
        let mut values = [0.0; 64];
        for (frame, given) in given.chunks_exact(held.count() as usize * voxel_type.bytes()).enumerate() {
            for (row, texels) in part.rows().zip(brick.rows(part)) {
                voxel_type
                    .decode(&given[held.index_of(row) as usize * voxel_type.bytes()..], &mut values[..texels.len()]);
                for (texel, value) in texels.iter().zip(values) {
                    counts[usize::from(texel[frame])] += 1;
                    stats.loss.count(self.physical(value), physical[usize::from(texel[frame])], 1);
                }
            }
        }
        stats.histogram.merge(&histogram((0..=255).zip(counts).filter(|&(_, count)| count > 0)), false);
    }

    /// Makes the tile of a run of bricks.
    pub(super) fn make(
        &self,
        worker: &mut TileWorker,
        context: &TileContext,
        run: Region,
    ) -> Result<Tile, BuildFailure> {
        let &TileContext { octree, level, .. } = context;
        let frames = self.packing.frames() as usize;
        let [half, reach] = context.reach(run);
        let held = Region::new(reach.min, reach.max.max(context.spanned(run, covered).max));
        let codes = sized(&mut worker.voxels, held, frames);
        match context.input {
            LevelInput::Original(..) => self.quantise(held, &mut worker.given, codes)?,
            LevelInput::Halved(finer) => finer.read(held, VoxelType::U8, codes)?,
        }
        let halved = sized(&mut worker.halved, half, frames);
        for (codes, halved) in codes.chunks(held.count() as usize).zip(halved.chunks_mut(half.count() as usize)) {
            Downsampler::<U8> { octree, level, is_labels: false, held, voxels: bytemuck::cast_slice(codes) }
                .fill(half, bytemuck::cast_slice_mut(halved));
        }
        let fine = codes.chunks(held.count() as usize).map(|voxels| LevelVoxels { held, voxels });
        let coarse = halved.chunks(half.count() as usize).map(|voxels| LevelVoxels { held: half, voxels });
        let part = context.spanned(run, Octree::bordered);
        let measure = |(fine, coarse)| Deviation::measure(VoxelType::U8, false, part, fine, coarse);
        let deviations: Vec<_> = fine.clone().zip(coarse).map(measure).collect();

        let mut tile = Tile::default();
        for brick in run.cells().map(|position| BrickId::new(level, position)) {
            let interior = octree.interior(brick);
            let size = octree.packed_size(brick);
            self.pack((interior.min, size), held, codes, &mut worker.brick);
            let unpacked = UnpackedBrick::new(self.packing, octree, brick, &worker.brick);
            if level == 0 {
                self.measure(&unpacked, interior, (held, &worker.given), &mut tile.stats);
            }
            let bordered = octree.bordered(brick);
            let mut summary = context.with_descendants(brick, unpacked.summary(), fine.clone())?;
            let error = summary.error + deviations.iter().map(|frame| frame.within(bordered)).fold(0.0, f32::max);
            // Levels are halved from the codes, so what the blocks lose counts for this brick alone.
            if level > 0 {
                summary.error += f32::from(block_loss(&unpacked, bordered, held, codes));
            }
            let entry = worker.encoder.encode_blocks(context.compression, summary, &worker.brick, &mut tile.payloads);
            let halves =
                halved.chunks(half.count() as usize).flat_map(|frame| rows(frame, half, interior.coarsened(2)));
            tile.push(entry.map_err(io::Error::other)?, halves, error);
        }
        Ok(tile)
    }
}

/// How far `part` of a brick decodes from the `codes` of `held`, in any frame.
fn block_loss(brick: &UnpackedBrick, part: Region, held: Region, codes: &[u8]) -> u8 {
    let frames = codes.chunks(held.count() as usize).enumerate().flat_map(|(frame, codes)| {
        let pairs = rows(codes, held, part).zip(brick.rows(part)).flat_map(|(codes, texels)| codes.iter().zip(texels));
        pairs.map(move |(code, texel)| code.abs_diff(texel[frame]))
    });
    frames.fold(0, u8::max)
}

/// The histogram of rising codes, each given with its count.
fn histogram(counts: impl DoubleEndedIterator<Item = (u8, u64)> + Clone) -> Histogram {
    let range = [counts.clone().next(), counts.clone().next_back()].map(|end| end.map_or(0.0, |(code, _)| code.into()));
    Histogram::count::<U8>(range, [].into_iter(), counts.map(|(code, count)| (U8::nearest(code.into()), count)))
}
