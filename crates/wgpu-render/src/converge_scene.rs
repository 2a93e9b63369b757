//! Pictures that wait for their bricks: of players for video, and exact stills of whole scenes.

use std::collections::HashSet;
use std::ops::Range;

use glam::{DAffine3, UVec2};
use volpage_brick_cache::policy::{BrickKey, BrickState};
use volpage_brick_cache::store::VolumeInfo;
use volpage_brick_cache::{Pager, PlayerId, Showing};
use volpage_scene::{Footprint, Image, View};
use wgpu::BufferUsages;

use super::cast::all_pixels;
use super::device::buffer;
use super::{Canvas, Content, Instance, RenderError, Renderer, wgpu};

/// A part of a picture is not split once it is this small, since its rays then all cross the same bricks.
const MIN_PART_PIXELS: u32 = 4;
/// A part is drawn again until it lacks nothing. Past this many times, its bricks are pushing each other out.
const MAX_ROUNDS: usize = 64;

impl Renderer {
    /// In place of [`update`](Self::update), waits until every player has the frame that is due, with all the detail
    /// that `view` needs and the budgets hold. Later frames go on loading while this one is drawn, so it suits video.
    pub fn wait_for_players(&mut self, view: &View) -> Result<(), RenderError> {
        self.wait_for_part(&self.players(), view, all_pixels(view)).map(drop)
    }

    /// Returns the players that the pixels see.
    fn wait_for_part(
        &mut self,
        instances: &[Instance],
        view: &View,
        pixels: [UVec2; 2],
    ) -> Result<Vec<PlayerId>, RenderError> {
        let mut seen = Vec::new();
        self.end_frame()?;
        self.pager.forget_sights();
        for instance in instances {
            if let Content::Player(id) = instance.content {
                seen.extend(self.watch(id, instance.transform, view, pixels)?.map(|_| id));
            }
        }
        self.pager.wait_for_players(|plan| self.gpu.apply(plan));
        Ok(seen)
    }

    /// [`converge_scene`](Self::converge_scene) for all [players](Self::players).
    pub fn converge_players(&mut self, view: &View) -> Result<Image, RenderError> {
        self.converge_scene(&self.players(), view)
    }

    /// Waits for the picture that frames of `instances` would show with every brick there, players at their present
    /// times. A view that needs more than the GPU budget holds is drawn in parts. It fails if the bricks along one ray
    /// do not fit, if one cannot be read, or if a ray takes more than 16,384 samples.
    ///
    /// It submits to the queue and updates the pager, so first submit the draws that have been prepared.
    pub fn converge_scene(&mut self, instances: &[Instance], view: &View) -> Result<Image, RenderError> {
        let _span = tracing::info_span!("Renderer::converge_scene").entered();
        view.validate()?;
        self.end_frame()?;
        let view = &self.with_depth_for(instances, view);
        let canvas = Canvas::new(&self.gpu.device, &self.gpu.queue, view.size)?;
        let mut image = Image::new(view.size);
        let mut parts = vec![all_pixels(view)];
        while let Some([first, end]) = parts.pop() {
            if self.draw_exactly(instances, view, [first, end], &canvas)? {
                canvas.read_spans(first.y, &self.spans_drawn(instances, view, [first, end]), &mut image)?;
            } else if (end - first).max_element() <= MIN_PART_PIXELS {
                return Err(RenderError::Inexact);
            } else {
                let axis = (end - first).max_position();
                let mut middle = [first, end];
                let cut = first[axis].midpoint(end[axis]);
                middle[0][axis] = cut;
                middle[1][axis] = cut;
                parts.extend([[middle[0], end], [first, middle[1]]]);
            }
        }
        Ok(image)
    }

    /// What an instance shows, and from that volume's world space to the scene's.
    fn shown_by(&self, &Instance { content, transform }: &Instance) -> Option<(&VolumeInfo, DAffine3)> {
        match content {
            Content::Volume(id) => Some((self.pager.volume(id)?.info(), transform)),
            Content::Player(id) => {
                self.parts_of(id).ok().map(|(player, clip, _)| (clip.info(), transform * player.transform))
            }
        }
    }

    /// The columns to read back in each row of a rectangle: those of the view's part, if it has one.
    pub(crate) fn spans_drawn(&self, instances: &[Instance], view: &View, [first, end]: [UVec2; 2]) -> Vec<Range<u32>> {
        let Some(part) = view.part else { return vec![first.x..end.x; (end.y - first.y) as usize] };
        let placed = instances.iter().filter_map(|instance| self.shown_by(instance));
        let footprints =
            Vec::from_iter(placed.map(|(info, to)| Footprint::of_voxels(view, part, to * info.index_to_world)));
        let span = |row| {
            let spans = footprints.iter().map(|footprint| footprint.span(row));
            let spans = spans.map(|span| span.start.max(first.x)..span.end.min(end.x)).filter(|span| !span.is_empty());
            spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
        };
        (first.y..end.y).map(span).collect()
    }

