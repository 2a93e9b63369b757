//! Catching up with a source that has changed.
//!
//! A brick is *stale* from the update that learns of a change in it, until a reading that began later is what the GPU
//! shows. A stale brick that is wished for is read again and replaced in one plan. Any other is forgotten, so that old
//! data cannot come back later. A reading that a further change has overtaken is still shown, since it is newer than
//! the last: a source that never rests is thus followed, and not waited for.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use volpage_paging_policy::BrickKey;

use super::tiers::Tiers;
use super::{Pace, Pager};
use crate::page_table::{Place, Walk};
use crate::reader::Loaded;

pub(super) struct Stale {
    /// A load that was queued in this frame or before may have missed the latest change.
    changed_frame: u64,
    /// When it last showed something new, or else became stale. The longest wait is served first.
    waiting_frame: u64,
    /// Whether RAM has texels that wait to replace what the node shows.
    has_arrived: bool,
    /// Whether the latest reading has every change so far.
    is_final: bool,
}

impl Stale {
    pub(super) fn mark(all: &mut FxHashMap<BrickKey, Self>, key: BrickKey, frame: u64) {
        let new = Self { changed_frame: frame, waiting_frame: frame, has_arrived: false, is_final: false };
        let stale = all.entry(key).or_insert(new);
        stale.changed_frame = frame;
        stale.is_final = false;
    }
}

impl Tiers {
    /// Whether the brick's own node gives rays an answer. A root that is only hidden does not: it is uploaded anyway.
    pub(super) fn is_answered(&self, key: BrickKey) -> bool {
        let node = self.find(key).map(|place| self.table.node(place));
        node.is_some_and(|node| node.is_resident() || node.is_uniform() || (node.hidden && !self.is_root(key)))
    }

    /// Whether RAM has texels to replace what a stale brick shows.
    pub(super) fn has_replacement(&self, key: BrickKey) -> bool {
        self.stale.get(&key).is_some_and(|stale| stale.has_arrived)
    }

    /// Whether a brick must be read again although it is cached.
    pub(super) fn needs_reading(&self, key: BrickKey) -> bool {
        self.stale.get(&key).is_some_and(|stale| !stale.has_arrived && (self.is_root(key) || self.is_answered(key)))
    }

    /// Whether a brick that is lacking has texels in RAM which would be news to the GPU.
    pub(super) fn can_upload(&self, key: BrickKey) -> bool {
        self.texels(key).is_some() && !(self.needs_reading(key) && self.is_answered(key))
    }

    /// Whether a load that was queued in `queued_frame` may have missed a change.
    pub(super) fn is_overtaken(&self, key: BrickKey, queued_frame: u64) -> bool {
        self.stale.get(&key).is_some_and(|stale| queued_frame <= stale.changed_frame)
    }

    /// Tells a brick's node of a new reading, unless the node must go on showing the old one until the upload.
    pub(super) fn take_reading(&mut self, key: BrickKey, loaded: &Loaded, queued_frame: u64) {
        let is_held_back =
            self.stale.contains_key(&key) && loaded.texels.is_some() && (self.is_root(key) || self.is_answered(key));
        if let Some(stale) = self.stale.get_mut(&key) {
            stale.has_arrived = is_held_back;
            stale.is_final = queued_frame > stale.changed_frame;
            if is_held_back {
                return;
            }
            self.evict(self.stock_of(key).pool, key);
            self.note_shown(key);
        }
        if let Some(place) = self.find(key) {
            self.learn(place, loaded.summary);
        }
    }

    /// Notes that a brick's node now shows its latest reading.
    pub(super) fn note_shown(&mut self, key: BrickKey) {
        match self.stale.get_mut(&key) {
            Some(stale) if !stale.is_final => (stale.has_arrived, stale.waiting_frame) = (false, self.frame),
            Some(_) => drop(self.stale.remove(&key)),
            None => {}
        }
    }

