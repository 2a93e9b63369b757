//! How far a level, interpolated as the renderers do it, lies from the next finer one. Summed from level 0 up, this is
//! a brick's [error](crate::Summary::error).

use glam::UVec3;
use volpage_codec::vectorised;
use volpage_octree::Region;

use crate::VoxelType;
use crate::voxel::{Voxel, with_voxel};

/// A box of one level's voxels.
#[derive(Clone, Copy)]
pub(crate) struct LevelVoxels<'a> {
    pub(crate) held: Region,
    pub(crate) voxels: &'a [u8],
}

impl<'a> LevelVoxels<'a> {
    fn row<V: Voxel>(&self, start: UVec3, length: u32) -> &'a [V] {
        &bytemuck::cast_slice(self.voxels)[self.held.index_of(start) as usize..][..length as usize]
    }
}

/// The voxels of the next coarser level that are interpolated for `part` of a level of `dims` voxels.
pub(crate) fn support(part: Region, dims: UVec3) -> Region {
    Region::new(part.min.saturating_sub(UVec3::ONE) / 2, (part.max / 2 + 1).min((dims + 1) / 2))
}

/// The greatest distance between the two levels in each plane across x, so that one pass serves a run of bricks.
pub(crate) struct Deviation {
    first: u32,
    planes: Vec<f32>,
}

impl Deviation {
    /// Compares `part` of `fine` with `coarse`, which holds exactly its [`support`], or more of the level.
    ///
    /// A NaN on either side, or a label that differs, is infinitely far: no tolerance on values makes up for it.
    pub(crate) fn measure(
        voxel_type: VoxelType,
        is_labels: bool,
        part: Region,
        fine: LevelVoxels,
        coarse: LevelVoxels,
    ) -> Self {
        let planes = with_voxel!(voxel_type, V => match (is_labels, size_of::<V>()) {
            (true, _) => of_labels::<V>(part, fine, coarse),
            (false, 1) => vectorised!(of_values::<V, i16>(part, fine, coarse)),
            (false, _) => vectorised!(of_values::<V, f32>(part, fine, coarse)),
        });
        Self { first: part.min.x, planes }
    }

    /// The greatest distance in the planes that cut `region`.
    pub(crate) fn within(&self, region: Region) -> f32 {
        let planes = &self.planes[(region.min.x - self.first) as usize..][..region.size().x as usize];
        planes.iter().copied().fold(0.0, f32::max)
    }
}

/// A bound on the distance between the levels where the finer level is all `value`, given the [`support`] as `part` of
/// `coarse`.
pub(crate) fn from_constant(
    voxel_type: VoxelType,
    is_labels: bool,
    value: f32,
    part: Region,
    coarse: LevelVoxels,
) -> f32 {
    with_voxel!(voxel_type, V => {
        let rows = part.rows().map(|start| V::extremes(coarse.row(start, part.size().x)));
        let distances = rows.map(|(range, has_nan)| match range {
            None if value.is_nan() => 0.0,
            Some([min, max]) if !has_nan && min == value && max == value => 0.0,
            Some([min, max]) if !has_nan && !is_labels && value.is_finite() => (max - value).max(value - min),
            _ => f32::INFINITY,
        });
        distances.fold(0.0, f32::max)
    })
}

/// The SIMD lane type that interpolation is done in.
trait Lane: Copy + Default {
    fn of<V: Voxel>(voxel: V) -> Self;
    /// Three quarters of `self` and one quarter of `far`.
    fn mix(self, far: Self) -> Self;
    /// The greater of `self` and the distance from a value mixed three times to a voxel.
    fn widen(self, mixed: Self, voxel: Self) -> Self;
    fn distance(self) -> f32;
}

/// The lane for 8-bit voxels, with twice the lanes of a float. Each mix scales by four, and 64 times a voxel fits.
impl Lane for i16 {
    #[inline(always)]
    fn of<V: Voxel>(voxel: V) -> Self {
        voxel.bin(0, 1.0).unwrap_or(0) as i16
    }

    #[inline(always)]
    fn mix(self, far: Self) -> Self {
        3 * self + far
    }

    #[inline(always)]
    fn widen(self, mixed: Self, voxel: Self) -> Self {
        self.max((mixed - 64 * voxel).abs())
    }

    fn distance(self) -> f32 {
        f32::from(self) / 64.0
    }
}

impl Lane for f32 {
    #[inline(always)]
    fn of<V: Voxel>(voxel: V) -> Self {
        voxel.get()
    }

