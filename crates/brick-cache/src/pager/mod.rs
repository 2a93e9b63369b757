mod admit;
mod blocking;
mod changes;
mod clips;
mod demand;
mod fairness;
mod load;
mod playback;
mod player_entry;
mod players;
mod pools;
mod simulation;
mod stale;
mod tiers;
mod tolerance;
mod upload;
mod volumes;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;
use tracing::debug_span;
use volpage_paging_policy::trace::{Call, Trace};
use volpage_paging_policy::{BrickKey, BrickState, Budgets, Cache, Demand, PagingPolicy, PoolId, VolumeId, Wishes};
use volpage_scene::ValueSet;

use self::admit::WorkLists;
pub use self::clips::LayerLocation;
use self::playback::PlaybackState;
pub use self::simulation::DeferredLoad;
use self::tiers::Tiers;
use crate::layout::{FEEDBACK_WORDS, PAGE_WORDS};
use crate::loader::Loader;
use crate::page_table::NodeId;
use crate::{Event, GpuLimits, PagerError, PagerOptions, Plan, Stats, TableRoot, Volume, gpu_budget};

/// Past this many, the oldest events are dropped.
const MAX_EVENTS: usize = 256;

/// Keeps the bricks of any number of volumes and clips in RAM and on the GPU, inside fixed budgets.
///
/// Every volume's root brick is pinned, so there is always something to draw. Dropping the pager stops its threads
/// and does not wait: one that is inside a source ends when that read does.
#[doc(alias("out-of-core", "streaming", "virtual texturing", "brick cache", "residency"))]
pub struct Pager {
    tiers: Tiers,
    loader: Loader,
    policy: Box<dyn PagingPolicy>,
    demand: Demand,
    playback: PlaybackState,
    /// How many of `demand.requests` belong to the last update.
    served_requests: usize,
    /// While recording: the frames so far, and the calls since the last update.
    recording: Option<(Trace, Vec<Call>)>,
    update_start: Instant,
    wishes: Wishes,
    work: WorkLists,
    plan: Plan,
    events: VecDeque<Event>,
    stats: Stats,
}

const _: () = {
    const fn moves_between_threads<T: Send + Sync>() {}
    moves_between_threads::<Pager>();
};

impl Pager {
    /// Starts the loader threads. The budgets are checked as volumes are added, since what works depends on them.
    pub fn new(options: PagerOptions) -> Result<Self, PagerError> {
        Ok(Self {
            tiers: Tiers::new(options.budgets),
            loader: Loader::new(options.loader_threads).map_err(PagerError::Thread)?,
            policy: options.policy,
            demand: Demand::default(),
            playback: PlaybackState::new(),
            served_requests: 0,
            recording: None,
            update_start: Instant::now(),
            wishes: Wishes::default(),
            work: WorkLists::default(),
            plan: Plan::default(),
            events: VecDeque::new(),
            stats: Stats::default(),
        })
    }

    /// Takes a volume, with all its values visible. It can be drawn once a plan has uploaded its root brick, which the
    /// next one does unless more roots are waiting than the upload limit allows.
    ///
    /// Fails where a budget is too small for the pager's volumes with this one, and names the least that works.
    pub fn add(&mut self, volume: Volume) -> Result<VolumeId, PagerError> {
        let id = self.tiers.add(volume.clone())?;
        self.record(|| volume.added_as(id));
        Ok(id)
    }

    /// Drops a volume with its bricks and probes, and gives it back.
    pub fn remove(&mut self, id: VolumeId) -> Option<Volume> {
        let volume = self.tiers.remove(id)?;
        self.record(|| Call::Remove(id));
        self.forget_demand_for(id);
        Some(volume)
    }

    /// A volume that was added.
    pub fn volume(&self, id: VolumeId) -> Option<&Volume> {
        self.tiers.volume_entry(id).map(|entry| &entry.volume)
    }

    /// Says which physical values of a volume can be seen. Bricks with none of them are not loaded, and rays skip them
    /// (empty-space skipping). No resident brick is dropped or read again.
    #[doc(alias = "empty-space skipping")]
    pub fn set_visible_values(&mut self, id: VolumeId, values: ValueSet) -> Result<(), PagerError> {
        self.check_volume(id)?;
        self.record(|| Call::Visible(id, values.clone()));
        self.tiers.set_visible_values(id, values);
        Ok(())
    }

    fn check_volume(&self, id: VolumeId) -> Result<(), PagerError> {
        self.tiers.volume_entry(id).map(drop).ok_or(PagerError::UnknownVolume(id))
    }

    /// The physical values of a volume that can be seen.
    pub fn visible_values(&self, id: VolumeId) -> Option<&ValueSet> {
        self.tiers.volume_entry(id).map(|entry| &entry.visible.values)
    }

