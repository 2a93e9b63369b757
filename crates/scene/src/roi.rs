//! Regions of interest on a grid, after Pinskiy, Childs, Brugger and Hamann, "An Octree-based Multiresolution Approach
//! Supporting Interactive Rendering of Very Large Volume Data Sets".

use glam::{DAffine3, DVec3};
use volpage_octree::{Geometry, Shape};

use crate::LookError;

/// A region of interest: a box in which a volume is drawn at least as finely as one level, whatever the view's
/// [`Detail`](crate::Detail) is. Where boxes nest or overlap, the finest level wins.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Roi {
    /// From the cube of -0.5 to 0.5 to the volume's own world space, so that the box moves with an instance.
    pub to_world: DAffine3,
    /// The coarsest level that rays take inside it.
    pub level: u32,
}

impl Roi {
    /// The most that a volume takes.
    pub const MAX_COUNT: usize = 8;

    /// The box between two opposite corners, along the world's axes.
    pub fn new(corner: DVec3, opposite: DVec3, level: u32) -> Self {
        Self::placed(Geometry::lens(corner.midpoint(opposite), (opposite - corner).abs()).to_world, level)
    }

    /// A box that may be turned or sheared.
    pub fn placed(to_world: DAffine3, level: u32) -> Self {
        Self { to_world, level }
    }

    /// Its box.
    pub fn geometry(&self) -> Geometry {
        Geometry::new(Shape::Lens, self.to_world)
    }

    /// Checks that one volume can take these, and that each box is finite and has an inside.
    #[doc(hidden)]
    pub fn validate_all(regions: &[Self]) -> Result<(), LookError> {
        let is_solid = |it: &Self| it.to_world.is_finite() && it.to_world.matrix3.determinant().is_normal();
        match regions.len() {
            count if count > Self::MAX_COUNT => Err(LookError::RoiCount(count)),
            _ if !regions.iter().all(is_solid) => Err(LookError::Roi),
            _ => Ok(()),
        }
    }
}
