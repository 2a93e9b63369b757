//! Loads and saves the selected channel's transfer function.

use std::path::Path;

use anyhow::ensure;
use eframe::egui::{Align, Button, Layout, TextEdit, Ui};
use volpage::Layer;

use super::PanelData;

#[derive(Default)]
pub struct PresetPanel {
    path: String,
}

/// Each method returns whether it has replaced the transfer function.
impl PresetPanel {
    pub fn show(&mut self, ui: &mut Ui, model: &mut PanelData) -> bool {
        let mut is_replaced = false;
        ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let path = Path::new(self.path.trim());
                let is_named = !self.path.trim().is_empty();
                if ui.button("Suggest").on_hover_text("Picks a function from the histogram").clicked() {
                    is_replaced = suggest(model).map_err(|error| model.status.log_error(error)).is_ok();
                }
                if ui.add_enabled(is_named, Button::new(if path.is_file() { "Replace" } else { "Save" })).clicked() {
                    save(path, model).unwrap_or_else(|error| model.status.log_error(error));
                }
                if ui.add_enabled(is_named, Button::new("Load")).clicked() {
                    is_replaced = load(path, model).map_err(|error| model.status.log_error(error)).is_ok();
                }
                let field = TextEdit::singleline(&mut self.path).hint_text("preset.json");
                ui.add(field.desired_width(ui.available_width()))
                    .on_hover_text("A ParaView preset. You can also drop one on the window");
            });
        });
        is_replaced
    }

    pub fn take_dropped(&mut self, ui: &Ui, model: &mut PanelData) -> bool {
        let Some(path) = ui.input(|input| input.raw.dropped_files.last()?.path.clone()) else { return false };
        self.path = path.display().to_string();
        load(&path, model).map_err(|error| model.status.log_error(error)).is_ok()
    }
}

fn suggest(model: &mut PanelData) -> anyhow::Result<()> {
    let layer = Layer::new(model.scene.timeline.frame(), model.scene.channel());
    model.scene.selected_mut().look.transfer = model.input.suggest_look(layer)?.transfer;
    Ok(())
}

fn load(path: &Path, model: &mut PanelData) -> anyhow::Result<()> {
    // Reading a pipe would freeze the window.
    ensure!(path.is_file() || !path.exists(), "{}: it is not a regular file", path.display());
    let range = model.input.info().channels[model.scene.channel() as usize].range();
    model.scene.selected_mut().look.transfer = volpage_import::read_paraview_preset(path, range)?;
    model.status.log(format_args!("loaded {}", path.display()));
    Ok(())
}

fn save(path: &Path, model: &mut PanelData) -> anyhow::Result<()> {
    // The check also keeps a slip from replacing a volume.
    let is_json = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("json"));
    ensure!(is_json, "{}: a preset's name must end in .json", path.display());
    volpage_import::write_paraview_preset(path, &model.scene.selected_mut().look.transfer)?;
    model.status.log(format_args!("saved {}", std::path::absolute(path)?.display()));
    Ok(())
}
