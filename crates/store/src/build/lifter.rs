//! Makes the tiles of a wavelet file. The scratch file holds low-pass codes, four bytes each.

use glam::UVec3;
use volpage_codec::wavelet::{Encoder, Lattice};
use volpage_octree::{BrickId, Octree, Region};

use super::deviation::{self, Deviation, LevelVoxels};
use super::tile::{LevelInput, Tile, TileContext, TileWorker, VoxelStats, histogram, rows, sized};
use super::{BuildError, BuildFailure};
use crate::format::{FileExtent, IndexEntry, WaveletNode};
use crate::voxel::{Voxel, with_voxel};
use crate::wavelet::{CodeBox, QuantStep, extent, needed, parts, site_in};
use crate::{Channel, Layer, Summary, VoxelType};

/// How many samples along an axis [`covered`] adds to a brick.
pub(super) const MARGIN: u32 = 11;

/// The samples that decide a brick's node, its half, and the next level's voxels over its border.
pub(super) fn covered(octree: &Octree, brick: BrickId) -> Region {
    let min = needed(octree, brick).min.saturating_sub(UVec3::splat(2));
    Region::new(min, (octree.interior(brick).max + 5).min(octree.level_dims(brick.level)))
}

/// Encodes one level of one layer into wavelet nodes, by lifting.
pub(super) struct WaveletTileEncoder<'a> {
    pub(super) layer: Layer,
    pub(super) channel: &'a Channel,
    pub(super) step: QuantStep,
    /// The range of level 0 as it decodes, once that is done.
    pub(super) range: Option<[f32; 2]>,
}

/// One thread's working memory.
#[derive(Default)]
pub(super) struct WaveletWorker {
    lattice: Lattice,
    encoder: Encoder,
    codes: Vec<i32>,
    low: Vec<i32>,
}

