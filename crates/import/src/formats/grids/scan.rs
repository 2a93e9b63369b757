//! A look at the chosen grids in every frame, which settles the volume's lattice, box and type.

use std::path::{Path, PathBuf};

use glam::{DAffine3, DVec3};
use volpage_store::octree::Octree;
use volpage_store::{VolumeInfo, VoxelType};

use super::placement::{GridPlacement, MAX_STRETCH};
use super::selection::GridComponent;
use super::{OpenArchive, Result, SparseGrid, VoxelBox};
use crate::ImportError;
use crate::context::ImportContext;
use crate::text::{display_path, quoted};

/// A grid that has active voxels, in one frame.
struct GridInFrame {
    frame: usize,
    grid: usize,
    index_to_world: DAffine3,
    active: VoxelBox,
}

/// What is known of one grid over all frames.
#[derive(Clone, Default)]
struct GridSummary {
    /// The background value of each component, in the first frame that has the grid.
    background: Vec<f32>,
    /// The number of frames that lack the grid, or in which it has no active voxels.
    empty_frames: usize,
    first_empty_frame: Option<usize>,
}

pub(super) struct GridScan<'a> {
    paths: &'a [PathBuf],
    grids: &'a [String],
    summaries: Vec<GridSummary>,
    grids_in_frames: Vec<GridInFrame>,
    fits_f16: bool,
    from_blender: bool,
}

/// The voxels onto which every grid is laid.
pub(super) struct VolumeLattice {
    pub(super) index_to_world: DAffine3,
    /// The volume's box on the lattice.
    pub(super) bounds: VoxelBox,
}

impl<'a> GridScan<'a> {
    pub(super) fn new(
        open: &OpenArchive,
        paths: &'a [PathBuf],
        grids: &'a [String],
        picks: &[GridComponent],
        context: &mut ImportContext,
    ) -> Result<Self> {
        let summaries = vec![GridSummary::default(); grids.len()];
        let mut scan =
            Self { paths, grids, summaries, grids_in_frames: Vec::new(), fits_f16: true, from_blender: false };
        for (frame, path) in paths.iter().enumerate() {
            let archive = open(path)?;
            for (index, name) in grids.iter().enumerate() {
                let grid = archive.grid(name)?;
                if let Some(grid) = &grid {
                    picks.iter().filter(|pick| pick.grid == *name).try_for_each(|pick| check_kind(path, pick, grid))?;
                }
                scan.add(frame, index, grid);
            }
            if paths.len() > 1 {
                (context.progress)((frame + 1) as f64 / paths.len() as f64)?;
            }
        }
        Ok(scan)
    }

    fn add(&mut self, frame: usize, index: usize, grid: Option<SparseGrid>) {
        let summary = &mut self.summaries[index];
        if grid.as_ref().is_none_or(|grid| grid.active.is_empty()) {
            summary.empty_frames += 1;
            summary.first_empty_frame.get_or_insert(frame);
        }
        let Some(SparseGrid { index_to_world, active, background, fits_f16, from_blender, .. }) = grid else { return };
        if summary.background.is_empty() {
            summary.background = background;
        }
        self.fits_f16 &= fits_f16;
        self.from_blender |= from_blender;
        if !active.is_empty() {
            self.grids_in_frames.push(GridInFrame { frame, grid: index, index_to_world, active });
        }
    }

    /// What a frame that lacks the grid is filled with.
    pub(super) fn background(&self, pick: &GridComponent) -> f32 {
        let summary = self.grids.iter().zip(&self.summaries).find(|(name, _)| **name == pick.grid);
        summary.and_then(|(_, summary)| summary.background.get(pick.axis.unwrap_or(0))).copied().unwrap_or_default()
    }

