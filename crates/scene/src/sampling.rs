//! Where a ray takes its samples. Both renderers follow this rule, which knows nothing of bricks, so a picture does
//! not depend on the brick size or on what the cache holds.
//!
//! A ray is measured in *steps* from where it enters the volume. At step `n` it takes the level `l` for that
//! distance, samples the middle of `n..n + 2^l` (cut off where it leaves the volume), and moves to the end of that
//! interval. Levels therefore form spherical shells around the eye. With [jitter](View::jitter), each pixel samples
//! another place than the middle.
//!
//! Inside a [region of interest](crate::Roi) the level is no coarser than the region's. The ray enters and leaves it
//! after a whole number of steps, and where that changes the level, the interval before is cut short.
//!
//! Only a [tolerance](crate::Tolerance) brings bricks into it. The intervals whose samples fall in a brick that is
//! good enough are joined, and cut anew at that brick's own stride. The last is cut short, so the ray goes on exactly
//! where it would have, and no stride reaches into the detail next door.
//!
//! A [part](View::part) moves no sample either: it only says which of them are taken.

use glam::{DAffine3, DVec3};
use volpage_octree::Octree;

use crate::{Detail, View, ViewError};

/// The constants of the sampling rule for one view of one volume.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sampling {
    /// From world space to voxel space.
    pub world_to_voxel: DAffine3,
    /// The length of a step in world units.
    pub step_length: f64,
    /// The finest level that any ray takes.
    pub finest_level: u32,
    /// The coarsest level that any ray takes.
    pub coarsest_level: u32,
    /// The distance from the eye, in steps, over which a pixel grows to a level-0 voxel. Level `l` starts at
    /// `2^l` times this. Infinite where the level does not depend on distance.
    pub shell_steps: f64,
}

impl Sampling {
    /// A ray ends once its opacity reaches this: what lies behind adds at most half a step of 8 bits.
    pub const OPAQUE: f32 = 0.998;
    /// Stored values are clamped to this size before they are filtered, so that no sum or difference overflows.
    pub const LARGEST_VALUE: f32 = 1e37;
    /// A gradient is the difference between samples this many voxels to either side. It keeps inside a brick's border.
    pub const GRADIENT_REACH: f32 = 0.49;
    /// The share of a lit sample's colour that does not depend on its gradient.
    pub const AMBIENT: f32 = 0.3;
    /// An isosurface is found by halving, this many times, the stride before the first sample that is inside it.
    pub const SURFACE_HALVINGS: u32 = 8;
    /// The steps to a region's face are rounded up once this is taken off. It is not quite a half, since faces often lie
    /// in the middle of a step, where two renderers could round apart.
    pub const REGION_ROUNDING: f32 = 0.47;
    /// A ray that is within this many steps of a region's face has reached it.
    pub const REGION_SLACK: f32 = 1.0 / 64.0;
    /// A pixel's column and row, and the seed, times these give its jitter in the top bits. They are the R2 sequence and
    /// the golden ratio, so neighbours in space and in time differ as much as they can.
    pub const JITTER_FACTORS: [u32; 3] = [0xc13f_a9a9, 0x91e1_0da5, 0x9e37_79b9];

    /// The rule for a volume whose voxel `i` has its centre at `index_to_world * i`.
    pub fn new(view: &View, octree: &Octree, index_to_world: DAffine3) -> Result<Self, ViewError> {
        view.validate()?;
        let axes = index_to_world.matrix3;
        let edges = DVec3::new(axes.x_axis.length(), axes.y_axis.length(), axes.z_axis.length());
        // The longest edge is the first to show as blur. An axis of one voxel cannot blur.
        let blurring = DVec3::select(octree.dims().cmpgt(glam::UVec3::ONE), edges, DVec3::splat(edges.min_element()));
        let step_length = view.step_voxels * edges.min_element();
        let root = octree.root().level;
        let fixed = |level: u32| (level.min(root), level.min(root), f64::INFINITY);
        let (finest_level, coarsest_level, shell_steps) = match view.detail {
            Detail::Level(level) => fixed(level),
            Detail::PixelsPerVoxel(pixels) => {
                let (width, growth) = view.camera.pixel_width(view.size.y);
                let voxel = blurring.max_element() / pixels;
                if growth > 0.0 {
                    (0, root, voxel / growth / step_length)
                } else {
                    fixed((width / voxel).log2() as u32)
                }
            }
        };
        let world_to_voxel = DAffine3::from_translation(DVec3::splat(0.5)) * index_to_world.inverse();
        if !(world_to_voxel.is_finite() && step_length.is_normal()) {
            return Err(ViewError::Transform);
        }
        Ok(Self { world_to_voxel, step_length, finest_level, coarsest_level, shell_steps })
    }

    /// The level that a ray takes `steps` from the eye.
    #[inline]
    pub fn level_at(&self, steps: f64) -> u32 {
        let shells = (steps / self.shell_steps) as u32;
        shells.checked_ilog2().unwrap_or(0).clamp(self.finest_level, self.coarsest_level)
    }
}

#[cfg(test)]
mod tests {
    use glam::{UVec3, uvec2};

    use super::*;
    use crate::{Camera, Projection};
    use volpage_octree::BrickSize;

    fn sampling(projection: Projection) -> Sampling {
        let camera = Camera::look_at(DVec3::ZERO, DVec3::Z, DVec3::Y, projection).unwrap();
        let octree = Octree::new(UVec3::splat(1024), BrickSize::B32).unwrap();
        Sampling::new(&View::new(camera, uvec2(100, 100)), &octree, DAffine3::IDENTITY).unwrap()
    }

    #[test]
    fn a_level_starts_where_a_pixel_is_as_wide_as_its_voxels() {
        let wide = sampling(Projection::Perspective { fov_degrees: 90.0 });
        assert_eq!([0.0, 99.0, 101.0, 199.0, 201.0, 1e12].map(|steps| wide.level_at(steps)), [0, 0, 1, 1, 2, 5]);
    }

    #[test]
    fn an_orthographic_view_has_one_level() {
        assert_eq!(sampling(Projection::Orthographic { height: 10.0 }).level_at(1e6), 0);
        assert_eq!(sampling(Projection::Orthographic { height: 450.0 }).level_at(0.0), 2);
    }
}
