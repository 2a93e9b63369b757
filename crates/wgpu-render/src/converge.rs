//! Exact pictures, whatever the cache holds. A ray that meets a missing brick saves its state, and goes on in a later
//! pass once the brick is there.

use std::ops::Range;

use glam::{UVec2, UVec3};
use volpage_brick_cache::policy::{Viewpoint, VolumeId};
use volpage_brick_cache::{PlayerId, Showing};
use volpage_octree::Region;
use volpage_scene::{DepthImage, Footprint, Image, Proceed, View};
use volpage_shaders::{ExactCounters, ExactTile, Pass, depth_size_error};

use super::ray_buffers::RayBuffers;
use super::renderer::Update;
use super::run::Uniforms;
use super::{Content, Instance, RayWork, RenderError, Renderer};

/// A tile is not split once it is this small, since its rays then all cross the same bricks.
const MIN_TILE_SIDE: u32 = 4;
/// After so many updates in a row that help no ray on, the bricks that rays need are pushing each other out. It is well
/// above the passes that the way down the deepest page table takes.
const MAX_IDLE_UPDATES: u32 = 64;

/// What [`Renderer::converge_with`] does beside drawing its instances.
#[derive(Clone, Copy, Debug, Default)]
pub struct ConvergeOptions<'a> {
    stops: Option<&'a DepthImage>,
    has_depth: bool,
    counts_work: bool,
}

impl<'a> ConvergeOptions<'a> {
    /// Rays end at the host's meshes, whose depth is as large as the view. Blend the picture over theirs.
    #[must_use]
    pub fn stopping_at(self, depth: &'a DepthImage) -> Self {
        Self { stops: Some(depth), ..self }
    }

    /// The picture comes with its [depth](Converged::depth).
    #[must_use]
    pub fn with_depth(self) -> Self {
        Self { has_depth: true, ..self }
    }
}

/// An exact picture.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Converged {
    /// The premultiplied colours.
    pub image: Image,
    /// If it was asked for, the transmittance-weighted depth: the mean distance of all that a pixel shows, weighted by
    /// the opacity that each place adds. It is infinite where the pixel has no opacity, as over a bare flame.
    pub depth: Option<DepthImage>,
}

/// An exact picture under way.
struct Job<'a> {
    instances: &'a [Instance],
    view: &'a View,
    work: RayWork,
    /// Takes the share of the picture that is done, and says whether to go on.
    progress: &'a mut dyn FnMut(f64) -> bool,
    /// The shares of the picture that finished tiles and the present one have.
    done: f64,
    tile_share: f64,
}

impl Job<'_> {
    fn report(&mut self, share_of_tile: f64) -> Result<(), RenderError> {
        let share = (self.done + self.tile_share * share_of_tile).min(1.0);
        (self.progress)(share).then_some(()).ok_or(RenderError::Cancelled)
    }
}

impl Renderer {
    /// Waits for the exact picture of a volume or a player. See [`converge_scene`](Self::converge_scene).
    pub fn converge(&mut self, instance: impl Into<Instance>, view: &View) -> Result<Image, RenderError> {
        self.converge_scene(&[instance.into()], view)
    }

    /// As [`converge`](Self::converge), and calls `progress` after each pass with the share of the rays that is
    /// done, from 0 to 1.
    pub fn converge_with_progress<P: Proceed>(
        &mut self,
        instance: impl Into<Instance>,
        view: &View,
        progress: impl FnMut(f64) -> P,
    ) -> Result<Image, RenderError> {
        self.converge_with(&[instance.into()], view, ConvergeOptions::default(), progress).map(|picture| picture.image)
    }

    /// [`converge_scene`](Self::converge_scene) for all [players](Self::players).
    pub fn converge_players(&mut self, view: &View) -> Result<Image, RenderError> {
        self.converge_scene(&self.players(), view)
    }

    /// Waits for the picture that frames of `instances` would show with every brick there, players at their present
    /// times. It is made in tiles and short passes, so the view may have any size and its rays any length.
    ///
    /// Of a volume it loads only the bricks that rays reach before they are opaque, and one volume with a transfer
    /// function needs only the least of budgets. The GPU budget must hold the bricks that cast shadows, those that meet
    /// where instances overlap, and a player's along one ray. It also fails if a brick cannot be read.
    ///
    /// It submits to the queue and updates the pager, so first submit the draws that have been prepared.
    pub fn converge_scene(&mut self, instances: &[Instance], view: &View) -> Result<Image, RenderError> {
        self.converge_with(instances, view, ConvergeOptions::default(), |_| {}).map(|picture| picture.image)
    }

