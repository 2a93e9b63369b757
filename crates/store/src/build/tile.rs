use std::io;

use volpage_codec::Compression;
use volpage_octree::{BrickId, Octree, Region};

use super::deviation::{self, Deviation, LevelVoxels};
use super::downsample::Downsampler;
use super::lifter::{self, WaveletTileEncoder, WaveletWorker};
use super::packer::{self, PackedTileEncoder};
use super::scratch::ScratchLevel;
use super::{BuildFailure, Loss, VoxelReader};
use crate::format::{FileExtent, IndexEntry, PayloadEncoder};
use crate::voxel::{Voxel, with_voxel};
use crate::{Histogram, Layer, Summary, VoxelType};

/// Where a level's voxels come from.
pub(super) enum LevelInput<'a> {
    Original(&'a dyn VoxelReader, Layer),
    /// The finer level halved, with the summaries of this one's children.
    Halved(&'a ScratchLevel<'a>),
}

/// What all tiles of a level share.
pub(super) struct TileContext<'a> {
    pub(super) octree: &'a Octree,
    pub(super) level: u32,
    pub(super) voxel_type: VoxelType,
    pub(super) is_labels: bool,
    pub(super) compression: Compression,
    pub(super) input: LevelInput<'a>,
    /// The encoder of a packed codec.
    pub(super) packer: Option<&'a PackedTileEncoder<'a>>,
    /// The encoder of the wavelet codec.
    pub(super) lifter: Option<&'a WaveletTileEncoder<'a>>,
}

impl TileContext<'_> {
    /// The value of a box of bricks, their borders and their descendants, if it is known without reading them, and
    /// their tally.
    pub(super) fn uniform(&self, bricks: Region) -> Result<Option<(f32, VoxelStats)>, BuildFailure> {
        let region = match (self.packer, self.lifter) {
            (Some(_), _) => self.spanned(bricks, packer::covered),
            (_, Some(_)) => self.spanned(bricks, lifter::covered),
            _ => self.spanned(bricks, Octree::bordered),
        };
        let count = self.spanned(bricks, Octree::interior).count();
        let value = match (&self.input, self.packer) {
            (LevelInput::Original(..), Some(packer)) => return packer.uniform(region, count),
            (LevelInput::Original(reader, layer), None) => {
                reader.uniform_value(*layer, region).map_err(BuildFailure::Input)?
            }
            (LevelInput::Halved(finer), _) => finer.uniform_value(region)?,
        };
        let Some(value) = value else { return Ok(None) };
        let mut stats = VoxelStats::default();
        with_voxel!(self.voxel_type, V => {
            let voxel = match self.lifter {
                Some(lifter) if self.level == 0 => lifter.uniform(value, count, &mut stats)?,
                _ => V::restored(value),
            };
            if self.level == 0 && voxel.get().is_finite() {
                stats.histogram = Histogram::count([voxel.get(); 2], [].into_iter(), [(voxel, count)].into_iter());
            }
            Ok(Some((voxel.get(), stats)))
        })
    }

    /// The voxels of a box of bricks, given those of one.
    pub(super) fn spanned(&self, bricks: Region, voxels_of: fn(&Octree, BrickId) -> Region) -> Region {
        let [first, last] = [bricks.min, bricks.max - 1].map(|at| voxels_of(self.octree, BrickId::new(self.level, at)));
        Region::new(first.min, last.max)
    }

    /// The voxels of the next level that are interpolated anywhere in a run of bricks, and those that they are made of.
    pub(super) fn reach(&self, run: Region) -> [Region; 2] {
        let dims = self.octree.level_dims(self.level);
        let half = deviation::support(self.spanned(run, Octree::bordered), dims);
        [half, Region::new(half.min * 2, (half.max * 2).min(dims))]
    }

    /// Widens a brick's own summary to hold for its descendants, and gives it its error. `frames` hold the brick.
    pub(super) fn with_descendants<'a>(
        &self,
        brick: BrickId,
        own: Summary,
        frames: impl Iterator<Item = LevelVoxels<'a>> + Clone,
    ) -> io::Result<Summary> {
        let own = own.with_error(0.0);
        let LevelInput::Halved(finer) = self.input else { return Ok(own) };
        self.octree.children(brick).try_fold(own, |summary, child| {
            let mut below = finer.summary(child)?;
            // A constant child may never have been read, and what lies beyond its border can still bleed into it.
            if let Some(value) = below.uniform_value() {
                let part = deviation::support(self.octree.bordered(child), self.octree.level_dims(child.level));
                let of = |frame| deviation::from_constant(self.voxel_type, self.is_labels, value, part, frame);
                below.error = frames.clone().map(of).fold(0.0, f32::max);
            }
            Ok(summary.union(below))
        })
    }
}

