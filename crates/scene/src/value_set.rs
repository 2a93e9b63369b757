/// A set of physical values, as closed intervals. It tells the pager which bricks can be seen.
#[derive(Clone, Debug, PartialEq)]
pub struct ValueSet {
    /// Sorted, and apart from each other.
    intervals: Vec<[f64; 2]>,
}

impl ValueSet {
    /// Every value but NaN.
    pub fn all() -> Self {
        Self::new([[f64::NEG_INFINITY, f64::INFINITY]])
    }

    /// The union of `[low, high]` intervals in any order. Those with `low > high` or a NaN are empty.
    pub fn new(intervals: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let mut intervals: Vec<_> = intervals.into_iter().filter(|[low, high]| low <= high).collect();
        intervals.sort_by(|a, b| a[0].total_cmp(&b[0]));
        intervals.dedup_by(|next, kept| {
            let overlap = next[0] <= kept[1];
            if overlap {
                kept[1] = kept[1].max(next[1]);
            }
            overlap
        });
        Self { intervals }
    }

    /// The intervals, sorted and apart from each other.
    pub fn intervals(&self) -> &[[f64; 2]] {
        &self.intervals
    }

    /// Whether any value from `low` to `high` is in the set. Never if `low > high`.
    #[inline]
    pub fn touches(&self, low: f64, high: f64) -> bool {
        let first = self.intervals.partition_point(|interval| interval[1] < low);
        low <= high && self.intervals.get(first).is_some_and(|interval| interval[0] <= high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_merge_and_gaps_stay() {
        let set = ValueSet::new([[5.0, 6.0], [1.0, 3.0], [2.0, 2.5], [9.0, 8.0]]);
        assert_eq!(set.intervals(), [[1.0, 3.0], [5.0, 6.0]]);
        assert!(set.touches(3.0, 4.0) && set.touches(0.0, 9.0));
        assert!(!set.touches(3.5, 4.5) && !set.touches(7.0, 9.0) && !set.touches(3.0, 1.0));
    }
}
