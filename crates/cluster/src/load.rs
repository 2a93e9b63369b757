//! Where in a volume the work is, and the cuts that share it out.

use volpage::glam::UVec3;
use volpage::{BrickId, BrickSource, Layer, Region, SourceError, SourceErrorKind, ValueSet, VolumeInfo};

use crate::partition::Cut;

const MOST_CELLS: u64 = 1 << 15;
const MOST_FRAMES: u32 = 8;
/// What it costs rays to cross a brick that needs no samples, where one that does costs 1.
const SKIPPING: f64 = 0.02;
/// How much of a brick's cost is in loading it. Both ranks pay that for a brick which is cut through.
const LOADING: f64 = 0.3;
/// How much more a cut may cost for leaving squarer boxes, which have smaller footprints and share fewer ancestors.
const SQUARENESS: f64 = 0.1;
/// Cuts are tried at this many places in a cell.
const PLACES: u32 = 8;

/// The cost of drawing each cell of a grid. A cell is a brick of some level.
pub(crate) struct Load {
    dims: UVec3,
    /// Of a cell, in level-0 voxels.
    edge: u32,
    /// For each voxel of a cell.
    costs: Vec<f64>,
}

impl Load {
    pub(crate) fn even(info: &VolumeInfo) -> Self {
        let mut load = Self { dims: info.dims, edge: info.brick_size.edge(), costs: Vec::new() };
        while load.grid().count() > MOST_CELLS {
            load.edge *= 2;
        }
        Self { costs: vec![SKIPPING; load.grid().count() as usize], ..load }
    }

    pub(crate) fn of_content(source: &dyn BrickSource, visible: &[(u32, ValueSet)]) -> Result<Self, SourceError> {
        let (info, name) = (source.info(), source.name());
        info.validate().map_err(|error| SourceError::new(SourceErrorKind::Damaged, name, error))?;
        let (mut load, frames) = (Self::even(info), info.frames.min(MOST_FRAMES));
        let (level, cells) = ((load.edge / info.brick_size.edge()).ilog2(), load.grid().cells());
        for frame in (0..frames).map(|nth| (2 * nth + 1) * info.frames / (2 * frames)) {
            for (channel, values) in visible {
                let layer = Layer::new(frame, *channel);
                let channel = info.channel_of(layer, name)?;
                for (cell, cost) in cells.clone().zip(&mut load.costs) {
                    let summary = source.summary(layer, BrickId::new(level, cell))?;
                    let [low, high] = channel.physical_range([summary.min.into(), summary.max.into()]);
                    if summary.uniform_value().is_none() && values.touches(low, high) {
                        *cost += 1.0 / f64::from(frames);
                    }
                }
            }
        }
        Ok(load)
    }

    fn grid(&self) -> Region {
        Region::whole(self.dims).coarsened(self.edge)
    }

    fn voxels_of(&self, cell: UVec3) -> Region {
        Region::new(cell * self.edge, (cell + 1).saturating_mul(UVec3::splat(self.edge)).min(self.dims))
    }

    /// The cut of `region` that leaves least to the busier side, for each of the `ranks` that it has.
    pub(crate) fn cut(&self, region: Region, ranks: [usize; 2]) -> Cut {
        let (mut best, mut least) = (Cut { axis: 0, at: region.min.x }, f64::INFINITY);
        for axis in (0..3).filter(|_| !region.is_empty()) {
            let slabs = self.slabs(region, axis);
            let (total, mut before) = (slabs.iter().map(|slab| slab.2).sum::<f64>(), 0.0);
            let shape =
                1.0 + SQUARENESS * (1.0 - f64::from(region.size()[axis]) / f64::from(region.size().max_element()));
            // A box of a few voxels can be cut anywhere.
            let step = 1 << (self.edge.min(region.size()[axis]) / PLACES).max(1).ilog2();
            for (start, end, cost) in slabs {
                for at in (start.next_multiple_of(step)..end).step_by(step as usize).filter(|&at| at > region.min[axis])
                {
                    let drawn = before + cost * f64::from(at - start) / f64::from(end - start);
                    let loaded = [if at > start { before + cost } else { before }, total - before];
                    let side =
                        |side: usize, drawn: f64| (drawn + LOADING * (loaded[side] - drawn)) / ranks[side] as f64;
                    let busier = side(0, drawn).max(side(1, total - drawn)) * shape;
                    if busier < least {
                        (best, least) = (Cut { axis, at }, busier);
                    }
                }
                before += cost;
            }
        }
        best
    }

    /// Where each layer of cells across `axis` starts and ends in `region`, and what it costs there.
    fn slabs(&self, region: Region, axis: usize) -> Vec<(u32, u32, f64)> {
        let (cells, grid) = (region.coarsened(self.edge), self.grid());
        let mut slabs = vec![(0, 0, 0.0); cells.size()[axis] as usize];
        for cell in cells.cells() {
            let (inside, slab) =
                (self.voxels_of(cell).intersection(region), &mut slabs[(cell - cells.min)[axis] as usize]);
            let cost = self.costs[grid.index_of(cell) as usize] * inside.size().as_dvec3().element_product();
            *slab = (inside.min[axis], inside.max[axis], slab.2 + cost);
        }
        slabs
    }
}
