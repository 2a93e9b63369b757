//! Points as the voxels of a volume.
//!
//! Each point is splatted with a tent filter as wide as the gaps to its neighbours, and a voxel is the weighted mean of
//! the points that reach it. So an even cloud has no holes, and a lattice gives back its own grid.

use std::ops::ControlFlow;

use glam::{DAffine3, DVec3, UVec3};
use rayon::prelude::*;
use volpage_octree::{Octree, Region};
use volpage_store::{Layer, SourceError, SourceErrorKind, VolumeInfo, VoxelReader, VoxelType};

use crate::grid::{Corners, mean_spacing};
use crate::search::SearchCell;
use crate::{Point, PointTree, PointsError};

/// The largest cell with no more points than this tells how far apart they are.
const NEIGHBOURS: usize = 8;
/// Spacings within this factor of each other differ by chance.
const SIMILAR_SPACING_RATIO: f64 = 1.5;
/// The farthest that a point reaches, in usual spacings. A stray point would otherwise fill the space around it.
const MAX_REACH: f64 = 2.0;
/// The largest cells have no say in the usual spacing while they hold at most one point in so many.
const POINTS_PER_STRAY: usize = 100;
/// The greatest resolution that is picked unasked.
const MAX_RESOLUTION: f64 = 1024.0;
/// The voxels that are summed at once.
const PART: UVec3 = UVec3::new(64, 128, 128);

/// The points of a tree as a volume of `f32`, for [`volpage_store::build`]. It is NaN where no point is near.
#[derive(Debug)]
pub struct PointVoxels<'a> {
    tree: &'a PointTree,
    info: VolumeInfo,
    voxel: DVec3,
    max_reach: DVec3,
    /// Whether each point is a voxel.
    is_lattice: bool,
}

impl PointTree {
    /// The box that is drawn, as a volume with z up and about a voxel for each point. It serves to place a camera.
    pub fn volume_info(&self) -> VolumeInfo {
        self.info_with(mean_spacing(self.bounds(), self.points.len()))
    }

    /// All the points as a volume, with `resolution` voxels along the longest side. Regions have no part in it.
    ///
    /// A volume's opacity is that of a voxel, where a tree's is that of a point. So by default a voxel is as wide as the
    /// usual gap between points, up to a resolution of 1024, and one transfer function suits both.
    pub fn voxels(&self, resolution: Option<u32>) -> Result<PointVoxels<'_>, PointsError> {
        let size = self.nodes.grid.size();
        let spacing = self.usual_spacing();
        let info = self.info_with(match resolution {
            Some(resolution @ 1..=Octree::MAX_EDGE) => size.max_element() / f64::from(resolution),
            Some(resolution) => return Err(PointsError::Resolution(resolution)),
            None => spacing.max(size.max_element() / MAX_RESOLUTION),
        });
        let voxel = size / info.dims.as_dvec3();
        let max_reach = voxel.max(DVec3::splat(MAX_REACH * spacing));
        Ok(PointVoxels { tree: self, is_lattice: self.is_lattice(info.dims, voxel), info, voxel, max_reach })
    }

    /// Whether there are as many points as voxels, all at their centres. Cells cannot tell, since one that is nearly
    /// two spacings wide may hold a single point.
    fn is_lattice(&self, dims: UVec3, voxel: DVec3) -> bool {
        /// How far off centre a point may be, in voxels. It allows for coordinates that were rounded to a few decimals.
        const SLACK: f64 = 0.02;
        let is_centred = |point: &Point| {
            let place = (point.position() - self.nodes.grid.bounds[0]) / voxel;
            place.fract().abs_diff_eq(DVec3::splat(0.5), SLACK)
        };
        dims.as_dvec3().element_product() == self.points.len() as f64 && self.points.par_iter().all(is_centred)
    }

    fn info_with(&self, voxel_edge: f64) -> VolumeInfo {
        let grid = &self.nodes.grid;
        let dims = (grid.size() / voxel_edge).round().as_uvec3().clamp(UVec3::ONE, UVec3::splat(Octree::MAX_EDGE));
        let voxel = grid.size() / dims.as_dvec3();
        let transform = DAffine3::from_translation(grid.bounds[0] + voxel / 2.0) * DAffine3::from_scale(voxel);
        let mut info = VolumeInfo::new(dims, VoxelType::F32).with_transform(transform);
        info.up = DVec3::Z;
        info.front = DVec3::NEG_Y;
        info
    }

    /// The gap between the points that rays mostly meet: a geometric mean over small cells, weighted by their outlines.
    fn usual_spacing(&self) -> f64 {
        let mut depths = [(0, 0.0, 0.0); Self::MAX_DEPTH as usize + 1];
        let _ = self.neighbourhoods(self.bounds(), |cell, spacing| {
            let weight = spacing * spacing * (cell.points.len() as f64).powf(2.0 / 3.0);
            let (points, sum, weights) = &mut depths[cell.depth as usize];
            *points += cell.points.len();
            *sum += weight * spacing.ln();
            *weights += weight;
            ControlFlow::Continue(())
        });
        let mut passed = 0;
        let but_strays = depths.into_iter().skip_while(|(points, ..)| {
            passed += points;
            passed <= self.points.len() / POINTS_PER_STRAY
        });
        let (sum, weights) = but_strays.fold((0.0, 0.0), |all, (_, sum, weights)| (all.0 + sum, all.1 + weights));
        let usual = (sum / weights).exp();
        let even = mean_spacing(self.bounds(), self.points.len());
        if usual * SIMILAR_SPACING_RATIO > even { even } else { usual }
    }

    /// The small cells that touch `bounds`, each with the spacing of its points. Points that coincide count as one.
    fn neighbourhoods(
        &self,
        bounds: Corners,
        mut found: impl FnMut(&SearchCell, f64) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let grid = &self.nodes.grid;
        let edges: Vec<f64> = (0..=Self::MAX_DEPTH).map(|depth| grid.edge(depth)).collect();
        let place = |index: usize| grid.cell(self.points[index].position());
        let coincide = |cell: &SearchCell| place(cell.points.start) == place(cell.points.end - 1);
        self.search(
            bounds,
            |cell, _| cell.points.len() <= NEIGHBOURS || coincide(cell),
            |cell, _| {
                let count = if coincide(cell) { 1 } else { cell.points.len() };
                found(cell, edges[cell.depth as usize] / (count as f64).cbrt())
            },
        )
    }
}

