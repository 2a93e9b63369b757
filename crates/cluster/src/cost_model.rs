//! What a box of a volume costs the rank that has it.

use volpage::glam::{DVec3, UVec3};
use volpage::{BrickId, BrickSource, Codec, Layer, Region, SourceError, SourceErrorKind, ValueSet, VolumeInfo};

use crate::summed_area::SummedAreaTable;

const MAX_CELLS: u64 = 1 << 15;
const MAX_FRAMES: u32 = 8;
/// The cost of empty-space skipping over a brick, where sampling a brick costs 1.
const EMPTY_BRICK_COST: f64 = 0.02;
/// The weight of the lesser of the two costs, drawing and reading.
const LESSER_COST_WEIGHT: f64 = 0.1;
/// The share of a wavelet's node that the brick before it reads too.
const WAVELET_OVERLAP: f64 = 0.2;

/// A box costs its share of the drawing or of the reading, whichever is greater. Drawing goes by voxels. Reading goes by the
/// bricks that it touches at every level, which favours boxes that are square and that end where coarse bricks do.
pub(crate) struct CostModel {
    dims: UVec3,
    /// The edge, in level-0 voxels, of a brick of the finest level that the model looks at.
    edge: u32,
    drawing: SummedAreaTable,
    /// The bytes of each brick, from that level up to the root.
    reading: Vec<SummedAreaTable>,
    /// The bytes of the levels below that one, as a multiple of its own.
    finer_levels_factor: f64,
    /// The bytes of all levels.
    stored_bytes: f64,
    wavelet_overlap: f64,
}

impl CostModel {
    /// A model in which every brick is full.
    pub(crate) fn even(info: &VolumeInfo) -> Result<Self, SourceError> {
        Self::new(info, "volume", |_| Ok([1.0; 2]))
    }

    pub(crate) fn of_content(source: &dyn BrickSource, visible: &[(u32, ValueSet)]) -> Result<Self, SourceError> {
        let info = source.info();
        let name = source.name();
        let frames = source.info().frames.min(MAX_FRAMES);
        let model = Self::new(info, name, |brick| {
            let [mut drawn, mut bytes] = [0.0; 2];
            for frame in (0..frames).map(|nth| (2 * nth + 1) * info.frames / (2 * frames)) {
                for (channel, values) in visible {
                    let layer = Layer::new(frame, *channel);
                    let channel = info.channel_of(layer, name)?;
                    let summary = source.summary(layer, brick)?;
                    let [low, high] = channel.physical_range([summary.min.into(), summary.max.into()]);
                    if summary.uniform_value().is_none() && values.touches(low, high) {
                        drawn += 1.0 / f64::from(frames);
                        bytes += source.stored_bytes(layer, brick)?.unwrap_or(1) as f64;
                    }
                }
            }
            Ok([drawn, bytes])
        })?;
        Ok(Self { wavelet_overlap: if source.codec() == Codec::Wavelet { WAVELET_OVERLAP } else { 0.0 }, ..model })
    }

    /// Builds the tables. `weigh` gives the share of the frames in which a brick is drawn, and its bytes.
    fn new(
        info: &VolumeInfo,
        name: &str,
        weigh: impl Fn(BrickId) -> Result<[f64; 2], SourceError>,
    ) -> Result<Self, SourceError> {
        let octree = info.validate().map_err(|error| SourceError::new(SourceErrorKind::Damaged, name, error))?;
        let finest = (0..octree.levels())
            .take_while(|&level| Region::whole(octree.grid(level)).count() > MAX_CELLS)
            .count() as u32;
        let mut drawing = Vec::new();
        let mut reading = Vec::new();
        for level in finest..octree.levels() {
            let mut bytes = Vec::new();
            for brick in octree.bricks_in(level, Region::whole(info.dims)) {
                let [drawn, stored_bytes] = weigh(brick)?;
                drawing.extend(
                    (level == finest).then(|| (EMPTY_BRICK_COST + drawn) * octree.bounds(brick).count() as f64),
                );
                bytes.push(stored_bytes);
            }
            reading.push(SummedAreaTable::new(octree.grid(level), &bytes));
        }
        let finer_levels_factor = (1..=finest).map(|depth| 8f64.powi(depth as i32)).sum::<f64>();
        let stored_bytes = (finer_levels_factor * reading[0].total()
            + reading.iter().map(SummedAreaTable::total).sum::<f64>())
        .max(1.0);
        let edge = info.brick_size.edge() << finest;
        let drawing = SummedAreaTable::new(octree.grid(finest), &drawing);
        Ok(Self { dims: info.dims, edge, drawing, reading, finer_levels_factor, stored_bytes, wavelet_overlap: 0.0 })
    }

    fn in_cells(&self, region: Region) -> [DVec3; 2] {
        // The last cells may be short.
        let last = (self.dims - 1) / self.edge * self.edge;
        [region.min, region.max].map(|voxel| {
            voxel.min(last).as_dvec3() / f64::from(self.edge)
                + voxel.saturating_sub(last).as_dvec3() / (self.dims - last).as_dvec3()
        })
    }

    pub(crate) fn cost(&self, region: Region) -> f64 {
        let mut bytes = if self.finer_levels_factor > 0.0 {
            self.finer_levels_factor * self.reading[0].of_box(self.in_cells(region))
        } else {
            0.0
        };
        let mut bricks = region.coarsened(self.edge);
        for level in &self.reading {
            let own = level.of_cells(bricks);
            bytes += own + self.wavelet_overlap * (level.of_cells(Region::new(bricks.min, bricks.max + 1)) - own);
            bricks = bricks.coarsened(2);
        }
        let drawing = self.drawing.of_box(self.in_cells(region)) / self.drawing.total();
        let reading = bytes / self.stored_bytes;
        drawing.max(reading) + LESSER_COST_WEIGHT * drawing.min(reading)
    }
}
