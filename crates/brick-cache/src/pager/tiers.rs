use std::sync::Arc;

use rustc_hash::FxHashMap;
use volpage_paging_policy::{BrickKey, BrickState, Budgets, Cache, PoolId, VolumeFacts, VolumeId};
use volpage_store::{Layer, Summary};

use super::changes::Edit;
use super::clips::ClipMember;
use super::fairness::Turn;
use super::stale::Stale;
use crate::failures::Failures;
use crate::page_table::{PageTable, Place, Walk};
use crate::pool::Pool;
use crate::ram_tier::RamTier;
use crate::reader::{Loaded, Reader, Visibility};
use crate::{ClipId, GpuLimits, TableRoot, Volume, sharing};

/// A volume in the pager.
pub(super) struct Member {
    pub(super) volume: Volume,
    /// The volume's, for this GPU.
    pub(super) reader: Arc<Reader>,
    pub(super) root_brick: Loaded,
    pub(super) pool: PoolId,
    pub(super) visible: Arc<Visibility>,
    /// `None` until the first update after it was added.
    pub(super) root: Option<TableRoot>,
    pub(super) turn: Turn,
}

/// Where the bricks of a volume, or of a layer of a clip, come from and go.
pub(super) struct Stock<'a> {
    pub(super) reader: &'a Arc<Reader>,
    pub(super) layer: Layer,
    pub(super) pool: PoolId,
    pub(super) visible: &'a Arc<Visibility>,
}

/// The volumes and clips, and where their bricks are.
pub(super) struct Tiers {
    pub(super) budgets: Budgets,
    pub(super) limits: GpuLimits,
    pub(super) frame: u64,
    pub(super) latency_frames: f64,
    pub(super) next_id: u64,
    /// By id, and in step with `members`.
    pub(super) facts: Vec<VolumeFacts>,
    pub(super) members: Vec<Member>,
    /// By id.
    pub(super) clips: Vec<ClipMember>,
    /// Of all clips so far.
    pub(super) layers_added: u64,
    /// All clips take their turn at the bandwidth as one.
    pub(super) clips_turn: Turn,
    /// Whether claims on the budgets have changed since the last update.
    pub(super) membership_changed: bool,
    /// What the members' root bricks take of the RAM budget.
    pub(super) root_bytes: u64,
    pub(super) ram: RamTier,
    pub(super) pools: Vec<Pool>,
    pub(super) table: PageTable,
    pub(super) failures: Failures,
    /// Resident bricks whose cells suit an earlier transfer function. The most recently wished for is last.
    pub(super) stale_cells: Vec<BrickKey>,
    pub(super) edits: Vec<Edit>,
    /// The bricks of which something cached or being loaded is older than their source.
    pub(super) stale: FxHashMap<BrickKey, Stale>,
}

impl Tiers {
    pub(super) fn new(budgets: Budgets) -> Self {
        Self {
            budgets,
            limits: GpuLimits::default(),
            frame: 0,
            latency_frames: 1.0,
            next_id: 0,
            facts: Vec::new(),
            members: Vec::new(),
            clips: Vec::new(),
            layers_added: 0,
            clips_turn: Turn::default(),
            membership_changed: false,
            root_bytes: 0,
            ram: RamTier::new(budgets.ram_bytes),
            pools: Vec::new(),
            table: PageTable::new(sharing::page_count(budgets.gpu_bytes)),
            failures: Failures::default(),
            stale_cells: Vec::new(),
            edits: Vec::new(),
            stale: FxHashMap::default(),
        }
    }

    pub(super) fn index_of(&self, id: VolumeId) -> Option<usize> {
        self.facts.binary_search_by_key(&id, |facts| facts.id).ok()
    }

    pub(super) fn member(&self, id: VolumeId) -> Option<&Member> {
        self.index_of(id).map(|index| &self.members[index])
    }

    /// For a clip that has players.
    pub(super) fn clip_of(&self, id: ClipId) -> &ClipMember {
        &self.clips[self.clip_index(id).expect("players go with their clip")]
    }

