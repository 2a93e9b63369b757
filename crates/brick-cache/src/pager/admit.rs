//! Turns a policy's wishes into work lists that are sure to fit, and keeps the listed bricks from being evicted.

use rustc_hash::FxHashSet;
use volpage_paging_policy::{BrickKey, BrickState, Cache, PoolId};

use super::tiers::Tiers;
use super::{Pager, UpdateMode};
use crate::Event;
use crate::loader::{LoadJob, LoadResult};
use crate::page_table::{NodeId, WalkEnd};

/// One update's working lists, kept so that their memory is reused.
#[derive(Default)]
pub(super) struct WorkLists {
    /// The roots, and the wishes to show that are valid and fit.
    pub(super) shown: Vec<BrickKey>,
    /// The bricks of `shown` that are neither resident nor known to be empty.
    unresolved: Vec<BrickKey>,
    /// The bricks of `shown` that are resident.
    resident: Vec<BrickKey>,
    /// The bricks to upload: those of `shown` that need voxels, have a node and have no slot, and the `reloads`. The
    /// most urgent is first.
    pub(super) pending: Vec<(BrickKey, NodeId)>,
    /// The stale bricks that are being drawn, each with the frame since which it has waited.
    pub(super) reloads: Vec<(u64, BrickKey, NodeId)>,
    /// Scratch space for the rest of `pending`, while the `reloads` are merged into it.
    pub(super) displaced: Vec<(BrickKey, NodeId)>,
    /// The valid wishes to fetch.
    pub(super) fetched: Vec<BrickKey>,
    /// Bricks of which only the summary is wanted.
    pub(super) summary_only: Vec<BrickKey>,
    /// How many bricks are left out of `pending` until more is known of their ancestors.
    pub(super) held_back: usize,
    /// A node in each page that was opened for finer wishes.
    pub(super) opened: Vec<NodeId>,
    /// The bricks of `shown` and `fetched`.
    pub(super) listed: FxHashSet<BrickKey>,
    /// The bricks below which rays want a page.
    pub(super) finer: FxHashSet<BrickKey>,
    /// The owners of the pages that `shown` needs and that do not exist yet.
    page_owners: FxHashSet<BrickKey>,
    /// A count for each pool.
    pub(super) per_pool: Vec<usize>,
    /// `pending` with each brick's finish time under fair queueing, and its index before sorting.
    pub(super) fair_order: Vec<(u64, usize, BrickKey, NodeId)>,
    pub(super) dropped: Vec<BrickKey>,
    pub(super) jobs: Vec<LoadJob>,
    pub(super) load_results: Vec<LoadResult>,
    out_of_range: usize,
    over_budget: usize,
    pub(super) bad_discards: usize,
}

impl WorkLists {
    pub(super) fn reset_counts(&mut self, pools: usize) {
        self.per_pool.clear();
        self.per_pool.resize(pools, 0);
    }

    /// Lists the `wishes` that exist and fit in `slots` and `pages`. Returns the pages that are left.
    fn take(
        &mut self,
        tiers: &mut Tiers,
        wishes: &[BrickKey],
        slots: fn(&Tiers, PoolId) -> usize,
        mut pages: usize,
    ) -> usize {
        self.reset_counts(tiers.pools.len());
        for &key in wishes {
            let (key, walk, is_substitute) = match tiers.walk(key) {
                Some(WalkEnd::Covered(node_id)) => (tiers.table.key_at(node_id), Some(WalkEnd::Found(node_id)), true),
                walk => (key, walk, false),
            };
            if walk.is_none() && !tiers.contains(key) {
                self.out_of_range += 1;
                continue;
            }
            if self.listed.contains(&key) {
                continue;
            }
            let pool = tiers.context_of(key).pool;
            let state = walk.map_or(BrickState::Absent, |walk| tiers.state_after(walk, key));
            if self.per_pool[pool.0] + usize::from(state.takes_slot()) > slots(tiers, pool) {
                self.over_budget += usize::from(!is_substitute);
            } else if tiers.claim_pages(key, walk, &mut self.page_owners, &mut pages) {
                self.per_pool[pool.0] += usize::from(state.takes_slot());
                self.listed.insert(key);
                self.shown.push(key);
                match (walk, state) {
                    (Some(WalkEnd::Empty(_)), _) => {}
                    (_, BrickState::OnGpu) => self.resident.push(key),
                    _ => self.unresolved.push(key),
                }
            }
        }
        pages
    }

    pub(super) fn take_corrections(&mut self, policy: &str) -> Option<Event> {
        let [out_of_range, over_budget, bad_discards] =
            [&mut self.out_of_range, &mut self.over_budget, &mut self.bad_discards].map(std::mem::take);
        (out_of_range + over_budget + bad_discards > 0).then(|| Event::PolicyCorrected {
            policy: policy.to_owned(),
            out_of_range,
            over_budget,
            bad_discards,
        })
    }
}