/// What stands for a brick or a page: in the file, and halved in the [`ScratchLevel`].
#[derive(Clone, Copy)]
pub(super) struct EntryPair {
    pub(super) whole: IndexEntry,
    pub(super) half: IndexEntry,
}

impl EntryPair {
    pub(super) fn constant(value: f32) -> Self {
        Self { whole: IndexEntry::constant(value), half: IndexEntry::constant(value) }
    }
}

/// What is counted of some level-0 voxels. Empty above level 0.
#[derive(Default)]
pub(super) struct VoxelStats {
    pub(super) histogram: Histogram,
    pub(super) loss: Loss,
}

/// A run of bricks along x, ready to be written.
#[derive(Default)]
pub(super) struct Tile {
    pub(super) payloads: Vec<u8>,
    pub(super) halves: Vec<u8>,
    /// The bricks' entries, whose offsets count from the starts of `payloads` and `halves`.
    pub(super) entries: Vec<EntryPair>,
    pub(super) stats: VoxelStats,
}

impl Tile {
    /// Adds a brick whose payload has been appended, with the rows and the error of its half.
    pub(super) fn push<'a>(&mut self, whole: IndexEntry, half: impl Iterator<Item = &'a [u8]>, error: f32) {
        self.entries.push(whole.constant.map(EntryPair::constant).unwrap_or_else(|| {
            let start = self.halves.len();
            half.for_each(|row| self.halves.extend_from_slice(row));
            let extent = FileExtent::of(start as u64, &self.halves[start..]);
            EntryPair { whole, half: IndexEntry::plain(extent, whole.summary.with_error(error)) }
        }));
    }

    /// The entries, once the payloads and the halves have been written at these offsets.
    pub(super) fn entries_at(&self, payloads: u64, halves: u64) -> impl Iterator<Item = EntryPair> {
        self.entries.iter().copied().map(move |mut entries| {
            if entries.whole.constant.is_none() {
                entries.whole.extent.offset += payloads;
                entries.half.extent.offset += halves;
            }
            entries
        })
    }
}

/// One thread's working memory.
#[derive(Default)]
pub(super) struct TileWorker {
    /// The input's voxels, where those of the file are codes.
    pub(super) given: Vec<u8>,
    pub(super) voxels: Vec<u8>,
    pub(super) brick: Vec<u8>,
    pub(super) halved: Vec<u8>,
    pub(super) encoder: PayloadEncoder,
    pub(super) lift: WaveletWorker,
}

impl TileWorker {
    /// Makes the tile of a run of bricks.
    pub(super) fn make(&mut self, context: &TileContext, run: Region) -> Result<Tile, BuildFailure> {
        match (context.packer, context.lifter) {
            (Some(packer), _) => packer.make(self, context, run),
            (_, Some(lifter)) => lifter.make(self, context, run),
            _ => with_voxel!(context.voxel_type, V => self.make_of::<V>(context, run)),
        }
    }

