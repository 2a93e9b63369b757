use glam::{BVec3, DAffine3, DVec3, I64Vec3};

/// A box of a grid's voxels, from `min` up to but excluding `max`. Wider than the file's i32, so that sums are safe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct VoxelBox {
    pub(crate) min: I64Vec3,
    pub(crate) max: I64Vec3,
}

impl VoxelBox {
    /// The box whose union with any other is that other.
    pub(crate) const NOTHING: Self = Self { min: I64Vec3::splat(1 << 60), max: I64Vec3::splat(-(1 << 60)) };

    pub(crate) fn cube(min: I64Vec3, edge: i64) -> Self {
        Self { min, max: min + edge }
    }

    pub(crate) fn is_empty(self) -> bool {
        self.max.cmple(self.min).any()
    }

    pub(crate) fn size(self) -> I64Vec3 {
        (self.max - self.min).max(I64Vec3::ZERO)
    }

    /// The number of voxels, saturating at `usize::MAX`.
    pub(crate) fn count(self) -> usize {
        usize::try_from(self.size().to_array().into_iter().fold(1, i64::saturating_mul)).unwrap_or(usize::MAX)
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub(crate) fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    pub(crate) fn shifted(self, by: I64Vec3) -> Self {
        Self { min: self.min + by, max: self.max + by }
    }

    /// The cubes of `2^log_edge` voxels that the box overlaps.
    pub(crate) fn coarsened(self, log_edge: u32) -> Self {
        Self { min: self.min >> log_edge, max: ((self.max - 1) >> log_edge) + 1 }
    }

    /// Where `cell` is in an array of this box with x fastest.
    pub(crate) fn index_of(self, cell: I64Vec3) -> usize {
        let at = cell - self.min;
        let size = self.max - self.min;
        ((at.z * size.y + at.y) * size.x + at.x) as usize
    }

    /// The first cell of every row along x.
    pub(crate) fn rows(self) -> impl Iterator<Item = I64Vec3> {
        let Self { min, max } = self;
        (min.z..max.z).flat_map(move |z| (min.y..max.y).map(move |y| I64Vec3::new(min.x, y, z)))
    }

    pub(crate) fn cells(self) -> impl Iterator<Item = I64Vec3> {
        self.rows().flat_map(move |row| (self.min.x..self.max.x).map(move |x| row.with_x(x)))
    }

    /// The least and greatest coordinates of the image of the box that reaches `margin` past the outer voxels' centres.
    pub(crate) fn mapped(self, map: DAffine3, margin: f64) -> [DVec3; 2] {
        let low = self.min.as_dvec3() - margin;
        let high = (self.max - 1).as_dvec3() + margin;
        let corner = |i: u8| map.transform_point3(DVec3::select(BVec3::new(i & 1 > 0, i & 2 > 0, i > 3), high, low));
        (0..8).map(corner).fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[min, max], at| [min.min(at), max.max(at)])
    }
}
