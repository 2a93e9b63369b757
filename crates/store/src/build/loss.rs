use super::range::{NO_RANGE, range_union};

/// How far one channel of a lossy file is from its input, over every level-0 voxel of every frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    squared_error: f64,
    max_error: f64,
    range: [f64; 2],
    voxels: u64,
    not_finite: u64,
}

impl Default for Loss {
    fn default() -> Self {
        Self { squared_error: 0.0, max_error: 0.0, range: NO_RANGE, voxels: 0, not_finite: 0 }
    }
}

impl Loss {
    /// The peak signal-to-noise ratio in decibels, with the input's range as the peak. Infinite if nothing was lost.
    pub fn psnr_db(&self) -> f64 {
        if self.squared_error == 0.0 {
            return f64::INFINITY;
        }
        20.0 * ((self.range[1] - self.range[0]) / (self.squared_error / self.voxels as f64).sqrt()).log10()
    }

    /// The largest error, in physical units.
    pub fn max_error(&self) -> f64 {
        self.max_error
    }

    /// The voxels that were NaN or infinite, which the other figures leave out. NaN becomes the lowest code, and an
    /// infinity the nearest.
    pub fn not_finite_voxels(&self) -> u64 {
        self.not_finite
    }

    /// Counts `voxels` that were `given` and are now `held`.
    #[inline]
    pub(super) fn count(&mut self, given: f64, held: f64, voxels: u64) {
        if !given.is_finite() {
            self.not_finite += voxels;
            return;
        }
        let error = (held - given).abs();
        self.merge(&Self {
            squared_error: error * error * voxels as f64,
            max_error: error,
            range: [given; 2],
            voxels,
            not_finite: 0,
        });
    }

    /// Counts finite voxels, each as it was given and as it is held. This is faster than counting one by one.
    #[inline]
    pub(super) fn count_row(&mut self, voxels: impl Iterator<Item = (f64, f64)>) {
        let mut row = *self;
        let greater = |a: f64, b: f64| if a > b { a } else { b };
        for (given, held) in voxels {
            let error = (held - given).abs();
            row.squared_error += error * error;
            row.max_error = greater(row.max_error, error);
            row.range = [if row.range[0] < given { row.range[0] } else { given }, greater(row.range[1], given)];
            row.voxels += 1;
        }
        *self = row;
    }

    #[inline]
    pub(super) fn merge(&mut self, other: &Self) {
        self.squared_error += other.squared_error;
        self.max_error = self.max_error.max(other.max_error);
        self.range = range_union(self.range, other.range);
        self.voxels += other.voxels;
        self.not_finite += other.not_finite;
    }
}