    /// As [`converge_scene`](Self::converge_scene), with `options`. It calls `progress` with the share that is done.
    pub fn converge_with<P: Proceed>(
        &mut self,
        instances: &[Instance],
        view: &View,
        options: ConvergeOptions,
        mut progress: impl FnMut(f64) -> P,
    ) -> Result<Converged, RenderError> {
        let outcome = self.converge_tiles(instances, view, options, &mut |share| progress(share).proceeds());
        if outcome.is_err() {
            // A device that was lost meanwhile shows first as a failed readback.
            self.check_alive()?;
        }
        outcome.map(|(picture, _)| picture)
    }

    /// Counts what the rays of a volume's exact picture do. It [converges](Self::converge) twice, so that where the
    /// bricks fit, no lookup finds one missing.
    pub fn count_work(&mut self, id: VolumeId, view: &View) -> Result<RayWork, RenderError> {
        self.converge(id, view)?;
        let options = ConvergeOptions { counts_work: true, ..ConvergeOptions::default() };
        self.converge_tiles(&[id.into()], view, options, &mut |_| true).map(|(_, work)| work)
    }

    fn converge_tiles(
        &mut self,
        instances: &[Instance],
        view: &View,
        options: ConvergeOptions,
        progress: &mut dyn FnMut(f64) -> bool,
    ) -> Result<(Converged, RayWork), RenderError> {
        let _span = tracing::info_span!("Renderer::converge").entered();
        view.validate()?;
        if let Some(stops) = options.stops.filter(|stops| stops.size() != view.size) {
            return Err(depth_size_error(stops.size(), view.size));
        }
        self.end_frame()?;
        let footprints = self.planner.footprints(&self.pager, instances, view)?;
        self.wait_for_stills(instances, view)?;

        let depth = options.has_depth.then(|| DepthImage::new(view.size));
        let mut picture = Converged { image: Image::new(view.size), depth };
        let mut job = Job { instances, view, work: RayWork::default(), progress, done: 0.0, tile_share: 0.0 };
        let mut tiles = tiles_over(&footprints);
        let pixel_count = |[first, end]: &[UVec2; 2]| f64::from((*end - *first).element_product());
        let all_pixels: f64 = tiles.iter().map(pixel_count).sum();
        while let Some(pixels) = tiles.pop() {
            let tile = ExactTile { pixels, has_depth: options.has_depth, counts_work: options.counts_work };
            let buffers = self.gpu.start_tile(&tile, options.stops);
            job.tile_share = pixel_count(&pixels) / all_pixels;
            if self.converge_tile(&mut job, &tile, &buffers)? {
                let spans = spans_drawn(&footprints, pixels, view.part.is_some());
                self.gpu.read_tile(&buffers, &tile, &spans, &mut picture)?;
                job.done += job.tile_share;
            } else {
                tiles.extend(halves(pixels).ok_or(RenderError::Inexact)?);
            }
            if !tiles.is_empty() {
                job.report(0.0)?;
            }
        }
        job.done = 1.0;
        job.report(0.0).map(|()| (picture, job.work))
    }

    /// Updates with no demand from rays until the volumes among `instances` can be drawn, and casts their shadows.
    fn wait_for_stills(&mut self, instances: &[Instance], view: &View) -> Result<(), RenderError> {
        let stills = instances.iter().filter_map(|instance| match instance.content {
            Content::Volume(id) => Some((id, instance)),
            _ => None,
        });
        let mut is_first = true;
        for (id, instance) in stills {
            // The first update takes in what live sources have changed.
            while std::mem::take(&mut is_first) || self.pager.location(id).is_none() {
                self.update_without_rays()?;
            }
            let mut idle_updates = 0;
            let shadows = loop {
                if let Some(list) = self.planner.exact_shadows(&mut self.pager, instance, view)? {
                    break list;
                }
                self.update_without_rays()?;
                idle_updates += 1;
                if idle_updates > MAX_IDLE_UPDATES {
                    return Err(RenderError::Inexact);
                }
            };
            self.gpu.begin(&shadows, self.planner.palette());
        }
        Ok(())
    }

    fn update_without_rays(&mut self) -> Result<(), RenderError> {
        self.pager.report_rays(self.pager.stats().frame, &[], &[]);
        self.update_pager(Update::Blocking)
    }