    pub(super) fn warn_of_empty_frames(&self, picks: &[GridComponent], context: &mut ImportContext) {
        for (name, summary) in self.grids.iter().zip(&self.summaries) {
            if let Some(first) = summary.first_empty_frame.filter(|_| picks.iter().any(|pick| pick.grid == *name)) {
                let name = quoted(name);
                let count = summary.empty_frames;
                let frames = self.paths.len();
                let all =
                    if frames > 1 { format!(" here ({count} of the {frames} frames are so)") } else { String::new() };
                let warning = format_args!("grid {name} is missing or has no active voxels, so it is empty{all}");
                context.warn(&self.paths[first], warning);
            }
        }
    }

    /// The lattice of the grid with the smallest voxels, so that none loses detail. `None` if no grid has active
    /// voxels.
    pub(super) fn lattice(&self, context: &mut ImportContext) -> Result<Option<VolumeLattice>> {
        let size = |found: &GridInFrame| found.index_to_world.matrix3.determinant().abs();
        // Among grids whose voxels differ only by rounding, the first wins.
        let finest =
            self.grids_in_frames.iter().reduce(|best, next| if size(next) < 0.9999 * size(best) { next } else { best });
        let Some(finest) = finest else { return Ok(None) };
        let model = format!("grid {} in {}", quoted(&self.grids[finest.grid]), display_path(&self.paths[finest.frame]));
        let mut bounds = VoxelBox::NOTHING;
        let mut resampled = Vec::new();
        for found in &self.grids_in_frames {
            let path = &self.paths[found.frame];
            let name = quoted(&self.grids[found.grid]);
            let Some(placement) = GridPlacement::new(finest.index_to_world, found.index_to_world, found.active) else {
                let cause = format_args!(
                    "grid {name} is too far from {model}, or their voxels differ over {MAX_STRETCH} times in size: \
                     build them apart"
                );
                return Err(ImportError::unsupported(path, cause));
            };
            bounds = bounds.union(placement.on_lattice(found.active));
            if bounds.size().max_element() > Octree::MAX_EDGE.into() {
                let edge = bounds.size().max_element();
                let most = Octree::MAX_EDGE;
                let cause =
                    format_args!("with grid {name} the active voxels span {edge}, and the most is {most}: crop it");
                return Err(ImportError::unsupported(path, cause));
            }
            if let GridPlacement::Resampled(_) = placement {
                resampled.push(found);
            }
        }
        if let Some(first) = resampled.first() {
            let name = quoted(&self.grids[first.grid]);
            let others = resampled.len() - 1;
            let others =
                if others > 0 { format!(", as are {others} more in this and later frames") } else { String::new() };
            let warning =
                format_args!("grid {name} has another transform than {model}, and is resampled onto that{others}");
            context.warn(&self.paths[first.frame], warning);
        }
        Ok(Some(VolumeLattice { index_to_world: finest.index_to_world, bounds }))
    }

    /// The volume, but for its channels.
    pub(super) fn info(&self, lattice: &VolumeLattice) -> VolumeInfo {
        let voxel_type = if self.fits_f16 { VoxelType::F16 } else { VoxelType::F32 };
        let corner = DAffine3::from_translation(lattice.bounds.min.as_dvec3());
        let mut info = VolumeInfo::new(lattice.bounds.size().as_uvec3(), voxel_type);
        info.index_to_world = lattice.index_to_world * corner;
        info.frames = u32::try_from(self.paths.len()).unwrap_or(u32::MAX);
        if self.from_blender {
            info.up = DVec3::Z;
            info.front = DVec3::NEG_Y;
        }
        info
    }
}

/// Refuses a grid that holds vectors in one frame and scalars in another.
pub(super) fn check_kind(path: &Path, pick: &GridComponent, grid: &SparseGrid) -> Result<()> {
    if pick.axis.is_some() == (grid.background.len() > 1) {
        return Ok(());
    }
    let cause = format_args!(
        "grid {} holds vectors in some frames and scalars in others: build them apart",
        quoted(&pick.grid)
    );
    Err(ImportError::unsupported(path, cause))
}