    fn make_of<V: Voxel>(&mut self, context: &TileContext, run: Region) -> Result<Tile, BuildFailure> {
        let &TileContext { octree, level, voxel_type, is_labels, .. } = context;
        let bricks = run.cells().map(|position| BrickId::new(level, position));
        let [half, held] = context.reach(run);
        let bytes = sized(&mut self.voxels, held, size_of::<V>());
        match context.input {
            LevelInput::Original(reader, layer) => reader.read(layer, held, bytes).map_err(BuildFailure::Input)?,
            LevelInput::Halved(finer) => finer.read(held, voxel_type, bytes)?,
        }
        let voxels: &[V] = bytemuck::cast_slice(bytes);

        let halved: &mut [V] = bytemuck::cast_slice_mut(sized(&mut self.halved, half, size_of::<V>()));
        Downsampler { octree, level, is_labels, held, voxels }.fill(half, halved);
        let fine = LevelVoxels { held, voxels: bytes };
        let coarse = LevelVoxels { held: half, voxels: bytemuck::cast_slice(halved) };
        let deviation = Deviation::measure(voxel_type, is_labels, context.spanned(run, Octree::bordered), fine, coarse);

        let payloads = Vec::with_capacity(bytes.len() * 9 / 8);
        let halves = Vec::with_capacity(size_of_val(halved));
        let mut tile = Tile { payloads, halves, ..Tile::default() };
        for brick in bricks.clone() {
            let region = octree.bordered(brick);
            let gathered = sized(&mut self.brick, region, size_of::<V>());
            let targets = bytemuck::cast_slice_mut(gathered).chunks_exact_mut(region.size().x as usize);
            targets.zip(rows(voxels, held, region)).for_each(|(target, row)| target.copy_from_slice(row));
            let summary = context.with_descendants(brick, Summary::of(voxel_type, gathered), [fine].into_iter())?;
            let shape = (voxel_type, region.size());
            let entry = self.encoder.encode(context.compression, shape, summary, gathered, &mut tile.payloads);
            let halves = rows(halved, half, octree.interior(brick).coarsened(2));
            let error = summary.error + deviation.within(region);
            tile.push(entry.map_err(io::Error::other)?, halves.map(bytemuck::cast_slice), error);
        }
        if level == 0 {
            let summaries = tile.entries.iter().map(|entries| entries.whole.summary);
            tile.stats.histogram = histogram(voxels, held, bricks.map(|brick| octree.interior(brick)).zip(summaries));
        }
        Ok(tile)
    }
}

pub(super) fn sized(buffer: &mut Vec<u8>, region: Region, voxel_bytes: usize) -> &mut [u8] {
    let length = region.count() as usize * voxel_bytes;
    if buffer.len() < length {
        *buffer = vec![0; length];
    }
    &mut buffer[..length]
}

/// The rows of `part` in an array of `held`.
pub(super) fn rows<V>(voxels: &[V], held: Region, part: Region) -> impl Iterator<Item = &[V]> + Clone {
    let size = part.size().as_usizevec3();
    let start = held.index_of(part.min) as usize;
    let row = held.size().x as usize;
    let slice = held.size().x as usize * held.size().y as usize;
    (0..size.z).flat_map(move |z| (0..size.y).map(move |y| &voxels[start + z * slice + y * row..][..size.x]))
}

pub(super) fn histogram<V: Voxel>(
    voxels: &[V],
    held: Region,
    bricks: impl Iterator<Item = (Region, Summary)> + Clone,
) -> Histogram {
    let Summary { min, max, .. } = bricks.clone().fold(Summary::NOTHING, |all, (_, summary)| all.union(summary));
    let range = if min.is_finite() && max.is_finite() {
        [min, max]
    } else {
        let finite = voxels.iter().map(|voxel| voxel.get()).filter(|value| value.is_finite());
        finite.fold([f32::INFINITY, f32::NEG_INFINITY], |[min, max], value| [min.min(value), max.max(value)])
    };
    if range[0] > range[1] {
        return Histogram::default();
    }
    let varied = bricks.clone().filter(|(_, summary)| summary.uniform_value().is_none());
    let uniform =
        bricks.filter_map(|(part, summary)| Some((V::nearest(summary.uniform_value()?.into()), part.count())));
    Histogram::count(range, varied.flat_map(|(part, _)| rows(voxels, held, part)), uniform)
}
