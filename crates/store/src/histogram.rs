use crate::voxel::{F32, Voxel};

/// One bin of a [`Histogram`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bin {
    /// The least stored value that falls in the bin.
    pub start: f64,
    /// Where the next bin starts.
    pub end: f64,
    /// The number of voxels in the bin.
    pub count: u64,
}

/// Exact counts of a channel's finite stored values, in up to 1024 bins of one width.
///
/// The width is a power of two and bins start at its multiples. Histograms of parts therefore merge exactly, and
/// the builder needs no first pass to find the range. 8-bit data has a bin per value.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Histogram {
    /// The least and greatest value. Meaningless while `counts` is empty.
    range: [f32; 2],
    /// Bins are `2^exponent` wide.
    exponent: i32,
    /// The counts, from the bin that holds the least value to the one that holds the greatest.
    counts: Vec<u64>,
}

impl Histogram {
    pub(crate) const MAX_BINS: usize = 1024;

    /// The least and greatest finite stored value, if there is any.
    pub fn range(&self) -> Option<[f32; 2]> {
        (!self.counts.is_empty()).then_some(self.range)
    }

    /// The bins, by value.
    pub fn bins(&self) -> impl DoubleEndedIterator<Item = Bin> + ExactSizeIterator + Clone {
        let first = self.first_bin();
        let width = 2f64.powi(self.exponent);
        self.counts.iter().enumerate().map(move |(i, &count)| {
            let start = (first + i as i64) as f64 * width;
            Bin { start, end: start + width, count }
        })
    }

    /// An empty histogram with the narrowest bins that span `range`.
    fn spanning(range: [f32; 2], float: bool) -> Self {
        // Bins far narrower than the gaps between floats would tell nothing more, and their numbers would overflow.
        let magnitude = range[0].abs().max(range[1].abs());
        let mut exponent = if float { (magnitude.to_bits() >> 23) as i32 - 150 } else { 0 };
        while bin_count(range, exponent) > Self::MAX_BINS as i64 {
            exponent += 1;
        }
        Self { range, exponent, counts: vec![0; bin_count(range, exponent) as usize] }
    }

    /// Counts `rows` of voxels, and `repeats` of single values. `range` spans all finite values of both.
    pub(crate) fn count<'a, V: Voxel>(
        range: [f32; 2],
        rows: impl Iterator<Item = &'a [V]>,
        repeats: impl Iterator<Item = (V, u64)>,
    ) -> Self {
        let mut histogram = Self::spanning(range, V::FLOAT);
        let first = histogram.first_bin();
        let exponent = histogram.exponent;
        let per_unit = 2f64.powi(-histogram.exponent);
        // Bins are counted modulo a power of two, which for a byte is the byte itself.
        let is_byte = size_of::<V>() == 1;
        let slot = |bin: i64| bin as usize % if is_byte { 256 } else { Self::MAX_BINS };
        let bin = |voxel: V| voxel.bin(if is_byte { 0 } else { exponent }, per_unit);
        // Four counters a bin, so that a value that comes often does not wait on its own last increment.
        let mut lanes = [[0u32; 4]; Self::MAX_BINS];
        let mut add = |voxel: V, lane: usize, times: usize| {
            if let Some(bin) = bin(voxel) {
                lanes[slot(bin)][lane % 4] += times as u32;
            }
        };
        for row in rows {
            let (runs, rest) = row.as_chunks::<16>();
            for run in runs {
                // Empty space, where each voxel is the one before it.
                if bytemuck::cast_slice::<V, u8>(&run[1..]) == bytemuck::cast_slice::<V, u8>(&run[..run.len() - 1]) {
                    add(run[0], 0, run.len());
                } else {
                    run.iter().enumerate().for_each(|(lane, &voxel)| add(voxel, lane, 1));
                }
            }
            rest.iter().enumerate().for_each(|(lane, &voxel)| add(voxel, lane, 1));
        }
        for (count, bin) in histogram.counts.iter_mut().zip(first..) {
            *count = lanes[slot(bin)].map(u64::from).iter().sum();
        }
        for (voxel, times) in repeats {
            if let Some(bin) = bin(voxel) {
                histogram.counts[(bin - first) as usize % Self::MAX_BINS] += times;
            }
        }
        histogram
    }

    pub(crate) fn merge(&mut self, other: &Self, float: bool) {
        let Some([min, max]) = other.range() else { return };
        let range = self.range().map_or([min, max], |own| [own[0].min(min), own[1].max(max)]);
        let mut merged = Self::spanning(range.map(|value| value + 0.0), float);
        let first = merged.first_bin();
        for part in [&*self, other].into_iter().filter(|part| !part.counts.is_empty()) {
            let part_first = part.first_bin();
            let shift = (merged.exponent - part.exponent).min(63);
            for (i, count) in part.counts.iter().enumerate() {
                merged.counts[(((part_first + i as i64) >> shift) - first) as usize] += count;
            }
        }
        *self = merged;
    }

    pub(crate) fn to_parts(&self) -> ([f32; 2], i32, &[u64]) {
        (self.range, self.exponent, &self.counts)
    }

    /// Undoes [`Self::to_parts`]. `None` where the parts contradict each other.
    pub(crate) fn from_parts(range: [f32; 2], exponent: i32, counts: Vec<u64>) -> Option<Self> {
        let sane = |value: &f32| (f64::from(*value) * 2f64.powi(-exponent)).abs() < 1e12;
        let valid = (-150..=128).contains(&exponent)
            && counts.len() <= Self::MAX_BINS
            && range.iter().all(sane)
            && (counts.is_empty() || range[0] <= range[1] && bin_count(range, exponent) == counts.len() as i64)
            && counts.iter().try_fold(0u64, |sum, &count| sum.checked_add(count)).is_some();
        valid.then_some(Self { range, exponent, counts })
    }

    fn first_bin(&self) -> i64 {
        bin_of(self.range[0], self.exponent)
    }
}