    #[inline]
    pub(super) fn stock(&self, id: VolumeId) -> Option<Stock<'_>> {
        match self.member(id) {
            Some(Member { volume, reader, pool, visible, .. }) => {
                Some(Stock { reader, layer: volume.layer(), pool: *pool, visible })
            }
            None => Some(self.clip_with(id)?.stock(id)),
        }
    }

    /// For a key that has been checked in this update.
    #[inline]
    pub(super) fn stock_of(&self, key: BrickKey) -> Stock<'_> {
        self.stock(key.volume).expect("a checked key names a member")
    }

    pub(super) fn contains(&self, key: BrickKey) -> bool {
        self.stock(key.volume).is_some_and(|stock| stock.reader.octree.contains(key.brick))
    }

    /// Whether it is a volume's root, which is pinned.
    pub(super) fn is_root(&self, key: BrickKey) -> bool {
        self.member(key.volume).is_some_and(|member| member.volume.octree().root() == key.brick)
    }

    /// `None` for a brick that does not exist, or whose volume has no top page at present.
    #[inline]
    fn top_page(&self, key: BrickKey) -> Option<TableRoot> {
        let (root, octree) = match self.member(key.volume) {
            Some(member) => (member.root?, &member.reader.octree),
            None => (self.table.layer_root(key.volume)?.0, &self.clip_with(key.volume)?.reader.octree),
        };
        octree.contains(key.brick).then_some(root)
    }

    pub(super) fn walk(&self, key: BrickKey) -> Option<Walk> {
        Some(self.table.walk(self.top_page(key)?, key.brick))
    }

    pub(super) fn find(&self, key: BrickKey) -> Option<Place> {
        self.table.find(self.top_page(key)?, key.brick)
    }

    /// What is in RAM of a brick.
    pub(super) fn loaded(&self, key: BrickKey) -> Option<&Loaded> {
        let rooted = self.member(key.volume).filter(|member| member.reader.octree.root() == key.brick);
        rooted.map(|member| &member.root_brick).or_else(|| self.ram.get(key))
    }

    /// The state of the brick that `walk` went towards.
    pub(super) fn state_after(&self, walk: Walk, key: BrickKey) -> BrickState {
        match walk {
            // It is empty no longer, and needs a slot before its node can say so.
            Walk::Empty(place) if self.has_replacement(key) && self.table.key_at(place) == key => {
                return BrickState::InRam;
            }
            Walk::Empty(_) | Walk::Covered(_) => return BrickState::Empty,
            Walk::Found(place) if self.table.node(place).is_resident() => return BrickState::OnGpu,
            _ => {}
        }
        match self.loaded(key) {
            Some(loaded) if !self.stock_of(key).visible.needs_voxels(&loaded.summary) => BrickState::Empty,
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

    /// Makes sure that a layer of a clip has its top page, unless every page is wished for.
    pub(super) fn open_layer(&mut self, layer: VolumeId) {
        if let Some(member) = self.clip_with(layer).filter(|_| self.table.layer_root(layer).is_none()) {
            let octree = member.reader.octree;
            let pools = &mut self.pools;
            self.table
                .add_layer(layer, &octree, self.frame, &mut |key| pools.iter_mut().for_each(|pool| pool.remove(key)));
        }
    }

    /// Puts a brick's summary into its node, unless the node has it.
    pub(super) fn learn(&mut self, place: Place, summary: Summary) {
        if self.table.node(place).summary != Some(summary) {
            let mut node = *self.table.node(place);
            node.summary = Some(summary);
            node.judge(self.stock_of(self.table.key_at(place)).visible);
            self.table.describe(place, node);
        }
    }

    /// Takes a brick off the GPU.
    pub(super) fn evict(&mut self, pool: PoolId, key: BrickKey) {
        self.pools[pool.0].remove(key);
        if let Some(place) = self.find(key).filter(|&place| self.table.node(place).is_resident()) {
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
        self.pools.get(pool.0).map_or(0, |pool| pool.layout.slot_count().saturating_sub(pool.pinned + pool.clip_slots))
    }

    fn error(&self, key: BrickKey) -> Option<f32> {
        self.relative_error(key)
    }

    fn state(&self, key: BrickKey) -> BrickState {
        self.walk(key).map_or(BrickState::Absent, |walk| self.state_after(walk, key))
    }
}
