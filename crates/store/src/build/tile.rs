use std::io;

use volpage_codec::Compression;
use volpage_octree::{BrickId, Octree, Region};

use super::downsample::Halving;
use super::scratch::Scratch;
use super::{Failure, VoxelReader};
use crate::format::{Entry, Index, PayloadEncoder};
use crate::voxel::{Voxel, with_voxel};
use crate::{Histogram, Layer, Storage, Summary, VoxelType};

/// Where a level's voxels come from.
pub(super) enum LevelInput<'a> {
    Original(&'a dyn VoxelReader, Layer),
    /// The finer level halved. That level is in the file already, with the summaries of this one's children.
    Halved {
        voxels: &'a Scratch,
        finer_root: Entry,
        index: &'a Index,
        file: &'a dyn Storage,
    },
}

/// What all tiles of a level share.
pub(super) struct TileContext<'a> {
    pub(super) octree: &'a Octree,
    pub(super) level: u32,
    pub(super) voxel_type: VoxelType,
    pub(super) compression: Compression,
    pub(super) input: LevelInput<'a>,
    /// Takes each tile halved, unless this is the coarsest level.
    pub(super) coarser: Option<&'a Scratch>,
}

impl TileContext<'_> {
    /// Widens a brick's own summary to hold for its descendants.
    fn with_descendants(&self, brick: BrickId, own: Summary) -> io::Result<Summary> {
        let LevelInput::Halved { finer_root, index, file, .. } = self.input else { return Ok(own) };
        self.octree.children(brick).try_fold(own, |summary, child| {
            let entry = index.brick(file, finer_root, self.octree, child);
            Ok(summary.union(entry.map_err(|fault| io::Error::other(fault.named("reading it back")))?.summary))
        })
    }
}

/// A run of bricks along x, ready to be written.
pub(super) struct Tile {
    pub(super) payloads: Vec<u8>,
    /// Offsets count from the start of `payloads`.
    pub(super) entries: Vec<Entry>,
    /// Empty above level 0.
    pub(super) histogram: Histogram,
}

impl Tile {
    /// The entries, once the payloads are in the file at `start`.
    pub(super) fn entries_at(&self, start: u64) -> impl Iterator<Item = Entry> {
        self.entries.iter().copied().map(move |mut entry| {
            if entry.extent.length > 0 {
                entry.extent.offset += start;
            }
            entry
        })
    }
}

/// One thread's working memory.
#[derive(Default)]
pub(super) struct TileWorker {
    voxels: Vec<u8>,
    brick: Vec<u8>,
    halved: Vec<u8>,
    encoder: PayloadEncoder,
}

impl TileWorker {
    /// `run` counts bricks.
    pub(super) fn make(&mut self, context: &TileContext, run: Region) -> Result<Tile, Failure> {
        with_voxel!(context.voxel_type, V => self.make_of::<V>(context, run))
    }

    fn make_of<V: Voxel>(&mut self, context: &TileContext, run: Region) -> Result<Tile, Failure> {
        let &TileContext { octree, level, voxel_type, .. } = context;
        let bricks = run.cells().map(|position| BrickId::new(level, position));
        let (first, last) = (BrickId::new(level, run.min), BrickId::new(level, run.max - 1));
        let held = Region::new(octree.bordered(first).min, octree.bordered(last).max);
        let bytes = sized::<V>(&mut self.voxels, held);
        match context.input {
            LevelInput::Original(reader, layer) => reader.read(layer, held, bytes).map_err(Failure::Input)?,
            LevelInput::Halved { voxels, .. } => voxels.read(held, bytes)?,
        }
        let voxels: &[V] = bytemuck::cast_slice(bytes);

        let (mut payloads, mut entries) = (Vec::with_capacity(bytes.len() * 9 / 8), Vec::new());
        for brick in bricks.clone() {
            let region = octree.bordered(brick);
            let gathered = sized::<V>(&mut self.brick, region);
            let targets = bytemuck::cast_slice_mut(gathered).chunks_exact_mut(region.size().x as usize);
            targets.zip(rows(voxels, held, region)).for_each(|(target, row)| target.copy_from_slice(row));
            let summary = context.with_descendants(brick, Summary::of(voxel_type, gathered))?;
            let shape = (voxel_type, region.size());
            let entry = self.encoder.encode(context.compression, shape, summary, gathered, &mut payloads);
            entries.push(entry.map_err(io::Error::other)?);
        }

        if let Some(coarser) = context.coarser {
            let half = Region::new(octree.interior(first).min, octree.interior(last).max).coarsened(2);
            let halved = sized::<V>(&mut self.halved, half);
            Halving { octree, level, held, voxels }.fill(half, bytemuck::cast_slice_mut(halved));
            coarser.write(half, halved)?;
        }

        let interiors = bricks.map(|brick| octree.interior(brick)).zip(entries.iter().map(|entry| entry.summary));
        let histogram = if level == 0 { histogram(voxels, held, interiors) } else { Histogram::default() };
        Ok(Tile { payloads, entries, histogram })
    }
}

fn sized<V>(buffer: &mut Vec<u8>, region: Region) -> &mut [u8] {
    let length = region.count() as usize * size_of::<V>();
    if buffer.len() < length {
        *buffer = vec![0; length];
    }
    &mut buffer[..length]
}

/// The rows of `part` in an array of `held`.
fn rows<V>(voxels: &[V], held: Region, part: Region) -> impl Iterator<Item = &[V]> {
    let (size, start) = (part.size().as_usizevec3(), held.index_of(part.min) as usize);
    let (row, slice) = (held.size().x as usize, held.size().x as usize * held.size().y as usize);
    (0..size.z).flat_map(move |z| (0..size.y).map(move |y| &voxels[start + z * slice + y * row..][..size.x]))
}

fn histogram<V: Voxel>(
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
