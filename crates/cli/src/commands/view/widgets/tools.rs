//! The list of what is placed in the volume, and the selected one's numbers.

use eframe::egui::{Align, Button, Grid, Layout, Ui};
use volpage::glam::{DQuat, DVec3};
use volpage_points::PointTree;

use super::looks::slider;
use super::{PanelData, number};
use crate::commands::view::state::placement::{PlacementSpace, ToolPlacement};
use crate::commands::view::state::scene::{ChannelLook, SliceColours, ToolKind, ViewerScene};

pub fn show(ui: &mut Ui, model: &mut PanelData, selected: &mut Option<u32>) {
    let coarsest = model.coarsest_level();
    let scene = &mut *model.scene;
    let is_grid = scene.points.is_none();
    ui.horizontal_wrapped(|ui| {
        ui.label("Add");
        if is_grid {
            add_to_grid(ui, scene, selected);
        }
        let region = ui.add_enabled(scene.can_add_region(), Button::new("Region"));
        let region = region.on_hover_text("A box that is drawn more finely. It starts inside the selected one");
        if region.on_disabled_hover_text("A volume takes up to 8, and points 256").clicked() {
            *selected = Some(scene.add_region(*selected));
        }
    });
    if scene.tools.is_empty() {
        return;
    }
    if is_grid {
        ui.checkbox(&mut scene.shows_whole, "Whole volume");
    }
    let mut removed = None;
    for tool in &mut scene.tools {
        let is_selected = *selected == Some(tool.id);
        ui.horizontal(|ui| {
            ui.checkbox(&mut tool.is_on, "");
            let kind = match tool.kind {
                ToolKind::Slice => "Slice",
                ToolKind::Lens => "Lens",
                ToolKind::Clip => "Clip plane",
                ToolKind::Region => "Region",
            };
            if ui.selectable_label(is_selected, format!("{kind} {}", tool.id)).clicked() {
                *selected = (!is_selected).then_some(tool.id);
            }
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if ui.small_button("Remove").clicked() {
                    removed = Some(tool.id);
                }
                if is_selected && is_grid && tool.kind != ToolKind::Clip && ui.small_button("Straighten").clicked() {
                    tool.placement.rotation = DQuat::IDENTITY;
                }
                if tool.kind == ToolKind::Clip && ui.small_button("Flip").clicked() {
                    tool.placement = tool.placement.flipped();
                }
            });
        });
        if tool.kind == ToolKind::Region {
            let (most, name) =
                if is_grid { (coarsest, "Level inside") } else { (PointTree::MAX_DEPTH, "Depth inside") };
            ui.add(slider(&mut tool.level, 0..=most, name));
        }
        if is_selected {
            numbers(ui, &mut tool.placement, &scene.space, is_grid);
        }
    }
    removed.into_iter().for_each(|id| scene.remove_tool(id));
    if scene.tools_on(ToolKind::Slice).next().is_some() {
        slice_colours(ui, scene.selected_mut());
    }
}

fn add_to_grid(ui: &mut Ui, scene: &mut ViewerScene, selected: &mut Option<u32>) {
    let choices = [
        ("Slice x", ToolKind::Slice, 0),
        ("Slice y", ToolKind::Slice, 1),
        ("Slice z", ToolKind::Slice, 2),
        ("Lens", ToolKind::Lens, 0),
    ];
    for (name, kind, axis) in choices {
        if ui.button(name).clicked() {
            *selected = Some(scene.add_tool(kind, axis));
        }
    }
    let clip = ui.add_enabled(scene.can_clip(), Button::new("Clip"));
    if clip.on_disabled_hover_text("A volume takes up to six").clicked() {
        *selected = Some(scene.add_tool(ToolKind::Clip, 0));
    }
}

/// The fields of a tool's centre, size and tilt: in voxels on a grid, and otherwise in world units.
fn numbers(ui: &mut Ui, placement: &mut ToolPlacement, space: &PlacementSpace, is_grid: bool) {
    let steps = (space.size / space.spacing / 400.0).max(DVec3::splat(0.1));
    let wide_axes = Vec::from_iter(placement.wide_axes());
    let row = |ui: &mut Ui, name: &str, mut values: DVec3, steps: DVec3, axes: &[usize]| {
        ui.label(name);
        let mut has_changed = false;
        for axis in 0..3 {
            if axes.contains(&axis) {
                has_changed |= number(ui, &mut values[axis], steps[axis]);
            } else {
                ui.label("");
            }
        }
        ui.end_row();
        has_changed.then_some(values)
    };
    let before = *placement;
    Grid::new("placement").min_col_width(56.0).show(ui, |ui| {
        if !is_grid {
            let corner = space.to_world.translation;
            let steps = space.size / 400.0;
            if let Some(centre) = row(ui, "Centre", corner + placement.centre, steps, &[0, 1, 2]) {
                placement.centre = centre - corner;
            }
            placement.size = row(ui, "Size", placement.size, steps, &[0, 1, 2]).unwrap_or(placement.size);
            return;
        }
        if let Some(index) = row(ui, "Centre voxel", space.index_of(placement.centre), steps, &[0, 1, 2]) {
            placement.centre = space.at_index(index);
        }
        if let Some(voxels) = row(ui, "Size in voxels", placement.size / space.spacing, steps, &wide_axes) {
            placement.size = voxels * space.spacing;
        }
        if let Some(degrees) = row(ui, "Tilt in degrees", placement.tilt(), DVec3::splat(0.5), &[0, 1, 2]) {
            placement.set_tilt(degrees);
        }
    });
    // A flag may have put a clip plane outside, and a look at its numbers must not move it.
    if *placement != before {
        *placement = space.confine(*placement);
    }
}

fn slice_colours(ui: &mut Ui, channel: &mut ChannelLook) {
    ui.horizontal(|ui| {
        ui.label("Slices are");
        ui.selectable_value(&mut channel.slice_colours, SliceColours::Greys, "grey");
        ui.selectable_value(&mut channel.slice_colours, SliceColours::Opaque, "coloured");
        ui.selectable_value(&mut channel.slice_colours, SliceColours::Translucent, "translucent");
    });
    if channel.slice_colours == SliceColours::Greys {
        let [mut black, mut white] = channel.greys;
        let step = (white - black).abs() / 300.0;
        ui.horizontal(|ui| {
            for (name, value) in [("Black at", &mut black), ("white at", &mut white)] {
                ui.label(name);
                number(ui, value, step);
            }
        });
        if (white - black).is_normal() {
            channel.greys = [black, white];
        }
    }
}
