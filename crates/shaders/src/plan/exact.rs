//! The compute passes of an exact picture. `converge.wesl` says how they work.

use std::ops::Range;

use glam::UVec2;
use volpage_brick_cache::Pager;
use volpage_scene::View;

use super::batches::{self, Rectangle, intersection};
use super::builder::PassBuilder;
use super::{Planner, all_pixels};
use crate::uniforms::{GROUP_SIDE, Viewport};
use crate::variant::Switches;
use crate::{Content, Instance, PassList, PassTarget, Program, RayWork, RenderError, Resource, Work};

/// The distance that stands for none in the shaders.
const NEVER: f32 = 1e30;

/// Some pixels of an exact picture, and the layout of [the buffer](Resource::Rays) that holds their rays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExactTile {
    /// The first pixel, and the one past the last.
    pub pixels: [UVec2; 2],
    /// Whether the picture's depth is worked out.
    pub has_depth: bool,
    /// Whether the passes count their [work](ExactCounters::add_work_to).
    pub counts_work: bool,
}

impl ExactTile {
    /// The most pixels along a side. With the bound on a ray's work, it keeps a pass clear of drivers' watchdogs.
    pub const MAX_SIDE: u32 = 512;
    /// The bytes that a pixel has in each section of the buffer: four words.
    pub const ELEMENT_BYTES: u64 = 16;

    /// The width and height.
    pub fn size(&self) -> UVec2 {
        self.pixels[1] - self.pixels[0]
    }

    fn section(&self, index: u64) -> Range<u64> {
        let bytes = u64::from(self.size().element_product()) * Self::ELEMENT_BYTES;
        index * bytes..(index + 1) * bytes
    }

    /// The least size of the buffer.
    pub fn buffer_bytes(&self) -> u64 {
        self.section(4).end
    }

    /// The bytes with the pixels' colours, in rows from the top. They start as zeros.
    pub fn picture(&self) -> Range<u64> {
        self.section(0)
    }

    /// The bytes with the pixels' status, which follow the picture. They start as zeros, or as [`Self::stopped_at`].
    pub fn status(&self) -> Range<u64> {
        self.section(1)
    }

    /// The first status of a pixel whose ray ends `distance` in front of the eye. NaN does not stop it.
    pub fn stopped_at(distance: f32) -> [u32; 4] {
        let distance = if distance.is_nan() { NEVER } else { distance.clamp(-NEVER, NEVER) };
        [0, distance.to_bits() ^ NEVER.to_bits(), 0, 0]
    }

    /// The transmittance-weighted depth of a finished pixel with this status and opacity.
    pub fn depth(status: [u32; 4], opacity: f32) -> f32 {
        if opacity > 0.0 { f32::from_bits(status[2]) / opacity } else { f32::INFINITY }
    }
}

/// What an exact pass leaves in the first words of the feedback.
#[derive(Clone, Copy, Debug)]
pub struct ExactCounters {
    /// The rays that have not ended.
    pub unfinished: u32,
    /// The unfinished rays that did not move.
    pub unmoved: u32,
    work: [u32; 4],
}

impl ExactCounters {
    /// Reads them from the feedback.
    pub fn from_feedback(words: &[u32]) -> Self {
        Self { unfinished: words[0], unmoved: words[1], work: std::array::from_fn(|index| words[2 + index]) }
    }

    /// Adds what the pass's rays did to `work`.
    pub fn add_work_to(&self, work: &mut RayWork) {
        work.add(&self.work);
    }
}

