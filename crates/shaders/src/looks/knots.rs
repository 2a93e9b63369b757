//! A transfer function as the shader evaluates it: over stored values, with no jumps, and with a search table.

use volpage_brick_cache::TexelFormat;
use volpage_brick_cache::store::Channel;
use volpage_scene::{Inside, Look, Sampling, Style};

use crate::uniforms::Knot;

pub(crate) struct Knots {
    /// There are at least two knots. The first only gives the colour below all ramps.
    pub(crate) knots: Vec<Knot>,
    pub(crate) first_value: f32,
    /// There are as many buckets as knots.
    pub(crate) buckets_per_value: f32,
    /// The look's faint gradient, in stored values.
    pub(crate) faint_gradient: f32,
    /// A stored value times `sign` rises towards the inside of a solid, or with the physical value.
    pub(crate) sign: f32,
    pub(crate) surface_value: f32,
}

impl Knots {
    pub(crate) fn new(look: &Look, channel: &Channel, (format, bias): (TexelFormat, f32)) -> Self {
        let transfer = &look.transfer;
        let limit = 2.0 * f64::from(Sampling::LARGEST_VALUE);
        let stored = |value: f64| channel.stored(value).clamp(-limit, limit) as f32;
        let mut points: Vec<_> = transfer.points().iter().map(|point| (stored(point.value), point.rgba())).collect();
        if channel.scale < 0.0 {
            points.reverse();
        }
        if let Some(curve) = &channel.curve {
            // A ramp bends at every code.
            let is_point = |code: f32| points.binary_search_by(|point| point.0.total_cmp(&code)).is_ok();
            let bends = (0..=255u8).map(f32::from).zip(curve.iter()).filter(|&(code, _)| !is_point(code));
            points.extend(bends.map(|(code, &value)| (code, transfer.evaluate(value))).collect::<Vec<_>>());
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        // Of several points at one value, only the first and the last are ever seen.
        let inner = |i: usize| i > 0 && points.get(i + 1).is_some_and(|next| next.0 == points[i - 1].0);
        let mut points: Vec<_> = (0..points.len()).filter(|&i| !inner(i)).map(|i| points[i]).collect();
        if let [only] = points[..] {
            points.push(only);
        }
        // A jump becomes a steep ramp that ends just before its value. For integers the margin is wider than the
        // error of a normalised texel, so a region that holds exactly that value lands on the right side.
        let margin = |value: f32| match format {
            TexelFormat::U16 => (1.0 + (value - bias).abs() / 4096.0) / 1024.0,
            TexelFormat::F16 | TexelFormat::F32 => 0.0,
            _ => 1.0 / 1024.0,
        } + (value.abs() * f32::EPSILON).max(1e-30);
        for i in (0..points.len() - 1).rev() {
            let value = points[i].0;
            let next = points[i + 1].0;
            if value >= next {
                points[i].0 = next - 2.0 * margin(next);
            }
        }

        let count = points.len();
        let first_value = points[0].0;
        let span = points[count - 1].0 - points[0].0;
        let buckets_per_value = (count as f32 / span).min(1e30);
        let ramp = |i: usize| {
            let start = points[i.saturating_sub(1)].0;
            let end = points[i].0;
            let jump = end - start <= 2.5 * margin(end) && !matches!(format, TexelFormat::F16 | TexelFormat::F32);
            let per_value = (if jump { 2.0 } else { 1.0 } / (end - start)).min(1e37);
            Knot { colour: points[i].1.to_array(), start, per_value, bucket: [1, 1] }
        };
        let mut knots: Vec<_> = (0..count).map(ramp).collect();

        // A value's knot is the last whose ramp starts at or below it. A bucket of slack covers the GPU's rounding.
        let start_buckets: Vec<_> =
            knots[2..].iter().map(|knot| (knot.start - first_value) * buckets_per_value).collect();
        let last_knot_by = |bucket: f32| 1 + start_buckets.partition_point(|&start| start <= bucket) as u32;
        for (bucket, knot) in knots.iter_mut().enumerate() {
            knot.bucket = [last_knot_by(bucket as f32 - 0.1), last_knot_by(bucket as f32 + 1.1)];
        }
        let faint = if channel.is_labels { 0.0 } else { look.faint_gradient() };
        let faint_gradient = ((faint / channel.scale.abs()) as f32).clamp(1e-30, 1e37);
        let rising = channel.scale.signum() as f32;
        let (sign, surface_value) = match look.style {
            Style::Isosurface { value, inside } => {
                let sign = if inside == Inside::Above { rising } else { -rising };
                (sign, sign * stored(value) - margin(stored(value)))
            }
            _ => (rising, 0.0),
        };
        Self { knots, first_value, buckets_per_value, faint_gradient, sign, surface_value }
    }
}
