use std::fmt;

use volpage_octree::BrickId;

/// Names a volume in a pager. A pager never gives the same one twice.
///
/// The number means nothing by itself, and another pager may use it for something else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VolumeId(pub u64);

impl fmt::Display for VolumeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "volume {}", self.0)
    }
}

/// Names a brick among all of a pager's volumes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BrickKey {
    /// The volume that the brick is in.
    pub volume: VolumeId,
    /// The brick's address in that volume.
    pub brick: BrickId,
}

impl BrickKey {
    /// The key of `brick` in `volume`.
    pub const fn new(volume: VolumeId, brick: BrickId) -> Self {
        Self { volume, brick }
    }
}

impl fmt::Display for BrickKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {}", self.brick, self.volume)
    }
}
