//! Cache invalidation: finds the cached bricks that a change in their source reaches.

use std::ops::Range;

use rustc_hash::FxHashMap;
use volpage_octree::{BrickId, Region};
use volpage_paging_policy::{BrickKey, VolumeId};
use volpage_store::{Change, Layer};

use super::Pager;
use super::stale::StaleBrick;
use super::tiers::Tiers;
use super::volumes::id_range;
use crate::PagerError;
use crate::reader::BrickReader;

/// The bricks of a change that reaches more of level 0 than this are found by one pass over the caches, and not each
/// looked up.
const MAX_LOOKED_UP: u64 = 512;

/// A change that no update has taken in yet.
pub(super) struct PendingChange {
    /// One volume, one layer of a clip, or all its layers.
    volumes: Range<VolumeId>,
    /// The changed voxels of level 0. The region is inside the volume, and not empty.
    region: Region,
}

impl PendingChange {
    /// Adds a change to `edits`, unless it is empty, or only repeats the last as the steps of a simulation do.
    fn note(edits: &mut Vec<Self>, volumes: Range<VolumeId>, reader: &BrickReader, region: Region) {
        let region = region.intersection(Region::whole(reader.octree.dims()));
        let covers = |last: &Self| last.volumes == volumes && last.region.intersection(region) == region;
        if !region.is_empty() && !edits.last().is_some_and(covers) {
            edits.push(Self { volumes, region });
        }
    }

    /// The bricks of `level` that hold a changed voxel, in their borders too.
    fn bricks(&self, reader: &BrickReader, level: u32) -> Region {
        // Packed bricks end in whole blocks, whose texels all depend on each other.
        let margin = if reader.source.codec().packing().is_some() { 3 } else { 1 };
        let voxels = self.region.coarsened(1 << level).grown(margin);
        voxels.coarsened(reader.octree.brick_size().edge()).intersection(Region::whole(reader.octree.grid(level)))
    }
}

impl Pager {
    /// Says that a volume's source now gives other values in `region`, which counts voxels of level 0. The next updates
    /// read what they show of it again at every level, and the old bricks are drawn until then.
    ///
    /// A source can do the same for all its volumes and clips, with no access to the pager, through
    /// [`BrickSource::changes`](volpage_store::BrickSource::changes).
    pub fn invalidate(&mut self, id: VolumeId, region: Region) -> Result<(), PagerError> {
        self.tiers.invalidate(id, region).then_some(()).ok_or(PagerError::UnknownVolume(id))
    }
}

impl Tiers {
    pub(super) fn invalidate(&mut self, id: VolumeId, region: Region) -> bool {
        let Some(index) = self.index_of(id) else { return false };
        PendingChange::note(&mut self.edits, id_range(id), &self.volume_entries[index].reader, region);
        true
    }

    /// Whether a volume's root has changed since it was last read.
    pub(super) fn is_outdated(&self, root: BrickKey) -> bool {
        self.stale.contains_key(&root) || self.edits.iter().any(|edit| edit.volumes.contains(&root.volume))
    }

    /// Marks as stale each changed brick that is cached or being loaded. Call it before the frame is counted up.
    pub(super) fn mark_changed_bricks(&mut self) {
        let _span = tracing::debug_span!("changes").entered();
        self.read_logs();
        if self.edits.is_empty() {
            return;
        }
        let mut edits = std::mem::take(&mut self.edits);
        let mut stale = std::mem::take(&mut self.stale);
        edits.retain(|edit| !self.mark_by_address(edit, &mut stale));
        if !edits.is_empty() {
            let roots = self.facts.iter().map(|facts| BrickKey::new(facts.id, facts.octree.root()));
            for key in roots.chain(self.ram.keys()).chain(self.table.known_bricks()) {
                let reaches = |edit: &PendingChange| {
                    edit.volumes.contains(&key.volume)
                        && edit.bricks(self.context_of(key).reader, key.brick.level).contains(key.brick.position)
                };
                if edits.iter().any(reaches) {
                    StaleBrick::mark(&mut stale, key, self.frame);
                }
            }
        }
        edits.clear();
        self.edits = edits;
        self.stale = stale;
    }

    /// Marks a small change's bricks by looking each up. Returns false if the change needs a pass over the caches.
    fn mark_by_address(&self, edit: &PendingChange, stale: &mut FxHashMap<BrickKey, StaleBrick>) -> bool {
        let volume = edit.volumes.start;
        let Some(context) = self.context(volume) else { return true };
        if edit.volumes != id_range(volume) || edit.bricks(context.reader, 0).count() > MAX_LOOKED_UP {
            return false;
        }
        for level in 0..context.reader.octree.levels() {
            for position in edit.bricks(context.reader, level).cells() {
                let key = BrickKey::new(volume, BrickId::new(level, position));
                let has_node = || self.find(key).is_some_and(|node_id| self.table.node(node_id).is_known());
                if self.loaded(key).is_some() || self.ram.is_loading(key) || has_node() {
                    StaleBrick::mark(stale, key, self.frame);
                }
            }
        }
        true
    }

    fn read_logs(&mut self) {
        let Self { volume_entries, facts, clips, edits, .. } = self;
        for (entry, facts) in volume_entries.iter_mut().zip(facts) {
            let reader = &entry.reader;
            let own = entry.volume.layer();
            let Some(log) = reader.source.changes() else { continue };
            let group = |layer: Layer| (layer.frame / reader.source.codec().group_frames(), layer.channel);
            entry.volume.revision = log.read_since(entry.volume.revision, |Change { layer, region, .. }| {
                if layer.is_none_or(|layer| group(layer) == group(own)) {
                    PendingChange::note(edits, id_range(facts.id), reader, region);
                }
            });
        }
        for entry in clips {
            let Some(log) = entry.reader.source.changes() else { continue };
            entry.revision = log.read_since(entry.revision, |Change { layer, region, .. }| {
                let volumes = match layer {
                    Some(layer) if entry.clip.info().channel(layer).is_none() => return,
                    Some(layer) => id_range(entry.layer_id(layer.frame / entry.clip.group_frames(), layer.channel)),
                    None => entry.layers.clone(),
                };
                PendingChange::note(edits, volumes, &entry.reader, region);
            });
        }
    }
}
