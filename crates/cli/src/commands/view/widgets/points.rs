//! The settings and figures of scattered points.

use eframe::egui::Ui;
use indicatif::{HumanBytes, HumanCount};
use volpage::Detail;

use super::looks::slider;
use crate::commands::view::input::PointCloud;
use crate::commands::view::state::scene::ViewerScene;
use crate::commands::view::state::status::ViewerStatus;

pub fn sampling(ui: &mut Ui, scene: &mut ViewerScene, cloud: &PointCloud, is_coarse_in_motion: &mut bool) {
    let Some(points) = &mut scene.points else { return };
    match (&mut points.depth, &mut scene.detail) {
        (Some(depth), _) => _ = ui.add(slider(depth, 0..=cloud.depth, "Depth")),
        (None, Detail::PixelsPerVoxel(pixels)) => {
            ui.add(slider(pixels, 0.25..=16.0, "Pixels a cell").logarithmic(true));
        }
        _ => {}
    }
    ui.horizontal(|ui| {
        let mut is_fixed = points.depth.is_some();
        if ui
            .checkbox(&mut is_fixed, "One depth")
            .on_hover_text("Outside the regions, and not by size on screen")
            .changed()
        {
            points.depth = is_fixed.then_some(cloud.depth.div_ceil(2));
        }
        super::looks::coarse_in_motion(ui, is_coarse_in_motion);
    });
}

pub fn figures(ui: &mut Ui, cloud: &PointCloud, status: &ViewerStatus) {
    ui.label(format!("Down to depth {}, in {}", cloud.depth, HumanBytes(status.tree.memory_bytes)));
    if cloud.skipped > 0 {
        ui.label(format!("{} rows were skipped", HumanCount(cloud.skipped)));
    }
    for (tool, region) in &status.tree.regions {
        let points = HumanCount(region.points as u64);
        let bytes = HumanBytes(region.memory_bytes);
        ui.label(format!("Region {tool}: {points} points, {bytes}"));
    }
    ui.label(format!("The last picture took {} ms", status.latest().draw_time.as_millis()));
}
