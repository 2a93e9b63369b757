//! Adding and removing volumes, and dividing the budgets again when volumes or clips change.

use std::ops::Range;
use std::sync::Arc;

use glam::UVec3;
use volpage_octree::Region;
use volpage_paging_policy::{BrickKey, Budgets, PoolId, VolumeFacts, VolumeId};
use volpage_scene::ValueSet;

use super::fairness::BandwidthAccount;
use super::tiers::{Tiers, VolumeEntry};
use crate::gpu_budget::{self, PoolClaim, WORKING_SLOTS};
use crate::page_table::PageTable;
use crate::pool::Pool;
use crate::reader::{BrickReader, Visibility};
use crate::{BudgetKind, GpuLimits, PagerError, Plan, PoolChange, PoolLayout, Volume};

/// The bricks that must fit in RAM beside the roots.
const WORKING_BRICKS: u64 = 4;

impl Tiers {
    /// The pool for a reader's bricks, which is made if there is none yet.
    pub(super) fn pool_for(&mut self, reader: &BrickReader) -> PoolId {
        let layout = PoolLayout { format: reader.format.0, brick_size: reader.octree.brick_size(), slots: UVec3::ZERO };
        let alike = self.pools.iter().position(|pool| PoolLayout { slots: UVec3::ZERO, ..pool.layout } == layout);
        PoolId(alike.unwrap_or_else(|| {
            self.pools.push(Pool::new(layout));
            self.pools.len() - 1
        }))
    }

    pub(super) fn add(&mut self, mut volume: Volume) -> Result<VolumeId, PagerError> {
        let id = VolumeId(self.next_id);
        let reader = volume.reader.for_gpu(self.limits.has_blocks);
        let pool = self.pool_for(&reader);
        let root_brick = reader.convert_root(&volume.root);
        let upload_bytes = reader.upload_bytes(BrickReader::LARGEST_BRICK);
        self.facts.push(VolumeFacts::new(id, reader.octree, volume.info().voxel_to_world(), pool, upload_bytes));
        let visible = volume.all_visible.clone();
        let is_outdated = std::mem::take(&mut volume.is_outdated);
        self.volume_entries.push(VolumeEntry {
            volume,
            reader,
            root_brick,
            pool,
            visible,
            root: None,
            account: BandwidthAccount::default(),
        });
        if let Err(error) = self.check_budgets() {
            self.facts.pop();
            self.volume_entries.pop();
            return Err(error);
        }
        if is_outdated {
            self.invalidate(id, Region::whole(UVec3::MAX));
        }
        self.next_id += 1;
        self.claims_changed = true;
        Ok(id)
    }

    pub(super) fn remove(&mut self, id: VolumeId) -> Option<Volume> {
        let index = self.index_of(id)?;
        self.facts.remove(index);
        let mut entry = self.volume_entries.remove(index);
        entry.volume.is_outdated = self.is_outdated(BrickKey::new(id, entry.reader.octree.root()));
        self.drop_bricks(id_range(id), entry.pool);
        Some(entry.volume)
    }

    pub(super) fn drop_bricks(&mut self, volumes: Range<VolumeId>, pool: PoolId) {
        let pool = &mut self.pools[pool.0];
        let residents: Vec<_> = pool.residents().filter(|key| volumes.contains(&key.volume)).collect();
        residents.into_iter().for_each(|key| pool.remove(key));
        self.table.remove_volumes(&volumes);
        self.ram.remove_volumes(&volumes);
        self.claims_changed = true;
    }

    pub(super) fn set_visible_values(&mut self, id: VolumeId, values: ValueSet) -> bool {
        let Some(entry) = self.index_of(id).map(|index| &mut self.volume_entries[index]) else { return false };
        if entry.visible.values != values {
            entry.visible = Arc::new(Visibility { values, ..(*entry.visible).clone() });
            let pool = entry.pool;
            let visible = entry.visible.clone();
            self.reclassify(|other| other == id, pool, &visible);
        }
        true
    }

    /// Brings what is known of some volumes' bricks in line with what is now visible.
    pub(super) fn reclassify(&mut self, volumes: impl Fn(VolumeId) -> bool, pool: PoolId, visible: &Visibility) {
        self.table.change_nodes(&volumes, |node| {
            node.classify(visible);
            node.cells_current = false;
        });
        self.stale_cells.retain(|key| !volumes(key.volume));
        self.stale_cells.extend(self.pools[pool.0].residents().filter(|key| volumes(key.volume)));
    }

    pub(super) fn set_weight(&mut self, id: VolumeId, weight: f64) -> bool {
        let Some(index) = self.index_of(id).filter(|_| (1e-6..=1e6).contains(&weight)) else { return false };
        self.claims_changed |= std::mem::replace(&mut self.facts[index].weight, weight) != weight;
        true
    }

