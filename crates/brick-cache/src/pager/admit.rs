//! Turns a policy's wishes into an agenda that is sure to fit, and keeps what it names from being dropped.

use rustc_hash::FxHashSet;
use volpage_paging_policy::{BrickKey, Cache};

use super::Pager;
use super::tiers::Tiers;
use crate::Event;
use crate::loader::{Job, Outcome};
use crate::page_table::{Place, Walk};

/// One update's working lists, kept so that their memory is reused.
#[derive(Default)]
pub(super) struct Agenda {
    /// The roots, and the wishes to show that are valid and fit.
    pub(super) shown: Vec<BrickKey>,
    /// Those of them that need voxels, have a node and have no slot. The most urgent is first.
    pub(super) lacking: Vec<(BrickKey, Place)>,
    /// The valid wishes to fetch.
    pub(super) fetched: Vec<BrickKey>,
    /// Bricks of which only the summary is wanted.
    pub(super) surveyed: Vec<BrickKey>,
    /// A place in each page that was opened for finer wishes.
    pub(super) opened: Vec<Place>,
    pub(super) listed: FxHashSet<BrickKey>,
    /// The bricks below which rays want a page.
    pub(super) finer: FxHashSet<BrickKey>,
    /// The owners of the pages that `shown` needs.
    page_owners: FxHashSet<BrickKey>,
    /// A count for each pool.
    pub(super) per_pool: Vec<usize>,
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
    pub(super) fn admit(&mut self) {
        self.check_wishes();
        let Self { tiers, agenda, demand, .. } = self;

        // All that is wished for is touched before any page is dropped for a new one. The most urgent goes last, so
        // that it is also the last to grow old.
        for &key in agenda.shown.iter().rev() {
            let (walk, pool) = (tiers.walk(key), tiers.member_of(key).pool);
            if let Some(walk) = walk {
                tiers.table.touch(walk.place(), tiers.frame);
            }
            if matches!(walk, Some(Walk::Found(_))) || tiers.is_root(key) {
                tiers.pools[pool.0].touch(key, tiers.frame);
            }
        }

        agenda.lacking.clear();
        for &key in &agenda.shown {
            let Some(place) = tiers.make_node(key) else { continue };
            if let Some(summary) = tiers.loaded(key).map(|loaded| loaded.summary) {
                tiers.learn(place, summary);
            }
            // A root is uploaded even while it is hidden, so that a change of look finds no hole.
            let node = tiers.table.node(place);
            let needed =
                if tiers.is_root(key) { tiers.member_of(key).volume.root.texels.is_some() } else { !node.is_empty() };
            if needed && !node.is_resident() {
                agenda.lacking.push((key, place));
            }
        }

        agenda.opened.clear();
        agenda.finer.clear();
        agenda.finer.extend(demand.rays.iter().filter(|wish| wish.finer).map(|wish| wish.key));
        for &key in agenda.shown.iter().filter(|key| agenda.finer.contains(key)) {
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
    }

    fn check_wishes(&mut self) {
        let Self { tiers, agenda, wishes, .. } = self;
        agenda.reset_counts(tiers.pools.len());
        agenda.shown.clear();
        agenda.shown.extend(tiers.facts.iter().map(|facts| BrickKey::new(facts.id, facts.octree.root())));
        agenda.listed.clear();
        agenda.listed.extend(&agenda.shown);
        agenda.page_owners.clear();
        for &key in &wishes.show {
            if !tiers.contains(key) {
                agenda.out_of_range += 1;
            } else if !agenda.listed.contains(&key) {
                let (pool, slots) = (tiers.member_of(key).pool, usize::from(tiers.state(key).takes_slot()));
                if agenda.per_pool[pool.0] + slots > tiers.slots(pool) {
                    agenda.over_budget += 1;
                    continue;
                }
                if tiers.claim_pages(key, &mut agenda.page_owners) {
                    agenda.per_pool[pool.0] += slots;
                    agenda.listed.insert(key);
                    agenda.shown.push(key);
                }
            }
        }
    }
}

impl Tiers {
    /// Adds the owners of the pages on the way to a brick, unless the table cannot hold them too.
    fn claim_pages(&self, key: BrickKey, owners: &mut FxHashSet<BrickKey>) -> bool {
        let (Some(walk), Some(root)) = (self.walk(key), self.member_of(key).root) else { return false };
        let last = if let Walk::Empty(place) = walk { self.table.key_at(place).brick } else { key.brick };
        let levels = ((last.level + 1).next_multiple_of(2)..root.level).step_by(2);
        let path = levels.map(|level| BrickKey::new(key.volume, last.ancestor(level)));
        let new = path.clone().take_while(|owner| !owners.contains(owner)).count();
        // An eighth stays free for the pages that rays ask for.
        let fits = owners.len() + new <= (self.table.capacity() - 1 - self.members.len()) * 7 / 8;
        if fits {
            owners.extend(path.take(new));
        }
        fits
    }

    /// Opens the pages on the way to a brick. `None` where no page is left, or an ancestor needs no voxels.
    fn make_node(&mut self, key: BrickKey) -> Option<Place> {
        loop {
            match self.walk(key)? {
                Walk::Found(place) => return Some(place),
                Walk::Empty(place) => return (self.table.key_at(place) == key).then_some(place),
                Walk::Unmapped(place) => self.open(place)?,
            };
        }
    }
}
