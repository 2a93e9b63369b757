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
}

impl View {
    /// The most pixels along a side of a picture.
    pub const MAX_SIDE: u32 = 16_384;

    /// A view with a voxel per pixel and a sample per voxel.
    pub fn new(camera: Camera, size: UVec2) -> Self {
        Self { camera, size, detail: Detail::default(), step_voxels: 1.0 }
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

    /// Checks that every field is in range, as the renderers do.
    pub fn validate(&self) -> Result<(), ViewError> {
        if self.size.min_element() == 0 || self.size.max_element() > Self::MAX_SIDE {
            return Err(ViewError::Size(self.size));
        }
        if !(0.01..=64.0).contains(&self.step_voxels) {
            return Err(ViewError::Step(self.step_voxels));
        }
        match self.detail {
            Detail::PixelsPerVoxel(pixels) if !(pixels > 0.0 && pixels.is_finite()) => Err(ViewError::Detail(pixels)),
            _ => Ok(()),
        }
    }
}
