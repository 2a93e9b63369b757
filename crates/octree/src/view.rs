use glam::UVec2;

use crate::Camera;

/// How rays choose their level.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Detail {
    /// The coarsest level whose voxels look no wider than this many pixels. Larger is coarser and cheaper.
    PixelsPerVoxel(f64),
    /// This level everywhere, or the volume's coarsest if it has fewer.
    Level(u32),
}

impl Default for Detail {
    fn default() -> Self {
        Self::PixelsPerVoxel(1.0)
    }
}

/// A [`View`] that cannot be drawn.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ViewError {
    /// The picture's size is out of range.
    #[error("a picture of {} x {} pixels is not possible: each side takes 1 to {}", .0.x, .0.y, View::MAX_SIDE)]
    Size(UVec2),
    /// The step is out of range.
    #[error("a step of {0} voxels is not possible: it lies between 0.01 and 64")]
    Step(f64),
    /// The pixels per voxel are out of range.
    #[error("{0} pixels per voxel is not possible: it must be above 0")]
    Detail(f64),
    /// The camera is out of all proportion to the volume.
    #[error("the camera's distance or its pixels are more than 1e30 voxels")]
    Scale,
    /// The volume has been given a transform that cannot be inverted.
    #[error("a transform must be finite, with three axes that are not zero and not in one plane")]
    Transform,
    /// The depth range is empty, or reaches the eye of a perspective camera.
    #[error("a depth range of {0:?} is not possible: its ends must differ, and lie in front of a perspective camera")]
    DepthRange([f64; 2]),
}

/// What to draw a volume from, and how finely.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// In the volume's world space.
    pub camera: Camera,
    /// The picture's width and height in pixels.
    pub size: UVec2,
    /// How rays choose their level.
    pub detail: Detail,
    /// The distance between samples, in shortest voxel edges of the level drawn.
    pub step_voxels: f64,
    /// The distances in front of the eye at which the pass's depth is 0 and 1: `[near, far]`, or `[far, near]` for
    /// reversed depth. The far one may be infinite. It is reversed and infinite from 0.01 by default, and matters only
    /// for probes and outlines.
    pub depth_range: [f64; 2],
}

impl View {
    /// The most pixels along a side of a picture.
    pub const MAX_SIDE: u32 = 16_384;

    /// A view with a voxel per pixel and a sample per voxel.
    pub fn new(camera: Camera, size: UVec2) -> Self {
        Self { camera, size, detail: Detail::default(), step_voxels: 1.0, depth_range: [f64::INFINITY, 0.01] }
    }

    /// Sets how rays choose their level.
    #[must_use]
    pub fn with_detail(self, detail: Detail) -> Self {
        Self { detail, ..self }
    }

    /// Sets the distance between samples.
    #[must_use]
    pub fn with_step_voxels(self, step_voxels: f64) -> Self {
        Self { step_voxels, ..self }
    }

    /// Sets the distances at which depth is 0 and 1.
    #[must_use]
    pub fn with_depth_range(self, depth_range: [f64; 2]) -> Self {
        Self { depth_range, ..self }
    }

    /// Whether nearer things have greater depth.
    pub fn has_reversed_depth(&self) -> bool {
        self.depth_range[0] > self.depth_range[1]
    }

    /// Checks that every field is in range, as the renderers do.
    pub fn validate(&self) -> Result<(), ViewError> {
        if self.size.min_element() == 0 || self.size.max_element() > Self::MAX_SIDE {
            return Err(ViewError::Size(self.size));
        }
        if !(0.01..=64.0).contains(&self.step_voxels) {
            return Err(ViewError::Step(self.step_voxels));
        }
        let ([a, b], spreads) = (self.depth_range, self.camera.pixel_width(1).1 > 0.0);
        if a.is_nan() || b.is_nan() || a == b || !a.min(b).is_finite() || (spreads && a.min(b) <= 0.0) {
            return Err(ViewError::DepthRange(self.depth_range));
        }
        match self.detail {
            Detail::PixelsPerVoxel(pixels) if !(pixels > 0.0 && pixels.is_finite()) => Err(ViewError::Detail(pixels)),
            _ => Ok(()),
        }
    }
}