    /// Sets a volume's claim on slots, loads and uploads beside the others', from a millionth to a million.
    pub fn set_weight(&mut self, id: VolumeId, weight: f64) -> Result<(), PagerError> {
        self.check_volume(id)?;
        if !self.tiers.set_weight(id, weight) {
            return Err(PagerError::Weight(weight));
        }
        self.record(|| Call::Weight(id, weight));
        Ok(())
    }

    /// Changes the limits. The RAM tier shrinks at once, but for loads under way. The next plan gives the pools their
    /// new shapes, in which they keep the roots and their newest bricks.
    ///
    /// The page table keeps the size that it was made with, a thirty-second of the first GPU budget, and counts against
    /// every later one. Its pages bound the bricks that can be shown, so make the pager with the largest GPU budget
    /// that it will get, and lower that before the first update.
    ///
    /// Fails where a budget is too small for the pager's volumes and clips, and names the least that works.
    pub fn set_budgets(&mut self, budgets: Budgets) -> Result<(), PagerError> {
        self.tiers.set_budgets(budgets)
    }

    /// Changes the upload limit, as an [`UploadController`](volpage_paging_policy::UploadController) says to. The limit
    /// stays at one brick or more.
    pub fn set_upload_bytes(&mut self, upload_bytes: u64) {
        self.tiers.budgets.upload_bytes = upload_bytes.max(self.tiers.min_upload_bytes());
    }

    /// Replaces the policy from the next update on.
    pub fn set_policy(&mut self, policy: impl PagingPolicy + 'static) {
        self.policy = Box::new(policy);
    }

    /// Takes in finished loads, asks the policy, queues new loads, and returns what to change on the GPU. It never
    /// waits for a source.
    pub fn update(&mut self) -> &Plan {
        self.update_in(UpdateMode::PerFrame)
    }

    /// What the latest update returned, for tests that check a renderer's pager.
    #[doc(hidden)]
    pub fn latest_plan(&self) -> &Plan {
        &self.plan
    }

    fn update_in(&mut self, mode: UpdateMode) -> &Plan {
        let _span = debug_span!("update", frame = self.tiers.frame + 1).entered();
        self.begin_update(mode);
        let start = Instant::now();
        debug_span!("policy", name = self.policy.name())
            .in_scope(|| self.policy.decide(&self.demand, &self.tiers, &mut self.wishes));
        self.stats.policy_time = start.elapsed();
        self.admit(mode);
        self.share_bandwidth();
        self.schedule_loads(mode);
        self.end_update(mode)
    }

    /// Runs the most urgent queued load on this thread, and returns its brick. The next update takes it in.
    pub fn load_next(&self) -> Option<BrickKey> {
        self.loader.run_next()
    }

    /// Starts again with an empty GPU, such as after a lost device. The RAM tier stays, except for packed bricks if
    /// only one of the two GPUs takes blocks.
    pub fn reset_gpu(&mut self, limits: GpuLimits) -> Result<(), PagerError> {
        self.tiers.reset_gpu(limits)?;
        self.plan = Plan::default();
        Ok(())
    }

    /// Where a volume is on the GPU, once it can be drawn.
    pub fn location(&self, id: VolumeId) -> Option<VolumeLocation> {
        let entry = self.tiers.volume_entry(id)?;
        let root = BrickKey::new(id, entry.volume.octree().root());
        entry.root.filter(|_| self.tiers.is_resolved(root)).map(|root| VolumeLocation { root, pool: entry.pool })
    }

    /// The size of the page table in 32-bit words. It never changes.
    pub fn page_table_words(&self) -> usize {
        self.tiers.table.capacity() * PAGE_WORDS
    }

    /// The size of the feedback buffer in 32-bit words. It never changes.
    pub fn feedback_words(&self) -> usize {
        self.tiers.table.capacity() * FEEDBACK_WORDS
    }

    /// The words at the start of the feedback buffer that rays can mark at present.
    pub fn feedback_words_in_use(&self) -> usize {
        self.tiers.table.high_water() * FEEDBACK_WORDS
    }

    /// The limits in force.
    pub fn budgets(&self) -> Budgets {
        self.tiers.budgets
    }

    /// Where a brick is.
    pub fn state(&self, key: BrickKey) -> BrickState {
        self.tiers.state(key)
    }

    /// The pager as its policy sees it.
    pub fn cache(&self) -> &dyn Cache {
        &self.tiers
    }

    /// What the latest update was asked for, with whatever the host has changed since.
    pub fn demand(&self) -> &Demand {
        &self.demand
    }

