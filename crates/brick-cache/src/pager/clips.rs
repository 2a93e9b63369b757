//! Adding and removing clips. Each channel of each group of frames is a *layer* with a [`VolumeId`] of its own, which
//! is worked out and not stored. Unlike a volume's, a layer's root brick and top page are not pinned, and stay only
//! while they are wished for.

use std::ops::Range;
use std::sync::Arc;

use volpage_paging_policy::{BrickKey, PoolId, VolumeId};
use volpage_scene::ValueSet;
use volpage_store::{Layer, Summary};

use super::Pager;
use super::tiers::{LayerContext, Tiers};
use crate::page_table::WalkEnd;
use crate::reader::{BrickReader, Visibility};
use crate::{Clip, ClipId, PagerError, TableRoot};

/// The layers' ids start here, above every volume's.
const FIRST_LAYER_ID: u64 = 1 << 48;
/// The groups whose roots a player can need at once: one that it holds, one that it waits for, and two that are due.
const GROUPS_PER_PLAYER: u64 = 4;

pub(super) struct ClipEntry {
    pub(super) id: ClipId,
    pub(super) clip: Clip,
    /// The clip's reader, in this GPU's texel format.
    pub(super) reader: Arc<BrickReader>,
    pub(super) pool: PoolId,
    pub(super) layers: Range<VolumeId>,
    /// The visible values of every channel.
    pub(super) visible: Vec<Arc<Visibility>>,
    /// The channels that are paged.
    pub(super) shown: Vec<u32>,
    pub(super) players: u64,
    /// The revision up to which the source's change log has been read.
    pub(super) revision: u64,
}

impl ClipEntry {
    pub(super) fn layer_id(&self, group: u32, channel: u32) -> VolumeId {
        VolumeId(self.layers.start.0 + u64::from(group) * self.visible.len() as u64 + u64::from(channel))
    }

    /// A predicate that holds for the layers of one channel.
    pub(super) fn layers_of(&self, channel: u32) -> impl Fn(VolumeId) -> bool + use<> {
        let layers = self.layers.clone();
        let count = self.visible.len() as u64;
        move |id| layers.contains(&id) && (id.0 - layers.start.0) % count == channel.into()
    }

    pub(super) fn context(&self, id: VolumeId) -> LayerContext<'_> {
        let index = id.0 - self.layers.start.0;
        let channels = self.visible.len() as u64;
        let layer = Layer::new((index / channels) as u32 * self.clip.group_frames(), (index % channels) as u32);
        LayerContext { reader: &self.reader, layer, pool: self.pool, visible: &self.visible[layer.channel as usize] }
    }

    /// The root bricks that must fit for every player to move on.
    pub(super) fn min_roots(&self) -> u64 {
        (self.players.max(1) * GROUPS_PER_PLAYER).min(self.clip.groups().into()) * self.shown.len() as u64
    }

    pub(super) fn brick_count(&self) -> u64 {
        self.reader.octree.brick_count().saturating_mul(u64::from(self.clip.groups()) * self.shown.len() as u64)
    }
}

/// Where one channel of one frame of a clip is on the GPU.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LayerLocation {
    /// Where the layer's walks through the page table start.
    pub root: TableRoot,
    /// The pool that has the layer's slots.
    pub pool: PoolId,
    /// Bounds on the layer's stored values.
    pub summary: Summary,
    /// The [frame](crate::Plan::frame) of the last plan that changed the layer's pages.
    pub changed_frame: u64,
}

impl Tiers {
    pub(super) fn clip_index(&self, id: ClipId) -> Option<usize> {
        self.clips.binary_search_by_key(&id, |entry| entry.id).ok()
    }

    /// The clip that has this layer.
    #[inline]
    pub(super) fn clip_with(&self, layer: VolumeId) -> Option<&ClipEntry> {
        let entry = self.clips.get(self.clips.partition_point(|entry| entry.layers.end <= layer))?;
        entry.layers.contains(&layer).then_some(entry)
    }

    /// Changes a clip's claim on the budgets, unless they cannot meet it.
    pub(super) fn change_claim<T>(
        &mut self,
        index: usize,
        part: fn(&mut ClipEntry) -> &mut T,
        value: T,
    ) -> Result<(), PagerError> {
        let claim = |entry: &ClipEntry| (entry.min_roots(), entry.brick_count());
        let claimed = claim(&self.clips[index]);
        let before = std::mem::replace(part(&mut self.clips[index]), value);
        if claim(&self.clips[index]) != claimed {
            self.check_budgets().inspect_err(|_| *part(&mut self.clips[index]) = before)?;
            self.claims_changed = true;
        }
        Ok(())
    }

