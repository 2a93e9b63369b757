use std::num::NonZeroUsize;

use glam::{UVec2, Vec4};
use rayon::prelude::*;
use volpage_scene::{FireLook, FireLookError, Image, Look, LookError, Proceed, Sampling, Sight, View, ViewError};
use volpage_store::{BrickSource, Layer, SourceError, SourceErrorKind};

use crate::bricks::Bricks;
use crate::choice::Chooser;
use crate::fire::FireMarcher;
use crate::marcher::{Marcher, Shown};
use crate::steps::Path;

/// Rays are cast in squares of this many pixels a side, since those mostly meet the same bricks.
const TILE_SIDE: usize = 16;
const MIN_BRICKS: u64 = 4;

/// The CPU renderer could not make a picture.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CpuRenderError {
    /// The view is out of range.
    #[error(transparent)]
    View(#[from] ViewError),
    /// The look is out of range.
    #[error(transparent)]
    Look(#[from] LookError),
    /// The fire's look is out of range.
    #[error(transparent)]
    Fire(#[from] FireLookError),
    /// The source lacks the layer, or a brick could not be read.
    #[error(transparent)]
    Source(#[from] SourceError),
    /// The budget cannot hold a few bricks.
    #[error("the RAM budget of {given_bytes} bytes is too small: the least that works is {}K", least_bytes >> 10)]
    #[non_exhaustive]
    Budget {
        /// What it is.
        given_bytes: u64,
        /// The smallest number of whole KiB that works, in bytes.
        least_bytes: u64,
    },
    /// The progress callback [said to stop](Proceed).
    #[error("the picture was cancelled")]
    Cancelled,
}

/// Draws exact pictures of one layer of a source, on every core.
pub struct CpuRenderer<'a> {
    bricks: Bricks<'a>,
    layer: Layer,
}

impl<'a> CpuRenderer<'a> {
    /// It keeps up to `ram_bytes` of bricks between rays and pictures, besides the one that each thread is in.
    pub fn new(source: &'a dyn BrickSource, layer: Layer, ram_bytes: u64) -> Result<Self, CpuRenderError> {
        let info = source.info();
        let name = source.name();
        let octree = info.validate().map_err(|error| SourceError::new(SourceErrorKind::Damaged, name, error))?;
        info.channel_of(layer, name)?;
        let brick_bytes = Bricks::brick_bytes(&octree);
        let least_bytes = (MIN_BRICKS * brick_bytes).next_multiple_of(1 << 10);
        let capacity = NonZeroUsize::new((ram_bytes / brick_bytes).min(1 << 24) as usize);
        let capacity = capacity.filter(|_| ram_bytes >= least_bytes);
        let capacity = capacity.ok_or(CpuRenderError::Budget { given_bytes: ram_bytes, least_bytes })?;
        Ok(Self { bricks: Bricks::new(source, octree, layer.frame, capacity), layer })
    }

    /// The picture from `view`.
    pub fn render(&self, view: &View, look: &Look) -> Result<Image, CpuRenderError> {
        self.render_channels(view, &[(self.layer.channel, look.clone())], |_| {})
    }

    /// The picture of any channels of the layer's frame, by index and each in its own look, mixed as the GPU mixes
    /// volumes that overlap. It tells `progress` the share that is done, from 0 to 1.
    pub fn render_channels<P: Proceed>(
        &self,
        view: &View,
        looks: &[(u32, Look)],
        progress: impl FnMut(f64) -> P,
    ) -> Result<Image, CpuRenderError> {
        let bricks = &self.bricks;
        let info = self.bricks.source.info();
        let mut shown = Vec::new();
        for &(index, ref look) in looks {
            look.validate()?;
            let channel = info.channel_of(Layer { channel: index, ..self.layer }, bricks.source.name())?;
            let chooser = Chooser::new(bricks, index, look.tolerated_error(channel.range()));
            shown.push(Shown { chooser, channel, look });
        }
        let sampling = Sampling::new(view, &bricks.octree, info.index_to_world)?;
        let marcher = Marcher { shown, sampling, step_voxels: view.step_voxels };
        cast_rays(view, |pixel| marcher.march(&Path::new(view, pixel, &sampling, info.dims.as_dvec3())), progress)
    }

    /// The picture of the layer's frame as fire and smoke, in the channels that `look` names. It tells `progress` the
    /// share that is done, from 0 to 1.
    pub fn render_fire<P: Proceed>(
        &self,
        view: &View,
        look: &FireLook,
        progress: impl FnMut(f64) -> P,
    ) -> Result<Image, CpuRenderError> {
        let bricks = &self.bricks;
        let info = self.bricks.source.info();
        look.validate()?;
        for channel in look.smoke.map(|smoke| smoke.channel).into_iter().chain(look.emitting_channel()) {
            info.channel_of(Layer { channel, ..self.layer }, bricks.source.name())?;
        }
        let sampling = Sampling::new(view, &bricks.octree, info.index_to_world)?;
        let rois: Vec<_> = look.rois.iter().flatten().copied().collect();
        let sight = Sight::new(view, &bricks.octree, info.index_to_world)?.with_rois(&rois, info.index_to_world);
        let shadow_level =
            look.shadow_level(&bricks.octree).zip(sight.finest_level()).map(|(least, finest)| least.max(finest));
        let marcher = FireMarcher::new(bricks, look, sampling, shadow_level)?;
        cast_rays(view, |pixel| marcher.march(&Path::new(view, pixel, &sampling, info.dims.as_dvec3())), progress)
    }
}

fn cast_rays<P: Proceed>(
    view: &View,
    march: impl Fn(UVec2) -> Result<Vec4, SourceError> + Sync,
    mut progress: impl FnMut(f64) -> P,
) -> Result<Image, CpuRenderError> {
    let mut image = Image::new(view.size);
    let size = view.size.as_usizevec2();
    for (top, band) in (0..).step_by(TILE_SIDE).zip(image.pixels_mut().chunks_mut(size.x * TILE_SIDE)) {
        let mut tiles: Vec<Vec<&mut [[f32; 4]]>> = (0..size.x.div_ceil(TILE_SIDE)).map(|_| Vec::new()).collect();
        for row in band.chunks_mut(size.x) {
            tiles.iter_mut().zip(row.chunks_mut(TILE_SIDE)).for_each(|(tile, part)| tile.push(part));
        }
        tiles.into_par_iter().enumerate().try_for_each(|(column, rows)| {
            for (y, row) in (top..).zip(rows) {
                for (x, pixel) in (column * TILE_SIDE..).zip(row) {
                    *pixel = march(UVec2::new(x as u32, y as u32))?.to_array();
                }
            }
            Ok::<_, SourceError>(())
        })?;
        if !progress((top + TILE_SIDE).min(size.y) as f64 / size.y as f64).proceeds() {
            return Err(CpuRenderError::Cancelled);
        }
    }
    Ok(image)
}
