use crate::VoxelType;
use crate::voxel::{Voxel, with_voxel};

/// Bounds on the stored values of a brick, border included, *and of all its descendants*.
///
/// The pager never reads a brick whose summary the transfer function hides, or whose summary is one value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias("min-max", "empty-space skipping"))]
pub struct Summary {
    /// The lower bound on the values. It is above `max` where every voxel is NaN.
    pub min: f32,
    /// The upper bound on the values.
    pub max: f32,
    /// Whether a voxel may be NaN.
    pub has_nan: bool,
    /// How far the brick, as it is interpolated, may lie from level 0, in stored values: its greatest distance from a
    /// child's voxels, plus that child's error. Infinite where it is not known, which is the default, and where a NaN
    /// or a change of label is at stake. A brick of [one value](Self::uniform_value) needs none.
    pub error: f32,
}

impl Summary {
    /// The summary that allows any value.
    pub const UNKNOWN: Self = Self::between(f32::NEG_INFINITY, f32::INFINITY).with_nan();
    /// The summary of no voxels at all.
    pub(crate) const NOTHING: Self = Self::between(f32::INFINITY, f32::NEG_INFINITY);

    /// Values from `min` to `max`, none of them NaN.
    pub const fn between(min: f32, max: f32) -> Self {
        Self { min, max, has_nan: false, error: f32::INFINITY }
    }

    /// Every voxel is `value`, which may be NaN.
    pub const fn uniform(value: f32) -> Self {
        if value.is_nan() { Self::NOTHING.with_nan() } else { Self::between(value, value) }
    }

    /// The same bounds, where voxels may also be NaN.
    #[must_use]
    pub const fn with_nan(self) -> Self {
        Self { has_nan: true, ..self }
    }

    /// The same bounds, with a known [`error`](Self::error). A parent's should be no less than its children's.
    #[must_use]
    pub const fn with_error(self, error: f32) -> Self {
        Self { error, ..self }
    }

    /// The tightest bounds on `voxels`.
    ///
    /// # Panics
    /// If `voxels` ends in the middle of a voxel.
    pub fn of(voxel_type: VoxelType, voxels: &[u8]) -> Self {
        let (range, has_nan) = with_voxel!(voxel_type, V => V::extremes(bytemuck::cast_slice(voxels)));
        Self { has_nan, ..range.map_or(Self::NOTHING, |[min, max]| Self::between(min, max)) }
    }

    /// The value of every voxel, if they all have the same. Zeros of different sign are not the same.
    #[inline]
    pub fn uniform_value(&self) -> Option<f32> {
        if self.min > self.max {
            return Some(f32::NAN);
        }
        (self.min.to_bits() == self.max.to_bits() && !self.has_nan).then_some(self.min)
    }

    /// Bounds that hold for both summaries.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self {
            min: std::cmp::min_by(self.min, other.min, f32::total_cmp),
            max: std::cmp::max_by(self.max, other.max, f32::total_cmp),
            has_nan: self.has_nan || other.has_nan,
            error: self.error.max(other.error),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(values: &[f32]) -> Summary {
        Summary::of(VoxelType::F32, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
    }

    #[test]
    fn only_identical_voxels_are_uniform() {
        assert_eq!(of(&[2.5, 2.5]).uniform_value(), Some(2.5));
        assert!(of(&[f32::NAN, -f32::NAN]).uniform_value().unwrap().is_nan());
        assert_eq!(of(&[0.0, -0.0]).uniform_value(), None);
        assert_eq!(of(&[0.0]).union(of(&[-0.0])).uniform_value(), None);
        assert_eq!(of(&[1.0, f32::NAN]).uniform_value(), None);
        assert_eq!(of(&[-3.0, f32::NAN, -1.0, -2.0]), Summary::between(-3.0, -1.0).with_nan());
    }
}
