//! The transfer function's points over the histogram.

use eframe::egui::{
    Align, Align2, Button, Color32, CursorIcon, DragValue, FontId, Layout, Mesh, Painter, PointerButton, Pos2, Rect,
    Response, Sense, Shape, Stroke, Ui, pos2, vec2,
};
use volpage::glam::DVec2;
use volpage::{Channel, ControlPoint, Look, Style, TransferFunction};

use super::gizmo::SELECTED;
use super::{PanelData, colour_button, colour_of, number};
use crate::commands::view::state::transfer::{self, PALETTES, TransferGraph};

/// The editor's sizes, in points.
const HEIGHT: f32 = 150.0;
const MARGIN: f32 = 7.0;
const STRIP_HEIGHT: f32 = 10.0;
const PICK_RADIUS: f32 = 9.0;
/// More dots than this would hide the curve. Zooming in brings them back.
const MAX_DOTS: usize = 200;
const HINT: &str = "Click to add a point, drag to move it, right-click to delete it. Ctrl and scroll zooms.";

#[derive(Default)]
pub struct TransferEditor {
    /// The graph, with the index of its channel.
    graph: Option<(u32, TransferGraph)>,
    selected: Option<usize>,
    is_dragging: bool,
}

/// A graph on the screen.
struct GraphOnScreen {
    graph: TransferGraph,
    rect: Rect,
}

impl GraphOnScreen {
    fn position(&self, value: f64, opacity: f32) -> Pos2 {
        let place = self.graph.place(value, opacity).as_vec2();
        self.rect.lerp_inside(vec2(place.x, 1.0 - place.y))
    }

    fn place(&self, position: Pos2) -> DVec2 {
        let share = (position - self.rect.min) / self.rect.size();
        DVec2::new(share.x.into(), 1.0 - f64::from(share.y))
    }

    fn dots(&self, transfer: &TransferFunction) -> Vec<(usize, Pos2)> {
        let dots = transfer.points().iter().map(|point| self.position(point.value, point.opacity)).enumerate();
        dots.filter(|(_, dot)| self.rect.expand(1.0).contains(*dot)).collect()
    }

    fn dot_near(&self, transfer: &TransferFunction, position: Pos2) -> Option<usize> {
        let distances = self.dots(transfer).into_iter().map(|(index, dot)| (index, dot.distance(position)));
        distances
            .filter(|(_, distance)| *distance <= PICK_RADIUS)
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(index, _)| index)
    }
}

impl TransferEditor {
    /// The range of the selected channel's values that the editor shows.
    pub fn graph(&self, model: &PanelData) -> TransferGraph {
        let index = model.scene.channel();
        let channel = &model.input.info().channels[index as usize];
        let look = &model.scene.channels[&index].look;
        let known = self.graph.filter(|(of, _)| *of == index);
        known.map_or_else(|| TransferGraph::fitting(channel, &look.transfer), |(_, graph)| graph)
    }

