use crate::PointsError;

/// How to read points, and when a node stops splitting. What is `None` is as a saved tree has it, or else the default.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TreeOptions {
    /// A file's columns for x, y, z and the value, each by its name or its index from 0. By default they are found by
    /// their names.
    pub columns: Option<[String; 4]>,
    /// A node with no more points than this is a leaf. 8 by default.
    pub max_points: Option<u32>,
    /// A node whose values are all closer than this to their mean is a leaf. 0 by default, which stops none.
    pub max_error: Option<f64>,
}

impl TreeOptions {
    /// Sets the columns for x, y, z and the value.
    #[must_use]
    pub fn with_columns(self, columns: [impl Into<String>; 4]) -> Self {
        Self { columns: Some(columns.map(Into::into)), ..self }
    }

    /// Sets how many points a leaf may hold.
    #[must_use]
    pub fn with_max_points(self, max_points: u32) -> Self {
        Self { max_points: Some(max_points), ..self }
    }

    /// Sets how far a leaf's values may be from their mean.
    #[must_use]
    pub fn with_max_error(self, max_error: f64) -> Self {
        Self { max_error: Some(max_error), ..self }
    }

    pub(crate) fn limits(&self, otherwise: LeafLimits) -> Result<LeafLimits, PointsError> {
        let limits = LeafLimits {
            max_points: self.max_points.unwrap_or(otherwise.max_points),
            max_error: self.max_error.unwrap_or(otherwise.max_error),
        };
        if limits.are_valid() { Ok(limits) } else { Err(PointsError::Options) }
    }
}

/// The two criteria for a leaf, from the paper's section 3.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LeafLimits {
    pub(crate) max_points: u32,
    pub(crate) max_error: f64,
}

impl LeafLimits {
    pub(crate) const DEFAULT: Self = Self { max_points: 8, max_error: 0.0 };

    pub(crate) fn are_valid(self) -> bool {
        self.max_points > 0 && self.max_error >= 0.0 && self.max_error.is_finite()
    }

    /// Whether a node with these values is a leaf.
    pub(crate) fn are_met_by(self, values: impl ExactSizeIterator<Item = f32>) -> bool {
        let count = values.len();
        if count <= self.max_points as usize {
            return true;
        }
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        let mut sum = 0.0;
        for value in values.map(f64::from) {
            low = low.min(value);
            high = high.max(value);
            sum += value;
            // No mean is close to both, which most nodes show within a few points.
            if high - low >= 2.0 * self.max_error {
                return false;
            }
        }
        let mean = sum / count as f64;
        (high - mean).max(mean - low) < self.max_error
    }
}