impl Planner {
    /// The passes of a tile, and the ranges of them that are its stages. Run each stage until no ray is unfinished,
    /// before the next. The stages are the same for as long as the instances can be drawn.
    pub fn exact_passes(
        &mut self,
        pager: &mut Pager,
        instances: &[Instance],
        view: &View,
        tile: &ExactTile,
    ) -> Result<(PassList, Vec<Range<usize>>), RenderError> {
        self.light_grids.release_players();
        let surfaces = self.drawables(pager, instances, true, view, tile.pixels)?;
        let media = self.drawables(pager, instances, false, view, tile.pixels)?;
        let is_software = self.profile.is_software;
        let target = PassTarget::default();
        let mut builder = PassBuilder::new(self, pager, view, &target, &|_| false);
        builder.switches =
            Switches::NONE.with(Switches::DEPTH, tile.has_depth).with(Switches::COUNTS, tile.counts_work);

        let mut starts = Vec::new();
        // The passes of one stage share no pixel.
        let mut covered: Vec<Rectangle> = Vec::new();
        let mut batches = batches::of_surfaces(&surfaces).into_iter().chain(batches::of_media(&media, view));
        let outcome = batches.try_for_each(|batch| {
            let bound = builder.bind(Program::Converge, &batch)?;
            for (viewport, &pixels) in bound.viewports.iter().zip(&batch.rectangles) {
                if starts.is_empty() || covered.iter().any(|&other| intersection(other, pixels).is_some()) {
                    starts.push(builder.list.passes.len());
                    covered.clear();
                }
                covered.push(pixels);
                let groups = (pixels[1] - pixels[0]).map(|side| side.div_ceil(GROUP_SIDE));
                let viewport = Viewport {
                    row_step: if is_software { scattering_step(groups.y) } else { 1 },
                    stage: starts.len() as u32,
                    tile_corner: tile.pixels[0].into(),
                    tile_size: tile.size().into(),
                    ..*viewport
                };
                builder.push(&bound, &viewport, Some(Resource::Rays), Work::Dispatch(groups.extend(1)));
            }
            Ok(())
        });
        let list = builder.finish(outcome)?;
        let ends = starts.iter().copied().skip(1).chain([list.passes.len()]);
        let stages = starts.iter().zip(ends).map(|(&start, end)| start..end).collect();
        Ok((list, stages))
    }

    /// The list that casts the shadows of a still, whose grid then serves every tile. `None` while some of the bricks
    /// that cast them are not on the GPU: they have been asked for, so update and try again.
    pub fn exact_shadows(
        &mut self,
        pager: &mut Pager,
        instance: &Instance,
        view: &View,
    ) -> Result<Option<PassList>, RenderError> {
        self.looks.refresh_palette(&self.profile)?;
        let subject = self.subject(pager, instance)?;
        let casts_shadows =
            matches!(instance.content, Content::Volume(_)) && subject.look.switches.has(Switches::SHADOWS);
        let drawable = if casts_shadows { self.drawable(pager, &subject, view, all_pixels(view))? } else { None };
        let Some((request, pool)) = drawable.and_then(|drawable| Some((drawable.shadows?, drawable.pool))) else {
            return Ok(Some(PassList::default()));
        };
        if !request.is_complete() {
            return Ok(None);
        }
        let target = PassTarget::default();
        let mut builder = PassBuilder::new(self, pager, view, &target, &|_| false);
        builder.light_grid(&request, pool);
        builder.finish(Ok(())).map(Some)
    }
}

/// A step that reaches each of `rows` once, and spreads any run of them over the whole.
///
/// A software driver gives each core one run of the work groups, and the top of a picture is often emptier than the
/// bottom.
fn scattering_step(rows: u32) -> u32 {
    let is_coprime =
        |&step: &u32| (2..=step).all(|factor| !(step.is_multiple_of(factor) && rows.is_multiple_of(factor)));
    (rows * 5 / 8..rows).find(is_coprime).unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scattering_reaches_every_row_of_a_tile() {
        for rows in 1..=ExactTile::MAX_SIDE / GROUP_SIDE {
            let mut reached = Vec::from_iter((0..rows).map(|row| row * scattering_step(rows) % rows));
            reached.sort_unstable();
            assert_eq!(reached, Vec::from_iter(0..rows));
        }
    }
}
