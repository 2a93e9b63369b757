use crate::{PointTree, PointsError, TreeOptions};
use std::path::Path;
impl PointTree {
    /// Opens a table, a PLY file or a saved tree.
    pub fn open(_path: impl AsRef<Path>, _options: &TreeOptions) -> Result<Self, PointsError> {
        Err(PointsError::Count(0))
    }
    /// Whether `path` looks like something for [`open`](Self::open).
    pub fn recognises(_path: impl AsRef<Path>) -> bool {
        false
    }
}
