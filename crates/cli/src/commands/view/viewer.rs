//! One pass of the viewer: the widgets edit the scene, and the stage draws it if the picture is out of date.

use std::time::Duration;

use eframe::egui::{TextureId, Ui};
use volpage::glam::UVec2;
use volpage::{Stats, wgpu};

use super::easel::Easel;
use super::stage::Stage;
use super::state::monitor::Monitor;
use super::state::pace::Pace;
use super::state::scene::Scene;
use super::subject::Subject;
use super::widgets::{Interface, Model};
use crate::gpu::Gpu;

/// How often to look whether a picture of points is done.
const POLL: Duration = Duration::from_millis(15);
/// What the first picture of points is expected to take, so that it is a draft.
const FIRST_GUESS: Duration = Duration::from_secs(1);

/// What makes the pictures.
pub enum Artist {
    Volume(Box<Stage>),
    Points(Box<Easel>),
}

pub struct Viewer {
    pub scene: Scene,
    pub artist: Artist,
    pub monitor: Monitor,
    subject: Subject,
    interface: Interface,
    pace: Pace,
    /// What the picture shows, and for how many pixels.
    drawn: Option<(Scene, UVec2)>,
    last_time: f64,
}

impl Viewer {
    pub fn new(gpu: Gpu, subject: Subject, scene: Scene) -> anyhow::Result<Self> {
        let monitor = Monitor { adapter: gpu.adapter.clone(), ..Monitor::default() };
        let interface = Interface::new(&scene);
        let mut pace = Pace::default();
        let artist = match subject.clone() {
            Subject::Volume(source) => Artist::Volume(Stage::new(gpu, source, &scene)?.into()),
            Subject::Points(cloud) => {
                pace.note_picture(1, FIRST_GUESS);
                Artist::Points(Easel::new(gpu, cloud)?.into())
            }
        };
        Ok(Self { scene, artist, monitor, subject, interface, pace, drawn: None, last_time: 0.0 })
    }

    pub fn picture(&self) -> &wgpu::TextureView {
        match &self.artist {
            Artist::Volume(stage) => &stage.picture,
            Artist::Points(easel) => &easel.picture,
        }
    }

    /// `picture` names its texture, which may be a new one afterwards.
    pub fn pass(&mut self, ui: &mut Ui, picture: TextureId) {
        let now = ui.input(|input| input.time);
        let seconds = (now - std::mem::replace(&mut self.last_time, now)).max(0.0);
        let elapsed = Duration::from_secs_f64(if self.scene.timeline.is_playing() { seconds } else { 0.0 });
        self.scene.timeline.advance(elapsed.as_secs_f64());

        let was_busy = self.pace.wait(now).is_some();
        let mut model = Model { scene: &mut self.scene, monitor: &mut self.monitor, subject: &self.subject };
        let size = self.interface.show(ui, &mut model, picture, was_busy);

        let has_changed = self.drawn.as_ref().is_none_or(|drawn| (&drawn.0, drawn.1) != (&self.scene, size));
        let is_waiting = matches!(&self.artist, Artist::Volume(stage) if stage.is_waiting());
        // A draft is always finished, or a long drag would show nothing.
        let is_wasted = has_changed && self.pace.is_final();
        if has_changed || is_waiting || self.scene.timeline.is_playing() {
            self.pace.note_change(now);
        }
        if let Artist::Points(easel) = &mut self.artist {
            if is_wasted {
                easel.give_up();
            }
            if let Some((coarsening, took)) = easel.collect(&mut self.monitor) {
                self.pace.note_picture(coarsening, took);
                self.monitor.record_picture(took);
            }
            if easel.is_busy() {
                return ui.ctx().request_repaint_after(POLL);
            }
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
        match &mut self.artist {
            Artist::Volume(stage) => stage.update(&mut self.scene, size, elapsed, &mut self.monitor),
            Artist::Points(_) => self.monitor.record(Stats::default(), None),
        }
        self.drawn = Some((self.scene.clone(), size));
        if self.monitor.latest().showing != showing {
            self.pace.note_change(now);
        }
        if self.pace.note_update(now, self.monitor.latest().stats) {
            let coarsening = if self.interface.is_coarse_in_motion { self.pace.coarsening() } else { 1 };
            let stage = match &mut self.artist {
                Artist::Volume(stage) => stage,
                Artist::Points(easel) => return easel.start(&self.scene, size, coarsening),
            };
            match stage.draw(&self.scene, size, coarsening) {
                Ok(took) => {
                    self.pace.note_picture(coarsening, took);
                    self.monitor.record_picture(took);
                }
                Err(error) => self.monitor.complain(error),
            }
        }
    }
}