    #[inline(always)]
    fn mix(self, far: Self) -> Self {
        self + 0.25 * (far - self)
    }

    #[inline(always)]
    fn widen(self, mixed: Self, voxel: Self) -> Self {
        // Both comparisons are one instruction, and the first turns NaN into infinity.
        let distance = (mixed - voxel).abs();
        let distance = if distance < f32::INFINITY { distance } else { f32::INFINITY };
        if self > distance { self } else { distance }
    }

    fn distance(self) -> f32 {
        self
    }
}

/// The second coarse voxel that a fine voxel is interpolated from. The fine centre is a quarter of the way to it from
/// its own coarse voxel. The volume's faces clamp.
fn far_of(fine: u32, first: u32, end: u32) -> u32 {
    if fine % 2 == 1 { (fine / 2 + 1).min(end - 1) } else { (fine / 2).saturating_sub(1).max(first) }
}

#[inline(always)]
fn of_values<V: Voxel, L: Lane>(part: Region, fine: LevelVoxels, coarse: LevelVoxels) -> Vec<f32> {
    let needed = support(part, coarse.held.max * 2);
    let size = needed.size();
    let width = part.size().x as usize;
    // A coarse row with its ends repeated, then the rows of a slice doubled along x. Their voxel 0 is this far before
    // that of `part`.
    let wide = 2 * size.x as usize + 2;
    let skip = (part.min.x + 1 - 2 * needed.min.x) as usize;
    let mut padded = vec![L::default(); size.x as usize + 2];
    let mut doubled = vec![L::default(); wide * size.y as usize];
    let mut enlarge = |z: u32, slice: &mut [L]| {
        for (y, out) in (needed.min.y..).zip(doubled.chunks_exact_mut(wide)) {
            let row = coarse.row::<V>(UVec3::new(needed.min.x, y, z), size.x);
            padded[1..].iter_mut().zip(row).for_each(|(lane, &voxel)| *lane = L::of(voxel));
            padded[0] = padded[1];
            padded[row.len() + 1] = padded[row.len()];
            for ((pair, &low), &high) in out.as_chunks_mut().0.iter_mut().zip(&padded).zip(&padded[1..]) {
                *pair = [low.mix(high), high.mix(low)];
            }
        }
        for (y, out) in (part.min.y..).zip(slice.chunks_exact_mut(width)) {
            let [near, far] = [y / 2, far_of(y, needed.min.y, needed.max.y)]
                .map(|y| &doubled[(y - needed.min.y) as usize * wide + skip..][..width]);
            out.iter_mut().zip(near).zip(far).for_each(|((out, &near), &far)| *out = near.mix(far));
        }
    };

    // The last two coarse slices, enlarged along x and y, each at the parity of its z.
    let mut slices = [(); 2].map(|()| vec![L::default(); width * part.size().y as usize]);
    let mut worst = vec![L::default(); width];
    let mut next = needed.min.z;
    for z in part.min.z..part.max.z {
        let pair = [z / 2, far_of(z, needed.min.z, needed.max.z)];
        while next <= pair[0].max(pair[1]) {
            enlarge(next, &mut slices[next as usize % 2]);
            next += 1;
        }
        let [near, far] = pair.map(|z| slices[z as usize % 2].chunks_exact(width));
        for ((y, near), far) in (part.min.y..).zip(near).zip(far) {
            let row = fine.row::<V>(UVec3::new(part.min.x, y, z), width as u32);
            for (((worst, &near), &far), &voxel) in worst.iter_mut().zip(near).zip(far).zip(row) {
                *worst = worst.widen(near.mix(far), L::of(voxel));
            }
        }
    }
    worst.into_iter().map(L::distance).collect()
}

/// The distances for labels, which are not interpolated.
fn of_labels<V: Voxel>(part: Region, fine: LevelVoxels, coarse: LevelVoxels) -> Vec<f32> {
    let halves = part.coarsened(2);
    let mut differs = vec![false; part.size().x as usize];
    for start in part.rows() {
        let row = fine.row::<V>(start, part.size().x);
        let above = coarse.row::<V>(start / 2, halves.size().x);
        for ((x, differs), &voxel) in (start.x as usize % 2..).zip(&mut differs).zip(row) {
            *differs |= voxel != above[x / 2];
        }
    }
    differs.into_iter().map(|differs| if differs { f32::INFINITY } else { 0.0 }).collect()
}
