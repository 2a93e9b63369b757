use glam::{DVec3, UVec3};

use crate::{BrickId, BrickSize, Region};

/// The dimensions given for a volume are out of range.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a volume of {} x {} x {} voxels is not possible: each axis takes 1 to {}", .0.x, .0.y, .0.z, Octree::MAX_EDGE)]
pub struct DimsError(UVec3);

/// How a volume divides into levels and bricks. It is arithmetic only, and costs nothing whatever the size.
///
/// Each level has half the voxels of the one before along every axis, rounded up, until one brick holds them all. The
/// levels are thus the volume's mipmaps, or levels of detail (LOD).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias("LOD", "mipmap", "multiresolution", "pyramid"))]
pub struct Octree {
    dims: UVec3,
    brick_size: BrickSize,
    root_level: u32,
}

impl Octree {
    /// The most voxels along an axis.
    pub const MAX_EDGE: u32 = 1 << 24;

    /// The octree over `dims` voxels.
    pub fn new(dims: UVec3, brick_size: BrickSize) -> Result<Self, DimsError> {
        if dims.min_element() == 0 || dims.max_element() > Self::MAX_EDGE {
            return Err(DimsError(dims));
        }
        let root_level = dims.max_element().div_ceil(brick_size.edge()).next_power_of_two().ilog2();
        Ok(Self { dims, brick_size, root_level })
    }

    /// The voxels of level 0.
    #[inline]
    pub fn dims(&self) -> UVec3 {
        self.dims
    }

    /// The size of every brick.
    #[inline]
    pub fn brick_size(&self) -> BrickSize {
        self.brick_size
    }

    /// The number of levels, at least 1.
    pub fn levels(&self) -> u32 {
        self.root_level + 1
    }

    /// The one brick of the coarsest level.
    #[inline]
    pub fn root(&self) -> BrickId {
        BrickId::new(self.root_level, UVec3::ZERO)
    }

    /// The voxels of `level`.
    #[inline]
    pub fn level_dims(&self, level: u32) -> UVec3 {
        ((self.dims - 1) >> level.min(31)) + 1
    }

    /// The bricks of `level` along each axis.
    #[inline]
    pub fn grid(&self, level: u32) -> UVec3 {
        self.level_dims(level.saturating_add(self.brick_size.edge().ilog2()))
    }

    /// The bricks of all levels, saturating.
    pub fn brick_count(&self) -> u64 {
        (0..self.levels()).fold(0, |sum: u64, level| sum.saturating_add(Region::whole(self.grid(level)).count()))
    }

    /// Whether the volume has this brick.
    #[inline]
    pub fn contains(&self, brick: BrickId) -> bool {
        brick.level <= self.root_level && brick.position.cmplt(self.grid(brick.level)).all()
    }

    /// The children that exist: up to eight, fewer at the volume's far faces, and none at level 0.
    #[inline]
    pub fn children(&self, brick: BrickId) -> impl Iterator<Item = BrickId> + use<> {
        let level = brick.level.saturating_sub(1);
        let grid = if brick.level == 0 { UVec3::ZERO } else { self.grid(level) };
        let positions =
            (0..8).map(move |octant| brick.position * 2 + (UVec3::new(octant, octant >> 1, octant >> 2) & 1));
        positions.filter(move |position| position.cmplt(grid).all()).map(move |position| BrickId::new(level, position))
    }

    /// The bricks of the same level exactly `distance` bricks away, a diagonal step counting as one.
    pub fn neighbours(&self, brick: BrickId, distance: u32) -> impl Iterator<Item = BrickId> + use<> {
        let block = Region::new(brick.position, brick.position + 1).grown(distance);
        let cells = block.intersection(Region::whole(self.grid(brick.level))).cells();
        cells
            .filter(move |position| position.chebyshev_distance(brick.position) == distance)
            .map(move |position| BrickId::new(brick.level, position))
    }

    /// The voxels of its level that a brick owns, clipped to the volume.
    #[inline]
    pub fn interior(&self, brick: BrickId) -> Region {
        let edge = self.brick_size.edge();
        Region::new(brick.position * edge, ((brick.position + 1) * edge).min(self.level_dims(brick.level)))
    }

