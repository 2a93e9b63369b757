//! Which node holds which coefficients. Regions count a level's samples, and start on even ones.
//!
//! The filters reach past a brick on both sides. Nodes are set back against their bricks, so that a brick needs nothing
//! from the nodes before it, and only thin slabs from the seven after it. Those slabs are *parts* that are read and
//! decoded on their own, so nothing is stored twice and a region of the volume costs little more than its share.

use glam::UVec3;
use volpage_octree::{BrickId, Octree, Region};

pub(crate) const PARTS: usize = 4;
/// How far a node starts before its brick.
const SET_BACK: u32 = 4;

/// How far past its last voxel a brick needs coefficients. Coarser levels need one more sample, to be centred.
fn reach(level: u32) -> u32 {
    if level == 0 { 2 } else { 4 }
}

/// The samples whose coefficients rebuild a brick and its border.
pub(crate) fn needed(octree: &Octree, brick: BrickId) -> Region {
    let Region { min, max } = octree.interior(brick);
    Region::new(
        min.saturating_sub(UVec3::splat(SET_BACK)),
        (max + reach(brick.level)).min(octree.level_dims(brick.level)),
    )
}

/// The codes that a coarse brick's voxels are made of, which are also all that its children need.
pub(super) fn kept(octree: &Octree, brick: BrickId) -> Region {
    let Region { min, max } = octree.bordered(brick);
    Region::new(min, (max + 1).min(octree.level_dims(brick.level)))
}

/// The bricks whose nodes hold what is [`needed`], starting with `brick`.
pub(super) fn nodes(octree: &Octree, brick: BrickId) -> impl Iterator<Item = BrickId> + Clone + use<> {
    let block = Region::new(brick.position, (brick.position + 2).min(octree.grid(brick.level)));
    block.cells().map(move |position| BrickId::new(brick.level, position))
}

/// A node's first slab across z, that of the rest across y, that of the rest across x, and the rest. Any can be empty.
pub(crate) fn parts(octree: &Octree, node: BrickId) -> [Region; PARTS] {
    let own = octree.interior(node);
    let dims = octree.level_dims(node.level);
    let min = needed(octree, node).min;
    let max = UVec3::select(own.max.cmpeq(dims), dims, own.max.saturating_sub(UVec3::splat(SET_BACK)));
    let cut = UVec3::select(own.min.cmpeq(UVec3::ZERO), min, (own.min + reach(node.level)).min(dims));
    [
        Region::new(min, max.with_z(cut.z)),
        Region::new(min.with_z(cut.z), max.with_y(cut.y)),
        Region::new(cut.with_x(min.x), max.with_x(cut.x)),
        Region::new(cut, max),
    ]
}

/// A size or a place, as the codec takes it.
pub(crate) fn extent(size: UVec3) -> [usize; 3] {
    size.as_usizevec3().to_array()
}

/// Where the site of `sample` is in a lattice of `held`.
pub(crate) fn site_in(held: Region, sample: UVec3) -> [usize; 3] {
    extent((sample - held.min) / 2)
}
