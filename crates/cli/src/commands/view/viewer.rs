//! One pass of the viewer: the widgets edit the scene, and the stage draws it if the picture is out of date.

use std::sync::Arc;
use std::time::Duration;

use eframe::egui::{TextureId, Ui};
use volpage::BrickSource;
use volpage::glam::UVec2;

use super::stage::Stage;
use super::state::monitor::Monitor;
use super::state::pace::Pace;
use super::state::scene::Scene;
use super::widgets::{Interface, Model};
use crate::gpu::Gpu;

pub struct Viewer {
    pub scene: Scene,
    pub stage: Stage,
    pub monitor: Monitor,
    source: Arc<dyn BrickSource>,
    interface: Interface,
    pace: Pace,
    /// What the picture shows, and for how many pixels.
    drawn: Option<(Scene, UVec2)>,
    last_time: f64,
}

impl Viewer {
    pub fn new(gpu: Gpu, source: Arc<dyn BrickSource>, scene: Scene) -> anyhow::Result<Self> {
        let monitor = Monitor { adapter: gpu.adapter.clone(), ..Monitor::default() };
        let (stage, interface) = (Stage::new(gpu, source.clone(), &scene)?, Interface::new(&scene));
        Ok(Self { scene, stage, monitor, source, interface, pace: Pace::default(), drawn: None, last_time: 0.0 })
    }

    /// `picture` names the stage's texture, which may be a new one afterwards.
    pub fn pass(&mut self, ui: &mut Ui, picture: TextureId) {
        let now = ui.input(|input| input.time);
        let seconds = (now - std::mem::replace(&mut self.last_time, now)).max(0.0);
        let elapsed = Duration::from_secs_f64(if self.scene.timeline.is_playing() { seconds } else { 0.0 });
        self.scene.timeline.advance(elapsed.as_secs_f64());

        let was_busy = self.pace.wait(now).is_some();
        let mut model = Model { scene: &mut self.scene, monitor: &mut self.monitor, source: &*self.source };
        let size = self.interface.show(ui, &mut model, picture, was_busy);

        let has_changed = self.drawn.as_ref().is_none_or(|drawn| (&drawn.0, drawn.1) != (&self.scene, size));
        if has_changed || self.stage.is_waiting() || self.scene.timeline.is_playing() {
            self.pace.note_change(now);
        }
        let is_due = self.pace.wait(now).is_some_and(|wait| wait.is_zero());
        if is_due {
            self.refresh(now, size, elapsed);
        }
        // The widgets were laid out before the picture was drawn, and so are one pass behind it.
        if is_due {
            ui.ctx().request_repaint();
        } else if let Some(wait) = self.pace.wait(now) {
            ui.ctx().request_repaint_after(wait);
        }
    }

    fn refresh(&mut self, now: f64, size: UVec2, elapsed: Duration) {
        let showing = self.monitor.latest().showing;
        self.stage.update(&mut self.scene, size, elapsed, &mut self.monitor);
        self.drawn = Some((self.scene.clone(), size));
        if self.monitor.latest().showing != showing {
            self.pace.note_change(now);
        }
        if self.pace.note_update(now, self.monitor.latest().stats) {
            let coarsening = if self.interface.is_coarse_in_motion { self.pace.coarsening() } else { 1 };
            match self.stage.draw(&self.scene, size, coarsening) {
                Ok(took) => {
                    self.pace.note_picture(coarsening, took);
                    self.monitor.record_picture(took);
                }
                Err(error) => self.monitor.complain(error),
            }
        }
    }
}