impl WaveletTileEncoder<'_> {
    /// What level-0 voxels of one `value` decode to, with their loss.
    pub(super) fn uniform<V: Voxel>(&self, value: f32, count: u64, stats: &mut VoxelStats) -> Result<V, BuildFailure> {
        let given =
            Some(V::restored(value).get()).filter(|given| given.is_finite()).ok_or_else(|| self.not_finite())?;
        let held: V = self.step.voxel(self.step.code(given));
        stats.loss.count(self.channel.physical(given.into()), self.channel.physical(held.get().into()), count);
        Ok(held)
    }

    fn not_finite(&self) -> BuildFailure {
        BuildFailure::Refused(BuildError::NotFinite { channel: self.channel.name.clone(), frame: self.layer.frame })
    }

    /// Makes the tile of a run of bricks.
    pub(super) fn make(
        &self,
        worker: &mut TileWorker,
        context: &TileContext,
        run: Region,
    ) -> Result<Tile, BuildFailure> {
        with_voxel!(context.voxel_type, V => self.make_of::<V>(worker, context, run))
    }

    fn make_of<V: Voxel>(
        &self,
        worker: &mut TileWorker,
        context: &TileContext,
        run: Region,
    ) -> Result<Tile, BuildFailure> {
        let held = context.spanned(run, covered);
        let step = self.step;
        let input = sized(&mut worker.voxels, held, if context.level == 0 { size_of::<V>() } else { 4 });
        match context.input {
            LevelInput::Original(reader, layer) => {
                reader.read(layer, held, input).map_err(BuildFailure::Input)?;
                if V::FLOAT && !bytemuck::cast_slice::<_, V>(input).iter().all(|voxel| voxel.get().is_finite()) {
                    return Err(self.not_finite());
                }
            }
            LevelInput::Halved(finer) => {
                finer.read_with(held, VoxelType::F32, input, |value| f32::from_bits(step.code(value) as u32))?;
            }
        }
        let mut tile = Tile::default();
        for brick in run.cells().map(|position| BrickId::new(context.level, position)) {
            let around = covered(context.octree, brick);
            let codes = &mut worker.lift.codes;
            codes.clear();
            if context.level == 0 {
                for row in rows::<V>(bytemuck::cast_slice(input), held, around) {
                    codes.extend(row.iter().map(|voxel| step.code(voxel.get())));
                }
            } else {
                for row in rows(input.as_chunks().0, held, around) {
                    codes.extend(row.iter().map(|&code| i32::from_le_bytes(code)));
                }
            }
            let voxels = self.add::<V>(&mut worker.lift, context, brick, &mut tile)?;
            if context.level == 0 {
                let own = context.octree.interior(brick);
                let bordered = context.octree.bordered(brick);
                let summary = tile.entries[tile.entries.len() - 1].whole.summary;
                tile.stats.histogram.merge(&histogram(&voxels, bordered, [(own, summary)].into_iter()), V::FLOAT);
                if V::FLOAT || step != QuantStep::LOSSLESS {
                    let given = rows::<V>(bytemuck::cast_slice(input), held, own);
                    let physical = |voxel: &V| self.channel.physical(voxel.get().into());
                    for (given, decoded) in given.zip(rows(&voxels, bordered, own)) {
                        tile.stats.loss.count_row(given.iter().map(physical).zip(decoded.iter().map(physical)));
                    }
                }
            }
        }
        Ok(tile)
    }

    /// Adds the brick whose [`covered`] codes the worker holds, and returns its voxels as they decode.
    fn add<V: Voxel>(
        &self,
        WaveletWorker { lattice, encoder, codes, low }: &mut WaveletWorker,
        context: &TileContext,
        brick: BrickId,
        tile: &mut Tile,
    ) -> Result<Vec<V>, BuildFailure> {
        let &TileContext { octree, level, voxel_type, .. } = context;
        let step = self.step;
        let around = covered(octree, brick);
        let bordered = octree.bordered(brick);
        let is_root = brick == octree.root();
        let mut voxels = Vec::with_capacity(bordered.count() as usize);
        match self.range {
            None => {
                rows(codes, around, bordered).for_each(|row| voxels.extend(row.iter().map(|&c| step.voxel::<V>(c))))
            }
            Some(range) => {
                voxels.resize(bordered.count() as usize, V::zeroed());
                step.centre(CodeBox { level, held: around, codes }, bordered, range, &mut voxels);
            }
        }
        let fine = LevelVoxels { held: bordered, voxels: bytemuck::cast_slice(&voxels) };
        let summary = context.with_descendants(brick, Summary::of(voxel_type, fine.voxels), [fine].into_iter())?;
        let extremes = codes.iter().fold([i32::MAX, i32::MIN], |[min, max], &code| [min.min(code), max.max(code)]);
        // A reader takes a constant entry for a node of zeros, and the next level takes it for a half of one code.
        if let Some(value) = summary.uniform_value().filter(|&value| extremes == [step.code(value); 2]) {
            tile.push(IndexEntry::constant(value), [].into_iter(), 0.0);
            return Ok(voxels);
        }

        lattice.reshape(extent(around.size()));
        for (start, row) in around.rows().zip(codes.chunks_exact(around.size().x as usize)) {
            lattice.set_row((start.y - around.min.y) as usize, (start.z - around.min.z) as usize, row);
        }
        lattice.analyse();
        let take = |part: Region| lattice.take(site_in(around, part.min), extent(part.size()), is_root);
        let (model, streams) = encoder.encode(&parts(octree, brick).map(take));
        let sites = around.coarsened(2);
        low.clear();
        sites.rows().for_each(|start| low.extend(lattice.low_row(site_in(around, start * 2), sites.size().x as usize)));
        let half = rows(low, sites, octree.interior(brick).coarsened(2)).flatten();

        let is_flat = |&value: &f32| streams.iter().all(Vec::is_empty) && half.clone().all(|&c| c == step.code(value));
        if let Some(value) = summary.uniform_value().filter(is_flat) {
            tile.push(IndexEntry::constant(value), [].into_iter(), 0.0);
            return Ok(voxels);
        }
        let start = tile.payloads.len();
        WaveletNode::encode(&model, &streams, &mut tile.payloads);
        let entry = IndexEntry::plain(FileExtent::of(start as u64, &tile.payloads[start..]), summary);
        let half: Vec<u8> = half.flat_map(|code| code.to_le_bytes()).collect();
        let coarse = CodeBox { level: level + 1, held: sites, codes: low };
        tile.push(entry, [&half[..]].into_iter(), summary.error + self.deviation::<V>(context, fine, coarse, extremes));
        Ok(voxels)
    }

    /// How far the next level, as it decodes, may lie from a brick. `extremes` are those of the codes around the brick.
    fn deviation<V: Voxel>(
        &self,
        context: &TileContext,
        fine: LevelVoxels,
        coarse: CodeBox,
        extremes: [i32; 2],
    ) -> f32 {
        let held = deviation::support(fine.held, context.octree.level_dims(context.level));
        // The range that will clamp the next level is not known until level 0 is done, but it holds the range here. So
        // each voxel will lie between the one that is clamped only from above and the one that is only from below.
        let [min, max] = extremes.map(|code| self.step.voxel::<V>(code).get());
        let ranges = self.range.map_or(vec![[f32::MIN, max], [min, f32::MAX]], |range| vec![range]);
        let mut voxels = vec![V::zeroed(); held.count() as usize];
        let of_range = |range| {
            self.step.centre(coarse, held, range, &mut voxels);
            let coarse = LevelVoxels { held, voxels: bytemuck::cast_slice(&voxels) };
            Deviation::measure(context.voxel_type, false, fine.held, fine, coarse).within(fine.held)
        };
        ranges.into_iter().map(of_range).fold(0.0, f32::max)
    }
}
