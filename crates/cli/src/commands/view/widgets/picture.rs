//! The picture, and what the pointer and the keys do in it.

use eframe::egui::{
    Color32, CursorIcon, Key, PointerButton, Pos2, Rect, Response, Sense, Stroke, TextureId, Ui, Vec2, pos2,
};
use volpage::glam::{DVec2, DVec3, UVec2};

use super::gizmo::{Overlay, SELECTED};
use crate::commands::view::state::handles::{self, Drag, Handle, Mark};
use crate::commands::view::state::placement::Placement;
use crate::commands::view::state::projector::Projector;
use crate::commands::view::state::rig::{Mode, Rig};
use crate::commands::view::state::scene::Scene;

const ZOOM_PER_POINT: f64 = 0.004;
const HASTE: f64 = 4.0;
/// A picture that takes longer than this does not carry a flight further, in seconds.
const LONGEST_STRIDE: f32 = 0.25;

pub struct Picture {
    /// The tool that has handles.
    pub selected: Option<u32>,
    pub shows_box: bool,
    drag: Option<Drag>,
}

impl Default for Picture {
    fn default() -> Self {
        Self { selected: None, shows_box: true, drag: None }
    }
}

impl Picture {
    /// Returns its size in pixels.
    pub fn show(&mut self, ui: &mut Ui, scene: &mut Scene, home: &Rig, texture: TextureId) -> UVec2 {
        let (response, painter) =
            ui.allocate_painter(ui.available_size().max(Vec2::splat(1.0)), Sense::click_and_drag());
        let rect = response.rect;
        painter.image(texture, rect, Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0)), Color32::WHITE);

        let projector = |scene: &Scene| Projector::new(scene.rig.camera(), whole(rect.size()), scene.room.to_world);
        let active = self.use_tools(ui, &response, scene, &projector(scene));
        if self.drag.is_none() {
            move_camera(ui, &response, &mut scene.rig);
        }
        if !ui.ctx().egui_wants_keyboard_input() {
            self.take_keys(ui, scene, home);
        }

        let can_turn = scene.points.is_none();
        let overlay = Overlay { painter: &painter, picture: rect, projector: &projector(scene) };
        if self.shows_box {
            overlay.outline(&scene.room.whole(), Stroke::new(1.0, Color32::from_rgba_unmultiplied(140, 140, 140, 90)));
            overlay.compass(&scene.rig.camera(), scene.room.to_world.matrix3);
            for tool in scene.tools.iter().filter(|tool| tool.is_on) {
                overlay.outline(&tool.placement, Stroke::new(1.0, Color32::from_rgba_unmultiplied(170, 170, 170, 150)));
            }
        }
        if let Some(tool) = self.selected.and_then(|id| scene.tool_mut(id)).filter(|tool| tool.is_on) {
            overlay.outline(&tool.placement, Stroke::new(1.5, SELECTED));
            overlay.handles(&marks(&tool.placement, overlay.projector, can_turn), active);
        }
        whole(rect.size() * ui.ctx().pixels_per_point())
    }

    /// Returns the handle that is held or under the pointer.
    fn use_tools(&mut self, ui: &Ui, response: &Response, scene: &mut Scene, projector: &Projector) -> Option<Handle> {
        let local = |position: Pos2| double(position - response.rect.min);
        let room = scene.room;
        let selected = self.selected.and_then(|id| scene.tool_mut(id).copied());
        let can_turn = scene.points.is_none();
        let handle_at = |point| {
            let placement = selected.filter(|tool| tool.is_on)?.placement;
            let body = || placement.hit(projector.ray(point)).map(|_| Handle::of_body(&placement));
            handles::pick(&marks(&placement, projector, can_turn), point).or_else(body)
        };
        if response.drag_started_by(PointerButton::Primary) && !ui.input(|input| input.modifiers.shift) {
            // A drag is known as one only once the pointer has left where it was pressed.
            let from = ui.input(|input| input.pointer.press_origin()).map(local);
            self.drag = from.and_then(|from| Some(Drag { handle: handle_at(from)?, start: selected?.placement, from }));
        }
        let pointer = response.interact_pointer_pos().map(local);
        let hovered = response.hover_pos().map(local);
        if let (Some(drag), Some(to), Some(tool)) =
            (self.drag, pointer, self.selected.and_then(|id| scene.tool_mut(id)))
        {
            tool.placement = drag.to(to, projector, &room);
        }
        self.drag.take_if(|_| !response.dragged());

        if let Some(ray) = pointer.filter(|_| response.clicked()).map(|point| projector.ray(point)) {
            let tool = scene.tool_along(ray).map(|(tool, distance)| (tool.id, distance));
            if response.double_clicked() {
                let distance = tool.map(|(_, distance)| distance).or_else(|| room.whole().hit(ray));
                let spot =
                    distance.map(|distance| room.to_world.transform_point3(ray.origin + ray.direction * distance));
                spot.into_iter().for_each(|spot| scene.rig.focus(spot));
            }
            self.selected = tool.map(|(id, _)| id);
        }
        let active = self.drag.map(|drag| drag.handle).or_else(|| handle_at(hovered.filter(|_| !response.dragged())?));
        if active.is_some() {
            ui.ctx().set_cursor_icon(if self.drag.is_some() { CursorIcon::Grabbing } else { CursorIcon::Grab });
        }
        active
    }

    fn take_keys(&mut self, ui: &Ui, scene: &mut Scene, home: &Rig) {
        let pressed = |key| ui.input(|input| input.key_pressed(key) && !input.modifiers.command);
        if pressed(Key::R) {
            scene.rig = *home;
        }
        if pressed(Key::F) {
            scene.rig.mode = if scene.rig.mode == Mode::Fly { Mode::Orbit } else { Mode::Fly };
        }
        if let Some(id) = self.selected.filter(|_| pressed(Key::Delete)) {
            scene.remove_tool(id);
        }
        self.selected.take_if(|_| pressed(Key::Escape));

        let (heading, seconds) = ui.input(|input| {
            let way = |[back, forth]: [Key; 2]| f64::from(input.key_down(forth)) - f64::from(input.key_down(back));
            let heading = DVec3::from([[Key::A, Key::D], [Key::Q, Key::E], [Key::S, Key::W]].map(way));
            (heading * if input.modifiers.shift { HASTE } else { 1.0 }, input.stable_dt.min(LONGEST_STRIDE))
        });
        if scene.rig.mode == Mode::Fly && heading != DVec3::ZERO {
            scene.rig.fly(heading, seconds.into());
        }
    }
}

