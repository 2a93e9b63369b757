//! One pass of the viewer: the widgets edit the scene, and the viewport draws it if the picture is out of date.

use std::time::Duration;

use eframe::egui::{TextureId, Ui};
use volpage::glam::UVec2;
use volpage::{Stats, wgpu};
use volpage_headless::gpu::GpuHandle;

use super::input::ViewerInput;
use super::points_viewport::PointsViewport;
use super::state::redraw::RedrawSchedule;
use super::state::scene::ViewerScene;
use super::state::status::ViewerStatus;
use super::volume_viewport::{PagedInput, VolumeViewport};
use super::widgets::{PanelData, Panels};

/// How often to look whether a picture of points is done.
const POLL: Duration = Duration::from_millis(15);
/// What the first picture of points is expected to take, so that it is a draft.
const FIRST_GUESS: Duration = Duration::from_secs(1);

/// What makes the pictures.
pub enum Viewport {
    Volume(Box<VolumeViewport>),
    Points(Box<PointsViewport>),
}

pub struct VolumeViewer {
    pub scene: ViewerScene,
    pub viewport: Viewport,
    pub status: ViewerStatus,
    input: ViewerInput,
    panels: Panels,
    schedule: RedrawSchedule,
    /// The scene that the picture shows, and the picture's size.
    drawn: Option<(ViewerScene, UVec2)>,
    last_time: f64,
}

impl VolumeViewer {
    pub fn new(gpu: GpuHandle, input: ViewerInput, scene: ViewerScene) -> anyhow::Result<Self> {
        let status = ViewerStatus { adapter: gpu.adapter.clone(), ..ViewerStatus::default() };
        let panels = Panels::new(&scene);
        let mut schedule = RedrawSchedule::default();
        let viewport = match input.clone() {
            ViewerInput::Volume(source) => {
                Viewport::Volume(VolumeViewport::new(gpu, PagedInput::Volume(source), &scene)?.into())
            }
            ViewerInput::Scene(file) => {
                Viewport::Volume(VolumeViewport::new(gpu, PagedInput::Scene(file), &scene)?.into())
            }
            ViewerInput::Points(cloud) => {
                schedule.note_picture(1, FIRST_GUESS);
                Viewport::Points(PointsViewport::new(gpu, cloud)?.into())
            }
        };
        Ok(Self { scene, viewport, status, input, panels, schedule, drawn: None, last_time: 0.0 })
    }

    pub fn picture(&self) -> &wgpu::TextureView {
        match &self.viewport {
            Viewport::Volume(viewport) => &viewport.picture,
            Viewport::Points(viewport) => &viewport.picture,
        }
    }

    /// Lays out the panels, and redraws if needed. `picture` is egui's id for the picture's texture, which this call may
    /// replace.
    pub fn pass(&mut self, ui: &mut Ui, picture: TextureId) {
        let now = ui.input(|input| input.time);
        let seconds = (now - std::mem::replace(&mut self.last_time, now)).max(0.0);
        let elapsed = Duration::from_secs_f64(if self.scene.timeline.is_playing() { seconds } else { 0.0 });
        self.scene.timeline.advance(elapsed.as_secs_f64());

        let was_busy = self.schedule.wait(now).is_some();
        let mut model = PanelData { scene: &mut self.scene, status: &mut self.status, input: &self.input };
        let size = self.panels.show(ui, &mut model, picture, was_busy);

        let has_changed = self.drawn.as_ref().is_none_or(|drawn| (&drawn.0, drawn.1) != (&self.scene, size));
        let is_waiting = matches!(&self.viewport, Viewport::Volume(viewport) if viewport.is_waiting());
        // A draft is always finished, or a long drag would show nothing.
        let is_wasted = has_changed && self.schedule.is_final();
        if has_changed || is_waiting || self.scene.timeline.is_playing() {
            self.schedule.note_change(now);
        }
        if let Viewport::Points(viewport) = &mut self.viewport {
            if is_wasted {
                viewport.cancel();
            }
            if let Some((downsampling, took)) = viewport.collect(&mut self.status) {
                self.schedule.note_picture(downsampling, took);
                self.status.record_picture(took);
            }
            if viewport.is_busy() {
                return ui.ctx().request_repaint_after(POLL);
            }
        }
        let is_due = self.schedule.wait(now).is_some_and(|wait| wait.is_zero());
        if is_due {
            self.refresh(now, size, elapsed);
        }
        // The widgets were laid out before the picture was drawn, and so are one pass behind it.
        if is_due {
            ui.ctx().request_repaint();
        } else if let Some(wait) = self.schedule.wait(now) {
            ui.ctx().request_repaint_after(wait);
        }
    }

    fn refresh(&mut self, now: f64, size: UVec2, elapsed: Duration) {
        let mut has_new_frames = false;
        match &mut self.viewport {
            Viewport::Volume(viewport) => {
                has_new_frames = viewport.update(&mut self.scene, size, elapsed, &mut self.status)
            }
            Viewport::Points(_) => self.status.record(Stats::default(), None),
        }
        self.drawn = Some((self.scene.clone(), size));
        if has_new_frames {
            self.schedule.note_change(now);
        }
        if self.schedule.note_update(now, self.status.latest().stats) {
            let downsampling = if self.panels.is_coarse_in_motion { self.schedule.downsampling() } else { 1 };
            let viewport = match &mut self.viewport {
                Viewport::Volume(viewport) => viewport,
                Viewport::Points(viewport) => return viewport.start(&self.scene, size, downsampling),
            };
            match viewport.draw(&self.scene, size, downsampling) {
                Ok(took) => {
                    self.schedule.note_picture(downsampling, took);
                    self.status.record_picture(took);
                }
                Err(error) => self.status.log_error(error),
            }
        }
    }
}
