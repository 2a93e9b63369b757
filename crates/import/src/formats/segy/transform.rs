//! Where a survey stands: among its own line numbers, or on the map.

use glam::{DAffine3, DMat2, DMat4, DVec2, DVec3, DVec4, IVec2, Vec4Swizzles, dvec3};
use volpage_store::VolumeInfo;

use super::grid::LineGrid;
use super::survey::{SeismicSurvey, TraceStats};
use super::traces::Traces;
use crate::ImportError;
use crate::array::is_usable;
use crate::context::ImportContext;

pub(super) fn place(
    info: &mut VolumeInfo,
    traces: &Traces,
    survey: &SeismicSurvey,
    context: &mut ImportContext,
) -> Result<(), ImportError> {
    let LineGrid { crosslines, inlines } = survey.grid;
    let path = &traces.path;
    let steps = dvec3(interval_ms(traces, &survey.stats, context), crosslines.step as f64, inlines.step as f64);
    let origin = dvec3(survey.stats.timing.delay_ms, crosslines.first as f64, inlines.first as f64);
    let to_lines = DAffine3::from_translation(origin) * DAffine3::from_scale(steps);
    if !context.options.segy.uses_cdp_coordinates {
        // An inline faces the camera, with time running down and crosslines to the right.
        (info.index_to_world, info.up, info.front) = (to_lines, DVec3::NEG_X, DVec3::Z);
        return Ok(());
    }

    let map = &survey.stats.map;
    if map.is_geographic {
        let cause = "its coordinates are longitude and latitude (byte 89), not lengths: leave out --cdp-coordinates";
        return Err(ImportError::options(path, cause));
    }
    let to_map = map.solve(survey.grid);
    let Some((to_map, error)) = to_map.filter(|&(to_map, _)| is_usable(to_map * to_lines)) else {
        let cause = "its CDP coordinates are missing or span no area: give --cdp-x-byte and --cdp-y-byte (73 and 77 \
                     are also usual), or leave out --cdp-coordinates";
        return Err(ImportError::options(path, cause));
    };
    info.index_to_world = to_map * to_lines;
    info.up = DVec3::Z;
    info.front = DVec3::NEG_Y;
    if error > 0.5 * info.spacing().y.min(info.spacing().z) {
        let warning =
            format_args!("its CDP coordinates lie {error:.1} (RMS) from the regular grid that it is placed on");
        context.warn(path, warning);
    }
    Ok(())
}

/// The sample interval. Warns of headers that disagree about time.
fn interval_ms(traces: &Traces, stats: &TraceStats, context: &mut ImportContext) -> f64 {
    let path = &traces.path;
    let binary = traces.header.interval_us;
    let own = f64::from(stats.timing.interval_us);
    let interval_us = [binary, own].into_iter().find(|&us| us > 0.0).unwrap_or_else(|| {
        context.warn(path, "no header gives its sample interval, so 1 is used; --spacing sets it");
        1000.0
    });
    // A trace header cannot hold a fraction, or more than 16 bits.
    if own > 0.0 && (interval_us - own).abs() >= 1.0 && interval_us <= u16::MAX.into() {
        let warning = format_args!(
            "its sample interval is {binary} in the binary header, which is used, and {own} in the traces; --spacing \
             sets it"
        );
        context.warn(path, warning);
    }
    if let Some(other) = stats.other_timing {
        let [first, other] =
            [stats.timing, other].map(|time| format!("{} ms by {} us", time.delay_ms, time.interval_us));
        let warning = format_args!(
            "its traces differ in delay or interval (from {first}, and from {other}), but are not shifted or resampled"
        );
        context.warn(path, warning);
    }
    interval_us / 1000.0
}

/// A least-squares fit of coordinates to line numbers. Headers round their coordinates, so a few traces would not do.
pub(super) struct MapFit {
    pub(super) is_geographic: bool,
    count: f64,
    /// The mean and the moments of (crossline, inline, x, y), kept by Welford's method.
    mean: DVec4,
    moments: DMat4,
}

impl Default for MapFit {
    fn default() -> Self {
        Self { is_geographic: false, count: 0.0, mean: DVec4::ZERO, moments: DMat4::ZERO }
    }
}

impl MapFit {
    /// Adds a trace to the fit. A position of (0, 0) is taken as missing.
    pub(super) fn add(&mut self, numbers: IVec2, position: DVec2) {
        if position == DVec2::ZERO {
            return;
        }
        let point = DVec4::from((numbers.as_dvec2(), position));
        let before = point - self.mean;
        self.count += 1.0;
        self.mean += before / self.count;
        let [a, b, c, d] = (point - self.mean).to_array().map(|after| before * after);
        self.moments += DMat4::from_cols(a, b, c, d);
    }

    /// The transform from (time, crossline, inline) to (x, y, minus time), and the root of the mean squared error.
    fn solve(&self, grid: LineGrid) -> Option<(DAffine3, f64)> {
        let DMat4 { x_axis: crossline, y_axis: inline, z_axis: x, w_axis: y } = self.moments;
        let lines = DMat2::from_cols(crossline.xy(), inline.xy());
        let mixed = DMat2::from_cols(crossline.zw(), inline.zw());
        let aspect = (grid.crosslines.step as f64 / grid.inlines.step as f64).abs();
        // A single line is as thick as its traces are apart.
        let slopes = if grid.inlines.count == 1 && crossline.x > 0.0 {
            let along = mixed.x_axis / crossline.x;
            DMat2::from_cols(along, along.perp() * aspect)
        } else if grid.crosslines.count == 1 && inline.y > 0.0 {
            let along = mixed.y_axis / inline.y;
            DMat2::from_cols(-along.perp() / aspect, along)
        } else if lines.determinant() > 1e-9 * crossline.x * inline.y {
            mixed * lines.inverse()
        } else {
            return None;
        };
        let explained = slopes.x_axis.dot(mixed.x_axis) + slopes.y_axis.dot(mixed.y_axis);
        let error = ((x.z + y.w - explained).max(0.0) / self.count).sqrt();
        let [y, z, origin] =
            [slopes.x_axis, slopes.y_axis, self.mean.zw() - slopes * self.mean.xy()].map(|v| v.extend(0.0));
        Some((DAffine3::from_cols(DVec3::NEG_Z, y, z, origin), error))
    }
}