impl FromIterator<f32> for Histogram {
    /// Counts values that are not a volume's, and leaves out those that are not finite.
    fn from_iter<I: IntoIterator<Item = f32>>(values: I) -> Self {
        let mut values = values.into_iter().filter(|value| value.is_finite()).fuse();
        let mut whole = Self::default();
        loop {
            let part: Vec<_> = values.by_ref().take(1 << 16).collect();
            let Some(least) = part.iter().copied().reduce(f32::min) else { return whole };
            let range = [least, part.iter().copied().fold(least, f32::max)];
            let voxels: Vec<_> = part.into_iter().map(|value| F32::nearest(value.into())).collect();
            whole.merge(&Self::count(range, [&voxels[..]].into_iter(), [].into_iter()), true);
        }
    }
}

fn bin_of(value: f32, exponent: i32) -> i64 {
    (f64::from(value) * 2f64.powi(-exponent)).floor() as i64
}

fn bin_count([min, max]: [f32; 2], exponent: i32) -> i64 {
    bin_of(max, exponent) - bin_of(min, exponent) + 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::voxel::{F32, I8, I16, U8, U16};

    fn of(values: &[f32]) -> Histogram {
        let voxels: Vec<_> = values.iter().map(|&value| F32::nearest(value.into())).collect();
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let range = [finite().fold(f32::MAX, f32::min), finite().fold(f32::MIN, f32::max)];
        Histogram::count(range, [&voxels[..]].into_iter(), [].into_iter())
    }

    #[test]
    fn parts_merge_into_the_histogram_of_the_whole() {
        let values = [1000.25, 1000.5, 0.0, f32::NAN, -1e-40, -3.0, 7e5, f32::INFINITY, 12.0];
        let mut merged = Histogram::default();
        values.chunks(2).for_each(|part| merged.merge(&of(part), true));
        assert_eq!(merged, of(&values));
        assert_eq!(merged, values.into_iter().collect());
        assert_eq!(merged.range(), Some([-3.0, 7e5]));
        for bin in merged.bins() {
            let inside = values.iter().filter(|&&value| (bin.start..bin.end).contains(&value.into()));
            assert_eq!(bin.count, inside.count() as u64);
        }
    }

    #[test]
    fn integers_are_counted_in_runs_and_out_of_them() {
        fn check<V: Voxel>(min: i32, max: i32) {
            let value =
                |i: i32| if i % 100 < 40 { [min, max][i as usize / 100 % 2] } else { min + i * 7919 % (max - min) };
            let voxels: Vec<_> = (0..1000).map(|i| V::nearest(value(i).into())).collect();
            let histogram = Histogram::count([min as f32, max as f32], voxels.chunks(75), [].into_iter());
            for bin in histogram.bins() {
                let inside = (0..1000).filter(|&i| (bin.start..bin.end).contains(&value(i).into()));
                assert_eq!(bin.count, inside.count() as u64);
            }
        }
        check::<U8>(3, 255);
        check::<I8>(-128, 127);
        check::<U16>(700, 1500);
        check::<I16>(-32768, 32767);
    }

    #[test]
    fn a_narrow_range_far_from_zero_keeps_its_bins() {
        assert!(of(&[1000.0, 1001.0]).bins().len() > 512);
        assert!(of(&[f32::MIN, f32::MAX]).bins().len() <= Histogram::MAX_BINS);
    }
}
