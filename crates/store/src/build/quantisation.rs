//! Where a packed codec spends its 256 codes: Valverde's equation 4.2, and the curves that he left as future work.

use std::array::from_fn;

use glam::Vec4;
use volpage_codec::Packing;
use volpage_scene::TransferFunction;

use crate::Channel;

/// How codes are spread over a window.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Curve {
    /// Codes are spread evenly.
    #[default]
    Linear,
    /// A code's place in the window is its share of 255 to this power, from 0.2 to 5. With 2, a tenth of the codes go
    /// to the lowest hundredth, which suits thin smoke.
    Power(f64),
    /// Codes lie closest where this transfer function's picture changes fastest.
    ForLook(TransferFunction),
    /// Evenly spaced codes have these 2 to 256 rising physical values. They replace the window.
    Through(Vec<f64>),
}

/// How a channel's physical values become the 8-bit codes of a packed codec.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Quantisation {
    /// The values of codes 0 and 255. Values outside are clamped. By default the window is the whole sequence's range,
    /// which takes a first pass over the input.
    pub window: Option<[f64; 2]>,
    /// How codes are spread over the window.
    pub curve: Curve,
}

impl Quantisation {
    /// Sets the window.
    #[must_use]
    pub fn with_window(self, low: f64, high: f64) -> Self {
        Self { window: Some([low, high]), ..self }
    }

    /// Sets the curve.
    #[must_use]
    pub fn with_curve(self, curve: Curve) -> Self {
        Self { curve, ..self }
    }

    /// What is wrong with the quantisation, if anything.
    pub(super) fn fault(&self) -> Option<&'static str> {
        let rises = |values: &[f64]| {
            values.windows(2).all(|pair| pair[0] < pair[1] && ((pair[1] - pair[0]) / 256.0).is_normal())
        };
        match &self.curve {
            _ if self.window.is_some_and(|window| !rises(&window)) => Some("a window's ends must be finite and rise"),
            Curve::Power(power) if !(0.2..=5.0).contains(power) => Some("a curve's power lies between 0.2 and 5"),
            Curve::Through(values) if !((2..=256).contains(&values.len()) && rises(values)) => {
                Some("a curve goes through 2 to 256 values, which must be finite and rise")
            }
            _ => None,
        }
    }

    pub(super) fn needs_range(&self) -> bool {
        self.window.is_none() && !matches!(self.curve, Curve::Through(_))
    }

    /// The channel whose stored values are the codes. `range` is that of the data.
    pub(super) fn channel(&self, name: &str, range: Option<[f64; 2]>, packing: Packing) -> Channel {
        let [low, high] = match self.window.or(range).unwrap_or_default() {
            [low, high] if !((high - low) / 255.0).is_normal() => [low, low + low.abs().max(1.0)],
            window if self.curve == Curve::Linear => with_code_for_zero(window, packing),
            window => window,
        };
        let channel = Channel::new(name);
        let share = |code: usize| code as f64 / 255.0;
        let mut values = match &self.curve {
            Curve::Linear => return channel.with_scaling((high - low) / 255.0, low),
            Curve::Power(power) => from_fn(|code| low + (high - low) * share(code).powf(*power)),
            Curve::ForLook(transfer) => evenly_along(&changes(transfer, low, high)),
            Curve::Through(values) => {
                evenly_along(&values.iter().zip(0..).map(|(&value, at)| [at.into(), value]).collect::<Vec<_>>())
            }
        };
        if low < 0.0 && high > 0.0 && !matches!(self.curve, Curve::Through(_)) {
            values = bent_through_zero(&values, packing);
        }
        (1..256).for_each(|code| values[code] = values[code].max(values[code - 1].next_up()));
        channel.with_curve(values)
    }
}

/// The inner codes that empty space can have exactly.
fn flat_codes(packing: Packing) -> impl Iterator<Item = f64> {
    (1..255).filter(move |&code| packing.flat_code(code) == code).map(f64::from)
}

/// Widens a window across zero so that a code is exactly zero, which is the background of a signed field.
fn with_code_for_zero([low, high]: [f64; 2], packing: Packing) -> [f64; 2] {
    let step = |zero: f64| (-low / zero).max(high / (255.0 - zero));
    let zero = flat_codes(packing).min_by(|&a, &b| step(a).total_cmp(&step(b)));
    // A step with few digits makes every product exact.
    let step = zero.map(|zero| (zero, f64::from((step(zero) as f32).next_up()))).filter(|(_, step)| step.is_finite());
    step.filter(|_| low < 0.0 && high > 0.0).map_or([low, high], |(zero, step)| [-zero * step, (255.0 - zero) * step])
}

/// Stretches the two sides of a curve a little, so that a code is exactly zero.
fn bent_through_zero(values: &[f64; 256], packing: Packing) -> [f64; 256] {
    let curve = Channel::new("").with_curve(*values);
    let crossing = curve.stored(0.0);
    let zero =
        flat_codes(packing).min_by(|a, b| (a - crossing).abs().total_cmp(&(b - crossing).abs())).unwrap_or(crossing);
    from_fn(|code| match code as f64 - zero {
        0.0 => 0.0,
        ..0.0 => curve.physical(code as f64 * crossing / zero),
        above => curve.physical(crossing + above * (255.0 - crossing) / (255.0 - zero)),
    })
}

/// The values at 256 even distances along a path of `[distance, value]` points.
fn evenly_along(path: &[[f64; 2]]) -> [f64; 256] {
    from_fn(|code| {
        let distance = path[path.len() - 1][0] * code as f64 / 255.0;
        let next = path.partition_point(|point| point[0] <= distance).clamp(1, path.len() - 1);
        let [start, from] = path[next - 1];
        let [end, to] = path[next];
        from + (to - from) * ((distance - start) / (end - start)).min(1.0)
    })
}

/// How much the premultiplied colour has changed on the way from `low` to each of many values up to `high`.
fn changes(transfer: &TransferFunction, low: f64, high: f64) -> Vec<[f64; 2]> {
    /// The share of the codes that is spread evenly, so that the values which the look hides stay roughly right.
    const EVEN: f64 = 0.15;
    let points = transfer.points().iter().map(|point| point.value).filter(|value| (low..high).contains(value));
    let mut values: Vec<_> = (0..=1024).map(|at| low + (high - low) * f64::from(at) / 1024.0).chain(points).collect();
    values.sort_by(f64::total_cmp);
    let seen = |value: f64| {
        let rgba: Vec4 = transfer.evaluate(value);
        (rgba.truncate().extend(1.0) * rgba.w).as_dvec4()
    };
    let mut total = 0.0;
    let mut path = vec![[0.0, low]];
    path.extend(values.windows(2).map(|pair| {
        total += seen(pair[0]).distance(seen(pair[1]));
        [total, pair[1]]
    }));
    for [distance, value] in &mut path {
        *distance = (1.0 - EVEN) * *distance / total.max(1e-30) + EVEN * (*value - low) / (high - low);
    }
    path
}