    fn readers(&self) -> impl Iterator<Item = &Arc<BrickReader>> {
        self.volume_entries.iter().map(|entry| &entry.reader).chain(self.clips.iter().map(|entry| &entry.reader))
    }

    pub(super) fn min_upload_bytes(&self) -> u64 {
        self.readers().map(|reader| reader.upload_bytes(BrickReader::LARGEST_BRICK)).max().unwrap_or(0)
    }

    /// Gives every volume and clip the reader and the pool for a GPU. Returns the volumes whose format that changes.
    fn adapt_to(&mut self, limits: GpuLimits) -> Vec<Range<VolumeId>> {
        let mut changed = Vec::new();
        self.limits = limits;
        for index in 0..self.volume_entries.len() {
            let reader = self.volume_entries[index].volume.reader.for_gpu(limits.has_blocks);
            let pool = self.pool_for(&reader);
            let entry = &mut self.volume_entries[index];
            let facts = &mut self.facts[index];
            if pool != entry.pool {
                facts.pool = pool;
                facts.upload_bytes = reader.upload_bytes(BrickReader::LARGEST_BRICK);
                entry.pool = pool;
                entry.root_brick = reader.convert_root(&entry.volume.root);
                entry.reader = reader;
                changed.push(id_range(facts.id));
            }
        }
        for index in 0..self.clips.len() {
            let reader = self.clips[index].clip.reader.for_gpu(limits.has_blocks);
            let pool = self.pool_for(&reader);
            let entry = &mut self.clips[index];
            changed.extend((pool != entry.pool).then(|| entry.layers.clone()));
            entry.pool = pool;
            entry.reader = reader;
        }
        changed
    }

    pub(super) fn reset_gpu(&mut self, limits: GpuLimits) -> Result<(), PagerError> {
        let before = self.limits;
        let changed = self.adapt_to(limits);
        if self.readers().next().is_some() {
            self.check_budgets().inspect_err(|_| drop(self.adapt_to(before)))?;
        }
        changed.iter().for_each(|volumes| self.ram.remove_volumes(volumes));
        self.forget_refusals();
        self.empty_gpu();
        Ok(())
    }

    fn forget_refusals(&mut self) {
        self.pools.iter_mut().for_each(|pool| pool.max_slots = u64::MAX);
    }

    /// Notes that the GPU holds no page and no pool.
    pub(super) fn empty_gpu(&mut self) {
        self.table = PageTable::new(self.table.capacity());
        self.pools.iter_mut().for_each(Pool::clear);
        self.volume_entries.iter_mut().for_each(|entry| entry.root = None);
        self.stale_cells.clear();
        self.claims_changed = true;
    }

    /// Gives new volumes their top pages, and the pools their shares.
    pub(super) fn rebalance_pools(&mut self, plan: &mut Plan) {
        if !std::mem::take(&mut self.claims_changed) {
            return;
        }
        self.root_bytes = self.root_bytes();
        for index in 0..self.volume_entries.len() {
            let (VolumeEntry { volume, root: None, .. }, id) = (&self.volume_entries[index], self.facts[index].id)
            else {
                continue;
            };
            let octree = *volume.octree();
            let summary = volume.root.summary;
            let pools = &mut self.pools;
            let mut dropped = |key| pools.iter_mut().for_each(|pool| pool.remove(key));
            let root = self.table.add_volume(id, &octree, self.frame, &mut dropped).expect("the budget was checked");
            self.volume_entries[index].root = Some(root);
            self.set_summary(self.table.find(root, octree.root()).expect("the top page holds the root"), summary);
        }

        for (index, layout) in self.planned_layouts().into_iter().enumerate() {
            let [volumes, clips] = self.claims_on(PoolId(index));
            let slots = (layout.slot_count() as u64).saturating_sub(volumes.roots);
            let fair = (slots as f64 * volumes.weight / (volumes.weight + clips.weight)) as u64;
            let for_volumes = fair.max(WORKING_SLOTS).min(volumes.bricks - volumes.roots);
            self.pools[index].pinned = volumes.roots as usize;
            self.pools[index].clip_slots =
                slots.saturating_sub(for_volumes).max(clips.roots).min(clips.bricks) as usize;
            if self.pools[index].layout != layout {
                plan.pool_changes.push(self.reshape(PoolId(index), layout));
            }
        }
    }

    fn reshape(&mut self, pool: PoolId, layout: PoolLayout) -> PoolChange {
        // A pool keeps its newest bricks, so the roots are made the newest.
        for facts in &self.facts {
            self.pools[pool.0].touch(BrickKey::new(facts.id, facts.octree.root()), self.frame);
        }
        let mut moved = Vec::new();
        self.pools[pool.0].reshape(layout, |key, from, to| moved.push((key, from, to)));
        for &(key, _, to) in &moved {
            self.table.node_mut(self.find(key).expect("a resident brick has a node")).set_slot(to);
        }
        PoolChange { pool, layout, moves: moved.into_iter().filter_map(|(_, from, to)| Some([from, to?])).collect() }
    }

