//! Octreemizer's prediction: a second wish list for where the probes are heading.

use glam::DAffine3;
use rustc_hash::FxHashMap;
use volpage_octree::BrickId;

use super::{WishList, WishNode};
use crate::{Demand, Probe, ProbeId};

/// Extrapolates probes linearly, and refines their wish list in turns with the regular one.
#[derive(Debug, Default)]
pub struct Prediction {
    previous: Vec<(ProbeId, DAffine3)>,
    predicted: Vec<Probe>,
    /// How many of the two lists have each brick.
    holders: FxHashMap<BrickId, u8>,
}

impl Prediction {
    /// Predicts the probes. Call this once a frame. Every point of a probe goes on as it moved since the last call, for
    /// `frames` more frames.
    pub fn extrapolate(&mut self, demand: &Demand, frames: f64) {
        self.predicted.clear();
        for (id, probe) in &demand.probes {
            let before = self.previous.binary_search_by_key(id, |(id, _)| *id).map(|index| self.previous[index].1);
            let now = probe.geometry.to_world;
            let Some(before) = before.ok().filter(|&before| before != now) else { continue };
            let mut ahead = probe.clone();
            ahead.geometry.to_world.matrix3 += (now.matrix3 - before.matrix3) * frames;
            ahead.geometry.to_world.translation += (now.translation - before.translation) * frames;
            self.predicted.push(ahead);
        }
        self.previous.clear();
        self.previous.extend(demand.probes.iter().map(|(id, probe)| (*id, probe.geometry.to_world)));
    }

    /// Copies of the probes that moved, where they are expected. A probe at rest has none, and so costs no detail.
    pub fn probes(&self) -> &[Probe] {
        &self.predicted
    }

    /// Refines two lists that have just been started, level by level and the regular one first, until they would have
    /// more than `slots` different bricks. Returns whether there was room for all.
    pub fn refine(
        &mut self,
        regular: &mut WishList,
        predicted: &mut WishList,
        slots: usize,
        is_empty: impl Fn(BrickId) -> bool,
        error: impl Fn(BrickId) -> Option<f32>,
    ) -> bool {
        let holders = &mut self.holders;
        holders.clear();
        let mut admit = |parent: BrickId, children: &[WishNode]| {
            if holders.get_mut(&parent).is_some_and(|count| std::mem::replace(count, *count - 1) == 1) {
                holders.remove(&parent);
            }
            children
                .iter()
                .filter(|child| !child.is_empty)
                .for_each(|child| *holders.entry(child.brick).or_default() += 1);
            holders.len() <= slots
        };
        while regular.has_finer_level() || predicted.has_finer_level() {
            if !(regular.refine_level(&is_empty, &error, &mut admit)
                && predicted.refine_level(&is_empty, &error, &mut admit))
            {
                return false;
            }
        }
        true
    }
}
