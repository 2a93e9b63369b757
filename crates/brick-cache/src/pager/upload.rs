//! From the RAM tier into slots.

use std::sync::Arc;

use volpage_paging_policy::{BrickKey, PoolId, Tier};

use super::tiers::Tiers;
use super::{Pace, Pager};
use crate::Upload;
use crate::reader::Loaded;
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
    pub(super) fn upload(&mut self, pace: Pace) {
        let _span = tracing::debug_span!("upload").entered();
        let limit = match pace {
            Pace::PerFrame | Pace::Awaiting => self.tiers.budgets.upload_bytes,
            Pace::Blocking => self.tiers.budgets.upload_bytes.max(BLOCKING_UPLOAD_BYTES),
        };
        let Self { tiers, agenda, .. } = self;
        agenda.reset_counts(tiers.pools.len());
        let mut bytes = 0;
        let mut due = 0;
        for &(key, _) in &agenda.lacking {
            if tiers.can_upload(key) {
                let stock = tiers.stock_of(key);
                bytes += stock.reader.upload_bytes(key.brick);
                // An exact picture cannot do with an old root.
                if bytes > limit && !(pace == Pace::Blocking && tiers.is_root(key)) {
                    break;
                }
                agenda.per_pool[stock.pool.0] += usize::from(tiers.pools[stock.pool.0].get(key).is_none());
            }
            due += 1;
        }
        for pool in 0..self.tiers.pools.len() {
            self.free_slots(PoolId(pool), self.agenda.per_pool[pool]);
        }

        let Self { tiers, agenda, plan, .. } = self;
        for &(key, place) in &agenda.lacking[..due] {
            let loaded = tiers.loaded(key).filter(|_| tiers.can_upload(key)).cloned();
            let Some(Loaded { summary, texels: Some(texels) }) = loaded else { continue };
            let pool = tiers.stock_of(key).pool;
            let Some(slot) = tiers.pools[pool.0].insert(key, texels.cells.clone(), tiers.frame) else { continue };
            tiers.learn(place, summary);
            tiers.note_shown(key);
            if let Some(index) = tiers.index_of(key.volume) {
                tiers.members[index].volume.may_be_nan |= summary.has_nan;
            }
            let node = tiers.table.node_mut(place);
            node.set_slot(Some(slot));
            node.cells_current = true;
            plan.push_cells(pool, slot, &texels.cells, tiers.stock_of(key).visible);
            plan.push_upload(Upload { key, pool, slot, texels });
        }
        match pace {
            Pace::PerFrame => self.refresh_cells(REFRESHES_PER_FRAME, limit),
            Pace::Awaiting | Pace::Blocking => self.refresh_cells(usize::MAX, u64::MAX),
        }
    }

    fn free_slots(&mut self, pool: PoolId, wanted: usize) {
        let Self { tiers, agenda, policy, .. } = self;
        let frame = tiers.frame;
        let slots = &tiers.pools[pool.0];
        let Some(short) = wanted.checked_sub(slots.free_slots()).filter(|&short| short > 0) else { return };
        let free_before = slots.free_slots();
        let bytes = short as u64 * slots.layout.slot_bytes();
        policy.discard(Tier::Gpu, bytes, &mut slots.candidates(frame), &*tiers, &mut agenda.dropped);
        for key in agenda.dropped.drain(..) {
            match tiers.pools[pool.0].get(key) {
                Some(resident) if resident.wished_frame < frame => tiers.evict(pool, key),
                _ => agenda.bad_discards += 1,
            }
        }
        while tiers.pools[pool.0].free_slots() < wanted {
            let Some(oldest) = tiers.pools[pool.0].candidates(frame).next() else { break };
            tiers.evict(pool, oldest.key);
        }
        self.stats.total_evictions += (tiers.pools[pool.0].free_slots() - free_before) as u64;
    }

    fn refresh_cells(&mut self, most: usize, limit: u64) {
        let Self { tiers, plan, .. } = self;
        for _ in 0..most {
            let Some(key) = tiers.stale_cells.pop() else { break };
            let Some(place) = tiers.find(key).filter(|&place| !tiers.table.node(place).cells_current) else { continue };
            let stock = tiers.stock_of(key);
            let Some(resident) = tiers.pools[stock.pool.0].get(key) else { continue };
            if plan.upload_bytes() + u64::from(resident.cells.size().element_product()) > limit {
                tiers.stale_cells.push(key);
                break;
            }
            plan.push_cells(stock.pool, resident.slot, &resident.cells, stock.visible);
            tiers.table.node_mut(place).cells_current = true;
        }
    }
}
