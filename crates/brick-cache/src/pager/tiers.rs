use std::sync::Arc;

use rustc_hash::FxHashMap;
use volpage_paging_policy::{BrickKey, BrickState, Budgets, Cache, PoolId, VolumeFacts, VolumeId};
use volpage_store::{Layer, Summary};

use super::changes::PendingChange;
use super::clips::ClipEntry;
use super::fairness::BandwidthAccount;
use super::stale::StaleBrick;
use crate::failures::FailedLoads;
use crate::page_table::{NodeId, PageTable, WalkEnd};
use crate::pool::Pool;
use crate::ram_tier::RamTier;
use crate::reader::{BrickReader, LoadedBrick, Visibility};
use crate::{ClipId, GpuLimits, TableRoot, Volume, gpu_budget};

/// A volume in the pager.
pub(super) struct VolumeEntry {
    pub(super) volume: Volume,
    /// The volume's reader, in this GPU's texel format.
    pub(super) reader: Arc<BrickReader>,
    pub(super) root_brick: LoadedBrick,
    pub(super) pool: PoolId,
    pub(super) visible: Arc<Visibility>,
    /// The volume's top page. `None` until the first update after the volume was added.
    pub(super) root: Option<TableRoot>,
    pub(super) account: BandwidthAccount,
}

