//! The strips above and below the picture: the camera, the timeline and the status.

use eframe::egui::{Align, Button, DragValue, Grid, Key, Label, Layout, RichText, Slider, Ui};
use volpage::glam::Vec3;

use super::{PanelData, Panels, colour_button, format_number};
use crate::commands::view::input::ViewerInput;
use crate::commands::view::state::camera::CameraMode;
use crate::commands::view::state::timeline::Timeline;

const KEYS: &[(&str, &str)] = &[
    ("Drag", "Turns, or in flight looks around"),
    ("Right, middle or Shift drag", "Pans"),
    ("Scroll", "Zooms, or in flight sets the speed"),
    ("Double click", "Centres on that spot"),
    ("W A S D, Q E", "Fly; down and up. Shift is faster"),
    ("F, R", "Flight on or off; resets the camera"),
    ("Click", "Selects a slice, lens, clip plane or region, to drag it or its handles"),
    ("Escape, Delete", "Lets go of it; removes it"),
    ("Space, left, right", "Plays or pauses; steps"),
];

pub fn top(ui: &mut Ui, model: &mut PanelData, panels: &mut Panels) {
    let scene = &mut *model.scene;
    let status = &mut *model.status;
    ui.horizontal_wrapped(|ui| {
        ui.toggle_value(&mut panels.shows_settings, "Settings");
        ui.toggle_value(&mut panels.shows_paging, if scene.points.is_some() { "Figures" } else { "Paging" });
        ui.separator();
        for (mode, name) in [(CameraMode::Orbit, "Orbit"), (CameraMode::Parallel, "Parallel"), (CameraMode::Fly, "Fly")]
        {
            ui.selectable_value(&mut scene.controller.mode, mode, name);
        }
        let fov = DragValue::new(&mut scene.controller.fov_degrees).range(1.0..=170.0).clamp_existing_to_range(false);
        ui.add(fov.speed(0.3).suffix("°").update_while_editing(false)).on_hover_text("The vertical field of view");
        ui.separator();
        ui.label("Look along");
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            if ui.button(name).clicked() {
                scene.controller.look_along(scene.space.to_world.matrix3.col(axis));
            }
        }
        if ui.button("Reset").clicked() {
            scene.controller = panels.home;
        }
        if ui.button("Copy camera").on_hover_text("As flags for `volpage render`").clicked() {
            ui.ctx().copy_text(scene.controller.flags());
            status.log(format_args!("copied {}", scene.controller.flags()));
        }
        ui.separator();
        ui.checkbox(&mut panels.picture.shows_box, "Box");
        ui.label("Background");
        if colour_button(ui, &mut scene.background)
            && let Some(file) = &mut scene.scene_file
        {
            file.sky = Vec3::ZERO;
        }
        ui.separator();
        ui.menu_button("Keys", |ui| {
            Grid::new("keys").show(ui, |ui| {
                for (keys, effect) in KEYS {
                    ui.strong(*keys);
                    ui.add(Label::new(*effect).extend());
                    ui.end_row();
                }
            });
        });
    });
}

pub fn timeline(ui: &mut Ui, timeline: &mut Timeline) {
    let is_pressed = |ui: &Ui, key| !ui.ctx().egui_wants_keyboard_input() && ui.input(|input| input.key_pressed(key));
    ui.add_space(3.0);
    ui.horizontal(|ui| {
        let play = Button::new(if timeline.is_playing() { "Pause" } else { "Play" }).min_size([52.0, 0.0].into());
        if ui.add(play).clicked() || is_pressed(ui, Key::Space) {
            timeline.toggle();
        }
        for (name, key, frames) in [("<", Key::ArrowLeft, -1), (">", Key::ArrowRight, 1)] {
            if ui.button(name).clicked() || is_pressed(ui, key) {
                timeline.step(frames);
            }
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.checkbox(&mut timeline.is_blending, "Blend").on_hover_text("Mixes neighbouring frames");
            ui.checkbox(&mut timeline.is_reversed, "Reverse");
            ui.checkbox(&mut timeline.is_looping, "Loop");
            // A scanner's frames may be hours apart.
            let step = 0.01 * timeline.speed.max(1.0);
            let speed = DragValue::new(&mut timeline.speed).range(0.01..=1e6).speed(step).max_decimals(2);
            ui.add(speed.prefix("Speed ").suffix("×"));
            let rate = format_number(timeline.frames_per_second, timeline.frames_per_second / 1000.0);
            ui.label(format!("of {} frames, {rate} a second", timeline.frames));

            let mut frame = timeline.frame();
            let last = timeline.frames - 1;
            let mut has_moved = ui.add(DragValue::new(&mut frame).range(0..=last)).changed();
            ui.spacing_mut().slider_width = ui.available_width().max(40.0);
            has_moved |= ui.add(Slider::new(&mut frame, 0..=last).show_value(false).trailing_fill(true)).changed();
            if has_moved {
                timeline.seek(frame);
            }
        });
    });
}

pub fn status(ui: &mut Ui, model: &PanelData, is_busy: bool) {
    let info = model.input.info();
    let sample = model.status.latest();
    let mut state = match sample.stats.missing_bricks {
        0 if is_busy => "drawing".to_owned(),
        0 => "complete".to_owned(),
        missing => format!("{missing} bricks missing"),
    };
    if let Some(showing) = sample.showing.filter(|showing| showing.is_held) {
        state += &format!(", holding frame {}", showing.frame);
    }
    if let Some(showing) = sample.showing.filter(|showing| showing.finest_level > 0) {
        state += &format!(", no finer than level {}", showing.finest_level);
    }
    ui.horizontal(|ui| {
        ui.label(match model.input.cloud() {
            Some(cloud) => format!("{} points", indicatif::HumanCount(cloud.points as u64)),
            None if model.scene.scene_file.is_some() => model.input.name().to_owned(),
            None => format!("{} × {} × {} {}", info.dims.x, info.dims.y, info.dims.z, info.voxel_type),
        });
        ui.separator();
        ui.label(state);
        if model.scene.controller.mode == CameraMode::Fly {
            ui.separator();
            let speed = model.scene.controller.speed();
            ui.label(match model.input {
                ViewerInput::Volume(_) => format!("{:.1} voxels a second", speed / info.spacing().min_element()),
                _ => format!("{} units a second", format_number(speed, speed / 100.0)),
            });
        }
        if let Some(message) = model.status.messages.back() {
            ui.separator();
            let colour = if message.is_error { ui.visuals().error_fg_color } else { ui.visuals().text_color() };
            ui.add(Label::new(RichText::new(&message.text).color(colour)).truncate());
        }
    });
}
