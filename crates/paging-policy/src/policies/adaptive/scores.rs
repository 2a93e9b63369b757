//! Scores each brick by summing over several wish lists.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use volpage_octree::BrickId;

use crate::parts::WishList;
use crate::{BrickKey, BrickState, VolumeId, Wishes};

/// Where the budget cuts the list, a resident brick gives way to no other until it has been off the list for this long,
/// or the probes have left it. So a viewer who trembles across the cut does not make levels flicker.
const HYSTERESIS_FRAMES: u64 = 6;
/// The score of a brick that hysteresis holds: more than that of a leaf that is on the present list and all the future
/// ones.
const HELD_SCORE: f32 = 3.0;
/// A brick's score while finer ones cover all of it: enough to keep it in a slot that nothing else wants.
const COVERED_SCORE: f32 = 1e-3;

#[derive(Clone, Copy, Debug)]
struct ScoredBrick {
    brick: BrickId,
    state: BrickState,
    score: f32,
    distance: f32,
    present: bool,
}

#[derive(Debug, Default)]
pub(super) struct ScoreTable {
    frame: u64,
    bricks: Vec<ScoredBrick>,
    index: FxHashMap<BrickId, usize>,
    /// For each node of the latest list but its root, the index of its brick in `bricks`.
    entries: Vec<usize>,
    /// For each node of the latest list, the leaves at or below it that nothing resident there covers.
    uncovered: Vec<f32>,
    /// The leaves of the present list in the last few frames: the last such frame, and their distance then.
    recent: FxHashMap<BrickId, (u64, f32)>,
    missing: usize,
    /// The bricks from this index on are guesses only.
    first_guess: usize,
    order: Vec<(Reverse<u32>, u32, u32, usize)>,
}

impl ScoreTable {
    pub(super) fn reset(&mut self, frame: u64) {
        self.frame = frame;
        self.bricks.clear();
        self.index.clear();
    }

    /// Bricks that are first scored from now on are guesses.
    pub(super) fn start_guessing(&mut self) {
        self.first_guess = self.bricks.len();
    }

    /// The leaves of the present list that are not resident.
    pub(super) fn missing(&self) -> usize {
        self.missing
    }

    /// As [`add_list`](Self::add_list), for the probes as they are now. Returns whether `slots` were enough.
    pub(super) fn add_present_list(
        &mut self,
        list: &mut WishList,
        slots: usize,
        state: impl Fn(BrickId) -> BrickState,
        error: impl Fn(BrickId) -> Option<f32>,
    ) -> bool {
        let is_sated = self.add_list(list, slots, 1.0, &state, error);
        self.missing = 0;
        for (node, &index) in list.nodes().iter().skip(1).zip(&self.entries) {
            let leaf = &mut self.bricks[index];
            leaf.present = true;
            match leaf.state {
                _ if !node.is_leaf => {}
                BrickState::OnGpu if !is_sated => _ = self.recent.insert(leaf.brick, (self.frame, leaf.distance)),
                BrickState::Absent | BrickState::InRam => self.missing += 1,
                _ => {}
            }
        }
        self.recent.retain(|&brick, &mut (frame, distance)| {
            let held = frame + HYSTERESIS_FRAMES > self.frame;
            if held && (frame == self.frame || (list.touches(brick) && state(brick) == BrickState::OnGpu)) {
                let index = *self.index.entry(brick).or_insert_with(|| {
                    self.bricks.push(ScoredBrick {
                        brick,
                        state: BrickState::OnGpu,
                        score: 0.0,
                        distance,
                        present: true,
                    });
                    self.bricks.len() - 1
                });
                self.bricks[index].score = self.bricks[index].score.max(HELD_SCORE);
            }
            held
        });
        is_sated
    }

    /// Refines a list that has just been started, and adds to the score of each of its bricks the leaves that it would
    /// sharpen.
    pub(super) fn add_list(
        &mut self,
        list: &mut WishList,
        slots: usize,
        weight: f64,
        state: impl Fn(BrickId) -> BrickState,
        error: impl Fn(BrickId) -> Option<f32>,
    ) -> bool {
        self.entries.clear();
        let is_empty = |brick| {
            let index = *self.index.entry(brick).or_insert_with(|| {
                self.bricks.push(ScoredBrick {
                    brick,
                    state: state(brick),
                    score: 0.0,
                    distance: f32::MAX,
                    present: false,
                });
                self.bricks.len() - 1
            });
            self.entries.push(index);
            self.bricks[index].state == BrickState::Empty
        };
        let is_sated = list.refine(slots, is_empty, error);
        self.uncovered.clear();
        self.uncovered.resize(list.nodes().len(), 0.0);
        for (node_index, node) in list.nodes().iter().enumerate().skip(1).rev() {
            let scored = &mut self.bricks[self.entries[node_index - 1]];
            if scored.score == 0.0 {
                scored.distance = node.distance;
            }
            let below: f32 = self.uncovered[node.children.clone()].iter().sum();
            // A stand-in leaves its leaves to be loaded still, so one for a single leaf scores less than that leaf.
            let score = if node.is_leaf { 1.0 } else { (below - 0.5).max(0.0) };
            scored.score +=
                weight as f32 * if scored.state == BrickState::OnGpu { score.max(COVERED_SCORE) } else { score };
            let covers = matches!(scored.state, BrickState::OnGpu | BrickState::Empty);
            self.uncovered[node_index] = if covers {
                0.0
            } else if node.is_leaf {
                1.0
            } else {
                below
            };
        }
        is_sated
    }

    /// Shows the bricks with the highest scores, with at most `guess_slots` of guesses, and fetches the rest.
    pub(super) fn write_wishes(
        &mut self,
        volume: VolumeId,
        slots: usize,
        guess_slots: usize,
        wishes: &mut Wishes,
    ) -> SlotsTaken {
        self.order.clear();
        // The bits of floats that are not negative sort as the floats do.
        let rank = |(index, scored): (usize, &ScoredBrick)| {
            (Reverse(scored.score.to_bits()), scored.brick.level, scored.distance.to_bits(), index)
        };
        self.order.extend(self.bricks.iter().enumerate().filter(|(_, scored)| scored.score > 0.0).map(rank));
        self.order.sort_unstable();
        let mut taken = SlotsTaken { slots: 0, guess_slots: 0, present_fits: true };
        for &(.., index) in &self.order {
            let scored = &self.bricks[index];
            let key = BrickKey::new(volume, scored.brick);
            let needed = usize::from(scored.state.takes_slot());
            let guessed = if index >= self.first_guess { needed } else { 0 };
            if taken.slots + needed <= slots && taken.guess_slots + guessed <= guess_slots {
                taken.slots += needed;
                taken.guess_slots += guessed;
                wishes.show.push(key);
                wishes.predicted.extend((!scored.present).then_some(key));
            } else {
                taken.present_fits &= !scored.present;
                wishes.fetch.push(key);
            }
        }
        taken
    }
}

/// The slots that a score table's wishes take.
pub(super) struct SlotsTaken {
    pub(super) slots: usize,
    pub(super) guess_slots: usize,
    pub(super) present_fits: bool,
}
