//! How large a coefficient is likely to be, by its neighbours in earlier rows and earlier bands.
//!
//! Nothing in its own row counts. A row's contexts are thus worked out together, and decoding a coefficient does not
//! wait for the value of the one before.

/// The classes of contexts, with room to spare.
pub(super) const CLASSES: usize = 128;
/// Keeps a weighted sum below 2^24, where an `f32` holds it exactly.
const MOST_MAGNITUDE: u32 = 1 << 18;
const LANES: usize = 16;

pub(super) struct Contexts {
    row_step: usize,
    slice_step: usize,
    /// Of the band so far, with zeros all round.
    magnitudes: Vec<i32>,
    /// What the earlier bands add to each site's sum.
    earlier: Vec<i32>,
    is_blank: bool,
    classes: Vec<i32>,
}

impl Contexts {
    pub(super) fn new([x, y, z]: [usize; 3]) -> Self {
        let (row_step, slice_step) = (x + 1, (x + 1) * (y + 1));
        let zeros = vec![0; slice_step * (z + 2) + LANES + 2];
        let classes = vec![0; x.next_multiple_of(LANES)];
        Self { row_step, slice_step, magnitudes: zeros.clone(), earlier: zeros, is_blank: true, classes }
    }

    #[inline]
    fn index(&self, y: usize, z: usize) -> usize {
        1 + y * self.row_step + (z + 1) * self.slice_step
    }

    /// Folds the band before into `earlier`, unless it had only zeros.
    #[inline(always)]
    pub(super) fn start_band(&mut self) {
        if std::mem::replace(&mut self.is_blank, true) {
            return;
        }
        let (start, row, slice) = (self.index(0, 0), self.row_step, self.slice_step);
        let length = self.magnitudes.len() - start - slice;
        let from = |start: usize| &self.magnitudes[start..][..length];
        let (own, left, right) = (from(start), from(start - 1), from(start + 1));
        let (up, down, back, front) = (from(start - row), from(start + row), from(start - slice), from(start + slice));
        let earlier = &mut self.earlier[start..][..length];
        for i in 0..length {
            earlier[i] = (earlier[i] >> 1) + 4 * own[i] + left[i] + right[i] + up[i] + down[i] + back[i] + front[i];
        }
        self.magnitudes.fill(0);
    }

    /// The class of each coefficient of a row, and whether all are 0.
    #[inline(always)]
    pub(super) fn classes(&mut self, y: usize, z: usize, length: usize) -> (&[i32], bool) {
        let here = self.index(y, z);
        // In the first row or slice, the other neighbour stands in for the one that is missing.
        let up = here - if y > 0 { self.row_step } else { self.slice_step };
        let back = if z > 0 { here - self.slice_step } else { up };
        let (back_up, back_down) = if z > 0 { (back - self.row_step, back + self.row_step) } else { (up, up) };
        for (chunk, classes) in self.classes.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let wide = |row: usize| lanes::<{ LANES + 2 }>(&self.magnitudes, row + chunk * LANES - 1);
            let (up, back, back_up, back_down) = (wide(up), wide(back), wide(back_up), wide(back_down));
            let earlier = lanes::<LANES>(&self.earlier, here + chunk * LANES);
            let mut found = [0; LANES];
            for x in 0..LANES {
                let near = up[x + 1] + back[x + 1];
                let far = up[x] + up[x + 2] + back[x] + back[x + 2] + back_up[x + 1] + back_down[x + 1];
                found[x] = class(earlier[x] + 6 * near + 2 * far);
            }
            *classes = found;
        }
        let classes = &self.classes[..length];
        (classes, classes.iter().all(|&class| class == 0))
    }

    /// Takes in a row that has been coded.
    #[inline(always)]
    pub(super) fn note(&mut self, y: usize, z: usize, row: &[i32]) {
        let (here, mut any) = (self.index(y, z), 0);
        for (magnitude, value) in self.magnitudes[here..].iter_mut().zip(row) {
            *magnitude = value.unsigned_abs().min(MOST_MAGNITUDE) as i32;
            any |= value;
        }
        self.is_blank &= any == 0;
    }
}

#[inline(always)]
fn lanes<const N: usize>(values: &[i32], start: usize) -> &[i32; N] {
    values[start..].first_chunk().expect("the arrays are padded")
}

/// 0 for 0, and from 1 on four classes an octave, which a float's leading bits give.
#[inline(always)]
fn class(sum: i32) -> i32 {
    (((sum as f32).to_bits() >> 21) as i32 - (127 * 4 - 1)).max(0)
}
