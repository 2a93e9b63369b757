//! Uploads from the RAM tier into slots, and evicts bricks to make room.

use std::sync::Arc;

use volpage_paging_policy::{BrickKey, PoolId, Tier};

use super::tiers::Tiers;
use super::{Pager, UpdateMode};
use crate::Upload;
use crate::reader::LoadedBrick;
use crate::texels::BrickTexels;

/// Bounds the staging memory of a blocking update.
const BLOCKING_UPLOAD_BYTES: u64 = 16 << 20;
/// Bounds the time that an update spends on cells after a change of look. Until then rays skip whole bricks only.
const REFRESHES_PER_FRAME: usize = 256;

impl Tiers {
    pub(super) fn texels(&self, key: BrickKey) -> Option<&Arc<BrickTexels>> {
        self.loaded(key)?.texels.as_ref()
    }
}

impl Pager {
    pub(super) fn upload(&mut self, mode: UpdateMode) {
        let _span = tracing::debug_span!("upload").entered();
        let limit = match mode {
            UpdateMode::PerFrame | UpdateMode::AwaitPlayers => self.tiers.budgets.upload_bytes,
            UpdateMode::Blocking => self.tiers.budgets.upload_bytes.max(BLOCKING_UPLOAD_BYTES),
        };
        let Self { tiers, work, .. } = self;
        work.reset_counts(tiers.pools.len());
        let mut bytes = 0;
        let mut due = 0;
        for &(key, _) in &work.pending {
            if tiers.can_upload(key) {
                let context = tiers.context_of(key);
                bytes += context.reader.upload_bytes(key.brick);
                // An exact picture cannot do with an old root.
                if bytes > limit && !(mode == UpdateMode::Blocking && tiers.is_root(key)) {
                    break;
                }
                work.per_pool[context.pool.0] += usize::from(tiers.pools[context.pool.0].get(key).is_none());
            }
            due += 1;
        }
        for pool in 0..self.tiers.pools.len() {
            self.free_slots(PoolId(pool), self.work.per_pool[pool]);
        }

        let Self { tiers, work, plan, .. } = self;
        for &(key, node_id) in &work.pending[..due] {
            let loaded = tiers.loaded(key).filter(|_| tiers.can_upload(key)).cloned();
            let Some(LoadedBrick { summary, texels: Some(texels) }) = loaded else { continue };
            let pool = tiers.context_of(key).pool;
            let Some(slot) = tiers.pools[pool.0].insert(key, texels.cells.clone(), tiers.frame) else { continue };
            tiers.set_summary(node_id, summary);
            tiers.note_shown(key);
            if let Some(index) = tiers.index_of(key.volume) {
                tiers.volume_entries[index].volume.may_be_nan |= summary.has_nan;
            }
            let node = tiers.table.node_mut(node_id);
            node.set_slot(Some(slot));
            node.cells_current = true;
            plan.push_cells(pool, slot, &texels.cells, tiers.context_of(key).visible);
            plan.push_upload(Upload { key, pool, slot, texels });
        }
        match mode {
            UpdateMode::PerFrame => self.refresh_cells(REFRESHES_PER_FRAME, limit),
            UpdateMode::AwaitPlayers | UpdateMode::Blocking => self.refresh_cells(usize::MAX, u64::MAX),
        }
    }

    fn free_slots(&mut self, pool: PoolId, wanted: usize) {
        let Self { tiers, work, policy, .. } = self;
        let frame = tiers.frame;
        let slots = &tiers.pools[pool.0];
        let Some(short) = wanted.checked_sub(slots.free_slots()).filter(|&short| short > 0) else { return };
        let free_before = slots.free_slots();
        let bytes = short as u64 * slots.layout.slot_bytes();
        policy.discard(Tier::Gpu, bytes, &mut slots.candidates(frame), &*tiers, &mut work.dropped);
        for key in work.dropped.drain(..) {
            match tiers.pools[pool.0].get(key) {
                Some(resident) if resident.wished_frame < frame => tiers.evict(pool, key),
                _ => work.bad_discards += 1,
            }
        }
        while tiers.pools[pool.0].free_slots() < wanted {
            let Some(oldest) = tiers.pools[pool.0].candidates(frame).next() else { break };
            tiers.evict(pool, oldest.key);
        }
        self.stats.total_evictions += (tiers.pools[pool.0].free_slots() - free_before) as u64;
    }

    fn refresh_cells(&mut self, max_bricks: usize, limit: u64) {
        let Self { tiers, plan, .. } = self;
        for _ in 0..max_bricks {
            let Some(key) = tiers.stale_cells.pop() else { break };
            let Some(node_id) = tiers.find(key).filter(|&node_id| !tiers.table.node(node_id).cells_current) else {
                continue;
            };
            let context = tiers.context_of(key);
            let Some(resident) = tiers.pools[context.pool.0].get(key) else { continue };
            if plan.upload_bytes() + u64::from(resident.cells.size().element_product()) > limit {
                tiers.stale_cells.push(key);
                break;
            }
            plan.push_cells(context.pool, resident.slot, &resident.cells, context.visible);
            tiers.table.node_mut(node_id).cells_current = true;
        }
    }
}
