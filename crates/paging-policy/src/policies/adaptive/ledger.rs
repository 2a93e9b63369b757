//! Adds up what each brick is worth over several wish lists.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use volpage_octree::BrickId;

use crate::parts::WishList;
use crate::{BrickKey, BrickState, VolumeId, Wishes};

/// Where the budget cuts the list, a resident brick gives way to no other until it has been off the list for this long,
/// or the probes have left it. So a viewer who trembles across the cut does not make levels flicker.
const HYSTERESIS_FRAMES: u64 = 6;
/// More than a leaf that is on the present list and all the future ones.
const HELD_WORTH: f32 = 3.0;
/// What a brick is worth while finer ones cover all of it: enough to keep it in a slot that nothing else wants.
const COVERED_WORTH: f32 = 1e-3;

#[derive(Clone, Copy, Debug)]
struct Account {
    brick: BrickId,
    state: BrickState,
    worth: f32,
    distance: f32,
    present: bool,
}

#[derive(Debug, Default)]
pub(super) struct Ledger {
    frame: u64,
    accounts: Vec<Account>,
    index: FxHashMap<BrickId, usize>,
    /// The account of each node of the list in hand, from its second.
    entries: Vec<usize>,
    /// For each node of the list in hand, the leaves at or below it that nothing resident there covers.
    uncovered: Vec<f32>,
    /// The leaves of the present list in the last few frames: the last such frame, and their distance then.
    recent: FxHashMap<BrickId, (u64, f32)>,
    missing: usize,
    /// The accounts from this one on are guesses only.
    first_guess: usize,
    order: Vec<(Reverse<u32>, u32, u32, usize)>,
}

impl Ledger {
    pub(super) fn open(&mut self, frame: u64) {
        self.frame = frame;
        self.accounts.clear();
        self.index.clear();
    }

    /// Bricks that are first entered from now on are guesses.
    pub(super) fn start_guessing(&mut self) {
        self.first_guess = self.accounts.len();
    }

    /// The leaves of the present list that are not resident.
    pub(super) fn missing(&self) -> usize {
        self.missing
    }

    /// As [`enter`](Self::enter), for the probes as they are now. Returns whether `slots` were enough.
    pub(super) fn enter_present(
        &mut self,
        list: &mut WishList,
        slots: usize,
        state: impl Fn(BrickId) -> BrickState,
        error: impl Fn(BrickId) -> Option<f32>,
    ) -> bool {
        let is_sated = self.enter(list, slots, 1.0, &state, error);
        self.missing = 0;
        for (node, &index) in list.nodes().iter().skip(1).zip(&self.entries) {
            let leaf = &mut self.accounts[index];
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
                    self.accounts.push(Account {
                        brick,
                        state: BrickState::OnGpu,
                        worth: 0.0,
                        distance,
                        present: true,
                    });
                    self.accounts.len() - 1
                });
                self.accounts[index].worth = self.accounts[index].worth.max(HELD_WORTH);
            }
            held
        });
        is_sated
    }

    /// Refines a list that has just been started, and credits each of its bricks with the leaves that it would sharpen.
    pub(super) fn enter(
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
                self.accounts.push(Account {
                    brick,
                    state: state(brick),
                    worth: 0.0,
                    distance: f32::MAX,
                    present: false,
                });
                self.accounts.len() - 1
            });
            self.entries.push(index);
            self.accounts[index].state == BrickState::Empty
        };
        let is_sated = list.refine(slots, is_empty, error);
        self.uncovered.clear();
        self.uncovered.resize(list.nodes().len(), 0.0);
        for (place, node) in list.nodes().iter().enumerate().skip(1).rev() {
            let account = &mut self.accounts[self.entries[place - 1]];
            if account.worth == 0.0 {
                account.distance = node.distance;
            }
            let below: f32 = self.uncovered[node.children.clone()].iter().sum();
            // A stand-in leaves its leaves to be loaded still, so one for a single leaf is worth less than that leaf.
            let worth = if node.is_leaf { 1.0 } else { (below - 0.5).max(0.0) };
            account.worth +=
                weight as f32 * if account.state == BrickState::OnGpu { worth.max(COVERED_WORTH) } else { worth };
            let covers = matches!(account.state, BrickState::OnGpu | BrickState::Empty);
            self.uncovered[place] = if covers {
                0.0
            } else if node.is_leaf {
                1.0
            } else {
                below
            };
        }
        is_sated
    }

    /// Shows the bricks of most worth, with at most `guess_slots` of guesses, and fetches the rest.
    pub(super) fn close(&mut self, volume: VolumeId, slots: usize, guess_slots: usize, wishes: &mut Wishes) -> Balance {
        self.order.clear();
        // The bits of floats that are not negative sort as the floats do.
        let rank = |(index, account): (usize, &Account)| {
            (Reverse(account.worth.to_bits()), account.brick.level, account.distance.to_bits(), index)
        };
        self.order.extend(self.accounts.iter().enumerate().filter(|(_, account)| account.worth > 0.0).map(rank));
        self.order.sort_unstable();
        let mut balance = Balance { slots: 0, guess_slots: 0, present_fits: true };
        for &(.., index) in &self.order {
            let account = &self.accounts[index];
            let key = BrickKey::new(volume, account.brick);
            let needed = usize::from(account.state.takes_slot());
            let guessed = if index >= self.first_guess { needed } else { 0 };
            if balance.slots + needed <= slots && balance.guess_slots + guessed <= guess_slots {
                balance.slots += needed;
                balance.guess_slots += guessed;
                wishes.show.push(key);
                wishes.predicted.extend((!account.present).then_some(key));
            } else {
                balance.present_fits &= !account.present;
                wishes.fetch.push(key);
            }
        }
        balance
    }
}

/// What a ledger has shown.
pub(super) struct Balance {
    pub(super) slots: usize,
    pub(super) guess_slots: usize,
    pub(super) present_fits: bool,
}