    /// Linear depth needs a far plane. A view that has none gets it behind all of `instances`.
    fn with_depth_for(&self, instances: &[Instance], view: &View) -> View {
        let corners =
            |instance| self.shown_by(instance).map(|(info, to)| info.corners().map(|at| to.transform_point3(at)));
        let camera = &view.camera;
        let [near, far] = view.near_and_far();
        let depths = instances.iter().filter_map(corners).flatten().map(|at| (at - camera.eye()).dot(camera.forward()));
        let behind = 2.0 * depths.fold(0.0, f64::max);
        let needs_it = camera.pixel_width(1).1 == 0.0 && far.is_infinite() && behind > near && behind.is_finite();
        if needs_it { view.with_depth_range([behind, near]) } else { *view }
    }

    /// Returns whether the part's bricks fit.
    fn draw_exactly(
        &mut self,
        instances: &[Instance],
        view: &View,
        pixels: [UVec2; 2],
        canvas: &Canvas,
    ) -> Result<bool, RenderError> {
        let has_volumes = instances.iter().any(|instance| matches!(instance.content, Content::Volume(_)));
        if has_volumes {
            self.wait_for_roots(instances)?;
        }
        let seen = self.wait_for_part(instances, view, pixels)?;
        if let Some(error) = seen.iter().find_map(|&id| self.pager.player_failure(id)) {
            return Err(error.clone().into());
        }
        let mut served = HashSet::new();
        for _ in 0..MAX_ROUNDS {
            let showing = |&id: &PlayerId| self.pager.player(id)?.showing();
            if !seen.iter().all(|id| matches!(showing(id), Some(Showing { finest_level: 0, is_held: false, .. }))) {
                break;
            }
            let surfaces = self.surfaces_in(instances, view, Some(pixels), &Canvas::TARGET)?;
            let media = self.media_in(instances, view, Some(pixels), &canvas.media_target())?;
            canvas.draw_scene(view, &[surfaces], &[media])?;
            match self.load_what_rays_crossed(&mut served)? {
                Round::Exact => return Ok(true),
                Round::Loaded => {}
                Round::TooMuch => break,
            }
        }
        Ok(false)
    }

    /// `served` has the bricks that the round before loaded. If rays wanted no others, they were exact, even where a live
    /// source has moved on since.
    fn load_what_rays_crossed(&mut self, served: &mut HashSet<BrickKey>) -> Result<Round, RenderError> {
        let gpu = &mut self.gpu;
        let bytes = 4 * self.pager.feedback_words_in_use() as u64;
        let readback =
            buffer(&gpu.device, "volpage feedback readback", bytes, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        let viewpoints = std::mem::take(&mut gpu.feedback.viewpoints);
        gpu.feedback.is_due = false;
        let mapping =
            gpu.feedback.take_now(&gpu.queue, gpu.device.create_command_encoder(&Default::default()), &readback, bytes);
        let has_hastened = mapping.read(&gpu.device, &readback, |marks| {
            self.pager.report_rays(gpu.frame, marks, &viewpoints);
            marks[0] != 0
        })?;
        let exact = if has_hastened { Err(RenderError::LongRay) } else { Ok(Round::Exact) };

        let wishes = self.pager.demand().rays.clone();
        let has_bricks = |pager: &Pager| {
            wishes
                .iter()
                .all(|wish| wish.wants_finer || matches!(pager.state(wish.key), BrickState::OnGpu | BrickState::Empty))
        };
        if has_bricks(&self.pager) && wishes.iter().all(|wish| !wish.wants_finer && served.contains(&wish.key)) {
            return exact;
        }
        *served = wishes.iter().filter(|wish| !wish.wants_finer).map(|wish| wish.key).collect();
        // An update uploads only so much, so the same wishes stand while it gets anywhere.
        let mut has_changed = false;
        for _ in 0..MAX_ROUNDS {
            let plan = self.pager.update_blocking()?;
            let is_stuck = plan.uploads().is_empty();
            has_changed |= plan.page_writes().len() > 0 || !is_stuck;
            gpu.apply(plan);
            if is_stuck || has_bricks(&self.pager) {
                break;
            }
            self.pager.report_wishes(gpu.frame, wishes.iter().copied(), &viewpoints);
        }
        match has_bricks(&self.pager) {
            true if has_changed => Ok(Round::Loaded),
            true if wishes.iter().all(|wish| !wish.wants_finer) => exact,
            _ => Ok(Round::TooMuch),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Round {
    /// The rays found all that they wanted.
    Exact,
    /// They did not, and more is there now.
    Loaded,
    /// It does not fit.
    TooMuch,
}