    /// Drops what is out of date of a brick, so that its ancestor is drawn. Returns whether it is still stale, for a
    /// load that is under way.
    fn forget(&mut self, key: BrickKey, stale: &mut Stale) -> bool {
        if let Some(place) = self.find(key).filter(|&place| self.table.node(place).is_known()) {
            self.evict(self.stock_of(key).pool, key);
            let node = self.table.node_mut(place);
            node.summary = None;
            node.hidden = false;
            node.is_good_enough = false;
        }
        if !stale.is_final {
            self.ram.remove(key);
        }
        stale.has_arrived = false;
        self.ram.is_loading(key)
    }

    /// Lets a volume be free of NaN again once nothing older than its root is drawn.
    pub(super) fn settle_nan(&mut self) {
        for (member, facts) in self.members.iter_mut().zip(&self.facts) {
            if member.volume.may_be_nan && !member.volume.root.summary.has_nan {
                member.volume.may_be_nan = self.stale.keys().any(|key| key.volume == facts.id);
            }
        }
    }
}

impl Pager {
    /// Forgets the stale bricks that are not to be shown, and adds those that are on show to the bricks that are
    /// lacking.
    pub(super) fn list_renewals(&mut self, pace: Pace) {
        let Self { tiers, agenda, .. } = self;
        agenda.renewals.clear();
        if tiers.stale.is_empty() {
            return;
        }
        let mut all = std::mem::take(&mut tiers.stale);
        all.retain(|&key, stale| {
            if stale.has_arrived && tiers.texels(key).is_none() {
                stale.has_arrived = false;
                stale.is_final = false;
            }
            let is_listed = agenda.listed.contains(&key);
            // An empty brick takes no slot, so a policy need not name it. It stays for as long as its page is in use.
            let is_in_use = |place| !stale.has_arrived && tiers.table.untouched_pages(place, tiers.frame) == 0;
            let place = match tiers.walk(key) {
                Some(Walk::Found(place)) if is_listed => place,
                Some(Walk::Empty(place)) if tiers.table.key_at(place) == key && (is_listed || is_in_use(place)) => {
                    place
                }
                _ => return tiers.forget(key, stale),
            };
            let is_missing_root =
                tiers.is_root(key) && tiers.texels(key).is_some() && !tiers.table.node(place).is_resident();
            if tiers.is_answered(key) && !is_missing_root {
                agenda.renewals.push((stale.waiting_frame, key, place));
            }
            true
        });
        tiers.stale = all;
        agenda
            .renewals
            .sort_unstable_by_key(|&(waiting_frame, key, place)| (waiting_frame, Reverse(key.brick.level), place));

        // Missing and stale bricks take turns, so that neither a moving camera nor a restless source starves the other.
        // Which goes first has no period, so that it cannot fall in step with a source's latency.
        let roots = agenda.lacking.iter().take_while(|&&(key, _)| tiers.is_root(key)).count();
        agenda.displaced.extend(agenda.lacking.drain(roots..));
        let mut missing = agenda.displaced.drain(..);
        let mut renewals = agenda.renewals.iter().map(|&(_, key, place)| (key, place));
        if pace == Pace::Blocking {
            agenda.lacking.extend(renewals.by_ref());
        } else if tiers.frame.count_ones() % 2 == 0 {
            agenda.lacking.extend(missing.next());
        }
        agenda.lacking.extend(renewals.flat_map(|renewal| [Some(renewal), missing.next()]).flatten());
        agenda.lacking.extend(missing);
    }

    /// For an exact picture: forgets every stale brick but the roots that are in use, and returns those.
    pub(super) fn forget_all_but_roots(&mut self) -> Vec<(BrickKey, Place)> {
        let Self { tiers, stage, .. } = self;
        let mut all = std::mem::take(&mut tiers.stale);
        let mut roots = Vec::new();
        all.retain(|&key, stale| {
            let is_top = tiers.stock(key.volume).is_some_and(|stock| stock.reader.octree.root() == key.brick);
            let is_kept = is_top && (tiers.is_root(key) || (stage.wishes.contains(&key) && tiers.is_answered(key)));
            let Some(place) = tiers.find(key).filter(|_| is_kept) else { return tiers.forget(key, stale) };
            stale.has_arrived &= stale.is_final;
            roots.push((key, place));
            true
        });
        tiers.stale = all;
        roots
    }
}