    /// What a pool's volumes ask for, and what its clips do.
    fn claims_on(&self, pool: PoolId) -> [PoolClaim; 2] {
        let none = PoolClaim { layout: self.pools[pool.0].layout, roots: 0, weight: 0.0, bricks: 0 };
        let volumes = self.facts.iter().filter(|facts| facts.pool == pool);
        let volumes = volumes.map(|facts| PoolClaim {
            roots: 1,
            weight: facts.weight,
            bricks: facts.octree.brick_count(),
            ..none
        });
        let clips = self.clips.iter().filter(|entry| entry.pool == pool);
        let clips =
            clips.map(|entry| PoolClaim { roots: entry.min_roots(), weight: 1.0, bricks: entry.brick_count(), ..none });
        [volumes.fold(none, PoolClaim::and), clips.fold(none, PoolClaim::and)]
    }

    fn claims(&self) -> Vec<PoolClaim> {
        let claim = |(index, pool): (usize, &Pool)| {
            let [volumes, clips] = self.claims_on(PoolId(index));
            let both = volumes.and(clips);
            PoolClaim { bricks: both.bricks.min(pool.max_slots.max(both.roots + WORKING_SLOTS)), ..both }
        };
        self.pools.iter().enumerate().map(claim).collect()
    }

    /// The shapes that the claims give the pools.
    pub(super) fn planned_layouts(&self) -> Vec<PoolLayout> {
        let claims = self.claims();
        // Only an empty pager can fail here, and its pools take nothing.
        let unused = || claims.iter().map(|claim| PoolLayout { slots: UVec3::ZERO, ..claim.layout }).collect();
        self.share(&claims).unwrap_or_else(unused)
    }

    fn root_bytes(&self) -> u64 {
        self.volume_entries.iter().map(|VolumeEntry { reader, .. }| reader.ram_bytes(reader.octree.root())).sum()
    }

    fn share(&self, claims: &[PoolClaim]) -> Option<Vec<PoolLayout>> {
        gpu_budget::share(self.budgets.gpu_bytes, self.table.capacity(), self.limits.max_texture_edge, claims)
    }

    pub(super) fn set_budgets(&mut self, budgets: Budgets) -> Result<(), PagerError> {
        let before = std::mem::replace(&mut self.budgets, budgets);
        let pages = self.table.capacity();
        self.check_budgets_with(|_| pages).inspect_err(|_| self.budgets = before)?;
        if budgets.gpu_bytes != before.gpu_bytes {
            self.claims_changed = true;
            self.forget_refusals();
        }
        self.ram.shrink_to(self.ram_room_bytes());
        Ok(())
    }

    /// The least GPU budget that an error names works for a new pager too, whose table grows with its budget.
    pub(super) fn check_budgets(&self) -> Result<(), PagerError> {
        self.check_budgets_with(|gpu_bytes| gpu_budget::page_count(gpu_bytes).max(self.table.capacity()))
    }

    /// `pages` gives the table that goes with a GPU budget, in the search for the least that works.
    fn check_budgets_with(&self, pages: impl Fn(u64) -> usize) -> Result<(), PagerError> {
        let refuse = |kind, given_bytes, least_bytes: u64| {
            Err(PagerError::Budget { kind, given_bytes, least_bytes: least_bytes.next_multiple_of(1 << 10) })
        };
        let claims = self.claims();
        if self.share(&claims).is_none() {
            let min_bytes = gpu_budget::min_budget(pages, self.limits.max_texture_edge, &claims);
            return refuse(
                BudgetKind::Gpu,
                self.budgets.gpu_bytes,
                min_bytes.ok_or(PagerError::TooManyVolumes(claims.iter().map(|claim| claim.roots as usize).sum()))?,
            );
        }
        let largest = self.readers().map(|reader| reader.ram_bytes(BrickReader::LARGEST_BRICK)).max();
        let min_ram = self.root_bytes() + WORKING_BRICKS * largest.unwrap_or(0);
        if self.budgets.ram_bytes < min_ram {
            return refuse(BudgetKind::Ram, self.budgets.ram_bytes, min_ram);
        }
        let min_upload = self.min_upload_bytes();
        if self.budgets.upload_bytes < min_upload {
            return refuse(BudgetKind::Upload, self.budgets.upload_bytes, min_upload);
        }
        Ok(())
    }
}

pub(super) fn id_range(id: VolumeId) -> Range<VolumeId> {
    id..VolumeId(id.0 + 1)
}
