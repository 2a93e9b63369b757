use std::collections::HashMap;

use volpage::glam::UVec3;
use volpage::plan::{Lookup, Mapping, Plan, PoolLayout};
use volpage::policy::PoolId;
use volpage::*;

use crate::source::TaggedSource;

/// What a renderer holds after applying every plan.
pub struct MockGpu {
    pub table: Vec<u32>,
    pools: HashMap<PoolId, (PoolLayout, HashMap<UVec3, Vec<u8>>)>,
}

impl MockGpu {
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

    /// Looks a brick up as a shader does. `None` while the volume cannot be drawn.
    pub fn look_up(&self, pager: &Pager, key: BrickKey) -> Option<Lookup> {
        Some(pager.location(key.volume)?.root.look_up(&self.table, key.brick))
    }

    pub fn texels(&self, pager: &Pager, volume: VolumeId, slot: UVec3) -> &[u8] {
        self.slot(pager.location(volume).unwrap().pool, slot)
    }

    pub fn slot(&self, pool: PoolId, slot: UVec3) -> &[u8] {
        &self.pools[&pool].1[&slot]
    }

    /// Checks the RAM and GPU budgets, after an update.
    pub fn check_budgets(&self, pager: &Pager) {
        let stats = pager.stats();
        let budgets = pager.budgets();
        assert!(stats.ram_bytes <= budgets.ram_bytes, "{stats:?} passes {budgets:?}");
        assert!(self.bytes() <= stats.gpu_bytes && stats.gpu_bytes <= budgets.gpu_bytes, "{stats:?}, {budgets:?}");
    }

    /// Once a volume can be drawn, each of its bricks leads to its own voxels or an ancestor's.
    pub fn check_brick(&self, pager: &Pager, key: BrickKey, source: &TaggedSource) {
        let Some(volpage::plan::VolumeLocation { root, pool, .. }) = pager.location(key.volume) else { return };
        let found = root.look_up(&self.table, key.brick);
        self.check_mapping(found.mapping, pool, key.brick, source);
        if let (Some(Mapping::Slot { brick, .. }), false) = (found.mapping, found.is_hidden) {
            assert_eq!(brick == key.brick, pager.state(key) == BrickState::OnGpu, "{key}");
        }
    }

    pub fn check_mapping(&self, mapping: Option<Mapping>, pool: PoolId, wanted: BrickId, source: &TaggedSource) {
        match mapping {
            Some(Mapping::Slot { brick, slot, .. }) => {
                let tag = source.tag(brick);
                let texels = self.slot(pool, slot);
                assert!(texels.starts_with(&tag) && texels.ends_with(&tag), "{wanted} maps to another brick");
            }
            Some(Mapping::Uniform(value)) => assert_eq!(Some(value), source.constant(wanted)),
            other => panic!("{wanted} is a hole: {other:?}"),
        }
    }
}