    /// Where a layer is, once it can be drawn.
    pub(super) fn locate(&self, entry: &ClipEntry, layer: VolumeId) -> Option<LayerLocation> {
        let (root, changed_frame) = self.table.layer_root(layer)?;
        let walk = self.table.walk(root, entry.reader.octree.root());
        let node = self.table.node(walk.node_id());
        let summary = node.summary.filter(|_| matches!(walk, WalkEnd::Empty(_)) || node.is_resident())?;
        Some(LayerLocation { root, pool: entry.pool, summary, changed_frame })
    }

    /// Whether a ray that wants this brick finds it, or finds that it needs none.
    pub(super) fn is_drawable(&self, key: BrickKey) -> bool {
        match self.walk(key) {
            Some(WalkEnd::Empty(_)) => true,
            Some(WalkEnd::Found(node_id) | WalkEnd::Covered(node_id)) => self.table.node(node_id).is_resident(),
            _ => false,
        }
    }
}

impl Pager {
    /// Takes a clip, with its first channel shown and all its values visible. Nothing is loaded until it has a
    /// [player](Self::add_player). It has the same claim on the budgets as a volume of weight 1.
    ///
    /// Fails where a budget is too small, and names the least that works.
    pub fn add_clip(&mut self, clip: Clip) -> Result<ClipId, PagerError> {
        let tiers = &mut self.tiers;
        let id = ClipId(tiers.next_id);
        let first = FIRST_LAYER_ID + tiers.layers_added;
        let layers = u64::from(clip.groups()) * clip.info().channels.len() as u64;
        let visible = clip.info().channels.iter().map(Visibility::all).collect();
        let reader = clip.reader.for_gpu(tiers.limits.has_blocks);
        let pool = tiers.pool_for(&reader);
        let ids = VolumeId(first)..VolumeId(first + layers);
        let shown = vec![0];
        let revision = reader.revision();
        tiers.clips.push(ClipEntry { id, clip, reader, pool, layers: ids, visible, shown, players: 0, revision });
        tiers.check_budgets().inspect_err(|_| drop(tiers.clips.pop()))?;
        tiers.next_id = id.0 + 1;
        tiers.layers_added += layers;
        tiers.claims_changed = true;
        Ok(id)
    }

    /// Drops a clip with its bricks and its players, and gives it back.
    pub fn remove_clip(&mut self, id: ClipId) -> Option<Clip> {
        let entry = self.tiers.clips.remove(self.tiers.clip_index(id)?);
        self.tiers.drop_bricks(entry.layers, entry.pool);
        self.playback.remove_players_of(id);
        Some(entry.clip)
    }

    /// A clip that was added.
    pub fn clip(&self, id: ClipId) -> Option<&Clip> {
        self.tiers.clip_index(id).map(|index| &self.tiers.clips[index].clip)
    }

    /// Says which channels of a clip are paged, in step, and which physical values of each can be seen.
    pub fn show_channels(
        &mut self,
        id: ClipId,
        channels: impl IntoIterator<Item = (u32, ValueSet)>,
    ) -> Result<(), PagerError> {
        let tiers = &mut self.tiers;
        let mut merged = std::collections::BTreeMap::<_, Vec<_>>::new();
        let index = tiers.clip_index(id).ok_or(PagerError::UnknownClip(id))?;
        for (channel, values) in channels {
            tiers.clips[index].visible.get(channel as usize).ok_or(PagerError::UnknownChannel(id, channel))?;
            merged.entry(channel).or_default().extend_from_slice(values.intervals());
        }
        tiers.change_claim(index, |entry| &mut entry.shown, merged.keys().copied().collect())?;
        for (channel, intervals) in merged {
            let entry = &mut tiers.clips[index];
            let values = ValueSet::new(intervals);
            let of_channel = entry.layers_of(channel);
            let pool = entry.pool;
            let visible = &mut entry.visible[channel as usize];
            if visible.values != values {
                *visible = Arc::new(Visibility { values, ..(**visible).clone() });
                let visible = visible.clone();
                tiers.reclassify(of_channel, pool, &visible);
            }
        }
        Ok(())
    }

    /// Where one channel of one frame of a clip is on the GPU, if it can be drawn. The frames that a player is
    /// [showing](crate::Player::showing) always can.
    pub fn layer_location(&self, clip: ClipId, layer: Layer) -> Option<LayerLocation> {
        let entry = &self.tiers.clips[self.tiers.clip_index(clip)?];
        entry.clip.info().channel(layer)?;
        self.tiers.locate(entry, entry.layer_id(layer.frame / entry.clip.group_frames(), layer.channel))
    }
}