/// A local octree lies along the axes, so a region among points has no rings.
fn marks(placement: &Placement, projector: &Projector, can_turn: bool) -> Vec<Mark> {
    let mut marks = handles::marks(placement, projector);
    marks.retain(|mark| can_turn || !matches!(mark.handle, Handle::Turn(_)));
    marks
}

fn move_camera(ui: &Ui, response: &Response, rig: &mut Rig) {
    let drag = double(response.drag_delta());
    let height = f64::from(response.rect.height());
    if drag != DVec2::ZERO {
        let turns = response.dragged_by(PointerButton::Primary) && !ui.input(|input| input.modifiers.shift);
        if turns { rig.turn(drag) } else { rig.pan(drag / height) }
    }
    let factor = ui.input(|input| {
        (-f64::from(input.smooth_scroll_delta.y) * ZOOM_PER_POINT).exp() / f64::from(input.zoom_delta())
    });
    if let Some(pointer) = response.hover_pos().filter(|_| factor != 1.0) {
        // Scrolling up means closer, and in flight faster.
        let factor = if rig.mode == Mode::Fly { factor.recip() } else { factor };
        rig.zoom(factor, double(pointer - response.rect.center()) / height);
    }
}

fn double(vector: Vec2) -> DVec2 {
    DVec2::new(vector.x.into(), vector.y.into())
}

fn whole(size: Vec2) -> UVec2 {
    double(size).round().as_uvec2().max(UVec2::ONE)
}
