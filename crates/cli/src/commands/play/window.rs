//! Plays in a window, by the wall clock.

use std::time::Instant;

use anyhow::anyhow;
use volpage::glam::DVec2;
use volpage::{Camera, Playhead, Projection};
use winit::application::ApplicationHandler;
use winit::event::{ElementState, KeyEvent, MouseButton, MouseScrollDelta, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

use super::Args;
use super::screen::Screen;
use super::show::{Cast, Show};
use crate::camera::Orbit;
use crate::look::is_linear;
use crate::report::Report;

const DEGREES_PER_PIXEL: f64 = 0.4;
const ZOOM_PER_LINE: f64 = 0.9;

pub fn play(args: &Args, cast: Cast, orbit: Orbit, events: EventLoop<()>) -> anyhow::Result<Report> {
    let mut app = App { args, orbit, cast: Some(cast), running: None, outcome: Ok(()) };
    events.run_app(&mut app)?;
    app.outcome?;
    app.running.map(|running| running.show.report(None)).ok_or_else(|| anyhow!("the window did not open"))
}

struct App<'a> {
    args: &'a Args,
    orbit: Orbit,
    cast: Option<Cast>,
    running: Option<Running>,
    outcome: anyhow::Result<()>,
}

struct Running {
    show: Show,
    screen: Screen,
    last_picture: Instant,
    /// The frames that have fallen due and have not been shown.
    owed_frames: f64,
    pointer: DVec2,
    is_dragging: bool,
}

impl App<'_> {
    fn open(&self, cast: Cast, events: &ActiveEventLoop) -> anyhow::Result<Running> {
        let args = self.args;
        let size = winit::dpi::PhysicalSize::new(self.args.size.x, self.args.size.y);
        let window = events.create_window(Window::default_attributes().with_title("volpage").with_inner_size(size))?;
        let mut screen = Screen::new(window, args.drawing.unpack, is_linear(&cast.look), args.look.background)?;
        let mut show = Show::new(args, cast, &screen.gpu)?;
        show.cast.view.size = screen.fit_window()?;
        show.get_ready(Some(&screen.canvas))?;
        screen.window.request_redraw();
        Ok(Running {
            show,
            screen,
            last_picture: Instant::now(),
            owed_frames: 0.0,
            pointer: DVec2::ZERO,
            is_dragging: false,
        })
    }

    fn end_if(&mut self, ends: anyhow::Result<bool>, events: &ActiveEventLoop) {
        if !matches!(ends, Ok(false)) {
            self.outcome = ends.map(drop);
            events.exit();
        }
    }
}

impl ApplicationHandler for App<'_> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if let Some(cast) = self.cast.take() {
            let opened = self.open(cast, events).map(|running| self.running = Some(running));
            self.end_if(opened.map(|()| false), events);
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        if let Some(running) = self.running.as_mut().filter(|_| !events.exiting()) {
            let ends =
                running.handle(event, self.orbit).map(|ends| ends || self.args.frames == Some(running.show.pictures));
            self.end_if(ends, events);
        }
    }
}

impl Running {
    /// Returns whether to end.
    fn handle(&mut self, event: WindowEvent, orbit: Orbit) -> anyhow::Result<bool> {
        let view = &mut self.show.cast.view;
        match event {
            WindowEvent::CloseRequested => return Ok(true),
            WindowEvent::Resized(_) => view.size = self.screen.fit_window()?,
            WindowEvent::RedrawRequested => self.draw()?,
            WindowEvent::KeyboardInput {
                event: KeyEvent { logical_key, state: ElementState::Pressed, .. }, ..
            } => {
                steer(self.show.playhead(), logical_key.as_ref());
                return Ok(logical_key == NamedKey::Escape);
            }
            WindowEvent::MouseInput { button: MouseButton::Left, state, .. } => self.is_dragging = state.is_pressed(),
            WindowEvent::CursorMoved { position, .. } => {
                let pointer = DVec2::new(position.x, position.y);
                let turn = (std::mem::replace(&mut self.pointer, pointer) - pointer) * DEGREES_PER_PIXEL;
                if self.is_dragging {
                    view.camera = view.camera.orbited(orbit.pivot, view.camera.right(), turn.y).orbited(
                        orbit.pivot,
                        orbit.axis,
                        turn.x,
                    );
                }
            }
            WindowEvent::MouseWheel { delta, .. } => {
                let lines = match delta {
                    MouseScrollDelta::LineDelta(_, lines) => lines.into(),
                    MouseScrollDelta::PixelDelta(pixels) => pixels.y / 40.0,
                };
                view.camera = zoomed(view.camera, orbit, ZOOM_PER_LINE.powf(lines));
            }
            _ => {}
        }
        Ok(false)
    }

    fn draw(&mut self) -> anyhow::Result<()> {
        let show = &mut self.show;
        let now = Instant::now();
        let elapsed = now - std::mem::replace(&mut self.last_picture, now);
        let before = show.showing().map(|showing| showing.frame);
        show.advance(elapsed);
        show.update();
        show.draw(Some(&self.screen.canvas))?;

        let head = *show.playhead();
        let frame = show.showing().map(|showing| showing.frame);
        if !head.is_paused() && !head.has_ended() && show.cast.clip.info().frames > 1 {
            self.owed_frames += head.speed().abs() * show.cast.clip.frames_per_second() * elapsed.as_secs_f64()
                - f64::from(frame != before);
            show.dropped = show.dropped.max(self.owed_frames as u64);
        }
        let state =
            [(head.is_paused(), ", paused"), (head.is_blending(), ", blending"), (!head.is_looping(), ", once")];
        let state: String = state.into_iter().filter_map(|(holds, words)| holds.then_some(words)).collect();
        let name = show.cast.clip.source().name();
        let frames = show.cast.clip.info().frames;
        self.screen.window.set_title(&format!(
            "{name}: frame {} of {frames}, speed {}{state}",
            frame.unwrap_or(0),
            head.speed()
        ));
        self.screen.window.request_redraw();
        self.screen.present()
    }
}

fn steer(head: &mut Playhead, key: Key<&str>) {
    match key {
        Key::Named(NamedKey::Space) if head.is_paused() => head.play(),
        Key::Named(NamedKey::Space) => head.pause(),
        Key::Named(arrow @ (NamedKey::ArrowLeft | NamedKey::ArrowRight)) => {
            head.pause();
            head.seek_frame(f64::from(head.frame()) + if arrow == NamedKey::ArrowLeft { -1.0 } else { 1.0 });
        }
        Key::Named(NamedKey::ArrowUp) => head.set_speed((head.speed() * 2.0).clamp(-1024.0, 1024.0)),
        Key::Named(NamedKey::ArrowDown) if head.speed().abs() > 1e-3 => head.set_speed(head.speed() / 2.0),
        Key::Named(NamedKey::Home) => head.seek(0.0),
        Key::Character("r" | "R") => head.set_speed(-head.speed()),
        Key::Character("b" | "B") => head.set_blending(!head.is_blending()),
        Key::Character("l" | "L") => head.set_looping(!head.is_looping()),
        _ => {}
    }
}

fn zoomed(camera: Camera, orbit: Orbit, factor: f64) -> Camera {
    let (eye, lens) = match camera.projection() {
        Projection::Orthographic { height } => (camera.eye(), Projection::Orthographic { height: height * factor }),
        lens => (orbit.pivot.lerp(camera.eye(), factor), lens),
    };
    Camera::look_at(eye, orbit.pivot, camera.up(), lens).unwrap_or(camera)
}
