//! Each node's colour and opacity: the means of its points' own, as in the paper's (3).
//!
//! The colour of the mean value would be cheaper, but a preview would then lose whatever a narrow peak of the transfer
//! function picks out, and show values that no point has.

use std::sync::Arc;

use glam::{DVec4, UVec3, Vec3};
use parking_lot::Mutex;
use rayon::prelude::*;
use volpage_scene::TransferFunction;

use crate::nodes::{NodeLevels, PointNode, TASK_NODES};

/// The greatest code of red, green and blue, and where each starts.
const CODES: UVec3 = UVec3::new(2047, 2047, 1023);
const SHIFTS: UVec3 = UVec3::new(0, 11, 22);
/// Stands for an opacity of 1, whose extinction is infinite.
const MAX_EXTINCTION: f64 = 1e9;

/// How one node looks, in eight bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shade {
    /// `-ln(1 - A) * n` for `n^3` points, so that `(1 - A)^l` is `exp(-extinction * d / edge)`. It is 0 only if no point
    /// of the node shows.
    pub(crate) extinction: f32,
    colour: u32,
}

impl Shade {
    /// The node's colour, in [`Shades::unit`]s.
    #[inline]
    pub(crate) fn colour(self) -> Vec3 {
        ((UVec3::splat(self.colour) >> SHIFTS) & CODES).as_ivec3().as_vec3()
    }
}

/// How all nodes of an octree look under one transfer function.
#[derive(Debug)]
pub(crate) struct Shades {
    transfer: TransferFunction,
    /// The shades, arranged as the nodes are.
    pub(crate) levels: Vec<Vec<Shade>>,
    /// The colour that a code of 1 stands for.
    pub(crate) unit: Vec3,
}

/// Keeps the latest shades, since they take a pass over the points and most frames change only the camera.
#[derive(Debug, Default)]
pub(crate) struct ShadeCache(Mutex<Option<Arc<Shades>>>);

impl ShadeCache {
    pub(crate) fn bytes(&self) -> usize {
        self.0.lock().iter().flat_map(|shades| &shades.levels).map(|level| size_of_val(&level[..])).sum()
    }
}

impl NodeLevels {
    /// The shades under `transfer`, from the cache if it has them. `value` gives an item's value.
    pub(crate) fn shaded(&self, transfer: &TransferFunction, value: impl Fn(usize) -> f32 + Sync) -> Arc<Shades> {
        // The lock is not held while other cores work, since they may take up another picture of this tree.
        let kept = {
            let mut kept = self.shades.0.lock();
            kept.take_if(|shades| shades.transfer != *transfer);
            kept.clone()
        };
        kept.unwrap_or_else(|| {
            let brightest = transfer.points().iter().fold(Vec3::splat(1e-6), |max, point| max.max(point.colour));
            let unit = brightest / CODES.as_vec3();
            let mut levels: Vec<_> = self.levels.iter().map(|level| vec![Shade::default(); level.len()]).collect();
            let shader = NodeShader { transfer, value, unit };
            shader.shade(
                &self.levels,
                self.levels[0][0],
                &mut levels.iter_mut().map(|level| &mut level[..]).collect::<Vec<_>>(),
            );
            let shades = Arc::new(Shades { transfer: transfer.clone(), levels, unit });
            self.shades.0.lock().insert(shades).clone()
        })
    }
}

struct NodeShader<'a, F> {
    transfer: &'a TransferFunction,
    value: F,
    unit: Vec3,
}

impl<F: Fn(usize) -> f32 + Sync> NodeShader<'_, F> {
    /// Shades `node`, which is of `levels[0]`, and all below it, into the fronts of `out`, and takes those off. Returns
    /// the sum of the points' premultiplied colours.
    fn shade(&self, levels: &[Vec<PointNode>], node: PointNode, out: &mut [&mut [Shade]]) -> DVec4 {
        let (own, below) = out.split_first_mut().expect("there are shades for each level");
        let sum = if node.octants == 0 {
            let rgba = node.items().map(|item| self.transfer.evaluate((self.value)(item).into()).as_dvec4());
            rgba.map(|rgba| (rgba.truncate() * rgba.w).extend(rgba.w)).sum()
        } else if (node.count as usize) < 64 * TASK_NODES {
            levels[1][node.children()].iter().map(|&child| self.shade(&levels[1..], child, below)).sum()
        } else {
            let share = |index| (levels[1][index], take_subtree(&levels[1..], index, below));
            let tasks: Vec<_> = node.children().map(share).collect();
            let sums = tasks.into_par_iter().map(|(child, mut out)| self.shade(&levels[1..], child, &mut out));
            sums.collect::<Vec<_>>().iter().sum()
        };
        *own.split_off_first_mut().expect("there is a shade for each node") = self.mean(sum, node.count);
        sum
    }

    fn mean(&self, sum: DVec4, count: u32) -> Shade {
        if sum.w <= 0.0 {
            return Shade::default();
        }
        let per_point = (-(-(sum.w / f64::from(count)).min(1.0)).ln_1p()).min(MAX_EXTINCTION);
        let codes = ((sum.truncate() / sum.w).as_vec3() / self.unit + 0.5).as_uvec3().min(CODES);
        let extinction = (per_point as f32 * (count as f32).cbrt()).max(f32::MIN_POSITIVE);
        Shade { extinction, colour: (codes << SHIFTS).element_sum() }
    }
}

/// Takes the shades of the node `index` of `levels[0]`, and of all below it, off the fronts of `out`.
fn take_subtree<'a>(levels: &[Vec<PointNode>], index: usize, out: &mut [&'a mut [Shade]]) -> Vec<&'a mut [Shade]> {
    let mut range = index..index + 1;
    let take = |(level, out): (&Vec<PointNode>, &mut &'a mut [Shade])| {
        let nodes = &level[range.clone()];
        let ends = nodes.first().zip(nodes.last());
        range = ends.map_or(0..0, |(first, last)| first.children().start..last.children().end);
        out.split_off_mut(..nodes.len()).expect("there is a shade for each node")
    };
    levels.iter().zip(out).map(take).collect()
}
