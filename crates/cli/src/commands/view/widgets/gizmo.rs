//! Paints placements and their handles over the picture.

use eframe::egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Shape, Stroke, Vec2, vec2};
use volpage::Camera;
use volpage::glam::{DMat3, DVec2};

use crate::commands::view::state::handles::{GizmoHandle, HandleShape};
use crate::commands::view::state::placement::ToolPlacement;
use crate::commands::view::state::screen_mapping::ScreenMapping;

const AXIS_COLOURS: [Color32; 3] =
    [Color32::from_rgb(255, 95, 85), Color32::from_rgb(110, 220, 90), Color32::from_rgb(95, 160, 255)];
pub const SELECTED: Color32 = Color32::from_rgb(255, 205, 60);
/// The dark outline under each handle, so that the handle shows on any data.
const OUTLINE: Color32 = Color32::from_black_alpha(170);

/// Paints over the picture. `painter` is clipped to the picture.
pub struct GizmoOverlay<'a> {
    pub painter: &'a Painter,
    pub picture: Rect,
    pub mapping: &'a ScreenMapping,
}

impl GizmoOverlay<'_> {
    pub fn outline(&self, placement: &ToolPlacement, stroke: Stroke) {
        for ends in placement.edges().into_iter().filter_map(|edge| self.mapping.line(edge)) {
            self.painter.line_segment(ends.map(|end| self.position(end)), stroke);
        }
    }

    pub fn handles(&self, handle_shapes: &[HandleShape], active: Option<GizmoHandle>) {
        for HandleShape { handle, points } in handle_shapes.iter().rev() {
            let colour = match *handle {
                _ if active == Some(*handle) => SELECTED,
                GizmoHandle::Translate => Color32::WHITE,
                GizmoHandle::TranslateAlong(axis) | GizmoHandle::Resize(axis, _) | GizmoHandle::Rotate(axis) => {
                    AXIS_COLOURS[axis]
                }
            };
            let points: Vec<_> = points.iter().map(|&point| self.position(point)).collect();
            self.handle(*handle, &points, 1.0, OUTLINE);
            self.handle(*handle, &points, 0.0, colour);
        }
    }

    /// Paints the directions of the volume's axes in a corner.
    pub fn compass(&self, camera: &Camera, axes: DMat3) {
        let origin = self.picture.left_bottom() + vec2(42.0, -42.0);
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            let along = vec2(axes.col(axis).dot(camera.right()) as f32, -axes.col(axis).dot(camera.up()) as f32);
            self.painter.line_segment([origin, origin + 24.0 * along], Stroke::new(1.5, AXIS_COLOURS[axis]));
            let font = FontId::proportional(12.0);
            self.painter.text(origin + 32.0 * along, Align2::CENTER_CENTER, name, font, AXIS_COLOURS[axis]);
        }
    }

    fn handle(&self, handle: GizmoHandle, points: &[Pos2], rim: f32, colour: Color32) {
        let painter = self.painter;
        let stroke = Stroke::new(2.2 + 2.0 * rim, colour);
        painter.add(match handle {
            GizmoHandle::Translate => Shape::circle_filled(points[0], 5.0 + rim, colour),
            GizmoHandle::Resize(..) => {
                Shape::rect_filled(Rect::from_center_size(points[0], Vec2::splat(9.0 + 2.0 * rim)), 1.0, colour)
            }
            GizmoHandle::Rotate(_) => Shape::line(points.to_vec(), stroke),
            GizmoHandle::TranslateAlong(_) => {
                painter.line_segment([points[0], points[1]], stroke);
                let along = (points[1] - points[0]).normalized() * (4.5 + rim);
                let corners = [along * 1.5, along.rot90() - along, -along.rot90() - along];
                Shape::convex_polygon(corners.map(|corner| points[1] + corner).into(), colour, Stroke::NONE)
            }
        });
    }

    fn position(&self, point: DVec2) -> Pos2 {
        self.picture.min + vec2(point.x as f32, point.y as f32)
    }
}
