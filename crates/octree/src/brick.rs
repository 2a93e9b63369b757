use std::fmt;

use glam::UVec3;

/// The edge of a volume's bricks, in voxels and without the border.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BrickSize {
    /// 16 voxels: follows sparse data closely, at 42% more for borders.
    B16,
    /// 32 voxels: 20% more for borders.
    #[default]
    B32,
    /// 64 voxels: the fewest reads, and 10% more for borders.
    B64,
}

impl BrickSize {
    /// The size with this edge, if there is one.
    pub fn from_edge(edge: u32) -> Option<Self> {
        [Self::B16, Self::B32, Self::B64].into_iter().find(|size| size.edge() == edge)
    }

    /// The edge in voxels.
    pub const fn edge(self) -> u32 {
        match self {
            Self::B16 => 16,
            Self::B32 => 32,
            Self::B64 => 64,
        }
    }

    /// The edge with one voxel of border on either side, which filtering needs.
    pub const fn bordered_edge(self) -> u32 {
        self.edge() + 2
    }
}

/// The address of a brick in an [`Octree`](crate::Octree).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BrickId {
    /// The level of detail (LOD), or mip level. 0 is the finest.
    pub level: u32,
    /// The position in that level's grid, counted in bricks.
    pub position: UVec3,
}

impl BrickId {
    /// The brick at `position` in the grid of `level`.
    pub const fn new(level: u32, position: UVec3) -> Self {
        Self { level, position }
    }

    /// The brick of `level` that covers this one.
    ///
    /// # Panics
    /// If `level` is finer than this brick's.
    #[inline]
    pub fn ancestor(self, level: u32) -> Self {
        assert!(level >= self.level, "an ancestor cannot be finer than its descendant");
        Self::new(level, self.position >> (level - self.level).min(31))
    }

    /// The brick one level coarser that covers this one.
    #[inline]
    pub fn parent(self) -> Self {
        self.ancestor(self.level + 1)
    }
}

impl fmt::Display for BrickId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let UVec3 { x, y, z } = self.position;
        write!(f, "brick {x},{y},{z} of level {}", self.level)
    }
}