impl PointVoxels<'_> {
    /// A box that holds every point that reaches a voxel of `region`.
    fn surroundings(&self, region: Region) -> Corners {
        let [low, high] =
            [region.min, region.max].map(|at| self.tree.nodes.grid.bounds[0] + at.as_dvec3() * self.voxel);
        [low - self.max_reach, high + self.max_reach]
    }

    /// For each voxel of `part`, the sum of the weighted values and that of the weights. Points come in the tree's
    /// order, so a voxel is the same in any part.
    fn sums(&self, part: Region) -> Vec<[f64; 2]> {
        /// The rim of a tent is left out, so that rounding does not bring in a lattice's next point.
        const RIM: f64 = 1e-6;
        let mut sums = vec![[0.0; 2]; part.count() as usize];
        let low = self.tree.nodes.grid.bounds[0];
        let _ = self.tree.neighbourhoods(self.surroundings(part), |cell, spacing| {
            let wide =
                if self.is_lattice { DVec3::ONE } else { DVec3::splat(spacing).min(self.max_reach) / self.voxel };
            let reach = DVec3::select(wide.cmpgt(DVec3::splat(SIMILAR_SPACING_RATIO)), wide, DVec3::ONE) - RIM;
            for point in &self.tree.points[cell.points.clone()] {
                let centre = (point.position() - low) / self.voxel - 0.5;
                let value = f64::from(point.value());
                let centre = if self.is_lattice { centre.round() } else { centre };
                let reached = Region::new((centre - reach + 1.0).as_uvec3(), (centre + reach + 1.0).as_uvec3());
                let reached = reached.intersection(part);
                let tent = |axis: usize, at: u32| (1.0 - (f64::from(at) - centre[axis]).abs() / reach[axis]).max(0.0);
                for row in reached.rows() {
                    let across = tent(1, row.y) * tent(2, row.z);
                    for (x, sum) in (row.x..reached.max.x).zip(&mut sums[part.index_of(row) as usize..]) {
                        let weight = across * tent(0, x);
                        *sum = [sum[0] + weight * value, sum[1] + weight];
                    }
                }
            }
            ControlFlow::Continue(())
        });
        sums
    }
}

impl VoxelReader for PointVoxels<'_> {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        const NAME: &str = "points";
        self.info.channel_of(layer, NAME)?;
        if region.max.cmpgt(self.info.dims).any() || self.info.region_bytes(region) != voxels.len() as u64 {
            let cause = format_args!("the region {region} is not inside the volume, or not the size of its buffer");
            return Err(SourceError::new(SourceErrorKind::OutOfRange, NAME, cause));
        }
        let voxels = voxels.as_chunks_mut().0;
        for part in region.tiles(PART) {
            for (row, sums) in part.rows().zip(self.sums(part).chunks(part.size().x as usize)) {
                for (voxel, &[sum, weight]) in voxels[region.index_of(row) as usize..].iter_mut().zip(sums) {
                    *voxel = if weight > 0.0 { (sum / weight) as f32 } else { f32::NAN }.to_le_bytes();
                }
            }
        }
        Ok(())
    }

    fn uniform_value(&self, _: Layer, region: Region) -> Result<Option<f32>, SourceError> {
        Ok((!self.tree.has_point_within(self.surroundings(region))).then_some(f32::NAN))
    }
}
