//! The pager's panel: its policy and budgets, plots of its figures, the brick view and messages.

use eframe::egui::{Align2, Color32, FontId, RichText, Sense, Shape, Slider, SliderClamping, Stroke, Ui, vec2};
use indicatif::HumanBytes;
use volpage::policy::BuiltIn;
use volpage::{Budgets, Role};
use volpage_headless::parse;

use super::{PanelData, section};
use crate::commands::view::state::scene::ViewerScene;
use crate::commands::view::state::status::{MAX_SAMPLES, UpdateSample, ViewerStatus};

const PLOT_HEIGHT: f32 = 50.0;
const COLOURS: [Color32; 2] = [Color32::from_rgb(110, 180, 255), Color32::from_rgb(255, 170, 80)];
const ROLES: [(Role, &str, &str); 3] = [
    (Role::Wished, "Shown", "Green at level 0, then yellow, orange and red. Dim until it has arrived"),
    (Role::Predicted, "Predicted", "Blue: on the GPU for a later frame"),
    (Role::Hull, "Hull", "Violet: in RAM only"),
];

#[derive(Default)]
pub struct PagingPanel {
    /// The budgets while a slider is held. Each change of a budget may move a pool, so only the last is applied.
    draft: Option<Budgets>,
}

impl PagingPanel {
    pub fn show(&mut self, ui: &mut Ui, model: &mut PanelData) {
        let scene = &mut *model.scene;
        section(ui, "Policy and budgets", |ui| {
            ui.horizontal(|ui| {
                for &policy in BuiltIn::ALL {
                    ui.selectable_value(&mut scene.policy, policy, policy.name());
                }
            });
            self.budgets(ui, &mut scene.budgets);
        });
        if scene.scene_file.is_none() {
            section(ui, "Brick outlines", |ui| outlines(ui, scene));
        }
        section(ui, "Cache", |ui| plots(ui, model.status, scene.budgets));
        section(ui, "Messages", |ui| messages(ui, model.status));
    }

    fn budgets(&mut self, ui: &mut Ui, budgets: &mut Budgets) {
        let mut draft = self.draft.unwrap_or(*budgets);
        let mut is_held = false;
        let Budgets { ram_bytes, gpu_bytes, upload_bytes, .. } = &mut draft;
        for (name, bytes, [least, most]) in
            [("RAM", ram_bytes, [20, 36]), ("GPU", gpu_bytes, [20, 34]), ("Upload", upload_bytes, [15, 28])]
        {
            let slider = Slider::new(bytes, 1 << least..=1 << most)
                .logarithmic(true)
                .smart_aim(false)
                .clamping(SliderClamping::Edits)
                .update_while_editing(false)
                .custom_formatter(|bytes, _| HumanBytes(bytes as u64).to_string())
                .custom_parser(|text| parse::bytes(text).ok().map(|bytes| bytes as f64));
            is_held |= ui.add(slider.text(name)).dragged();
        }
        self.draft = is_held.then_some(draft);
        if !is_held {
            *budgets = draft;
        }
    }
}

fn outlines(ui: &mut Ui, scene: &mut ViewerScene) {
    ui.horizontal(|ui| {
        for (role, name, legend) in ROLES {
            let mut is_on = scene.outlines.contains(&role);
            if ui.checkbox(&mut is_on, name).on_hover_text(legend).changed() {
                scene.outlines.retain(|&other| other != role);
                scene.outlines.extend(is_on.then_some(role));
            }
        }
    });
    if !scene.outlines.is_empty() && (scene.is_fire() || scene.timeline.frames > 1) {
        ui.weak("Of a sequence or a fire, only the bricks of slices and lenses are outlined.");
    }
}

/// A figure's name, and how to get it from a sample.
type PlottedStat = (&'static str, fn(&UpdateSample) -> f64);

fn plots(ui: &mut Ui, status: &ViewerStatus, budgets: Budgets) {
    let stats = status.latest().stats;
    let bytes = |value| HumanBytes(value as u64).to_string();
    let count = |value: f64| value.to_string();
    let mut plot =
        |series: &[PlottedStat], most: u64, text: &dyn Fn(f64) -> String| plot(ui, status, series, most as f64, text);
    plot(&[("RAM", |at| at.stats.ram_bytes as f64)], budgets.ram_bytes, &bytes);
    plot(&[("GPU slots", |at| at.stats.resident_bricks as f64)], stats.slots as u64, &|used| {
        format!("{used} of {} in {}", stats.slots, HumanBytes(stats.gpu_bytes))
    });
    plot(&[("Upload", |at| at.stats.upload_bytes as f64)], budgets.upload_bytes, &bytes);
    plot(
        &[("Missing", |at| at.stats.missing_bricks as f64), ("loading", |at| at.stats.loading_bricks as f64)],
        10,
        &count,
    );
    let times: [PlottedStat; 2] =
        [("Picture", |at| at.draw_time.as_secs_f64() * 1e3), ("update", |at| at.stats.update_time.as_secs_f64() * 1e3)];
    plot(&times, 20, &|milliseconds| format!("{milliseconds:.1} ms"));
    ui.weak(format!("{} loads, {} uploads, {} failures", stats.total_loads, stats.total_uploads, stats.total_failures));
    ui.weak(&status.adapter);
}

/// Plots a point for each update, the latest on the right. The top is `most`, unless a figure has passed that.
fn plot(ui: &mut Ui, status: &ViewerStatus, series: &[PlottedStat], most: f64, text: &dyn Fn(f64) -> String) {
    let (response, painter) = ui.allocate_painter(vec2(ui.available_width(), PLOT_HEIGHT), Sense::hover());
    painter.rect_filled(response.rect, 3.0, ui.visuals().extreme_bg_color);
    let rect = response.rect.shrink(3.0).with_min_y(response.rect.top() + 17.0);
    let mut corner = response.rect.min + vec2(4.0, 2.0);
    let most = series.iter().flat_map(|(_, figure)| status.samples.iter().map(figure)).fold(most.max(1.0), f64::max);
    for ((name, figure), colour) in series.iter().zip(COLOURS) {
        let point = |(age, sample): (usize, &UpdateSample)| {
            rect.lerp_inside(vec2(1.0 - age as f32 / MAX_SAMPLES as f32, 1.0 - (figure(sample) / most) as f32))
        };
        let points: Vec<_> = status.samples.iter().rev().enumerate().map(point).collect();
        painter.add(Shape::line(points, Stroke::new(1.2, colour)));
        let label = format!("{name} {}", text(figure(&status.latest())));
        corner.x = painter.text(corner, Align2::LEFT_TOP, label, FontId::proportional(11.5), colour).right() + 8.0;
    }
}

pub fn messages(ui: &mut Ui, status: &mut ViewerStatus) {
    if status.messages.is_empty() {
        ui.weak("None");
    } else if ui.small_button("Clear").clicked() {
        status.messages.clear();
    }
    for message in status.messages.iter().rev() {
        let repeats = if message.count > 1 { format!(" ({} times)", message.count) } else { String::new() };
        let colour = if message.is_error { ui.visuals().error_fg_color } else { ui.visuals().text_color() };
        ui.label(RichText::new(format!("{}{repeats}", message.text)).color(colour));
    }
}
