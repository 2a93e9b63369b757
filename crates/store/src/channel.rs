use std::sync::Arc;

use volpage_scene::ValueMap;

use crate::Histogram;

/// One of the quantities that a volume holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The channel's name, as users know it.
    pub name: String,
    /// The physical value is `stored * scale + offset`, unless there is a `curve`. The scale is not zero.
    pub scale: f64,
    /// What is added to `stored * scale` to give the physical value.
    pub offset: f64,
    /// For `u8` voxels only: the physical value of each stored one, rising. The map is linear between them.
    pub curve: Option<Arc<[f64; 256]>>,
    /// The histogram of the stored level-0 values of all frames. The builder fills it in.
    pub histogram: Option<Histogram>,
    /// Whether the channel's values name things, as a segmentation's do. They are then never interpolated or averaged:
    /// a coarse voxel is the commonest of its children, and only the exact codec stores them.
    pub is_labels: bool,
}

impl Channel {
    /// A channel whose stored values are physical.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), scale: 1.0, offset: 0.0, curve: None, histogram: None, is_labels: false }
    }

    /// Sets whether the channel's values are [labels](Self::is_labels).
    #[must_use]
    pub fn with_labels(self, is_labels: bool) -> Self {
        Self { is_labels, ..self }
    }

    /// Sets a linear map from stored to physical values.
    #[must_use]
    pub fn with_scaling(self, scale: f64, offset: f64) -> Self {
        Self { scale, offset, curve: None, ..self }
    }

    /// Sets the physical value of each `u8`. The scaling becomes the line through the first and the last.
    #[must_use]
    pub fn with_curve(self, values: [f64; 256]) -> Self {
        Self { scale: (values[255] - values[0]) / 255.0, offset: values[0], curve: Some(values.into()), ..self }
    }

    /// Whether physical values differ from stored ones.
    pub fn is_scaled(&self) -> bool {
        self.scale != 1.0 || self.offset != 0.0 || self.curve.is_some()
    }

    /// The physical value of a stored one.
    #[inline]
    pub fn physical(&self, stored: f64) -> f64 {
        self.value_map().physical(stored)
    }

    /// Undoes [`physical`](Self::physical), with no rounding.
    #[inline]
    pub fn stored(&self, physical: f64) -> f64 {
        let Some(curve) = &self.curve else { return (physical - self.offset) / self.scale };
        let below = curve[1..255].partition_point(|&value| value <= physical);
        below as f64 + (physical - curve[below]) / (curve[below + 1] - curve[below])
    }

    /// The physical values of a stored range, the lower first.
    #[inline]
    pub fn physical_range(&self, stored: [f64; 2]) -> [f64; 2] {
        self.value_map().physical_range(stored)
    }

    #[inline]
    pub(crate) fn value_map(&self) -> ValueMap<'_> {
        ValueMap { scale: self.scale, offset: self.offset, curve: self.curve.as_deref() }
    }

    /// The least and greatest finite physical value, where there is a histogram and such a value.
    pub fn range(&self) -> Option<[f64; 2]> {
        Some(self.physical_range(self.histogram.as_ref()?.range()?.map(f64::from)))
    }

    pub(crate) fn has_valid_scaling(&self, takes_curve: bool) -> bool {
        let rises =
            |curve: &[f64; 256]| curve.windows(2).all(|pair| pair[0] < pair[1] && (pair[1] - pair[0]).is_finite());
        let curve_fits = self.curve.as_deref().is_none_or(|curve| takes_curve && self.scale > 0.0 && rises(curve));
        self.scale.is_normal() && self.offset.is_finite() && curve_fits
    }
}
