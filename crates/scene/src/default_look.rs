//! A default look for a volume, chosen from the histogram of its values.

use crate::default_labels::default_label_look;
use crate::{ChannelValues, ControlPoint, Look, TransferFunction, ValueBin, ValueHistogram};

/// A histogram with fewer bins in real use than this says too little of the values.
const MIN_USED_BINS: usize = 16;

/// A look picked from a channel's values. Data that swings about a middle value, as seismic data does, gets an opaque
/// diverging ramp. Labels get a flat colour each. Anything else has its background hidden and the rest lit.
///
/// `sample` gives stored values from all over the volume, such as a coarse level's, in any order. It is called only if
/// the histogram is missing or says too little, and its error is the only one that is returned.
pub fn default_look<E>(channel: ChannelValues, sample: impl FnOnce() -> Result<Vec<f32>, E>) -> Result<Look, E> {
    if channel.is_labels {
        return default_label_look(&channel, sample);
    }
    let sampled = if needs_sample(&channel) { ValueHistogram::of_sample(sample()?) } else { None };
    let stored = sampled.or(channel.histogram).unwrap_or(ValueHistogram { range: [0.0, 255.0], bins: Vec::new() });
    Ok(look_of_histogram(&stored.into_physical(&channel.map)))
}

/// Whether there is no histogram, or outliers have squeezed all else into a few bins that could be narrower.
fn needs_sample(channel: &ChannelValues) -> bool {
    let Some(ValueHistogram { bins, .. }) = &channel.histogram else { return true };
    let total = total_count(bins);
    let is_squeezed = bins.iter().filter(|bin| bin.count > total * 1e-5).count() < MIN_USED_BINS;
    let can_be_finer = channel.integer_bits.is_none() || bins.first().is_none_or(|bin| bin.end - bin.start > 1.0);
    is_squeezed && can_be_finer
}

fn look_of_histogram(physical: &ValueHistogram) -> Look {
    let bins = &physical.bins;
    let [min, max] = physical.range;
    if bins.len() < 2 {
        return look_of_points(&[(min, [0.2; 3], 0.0), (max, [1.0; 3], 0.05)]);
    }

    let [low, lower, middle, upper, high] = [0.005, 0.25, 0.5, 0.75, 0.995].map(|share| quantile(bins, share));
    let balanced = |below: f64, above: f64| below.min(above) > 0.6 * below.max(above);
    let peak = bins.iter().max_by(|a, b| a.count.total_cmp(&b.count));
    if balanced(middle - low, high - middle)
        && balanced(middle - lower, upper - middle)
        && peak.is_some_and(|peak| (lower..=upper).contains(&peak.start))
    {
        let blue = [0.05, 0.15, 0.6];
        let white = [0.95, 0.95, 0.92];
        let red = [0.7, 0.08, 0.05];
        return look_of_points(&[(low, blue, 0.9), (middle, white, 0.9), (high, red, 0.9)]);
    }

    let object = &bins[otsu_threshold(bins)..];
    let [clear, thin, dense, solid] = [0.0, 0.35, 0.75, 0.98].map(|share| quantile(object, share).min(max));
    let clear = clear.min(min + 0.5 * (max - min)).max(min);
    look_of_points(&[
        (clear, [0.55, 0.20, 0.14], 0.0),
        (thin, [0.92, 0.52, 0.32], 0.06),
        (dense, [1.0, 0.82, 0.58], 0.3),
        (solid, [1.0, 0.97, 0.9], 0.8),
    ])
    .with_lighting(true)
}

/// Each point is a value, a colour and an opacity.
fn look_of_points(points: &[(f64, [f32; 3], f32)]) -> Look {
    let points = points
        .iter()
        .map(|&(value, colour, opacity)| ControlPoint::new(value.clamp(f64::MIN, f64::MAX), colour, opacity));
    Look::new(TransferFunction::new(points).expect("the points are in range"))
}

fn total_count(bins: &[ValueBin]) -> f64 {
    bins.iter().map(|bin| bin.count).sum()
}

