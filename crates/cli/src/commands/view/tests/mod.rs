//! Drives the whole viewer with made-up input and no window, and looks at what it draws.

mod regions;
mod scene_files;

use std::path::Path;
use std::time::{Duration, Instant};

use eframe::egui::{
    Context, Event, FullOutput, Key, Modifiers, PointerButton, Pos2, RawInput, Rect, Shape, TextureId, ViewportId, vec2,
};
use volpage::glam::{DVec3, UVec3, uvec2};
use volpage::{BuildOptions, Image, Synth, SynthKind};

use super::state::screen_mapping::ScreenMapping;
use super::*;

const PICTURE: TextureId = TextureId::User(0);
/// The longest wait, so that a viewer that never rests fails the test and does not hang.
const TIMEOUT: Duration = Duration::from_secs(300);

#[derive(clap::Parser)]
struct ViewCall {
    #[command(flatten)]
    args: ViewArgs,
}

fn open(path: &Path, flags: &str) -> anyhow::Result<(ViewerInput, ViewerScene)> {
    let line = ["view", "--size", "770x1000", "--ram", "16M", "--vram", "16M", path.to_str().unwrap()];
    <ViewCall as clap::Parser>::parse_from(line.into_iter().chain(flags.split_whitespace())).args.open()
}

struct ViewerDriver {
    viewer: VolumeViewer,
    context: Context,
    output: FullOutput,
    time: f64,
    folder: tempfile::TempDir,
}

impl ViewerDriver {
    fn new(kind: SynthKind, frames: u32, flags: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("volume.vpg");
        let options = BuildOptions::default().with_brick_size(volpage::BrickSize::from_edge(16).unwrap());
        volpage::build(&Synth::new(kind, UVec3::splat(32), frames).unwrap(), &path, &options).unwrap();
        Self::of_file(folder, &path, flags)
    }

    fn of_file(folder: tempfile::TempDir, path: &Path, flags: &str) -> Self {
        let (input, scene) = open(path, flags).unwrap();
        let viewer = VolumeViewer::new(GpuHandle::open(false).unwrap(), input, scene).unwrap();
        let mut driver = Self { viewer, context: Context::default(), output: FullOutput::default(), time: 0.0, folder };
        driver.settle();
        driver
    }

