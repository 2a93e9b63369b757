use std::io;
use std::path::PathBuf;

use volpage_octree::Octree;
use volpage_scene::ViewError;
use volpage_store::SourceError;

use crate::{Point, PointTree};

/// Points could not be read, built, drawn or saved. A tree that was to change is as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PointsError {
    /// A file cannot be read, is damaged or is ambiguous. The message has its name, the line and the cause.
    #[error(transparent)]
    Input(#[from] SourceError),
    /// A file's columns have to be [named](crate::TreeOptions::columns), or are not those that were named.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Columns {
        /// The file that was read.
        path: PathBuf,
        /// What is wrong, and which columns there are.
        cause: String,
    },
    /// The tree could not be saved, and the target is as it was.
    #[error("{}: cannot write it: {cause}", path.display())]
    #[non_exhaustive]
    Output {
        /// The path of the file that was to be written.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },
    /// There are no points, or too many.
    #[error("a tree takes 1 to {max} points, not {0}", max = PointTree::MAX_POINTS)]
    Count(usize),
    /// The point with this index is out of range.
    #[error("point {0} needs a finite value, and coordinates within {max:e} of 0", max = Point::MAX_COORDINATE)]
    Point(usize),
    /// The options are out of range.
    #[error("the most points in a leaf must be 1 or more, and the greatest error finite and not negative")]
    Options,
    /// A region is out of range.
    #[error("a region needs finite corners, and a depth of at most {}", PointTree::MAX_DEPTH)]
    Roi,
    /// There would be too many regions.
    #[error("a tree takes at most {} regions", PointTree::MAX_ROIS)]
    RoiCount,
    /// The region has been removed.
    #[error("there is no such region")]
    UnknownRoi,
    /// The resolution of a bake is out of range.
    #[error("a resolution of {0} voxels is not possible: it lies between 1 and {max}", max = Octree::MAX_EDGE)]
    Resolution(u32),
    /// The view is out of range.
    #[error(transparent)]
    View(#[from] ViewError),
}
