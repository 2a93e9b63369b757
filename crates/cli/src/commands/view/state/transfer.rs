//! Edits of a transfer function, and the graph that they are made in. An edit that gives no function is dropped.

use volpage::glam::{DVec2, Vec3};
use volpage::{Channel, ControlPoint, TransferFunction};

/// Colours to spread evenly over a function's points.
pub const PALETTES: &[(&str, &[[f32; 3]])] = &[
    ("Grey", &[[0.0; 3], [1.0; 3]]),
    ("Ember", &[[0.1, 0.0, 0.15], [0.75, 0.12, 0.1], [1.0, 0.65, 0.1], [1.0, 1.0, 0.85]]),
    ("Sea", &[[0.12, 0.05, 0.35], [0.1, 0.45, 0.6], [0.3, 0.78, 0.45], [0.98, 0.95, 0.4]]),
    ("Blue, white, red", &[[0.05, 0.15, 0.7], [0.95; 3], [0.8, 0.08, 0.05]]),
    ("Red", HUES[0]),
    ("Green", HUES[1]),
    ("Blue", HUES[2]),
];
pub const HUES: [&[[f32; 3]]; 3] = [
    &[[0.5, 0.03, 0.03], [1.0, 0.25, 0.2]],
    &[[0.03, 0.45, 0.05], [0.3, 1.0, 0.3]],
    &[[0.05, 0.12, 0.55], [0.3, 0.55, 1.0]],
];

fn edit(transfer: &mut TransferFunction, change: impl FnOnce(&mut Vec<ControlPoint>)) {
    let mut points = transfer.points().to_vec();
    change(&mut points);
    if let Ok(edited) = TransferFunction::new(points) {
        *transfer = edited;
    }
}

/// Adds a point in the colour that its value has, and returns its index.
pub fn add(transfer: &mut TransferFunction, value: f64, opacity: f32) -> usize {
    let point = ControlPoint::new(value, transfer.evaluate(value).truncate(), opacity);
    let index = transfer.points().partition_point(|point| point.value <= value);
    edit(transfer, |points| points.insert(index, point));
    index.min(transfer.points().len() - 1)
}

/// Moves a control point. The point stops at its neighbours, so it keeps its index.
pub fn set(transfer: &mut TransferFunction, index: usize, mut point: ControlPoint) {
    edit(transfer, |points| {
        let low = index.checked_sub(1).map_or(f64::MIN, |before| points[before].value);
        point.value = point.value.clamp(low, points.get(index + 1).map_or(f64::MAX, |after| after.value));
        points[index] = point;
    });
}

/// Removes a control point, unless it is the only one.
pub fn remove(transfer: &mut TransferFunction, index: usize) {
    edit(transfer, |points| _ = points.remove(index));
}

pub fn scale_opacity(transfer: &mut TransferFunction, factor: f32) {
    edit(transfer, |points| points.iter_mut().for_each(|point| point.opacity = (point.opacity * factor).min(1.0)));
}

/// Spreads a palette from the function's first point to its last, and leaves every value's opacity as it is.
pub fn recolour(transfer: &mut TransferFunction, palette: &[[f32; 3]]) {
    let [low, high] = span(transfer);
    let stop = |(index, &colour): (usize, &[f32; 3])| {
        let share = index as f64 / (palette.len() - 1) as f64;
        ControlPoint::new(low * (1.0 - share) + high * share, colour, 1.0)
    };
    let Ok(colours) = TransferFunction::new(palette.iter().enumerate().map(stop)) else { return };
    for stop in colours.points() {
        if transfer.points().iter().all(|point| point.value != stop.value) {
            add(transfer, stop.value, transfer.evaluate(stop.value).w);
        }
    }
    edit(transfer, |points| {
        points.iter_mut().for_each(|point| point.colour = colours.evaluate(point.value).truncate())
    });
}

/// The values of the function's first and last points.
pub fn span(transfer: &TransferFunction) -> [f64; 2] {
    let points = transfer.points();
    [points[0].value, points[points.len() - 1].value]
}

/// An opaque ramp from black at `low` to white at `high`.
pub fn greys([low, high]: [f64; 2]) -> Option<TransferFunction> {
    TransferFunction::new([ControlPoint::new(low, Vec3::ZERO, 1.0), ControlPoint::new(high, Vec3::ONE, 1.0)]).ok()
}

/// The range of values that the editor shows. The graph's x and y run from 0 to 1. Height is the cube root of opacity,
/// since the opacities that suit a large volume are a thousandth or less.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TransferGraph {
    low: f64,
    high: f64,
}

