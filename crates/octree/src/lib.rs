//! Brick addresses, levels and bounds, and which bricks a geometry touches.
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

mod brick;
mod brick_test;
mod geometry;
mod mesh;
mod octree;
mod region;

pub use brick::{BrickId, BrickSize};
pub use brick_test::BrickTest;
pub use geometry::{Geometry, Shape, Viewing};
pub use mesh::{Mesh, MeshError};
pub use octree::{DimsError, Octree};
pub use region::Region;
