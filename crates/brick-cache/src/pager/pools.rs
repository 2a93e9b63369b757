//! What a renderer must know of the pools, and what it does when one cannot be allocated.

use volpage_paging_policy::{BrickKey, PoolId, VolumeId};

use super::Pager;
use crate::{ClipId, Event, Plan, PoolLayout};

impl Pager {
    /// The pool that holds a volume's bricks, even before the first of them is there.
    #[doc(hidden)]
    pub fn pool_of_volume(&self, id: VolumeId) -> Option<PoolId> {
        self.tiers.volume_entry(id).map(|entry| entry.pool)
    }

    /// The pool that holds a clip's bricks.
    #[doc(hidden)]
    pub fn pool_of_clip(&self, id: ClipId) -> Option<PoolId> {
        self.tiers.clip_index(id).map(|index| self.tiers.clips[index].pool)
    }

    /// The shape that the last plan left a pool in.
    ///
    /// # Panics
    /// If the pager has no such pool.
    #[doc(hidden)]
    pub fn pool_layout(&self, pool: PoolId) -> PoolLayout {
        self.tiers.pools[pool.0].layout
    }

    /// Whether a ray that wants this brick finds it, or finds that it needs none.
    #[doc(hidden)]
    pub fn is_drawable(&self, key: BrickKey) -> bool {
        self.tiers.is_drawable(key)
    }

    /// Says that the GPU could not allocate a pool in the shape that the last plan gave it. Drop that plan and update
    /// again: the pager starts from an empty GPU, and gives the pool about half the slots, until the GPU budget changes
    /// or the GPU is [reset](Self::reset_gpu). It raises [`Event::PoolRefused`].
    ///
    /// Returns `false` if there is no such pool, or it cannot be smaller.
    pub fn refuse_pool(&mut self, pool: PoolId) -> bool {
        let Some(refused) = self.tiers.pools.get_mut(pool.0) else { return false };
        let bytes_of = |layout: PoolLayout| layout.slot_count() as u64 * layout.slot_bytes();
        let refused_bytes = bytes_of(refused.layout);
        refused.max_slots = refused.layout.slot_count() as u64 / 2;
        let next_bytes = self.tiers.planned_layouts().get(pool.0).copied().map_or(0, bytes_of);
        self.tiers.empty_gpu();
        self.plan = Plan::default();
        self.push_event(Event::PoolRefused { pool, refused_bytes, next_bytes });
        next_bytes < refused_bytes
    }
}
