use std::fmt;

use glam::UVec3;

/// A box of grid cells (voxels or bricks), from `min` up to but excluding `max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Region {
    /// The first cell.
    pub min: UVec3,
    /// One past the last cell.
    pub max: UVec3,
}

impl Region {
    /// The cells from `min` up to but excluding `max`.
    pub const fn new(min: UVec3, max: UVec3) -> Self {
        Self { min, max }
    }

    /// All of a grid with these dimensions.
    pub const fn whole(dims: UVec3) -> Self {
        Self::new(UVec3::ZERO, dims)
    }

    /// The cells along each axis.
    #[inline]
    pub fn size(self) -> UVec3 {
        self.max.saturating_sub(self.min)
    }

    /// The number of cells, saturating.
    #[inline]
    pub fn count(self) -> u64 {
        let size = self.size().as_u64vec3();
        (size.x * size.y).saturating_mul(size.z)
    }

    /// Whether the region holds no cell.
    pub fn is_empty(self) -> bool {
        self.max.cmple(self.min).any()
    }

    /// Whether the region holds `cell`.
    #[inline]
    pub fn contains(self, cell: UVec3) -> bool {
        cell.cmpge(self.min).all() && cell.cmplt(self.max).all()
    }

    /// The cells in both regions.
    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        Self::new(self.min.max(other.min), self.max.min(other.max))
    }

    /// The region with `margin` more cells on every side, stopping at zero.
    #[inline]
    pub fn grown(self, margin: u32) -> Self {
        let margin = UVec3::splat(margin);
        Self::new(self.min.saturating_sub(margin), self.max.saturating_add(margin))
    }

    /// The cells of a grid `factor` times coarser that overlap this region.
    #[inline]
    pub fn coarsened(self, factor: u32) -> Self {
        Self::new(self.min / factor, self.max.map(|n| n.div_ceil(factor)))
    }

    /// Where `cell` is in an array of this region with x fastest.
    #[inline]
    pub fn index_of(self, cell: UVec3) -> u64 {
        let at = (cell - self.min).as_u64vec3();
        let size = self.size().as_u64vec3();
        (at.z * size.y + at.y) * size.x + at.x
    }

    /// Every cell, x fastest.
    pub fn cells(self) -> impl Iterator<Item = UVec3> + Clone {
        self.rows().flat_map(move |row| (self.min.x..self.max.x).map(move |x| row.with_x(x)))
    }

    /// The first cell of every row along x, y fastest.
    pub fn rows(self) -> impl Iterator<Item = UVec3> + Clone {
        let Self { min, max } = if self.is_empty() { Self::whole(UVec3::ZERO) } else { self };
        (min.z..max.z).flat_map(move |z| (min.y..max.y).map(move |y| UVec3::new(min.x, y, z)))
    }

    /// Cuts the region along a grid of `tile`-sized boxes that starts at zero, x fastest.
    pub fn tiles(self, tile: UVec3) -> impl Iterator<Item = Self> + Clone {
        let grid = Self::new(self.min / tile, self.max.saturating_add(tile - 1) / tile);
        grid.cells()
            .map(move |at| Self::new(at * tile, (at * tile).saturating_add(tile)).intersection(self))
            .filter(|part| !part.is_empty())
    }
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { min, max } = self;
        write!(f, "{},{},{} to {},{},{}", min.x, min.y, min.z, max.x, max.y, max.z)
    }
}
