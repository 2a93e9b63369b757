use glam::DVec3;

/// A position and its value, in 28 bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, packed(4))]
pub struct Point {
    position: [f64; 3],
    value: f32,
}

impl Point {
    /// The farthest that a point may be from the origin along an axis.
    pub const MAX_COORDINATE: f64 = 1e30;

    /// A point at a `position` in world space.
    #[inline]
    pub fn new(position: impl Into<DVec3>, value: f32) -> Self {
        Self { position: position.into().to_array(), value }
    }

    /// The point's position in world space.
    #[inline]
    pub fn position(&self) -> DVec3 {
        DVec3::from_array(self.position)
    }

    /// The value that was measured at the point.
    #[inline]
    pub fn value(&self) -> f32 {
        self.value
    }

    #[inline]
    pub(crate) fn is_valid(&self) -> bool {
        self.position().abs().cmple(DVec3::splat(Self::MAX_COORDINATE)).all() && self.value.is_finite()
    }
}
