//! Plays in a window, by the wall clock.

use std::time::Instant;

use anyhow::anyhow;
use volpage::glam::DVec2;
use volpage::{Camera, Player, Playhead, Projection};
use volpage_headless::args::camera::OrbitAxis;
use volpage_headless::report::CommandReport;
use volpage_headless::scene::ClipTiming;
use winit::application::ApplicationHandler;
use winit::event::{ElementState, KeyEvent, MouseButton, MouseScrollDelta, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

use super::PlayArgs;
use super::session::{PlayInput, PlaySession};
use super::surface::WindowSurface;

const DEGREES_PER_PIXEL: f64 = 0.4;
const ZOOM_PER_LINE: f64 = 0.9;

pub fn play(
    args: &PlayArgs,
    input: PlayInput,
    orbit: OrbitAxis,
    events: EventLoop<()>,
) -> anyhow::Result<CommandReport> {
    let mut app = PlayApp { args, orbit, input: Some(input), running: None, outcome: Ok(()) };
    events.run_app(&mut app)?;
    app.outcome?;
    app.running.map(|running| running.session.report(None)).ok_or_else(|| anyhow!("the window did not open"))
}

struct PlayApp<'a> {
    args: &'a PlayArgs,
    orbit: OrbitAxis,
    input: Option<PlayInput>,
    running: Option<PlayWindow>,
    outcome: anyhow::Result<()>,
}

struct PlayWindow {
    session: PlaySession,
    surface: WindowSurface,
    last_picture: Instant,
    /// The frames that have fallen due and have not been shown.
    frames_behind: f64,
    pointer: DVec2,
    is_dragging: bool,
}

impl PlayApp<'_> {
    fn open(&self, input: PlayInput, events: &ActiveEventLoop) -> anyhow::Result<PlayWindow> {
        let args = self.args;
        let size = winit::dpi::PhysicalSize::new(self.args.size.x, self.args.size.y);
        let window = events.create_window(Window::default_attributes().with_title("volpage").with_inner_size(size))?;
        let mut surface = WindowSurface::new(window, args.sampling.unpack, &input.scene)?;
        let mut session = PlaySession::new(args, input, &surface.gpu)?;
        session.input.view.size = surface.fit_window()?;
        session.warm_up(Some(&surface.canvas))?;
        surface.window.request_redraw();
        Ok(PlayWindow {
            session,
            surface,
            last_picture: Instant::now(),
            frames_behind: 0.0,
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

impl ApplicationHandler for PlayApp<'_> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if let Some(input) = self.input.take() {
            let opened = self.open(input, events).map(|running| self.running = Some(running));
            self.end_if(opened.map(|()| false), events);
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        if let Some(running) = self.running.as_mut().filter(|_| !events.exiting()) {
            let ends = running
                .handle(event, self.orbit)
                .map(|ends| ends || self.args.frames == Some(running.session.pictures));
            self.end_if(ends, events);
        }
    }
}

impl PlayWindow {
    /// Returns whether to end.
    fn handle(&mut self, event: WindowEvent, orbit: OrbitAxis) -> anyhow::Result<bool> {
        let view = &mut self.session.input.view;
        match event {
            WindowEvent::CloseRequested => return Ok(true),
            WindowEvent::Resized(_) => view.size = self.surface.fit_window()?,
            WindowEvent::RedrawRequested => self.draw()?,
            WindowEvent::KeyboardInput {
                event: KeyEvent { logical_key, state: ElementState::Pressed, .. }, ..
            } => {
                self.session.change_playheads(|head, timing| apply_key(head, timing, logical_key.as_ref()));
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
        let session = &mut self.session;
        let now = Instant::now();
        let elapsed = now - std::mem::replace(&mut self.last_picture, now);
        let before = session.lead_player().and_then(Player::showing).map(|showing| showing.frame);
        session.advance(elapsed);
        session.update();
        session.draw(Some(&self.surface.canvas))?;

        let scene = &session.input.scene;
        let mut title = scene.name().to_owned();
        if let Some(player) = session.lead_player() {
            let head = player.playhead;
            let frame = player.showing().map(|showing| showing.frame);
            let frames = (head.length_seconds() * scene.frames_per_second()).round();
            if !head.is_paused() && !head.has_ended() && frames > 1.0 {
                self.frames_behind += head.speed().abs() * scene.frames_per_second() * elapsed.as_secs_f64();
                self.frames_behind -= f64::from(frame != before);
                session.dropped = session.dropped.max(self.frames_behind as u64);
            }
            let state =
                [(head.is_paused(), ", paused"), (head.is_blending(), ", blending"), (!head.is_looping(), ", once")];
            let state: String = state.into_iter().filter_map(|(holds, words)| holds.then_some(words)).collect();
            title += &format!(": frame {} of {frames}, speed {}{state}", frame.unwrap_or(0), head.speed());
        }
        self.surface.window.set_title(&title);
        self.surface.window.request_redraw();
        self.surface.present()
    }
}

fn apply_key(head: &mut Playhead, timing: &ClipTiming, key: Key<&str>) {
    match key {
        Key::Named(NamedKey::Space) if head.is_paused() => head.play(),
        Key::Named(NamedKey::Space) => head.pause(),
        Key::Named(arrow @ (NamedKey::ArrowLeft | NamedKey::ArrowRight)) => {
            head.pause();
            head.seek_frame(f64::from(head.frame()) + if arrow == NamedKey::ArrowLeft { -1.0 } else { 1.0 });
        }
        Key::Named(NamedKey::ArrowUp) => head.set_speed((head.speed() * 2.0).clamp(-1024.0, 1024.0)),
        Key::Named(NamedKey::ArrowDown) if head.speed().abs() > 1e-3 => head.set_speed(head.speed() / 2.0),
        Key::Named(NamedKey::Home) => head.seek_frame(timing.start_frame),
        Key::Character("r" | "R") => head.set_speed(-head.speed()),
        Key::Character("b" | "B") => head.set_blending(!head.is_blending()),
        Key::Character("l" | "L") => head.set_looping(!head.is_looping()),
        _ => {}
    }
}

fn zoomed(camera: Camera, orbit: OrbitAxis, factor: f64) -> Camera {
    let (eye, lens) = match camera.projection() {
        Projection::Orthographic { height } => (camera.eye(), Projection::Orthographic { height: height * factor }),
        lens => (orbit.pivot.lerp(camera.eye(), factor), lens),
    };
    Camera::look_at(eye, orbit.pivot, camera.up(), lens).unwrap_or(camera)
}
