//! Catching up with a source that has changed.
//!
//! A brick is *stale* from the update that learns of a change in it, until a load that began later is what the GPU
//! shows. A stale brick that is wished for is read again and replaced in one plan. Any other stale brick is forgotten,
//! so that old data cannot come back later. A load that has missed a further change is still shown, since it is newer
//! than the last: a source that never stops changing is thus followed, and not waited for.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use volpage_paging_policy::BrickKey;

use super::tiers::Tiers;
use super::{Pager, UpdateMode};
use crate::page_table::{NodeId, WalkEnd};
use crate::reader::LoadedBrick;

pub(super) struct StaleBrick {
    /// A load that was queued in this frame or before may have missed the latest change.
    changed_frame: u64,
    /// When the brick last showed something new, or else became stale. The longest wait is served first.
    waiting_frame: u64,
    /// Whether RAM has texels that wait to replace what the node shows.
    has_arrived: bool,
    /// Whether the latest load has every change so far.
    is_final: bool,
}

impl StaleBrick {
    pub(super) fn mark(all: &mut FxHashMap<BrickKey, Self>, key: BrickKey, frame: u64) {
        let new = Self { changed_frame: frame, waiting_frame: frame, has_arrived: false, is_final: false };
        let stale = all.entry(key).or_insert(new);
        stale.changed_frame = frame;
        stale.is_final = false;
    }
}

impl Tiers {
    /// Whether the brick's own node gives rays an answer. The node of a root that is only hidden does not: it is
    /// uploaded anyway.
    pub(super) fn is_resolved(&self, key: BrickKey) -> bool {
        let node = self.find(key).map(|node_id| self.table.node(node_id));
        node.is_some_and(|node| node.is_resident() || node.is_uniform() || (node.hidden && !self.is_root(key)))
    }

    /// Whether RAM has texels to replace what a stale brick shows.
    pub(super) fn has_replacement(&self, key: BrickKey) -> bool {
        self.stale.get(&key).is_some_and(|stale| stale.has_arrived)
    }

    /// Whether a brick must be read again although it is cached.
    pub(super) fn needs_reading(&self, key: BrickKey) -> bool {
        self.stale.get(&key).is_some_and(|stale| !stale.has_arrived && (self.is_root(key) || self.is_resolved(key)))
    }

    /// Whether a pending brick has texels in RAM that the GPU does not have yet.
    pub(super) fn can_upload(&self, key: BrickKey) -> bool {
        self.texels(key).is_some() && !(self.needs_reading(key) && self.is_resolved(key))
    }

    /// Whether a load that was queued in `queued_frame` may have missed a change.
    pub(super) fn may_have_missed_change(&self, key: BrickKey, queued_frame: u64) -> bool {
        self.stale.get(&key).is_some_and(|stale| queued_frame <= stale.changed_frame)
    }

    /// Tells a brick's node of a finished load, unless the node must go on showing the old data until the upload.
    pub(super) fn apply_load(&mut self, key: BrickKey, loaded: &LoadedBrick, queued_frame: u64) {
        let is_held_back =
            self.stale.contains_key(&key) && loaded.texels.is_some() && (self.is_root(key) || self.is_resolved(key));
        if let Some(stale) = self.stale.get_mut(&key) {
            stale.has_arrived = is_held_back;
            stale.is_final = queued_frame > stale.changed_frame;
            if is_held_back {
                return;
            }
            self.evict(self.context_of(key).pool, key);
            self.note_shown(key);
        }
        if let Some(node_id) = self.find(key) {
            self.set_summary(node_id, loaded.summary);
        }
    }

    /// Notes that a brick's node now shows its latest load.
    pub(super) fn note_shown(&mut self, key: BrickKey) {
        match self.stale.get_mut(&key) {
            Some(stale) if !stale.is_final => {
                stale.has_arrived = false;
                stale.waiting_frame = self.frame;
            }
            Some(_) => drop(self.stale.remove(&key)),
            None => {}
        }
    }

