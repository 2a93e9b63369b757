use glam::{DAffine3, DVec2, DVec3, UVec2};
use volpage_octree::Region;

use crate::{Camera, Projection, Sampling};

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
    /// The matrices describe no camera that can be drawn from.
    #[error("the matrices must be finite, perspective or orthographic, with no shear and no oblique near plane")]
    Matrices,
}

/// What to draw a volume from, and how finely.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// In the scene's space, which is a volume's own world space unless an instance places it.
    pub camera: Camera,
    /// The picture's width and height in pixels.
    pub size: UVec2,
    /// How rays choose their level.
    pub detail: Detail,
    /// The distance between samples, in shortest voxel edges of the level drawn.
    pub step_voxels: f64,
    /// The distances in front of the eye at which the pass's depth is 0 and 1: `[near, far]`, or `[far, near]` for
    /// reversed depth. The far one may be infinite. Both planes cut volumes. With `None` nothing is cut, and depth is
    /// reversed, for a buffer of floats.
    pub depth_range: Option<[f64; 2]>,
    /// With a seed, each pixel samples another place in its steps, which trades banding for noise. Give each frame its
    /// own seed if the host averages frames.
    pub jitter: Option<u32>,
    /// Rays take only those of their samples that lie in this box of level-0 voxels, and only its bricks are paged. The
    /// pictures of boxes that fill a volume therefore blend to the picture of the whole. Slices and meshes ignore it.
    pub part: Option<Region>,
}

impl View {
    /// The most pixels along a side of a picture.
    pub const MAX_SIDE: u32 = 16_384;

    /// A view with a voxel per pixel and a sample per voxel.
    pub fn new(camera: Camera, size: UVec2) -> Self {
        Self { camera, size, detail: Detail::default(), step_voxels: 1.0, depth_range: None, jitter: None, part: None }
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
        Self { depth_range: Some(depth_range), ..self }
    }

    /// Turns jitter on.
    #[must_use]
    pub fn with_jitter(self, seed: u32) -> Self {
        Self { jitter: Some(seed), ..self }
    }

    /// Draws one [part](Self::part) of a volume.
    #[must_use]
    pub fn with_part(self, part: Region) -> Self {
        Self { part: Some(part), ..self }
    }

    /// The least and the greatest corner of the [part](Self::part) in voxel space. A face that it shares with a volume
    /// of `dims` lies far outside, so that rounding takes no sample from it.
    #[doc(hidden)]
    pub fn part_bounds(&self, dims: glam::UVec3) -> Option<[DVec3; 2]> {
        const FAR: DVec3 = DVec3::splat(4e9);
        let placed = |corner: glam::UVec3| {
            let inner = DVec3::select(corner.cmpge(dims), FAR, corner.as_dvec3());
            DVec3::select(corner.cmpeq(glam::UVec3::ZERO), -FAR, inner)
        };
        self.part.map(|part| [part.min, part.max.max(part.min)].map(placed))
    }

    /// A band of the picture, with the same rays. Rows past the last are left out.
    #[must_use]
    #[doc(hidden)]
    pub fn rows(&self, rows: std::ops::Range<u32>) -> Self {
        let count = rows.end.min(self.size.y).saturating_sub(rows.start);
        Self { camera: self.camera.of_rows(rows.start, count, self.size.y), size: self.size.with_y(count), ..*self }
    }

    /// Whether nearer things have greater depth.
    pub fn has_reversed_depth(&self) -> bool {
        self.depth_range.is_none_or(|[zero, one]| zero > one)
    }

    /// The distances in front of the eye at which rays start and end.
    pub fn near_and_far(&self) -> [f64; 2] {
        self.depth_range.map_or([0.0, f64::INFINITY], |[a, b]| [a.min(b).max(0.0), a.max(b)])
    }

    /// Where in its intervals the ray of a pixel takes its samples, between 0 and 1.
    #[doc(hidden)]
    pub fn sample_phase(&self, pixel: UVec2) -> f64 {
        self.jitter.map_or(0.5, |seed| {
            let terms = [pixel.x, pixel.y, seed].into_iter().zip(Sampling::JITTER_FACTORS);
            let sum = terms.fold(0, |sum: u32, (term, factor)| sum.wrapping_add(term.wrapping_mul(factor)));
            (f64::from(sum >> 24) + 0.5) / 256.0
        })
    }

    /// The view as a paging policy takes it: in the space of a volume that `transform` places in the scene, and
    /// centred, with square pixels. Its eye is exact, and its picture covers about the same.
    #[must_use]
    #[doc(hidden)]
    pub fn as_seen_by_volume(&self, transform: DAffine3) -> Self {
        let camera = &self.camera;
        let to_volume = transform.inverse();
        let plain = Self { depth_range: None, jitter: None, ..*self };
        let (scale, shift) = camera.pixel_map(self.size);
        if transform == DAffine3::IDENTITY && scale == DVec2::ONE && shift == DVec2::ZERO {
            return plain;
        }
        let [right, up, forward] = [camera.right(), camera.up(), camera.forward()].map(|axis| to_volume.matrix3 * axis);
        let extent =
            (self.size.as_dvec2() * scale.abs() + 2.0 * shift.abs()) * DVec2::new(right.length() / up.length(), 1.0);
        let (width, growth) = camera.pixel_width(self.size.y);
        let height = (width + growth / forward.length()) * up.length() * extent.y;
        let projection = match camera.projection() {
            Projection::Perspective { .. } => {
                Projection::Perspective { fov_degrees: 2.0 * (height / 2.0).atan().to_degrees() }
            }
            Projection::Orthographic { .. } => Projection::Orthographic { height },
        };
        let camera = Camera::look_at(DVec3::ZERO, forward, up, projection).unwrap_or(*camera);
        let size = extent.round().as_uvec2().clamp(UVec2::ONE, UVec2::splat(Self::MAX_SIDE));
        Self { camera: camera.moved_to(to_volume.transform_point3(self.camera.eye())), size, ..plain }
    }

    /// Checks that every field is in range, as the renderers do.
    pub fn validate(&self) -> Result<(), ViewError> {
        if self.size.min_element() == 0 || self.size.max_element() > Self::MAX_SIDE {
            return Err(ViewError::Size(self.size));
        }
        if !(0.01..=64.0).contains(&self.step_voxels) {
            return Err(ViewError::Step(self.step_voxels));
        }
        if let Some([a, b]) = self.depth_range {
            let spreads = self.camera.pixel_width(1).1 > 0.0;
            if a.is_nan() || b.is_nan() || a == b || !a.min(b).is_finite() || (spreads && a.min(b) <= 0.0) {
                return Err(ViewError::DepthRange([a, b]));
            }
        }
        match self.detail {
            Detail::PixelsPerVoxel(pixels) if !(pixels > 0.0 && pixels.is_finite()) => Err(ViewError::Detail(pixels)),
            _ => Ok(()),
        }
    }
}
