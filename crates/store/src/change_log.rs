use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};

use glam::UVec3;
use parking_lot::Mutex;
use volpage_octree::Region;

use crate::Layer;

/// A reader that is further behind than this is told that everything has changed.
const MAX_KEPT: usize = 4096;

/// Voxels that a source has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The layer that changed. `None` stands for every layer.
    pub layer: Option<Layer>,
    /// The changed voxels of level 0. The region may reach past the volume.
    pub region: Region,
}

/// Where a live source notes what it has changed, from any thread. The source holds one and gives it in
/// [`BrickSource::changes`](crate::BrickSource::changes).
///
/// Reading takes nothing away, so any number of volumes and pagers can follow one log. Its memory is bounded.
///
/// ```
/// use glam::UVec3;
/// use volpage_octree::Region;
/// use volpage_store::{ChangeLog, Layer};
///
/// let log = ChangeLog::new();
/// let seen = log.revision();
/// log.record(Layer::FIRST, Region::whole(UVec3::splat(8)));
///
/// let mut voxels = 0;
/// assert_eq!(log.read_since(seen, |change| voxels += change.region.count()), log.revision());
/// assert_eq!(voxels, 512);
/// ```
#[derive(Debug, Default)]
pub struct ChangeLog {
    /// The latest changes, oldest first.
    kept: Mutex<VecDeque<Change>>,
    /// The number of changes, which moves only under the lock. It lets a reader see that nothing is new without
    /// locking.
    revision: AtomicU64,
}

impl ChangeLog {
    /// A log with no changes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Notes that `region`, in voxels of level 0, has changed, and with it the coarser voxels that cover it. Call it
    /// *after* reads and summaries of every level have begun to give the new values.
    pub fn record(&self, layer: Layer, region: Region) {
        let mut kept = self.kept.lock();
        if kept.len() == MAX_KEPT {
            kept.pop_front();
        }
        kept.push_back(Change { layer: Some(layer), region });
        self.revision.fetch_add(1, Ordering::Release);
    }

    /// The number of changes so far.
    pub fn revision(&self) -> u64 {
        self.revision.load(Ordering::Acquire)
    }

    /// Gives `each` the changes after `revision`, oldest first, and returns the revision that they lead to. More than
    /// 4096 are given as one change of everything. The log is locked meanwhile, so `each` must not record.
    pub fn read_since(&self, revision: u64, mut each: impl FnMut(Change)) -> u64 {
        if self.revision() == revision {
            return revision;
        }
        let kept = self.kept.lock();
        let latest = self.revision();
        match latest.checked_sub(revision).and_then(|count| (kept.len() as u64).checked_sub(count)) {
            Some(first) => kept.range(first as usize..).copied().for_each(each),
            None => each(Change { layer: None, region: Region::whole(UVec3::MAX) }),
        }
        latest
    }
}