    /// The voxels of its level that a brick holds: its interior and a border of one, clipped to the volume.
    #[inline]
    pub fn bordered(&self, brick: BrickId) -> Region {
        self.interior(brick).grown(1).intersection(Region::whole(self.level_dims(brick.level)))
    }

    /// The texels of a brick in a packed codec: its interior and a full border, rounded up to blocks of 4 x 4 x 1.
    #[inline]
    pub fn packed_size(&self, brick: BrickId) -> UVec3 {
        let size = self.interior(brick).size() + 2;
        UVec3::new(size.x.next_multiple_of(4), size.y.next_multiple_of(4), size.z)
    }

    /// The box that a brick covers in voxel space, clipped to the volume.
    #[inline]
    pub fn bounds(&self, brick: BrickId) -> Region {
        let edge = self.brick_size.edge() << brick.level;
        Region::new(brick.position * edge, ((brick.position + 1) * edge).min(self.dims))
    }

    /// The point of a brick that is nearest to `point`, both in voxel space.
    #[inline]
    #[doc(hidden)]
    pub fn nearest_point(&self, brick: BrickId, point: DVec3) -> DVec3 {
        let bounds = self.bounds(brick);
        point.max(bounds.min.as_dvec3()).min(bounds.max.as_dvec3())
    }

    /// The bricks of `level` that own any of `voxels`, which are voxels of that level.
    pub fn bricks_in(&self, level: u32, voxels: Region) -> impl Iterator<Item = BrickId> + use<> {
        let voxels = voxels.intersection(Region::whole(self.level_dims(level)));
        let bricks = if voxels.is_empty() { Region::whole(UVec3::ZERO) } else { voxels };
        bricks.coarsened(self.brick_size.edge()).cells().map(move |position| BrickId::new(level, position))
    }
}

#[cfg(test)]
mod tests {
    use glam::uvec3;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn the_course_volumes_have_the_course_levels() {
        for (edge, depth, levels) in [(32_000, 4_000, 11), (512_000, 64_000, 15), (2_000_000, 250_000, 17)] {
            assert_eq!(Octree::new(uvec3(edge, edge, depth), BrickSize::B32).unwrap().levels(), levels);
        }
    }

    #[test]
    fn impossible_dimensions_are_refused() {
        assert!(Octree::new(uvec3(0, 4, 4), BrickSize::B32).is_err());
        assert!(Octree::new(uvec3(4, Octree::MAX_EDGE + 1, 4), BrickSize::B32).is_err());
        let largest = Octree::new(UVec3::splat(Octree::MAX_EDGE), BrickSize::B16).unwrap();
        assert_eq!(largest.bounds(largest.root()), Region::whole(largest.dims()));
        assert!(!largest.contains(BrickId::new(u32::MAX, UVec3::ZERO)));
    }

    #[test]
    fn an_inner_brick_has_26_and_98_neighbours() {
        let octree = Octree::new(UVec3::splat(320), BrickSize::B32).unwrap();
        let inner = BrickId::new(0, UVec3::splat(5));
        assert_eq!(octree.neighbours(inner, 1).count(), 26);
        assert_eq!(octree.neighbours(inner, 2).count(), 98);
        assert_eq!(octree.neighbours(BrickId::new(0, UVec3::ZERO), 1).count(), 7);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default() })]

        #[test]
        fn children_tile_their_parent(x in 1..20_000u32, y in 1..90u32, z in 1..40u32) {
            let octree = Octree::new(uvec3(x, y, z), BrickSize::B16).unwrap();
            prop_assert_eq!(octree.bounds(octree.root()), Region::whole(octree.dims()));
            let mut open = vec![octree.root()];
            let mut seen = 0;
            while let Some(brick) = open.pop() {
                seen += 1;
                prop_assert!(octree.contains(brick) && !octree.interior(brick).is_empty());
                if brick.level > 0 {
                    let covered: u64 = octree.children(brick).map(|child| octree.bounds(child).count()).sum();
                    prop_assert_eq!(covered, octree.bounds(brick).count());
                    prop_assert!(octree.children(brick).all(|child| child.parent() == brick));
                }
                open.extend(octree.children(brick));
            }
            prop_assert_eq!(seen, octree.brick_count());
        }
    }
}
