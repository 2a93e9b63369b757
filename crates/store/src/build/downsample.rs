//! Mipmap generation. A coarse voxel is the mean of the level-0 voxels that it covers, taken two by two by two. Its
//! centre is the centre of those voxels, so no level shifts against another. Labels have no mean, so a coarse label is
//! the commonest of its children.

use glam::UVec3;
use volpage_codec::vectorised;
use volpage_octree::{Octree, Region};

use crate::voxel::Voxel;

/// Voxels of one level, to be filtered into the next.
pub(crate) struct Downsampler<'a, V> {
    pub(crate) octree: &'a Octree,
    pub(crate) level: u32,
    pub(crate) is_labels: bool,
    /// The region that `voxels` holds.
    pub(crate) held: Region,
    pub(crate) voxels: &'a [V],
}

impl<V: Voxel> Downsampler<'_, V> {
    /// Fills `out` with the region `half` of the next level.
    pub(crate) fn fill(&self, half: Region, out: &mut [V]) {
        vectorised!(self.fill_rows(half, out));
    }

    #[inline(always)]
    fn fill_rows(&self, half: Region, out: &mut [V]) {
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
            let children = |i: usize| [a[i][0], a[i][1], b[i][0], b[i][1], c[i][0], c[i][1], d[i][0], d[i][1]];
            if self.is_labels {
                for (i, out) in plain.iter_mut().enumerate() {
                    *out = weighted_mode(&children(i).map(|child| (child, 1)));
                }
            } else {
                for (i, out) in plain.iter_mut().enumerate() {
                    *out = V::mean(children(i));
                }
            }
            for (x, out) in (start.x + plain.len() as u32..).zip(cut) {
                *out = if self.is_labels {
                    self.weighted_vote(start.with_x(x))
                } else {
                    self.weighted_mean(start.with_x(x))
                };
            }
        }
    }

    /// Each child, with the number of level-0 voxels that it covers.
    fn weighed_children(&self, coarse: UVec3) -> impl Iterator<Item = (V, u64)> {
        let children = Region::new(coarse * 2, (coarse * 2 + 2).min(self.octree.level_dims(self.level)));
        children.cells().map(|child| {
            let covered = Region::new(child << self.level, ((child + 1) << self.level).min(self.octree.dims()));
            (self.voxels[self.held.index_of(child) as usize], covered.count())
        })
    }

    fn weighted_mean(&self, coarse: UVec3) -> V {
        let mut sum = -0.0;
        let mut total = 0.0;
        for (child, weight) in self.weighed_children(coarse).filter(|(child, _)| !child.get().is_nan()) {
            sum += weight as f64 * f64::from(child.get());
            total += weight as f64;
        }
        V::nearest(if total > 0.0 { sum / total } else { f64::NAN })
    }

    fn weighted_vote(&self, coarse: UVec3) -> V {
        let mut votes = [(V::zeroed(), 0); 8];
        let mut count = 0;
        for vote in self.weighed_children(coarse) {
            votes[count] = vote;
            count += 1;
        }
        weighted_mode(&votes[..count])
    }
}

/// The value with the most weight. A tie goes to the greatest, so that a thin label outlasts a background of 0, and
/// the order of the children plays no part. All NaNs are one value, which loses ties.
fn weighted_mode<V: Voxel>(votes: &[(V, u64)]) -> V {
    let is_nan = |voxel: V| V::FLOAT && voxel.get().is_nan();
    let mut winner = votes[0].0;
    if votes.iter().any(|&(voxel, _)| voxel != winner) {
        let rank = |candidate: V| {
            let equal_votes =
                votes.iter().filter(|&&(voxel, _)| voxel == candidate || (is_nan(voxel) && is_nan(candidate)));
            (equal_votes.map(|&(_, weight)| weight).sum::<u64>(), !is_nan(candidate))
        };
        let ranked = votes.iter().map(|&(voxel, _)| (rank(voxel), voxel));
        let best = ranked.max_by(|a, b| a.0.cmp(&b.0).then(a.1.get().total_cmp(&b.1.get())));
        winner = best.map_or(winner, |(_, voxel)| voxel);
    }
    // The same NaN as a mean gives, which the builder counts on where it passes over constant space.
    if is_nan(winner) { V::nearest(f64::NAN) } else { winner }
}
