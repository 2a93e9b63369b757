//! Brick addresses and levels, which bricks a geometry touches, and the description of a view that both of volpage's
//! renderers draw.
//!
//! Positions are in *voxel space* unless a name says otherwise: level-0 voxel `i` spans `i..i + 1`, so a volume is
//! the box from zero to its dimensions. Level 0 is the finest, and a voxel of level `l` spans `2^l` of its voxels,
//! cut off at that box.
//!
//! ```
//! use glam::uvec3;
//! use volpage_octree::{BrickSize, Octree};
//!
//! let octree = Octree::new(uvec3(100, 40, 1), BrickSize::B32)?;
//! assert_eq!(octree.levels(), 3);
//! assert_eq!(octree.grid(0), uvec3(4, 2, 1));
//! assert_eq!(octree.children(octree.root()).count(), 2);
//! # Ok::<(), volpage_octree::DimsError>(())
//! ```

mod black_body;
mod brick;
mod brick_test;
mod camera;
mod fire;
mod footprint;
mod geometry;
mod image;
mod look;
mod matrices;
mod mesh;
mod octree;
mod proceed;
mod region;
mod roi;
mod sampling;
mod sight;
mod tolerance;
mod transfer;
mod value_set;
mod view;

pub use brick::{BrickId, BrickSize};
pub use brick_test::BrickTest;
pub use camera::{Camera, CameraError, Projection, Ray};
pub use fire::{ClipLook, FireLook, FireLookError, Flame, Smoke};
pub use footprint::Footprint;
pub use geometry::{Geometry, Shape};
pub use image::Image;
pub use look::{ClipPlane, Inside, Look, LookError, Style};
pub use mesh::{Mesh, MeshError};
pub use octree::{DimsError, Octree};
pub use proceed::Proceed;
pub use region::Region;
pub use roi::Roi;
pub use sampling::Sampling;
pub use sight::Sight;
pub use tolerance::Tolerance;
pub use transfer::{ControlPoint, TransferError, TransferFunction};
pub use value_set::ValueSet;
pub use view::{Detail, View, ViewError};
