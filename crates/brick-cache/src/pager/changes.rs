//! Sources change: finding the cached bricks that a change reaches.

use std::ops::Range;

use rustc_hash::FxHashMap;
use volpage_octree::{BrickId, Region};
use volpage_paging_policy::{BrickKey, VolumeId};
use volpage_store::{Change, Layer};

use super::Pager;
use super::membership::only;
use super::stale::Stale;
use super::tiers::Tiers;
use crate::PagerError;
use crate::reader::Reader;

/// The bricks of a change that reaches more of level 0 than this are found by one pass over the caches, and not each
/// looked up.
const MAX_LOOKED_UP: u64 = 512;

/// A change that no update has taken in yet.
pub(super) struct Edit {
    /// One volume, one layer of a clip, or all its layers.
    volumes: Range<VolumeId>,
    /// Inside the volume, and not empty.
    region: Region,
}

impl Edit {
    /// Adds one to `edits`, unless it is nothing, or only repeats the last as the steps of a simulation do.
    fn note(edits: &mut Vec<Self>, volumes: Range<VolumeId>, reader: &Reader, region: Region) {
        let region = region.intersection(Region::whole(reader.octree.dims()));
        let covers = |last: &Self| last.volumes == volumes && last.region.intersection(region) == region;
        if !region.is_empty() && !edits.last().is_some_and(covers) {
            edits.push(Self { volumes, region });
        }
    }

    /// The bricks of `level` that hold a changed voxel, in their borders too.
    fn bricks(&self, reader: &Reader, level: u32) -> Region {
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
        Edit::note(&mut self.edits, only(id), &self.members[index].reader, region);
        true
    }

    /// Whether a volume's root has changed since it was last read.
    pub(super) fn is_outdated(&self, root: BrickKey) -> bool {
        self.stale.contains_key(&root) || self.edits.iter().any(|edit| edit.volumes.contains(&root.volume))
    }

    /// Marks all that is cached or being loaded of what has changed. It comes before the frame is counted up.
    pub(super) fn take_in_changes(&mut self) {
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
                let reaches = |edit: &Edit| {
                    edit.volumes.contains(&key.volume)
                        && edit.bricks(self.stock_of(key).reader, key.brick.level).contains(key.brick.position)
                };
                if edits.iter().any(reaches) {
                    Stale::mark(&mut stale, key, self.frame);
                }
            }
        }
        edits.clear();
        self.edits = edits;
        self.stale = stale;
    }

    /// Returns whether that has settled the edit.
    fn mark_by_address(&self, edit: &Edit, stale: &mut FxHashMap<BrickKey, Stale>) -> bool {
        let volume = edit.volumes.start;
        let Some(stock) = self.stock(volume) else { return true };
        if edit.volumes != only(volume) || edit.bricks(stock.reader, 0).count() > MAX_LOOKED_UP {
            return false;
        }
        for level in 0..stock.reader.octree.levels() {
            for position in edit.bricks(stock.reader, level).cells() {
                let key = BrickKey::new(volume, BrickId::new(level, position));
                let has_node = || self.find(key).is_some_and(|place| self.table.node(place).is_known());
                if self.loaded(key).is_some() || self.ram.is_loading(key) || has_node() {
                    Stale::mark(stale, key, self.frame);
                }
            }
        }
        true
    }

    fn read_logs(&mut self) {
        let Self { members, facts, clips, edits, .. } = self;
        for (member, facts) in members.iter_mut().zip(facts) {
            let reader = &member.reader;
            let own = member.volume.layer();
            let Some(log) = reader.source.changes() else { continue };
            let group = |layer: Layer| (layer.frame / reader.source.codec().group_frames(), layer.channel);
            member.volume.revision = log.read_since(member.volume.revision, |Change { layer, region, .. }| {
                if layer.is_none_or(|layer| group(layer) == group(own)) {
                    Edit::note(edits, only(facts.id), reader, region);
                }
            });
        }
        for member in clips {
            let Some(log) = member.reader.source.changes() else { continue };
            member.revision = log.read_since(member.revision, |Change { layer, region, .. }| {
                let volumes = match layer {
                    Some(layer) if member.clip.info().channel(layer).is_none() => return,
                    Some(layer) => only(member.layer_id(layer.frame / member.clip.group_frames(), layer.channel)),
                    None => member.layers.clone(),
                };
                Edit::note(edits, volumes, &member.reader, region);
            });
        }
    }
}
