//! A default look for labels: a flat colour for each id.

use glam::Vec3;

use crate::channel_values::is_data;
use crate::{ChannelValues, ControlPoint, Look, TransferFunction, ValueHistogram};

/// Each step after the first takes two control points.
const MAX_STEPS: usize = TransferFunction::MAX_POINTS / 2;
const OPACITY: f32 = 0.6;

/// `sample` gives stored values of the channel, and is called only where the histogram does not tell the ids.
pub(crate) fn default_label_look<E>(
    channel: &ChannelValues,
    sample: impl FnOnce() -> Result<Vec<f32>, E>,
) -> Result<Look, E> {
    let stored = match channel.histogram.as_ref().and_then(counted_ids) {
        Some(ids) => ids,
        // A source with no histogram may be painted in later, most likely with small ids.
        None => sample()?.into_iter().filter(|&id| is_data(id)).map(f64::from).chain((0..256).map(f64::from)).collect(),
    };
    let mut ids: Vec<_> = stored.into_iter().map(|stored| channel.map.physical(stored)).collect();
    ids.retain(|id| id.is_normal());
    ids.sort_unstable_by(f64::total_cmp);
    ids.dedup();
    let mut ids: Vec<_> = ids.iter().copied().step_by(ids.len().div_ceil(MAX_STEPS - 1).max(1)).collect();
    ids.insert(ids.partition_point(|&id| id < 0.0), 0.0);

    let point = |value, id: f64| ControlPoint::new(value, colour(id), if id == 0.0 { 0.0 } else { OPACITY });
    let jumps = ids.array_windows().flat_map(|&[low, high]| {
        // Steps meet half way, so that an id which was not seen still shows. Only 0 is kept narrow.
        let middle = low / 2.0 + high / 2.0;
        let edge = if low == 0.0 || high == 0.0 { middle.clamp(-0.5, 0.5) } else { middle };
        [point(edge, low), point(edge, high)]
    });
    let alone = (ids.len() == 1).then(|| [point(0.5, 0.0), point(0.5, 1.0)]);
    Ok(Look::new(TransferFunction::new(jumps.chain(alone.into_iter().flatten())).expect("the points are in range")))
}

/// Every stored value that the histogram leaves room for, unless they are too many.
fn counted_ids(histogram: &ValueHistogram) -> Option<Vec<f64>> {
    let [least, greatest] = histogram.range;
    let occupied = histogram.bins.iter().filter(|bin| bin.count > 0.0);
    let ids = occupied.flat_map(|bin| {
        let first = bin.start.max(least);
        (0..).map(move |step| first + f64::from(step)).take_while(move |&id| id < bin.end && id <= greatest)
    });
    Some(ids.take(MAX_STEPS + 1).collect::<Vec<_>>()).filter(|ids| ids.len() <= MAX_STEPS)
}

/// Hue, saturation and brightness each move by an irrational share from one id to the next, so that near ids are far
/// apart and no colour comes twice.
fn colour(id: f64) -> Vec3 {
    let [hue, paleness, darkness] = [0.618_033_988_749_895, 0.414_213_562_373_095, 0.732_050_807_568_877]
        .map(|share: f64| (id * share).rem_euclid(1.0) as f32);
    let pure = Vec3::new(0.0, 4.0, 2.0).map(|shift| (((6.0 * hue + shift) % 6.0 - 3.0).abs() - 1.0).clamp(0.0, 1.0));
    pure.lerp(Vec3::ONE, 0.1 + 0.3 * paleness) * (1.0 - 0.3 * darkness)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ids: &[f64]) -> ChannelValues<'static> {
        ChannelValues { is_labels: true, ..ChannelValues::of_bytes(|value| f64::from(ids.contains(&value))) }
    }

    fn counted(ids: &[f64]) -> TransferFunction {
        crate::default_look(labels(ids), || Err("the histogram is enough")).unwrap().transfer
    }

    #[test]
    fn a_label_s_colour_depends_on_its_id_alone_and_0_is_clear() {
        let few = counted(&[0.0, 7.0]);
        let many = counted(&[0.0, 3.0, 7.0, 8.0, 200.0]);
        assert_eq!(few.evaluate(7.0), many.evaluate(7.0));
        assert_ne!(many.evaluate(7.0), many.evaluate(8.0));
        assert_eq!([0.0, 3.0, 200.0].map(|id| many.evaluate(id).w), [0.0, OPACITY, OPACITY]);
    }

    #[test]
    fn with_no_histogram_the_sampled_ids_and_the_small_ones_get_colours() {
        let sample = || Ok::<_, ()>(vec![70_000.0, f32::NAN, 90_000.0]);
        let transfer = default_label_look(&labels(&[]), sample).unwrap().transfer;
        assert_ne!(transfer.evaluate(70_000.0), transfer.evaluate(90_000.0));
        assert_eq!(transfer.evaluate(7.0), counted(&[7.0]).evaluate(7.0));
    }
}