    fn pass(&mut self, events: impl IntoIterator<Item = Event>) {
        self.time += 0.1;
        let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, vec2(770.0, 1000.0)));
        let input =
            RawInput { screen_rect, time: Some(self.time), events: events.into_iter().collect(), ..Default::default() };
        self.output = self.context.run_ui(input, |ui| self.viewer.pass(ui, PICTURE));
    }

    /// Goes on until no repaint is asked for, and returns the picture.
    #[track_caller]
    fn settle(&mut self) -> Image {
        self.pass([Event::PointerGone]);
        let start = Instant::now();
        while start.elapsed() < TIMEOUT {
            if self.output.viewport_output[&ViewportId::ROOT].repaint_delay == Duration::MAX {
                return match &self.viewer.viewport {
                    Viewport::Volume(viewport) => viewport.canvas.read().unwrap(),
                    Viewport::Points(viewport) => viewport.image.clone(),
                };
            }
            self.pass([]);
        }
        panic!("the viewer never comes to rest: {:?}", self.viewer.status.latest());
    }

    /// Whether the settled picture is `expected`, but for rounding, which depends on the slots that bricks are in.
    #[track_caller]
    fn shows(&mut self, expected: &Image) -> bool {
        let found = self.settle();
        let [found, expected] = [&found, expected].map(|image| image.pixels().as_flattened());
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.01)
    }

    #[track_caller]
    fn find(&self, words: &str) -> Pos2 {
        let centre = |shape: &Shape| match shape {
            Shape::Text(text) if text.galley.text() == words => Some(text.visual_bounding_rect().center()),
            _ => None,
        };
        let found = self.output.shapes.iter().find_map(|clipped| centre(&clipped.shape));
        found.unwrap_or_else(|| panic!("the window does not say {words:?}"))
    }

    fn picture(&self) -> Rect {
        let mut shapes = self.output.shapes.iter().map(|clipped| &clipped.shape);
        shapes.find(|shape| shape.texture_id() == PICTURE).unwrap().visual_bounding_rect()
    }

    /// Where a position in placement space appears in the window.
    fn spot(&self, at: DVec3) -> Pos2 {
        let scene = &self.viewer.scene;
        let rect = self.picture();
        let size = uvec2(rect.width().round() as u32, rect.height().round() as u32);
        let point = ScreenMapping::new(scene.controller.camera(), size, scene.space.to_world).point(at).unwrap();
        rect.min + vec2(point.x as f32, point.y as f32)
    }

    fn drag(&mut self, button: PointerButton, from: Pos2, to: Pos2) {
        let press = |pos, pressed| Event::PointerButton { pos, button, pressed, modifiers: Modifiers::NONE };
        for event in [Event::PointerMoved(from), press(from, true), Event::PointerMoved(to), press(to, false)] {
            self.pass([event]);
        }
        // Long enough for the next click not to be a double one.
        self.time += 1.0;
        self.pass([]);
    }

    #[track_caller]
    fn click(&mut self, words: &str) {
        let at = self.find(words);
        self.drag(PointerButton::Primary, at, at);
    }

    fn press(&mut self, key: Key) {
        for pressed in [true, false] {
            self.pass([Event::Key { key, physical_key: None, pressed, repeat: false, modifiers: Modifiers::NONE }]);
        }
    }

    fn errors(&self) -> Vec<&str> {
        self.viewer.status.messages.iter().filter(|message| message.is_error).map(|message| &*message.text).collect()
    }
}

fn coverage(image: &Image) -> f32 {
    image.pixels().iter().map(|pixel| pixel[3]).sum()
}

#[test]
fn it_rests_until_the_camera_moves_and_a_slice_follows_the_pointer() {
    let mut driver = ViewerDriver::new(SynthKind::Seismic, 1, "");
    let first = driver.settle();
    let updates = driver.viewer.status.latest().stats.frame;
    let centre = driver.picture().center();
    driver.pass([Event::PointerMoved(centre)]);
    assert!(coverage(&driver.settle()) > 1000.0);
    assert_eq!(driver.viewer.status.latest().stats.frame, updates);

    driver.drag(PointerButton::Primary, centre, centre + vec2(40.0, 10.0));
    assert!(!driver.shows(&first));
    driver.press(Key::R);
    assert!(driver.shows(&first));

    driver.click("Slice y");
    let slice = driver.settle();
    let controller = driver.viewer.scene.controller;
    assert!((500.0..0.8 * coverage(&first)).contains(&coverage(&slice)));
    let start = driver.viewer.scene.tools[0].placement.centre;
    let held = start + DVec3::new(13.0, 0.0, 13.0);
    driver.drag(PointerButton::Primary, driver.spot(held), driver.spot(held + 9.0 * DVec3::Y));
    assert!(driver.viewer.scene.tools[0].placement.centre.abs_diff_eq(start + 9.0 * DVec3::Y, 0.01));
    assert!(!driver.shows(&slice) && driver.viewer.scene.controller == controller);

    driver.click("Lens");
    assert!(coverage(&driver.settle()) > coverage(&slice));
    driver.press(Key::Delete);
    driver.click("Remove");
    assert!(driver.shows(&first));
    assert_eq!(driver.errors(), [""; 0]);
}

