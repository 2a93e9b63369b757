//! The panels. They edit the scene, and know nothing of the GPU.

mod bars;
mod editor;
mod gizmo;
mod instances;
mod looks;
mod paging;
mod picture;
mod points;
mod presets;
mod tools;

use eframe::egui::{self, CentralPanel, CollapsingHeader, DragValue, Panel, ScrollArea, TextureId, Ui};
use volpage::glam::{UVec2, Vec3};
use volpage::{BrickSource, VolumeInfo};

use self::editor::TransferEditor;
use self::paging::PagingPanel;
use self::picture::PicturePanel;
use self::presets::PresetPanel;
use super::input::ViewerInput;
use super::state::camera::CameraController;
use super::state::scene::ViewerScene;
use super::state::status::ViewerStatus;

/// The panels' sizes, in points.
const LEFT_WIDTH: f32 = 320.0;
const RIGHT_WIDTH: f32 = 250.0;
const BARS_HEIGHT: f32 = 44.0;

pub struct PanelData<'a> {
    pub scene: &'a mut ViewerScene,
    pub status: &'a mut ViewerStatus,
    pub input: &'a ViewerInput,
}

impl PanelData<'_> {
    fn coarsest_level(&self) -> u32 {
        let coarsest = |info: &VolumeInfo| info.validate().map_or(0, |octree| octree.root().level);
        match self.input {
            ViewerInput::Scene(scene) => scene.loaded.files.iter().map(|file| coarsest(file.info())).fold(0, u32::max),
            input => coarsest(input.info()),
        }
    }
}

/// The widgets' own state.
pub struct Panels {
    pub is_coarse_in_motion: bool,
    shows_settings: bool,
    shows_paging: bool,
    home: CameraController,
    picture: PicturePanel,
    editor: TransferEditor,
    presets: PresetPanel,
    paging: PagingPanel,
}

/// About how much of a new window the picture gets, for framing the volume.
pub fn picture_size(window: UVec2) -> UVec2 {
    window.saturating_sub(UVec2::new((LEFT_WIDTH + RIGHT_WIDTH) as u32, BARS_HEIGHT as u32)).max(window / 3 + 1)
}

impl Panels {
    pub fn new(scene: &ViewerScene) -> Self {
        Self {
            is_coarse_in_motion: true,
            shows_settings: true,
            shows_paging: true,
            home: scene.controller,
            picture: PicturePanel::default(),
            editor: TransferEditor::default(),
            presets: PresetPanel::default(),
            paging: PagingPanel::default(),
        }
    }

    /// Lays out every panel, and returns the picture's size in pixels.
    pub fn show(&mut self, ui: &mut Ui, model: &mut PanelData, picture: TextureId, is_busy: bool) -> UVec2 {
        if model.scene.scene_file.is_none() && self.presets.take_dropped(ui, model) {
            self.editor = TransferEditor::default();
        }
        Panel::top("top").show(ui, |ui| bars::top(ui, model, self));
        Panel::bottom("status").show(ui, |ui| bars::status(ui, model, is_busy));
        if model.scene.timeline.frames > 1 {
            Panel::bottom("timeline").show(ui, |ui| bars::timeline(ui, &mut model.scene.timeline));
        }
        if self.shows_settings {
            Panel::left("settings").default_size(LEFT_WIDTH).min_size(LEFT_WIDTH).show(ui, |ui| {
                ScrollArea::vertical().auto_shrink(false).show(ui, |ui| self.settings(ui, model));
            });
        }
        if self.shows_paging {
            Panel::right("paging").default_size(RIGHT_WIDTH).min_size(RIGHT_WIDTH).show(ui, |ui| {
                ScrollArea::vertical().auto_shrink(false).show(ui, |ui| match model.input.cloud() {
                    Some(cloud) => {
                        section(ui, "Octrees", |ui| points::figures(ui, cloud, model.status));
                        section(ui, "Messages", |ui| paging::messages(ui, model.status));
                    }
                    None => self.paging.show(ui, model),
                });
            });
        }
        CentralPanel::no_frame().show(ui, |ui| self.picture.show(ui, model.scene, &self.home, picture)).inner
    }