    /// Drops what is out of date of a brick, so that its ancestor is drawn. Returns whether it is still stale, for a
    /// load that is under way.
    fn forget(&mut self, key: BrickKey, stale: &mut StaleBrick) -> bool {
        if let Some(node_id) = self.find(key).filter(|&node_id| self.table.node(node_id).is_known()) {
            self.evict(self.context_of(key).pool, key);
            let node = self.table.node_mut(node_id);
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
    pub(super) fn update_nan_flags(&mut self) {
        for (entry, facts) in self.volume_entries.iter_mut().zip(&self.facts) {
            if entry.volume.may_be_nan && !entry.volume.root.summary.has_nan {
                entry.volume.may_be_nan = self.stale.keys().any(|key| key.volume == facts.id);
            }
        }
    }
}

impl Pager {
    /// Forgets the stale bricks that are not to be shown, and adds the ones that are being drawn to the pending
    /// uploads.
    pub(super) fn list_reloads(&mut self, mode: UpdateMode) {
        let Self { tiers, work, .. } = self;
        work.reloads.clear();
        if tiers.stale.is_empty() {
            return;
        }
        let mut stale_bricks = std::mem::take(&mut tiers.stale);
        stale_bricks.retain(|&key, stale| {
            if stale.has_arrived && tiers.texels(key).is_none() {
                stale.has_arrived = false;
                stale.is_final = false;
            }
            let is_listed = work.listed.contains(&key);
            // An empty brick takes no slot, so a policy need not name it. It stays for as long as its page is in use.
            let is_in_use = |node_id| !stale.has_arrived && tiers.table.untouched_pages(node_id, tiers.frame) == 0;
            let node_id = match tiers.walk(key) {
                Some(WalkEnd::Found(node_id)) if is_listed => node_id,
                Some(WalkEnd::Empty(node_id))
                    if tiers.table.key_at(node_id) == key && (is_listed || is_in_use(node_id)) =>
                {
                    node_id
                }
                _ => return tiers.forget(key, stale),
            };
            let is_missing_root =
                tiers.is_root(key) && tiers.texels(key).is_some() && !tiers.table.node(node_id).is_resident();
            if tiers.is_resolved(key) && !is_missing_root {
                work.reloads.push((stale.waiting_frame, key, node_id));
            }
            true
        });
        tiers.stale = stale_bricks;
        work.reloads
            .sort_unstable_by_key(|&(waiting_frame, key, node_id)| (waiting_frame, Reverse(key.brick.level), node_id));

        // Missing and stale bricks take turns, so that neither a moving camera nor a source that keeps changing starves
        // the other. Which goes first has no period, so that it cannot fall in step with a source's latency.
        let roots = work.pending.iter().take_while(|&&(key, _)| tiers.is_root(key)).count();
        work.displaced.extend(work.pending.drain(roots..));
        let mut missing = work.displaced.drain(..);
        let mut reloads = work.reloads.iter().map(|&(_, key, node_id)| (key, node_id));
        if mode == UpdateMode::Blocking {
            work.pending.extend(reloads.by_ref());
        } else if tiers.frame.count_ones() % 2 == 0 {
            work.pending.extend(missing.next());
        }
        work.pending.extend(reloads.flat_map(|reload| [Some(reload), missing.next()]).flatten());
        work.pending.extend(missing);
    }

    /// For an exact picture: forgets every stale brick but the roots that are in use, and returns those roots.
    pub(super) fn forget_all_but_roots(&mut self) -> Vec<(BrickKey, NodeId)> {
        let Self { tiers, playback, .. } = self;
        let mut stale_bricks = std::mem::take(&mut tiers.stale);
        let mut roots = Vec::new();
        stale_bricks.retain(|&key, stale| {
            let is_top = tiers.context(key.volume).is_some_and(|context| context.reader.octree.root() == key.brick);
            let is_kept = is_top && (tiers.is_root(key) || (playback.wishes.contains(&key) && tiers.is_resolved(key)));
            let Some(node_id) = tiers.find(key).filter(|_| is_kept) else { return tiers.forget(key, stale) };
            stale.has_arrived &= stale.is_final;
            roots.push((key, node_id));
            true
        });
        tiers.stale = stale_bricks;
        roots
    }
}
