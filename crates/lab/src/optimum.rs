//! Belady's optimal replacement (MIN), from "A Study of Replacement Algorithms for a Virtual-Storage Computer": drop
//! what is needed last.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use volpage_paging_policy::parts::WithDiscard;
use volpage_paging_policy::{BrickKey, Candidate, PagingPolicy};

/// The best that any discard decision can do on a run whose needs are all known beforehand.
#[derive(Clone, Debug)]
#[doc(alias = "Belady")]
pub struct Optimum(Arc<BrickNeeds>);

#[derive(Debug)]
struct BrickNeeds {
    by_frame: Vec<Vec<BrickKey>>,
    /// The frames in which each brick is needed, in order.
    by_brick: FxHashMap<BrickKey, Vec<u64>>,
}

impl Optimum {
    /// The optimum of one run. `needs` has the bricks of each frame, from the pager's first update on.
    pub fn new(needs: Vec<Vec<BrickKey>>) -> Self {
        let mut by_brick: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (frame, keys) in (1..).zip(&needs) {
            keys.iter().for_each(|&key| by_brick.entry(key).or_default().push(frame));
        }
        Self(Arc::new(BrickNeeds { by_frame: needs, by_brick }))
    }

    /// The first frame after `frame` that needs a brick. Frames count from 1.
    pub fn next_need(&self, key: BrickKey, frame: u64) -> Option<u64> {
        let frames = self.0.by_brick.get(&key)?;
        frames.get(frames.partition_point(|&need| need <= frame)).copied()
    }

    /// The fewest uploads with which a cache of `slots` can hold each frame's bricks in that frame. A policy with
    /// fewer has left some of them out.
    pub fn fewest_uploads(&self, slots: usize) -> u64 {
        // Resident bricks by their next need. The present frame's bricks are not in the map, so they cannot be dropped.
        let mut waiting: BTreeMap<u64, Vec<BrickKey>> = BTreeMap::new();
        let mut resident = 0;
        let mut uploads = 0;
        for (frame, keys) in (1..).zip(&self.0.by_frame) {
            let mut keys = keys.clone();
            keys.sort_unstable_by_key(|key| (key.volume, key.brick.level, key.brick.position.to_array()));
            keys.dedup();
            let missing = keys.len() - waiting.remove(&frame).map_or(0, |held| held.len());
            resident += missing;
            uploads += missing as u64;
            while resident > slots {
                let Some(mut latest) = waiting.last_entry() else { break };
                latest.get_mut().pop();
                resident -= 1;
                if latest.get().is_empty() {
                    latest.remove();
                }
            }
            for key in keys {
                waiting.entry(self.next_need(key, frame).unwrap_or(u64::MAX)).or_default().push(key);
            }
        }
        uploads
    }

    /// `policy` with this foresight as its discard decision.
    pub fn discarding_for<P: PagingPolicy>(&self, policy: P) -> impl PagingPolicy + use<P> {
        let optimum = self.clone();
        WithDiscard::new(policy, move |candidate: &Candidate, frame: u64| {
            optimum.next_need(candidate.key, frame.saturating_sub(1)).map_or(f64::INFINITY, |need| need as f64)
        })
    }
}

#[cfg(test)]
mod tests {
    use glam::UVec3;
    use volpage_octree::BrickId;
    use volpage_paging_policy::VolumeId;

    use super::*;

    fn optimum(frames: &[&[u32]]) -> Optimum {
        let key = |&x: &u32| BrickKey::new(VolumeId(0), BrickId::new(0, UVec3::X * x));
        Optimum::new(frames.iter().map(|frame| frame.iter().map(key).collect()).collect())
    }

    #[test]
    fn the_textbook_reference_string_takes_nine_loads() {
        let string = [7, 0, 1, 2, 0, 3, 0, 4, 2, 3, 0, 3, 2, 1, 2, 0, 1, 7, 0, 1];
        let optimum = optimum(&string.chunks(1).collect::<Vec<_>>());
        assert_eq!([3, 4, 6].map(|slots| optimum.fewest_uploads(slots)), [9, 8, 6]);
    }

    #[test]
    fn the_bricks_of_one_frame_are_held_together() {
        assert_eq!(optimum(&[&[1, 2], &[3, 4, 4], &[1, 2]]).fewest_uploads(3), 5);
    }
}
