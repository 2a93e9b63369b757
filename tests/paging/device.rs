use std::collections::HashMap;

use volpage::glam::UVec3;
use volpage::plan::{Lookup, Plan, PoolLayout};
use volpage::policy::PoolId;
use volpage::*;

/// What a renderer holds after applying every plan.
pub struct Device {
    pub table: Vec<u32>,
    pools: HashMap<PoolId, (PoolLayout, HashMap<UVec3, Vec<u8>>)>,
}

impl Device {
    pub fn new(pager: &Pager) -> Self {
        Self { table: vec![0; pager.page_table_words()], pools: HashMap::new() }
    }

    pub fn apply(&mut self, plan: &Plan) {
        for change in plan.pool_changes() {
            let old = self.pools.remove(&change.pool).map(|(_, slots)| slots).unwrap_or_default();
            let moved = change.moves.iter().map(|[from, to]| (*to, old[from].clone()));
            self.pools.insert(change.pool, (change.layout, moved.collect()));
        }
        for upload in plan.uploads() {
            let (layout, slots) = self.pools.get_mut(&upload.pool).unwrap();
            assert!(upload.slot.cmplt(layout.slots).all() && upload.size().cmple(layout.slot_texels()).all());
            slots.insert(upload.slot, upload.texels().to_vec());
        }
        for write in plan.page_writes() {
            self.table[write.first_word..][..write.words.len()].copy_from_slice(write.words);
        }
    }

    /// What the pools' textures and the page table take.
    pub fn bytes(&self) -> u64 {
        let slot = |pool: &PoolLayout| pool.format.bytes(pool.slot_texels()) as u32 + pool.slot_cells().pow(3);
        let pools = self.pools.values().map(|(pool, _)| u64::from(pool.slots.element_product() * slot(pool)));
        pools.sum::<u64>() + 4 * self.table.len() as u64
    }

    /// `None` while the volume cannot be drawn.
    pub fn look_up(&self, pager: &Pager, key: BrickKey) -> Option<Lookup> {
        Some(pager.location(key.volume)?.0.look_up(&self.table, key.brick))
    }

    pub fn texels(&self, pager: &Pager, volume: VolumeId, slot: UVec3) -> &[u8] {
        self.slot(pager.location(volume).unwrap().1, slot)
    }

    pub fn slot(&self, pool: PoolId, slot: UVec3) -> &[u8] {
        &self.pools[&pool].1[&slot]
    }
}
