//! Turns a policy's wishes into an agenda that is sure to fit, and keeps what it names from being dropped.

use rustc_hash::FxHashSet;
use volpage_paging_policy::{BrickKey, BrickState, Cache, PoolId};

use super::tiers::Tiers;
use super::{Pace, Pager};
use crate::Event;
use crate::loader::{Job, Outcome};
use crate::page_table::{Place, Walk};

/// One update's working lists, kept so that their memory is reused.
#[derive(Default)]
pub(super) struct Agenda {
    /// The roots, and the wishes to show that are valid and fit.
    pub(super) shown: Vec<BrickKey>,
    /// Those of them that are neither resident nor known to be empty.
    unsettled: Vec<BrickKey>,
    /// Those of them that are resident.
    resident: Vec<BrickKey>,
    /// Those of them that need voxels, have a node and have no slot, and the `renewals`. The most urgent is first.
    pub(super) lacking: Vec<(BrickKey, Place)>,
    /// The stale bricks that are on show, each with the frame since which it has waited.
    pub(super) renewals: Vec<(u64, BrickKey, Place)>,
    /// The rest of `lacking`, while those are put in.
    pub(super) displaced: Vec<(BrickKey, Place)>,
    /// The valid wishes to fetch.
    pub(super) fetched: Vec<BrickKey>,
    /// Bricks of which only the summary is wanted.
    pub(super) surveyed: Vec<BrickKey>,
    /// How many bricks are left out of `lacking` until more is known of their ancestors.
    pub(super) held_back: usize,
    /// A place in each page that was opened for finer wishes.
    pub(super) opened: Vec<Place>,
    pub(super) listed: FxHashSet<BrickKey>,
    /// The bricks below which rays want a page.
    pub(super) finer: FxHashSet<BrickKey>,
    /// The owners of the pages that `shown` needs and that do not exist yet.
    page_owners: FxHashSet<BrickKey>,
    /// A count for each pool.
    pub(super) per_pool: Vec<usize>,
    /// `lacking` with the time at which each would be done under fair queueing, and its place before.
    pub(super) turns: Vec<(u64, usize, BrickKey, Place)>,
    pub(super) dropped: Vec<BrickKey>,
    pub(super) jobs: Vec<Job>,
    pub(super) outcomes: Vec<Outcome>,
    out_of_range: usize,
    over_budget: usize,
    pub(super) bad_discards: usize,
}

impl Agenda {
    pub(super) fn reset_counts(&mut self, pools: usize) {
        self.per_pool.clear();
        self.per_pool.resize(pools, 0);
    }

