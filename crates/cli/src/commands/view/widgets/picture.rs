//! The picture, and what the pointer and the keys do in it.

use eframe::egui::{
    Color32, CursorIcon, Key, PointerButton, Pos2, Rect, Response, Sense, Stroke, TextureId, Ui, Vec2, pos2,
};
use volpage::glam::{DVec2, DVec3, UVec2};

use super::gizmo::{GizmoOverlay, SELECTED};
use crate::commands::view::state::camera::{CameraController, CameraMode};
use crate::commands::view::state::handles::{self, GizmoHandle, HandleDrag, HandleShape};
use crate::commands::view::state::placement::ToolPlacement;
use crate::commands::view::state::scene::ViewerScene;
use crate::commands::view::state::screen_mapping::ScreenMapping;

const ZOOM_PER_POINT: f64 = 0.004;
const SHIFT_SPEEDUP: f64 = 4.0;
/// The most time that one picture counts for in flight, so that a slow picture does not make the camera jump.
const MAX_FLIGHT_SECONDS: f32 = 0.25;

pub struct PicturePanel {
    /// The tool that has handles.
    pub selected: Option<u32>,
    pub shows_box: bool,
    drag: Option<HandleDrag>,
}

impl Default for PicturePanel {
    fn default() -> Self {
        Self { selected: None, shows_box: true, drag: None }
    }
}

impl PicturePanel {
    /// Shows the picture and takes its input. Returns its size in pixels.
    pub fn show(&mut self, ui: &mut Ui, scene: &mut ViewerScene, home: &CameraController, texture: TextureId) -> UVec2 {
        let (response, painter) =
            ui.allocate_painter(ui.available_size().max(Vec2::splat(1.0)), Sense::click_and_drag());
        let rect = response.rect;
        painter.image(texture, rect, Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0)), Color32::WHITE);

        let mapping = |scene: &ViewerScene| {
            ScreenMapping::new(scene.controller.camera(), to_uvec2(rect.size()), scene.space.to_world)
        };
        let active = self.use_tools(ui, &response, scene, &mapping(scene));
        if self.drag.is_none() {
            move_camera(ui, &response, &mut scene.controller);
        }
        if !ui.ctx().egui_wants_keyboard_input() {
            self.take_keys(ui, scene, home);
        }

        let can_turn = scene.points.is_none();
        let overlay = GizmoOverlay { painter: &painter, picture: rect, mapping: &mapping(scene) };
        if self.shows_box {
            overlay.outline(&scene.space.whole(), Stroke::new(1.0, Color32::from_rgba_unmultiplied(140, 140, 140, 90)));
            overlay.compass(&scene.controller.camera(), scene.space.to_world.matrix3);
            for tool in scene.tools.iter().filter(|tool| tool.is_on) {
                overlay.outline(&tool.placement, Stroke::new(1.0, Color32::from_rgba_unmultiplied(170, 170, 170, 150)));
            }
        }
        if let Some(tool) = self.selected.and_then(|id| scene.tool_mut(id)).filter(|tool| tool.is_on) {
            overlay.outline(&tool.placement, Stroke::new(1.5, SELECTED));
            overlay.handles(&handle_shapes(&tool.placement, overlay.mapping, can_turn), active);
        }
        to_uvec2(rect.size() * ui.ctx().pixels_per_point())
    }

    /// Returns the handle that is held or under the pointer.
    fn use_tools(
        &mut self,
        ui: &Ui,
        response: &Response,
        scene: &mut ViewerScene,
        mapping: &ScreenMapping,
    ) -> Option<GizmoHandle> {
        let local = |position: Pos2| to_dvec2(position - response.rect.min);
        let space = scene.space;
        let selected = self.selected.and_then(|id| scene.tool_mut(id).copied());
        let can_turn = scene.points.is_none();
        let handle_at = |point| {
            let placement = selected.filter(|tool| tool.is_on)?.placement;
            let body = || placement.hit(mapping.ray(point)).map(|_| GizmoHandle::of_body(&placement));
            handles::pick(&handle_shapes(&placement, mapping, can_turn), point).or_else(body)
        };
        if response.drag_started_by(PointerButton::Primary) && !ui.input(|input| input.modifiers.shift) {
            // A drag is known as one only once the pointer has left where it was pressed.
            let from = ui.input(|input| input.pointer.press_origin()).map(local);
            self.drag =
                from.and_then(|from| Some(HandleDrag { handle: handle_at(from)?, start: selected?.placement, from }));
        }
        let pointer = response.interact_pointer_pos().map(local);
        let hovered = response.hover_pos().map(local);
        if let (Some(drag), Some(to), Some(tool)) =
            (self.drag, pointer, self.selected.and_then(|id| scene.tool_mut(id)))
        {
            tool.placement = drag.to(to, mapping, &space);
        }
        self.drag.take_if(|_| !response.dragged());

        if let Some(ray) = pointer.filter(|_| response.clicked()).map(|point| mapping.ray(point)) {
            let tool = scene.tool_along(ray).map(|(tool, distance)| (tool.id, distance));
            if response.double_clicked() {
                let distance = tool.map(|(_, distance)| distance).or_else(|| space.whole().hit(ray));
                let spot =
                    distance.map(|distance| space.to_world.transform_point3(ray.origin + ray.direction * distance));
                spot.into_iter().for_each(|spot| scene.controller.focus(spot));
            }
            self.selected = tool.map(|(id, _)| id);
        }
        let active = self.drag.map(|drag| drag.handle).or_else(|| handle_at(hovered.filter(|_| !response.dragged())?));
        if active.is_some() {
            ui.ctx().set_cursor_icon(if self.drag.is_some() { CursorIcon::Grabbing } else { CursorIcon::Grab });
        }
        active
    }

    fn take_keys(&mut self, ui: &Ui, scene: &mut ViewerScene, home: &CameraController) {
        let pressed = |key| ui.input(|input| input.key_pressed(key) && !input.modifiers.command);
        if pressed(Key::R) {
            scene.controller = *home;
        }
        if pressed(Key::F) {
            scene.controller.mode =
                if scene.controller.mode == CameraMode::Fly { CameraMode::Orbit } else { CameraMode::Fly };
        }
        if let Some(id) = self.selected.filter(|_| pressed(Key::Delete)) {
            scene.remove_tool(id);
        }
        self.selected.take_if(|_| pressed(Key::Escape));

        let (heading, seconds) = ui.input(|input| {
            let way = |[back, forth]: [Key; 2]| f64::from(input.key_down(forth)) - f64::from(input.key_down(back));
            let heading = DVec3::from([[Key::A, Key::D], [Key::Q, Key::E], [Key::S, Key::W]].map(way));
            (heading * if input.modifiers.shift { SHIFT_SPEEDUP } else { 1.0 }, input.stable_dt.min(MAX_FLIGHT_SECONDS))
        });
        if scene.controller.mode == CameraMode::Fly && heading != DVec3::ZERO {
            scene.controller.fly(heading, seconds.into());
        }
    }
}

