use glam::{DVec3, DVec4, Vec3};

use crate::{ControlPoint, Roi, Tolerance, TransferError, TransferFunction, ValueSet};

/// The side of an isosurface that is solid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Inside {
    /// The greater values, such as bone in a scan.
    #[default]
    Above,
    /// The lesser values, as in a signed distance field.
    Below,
}

/// What a ray makes of its samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Style {
    /// Emission and absorption: each sample glows in its colour, and hides what is behind it by its opacity.
    #[default]
    Blend,
    /// An opaque solid in the transfer function's colours, which writes depth. It is capped where the volume's faces,
    /// clip planes or the near plane cut it.
    Isosurface {
        /// The physical value of its surface.
        value: f64,
        /// Which side of that is solid.
        inside: Inside,
    },
    /// The colour and opacity of the greatest value along the ray. It is never shaded.
    MaximumIntensity,
}

/// Cuts away all on one side of a plane.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClipPlane {
    /// On the plane, in the volume's own world space, so that the cut moves with an instance.
    pub point: DVec3,
    /// Towards the side that stays.
    pub normal: DVec3,
}

impl ClipPlane {
    /// The plane through `point` with this `normal`.
    pub const fn new(point: DVec3, normal: DVec3) -> Self {
        Self { point, normal }
    }

    /// Its dot product with `(point, 1)` is how far a point is on the side that stays.
    #[doc(hidden)]
    pub fn equation(&self) -> DVec4 {
        let normal = self.normal.normalize();
        normal.extend(-normal.dot(self.point))
    }
}

/// A [`Look`] that cannot be drawn.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LookError {
    /// There are too many clip planes.
    #[error("a look takes at most {max} clip planes, not {0}", max = Look::MAX_CLIP_PLANES)]
    PlaneCount(usize),
    /// One is nowhere.
    #[error("a clip plane needs a finite point, and a finite normal that is not zero")]
    Plane,
    /// The isosurface is nowhere.
    #[error("an isosurface needs a finite value, not {0}")]
    Isovalue(f64),
    /// The tolerance is out of range.
    #[error("a tolerance must be finite and not negative")]
    Tolerance,
    /// There are too many regions of interest.
    #[error("a volume takes at most {max} regions of interest, not {0}", max = Roi::MAX_COUNT)]
    RoiCount(usize),
    /// One is nowhere, or flat.
    #[error("a region of interest needs a finite box with some extent along each of three axes")]
    Roi,
}

/// How a volume's values appear.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Look {
    /// Each value's colour and opacity.
    pub transfer: TransferFunction,
    /// What a ray makes of them.
    pub style: Style,
    /// Whether samples are shaded by their gradient, under a light at the eye.
    pub is_lit: bool,
    /// They cut the volume and its lenses, but not its slices and meshes.
    pub clip_planes: Vec<ClipPlane>,
    /// Whether slices and meshes are opaque whatever the transfer function says, so that they can share a volume with
    /// a translucent lens. Every value then counts as visible, and nothing is skipped.
    pub has_opaque_surfaces: bool,
    /// How far values may be off, so that smooth regions stay coarse. By default not at all.
    pub tolerance: Tolerance,
    /// Boxes in which the volume is drawn, and so paged, more finely than around them. Probes have their own detail.
    pub rois: Vec<Roi>,
}

impl Look {
    /// The most clip planes.
    pub const MAX_CLIP_PLANES: usize = 6;

    /// Emission and absorption, unlit.
    pub fn new(transfer: TransferFunction) -> Self {
        let (clip_planes, tolerance, rois) = Default::default();
        Self { transfer, style: Style::Blend, is_lit: false, clip_planes, has_opaque_surfaces: false, tolerance, rois }
    }

    /// A shaded solid of one colour, where the volume has `value` or more.
    pub fn isosurface(value: f64, colour: impl Into<Vec3>) -> Result<Self, TransferError> {
        let look = Self::new(TransferFunction::new([ControlPoint::new(value, colour, 1.0)])?);
        Ok(look.with_style(Style::Isosurface { value, inside: Inside::Above }).with_lighting(true))
    }

    /// Sets what a ray makes of its samples.
    #[must_use]
    pub fn with_style(self, style: Style) -> Self {
        Self { style, ..self }
    }

    /// Turns gradient shading on or off.
    #[must_use]
    pub fn with_lighting(self, is_lit: bool) -> Self {
        Self { is_lit, ..self }
    }

    /// Adds a [`ClipPlane`].
    #[must_use]
    pub fn with_clip_plane(mut self, point: DVec3, normal: DVec3) -> Self {
        self.clip_planes.push(ClipPlane { point, normal });
        self
    }

    /// Adds a region of interest.
    #[must_use]
    pub fn with_roi(mut self, roi: Roi) -> Self {
        self.rois.push(roi);
        self
    }

    /// Makes slices and meshes opaque, or gives them the transfer function's opacity.
    #[must_use]
    pub fn with_opaque_surfaces(self, has_opaque_surfaces: bool) -> Self {
        Self { has_opaque_surfaces, ..self }
    }

    /// Sets how far values may be off.
    #[must_use]
    pub fn with_tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance, ..self }
    }

    /// The tolerance in physical values, for a channel with this range.
    #[doc(hidden)]
    pub fn tolerated_error(&self, range: Option<[f64; 2]>) -> f64 {
        let points = self.transfer.points();
        let window = [points[0].value, points[points.len() - 1].value];
        let has_window = window[0] < window[1] && !matches!(self.style, Style::Isosurface { .. });
        self.tolerance.in_values(if has_window { Some(window) } else { range })
    }

    /// The change of physical value per voxel at which shading has half its effect. Flatter places tend to unlit, since
    /// their gradient is mostly noise. An isosurface is shaded in full.
    #[doc(hidden)]
    pub fn faint_gradient(&self) -> f64 {
        let points = self.transfer.points();
        if self.style == Style::Blend { (points[points.len() - 1].value - points[0].value) / 100.0 } else { 0.0 }
    }

    /// The values that can change the picture.
    pub fn visible_values(&self) -> ValueSet {
        match self.style {
            _ if self.has_opaque_surfaces => ValueSet::all(),
            Style::Blend => self.transfer.visible_values(),
            Style::Isosurface { value, inside: Inside::Above } => ValueSet::new([[value, f64::INFINITY]]),
            Style::Isosurface { value, inside: Inside::Below } => ValueSet::new([[f64::NEG_INFINITY, value]]),
            // A transparent value still hides the lesser ones.
            Style::MaximumIntensity => {
                ValueSet::new(self.transfer.visible_values().intervals().first().map(|&[low, _]| [low, f64::INFINITY]))
            }
        }
    }

    /// Checks that every field is in range, as the renderers do.
    pub fn validate(&self) -> Result<(), LookError> {
        match (self.style, self.clip_planes.len()) {
            (Style::Isosurface { value, .. }, _) if !value.is_finite() => Err(LookError::Isovalue(value)),
            (_, count) if count > Self::MAX_CLIP_PLANES => Err(LookError::PlaneCount(count)),
            _ if self.clip_planes.iter().any(|plane| !plane.equation().is_finite()) => Err(LookError::Plane),
            _ if !self.tolerance.is_valid() => Err(LookError::Tolerance),
            _ => Roi::validate_all(&self.rois),
        }
    }
}
