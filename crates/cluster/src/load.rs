//! What a box of a volume costs the rank that has it.

use volpage::glam::{DVec3, UVec3};
use volpage::{BrickId, BrickSource, Codec, Layer, Region, SourceError, SourceErrorKind, ValueSet, VolumeInfo};

use crate::sums::Sums;

const MAX_CELLS: u64 = 1 << 15;
const MAX_FRAMES: u32 = 8;
/// What it costs rays to cross a brick that needs no samples, where one that does costs 1.
const SKIPPING: f64 = 0.02;
/// How much the lesser of drawing and reading counts.
const LESSER: f64 = 0.1;
/// The share of a wavelet's node that the brick before it reads too.
const SLAB: f64 = 0.2;

/// A box costs its share of the drawing or of the reading, whichever is greater. Drawing goes by voxels. Reading goes by the
/// bricks that it touches at every level, which favours boxes that are square and that end where coarse bricks do.
pub(crate) struct Load {
    dims: UVec3,
    /// In level-0 voxels, of a brick of the finest level that is looked at.
    edge: u32,
    drawing: Sums,
    /// From that level up.
    reading: Vec<Sums>,
    /// How many times the first of those the finer levels are taken to hold.
    finer: f64,
    /// The bytes of all levels.
    stored: f64,
    slab: f64,
}

impl Load {
    /// As if every brick were full.
    pub(crate) fn even(info: &VolumeInfo) -> Result<Self, SourceError> {
        Self::new(info, "volume", |_| Ok([1.0; 2]))
    }

    pub(crate) fn of_content(source: &dyn BrickSource, visible: &[(u32, ValueSet)]) -> Result<Self, SourceError> {
        let info = source.info();
        let name = source.name();
        let frames = source.info().frames.min(MAX_FRAMES);
        let load = Self::new(info, name, |brick| {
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
        Ok(Self { slab: if source.codec() == Codec::Wavelet { SLAB } else { 0.0 }, ..load })
    }

    /// `weigh` gives the share of the time in which a brick is drawn, and its bytes.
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
                let [drawn, stored] = weigh(brick)?;
                drawing.extend((level == finest).then(|| (SKIPPING + drawn) * octree.bounds(brick).count() as f64));
                bytes.push(stored);
            }
            reading.push(Sums::new(octree.grid(level), &bytes));
        }
        let finer = (1..=finest).map(|depth| 8f64.powi(depth as i32)).sum::<f64>();
        let stored = (finer * reading[0].total() + reading.iter().map(Sums::total).sum::<f64>()).max(1.0);
        let edge = info.brick_size.edge() << finest;
        let drawing = Sums::new(octree.grid(finest), &drawing);
        Ok(Self { dims: info.dims, edge, drawing, reading, finer, stored, slab: 0.0 })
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
        let mut bytes = if self.finer > 0.0 { self.finer * self.reading[0].of_box(self.in_cells(region)) } else { 0.0 };
        let mut bricks = region.coarsened(self.edge);
        for level in &self.reading {
            let own = level.of_cells(bricks);
            bytes += own + self.slab * (level.of_cells(Region::new(bricks.min, bricks.max + 1)) - own);
            bricks = bricks.coarsened(2);
        }
        let drawing = self.drawing.of_box(self.in_cells(region)) / self.drawing.total();
        let reading = bytes / self.stored;
        drawing.max(reading) + LESSER * drawing.min(reading)
    }
}