/// A tool's handles. A local octree lies along the axes, so a region among points has no rings.
fn handle_shapes(placement: &ToolPlacement, mapping: &ScreenMapping, can_turn: bool) -> Vec<HandleShape> {
    let mut handle_shapes = handles::handle_shapes(placement, mapping);
    handle_shapes.retain(|shape| can_turn || !matches!(shape.handle, GizmoHandle::Rotate(_)));
    handle_shapes
}

fn move_camera(ui: &Ui, response: &Response, controller: &mut CameraController) {
    let drag = to_dvec2(response.drag_delta());
    let height = f64::from(response.rect.height());
    if drag != DVec2::ZERO {
        let turns = response.dragged_by(PointerButton::Primary) && !ui.input(|input| input.modifiers.shift);
        if turns { controller.turn(drag) } else { controller.pan(drag / height) }
    }
    let factor = ui.input(|input| {
        (-f64::from(input.smooth_scroll_delta.y) * ZOOM_PER_POINT).exp() / f64::from(input.zoom_delta())
    });
    if let Some(pointer) = response.hover_pos().filter(|_| factor != 1.0) {
        // Scrolling up means closer, and in flight faster.
        let factor = if controller.mode == CameraMode::Fly { factor.recip() } else { factor };
        controller.zoom(factor, to_dvec2(pointer - response.rect.center()) / height);
    }
}

fn to_dvec2(vector: Vec2) -> DVec2 {
    DVec2::new(vector.x.into(), vector.y.into())
}

fn to_uvec2(size: Vec2) -> UVec2 {
    to_dvec2(size).round().as_uvec2().max(UVec2::ONE)
}
