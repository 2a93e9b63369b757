//! The transform, by integer lifting. Sums wrap, so it is reversible whatever the values.

use super::{BANDS, Coefficients, band_size, with_wide_lanes};

/// A box of samples, or of their coefficients, that is transformed in place.
///
/// Samples are mirrored at the box's faces. Where the box is cut out of a larger level, from an even sample on, the
/// results are the level's own except near the cuts.
#[derive(Debug, Default)]
pub struct Lattice {
    samples: [usize; 3],
    /// From one site to the next. Rows and slices have a spare place between them, for the mirrored values.
    steps: [usize; 3],
    /// Each band is an array of its own, which makes a lifting step along any axis one flat loop that vectorises.
    bands: [Vec<i32>; BANDS],
}

impl Lattice {
    /// Makes it a box of this many samples, of no particular values.
    pub fn reshape(&mut self, samples: [usize; 3]) {
        let [x, y, z] = band_size(samples, 0);
        (self.samples, self.steps) = (samples, [1, x + 1, (x + 1) * (y + 1)]);
        self.bands.iter_mut().for_each(|band| band.resize(self.steps[2] * (z + 2), 0));
    }

    fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        x + y * self.steps[1] + (z + 1) * self.steps[2]
    }

    /// Sets a whole row of samples.
    pub fn set_row(&mut self, y: usize, z: usize, row: &[i32]) {
        let start = self.index([0, y / 2, z / 2]);
        let [even, odd] = &mut self.bands.as_chunks_mut().0[y % 2 + z % 2 * 2];
        let (pairs, last) = row.as_chunks();
        for ((even, odd), &[first, second]) in even[start..].iter_mut().zip(&mut odd[start..]).zip(pairs) {
            (*even, *odd) = (first, second);
        }
        even[start + pairs.len()..][..last.len()].copy_from_slice(last);
    }

    /// Fills `row` with the samples from this one on along x.
    #[inline]
    pub fn row(&self, [x, y, z]: [usize; 3], row: &mut [i32]) {
        let (start, bands) = (self.index([0, y / 2, z / 2]), &self.bands[y % 2 * 2 + z % 2 * 4..]);
        let [first, second] = [x, x + 1].map(|x| &bands[x % 2][start + x / 2..]);
        let (pairs, last) = row.as_chunks_mut();
        for ((pair, &first), &second) in pairs.iter_mut().zip(first).zip(second) {
            *pair = [first, second];
        }
        if let [last] = last {
            *last = first[pairs.len()];
        }
    }

    /// The low-pass coefficients of `length` sites from this one on along x.
    pub fn low_row(&mut self, site: [usize; 3], length: usize) -> &mut [i32] {
        let start = self.index(site);
        &mut self.bands[0][start..][..length]
    }

    /// Copies out the coefficients of a box of `samples` that starts at `site`, with or without band 0.
    pub fn take(&self, site: [usize; 3], samples: [usize; 3], has_low: bool) -> Coefficients {
        let mut part = Coefficients::zero(samples, has_low);
        let (start, steps) = (self.index(site), part.in_order(self.steps));
        for band in part.bands() {
            let size = part.in_order(band_size(samples, band));
            for (y, z) in rows(size) {
                let from = self.bands[band][start + y * steps[1] + z * steps[2]..].iter().step_by(steps[0]);
                part.row_mut(band, y, z)[..size[0]].iter_mut().zip(from).for_each(|(to, from)| *to = *from);
            }
        }
        part
    }

    /// Copies in as much of `part` as fits from `site` on.
    pub fn put(&mut self, site: [usize; 3], part: &Coefficients) {
        let (start, steps, room) = (self.index(site), part.in_order(self.steps), band_size(self.samples, 0));
        let sites = band_size(part.samples(), 0);
        let size = part.in_order([0, 1, 2].map(|axis| sites[axis].min(room[axis].saturating_sub(site[axis]))));
        for band in part.bands() {
            for (y, z) in rows(size) {
                let to = &mut self.bands[band][start + y * steps[1] + z * steps[2]..];
                match (&part.row(band, y, z)[..size[0]], steps[0]) {
                    // Two copies of a known size that overlap cost less than a call.
                    (from, 1) if (8..=16).contains(&from.len()) => {
                        to[..8].copy_from_slice(&from[..8]);
                        to[from.len() - 8..][..8].copy_from_slice(&from[from.len() - 8..][..8]);
                    }
                    (from, 1) => to[..from.len()].copy_from_slice(from),
                    (from, step) => from.iter().enumerate().for_each(|(x, from)| to[x * step] = *from),
                }
            }
        }
    }

    /// Sets every coefficient to zero.
    pub fn clear(&mut self) {
        self.bands.iter_mut().for_each(|band| band.fill(0));
    }

    /// Turns samples into coefficients.
    pub fn analyse(&mut self) {
        with_wide_lanes(
            #[inline(always)]
            || {
                for axis in 0..3 {
                    for low in self.low_bands(axis) {
                        self.predict(axis, low, i32::wrapping_sub);
                        self.update(axis, low, i32::wrapping_add);
                    }
                }
            },
        )
    }

    /// Turns coefficients into samples.
    pub fn synthesise(&mut self) {
        with_wide_lanes(
            #[inline(always)]
            || {
                for axis in (0..3).rev() {
                    for low in self.low_bands(axis) {
                        self.update(axis, low, i32::wrapping_sub);
                        self.predict(axis, low, i32::wrapping_add);
                    }
                }
            },
        )
    }

    /// The bands that are low-pass along `axis`, unless there is nothing to lift along it.
    fn low_bands(&self, axis: usize) -> impl Iterator<Item = usize> + use<> {
        (0..if self.samples[axis] > 1 { BANDS } else { 0 }).filter(move |band| band >> axis & 1 == 0)
    }

    #[inline(always)]
    fn predict(&mut self, axis: usize, low: usize, apply: impl Fn(i32, i32) -> i32) {
        let (step, start) = (self.steps[axis], self.steps[2]);
        self.repeat(low, axis, self.samples[axis].div_ceil(2) - 1, step as isize);
        let (below, above) = self.bands.split_at_mut(low | 1 << axis);
        let (even, odd) = (&below[low][start..], &mut above[0][start..]);
        for ((odd, before), after) in odd.iter_mut().zip(even).zip(&even[step..]) {
            *odd = apply(*odd, before.wrapping_add(*after) >> 1);
        }
    }

    #[inline(always)]
    fn update(&mut self, axis: usize, low: usize, apply: impl Fn(i32, i32) -> i32) {
        let (step, start, high) = (self.steps[axis], self.steps[2], low | 1 << axis);
        if self.samples[axis] % 2 == 1 {
            self.repeat(high, axis, self.samples[axis] / 2 - 1, step as isize);
        }
        self.repeat(high, axis, 0, -(step as isize));
        let (below, above) = self.bands.split_at_mut(high);
        let (even, odd) = (&mut below[low][start..], &above[0][start - step..]);
        for ((even, before), after) in even.iter_mut().zip(odd).zip(&odd[step..]) {
            // JPEG 2000 adds 2 here. Adding 1 cancels the prediction's rounding, so that coarse levels do not brighten.
            *even = apply(*even, before.wrapping_add(*after).wrapping_add(1) >> 2);
        }
    }

    /// Copies the sites at `place` along `axis` to `offset` further on.
    fn repeat(&mut self, band: usize, axis: usize, place: usize, offset: isize) {
        let (sites, start) = (band_size(self.samples, 0), self.steps[2] + place * self.steps[axis]);
        let ([inner, outer], band) = ([[1, 2], [0, 2], [0, 1]][axis], &mut self.bands[band][..]);
        for line in (0..sites[outer]).map(|line| start + line * self.steps[outer]) {
            if inner == 0 {
                band.copy_within(line..line + sites[0], line.wrapping_add_signed(offset));
            } else {
                for from in (0..sites[inner]).map(|site| line + site * self.steps[inner]) {
                    band[from.wrapping_add_signed(offset)] = band[from];
                }
            }
        }
    }
}

/// The y and z of each row of a box.
#[inline(always)]
pub(super) fn rows([x, y, z]: [usize; 3]) -> impl Iterator<Item = (usize, usize)> {
    // Counted by hand, since `flat_map` costs as much as a short row.
    let mut next = (0, 0);
    (0..x.min(1) * y * z).map(move |_| {
        let after = if next.0 + 1 < y { (next.0 + 1, next.1) } else { (0, next.1 + 1) };
        std::mem::replace(&mut next, after)
    })
}