/// The value that `share` of the voxels lie below. `bins` is not empty.
fn quantile(bins: &[ValueBin], share: f64) -> f64 {
    let mut left = share * total_count(bins);
    for &ValueBin { start, end, count } in bins {
        if left <= count && count > 0.0 {
            return start + (end - start) * left / count;
        }
        left -= count;
    }
    bins[bins.len() - 1].end
}

/// The first bin of the object, by Otsu's method. The method runs on the square roots of the values, or a few very
/// dense voxels would push all the thin parts of the object into the background.
fn otsu_threshold(bins: &[ValueBin]) -> usize {
    let moment = |index: usize| (index as f64).sqrt() * bins[index].count;
    let total = total_count(bins);
    let total_moment = (0..bins.len()).map(moment).sum::<f64>();
    let mut below = 0.0;
    let mut below_moment = 0.0;
    let mut best_separation = 0.0;
    let mut best_split = 1;
    for split in 1..bins.len() {
        below += bins[split - 1].count;
        below_moment += moment(split - 1);
        let gap = (total_moment - below_moment) / (total - below) - below_moment / below;
        let separation = below * (total - below) * gap * gap;
        if separation > best_separation {
            best_separation = separation;
            best_split = split;
        }
    }
    best_split
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ValueMap;

    fn bell(value: f64, centre: f64, width: f64) -> f64 {
        (1000.0 * (-((value - centre) / width).powi(2)).exp()).floor()
    }

    fn without_sample(channel: ChannelValues) -> Look {
        default_look(channel, || Err("the histogram is enough")).unwrap()
    }

    #[test]
    fn values_that_swing_about_a_middle_get_an_opaque_diverging_ramp() {
        let transfer = without_sample(ChannelValues::of_bytes(|value| bell(value, 128.0, 30.0))).transfer;
        let [low, middle, high] = [60.0, 128.5, 196.0].map(|value| transfer.evaluate(value));
        assert!(low.z > 2.0 * low.x && high.x > 2.0 * high.z && middle.min_element() > 0.8, "{low} {middle} {high}");
        assert!(low.w > 0.8 && high.w > 0.8);
    }

    #[test]
    fn the_background_is_hidden_in_physical_values_whichever_way_they_run() {
        let count = |value| 50.0 * bell(value, 10.0, 3.0) + bell(value, 180.0, 20.0);
        let rising = ValueMap { scale: 10.0, offset: -1000.0, curve: None };
        let falling = ValueMap { scale: -10.0, offset: 1550.0, curve: None };
        for channel in [
            ChannelValues { map: rising, ..ChannelValues::of_bytes(count) },
            ChannelValues { map: falling, ..ChannelValues::of_bytes(|value| count(255.0 - value)) },
        ] {
            let look = without_sample(channel);
            let [air, object] = [-900.0, 900.0].map(|value| look.transfer.evaluate(value).w);
            assert!(air == 0.0 && object > 0.1, "{air} {object}");
        }
    }

    #[test]
    fn a_histogram_that_an_outlier_has_squeezed_gives_way_to_the_sample() {
        let count = |value| if value == 0.0 { 1e6 } else { f64::from(value == 255.0) };
        let floats = ChannelValues { integer_bits: None, ..ChannelValues::of_bytes(count) };
        assert_eq!(default_look(floats.clone(), || Err("unreadable")).err(), Some("unreadable"));

        let object = (0..2000).map(|step| 0.4 + step as f32 * 1e-4);
        let sample = object.chain([0.0; 9000]).chain([255.0, f32::NAN]).collect();
        let transfer = default_look(floats, || Ok::<_, ()>(sample)).unwrap().transfer;
        assert!(transfer.evaluate(0.0).w == 0.0 && transfer.evaluate(0.55).w > 0.1);

        // Bytes have no narrower bins to find.
        assert!(without_sample(ChannelValues::of_bytes(count)).transfer.evaluate(255.0).w > 0.1);
    }

    #[test]
    fn a_channel_of_which_nothing_is_known_gets_a_faint_ramp_over_bytes() {
        let transfer = default_look(ChannelValues::of_bytes(|_| 0.0), || Ok::<_, ()>(Vec::new())).unwrap().transfer;
        assert_eq!(transfer.points().iter().map(|point| point.value).collect::<Vec<_>>(), [0.0, 255.0]);
    }
}