impl Pager {
    pub(super) fn admit(&mut self, mode: UpdateMode) {
        let _span = tracing::debug_span!("admit").entered();
        self.check_wishes();
        let Self { tiers, work, .. } = self;

        // The most urgent brick is touched last, so that LRU order evicts it last.
        for &key in work.resident.iter().rev() {
            let pool = tiers.context_of(key).pool;
            tiers.pools[pool.0].touch(key, tiers.frame);
        }

        // Every page that is wished for has been touched, so none of them is dropped for a new one.
        work.pending.clear();
        for &key in &work.unresolved {
            let Some(node_id) = tiers.make_node(key) else { continue };
            // A root's node has its summary, and keeps an old one until the texels that go with the new are uploaded.
            if let Some(summary) = tiers.ram.get(key).map(|loaded| loaded.summary) {
                tiers.set_summary(node_id, summary);
            }
            // A root is uploaded even while it is hidden, so that a change of look finds no hole.
            let node = tiers.table.node(node_id);
            let needed = if tiers.is_root(key) { tiers.texels(key).is_some() } else { !node.is_empty() };
            if needed && !node.is_resident() {
                work.pending.push((key, node_id));
            }
        }

        self.list_reloads(mode);
        let Self { tiers, work, demand, .. } = self;

        work.opened.clear();
        work.finer.clear();
        work.finer.extend(demand.rays.iter().filter(|wish| wish.wants_finer).map(|wish| wish.key));
        for &key in work.shown.iter().filter(|key| !work.finer.is_empty() && work.finer.contains(key)) {
            if let Some(WalkEnd::Found(node_id)) = tiers.walk(key) {
                work.opened.extend(tiers.open(node_id));
            }
        }

        work.fetched.clear();
        work.summary_only.clear();
        for &key in &self.wishes.fetch {
            if !tiers.contains(key) {
                work.out_of_range += 1;
            } else if work.listed.insert(key) {
                work.fetched.push(key);
            }
        }
        self.hold_back(mode);
    }

    fn check_wishes(&mut self) {
        let Self { tiers, work, wishes, playback, .. } = self;
        [&mut work.shown, &mut work.unresolved, &mut work.resident].into_iter().for_each(Vec::clear);
        work.listed.clear();
        work.page_owners.clear();
        // An eighth of the table stays free for the pages that rays ask for.
        let pages = (tiers.table.capacity() - 1 - tiers.volume_entries.len()) * 7 / 8;
        for index in 0..tiers.facts.len() {
            let key = BrickKey::new(tiers.facts[index].id, tiers.facts[index].octree.root());
            [&mut work.shown, &mut work.unresolved, &mut work.resident].into_iter().for_each(|list| list.push(key));
            work.listed.insert(key);
            if let Some(walk) = tiers.walk(key) {
                tiers.table.touch(walk.node_id(), tiers.frame);
            }
        }
        let for_clips = if tiers.volume_entries.is_empty() { pages } else { pages / 2 };
        let left = work.take(tiers, &playback.wishes, |tiers, pool| tiers.pools[pool.0].clip_slots, for_clips);
        work.take(tiers, &wishes.show, Tiers::slots, pages - for_clips + left);
    }
}

impl Tiers {
    /// What the roots leave of the RAM budget.
    pub(crate) fn ram_room_bytes(&self) -> u64 {
        self.budgets.ram_bytes.saturating_sub(self.root_bytes)
    }

    /// Touches the pages on the way to a brick and notes the owners of those that are missing, unless that would take
    /// more than the `pages` that are left.
    fn claim_pages(
        &mut self,
        key: BrickKey,
        walk: Option<WalkEnd>,
        owners: &mut FxHashSet<BrickKey>,
        pages: &mut usize,
    ) -> bool {
        let Some(walk) = walk else {
            // A layer of a clip starts with its root, which takes its top page.
            let takes = *pages > 0 && key.brick == self.context_of(key).reader.octree.root();
            *pages -= usize::from(takes);
            return takes;
        };
        let mapped_level =
            if let WalkEnd::Unmapped(node_id) = walk { self.table.key_at(node_id).brick.level } else { 0 };
        let levels = ((key.brick.level + 1).next_multiple_of(2)..=mapped_level).step_by(2);
        let path = levels.map(|level| BrickKey::new(key.volume, key.brick.ancestor(level)));
        let missing = path.clone().take_while(|owner| !owners.contains(owner)).count();
        let Some(left) = pages.checked_sub(missing + self.table.untouched_pages(walk.node_id(), self.frame)) else {
            return false;
        };
        *pages = left;
        owners.extend(path.take(missing));
        self.table.touch(walk.node_id(), self.frame);
        true
    }

    /// Opens the pages on the way to a brick. `None` where no page is left, or an ancestor answers for it.
    fn make_node(&mut self, key: BrickKey) -> Option<NodeId> {
        self.open_layer(key.volume);
        loop {
            match self.walk(key)? {
                WalkEnd::Found(node_id) => return Some(node_id),
                WalkEnd::Empty(node_id) => return (self.table.key_at(node_id) == key).then_some(node_id),
                WalkEnd::Covered(_) => return None,
                WalkEnd::Unmapped(node_id) => self.open(node_id)?,
            };
        }
    }
}
