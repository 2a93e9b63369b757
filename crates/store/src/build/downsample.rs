//! A coarse voxel is the mean of the level-0 voxels that it covers, taken two by two by two. Its centre is the centre
//! of those voxels, so no level shifts against another.

use glam::UVec3;
use volpage_octree::{Octree, Region};

use crate::voxel::Voxel;

/// Voxels of one level, to be filtered into the next.
pub(super) struct Halving<'a, V> {
    pub(super) octree: &'a Octree,
    pub(super) level: u32,
    /// The region that `voxels` holds.
    pub(super) held: Region,
    pub(super) voxels: &'a [V],
}

impl<V: Voxel> Halving<'_, V> {
    /// Fills `out` with the region `half` of the next level.
    pub(super) fn fill(&self, half: Region, out: &mut [V]) {
        let last = self.octree.level_dims(self.level) - 1;
        // The coarse voxels before this have two children along the axis that the volume's box does not cut.
        let whole = self.octree.dims() >> (self.level + 1);
        let pairs = (whole.x.min(half.max.x).saturating_sub(half.min.x)) as usize;
        for (start, out) in half.rows().zip(out.chunks_exact_mut(half.size().x as usize)) {
            // A lone child counts twice, which weighs it rightly. Only a cut second child needs real weights.
            let even = start.cmplt(whole) | (start * 2).cmpeq(last);
            let (plain, cut) = out.split_at_mut(if even.y && even.z { pairs } else { 0 });
            let [a, b, c, d] = [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(y, z)| {
                let first = self.held.index_of((start * 2 + UVec3::new(0, y, z)).min(last)) as usize;
                self.voxels[first..][..plain.len() * 2].as_chunks::<2>().0
            });
            for (i, out) in plain.iter_mut().enumerate() {
                *out = V::mean([a[i][0], a[i][1], b[i][0], b[i][1], c[i][0], c[i][1], d[i][0], d[i][1]]);
            }
            for (x, out) in (start.x + plain.len() as u32..).zip(cut) {
                *out = self.weighted_mean(start.with_x(x));
            }
        }
    }

    /// Weighs each child by the level-0 voxels that it covers.
    fn weighted_mean(&self, coarse: UVec3) -> V {
        let children = Region::new(coarse * 2, (coarse * 2 + 2).min(self.octree.level_dims(self.level)));
        let (mut sum, mut total) = (-0.0, 0.0);
        for child in children.cells() {
            let value = f64::from(self.voxels[self.held.index_of(child) as usize].get());
            if !value.is_nan() {
                let covered = ((child + 1) << self.level).min(self.octree.dims()) - (child << self.level);
                let weight = covered.as_dvec3().element_product();
                (sum, total) = (sum + weight * value, total + weight);
            }
        }
        V::nearest(if total > 0.0 { sum / total } else { f64::NAN })
    }
}
