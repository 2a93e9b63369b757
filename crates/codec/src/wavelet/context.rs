//! How large a coefficient is likely to be, by its neighbours in earlier rows and earlier bands.
//!
//! Nothing in its own row counts. A row's contexts are thus worked out together, and decoding a coefficient does not
//! wait for the value of the one before.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u32x16};

/// The number of context classes, with room to spare.
pub(super) const CLASSES: usize = 128;
/// The limit on a magnitude, which keeps a weighted sum below 2^24, where an `f32` holds it exactly.
const MAX_MAGNITUDE: u32 = 1 << 18;
pub(super) const LANES: usize = 16;

/// One vector of a row's values. Rows are whole runs, and are loaded just as they were stored. A load across two recent
/// stores would stall.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct RowVector(pub(super) [i32; LANES]);

impl RowVector {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> i32x16<S> {
        i32x16::load_array_ref(simd, &self.0)
    }
}

/// The state of the context model. With `IS_SHORT`, rows are known to be one run, as most are, and loops over runs
/// vanish.
#[derive(Default)]
pub(super) struct Contexts<const IS_SHORT: bool = false> {
    /// The stride of a row, counted in runs as `slice_step` is.
    row_step: usize,
    slice_step: usize,
    /// The magnitudes of the band so far, with a row of zeros between slices and a slice of them at each end.
    magnitudes: Vec<RowVector>,
    /// What the earlier bands add to each site's sum.
    earlier: Vec<RowVector>,
    /// What the latest row at each y adds to the sums of the two rows that it is nearest to.
    latest: Vec<RowVector>,
    classes: Vec<RowVector>,
}

impl<const IS_SHORT: bool> Contexts<IS_SHORT> {
    /// Starts a part of this many sites, reusing the memory.
    #[inline(always)]
    pub(super) fn for_part(mut self, [x, y, z]: [usize; 3]) -> Self {
        let row = x.div_ceil(LANES);
        let slice = x.div_ceil(LANES) * (y + 1);
        let Self { magnitudes, earlier, latest, classes, .. } = &mut self;
        for (runs, count) in
            [(magnitudes, (z + 2) * slice), (earlier, (z + 1) * slice), (latest, slice), (classes, row)]
        {
            runs.clear();
            runs.reserve_exact(count);
            runs.resize(count, RowVector::default());
        }
        Self { row_step: row, slice_step: slice, ..self }
    }

    /// The number of runs in a row.
    #[inline(always)]
    pub(super) fn runs(&self) -> usize {
        if IS_SHORT { 1 } else { self.row_step }
    }

    #[inline(always)]
    fn index(&self, y: usize, z: usize) -> usize {
        y * self.runs() + (z + 1) * self.slice_step
    }

    /// Folds the band before into `earlier`, unless it had only zeros.
    #[inline(always)]
    pub(super) fn start_band<S: Simd>(&mut self, simd: S) {
        let row = self.runs();
        let slice = self.slice_step;
        let mut any = i32x16::splat(simd, 0);
        for run in &self.magnitudes {
            any |= run.load(simd);
        }
        if any.simd_eq(0).all_true() {
            return;
        }
        let length = self.earlier.len() - slice;
        let from = |start: usize| &self.magnitudes[start..][..length];
        let own = from(slice);
        let up = from(slice - row);
        let down = from(slice + row);
        let back = from(0);
        let front = from(2 * slice);
        let earlier = &mut self.earlier[slice..][..length];
        let mut run = 0;
        for i in 0..length {
            let across = up[i].load(simd) + down[i].load(simd) + back[i].load(simd) + front[i].load(simd);
            let along = (own[i].load(simd) << 2) + beside(simd, own, i, [run > 0, run + 1 < row]);
            earlier[i].0 = ((earlier[i].load(simd) >> 1) + along + across).into();
            run = if run + 1 < row { run + 1 } else { 0 };
        }
        self.magnitudes.fill(RowVector::default());
        self.latest.fill(RowVector::default());
    }

    /// Works out the classes of a row, and tells whether all are 0.
    #[inline(always)]
    pub(super) fn start_row<S: Simd>(&mut self, simd: S, y: usize, z: usize, length: usize) -> bool {
        let here = self.index(y, z);
        let row = self.runs();
        // In the first row or slice, the other neighbour stands in for the one that is missing.
        let up = y.saturating_sub(1) * row;
        let behind = here - self.slice_step;
        let (back, sides) = if z > 0 { (y * row, [behind - row, behind + row]) } else { (up, [here - row; 2]) };
        let lane = i32x16::from_fn(simd, |lane| lane as i32);
        let mut is_quiet = true;
        for run in 0..row {
            let far = self.magnitudes[sides[0] + run].load(simd) + self.magnitudes[sides[1] + run].load(simd);
            let older = self.earlier[here + run].load(simd) + (far << 1) + self.latest[back + run].load(simd);
            let sum = older + self.latest[up + run].load(simd);
            self.classes[run].0 = class(sum).into();
            is_quiet &= !(sum.simd_gt(0) & lane.simd_lt(length as i32 - (run * LANES) as i32)).any_true();
        }
        is_quiet
    }

    /// The classes of one run of the row that was started. Those past the row's end mean nothing.
    #[inline(always)]
    pub(super) fn classes(&self, run: usize) -> &[i32; LANES] {
        &self.classes[run].0
    }

    /// Takes in a run that has been coded, with zeros past the end of its row.
    #[inline(always)]
    pub(super) fn record<S: Simd>(&mut self, y: usize, z: usize, run: usize, magnitudes: u32x16<S>) {
        let here = self.index(y, z);
        self.magnitudes[here + run].0 = magnitudes.min(MAX_MAGNITUDE).bitcast::<i32x16<S>>().into();
    }

    /// Ends a row after its calls of `record`. A row of zeros whose classes were all 0 needs neither call.
    #[inline(always)]
    pub(super) fn end_row<S: Simd>(&mut self, simd: S, y: usize, z: usize) {
        let here = self.index(y, z);
        let row = self.runs();
        let own = &self.magnitudes[here..][..row];
        let latest = &mut self.latest[y * row..][..row];
        for run in 0..row {
            let middle = own[run].load(simd);
            let beside = beside(simd, own, run, [run > 0, run + 1 < row]);
            latest[run].0 = ((middle << 2) + ((middle + beside) << 1)).into();
        }
    }
}

/// The sum of each value's two neighbours along x. `goes_on` is whether the row does, before the run and after it.
#[inline(always)]
fn beside<S: Simd>(simd: S, runs: &[RowVector], run: usize, goes_on: [bool; 2]) -> i32x16<S> {
    let own = runs[run].load(simd);
    let zero = i32x16::splat(simd, 0);
    let before = if goes_on[0] { runs[run - 1].load(simd) } else { zero };
    let after = if goes_on[1] { runs[run + 1].load(simd) } else { zero };
    before.slide::<{ LANES - 1 }>(own) + own.slide::<1>(after)
}

/// 0 for 0, and from 1 on four classes an octave, which a float's leading bits give.
#[inline(always)]
fn class<S: Simd>(sum: i32x16<S>) -> i32x16<S> {
    ((f32x16::float_from(sum).bitcast::<i32x16<S>>() >> 21) - (127 * 4 - 1)).max(0)
}
