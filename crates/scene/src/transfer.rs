use glam::{Vec3, Vec4};

use crate::ValueSet;

/// The colour and opacity that a [`TransferFunction`] gives one value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ControlPoint {
    /// A physical value.
    pub value: f64,
    /// Not premultiplied. It may exceed 1 for an HDR target.
    pub colour: Vec3,
    /// Of a path as long as the shortest edge of a level-0 voxel, from 0 to 1.
    pub opacity: f32,
}

impl ControlPoint {
    /// A point at a physical `value`.
    pub fn new(value: f64, colour: impl Into<Vec3>, opacity: f32) -> Self {
        Self { value, colour: colour.into(), opacity }
    }

    /// The colour, and the opacity in `w`.
    #[inline]
    pub fn rgba(&self) -> Vec4 {
        self.colour.extend(self.opacity)
    }
}

/// Control points that make no transfer function.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TransferError {
    /// There are none, or too many.
    #[error("a transfer function takes 1 to {max} control points, not {0}", max = TransferFunction::MAX_POINTS)]
    Count(usize),
    /// One is out of range.
    #[error(
        "the control point at value {} needs a finite value, a finite colour that is not negative, and an opacity \
         from 0 to 1",
        .0.value
    )]
    Point(ControlPoint),
}

/// Gives each value a colour and an opacity: linear between control points, and constant beyond the outer ones.
///
/// Both renderers evaluate it as it is rather than through a sampled table, so a feature is never too narrow to show.
#[derive(Clone, Debug, PartialEq)]
pub struct TransferFunction {
    points: Vec<ControlPoint>,
}

impl TransferFunction {
    /// The most control points.
    pub const MAX_POINTS: usize = 1 << 17;

    /// Takes the points in any order. Two at one value make a jump, and the value itself takes the later one.
    pub fn new(points: impl IntoIterator<Item = ControlPoint>) -> Result<Self, TransferError> {
        let mut points: Vec<_> = points.into_iter().collect();
        if !(1..=Self::MAX_POINTS).contains(&points.len()) {
            return Err(TransferError::Count(points.len()));
        }
        let valid = |point: &ControlPoint| {
            let rgba = point.rgba();
            point.value.is_finite() && rgba.is_finite() && rgba.min_element() >= 0.0 && point.opacity <= 1.0
        };
        if let Some(point) = points.iter().find(|point| !valid(point)) {
            return Err(TransferError::Point(*point));
        }
        // Adding zero makes -0 equal to 0 under the total order.
        points.sort_by(|a, b| (a.value + 0.0).total_cmp(&(b.value + 0.0)));
        Ok(Self { points })
    }

    /// Gives each label its own colour and opacity, as `(id, colour, opacity)` in any order. Every other id is clear. A
    /// label reaches half a unit to either side of its id, and of two with one id the later counts.
    pub fn from_labels<C: Into<Vec3>>(labels: impl IntoIterator<Item = (i32, C, f32)>) -> Result<Self, TransferError> {
        let labels: std::collections::BTreeMap<i64, (Vec3, f32)> =
            labels.into_iter().map(|(id, colour, opacity)| (id.into(), (colour.into(), opacity))).collect();
        let mut points = Vec::new();
        for (&id, &(colour, opacity)) in &labels {
            let point = |side: f64, opacity| ControlPoint::new(id as f64 + side, colour, opacity);
            points.extend((!labels.contains_key(&(id - 1))).then(|| point(-0.5, 0.0)));
            points.extend([point(-0.5, opacity), point(0.5, opacity)]);
            points.extend((!labels.contains_key(&(id + 1))).then(|| point(0.5, 0.0)));
        }
        points.extend(labels.is_empty().then(|| ControlPoint::new(0.0, Vec3::ZERO, 0.0)));
        Self::new(points)
    }

    /// The control points, by value.
    pub fn points(&self) -> &[ControlPoint] {
        &self.points
    }

    /// The colour, and the opacity in `w`, of a physical value. NaN is transparent.
    #[inline]
    pub fn evaluate(&self, value: f64) -> Vec4 {
        if value.is_nan() {
            return Vec4::ZERO;
        }
        let above = self.points.partition_point(|point| point.value <= value);
        let low = &self.points[above.saturating_sub(1)];
        match self.points.get(above) {
            Some(high) if above > 0 => {
                low.rgba().lerp(high.rgba(), ((value - low.value) / (high.value - low.value)) as f32)
            }
            _ => low.rgba(),
        }
    }

    /// The values that are not transparent.
    pub fn visible_values(&self) -> ValueSet {
        let first = self.points[0];
        let last = self.points[self.points.len() - 1];
        let below = (first.opacity > 0.0).then_some([f64::NEG_INFINITY, first.value.next_down()]);
        let above = (last.opacity > 0.0).then_some([last.value, f64::INFINITY]);
        let between = self.points.windows(2).filter(|pair| pair[0].opacity + pair[1].opacity > 0.0).map(|pair| {
            let start = if pair[0].opacity > 0.0 { pair[0].value } else { pair[0].value.next_up() };
            [start, if pair[1].opacity > 0.0 { pair[1].value } else { pair[1].value.next_down() }]
        });
        ValueSet::new(between.chain(below).chain(above))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn opacities(points: &[(f64, f32)]) -> Result<TransferFunction, TransferError> {
        TransferFunction::new(points.iter().map(|&(value, opacity)| ControlPoint::new(value, Vec3::ONE, opacity)))
    }

    #[test]
    fn it_is_linear_between_points_and_flat_beyond() {
        let transfer = opacities(&[(20.0, 0.5), (10.0, 0.25), (20.0, 1.0)]).unwrap();
        let got = [f64::NEG_INFINITY, 10.0, 15.0, 20.0, 99.0, f64::NAN].map(|value| transfer.evaluate(value).w);
        assert_eq!(got, [0.25, 0.25, 0.375, 1.0, 1.0, 0.0]);
    }

    #[test]
    fn the_foot_of_a_ramp_is_not_visible() {
        let visible = opacities(&[(0.0, 0.0), (10.0, 1.0), (20.0, 0.0), (30.0, 0.0), (30.0, 1.0)]).unwrap();
        let visible = visible.visible_values();
        assert!(!visible.touches(-5.0, 0.0) && !visible.touches(20.0, 29.9));
        assert!(visible.touches(0.0, 0.1) && visible.touches(30.0, 30.0) && visible.touches(1e9, 1e9));
    }

    #[test]
    fn bad_points_are_refused() {
        assert_eq!(opacities(&[]), Err(TransferError::Count(0)));
        for point in [(f64::NAN, 0.5), (0.0, 1.5), (0.0, -0.1), (0.0, f32::NAN)] {
            assert!(matches!(opacities(&[point]), Err(TransferError::Point(_))));
        }
    }
}
