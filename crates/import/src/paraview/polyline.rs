//! A preset's colour and opacity as straight pieces, and the two merged into one function.

use glam::DVec3;
use volpage_store::scene::{ControlPoint, TransferError, TransferFunction};

use super::colour::ColourSpace;

/// How far a straight piece may stray from a curve: a quarter of an 8-bit step.
const TOLERANCE: f64 = 1.0 / 1024.0;
/// How often a curve may be halved.
const MAX_DEPTH: u32 = 12;

/// Corners in order of value: linear between them and constant beyond. Two at one value make a jump.
/// An opacity is held in all three components.
pub(super) struct Polyline(Vec<(f64, DVec3)>);

impl Polyline {
    /// The line for rows of value, red, green and blue, in order and not empty.
    pub(super) fn of_colours(rows: &[[f64; 4]], space: ColourSpace) -> Result<Self, TransferError> {
        let corner = |[value, rgb @ ..]: [f64; 4]| (value, DVec3::from_array(rgb));
        let mut line = Self(vec![corner(rows[0])]);
        for pair in rows.windows(2) {
            let (start, a) = corner(pair[0]);
            let (end, b) = corner(pair[1]);
            match space {
                ColourSpace::Rgb => {}
                ColourSpace::Step => line.0.push((start, b)),
                _ => line.follow([start, end], [0.0, 1.0], TOLERANCE, MAX_DEPTH, &|t| space.blend(a, b, t)),
            }
            line.push(end, b)?;
        }
        Ok(line)
    }

    /// The line for rows of value, opacity, midpoint and sharpness, in order and not empty. The last two shape the way
    /// to the next row, as in VTK's piecewise function: it is half way at the midpoint, and steeper there the sharper
    /// it is.
    pub(super) fn of_opacities(rows: &[[f64; 4]]) -> Result<Self, TransferError> {
        let mut line = Self(vec![(rows[0][0], DVec3::splat(rows[0][1]))]);
        for pair in rows.windows(2) {
            let [start, a, midpoint, sharpness] = pair[0];
            let [end, b, ..] = pair[1];
            let middle = between(start, end, midpoint.clamp(1e-5, 1.0 - 1e-5));
            let opacity = |share: f64| DVec3::splat(a + (b - a) * share);
            if a == b || (sharpness < 0.01 && midpoint == 0.5) {
                // One straight piece.
            } else if sharpness < 0.01 {
                line.0.push((middle, opacity(0.5)));
            } else if sharpness > 0.99 {
                line.0.extend([(middle, DVec3::splat(a)), (middle, DVec3::splat(b))]);
            } else {
                // Faint opacities add up along a ray, so the tolerance shrinks with them.
                let tolerance = TOLERANCE * (b - a).abs();
                let curve = |t| opacity(sharpened(t, sharpness));
                line.follow([start, middle], [0.0, 0.5], tolerance, MAX_DEPTH, &curve);
                line.0.push((middle, opacity(0.5)));
                line.follow([middle, end], [0.5, 1.0], tolerance, MAX_DEPTH, &curve);
            }
            line.push(end, DVec3::splat(b))?;
        }
        Ok(line)
    }

    fn push(&mut self, value: f64, corner: DVec3) -> Result<(), TransferError> {
        self.0.push((value, corner));
        if self.0.len() > TransferFunction::MAX_POINTS { Err(TransferError::Count(self.0.len())) } else { Ok(()) }
    }

    /// Adds the corners that `curve` needs strictly between two values, at which its parameter is `from` and `to`.
    fn follow(
        &mut self,
        [start, end]: [f64; 2],
        [from, to]: [f64; 2],
        tolerance: f64,
        depth: u32,
        curve: &dyn Fn(f64) -> DVec3,
    ) {
        let a = curve(from);
        let b = curve(to);
        let strays = |t: f64| !curve(between(from, to, t)).abs_diff_eq(a.lerp(b, t), tolerance);
        if depth > 0 && start < end && (1..8).any(|eighth| strays(f64::from(eighth) / 8.0)) {
            let middle = start.midpoint(end);
            let half = from.midpoint(to);
            self.follow([start, middle], [from, half], tolerance, depth - 1, curve);
            self.0.push((middle, curve(half)));
            self.follow([middle, end], [half, to], tolerance, depth - 1, curve);
        }
    }

    /// What the line comes to just below `value`, and just above.
    fn limits(&self, value: f64) -> [DVec3; 2] {
        let corners = &self.0;
        let first = corners.partition_point(|c| c.0 < value);
        let past = corners.partition_point(|c| c.0 <= value);
        if first < past {
            return [corners[first].1, corners[past - 1].1];
        }
        let (start, a) = corners[first.saturating_sub(1)];
        let (end, b) = corners[first.min(corners.len() - 1)];
        [if start < end { a + (b - a) * share(start, end, value) } else { a }; 2]
    }
}

/// A function with a point wherever either line has a corner, and two where either jumps.
pub(super) fn merge(colours: &Polyline, opacities: &Polyline) -> Result<TransferFunction, TransferError> {
    let mut values: Vec<f64> = colours.0.iter().chain(&opacities.0).map(|corner| corner.0).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    let mut points = Vec::new();
    for value in values {
        let sides = colours.limits(value).into_iter().zip(opacities.limits(value));
        points.extend(sides.map(|(colour, opacity)| {
            ControlPoint::new(value, colour.max(DVec3::ZERO).as_vec3(), opacity.x.clamp(0.0, 1.0) as f32)
        }));
    }
    points.dedup();
    TransferFunction::new(points)
}

/// The value a share `t` of the way from `start` to `end`, which is not below it. It is exact at both ends.
pub(super) fn between(start: f64, end: f64, t: f64) -> f64 {
    (start * (1.0 - t) + end * t).max(start).min(end)
}

/// How far `value` is from `start` to `end`. Halving first keeps the widest ranges finite.
pub(super) fn share(start: f64, end: f64, value: f64) -> f64 {
    let share = (value / 2.0 - start / 2.0) / (end / 2.0 - start / 2.0);
    if share.is_finite() { share } else { 0.0 }
}

/// Rises from 0 to 1: `t` is drawn away from the middle, and then goes through a Hermite curve with flattened ends.
fn sharpened(t: f64, sharpness: f64) -> f64 {
    let from_end = 0.5 * (2.0 * t.min(1.0 - t)).powf(1.0 + 10.0 * sharpness);
    let s = if t < 0.5 { from_end } else { 1.0 - from_end };
    let smooth = s * s * (3.0 - 2.0 * s);
    smooth + (1.0 - sharpness) * (s - smooth)
}
