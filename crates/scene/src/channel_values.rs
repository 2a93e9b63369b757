//! A channel's values as plain data, from which default looks are chosen.

/// Values of this magnitude or more are fill values, such as NetCDF's 9.97e36, and not data.
const MIN_FILL_MAGNITUDE: f32 = 1e30;
/// The bins of a histogram that is made from a sample.
const SAMPLE_BINS: usize = 512;

/// The map from a channel's stored values to its physical ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ValueMap<'a> {
    /// The physical value is `stored * scale + offset`, unless there is a `curve`. The scale is not zero.
    pub scale: f64,
    /// The physical value of a stored 0.
    pub offset: f64,
    /// The physical value of each stored byte, rising. The map is linear between them.
    pub curve: Option<&'a [f64; 256]>,
}

impl ValueMap<'_> {
    /// The map of a channel whose stored values are physical.
    pub const IDENTITY: Self = Self { scale: 1.0, offset: 0.0, curve: None };

    /// The physical value of a stored one.
    #[inline]
    pub fn physical(&self, stored: f64) -> f64 {
        let Some(curve) = self.curve else { return stored * self.scale + self.offset };
        let below = (stored as usize).min(254);
        curve[below] + (curve[below + 1] - curve[below]) * (stored - below as f64)
    }

    /// The physical values of a stored range, the lower first.
    #[inline]
    pub fn physical_range(&self, [min, max]: [f64; 2]) -> [f64; 2] {
        let min = self.physical(min);
        let max = self.physical(max);
        if self.scale < 0.0 { [max, min] } else { [min, max] }
    }
}

/// One bin of a [`ValueHistogram`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ValueBin {
    /// The least value that falls in the bin.
    pub start: f64,
    /// Where the next bin starts.
    pub end: f64,
    /// The voxels in the bin.
    pub count: f64,
}

/// How many voxels have which values.
#[derive(Clone, Debug, PartialEq)]
pub struct ValueHistogram {
    /// The least and the greatest value.
    pub range: [f64; 2],
    /// The bins, by value.
    pub bins: Vec<ValueBin>,
}

impl ValueHistogram {
    /// The histogram of a sample of values. Outliers count in the outer bins. `None` if the values have no spread.
    pub(crate) fn of_sample(mut values: Vec<f32>) -> Option<Self> {
        values.retain(|&value| is_data(value));
        values.sort_unstable_by(f32::total_cmp);
        // The median is left out, or in a sparse volume all but the background would count as outliers.
        let median = *values.get(values.len() / 2)?;
        let others: Vec<_> = values.iter().copied().filter(|&value| value != median).collect();
        let last = others.len().checked_sub(1)?;
        let low = f64::from(others[last / 500].min(median));
        let high = f64::from(others[last - last / 500].max(median));
        let edge = |bin: usize| low + (high - low) * bin as f64 / SAMPLE_BINS as f64;
        let empty_bin = |bin| ValueBin { start: edge(bin), end: edge(bin + 1), count: 0.0 };
        let mut bins: Vec<_> = (0..SAMPLE_BINS).map(empty_bin).collect();
        for value in values {
            let bin = ((f64::from(value) - low) / (high - low) * SAMPLE_BINS as f64) as usize;
            bins[bin.min(SAMPLE_BINS - 1)].count += 1.0;
        }
        Some(Self { range: [edge(0), edge(SAMPLE_BINS)], bins })
    }

    /// The same counts over physical values.
    pub(crate) fn into_physical(mut self, map: &ValueMap) -> Self {
        for bin in &mut self.bins {
            [bin.start, bin.end] = map.physical_range([bin.start, bin.end]);
        }
        if map.scale < 0.0 {
            self.bins.reverse();
        }
        self.range = map.physical_range(self.range);
        self
    }
}

/// What is known of a channel's values without reading a voxel.
#[derive(Clone, Debug, PartialEq)]
pub struct ChannelValues<'a> {
    /// The bits of a stored integer. `None` for floats.
    pub integer_bits: Option<u32>,
    /// The map from stored values to physical ones.
    pub map: ValueMap<'a>,
    /// The histogram of the finite stored values, if they have been counted and there are any.
    pub histogram: Option<ValueHistogram>,
    /// Whether the values are ids that name things, as a segmentation's are.
    pub is_labels: bool,
}

/// Whether a value is neither NaN nor a fill value.
pub(crate) fn is_data(value: f32) -> bool {
    value.abs() < MIN_FILL_MAGNITUDE
}

#[cfg(test)]
impl ChannelValues<'_> {
    /// A channel of unscaled bytes, in which `count` gives the voxels of each value.
    pub(crate) fn of_bytes(count: impl Fn(f64) -> f64) -> Self {
        let bins = (0..256).map(f64::from).map(|start| ValueBin { start, end: start + 1.0, count: count(start) });
        let bins: Vec<_> = bins.collect();
        let first = bins.iter().position(|bin| bin.count > 0.0);
        let last = bins.iter().rposition(|bin| bin.count > 0.0);
        let histogram = first.zip(last).map(|(first, last)| ValueHistogram {
            range: [first as f64, last as f64],
            bins: bins[first..=last].to_vec(),
        });
        Self { integer_bits: Some(8), map: ValueMap::IDENTITY, histogram, is_labels: false }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_s_range_leaves_out_outliers_and_fill_values() {
        let values = (0..=1000).map(|value| value as f32).chain([1e9, f32::NAN, 9.97e36, -3e38]);
        let histogram = ValueHistogram::of_sample(values.collect()).unwrap();
        assert_eq!(histogram.range, [2.0, 999.0]);
        assert_eq!(histogram.bins.iter().map(|bin| bin.count).sum::<f64>(), 1002.0);
    }

    #[test]
    fn a_sample_with_no_spread_has_no_histogram() {
        for values in [vec![], vec![f32::NAN], vec![4.0; 9]] {
            assert_eq!(ValueHistogram::of_sample(values), None);
        }
    }

    #[test]
    fn physical_bins_rise_under_a_negative_scale() {
        let stored = ChannelValues::of_bytes(|value| if value < 3.0 { value } else { 0.0 }).histogram.unwrap();
        let physical = stored.into_physical(&ValueMap { scale: -2.0, offset: 10.0, curve: None });
        assert_eq!(physical.range, [6.0, 8.0]);
        assert_eq!(
            physical.bins,
            [ValueBin { start: 4.0, end: 6.0, count: 2.0 }, ValueBin { start: 6.0, end: 8.0, count: 1.0 }]
        );
    }
}
