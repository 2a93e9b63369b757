//! A radix sort from the highest digit, in place, so that the points are never in memory twice.

use rayon::prelude::*;

/// Runs this short fit in a core's cache with their keys, and are sorted by comparison.
const SHORT_RUN: usize = 1 << 11;
/// The least work that is worth handing to another core.
pub(crate) const TASK_ITEMS: usize = 1 << 12;

/// Sorts by the highest `bits` of 63-bit keys, in linear time. The order is the same on any number of cores.
pub(crate) fn sort<T: Copy + Send + Sync>(items: &mut [T], bits: u32, key: &(impl Fn(&T) -> u64 + Sync)) {
    sort_from(items, 0, bits, key);
}

/// Sorts items whose keys agree in their first `done` bits.
fn sort_from<T: Copy + Send + Sync>(items: &mut [T], done: u32, bits: u32, key: &(impl Fn(&T) -> u64 + Sync)) {
    if items.len() < 2 || done >= bits {
        return;
    }
    // A short run's index takes the place of bits that are done with, or not wanted.
    let index_bits = SHORT_RUN.ilog2();
    if items.len() <= SHORT_RUN && bits - done <= 64 - index_bits {
        let wanted = |item| key(item) << (1 + done) >> (64 - (bits - done));
        let mut order: Vec<u64> =
            items.iter().zip(0..).map(|(item, index)| wanted(item) << index_bits | index).collect();
        order.sort_unstable();
        let sorted: Vec<T> = order.iter().map(|&entry| items[entry as usize % SHORT_RUN]).collect();
        return items.copy_from_slice(&sorted);
    }

    // No wider than it takes to make short runs, each of which has a fixed cost.
    let width = ((items.len() / SHORT_RUN).max(1).ilog2() + 3).min(8).min(bits - done);
    let digit = |item: &T| (key(item) << (1 + done) >> (64 - width)) as u8;
    let counts = distribute(items, items.par_iter().with_min_len(TASK_ITEMS).map(digit).collect());
    let is_long = items.len() > TASK_ITEMS;
    let mut rest = items;
    let runs: Vec<_> = counts.iter().filter(|&&count| count > 0).flat_map(|&n| rest.split_off_mut(..n)).collect();
    let finish = |run| sort_from(run, done + width, bits, key);
    if is_long { runs.into_par_iter().for_each(finish) } else { runs.into_iter().for_each(finish) }
}

/// Orders items by their digits, and gives the number with each.
fn distribute<T>(items: &mut [T], mut digits: Vec<u8>) -> [usize; 256] {
    let mut counts = [0; 256];
    digits.iter().for_each(|&digit| counts[usize::from(digit)] += 1);
    let mut next = [0; 256];
    let mut ends = [0; 256];
    let mut total = 0;
    for digit in 0..256 {
        next[digit] = total;
        total += counts[digit];
        ends[digit] = total;
    }
    // Each swap puts one item in its place. Sweeping, rather than following cycles, lets their cache misses overlap.
    let mut open: Vec<usize> = (0..256).filter(|&digit| counts[digit] > 0).collect();
    while open.len() > 1 {
        for &run in &open {
            for from in next[run]..ends[run] {
                let to = &mut next[usize::from(digits[from])];
                items.swap(from, *to);
                digits.swap(from, *to);
                *to += 1;
            }
        }
        open.retain(|&run| next[run] < ends[run]);
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_keys_are_sorted_by_the_bits_that_are_wanted_and_none_is_lost() {
        // The masks leave all bits, the lowest, a few at each end, and none.
        for mask in [u64::MAX >> 1, 0xfff, 0x7000_0000_0000_0003, 0] {
            for (count, bits) in [(0, 63), (2, 63), (SHORT_RUN, 53), (SHORT_RUN, 54), (20_000, 63), (20_000, 3), (9, 0)]
            {
                let mut keys: Vec<_> =
                    (0..count as u64).map(|i| i.wrapping_mul(0x9e37_79b9_7f4a_7c15) & mask).collect();
                let mut sorted = keys.clone();
                sort(&mut sorted, bits, &|&key| key);
                assert!(sorted.is_sorted_by_key(|key| key >> (63 - bits)), "{mask:x} {count} {bits}");
                keys.sort_unstable();
                sorted.sort_unstable();
                assert_eq!(sorted, keys);
            }
        }
    }
}
