//! The update for exact pictures.

use std::time::Duration;

use rustc_hash::FxHashSet;
use tracing::debug_span;
use volpage_paging_policy::parts::Urgency;
use volpage_paging_policy::{BrickKey, BrickState, Cache};
use volpage_store::{SourceError, SourceErrorKind};

use super::{Pager, UpdateMode};
use crate::Plan;
use crate::page_table::WalkEnd;

/// The pauses before each further try of a read that may succeed later.
const RETRY_PAUSES: [Duration; 3] = [Duration::from_millis(10), Duration::from_millis(50), Duration::from_millis(250)];

impl Pager {
    /// As [`update`](Self::update), but waits for the bricks that rays and the host have asked for.
    ///
    /// It takes exactly those bricks, the nearest first and as many as the RAM and GPU budgets hold, without asking the
    /// policy and without the upload limit. At least one of them is answered, so a renderer that reports where its rays
    /// stopped and resumes them after each plan finishes with any cache. The demand is used up.
    ///
    /// After its plan, nothing on the GPU is older than the changes that sources had noted when it was called. Roots
    /// are read again, and any other changed brick is missing until it is asked for.
    ///
    /// A failed read is tried three more times if that might help. After an error there is no plan to apply, and the
    /// next plan makes up for it.
    pub fn update_blocking(&mut self) -> Result<&Plan, SourceError> {
        let _span = debug_span!("update_blocking", frame = self.tiers.frame + 1).entered();
        self.begin_update(UpdateMode::Blocking);
        let waited = self.reload_roots().and_then(|()| self.load_demand()).and_then(|()| {
            if self.work.held_back == 0 {
                return Ok(());
            }
            // The ancestors of the bricks that were held back are known now.
            self.wishes.show.clear();
            self.coarsen_demand();
            self.load_demand()
        });
        self.demand.rays.clear();
        if let Err(error) = waited {
            self.plan.carry_over();
            return Err(error);
        }
        Ok(self.end_update(UpdateMode::Blocking))
    }

    fn load_demand(&mut self) -> Result<(), SourceError> {
        self.wish_for_demand();
        self.admit(UpdateMode::Blocking);
        self.keep_demanded();
        self.wait_for_loads()
    }

    /// Reloads the stale roots. They come first, since a root that was constant or invisible would keep all other
    /// bricks from being loaded.
    fn reload_roots(&mut self) -> Result<(), SourceError> {
        let roots = self.forget_all_but_roots();
        if roots.is_empty() {
            return Ok(());
        }
        let Self { tiers, work, .. } = self;
        roots.iter().for_each(|&(key, _)| tiers.failures.forget(key));
        work.pending.clone_from(&roots);
        work.fetched.clear();
        work.summary_only.clear();
        self.wait_for_loads()?;
        for (key, node_id) in roots {
            if let Some(summary) = self.tiers.volume_entry(key.volume).map(|entry| entry.root_brick.summary) {
                self.tiers.set_summary(node_id, summary);
            }
        }
        Ok(())
    }

    fn wish_for_demand(&mut self) {
        let Self { tiers, demand, work, wishes, .. } = self;
        let keys = demand
            .rays
            .iter()
            .map(|wish| (wish.key, wish.wants_finer))
            .chain(demand.requests.iter().map(|&key| (key, false)));
        // A brick always lets a ray go on, so bricks come before pages. Of pages the deepest come first, so that the
        // way down to a brick is never dropped for another one that is only begun.
        let rank = |(key, finer): (BrickKey, bool)| {
            let urgency = Urgency::of(key, tiers.volume(key.volume)?, &demand.viewpoints);
            Some((finer.then_some(key.brick.level), urgency.distance.to_bits(), urgency))
        };
        let mut ranked: Vec<_> = keys.filter_map(rank).collect();
        ranked.sort_unstable();
        ranked.dedup();
        work.reset_counts(tiers.pools.len());
        for (.., Urgency { key, .. }) in ranked {
            let pool = tiers.context_of(key).pool;
            // A brick that failed earlier gets a fresh start.
            tiers.failures.forget(key);
            let slots = usize::from(!tiers.is_root(key) && tiers.state(key).takes_slot());
            if work.per_pool[pool.0] + slots <= tiers.slots(pool) {
                work.per_pool[pool.0] += slots;
                wishes.show.push(key);
            }
        }
    }

    /// Narrows the work lists to the bricks that let rays go on.
    fn keep_demanded(&mut self) {
        // Rays that stopped above a missing page want that page, not the brick that owns it.
        let Self { tiers, work, demand, .. } = self;
        let requested: FxHashSet<_> = demand
            .rays
            .iter()
            .filter(|wish| !wish.wants_finer)
            .map(|wish| wish.key)
            .chain(demand.requests.iter().copied())
            .collect();
        work.pending.retain(|(key, _)| requested.contains(key) || tiers.is_root(*key) || tiers.is_resolved(*key));
        self.request_page_summaries();
        self.request_ancestor_summaries();
    }

    fn wait_for_loads(&mut self) -> Result<(), SourceError> {
        let _span = debug_span!("wait").entered();
        let mut pauses = RETRY_PAUSES.iter();
        loop {
            self.schedule_loads(UpdateMode::Blocking);
            // A read of some other brick may never end, so only the listed bricks are waited for.
            let wanted = self.work.pending.iter().map(|&(key, _)| key).chain(self.work.summary_only.iter().copied());
            let loading: FxHashSet<_> = wanted.filter(|&key| self.tiers.ram.is_loading(key)).collect();
            if loading.is_empty() {
                return Ok(());
            }
            self.loader.finish(|key| loading.contains(&key));
            self.collect_loads(UpdateMode::Blocking);
            let Self { tiers, work, .. } = self;
            work.summary_only
                .retain(|&key| tiers.find(key).is_some_and(|node_id| tiers.table.node(node_id).summary.is_none()));
            work.pending.retain(|&(key, _)| {
                tiers.is_root(key) || tiers.needs_reading(key) || tiers.state(key) != BrickState::Empty
            });
            let mut failed = work.pending.iter().filter_map(|&(key, _)| tiers.failures.get(key)).peekable();
            let Some(first) = failed.peek().copied() else { continue };
            match (failed.find(|failure| failure.error.kind() != SourceErrorKind::Io), pauses.next()) {
                (None, Some(&pause)) => std::thread::sleep(pause),
                (lasting, _) => return Err(lasting.unwrap_or(first).error.clone()),
            }
            work.pending.iter().for_each(|&(key, _)| tiers.failures.forget(key));
        }
    }

    /// Asks for the summaries of whole pages, so that rays need not stop at each empty brick to learn that it is.
    fn request_page_summaries(&mut self) {
        let Self { tiers, work, .. } = self;
        let reached = work.shown.iter().filter_map(|&key| tiers.walk(key)).map(WalkEnd::node_id);
        let mut pages: Vec<_> = reached.chain(work.opened.iter().copied()).collect();
        pages.sort_unstable();
        pages.dedup_by_key(|node_id| node_id.page());
        for node_id in pages.into_iter().flat_map(|node_id| tiers.table.nodes_of_page(node_id)).collect::<Vec<_>>() {
            let key = tiers.table.key_at(node_id);
            if tiers.table.node(node_id).summary.is_some() || !tiers.contains(key) || tiers.ram.is_loading(key) {
                continue;
            }
            match tiers.ram.get(key) {
                Some(loaded) => tiers.set_summary(node_id, loaded.summary),
                None => work.summary_only.push(key),
            }
        }
    }
}
