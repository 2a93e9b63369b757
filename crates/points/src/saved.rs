use crate::{PointTree, PointsError};
use std::path::Path;
impl PointTree {
    /// Saves the points and the global octree.
    pub fn save(&self, _target: impl AsRef<Path>) -> Result<(), PointsError> {
        Err(PointsError::Options)
    }
}