    /// The bricks that the latest update wished for, and why. It is meant for debug views, and allocates.
    pub fn wished_bricks(&self) -> impl Iterator<Item = (BrickKey, Role)> {
        let predicted: FxHashSet<_> = self.wishes.predicted.iter().copied().collect();
        let role = move |key| if predicted.contains(&key) { Role::Predicted } else { Role::Wished };
        let shown = self.work.shown.iter().filter(|&&key| !self.tiers.is_root(key)).map(move |&key| (key, role(key)));
        shown.chain(self.work.fetched.iter().map(|&key| (key, Role::Hull)))
    }

    /// The state after the latest update.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// Takes what has gone wrong since the last call, oldest first. The latest 256 are kept.
    pub fn take_events(&mut self) -> impl ExactSizeIterator<Item = Event> + use<> {
        std::mem::take(&mut self.events).into_iter()
    }

    fn begin_update(&mut self, mode: UpdateMode) {
        self.update_start = Instant::now();
        self.stats.policy_time = Duration::ZERO;
        if mode != UpdateMode::AwaitPlayers {
            self.tiers.mark_changed_bricks();
        }
        self.tiers.frame += 1;
        self.close_demand();
        self.plan.restart(self.tiers.frame);
        self.wishes.show.clear();
        self.wishes.fetch.clear();
        self.wishes.predicted.clear();
        self.tiers.failures.prune(self.tiers.frame);
        if self.tiers.claims_changed {
            self.keep_shown_frames();
        }
        self.tiers.rebalance_pools(&mut self.plan);
        self.collect_loads(mode);
        self.coarsen_demand();
        self.request_frames(mode);
    }

    fn end_update(&mut self, mode: UpdateMode) -> &Plan {
        self.upload(mode);
        // What was stale on arrival is read again at once, so a source that changes every frame is shown every frame.
        if mode == UpdateMode::PerFrame
            && self.plan.uploads.iter().any(|upload| self.tiers.stale.contains_key(&upload.key))
        {
            self.schedule_loads(mode);
        }
        self.tiers.update_nan_flags();
        self.choose_frames(mode);
        debug_span!("pages").in_scope(|| self.tiers.table.flush(&mut self.plan));
        self.charge_uploads();
        if let Some(event) = self.work.take_corrections(self.policy.name()) {
            self.push_event(event);
        }

        let tiers = &self.tiers;
        let pools = || tiers.pools.iter();
        let page_table_bytes = gpu_budget::table_bytes(tiers.table.capacity());
        let pool_bytes: u64 = pools().map(|pool| pool.layout.slot_count() as u64 * pool.layout.slot_bytes()).sum();
        let is_missing = |&&(key, node_id): &&(BrickKey, NodeId)| {
            let node = tiers.table.node(node_id);
            !(node.is_resident() || (node.is_empty() && tiers.is_resolved(key)))
        };
        self.stats = Stats {
            frame: tiers.frame,
            ram_bytes: tiers.ram.bytes() + tiers.root_bytes,
            gpu_bytes: page_table_bytes + pool_bytes,
            page_table_bytes,
            pages: tiers.table.pages_in_use(),
            slots: pools().map(|pool| pool.layout.slot_count()).sum(),
            resident_bricks: pools().map(|pool| pool.layout.slot_count() - pool.free_slots()).sum(),
            missing_bricks: self.work.pending.iter().filter(is_missing).count() + self.work.held_back,
            stale_bricks: tiers.stale.len(),
            page_write_bytes: self.plan.page_write_bytes(),
            loading_bricks: tiers.ram.loading(),
            upload_bytes: self.plan.upload_bytes(),
            total_uploads: self.stats.total_uploads + self.plan.uploads.len() as u64,
            total_upload_bytes: self.stats.total_upload_bytes + self.plan.upload_bytes(),
            update_time: self.update_start.elapsed(),
            ..self.stats
        };
        &self.plan
    }

    fn push_event(&mut self, event: Event) {
        if self.events.len() == MAX_EVENTS {
            self.events.pop_front();
        }
        self.events.push_back(event);
    }
}

impl std::fmt::Debug for Pager {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Pager").field("policy", &self.policy.name()).field("stats", &self.stats).finish_non_exhaustive()
    }
}

/// Where a volume is on the GPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VolumeLocation {
    /// Where the volume's walks through the page table start.
    pub root: TableRoot,
    /// The pool that has the volume's slots.
    pub pool: PoolId,
}

/// Why a brick is wished for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The brick is to be drawn now.
    Wished,
    /// The brick is prefetched to the GPU for a later frame.
    Predicted,
    /// The brick is prefetched into RAM only.
    Hull,
}

/// Whether an update keeps to the per-frame limits.
#[derive(Clone, Copy, PartialEq, Eq)]
enum UpdateMode {
    /// The update keeps to the limits.
    PerFrame,
    /// The update keeps to the limits, and is one of several that wait for what players are due to show.
    AwaitPlayers,
    /// The update waits for its loads, and ignores the upload limit.
    Blocking,
}
