use std::sync::Arc;

use volpage_paging_policy::{BrickKey, BrickState, Budgets, Cache, PoolId, VolumeFacts, VolumeId};
use volpage_store::Summary;

use crate::failures::Failures;
use crate::page_table::{PageTable, Place, Walk};
use crate::pool::Pool;
use crate::ram_tier::RamTier;
use crate::volume::{Loaded, Visibility};
use crate::{TableRoot, Volume, sharing};

/// A volume in the pager.
pub(super) struct Member {
    pub(super) volume: Volume,
    pub(super) pool: PoolId,
    pub(super) visible: Arc<Visibility>,
    /// `None` until the first update after it was added.
    pub(super) root: Option<TableRoot>,
    /// In bytes over its weight: how far its uploads are ahead of the other volumes', and what it waits for.
    pub(super) served: f64,
    pub(super) queued: f64,
}

/// The volumes, and where their bricks are.
pub(super) struct Tiers {
    pub(super) budgets: Budgets,
    pub(super) max_texture_edge: u32,
    pub(super) frame: u64,
    pub(super) latency_frames: f64,
    pub(super) next_id: u64,
    /// By id, and in step with `members`.
    pub(super) facts: Vec<VolumeFacts>,
    pub(super) members: Vec<Member>,
    /// Whether volumes have come or gone since the last update.
    pub(super) membership_changed: bool,
    /// What the members' root bricks take of the RAM budget.
    pub(super) root_bytes: u64,
    pub(super) ram: RamTier,
    pub(super) pools: Vec<Pool>,
    pub(super) table: PageTable,
    pub(super) failures: Failures,
    /// Resident bricks whose cells suit an earlier transfer function. The most recently wished for is last.
    pub(super) stale_cells: Vec<BrickKey>,
}

impl Tiers {
    pub(super) fn new(budgets: Budgets) -> Self {
        Self {
            budgets,
            max_texture_edge: 2048,
            frame: 0,
            latency_frames: 1.0,
            next_id: 0,
            facts: Vec::new(),
            members: Vec::new(),
            membership_changed: false,
            root_bytes: 0,
            ram: RamTier::new(budgets.ram_bytes),
            pools: Vec::new(),
            table: PageTable::new(sharing::page_count(budgets.gpu_bytes)),
            failures: Failures::default(),
            stale_cells: Vec::new(),
        }
    }

    pub(super) fn index_of(&self, id: VolumeId) -> Option<usize> {
        self.facts.binary_search_by_key(&id, |facts| facts.id).ok()
    }

    pub(super) fn member(&self, id: VolumeId) -> Option<&Member> {
        self.index_of(id).map(|index| &self.members[index])
    }

    /// For a key that has been checked in this update.
    pub(super) fn member_of(&self, key: BrickKey) -> &Member {
        self.member(key.volume).expect("a checked key names a member")
    }

    pub(super) fn contains(&self, key: BrickKey) -> bool {
        self.member(key.volume).is_some_and(|member| member.volume.octree().contains(key.brick))
    }

    pub(super) fn is_root(&self, key: BrickKey) -> bool {
        self.member(key.volume).is_some_and(|member| member.volume.octree().root() == key.brick)
    }

    /// `None` for a brick that does not exist, or whose volume has no top page yet.
    pub(super) fn walk(&self, key: BrickKey) -> Option<Walk> {
        let member = self.member(key.volume).filter(|member| member.volume.octree().contains(key.brick))?;
        Some(self.table.walk(member.root?, key.brick))
    }

    pub(super) fn find(&self, key: BrickKey) -> Option<Place> {
        self.table.find(self.member(key.volume)?.root?, key.brick)
    }

    /// What is in RAM of a brick.
    pub(super) fn loaded(&self, key: BrickKey) -> Option<&Loaded> {
        if self.is_root(key) { Some(&self.member_of(key).volume.root) } else { self.ram.get(key) }
    }

    /// The state of the brick that `walk` went towards.
    pub(super) fn state_after(&self, walk: Walk, key: BrickKey) -> BrickState {
        match walk {
            Walk::Empty(_) => return BrickState::Empty,
            Walk::Found(place) if self.table.node(place).is_resident() => return BrickState::OnGpu,
            _ => {}
        }
        match self.loaded(key) {
            Some(loaded) if !self.member_of(key).visible.needs_voxels(&loaded.summary) => BrickState::Empty,
            Some(loaded) if loaded.texels.is_some() => BrickState::InRam,
            _ if self.failures.get(key).is_some() => BrickState::Failed,
            _ => BrickState::Absent,
        }
    }

    /// Makes sure that there is a page below `place`, and returns a place in it.
    pub(super) fn open(&mut self, place: Place) -> Option<Place> {
        let pools = &mut self.pools;
        self.table.open(place, self.frame, &mut |key| pools.iter_mut().for_each(|pool| pool.remove(key)))
    }

    /// Puts a brick's summary into its node, unless the node has it.
    pub(super) fn learn(&mut self, place: Place, summary: Summary) {
        if self.table.node(place).summary != Some(summary) {
            let hidden = self.member_of(self.table.key_at(place)).visible.hides(&summary);
            self.table.describe(place, summary, hidden);
        }
    }

    /// Takes a brick off the GPU.
    pub(super) fn evict(&mut self, pool: PoolId, key: BrickKey) {
        self.pools[pool.0].remove(key);
        if let Some(place) = self.find(key) {
            self.table.node_mut(place).set_slot(None);
        }
    }
}

impl Cache for Tiers {
    fn budgets(&self) -> Budgets {
        self.budgets
    }

    fn volumes(&self) -> &[VolumeFacts] {
        &self.facts
    }

    fn latency_frames(&self) -> f64 {
        self.latency_frames
    }

    fn slots(&self, pool: PoolId) -> usize {
        self.pools.get(pool.0).map_or(0, |pool| pool.layout.slot_count().saturating_sub(pool.pinned))
    }

    fn state(&self, key: BrickKey) -> BrickState {
        self.walk(key).map_or(BrickState::Absent, |walk| self.state_after(walk, key))
    }
}