    /// Runs a tile's stages to their ends. Returns whether its bricks fit.
    fn converge_tile(&mut self, job: &mut Job, tile: &ExactTile, buffers: &RayBuffers) -> Result<bool, RenderError> {
        let has_players = job.instances.iter().any(|instance| matches!(instance.content, Content::Player(_)));
        let players =
            if has_players { self.wait_for_pixels(job.instances, job.view, tile.pixels)? } else { Vec::new() };
        if let Some(error) = players.iter().find_map(|&id| self.pager.player_failure(id)) {
            return Err(error.clone().into());
        }
        let mut stage = 0;
        // The most rays that the present stage has had left.
        let mut started = 0;
        let mut idle_updates = 0;
        // An update may move what the uniforms point at, so the passes are planned again after each.
        while players.iter().all(|&id| self.shows_all_detail(id)) && idle_updates <= MAX_IDLE_UPDATES {
            self.gpu.end_frame(&self.planner);
            let (list, stages) = self.planner.exact_passes(&mut self.pager, job.instances, job.view, tile)?;
            let viewpoints = self.planner.take_viewpoints().unwrap_or_default();
            let Some(uniforms) = self.gpu.begin(&list, self.planner.palette()) else { return Ok(true) };
            let counters = loop {
                let Some(passes) = stages.get(stage) else { return Ok(true) };
                let counters = self.run_stage(&list.passes[passes.clone()], &uniforms, buffers, &viewpoints)?;
                counters.add_work_to(&mut job.work);
                if counters.unfinished > 0 {
                    break counters;
                }
                stage += 1;
                started = 0;
            };
            let is_idle = counters.unmoved == counters.unfinished;
            idle_updates = if is_idle { idle_updates + 1 } else { 0 };
            started = started.max(counters.unfinished);
            // Rays that only reached the bound on their work ask for nothing.
            if !self.pager.demand().rays.is_empty() {
                self.update_pager(Update::Blocking)?;
            }
            job.report(
                (stage as f64 + 1.0 - f64::from(counters.unfinished) / f64::from(started)) / stages.len() as f64,
            )?;
        }
        Ok(false)
    }

    fn shows_all_detail(&self, id: PlayerId) -> bool {
        let showing = self.pager.player(id).and_then(|player| player.showing());
        matches!(showing, Some(Showing { finest_level: 0, is_held: false, .. }))
    }

    /// Moves a stage's rays on, and tells the pager where they stalled.
    fn run_stage(
        &mut self,
        passes: &[Pass],
        uniforms: &Uniforms,
        buffers: &RayBuffers,
        viewpoints: &[Viewpoint],
    ) -> Result<ExactCounters, RenderError> {
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        let mut compute = encoder.begin_compute_pass(&Default::default());
        passes.iter().for_each(|pass| self.gpu.dispatch(pass, uniforms).record(&mut compute));
        drop(compute);
        let bytes = 4 * self.pager.feedback_words_in_use() as u64;
        let mapping = self.gpu.feedback.take_now(&self.gpu.queue, encoder, &buffers.readback, bytes);
        mapping.read(&self.gpu.device, &buffers.readback, |marks| {
            self.pager.report_rays(self.pager.stats().frame, marks, viewpoints);
            ExactCounters::from_feedback(marks)
        })
    }
}

/// The tiles of the rectangle around some footprints, the last first.
fn tiles_over(footprints: &[Footprint]) -> Vec<[UVec2; 2]> {
    let bounds = footprints.iter().map(Footprint::bounds).filter(|[first, end]| first.cmplt(*end).all());
    let Some([first, end]) = bounds.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]) else { return Vec::new() };
    let tiles = Region::whole((end - first).extend(1)).tiles(UVec3::splat(ExactTile::MAX_SIDE));
    let mut tiles: Vec<_> = tiles.map(|tile| [tile.min, tile.max].map(|corner| first + corner.truncate())).collect();
    tiles.reverse();
    tiles
}

/// A tile's two halves, the second first. `None` if it is too small to split.
fn halves([first, end]: [UVec2; 2]) -> Option<[[UVec2; 2]; 2]> {
    let axis = (end - first).max_position();
    let mut middle = [first, end];
    middle[0][axis] = first[axis].midpoint(end[axis]);
    middle[1][axis] = middle[0][axis];
    (end[axis] - first[axis] > MIN_TILE_SIDE).then_some([[middle[0], end], [first, middle[1]]])
}

/// The columns to read back in each row of a tile. Those of a view's part are worth finding exactly, since a part is
/// one of many.
fn spans_drawn(footprints: &[Footprint], [first, end]: [UVec2; 2], is_part: bool) -> Vec<Range<u32>> {
    let span = |row| {
        let spans = footprints.iter().map(|footprint| footprint.span(row));
        let spans = spans.map(|span| span.start.max(first.x)..span.end.min(end.x)).filter(|span| !span.is_empty());
        spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
    };
    (first.y..end.y).map(|row| if is_part { span(row) } else { first.x..end.x }).collect()
}
