//! The list of a scene file's volumes, each with its switch and the multipliers of its look.

use std::path::Path;

use eframe::egui::Ui;
use volpage::BrickSource;
use volpage_headless::scene::LoadedScene;

use super::colour_button;
use super::looks::slider;
use crate::commands::view::state::scene_file::SceneFileSettings;

pub fn show(ui: &mut Ui, scene: &LoadedScene, settings: &mut SceneFileSettings) {
    for (index, (volume, instance)) in scene.volumes.iter().zip(&mut settings.instances).enumerate() {
        let name = scene.files[volume.file].name();
        let short_name = Path::new(name).file_name().map_or(name.into(), |name| name.to_string_lossy());
        let factors = &mut instance.factors;
        ui.horizontal(|ui| {
            colour_button(ui, &mut factors.tint);
            ui.checkbox(&mut instance.is_on, format!("{index}: {short_name}")).on_hover_text(name);
        });
        if instance.is_on {
            for (factor, name) in [(&mut factors.density, "Density"), (&mut factors.brightness, "Brightness")] {
                ui.add(slider(factor, 0.0..=30.0, name).logarithmic(true).smallest_positive(0.03).suffix("×"));
            }
        }
    }
}
