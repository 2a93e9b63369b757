//! The uniforms that the instances of a pass share. `viewport.wesl` says what each field means.

use bytemuck::Zeroable;
use glam::{UVec2, Vec2};
use volpage_scene::View;

use super::RaySetup;
use super::aim::in_steps;

uniform_struct! {
    struct Viewport {
        first_pixel: [u32; 2],
        pixel_count: [u32; 2],
        half_size: [f32; 2],
        pixel_scale: [f32; 2],
        pixel_shift: [f32; 2],
        depth_bounds: [f32; 2],
        depth_ends: [f32; 2],
        depth_scale: [f32; 2],
        pixel_growth: f32,
        eye_units: f32,
        unit_length: f32,
        instance_count: u32,
        jitter: f32,
        jitter_seed: u32,
        row_step: u32,
        stage: u32,
        tile_corner: [u32; 2],
        tile_size: [u32; 2],
    }
}

impl Viewport {
    /// The viewport for some pixels of a pass that draws `members`. A unit is a step of `nearest`.
    pub(crate) fn new(view: &View, nearest: &RaySetup, members: &[&RaySetup], pixels: [UVec2; 2]) -> Self {
        let unit = nearest.step_length;
        let growth = view.camera.pixel_width(view.size.y).1;
        let (scale, shift) = view.camera.pixel_map(view.size);
        let front = members.iter().map(|rays| rays.depth_bounds[0]).fold(f64::INFINITY, f64::min);
        let back = members.iter().map(|rays| rays.depth_bounds[1]).fold(f64::NEG_INFINITY, f64::max);
        let depth_end = |end: f64| if growth > 0.0 { (unit / end).min(1e30) as f32 } else { in_steps(end, unit) };
        Self {
            first_pixel: pixels[0].into(),
            pixel_count: pixels[1].saturating_sub(pixels[0]).into(),
            half_size: (view.size.as_vec2() / 2.0).into(),
            pixel_scale: scale.as_vec2().into(),
            pixel_shift: shift.as_vec2().into(),
            // With a step to spare, so that a ray which stops at them loses nothing.
            depth_bounds: [in_steps(front, unit) - 1.0, in_steps(back, unit) + 1.0],
            depth_ends: depth_ends(view).map(depth_end),
            depth_scale: Vec2::ONE.into(),
            pixel_growth: growth as f32,
            eye_units: (nearest.origin_depth / unit) as f32,
            unit_length: unit.clamp(1e-30, 1e30) as f32,
            instance_count: members.len() as u32,
            jitter: view.jitter.is_some().into(),
            jitter_seed: view.jitter.unwrap_or(0),
            ..Self::zeroed()
        }
    }
}

/// The distances in front of the eye at which the pass's depth is 0 and 1. Only in perspective is one infinite.
pub(super) fn depth_ends(view: &View) -> [f64; 2] {
    let [zero, one] = view.depth_range.unwrap_or([f64::INFINITY, 1e-9]);
    let (width, growth) = view.camera.pixel_width(view.size.y);
    // Linear depth cannot reach infinity. A thousand pictures' heights leave it a ten-thousandth of one.
    [zero, one].map(|end| {
        if end.is_finite() || growth > 0.0 { end } else { zero.min(one) + 1e3 * width * f64::from(view.size.y) }
    })
}