#[test]
fn an_edited_function_is_saved_and_loaded_and_a_bad_preset_changes_nothing() {
    let mut driver = ViewerDriver::new(SynthKind::Seismic, 1, "");
    let first = driver.settle();
    let at = driver.find("0.5") + vec2(100.0, 0.0);
    driver.drag(PointerButton::Primary, at, at + vec2(0.0, 200.0));
    let transfer = driver.viewer.scene.selected_mut().look.transfer.clone();
    assert_eq!(transfer.points().iter().filter(|point| point.opacity == 0.0).count(), 1);
    let edited = driver.settle();
    let path = driver.folder.path().join("mine.json");
    assert!(!driver.shows(&first));

    driver.click("preset.json");
    driver.pass([Event::Text(path.display().to_string())]);
    driver.pass([]);
    driver.click("Save");
    driver.click("Suggest");
    assert!(driver.shows(&first));
    driver.click("Load");
    assert!(driver.shows(&edited) && driver.errors().is_empty());

    std::fs::write(&path, "not a preset").unwrap();
    driver.click("Load");
    assert!(driver.errors()[0].contains("mine.json: it is not JSON"));
    driver.find(driver.errors()[0]);
    assert_eq!(driver.viewer.scene.selected_mut().look.transfer, transfer);
}

#[test]
fn a_sequence_plays_and_its_slices_keep_up() {
    let mut driver = ViewerDriver::new(SynthKind::Fire, 12, "");
    let first = driver.settle();
    driver.click("Loop");
    driver.press(Key::Space);
    assert!(!driver.shows(&first));
    assert_eq!(driver.viewer.status.latest().showing.unwrap().frame, 11);

    driver.click("Slice z");
    let last = driver.settle();
    driver.press(Key::ArrowLeft);
    assert!(!driver.shows(&last));
    driver.press(Key::ArrowRight);
    assert!(driver.shows(&last));
    assert_eq!(driver.errors(), [""; 0]);
}

#[test]
fn paging_settings_leave_the_picture_alone_and_a_budget_too_small_is_put_back() {
    let mut driver = ViewerDriver::new(SynthKind::Seismic, 1, "");
    let first = driver.settle();
    driver.click("octreemizer");
    driver.viewer.scene.budgets.gpu_bytes = 4 << 20;
    assert!(driver.shows(&first) && driver.viewer.scene.policy == BuiltIn::Octreemizer);
    driver.viewer.scene.budgets.gpu_bytes = 1000;
    assert!(driver.shows(&first) && driver.viewer.scene.budgets.gpu_bytes == 4 << 20);
    assert!(driver.errors()[0].contains("budget"));

    driver.click("Shown");
    assert!(!driver.shows(&first));
}

#[test]
fn each_look_and_channel_changes_the_picture_and_a_clip_plane_is_a_tool() {
    let mut driver = ViewerDriver::new(SynthKind::Fire, 1, "--unlit --step 3 --clip 16,16,16,1,0,0");
    let half = driver.settle();
    driver.click("Flip");
    let other_half = driver.settle();
    driver.click("Remove");
    let whole = driver.settle();
    assert!(coverage(&whole) > coverage(&half).max(coverage(&other_half)) && half != other_half);

    for words in ["Isosurface", "Shaded", "or less", "Maximum", "Blend", "Jitter", "Clip"] {
        let before = driver.settle();
        driver.click(words);
        assert!(!driver.shows(&before), "{words}");
    }
    let one = driver.settle();
    let switch = driver.find("1: flame") - vec2(50.0, 0.0);
    for is_on in [true, false] {
        driver.drag(PointerButton::Primary, switch, switch);
        assert_eq!(driver.shows(&one), !is_on);
    }
    assert_eq!(driver.errors(), [""; 0]);
}

#[test]
fn a_tolerance_starts_as_the_flag_says_and_changes_the_picture_both_ways() {
    let mut driver = ViewerDriver::new(SynthKind::Seismic, 1, "--level 0 --tolerance 900%");
    let coarse = driver.settle();
    let tolerance = std::mem::take(&mut driver.viewer.scene.tolerance);
    assert_eq!((tolerance, driver.viewer.status.latest().stats.total_loads), (volpage::Tolerance::OfWindow(9.0), 0));
    assert!(!driver.shows(&coarse));
    driver.viewer.scene.tolerance = tolerance;
    assert!(driver.shows(&coarse));
    driver.find("Tolerance");
}
