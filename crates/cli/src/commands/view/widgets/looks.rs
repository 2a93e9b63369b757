//! The settings of channels, styles, fire and sampling.

use eframe::egui::{Checkbox, DragValue, ScrollArea, Slider, SliderClamping, Ui};
use volpage::glam::DVec2;
use volpage::{Detail, Inside, Style, Tolerance};

use super::{PanelData, colour_button, number};
use crate::commands::view::state::camera::CameraController;
use crate::commands::view::state::scene::{ChannelLook, FireSettings};
use crate::commands::view::state::transfer::TransferGraph;

/// A slider that leaves a value alone if a flag has put it outside the range.
pub fn slider<'a, T: eframe::emath::Numeric>(
    value: &'a mut T,
    range: std::ops::RangeInclusive<T>,
    name: &str,
) -> Slider<'a> {
    Slider::new(value, range).clamping(SliderClamping::Edits).text(name)
}

pub fn channels(ui: &mut Ui, model: &mut PanelData) {
    let channels = &model.input.info().channels;
    let row_height = ui.spacing().interact_size.y;
    let list = ScrollArea::vertical().max_height(6.5 * row_height).auto_shrink([false, true]);
    list.show_rows(ui, row_height, channels.len(), |ui, rows| {
        for (index, channel) in (rows.start as u32..).zip(&channels[rows]) {
            ui.horizontal(|ui| {
                let mut is_on = model.scene.channels.get(&index).is_some_and(|channel| channel.is_on);
                let is_switched = ui.checkbox(&mut is_on, "").changed();
                let name = ui.selectable_label(model.scene.channel() == index, format!("{index}: {}", channel.name));
                if is_switched || name.on_hover_text("Edit this channel, and show it on slices").clicked() {
                    match model.scene.select_channel(model.input, index) {
                        Ok(channel) => channel.is_on = is_on,
                        Err(error) => model.status.log_error(error),
                    }
                }
            });
        }
    });
}

/// The controls of a channel's style. The isovalue's slider spans `graph`.
pub fn style(ui: &mut Ui, channel: &mut ChannelLook, graph: TransferGraph) {
    let ChannelLook { look, isovalue, .. } = channel;
    ui.horizontal(|ui| {
        ui.selectable_value(&mut look.style, Style::Blend, "Blend").on_hover_text("Emission and absorption");
        let is_surface = matches!(look.style, Style::Isosurface { .. });
        if ui.selectable_label(is_surface, "Isosurface").clicked() && !is_surface {
            look.style = Style::Isosurface { value: *isovalue, inside: Inside::Above };
            look.is_lit = true;
        }
        ui.selectable_value(&mut look.style, Style::MaximumIntensity, "Maximum");
        let shading = Checkbox::new(&mut look.is_lit, "Shaded");
        ui.add_enabled(look.style != Style::MaximumIntensity, shading).on_hover_text("By the gradient");
    });
    if let Style::Isosurface { value, inside } = &mut look.style {
        ui.horizontal(|ui| {
            let mut share = graph.place(*value, 0.0).x;
            if ui.add(slider(&mut share, 0.0..=1.0, "").show_value(false).smart_aim(false)).changed() {
                *value = graph.read(DVec2::X * share).0;
            }
            number(ui, value, graph.width() / 1000.0);
            ui.selectable_value(inside, Inside::Above, "or more");
            ui.selectable_value(inside, Inside::Below, "or less");
        });
        *isovalue = *value;
    }
}

pub fn fire(ui: &mut Ui, fire: &mut FireSettings, controller: &CameraController) {
    ui.checkbox(&mut fire.is_on, "Draw as fire and smoke");
    if !fire.is_on {
        return;
    }
    let factor = |factor, name| slider(factor, 0.0..=30.0, name).logarithmic(true).smallest_positive(0.03).suffix("×");
    if let Some(flame) = &mut fire.look.flame {
        ui.add(factor(&mut fire.flame, "Flame"));
        let [cold, hot] = &mut flame.kelvin;
        ui.add(slider(cold, 500.0..=*hot, "Coldest").logarithmic(true).max_decimals(0).suffix(" K"));
        ui.add(slider(hot, *cold..=40_000.0, "Hottest").logarithmic(true).max_decimals(0).suffix(" K"));
    }
    let Some(smoke) = &mut fire.look.smoke else { return };
    ui.horizontal(|ui| {
        ui.add(factor(&mut fire.smoke, "Smoke"));
        colour_button(ui, &mut smoke.colour);
    });
    ui.add(slider(&mut smoke.anisotropy, -0.9..=0.9, "Scatters forwards"));
    ui.add(slider(&mut fire.look.shadow_voxels, 0..=256, "Shadow voxels"));
    ui.horizontal(|ui| {
        ui.label("Light");
        let mut towards = fire.look.towards_light;
        for part in towards.as_mut() {
            ui.add(DragValue::new(part).speed(0.01).max_decimals(2));
        }
        if ui.button("From here").on_hover_text("Puts the light where the camera is now").clicked() {
            towards = -controller.camera().forward();
        }
        if towards.try_normalize().is_some() {
            fire.look.towards_light = towards;
        }
    });
}

/// The tolerance's slider: a share of the window, unless a flag has given the tolerance in values.
fn tolerance(ui: &mut Ui, tolerance: &mut Tolerance) {
    let slider = match tolerance {
        Tolerance::OfWindow(share) => slider(share, 0.0..=0.5, "Tolerance")
            .smallest_positive(1e-3)
            .custom_formatter(|share, _| format!("{:.1}%", share * 100.0))
            .custom_parser(|text| Some(text.trim_end_matches(['%', ' ']).parse::<f64>().ok()? / 100.0)),
        Tolerance::Values(values) => slider(values, 0.0..=1e6, "Tolerance"),
        _ => return,
    };
    ui.add(slider.logarithmic(true)).on_hover_text("Smooth regions stay coarse if no value changes by more than this");
}

pub fn sampling(ui: &mut Ui, model: &mut PanelData, is_coarse_in_motion: &mut bool) {
    let coarsest = model.coarsest_level();
    let scene = &mut *model.scene;
    ui.add(slider(&mut scene.step_voxels, 0.1..=8.0, "Step in voxels").logarithmic(true));
    match &mut scene.detail {
        Detail::PixelsPerVoxel(pixels) => _ = ui.add(slider(pixels, 0.25..=16.0, "Pixels a voxel").logarithmic(true)),
        Detail::Level(level) => _ = ui.add(slider(level, 0..=coarsest, "Level")),
        _ => {}
    }
    if scene.scene_file.is_none() {
        tolerance(ui, &mut scene.tolerance);
    }
    ui.horizontal(|ui| {
        let mut is_fixed = matches!(scene.detail, Detail::Level(_));
        if ui.checkbox(&mut is_fixed, "One level").on_hover_text("Not by size on screen").changed() {
            scene.detail = if is_fixed { Detail::Level(0) } else { Detail::default() };
        }
        ui.checkbox(&mut scene.has_jitter, "Jitter").on_hover_text("Trades the banding of long steps for noise");
        coarse_in_motion(ui, is_coarse_in_motion);
    });
}

pub fn coarse_in_motion(ui: &mut Ui, is_on: &mut bool) {
    ui.checkbox(is_on, "Coarse in motion").on_hover_text("Draws fewer pixels if pictures are slow");
}