/// Where the bricks of a volume, or of a layer of a clip, come from and go.
pub(super) struct LayerContext<'a> {
    pub(super) reader: &'a Arc<BrickReader>,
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
    /// What policies see of each volume, sorted by id and in step with `volume_entries`.
    pub(super) facts: Vec<VolumeFacts>,
    pub(super) volume_entries: Vec<VolumeEntry>,
    /// The clips, sorted by id.
    pub(super) clips: Vec<ClipEntry>,
    /// The number of layers of all clips that were ever added.
    pub(super) layers_added: u64,
    /// All clips share one account in the fair queueing of uploads.
    pub(super) clips_account: BandwidthAccount,
    /// Whether claims on the budgets have changed since the last update.
    pub(super) claims_changed: bool,
    /// What the volumes' root bricks take of the RAM budget.
    pub(super) root_bytes: u64,
    pub(super) ram: RamTier,
    pub(super) pools: Vec<Pool>,
    pub(super) table: PageTable,
    pub(super) failures: FailedLoads,
    /// Resident bricks whose cells suit an earlier transfer function. The most recently wished for is last.
    pub(super) stale_cells: Vec<BrickKey>,
    pub(super) edits: Vec<PendingChange>,
    /// The bricks of which something cached or being loaded is older than their source.
    pub(super) stale: FxHashMap<BrickKey, StaleBrick>,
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
            volume_entries: Vec::new(),
            clips: Vec::new(),
            layers_added: 0,
            clips_account: BandwidthAccount::default(),
            claims_changed: false,
            root_bytes: 0,
            ram: RamTier::new(budgets.ram_bytes),
            pools: Vec::new(),
            table: PageTable::new(gpu_budget::page_count(budgets.gpu_bytes)),
            failures: FailedLoads::default(),
            stale_cells: Vec::new(),
            edits: Vec::new(),
            stale: FxHashMap::default(),
        }
    }

    pub(super) fn index_of(&self, id: VolumeId) -> Option<usize> {
        self.facts.binary_search_by_key(&id, |facts| facts.id).ok()
    }

    pub(super) fn volume_entry(&self, id: VolumeId) -> Option<&VolumeEntry> {
        self.index_of(id).map(|index| &self.volume_entries[index])
    }

    /// The entry of a clip that has players, and so must exist.
    pub(super) fn clip_of(&self, id: ClipId) -> &ClipEntry {
        &self.clips[self.clip_index(id).expect("players go with their clip")]
    }

    #[inline]
    pub(super) fn context(&self, id: VolumeId) -> Option<LayerContext<'_>> {
        match self.volume_entry(id) {
            Some(VolumeEntry { volume, reader, pool, visible, .. }) => {
                Some(LayerContext { reader, layer: volume.layer(), pool: *pool, visible })
            }
            None => Some(self.clip_with(id)?.context(id)),
        }
    }

    /// The context of a key that has been checked in this update.
    #[inline]
    pub(super) fn context_of(&self, key: BrickKey) -> LayerContext<'_> {
        self.context(key.volume).expect("a checked key names a volume or a layer")
    }

    pub(super) fn contains(&self, key: BrickKey) -> bool {
        self.context(key.volume).is_some_and(|context| context.reader.octree.contains(key.brick))
    }

    /// Whether a brick is a volume's root, which is pinned.
    pub(super) fn is_root(&self, key: BrickKey) -> bool {
        self.volume_entry(key.volume).is_some_and(|entry| entry.volume.octree().root() == key.brick)
    }

    /// Where walks towards a brick start. `None` for a brick that does not exist, or whose volume has no top page at
    /// present.
    #[inline]
    fn top_page(&self, key: BrickKey) -> Option<TableRoot> {
        let (root, octree) = match self.volume_entry(key.volume) {
            Some(entry) => (entry.root?, &entry.reader.octree),
            None => (self.table.layer_root(key.volume)?.0, &self.clip_with(key.volume)?.reader.octree),
        };
        octree.contains(key.brick).then_some(root)
    }

    pub(super) fn walk(&self, key: BrickKey) -> Option<WalkEnd> {
        Some(self.table.walk(self.top_page(key)?, key.brick))
    }

    pub(super) fn find(&self, key: BrickKey) -> Option<NodeId> {
        self.table.find(self.top_page(key)?, key.brick)
    }

    /// What is in RAM of a brick.
    pub(super) fn loaded(&self, key: BrickKey) -> Option<&LoadedBrick> {
        let root_owner = self.volume_entry(key.volume).filter(|entry| entry.reader.octree.root() == key.brick);
        root_owner.map(|entry| &entry.root_brick).or_else(|| self.ram.get(key))
    }

    /// The state of the brick that `walk` went towards.
    pub(super) fn state_after(&self, walk: WalkEnd, key: BrickKey) -> BrickState {
        match walk {
            // The brick is empty no longer, and needs a slot before its node can say so.
            WalkEnd::Empty(node_id) if self.has_replacement(key) && self.table.key_at(node_id) == key => {
                return BrickState::InRam;
            }
            WalkEnd::Empty(_) | WalkEnd::Covered(_) => return BrickState::Empty,
            WalkEnd::Found(node_id) if self.table.node(node_id).is_resident() => return BrickState::OnGpu,
            _ => {}
        }
        match self.loaded(key) {
            Some(loaded) if !self.context_of(key).visible.needs_voxels(&loaded.summary) => BrickState::Empty,
            Some(loaded) if loaded.texels.is_some() => BrickState::InRam,
            _ if self.failures.get(key).is_some() => BrickState::Failed,
            _ => BrickState::Absent,
        }
    }

    /// Makes sure that there is a page below `node_id`, and returns a node in that page.
    pub(super) fn open(&mut self, node_id: NodeId) -> Option<NodeId> {
        let pools = &mut self.pools;
        self.table.open(node_id, self.frame, &mut |key| pools.iter_mut().for_each(|pool| pool.remove(key)))
    }

    /// Makes sure that a layer of a clip has its top page, unless every page is wished for.
    pub(super) fn open_layer(&mut self, layer: VolumeId) {
        if let Some(entry) = self.clip_with(layer).filter(|_| self.table.layer_root(layer).is_none()) {
            let octree = entry.reader.octree;
            let pools = &mut self.pools;
            self.table
                .add_layer(layer, &octree, self.frame, &mut |key| pools.iter_mut().for_each(|pool| pool.remove(key)));
        }
    }

    /// Puts a brick's summary into its node, unless the node has it.
    pub(super) fn set_summary(&mut self, node_id: NodeId, summary: Summary) {
        if self.table.node(node_id).summary != Some(summary) {
            let mut node = *self.table.node(node_id);
            node.summary = Some(summary);
            node.classify(self.context_of(self.table.key_at(node_id)).visible);
            self.table.set_node(node_id, node);
        }
    }

    /// Takes a brick off the GPU.
    pub(super) fn evict(&mut self, pool: PoolId, key: BrickKey) {
        self.pools[pool.0].remove(key);
        if let Some(node_id) = self.find(key).filter(|&node_id| self.table.node(node_id).is_resident()) {
            self.table.node_mut(node_id).set_slot(None);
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
