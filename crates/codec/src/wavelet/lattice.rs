//! The transform, by integer lifting. Sums wrap, so it is reversible whatever the values.

use fearless_simd::{Level, dispatch};

use super::{BANDS, Coefficients, Sample, band_size};

/// A box of samples, or of their coefficients, that is transformed in place.
///
/// Samples are mirrored at the box's faces. Where the box is cut out of a larger level, from an even sample on, the
/// results are the level's own except near the cuts.
#[derive(Debug, Default)]
pub struct Lattice<T = i32> {
    samples: [usize; 3],
    /// The strides from one site to the next along each axis. Rows and slices have a spare place between them, for the
    /// mirrored values.
    steps: [usize; 3],
    /// Each band is an array of its own, which makes a lifting step along any axis one flat loop that vectorises.
    bands: [Vec<T>; BANDS],
}

impl<T: Sample> Lattice<T> {
    /// Resizes the box to this many samples, of no particular values.
    pub fn reshape(&mut self, samples: [usize; 3]) {
        let [x, y, z] = band_size(samples, 0);
        self.samples = samples;
        self.steps = [1, x + 1, (x + 1) * (y + 1)];
        self.bands.iter_mut().for_each(|band| band.resize(self.steps[2] * (z + 2), T::default()));
    }

    fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        x + y * self.steps[1] + (z + 1) * self.steps[2]
    }

    /// Sets a whole row of samples.
    pub fn set_row(&mut self, y: usize, z: usize, row: &[T]) {
        let start = self.index([0, y / 2, z / 2]);
        let [even, odd] = &mut self.bands.as_chunks_mut().0[y % 2 + z % 2 * 2];
        let (pairs, last) = row.as_chunks();
        for ((even, odd), &[first, second]) in even[start..].iter_mut().zip(&mut odd[start..]).zip(pairs) {
            *even = first;
            *odd = second;
        }
        even[start + pairs.len()..][..last.len()].copy_from_slice(last);
    }

    /// Fills `out`, x fastest, with what `convert` makes of a box of `size` samples that starts at `first`.
    pub fn read<V: Copy>(&self, first: [usize; 3], size: [usize; 3], out: &mut [V], convert: impl Fn(i32) -> V) {
        if size.contains(&0) {
            return;
        }
        // Rows are too short for vectors. So a slice's even rows are converted as one, and its odd ones, and then cut.
        let row_step = 2 * self.steps[1];
        let half = (size[1] / 2 + 1) * row_step;
        let mut slice = vec![convert(0); 2 * half];
        dispatch!(Level::new(), _ => {
            for (z, out) in (first[2]..).zip(out.chunks_exact_mut(size[0] * size[1])) {
                for (y, half) in (first[1]..).zip(slice.chunks_exact_mut(half)) {
                    let start = self.index([0, y / 2, z / 2]);
                    let band = y % 2 * 2 + z % 2 * 4;
                    let even = &self.bands[band][start..];
                    let odd = &self.bands[band + 1][start..];
                    for ((pair, &even), &odd) in half.as_chunks_mut().0.iter_mut().zip(even).zip(odd) {
                        *pair = [convert(even.into()), convert(odd.into())];
                    }
                }
                for (y, half) in slice.chunks_exact(half).enumerate().take(size[1]) {
                    let rows = [size[0], (size[1] - y).div_ceil(2)];
                    let to = &mut out[y * size[0]..];
                    convert_rows(rows, &half[first[0]..], row_step, to, 2 * size[0], |value| value);
                }
            }
        });
    }

    /// Sets the low-pass coefficients of a box of `size` sites that starts at `site`. `steps` are those of `codes` from
    /// one row and from one slice to the next.
    pub fn put_low(&mut self, site: [usize; 3], size: [usize; 3], codes: &[i32], steps: [usize; 2]) {
        let start = self.index(site);
        dispatch!(Level::new(), _ => {
            for z in 0..size[2] {
                let to = &mut self.bands[0][start + z * self.steps[2]..];
                convert_rows([size[0], size[1]], &codes[z * steps[1]..], steps[0], to, self.steps[1], T::wrapped);
            }
        });
    }

    /// The low-pass coefficients of `length` sites from this one on along x.
    pub fn low_row(&self, site: [usize; 3], length: usize) -> &[T] {
        &self.bands[0][self.index(site)..][..length]
    }

    /// Copies out the coefficients of a box of `samples` that starts at `site`, with or without band 0.
    pub fn take(&self, site: [usize; 3], samples: [usize; 3], has_low: bool) -> Coefficients<T> {
        let mut part = Coefficients::zero(samples, has_low);
        let start = self.index(site);
        let steps = part.in_order(self.steps);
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
    pub fn put(&mut self, site: [usize; 3], part: &Coefficients<T>) {
        let start = self.index(site);
        let steps = part.in_order(self.steps);
        let room = band_size(self.samples, 0);
        let sites = band_size(part.samples(), 0);
        let size = part.in_order([0, 1, 2].map(|axis| sites[axis].min(room[axis].saturating_sub(site[axis]))));
        let row_step = part.in_order(sites)[0];
        if size.contains(&0) {
            return;
        }
        for band in part.bands() {
            for z in 0..size[2] {
                let from = part.slice(band, z);
                let to = &mut self.bands[band][start + z * steps[2]..];
                if steps[0] == 1 {
                    convert_rows([size[0], size[1]], from, row_step, to, steps[1], |value| value);
                } else {
                    for y in 0..size[1] {
                        let row = &from[y * row_step..][..size[0]];
                        row.iter().enumerate().for_each(|(x, from)| to[y + x * steps[0]] = *from);
                    }
                }
            }
        }
    }

    /// Sets every coefficient to zero.
    pub fn clear(&mut self) {
        self.bands.iter_mut().for_each(|band| band.fill(T::default()));
    }

    /// Turns samples into coefficients.
    pub fn analyse(&mut self) {
        dispatch!(Level::new(), _ => {
            for axis in 0..3 {
                for low in low_bands(self.samples, axis) {
                    self.predict(axis, low, T::minus);
                    self.update(axis, low, T::plus);
                }
            }
        });
    }

    /// Turns coefficients into samples.
    pub fn synthesise(&mut self) {
        dispatch!(Level::new(), _ => {
            for axis in (0..3).rev() {
                for low in low_bands(self.samples, axis) {
                    self.update(axis, low, T::minus);
                    self.predict(axis, low, T::plus);
                }
            }
        });
    }

    #[inline(always)]
    fn predict(&mut self, axis: usize, low: usize, apply: impl Fn(T, T) -> T) {
        let step = self.steps[axis];
        let start = self.steps[2];
        self.repeat(low, axis, self.samples[axis].div_ceil(2) - 1, step as isize);
        let (below, above) = self.bands.split_at_mut(low | 1 << axis);
        let even = &below[low][start..];
        let odd = &mut above[0][start..];
        for ((odd, before), after) in odd.iter_mut().zip(even).zip(&even[step..]) {
            *odd = apply(*odd, before.plus(*after) >> 1);
        }
    }

    #[inline(always)]
    fn update(&mut self, axis: usize, low: usize, apply: impl Fn(T, T) -> T) {
        let step = self.steps[axis];
        let start = self.steps[2];
        let high = low | 1 << axis;
        if self.samples[axis] % 2 == 1 {
            self.repeat(high, axis, self.samples[axis] / 2 - 1, step as isize);
        }
        self.repeat(high, axis, 0, -(step as isize));
        let (below, above) = self.bands.split_at_mut(high);
        let even = &mut below[low][start..];
        let odd = &above[0][start - step..];
        for ((even, before), after) in even.iter_mut().zip(odd).zip(&odd[step..]) {
            // JPEG 2000 adds 2 here. Adding 1 cancels the prediction's rounding, so that coarse levels do not brighten.
            *even = apply(*even, before.plus(*after).plus(T::wrapped(1)) >> 2);
        }
    }

    /// Copies the sites at `place` along `axis` to `offset` further on.
    fn repeat(&mut self, band: usize, axis: usize, place: usize, offset: isize) {
        let sites = band_size(self.samples, 0);
        let start = self.steps[2] + place * self.steps[axis];
        let [inner, outer] = [[1, 2], [0, 2], [0, 1]][axis];
        let band = &mut self.bands[band][..];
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

/// The bands that are low-pass along `axis`, unless there is nothing to lift along it.
fn low_bands(samples: [usize; 3], axis: usize) -> impl Iterator<Item = usize> {
    (0..if samples[axis] > 1 { BANDS } else { 0 }).filter(move |band| band >> axis & 1 == 0)
}

/// Converts `height` rows of `width` values. Each side has its own step from one row to the next.
#[inline(always)]
fn convert_rows<A: Copy, B: Copy>(
    [width, height]: [usize; 2],
    from: &[A],
    from_step: usize,
    to: &mut [B],
    to_step: usize,
    convert: impl Fn(A) -> B,
) {
    // Two pieces of a known size that overlap cost less than a call, or than a loop with a remainder.
    macro_rules! in_pieces {
        ($length:expr, $starts:expr) => {
            for y in 0..height {
                let from = &from[y * from_step..][..width];
                let to = &mut to[y * to_step..][..width];
                for start in $starts {
                    let from = &from[start..][..$length];
                    let to = &mut to[start..][..$length];
                    for x in 0..$length {
                        to[x] = convert(from[x]);
                    }
                }
            }
        };
    }
    match width {
        2..4 => in_pieces!(2, [0, width - 2]),
        4..8 => in_pieces!(4, [0, width - 4]),
        8..16 => in_pieces!(8, [0, width - 8]),
        16..32 => in_pieces!(16, [0, width - 16]),
        32..64 => in_pieces!(32, [0, width - 32]),
        _ => in_pieces!(width, [0]),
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