    fn settings(&mut self, ui: &mut Ui, model: &mut PanelData) {
        ui.spacing_mut().slider_width = 130.0;
        if let (ViewerInput::Scene(scene), Some(settings)) = (model.input, &mut model.scene.scene_file) {
            section(ui, "Volumes", |ui| instances::show(ui, &scene.loaded, settings));
            section(ui, "Sampling", |ui| looks::sampling(ui, model, &mut self.is_coarse_in_motion));
            return;
        }
        if let Some(fire) = &mut model.scene.fire {
            section(ui, "Fire and smoke", |ui| looks::fire(ui, fire, &model.scene.controller));
        }
        // Lenses and slices go through transfer functions even beside fire.
        if !model.scene.is_fire() || !model.scene.tools.is_empty() {
            if model.input.info().channels.len() > 1 {
                section(ui, "Channels", |ui| looks::channels(ui, model));
            }
            section(ui, "Transfer function", |ui| {
                self.editor.show(ui, model);
                if self.presets.show(ui, model) {
                    self.editor = TransferEditor::default();
                }
            });
            if model.scene.points.is_none() {
                section(ui, "Look", |ui| {
                    let graph = self.editor.graph(model);
                    looks::style(ui, model.scene.selected_mut(), graph);
                });
            }
        }
        section(ui, "Tools", |ui| tools::show(ui, model, &mut self.picture.selected));
        section(ui, "Sampling", |ui| match model.input.cloud() {
            Some(cloud) => points::sampling(ui, model.scene, cloud, &mut self.is_coarse_in_motion),
            None => looks::sampling(ui, model, &mut self.is_coarse_in_motion),
        });
    }
}

fn section(ui: &mut Ui, title: &str, contents: impl FnOnce(&mut Ui)) {
    CollapsingHeader::new(egui::RichText::new(title).strong()).default_open(true).show_unindented(ui, contents);
    ui.separator();
}

/// A field for a number of any magnitude, which a point of dragging changes by about `step`. Returns whether it changed.
fn number(ui: &mut Ui, value: &mut f64, step: f64) -> bool {
    // A power of two leaves a typed number exact.
    let step = step.log2().round().exp2();
    // egui rounds what is dragged to at most 15 decimals, so it is given a count of steps.
    let mut steps = *value / step;
    let field = DragValue::new(&mut steps)
        .custom_formatter(|steps, _| format_number(steps * step, step / 4.0))
        .custom_parser(|text| Some(text.trim().parse::<f64>().ok()? / step))
        .update_while_editing(false);
    let has_changed = ui.add(field).changed() && (steps * step).is_finite();
    if has_changed {
        *value = steps * step;
    }
    has_changed
}

/// Formats a number with just the digits that tell it from one that is `step` away.
fn format_number(value: f64, step: f64) -> String {
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
        let text = format!("{value:.*}", (-step.log10()).ceil().clamp(0.0, 12.0) as usize);
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
    } else if value.abs() < 1e-3 * step {
        "0".to_owned()
    } else {
        format!("{value:.*e}", (value.abs() / step).log10().clamp(1.0, 12.0) as usize)
    }
}

/// A colour as the screen shows it.
fn colour_of(colour: Vec3) -> egui::Color32 {
    let [red, green, blue] = colour.to_array().map(|part| (part * 255.0).round() as u8);
    egui::Color32::from_rgb(red, green, blue)
}

/// A colour picker that leaves the colour exact unless it is edited. Returns whether it was edited.
fn colour_button(ui: &mut Ui, colour: &mut Vec3) -> bool {
    let [red, green, blue, _] = colour_of(*colour).to_array();
    let mut bytes = [red, green, blue];
    let has_changed = ui.color_edit_button_srgb(&mut bytes).changed();
    if has_changed {
        *colour = Vec3::from(bytes.map(f32::from)) / 255.0;
    }
    has_changed
}
