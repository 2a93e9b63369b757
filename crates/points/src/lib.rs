//! Scattered points: positions and values with no grid, such as particles, probes or the nodes of a mesh.
//!
//! A [`PointTree`] is the error-controlled octree of Pinskiy, Brugger, Childs and Hamann, "An Octree-based
//! Multiresolution Approach Supporting Interactive Rendering of Very Large Volume Data Sets". It draws a quick preview
//! from its upper nodes, and sharpens regions of interest with local octrees. It can also be baked into a volume.
//!
//! ```
//! use volpage_points::glam::{DVec3, UVec3, uvec2};
//! use volpage::Region;
//! use volpage_points::{Point, PointTree, TreeOptions};
//!
//! // `PointTree::open` reads a table, a PLY file or a saved tree instead.
//! let places = Region::whole(UVec3::splat(16)).cells().map(|place| place.as_dvec3());
//! let points = places.map(|place| Point::new(place, place.length() as f32)).collect();
//! let mut tree = PointTree::build(points, &TreeOptions::default())?;
//! let view = tree.volume_info().overview(uvec2(64, 48));
//! let transfer = tree.suggest_transfer();
//! let preview = tree.render(&view, &transfer, Some(1))?;
//!
//! let corner = tree.add_roi([DVec3::splat(7.5), DVec3::splat(15.5)], 3)?;
//! assert_ne!(tree.render(&view, &transfer, Some(1))?, preview);
//! tree.remove_roi(corner)?;
//! assert_eq!(tree.render(&view, &transfer, Some(1))?, preview);
//! # Ok::<(), volpage_points::PointsError>(())
//! ```

mod bake;
mod default_transfer;
mod error;
mod grid;
mod march;
mod nodes;
mod options;
mod point;
mod preview;
mod read;
mod regions;
mod render;
mod saved;
mod search;
mod shade;
mod sort;
mod tree;

pub use bake::PointVoxels;
pub use error::PointsError;
pub use glam;
pub use options::TreeOptions;
pub use point::Point;
pub use regions::{RoiId, RoiInfo};
pub use tree::PointTree;