    pub fn show(&mut self, ui: &mut Ui, model: &mut PanelData) {
        let index = model.scene.channel();
        let graph = self.graph(model);
        let channel = &model.input.info().channels[index as usize];
        let Look { transfer, style, .. } = &mut model.scene.selected_mut().look;
        let is_new = self.graph.is_none_or(|(of, _)| of != index);
        self.selected.take_if(|selected| is_new || *selected >= transfer.points().len());

        let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), HEIGHT), Sense::click_and_drag());
        let rect = response.rect.shrink(MARGIN).with_max_y(response.rect.bottom() - STRIP_HEIGHT - MARGIN);
        let mut plot = GraphOnScreen { graph, rect };
        self.take_pointer(ui, &response, &mut plot, transfer);
        painter.rect_filled(response.rect, 3.0, ui.visuals().extreme_bg_color);
        paint_background(&painter, &plot, channel, transfer);
        if let Style::Isosurface { value, .. } = *style {
            painter.vline(plot.position(value, 0.0).x, rect.y_range(), Stroke::new(1.0, SELECTED));
        }
        self.paint_function(&painter, &plot, transfer);

        range_row(ui, &mut plot.graph, channel, transfer);
        self.point_row(ui, &plot.graph, transfer);
        let count = transfer.points().len();
        whole_row(ui, transfer);
        self.selected.take_if(|_| transfer.points().len() != count);
        self.graph = Some((index, plot.graph));
    }

    fn take_pointer(
        &mut self,
        ui: &Ui,
        response: &Response,
        plot: &mut GraphOnScreen,
        transfer: &mut TransferFunction,
    ) {
        let pointer = response.interact_pointer_pos();
        let starts = response.drag_started_by(PointerButton::Primary);
        let pressed = if starts { ui.input(|input| input.pointer.press_origin()) } else { pointer };
        if let Some(pressed) = pressed.filter(|_| starts || response.clicked()) {
            let (value, opacity) = plot.graph.read(plot.place(pressed));
            self.selected = plot.dot_near(transfer, pressed).or_else(|| Some(transfer::add(transfer, value, opacity)));
            self.is_dragging = starts;
        }
        if let Some((index, pointer)) = self.selected.zip(pointer).filter(|_| self.is_dragging) {
            let (value, opacity) = plot.graph.read(plot.place(pointer));
            transfer::set(transfer, index, ControlPoint::new(value, transfer.points()[index].colour, opacity));
        }
        self.is_dragging &= response.dragged();
        if let Some(index) = pointer.filter(|_| response.secondary_clicked()).and_then(|at| plot.dot_near(transfer, at))
        {
            transfer::remove(transfer, index);
            self.selected = None;
        }
        if let Some(pointer) = response.hover_pos() {
            let is_on_dot = plot.dot_near(transfer, pointer).is_some();
            ui.ctx().set_cursor_icon(if is_on_dot { CursorIcon::Grab } else { CursorIcon::Crosshair });
            let zoom = f64::from(ui.input(|input| input.zoom_delta()));
            if zoom != 1.0 {
                plot.graph = plot.graph.zoomed(zoom.recip(), plot.place(pointer).x);
            }
        }
    }

    fn paint_function(&self, painter: &Painter, plot: &GraphOnScreen, transfer: &TransferFunction) {
        // Straight pieces are curves on this scale, and the dots keep what is narrower than a column in sight.
        let dots = plot.dots(transfer);
        let columns = plot.rect.width() as usize;
        let values = (0..=columns).map(|column| plot.graph.read(DVec2::X * column as f64 / columns as f64).0);
        let mut line: Vec<_> = values.map(|value| plot.position(value, transfer.evaluate(value).w)).collect();
        let dots = if dots.len() <= MAX_DOTS { &dots[..] } else { &[] };
        line.splice(..0, dots.iter().map(|(_, dot)| *dot));
        line.sort_by(|a, b| a.x.total_cmp(&b.x));
        let stroke = Stroke::new(1.3, Color32::from_gray(225));
        line.dedup_by(|a, b| a.distance(*b) < 0.3);
        painter.add(Shape::line(line, stroke));
        for &(index, dot) in dots {
            let (radius, rim) = if self.selected == Some(index) { (6.0, SELECTED) } else { (4.5, Color32::WHITE) };
            painter.circle(dot, radius, colour_of(transfer.points()[index].colour), Stroke::new(1.5, rim));
        }
    }

    fn point_row(&mut self, ui: &mut Ui, graph: &TransferGraph, transfer: &mut TransferFunction) {
        ui.horizontal(|ui| {
            let Some(index) = self.selected else {
                ui.weak("Click to add or select a point").on_hover_text(HINT);
                return;
            };
            let mut point = transfer.points()[index];
            colour_button(ui, &mut point.colour);
            ui.label("at");
            number(ui, &mut point.value, graph.width() / 1000.0);
            ui.label("opacity");
            let speed = (0.02 * point.opacity).max(1e-4);
            ui.add(DragValue::new(&mut point.opacity).range(0.0..=1.0).speed(speed).max_decimals(6));
            transfer::set(transfer, index, point);
            if ui.add_enabled(transfer.points().len() > 1, Button::new("Delete")).clicked() {
                transfer::remove(transfer, index);
                self.selected = None;
            }
        });
    }
}

/// Paints the histogram, the scale of opacities, and the colours in a strip below.
fn paint_background(painter: &Painter, plot: &GraphOnScreen, channel: &Channel, transfer: &TransferFunction) {
    let rect = plot.rect;
    let mut mesh = Mesh::default();
    let columns = rect.width() as usize;
    for (column, bar) in plot.graph.bars(channel, columns).into_iter().enumerate() {
        let [left, right] = [column, column + 1].map(|edge| rect.left() + rect.width() * edge as f32 / columns as f32);
        let between = |top, bottom| Rect::from_min_max(pos2(left, top), pos2(right, bottom));
        let (value, _) = plot.graph.read(DVec2::X * (column as f64 + 0.5) / columns as f64);
        mesh.add_colored_rect(between(rect.bottom() - bar * rect.height(), rect.bottom()), Color32::from_gray(58));
        let strip = between(rect.bottom() + MARGIN, rect.bottom() + MARGIN + STRIP_HEIGHT);
        mesh.add_colored_rect(strip, colour_of(transfer.evaluate(value).truncate()));
    }
    painter.add(mesh);
    for opacity in [0.001, 0.01, 0.1, 0.5, 1.0] {
        let y = plot.position(0.0, opacity).y;
        painter.hline(rect.x_range(), y, Stroke::new(1.0, Color32::from_white_alpha(14)));
        painter.text(pos2(rect.left(), y), Align2::LEFT_TOP, opacity, FontId::proportional(9.0), Color32::GRAY);
    }
}

fn range_row(ui: &mut Ui, graph: &mut TransferGraph, channel: &Channel, transfer: &TransferFunction) {
    let [mut low, mut high] = graph.range();
    let step = graph.width() / 300.0;
    ui.horizontal(|ui| {
        let mut has_changed = number(ui, &mut low, step);
        if ui.small_button("Fit data").clicked() {
            *graph = TransferGraph::new(channel.range().unwrap_or(graph.range()));
        }
        if ui.small_button("Fit points").clicked() {
            *graph = TransferGraph::new(transfer::span(transfer));
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| has_changed |= number(ui, &mut high, step));
        if has_changed && low < high {
            *graph = TransferGraph::new([low, high]);
        }
    });
}

fn whole_row(ui: &mut Ui, transfer: &mut TransferFunction) {
    ui.horizontal(|ui| {
        ui.menu_button("Palette", |ui| {
            for (name, palette) in PALETTES {
                if ui.button(*name).clicked() {
                    transfer::recolour(transfer, palette);
                }
            }
        });
        for (name, factor) in [("Thinner", 0.5), ("Thicker", 2.0)] {
            if ui.button(name).on_hover_text(format!("Multiplies every opacity by {factor}")).clicked() {
                transfer::scale_opacity(transfer, factor);
            }
        }
    });
}