    /// Lists those of `wishes` that exist and fit in `slots` and `pages`. Returns the pages that are left.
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
                Some(Walk::Covered(place)) => (tiers.table.key_at(place), Some(Walk::Found(place)), true),
                walk => (key, walk, false),
            };
            if walk.is_none() && !tiers.contains(key) {
                self.out_of_range += 1;
                continue;
            }
            if self.listed.contains(&key) {
                continue;
            }
            let pool = tiers.stock_of(key).pool;
            let state = walk.map_or(BrickState::Absent, |walk| tiers.state_after(walk, key));
            if self.per_pool[pool.0] + usize::from(state.takes_slot()) > slots(tiers, pool) {
                self.over_budget += usize::from(!is_substitute);
            } else if tiers.claim_pages(key, walk, &mut self.page_owners, &mut pages) {
                self.per_pool[pool.0] += usize::from(state.takes_slot());
                self.listed.insert(key);
                self.shown.push(key);
                match (walk, state) {
                    (Some(Walk::Empty(_)), _) => {}
                    (_, BrickState::OnGpu) => self.resident.push(key),
                    _ => self.unsettled.push(key),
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
    pub(super) fn admit(&mut self, pace: Pace) {
        let _span = tracing::debug_span!("admit").entered();
        self.check_wishes();
        let Self { tiers, agenda, .. } = self;

        // The most urgent is touched last, so that it is also the last to grow old.
        for &key in agenda.resident.iter().rev() {
            let pool = tiers.stock_of(key).pool;
            tiers.pools[pool.0].touch(key, tiers.frame);
        }

        // Every page that is wished for has been touched, so none of them is dropped for a new one.
        agenda.lacking.clear();
        for &key in &agenda.unsettled {
            let Some(place) = tiers.make_node(key) else { continue };
            // A root's node has its summary, and keeps an old one until the texels that go with the new are uploaded.
            if let Some(summary) = tiers.ram.get(key).map(|loaded| loaded.summary) {
                tiers.learn(place, summary);
            }
            // A root is uploaded even while it is hidden, so that a change of look finds no hole.
            let node = tiers.table.node(place);
            let needed = if tiers.is_root(key) { tiers.texels(key).is_some() } else { !node.is_empty() };
            if needed && !node.is_resident() {
                agenda.lacking.push((key, place));
            }
        }

        self.list_renewals(pace);
        let Self { tiers, agenda, demand, .. } = self;

        agenda.opened.clear();
        agenda.finer.clear();
        agenda.finer.extend(demand.rays.iter().filter(|wish| wish.wants_finer).map(|wish| wish.key));
        for &key in agenda.shown.iter().filter(|key| !agenda.finer.is_empty() && agenda.finer.contains(key)) {
            if let Some(Walk::Found(place)) = tiers.walk(key) {
                agenda.opened.extend(tiers.open(place));
            }
        }

        agenda.fetched.clear();
        agenda.surveyed.clear();
        for &key in &self.wishes.fetch {
            if !tiers.contains(key) {
                agenda.out_of_range += 1;
            } else if agenda.listed.insert(key) {
                agenda.fetched.push(key);
            }
        }
        self.hold_back(pace);
    }

    fn check_wishes(&mut self) {
        let Self { tiers, agenda, wishes, stage, .. } = self;
        [&mut agenda.shown, &mut agenda.unsettled, &mut agenda.resident].into_iter().for_each(Vec::clear);
        agenda.listed.clear();
        agenda.page_owners.clear();
        // An eighth stays free for the pages that rays ask for.
        let pages = (tiers.table.capacity() - 1 - tiers.members.len()) * 7 / 8;
        for index in 0..tiers.facts.len() {
            let key = BrickKey::new(tiers.facts[index].id, tiers.facts[index].octree.root());
            [&mut agenda.shown, &mut agenda.unsettled, &mut agenda.resident]
                .into_iter()
                .for_each(|list| list.push(key));
            agenda.listed.insert(key);
            if let Some(walk) = tiers.walk(key) {
                tiers.table.touch(walk.place(), tiers.frame);
            }
        }
        let for_clips = if tiers.members.is_empty() { pages } else { pages / 2 };
        let left = agenda.take(tiers, &stage.wishes, |tiers, pool| tiers.pools[pool.0].clip_slots, for_clips);
        agenda.take(tiers, &wishes.show, Tiers::slots, pages - for_clips + left);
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
        walk: Option<Walk>,
        owners: &mut FxHashSet<BrickKey>,
        pages: &mut usize,
    ) -> bool {
        let Some(walk) = walk else {
            // A layer of a clip starts with its root, which takes its top page.
            let takes = *pages > 0 && key.brick == self.stock_of(key).reader.octree.root();
            *pages -= usize::from(takes);
            return takes;
        };
        let mapped_level = if let Walk::Unmapped(place) = walk { self.table.key_at(place).brick.level } else { 0 };
        let levels = ((key.brick.level + 1).next_multiple_of(2)..=mapped_level).step_by(2);
        let path = levels.map(|level| BrickKey::new(key.volume, key.brick.ancestor(level)));
        let missing = path.clone().take_while(|owner| !owners.contains(owner)).count();
        let Some(left) = pages.checked_sub(missing + self.table.untouched_pages(walk.place(), self.frame)) else {
            return false;
        };
        *pages = left;
        owners.extend(path.take(missing));
        self.table.touch(walk.place(), self.frame);
        true
    }

    /// Opens the pages on the way to a brick. `None` where no page is left, or an ancestor answers for it.
    fn make_node(&mut self, key: BrickKey) -> Option<Place> {
        self.open_layer(key.volume);
        loop {
            match self.walk(key)? {
                Walk::Found(place) => return Some(place),
                Walk::Empty(place) => return (self.table.key_at(place) == key).then_some(place),
                Walk::Covered(_) => return None,
                Walk::Unmapped(place) => self.open(place)?,
            };
        }
    }
}