impl TransferGraph {
    /// A graph of `range`, which is widened if it has no width.
    pub fn new(range: [f64; 2]) -> Self {
        let [a, b] = range.map(|end| if end.is_nan() { 0.0 } else { end.clamp(-1e300, 1e300) });
        let low = a.min(b);
        let high = a.max(b);
        if high - low > 1e-12 * high.abs().max(1e-280) {
            Self { low, high }
        } else {
            let half = (0.5 * low.abs()).max(0.5);
            Self { low: low - half, high: high + half }
        }
    }

    /// A graph of all of a channel's values, unless outliers would squeeze the function into a sliver.
    pub fn fitting(channel: &Channel, transfer: &TransferFunction) -> Self {
        let [low, high] = span(transfer);
        let [least, most] = channel.range().unwrap_or([low, high]);
        let reach = if high > low { 4.0 * (high - low) } else { f64::INFINITY };
        Self::new([least.clamp(low - reach, low), most.clamp(high, high + reach)])
    }

    pub fn range(&self) -> [f64; 2] {
        [self.low, self.high]
    }

    pub fn width(&self) -> f64 {
        self.high - self.low
    }

    pub fn place(&self, value: f64, opacity: f32) -> DVec2 {
        DVec2::new((value - self.low) / self.width(), f64::from(opacity).cbrt())
    }

    /// The value and the opacity at a place, or at the nearest one in the graph.
    pub fn read(&self, place: DVec2) -> (f64, f32) {
        let place = place.clamp(DVec2::ZERO, DVec2::ONE);
        (self.low + place.x * self.width(), place.y.powi(3) as f32)
    }

    /// Scales the graph's width, and keeps the value at `x` where it is.
    pub fn zoomed(&self, factor: f64, x: f64) -> Self {
        let anchor = self.low + x * self.width();
        Self::new(self.range().map(|end| anchor + (end - anchor) * factor))
    }

    /// The heights of a channel's histogram in so many columns, by the logarithm of the count.
    pub fn bars(&self, channel: &Channel, columns: usize) -> Vec<f32> {
        let mut counts = vec![0; columns];
        for bin in channel.histogram.iter().flat_map(|histogram| histogram.bins()) {
            let ends = channel.physical_range([bin.start, bin.end]);
            let [start, end] = ends.map(|value| self.place(value, 0.0).x * columns as f64);
            for count in &mut counts[(start as usize).min(columns)..(end.ceil() as usize).min(columns)] {
                *count = bin.count.max(*count);
            }
        }
        let most = (counts.iter().copied().max().unwrap_or(0).max(1) as f32).ln_1p();
        counts.into_iter().map(|count| (count as f32).ln_1p() / most).collect()
    }
}

#[cfg(test)]
mod tests {
    use volpage::glam::dvec2;

    use super::*;

    fn ramp() -> TransferFunction {
        TransferFunction::new([ControlPoint::new(0.0, Vec3::X, 0.0), ControlPoint::new(100.0, Vec3::Z, 0.8)]).unwrap()
    }

    #[test]
    fn a_point_takes_the_colour_under_it_and_stops_at_its_neighbours() {
        let mut transfer = ramp();
        assert_eq!(add(&mut transfer, 25.0, 0.5), 1);
        assert_eq!(transfer.points()[1], ControlPoint::new(25.0, [0.75, 0.0, 0.25], 0.5));
        set(&mut transfer, 1, ControlPoint::new(500.0, Vec3::Y, 0.1));
        assert_eq!(transfer.points()[1], ControlPoint::new(100.0, Vec3::Y, 0.1));

        let before = transfer.clone();
        set(&mut transfer, 1, ControlPoint::new(f64::NAN, Vec3::Y, 0.1));
        assert_eq!(transfer, before);
        (0..5).for_each(|_| remove(&mut transfer, 0));
        assert_eq!(transfer.points(), &ramp().points()[1..]);
    }

    #[test]
    fn a_palette_changes_no_opacity() {
        let mut transfer = ramp();
        recolour(&mut transfer, &[[0.0; 3], [1.0; 3], [0.5; 3]]);
        assert_eq!(
            [25.0, 50.0].map(|value| transfer.evaluate(value).to_array()),
            [[0.5, 0.5, 0.5, 0.2], [1.0, 1.0, 1.0, 0.4]]
        );
    }

    #[test]
    fn the_graph_reads_back_what_it_places_and_always_has_a_width() {
        let graph = TransferGraph::new([-200.0, 600.0]).zoomed(0.5, 0.25);
        assert_eq!(graph.range(), [-100.0, 300.0]);
        assert_eq!(graph.read(graph.place(100.0, 0.125)), (100.0, 0.125));
        assert_eq!(graph.read(dvec2(7.0, -1.0)), (300.0, 0.0));
        for range in [[0.0; 2], [1e30; 2], [f64::MIN, f64::MAX], [f64::NAN, 0.0], [5.0, 1.0]] {
            assert!(
                TransferGraph::new(range).width().is_normal() && TransferGraph::new(range).width() > 0.0,
                "{range:?}"
            );
        }
    }
}
