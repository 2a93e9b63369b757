//! Volumes come and go, and the budgets are divided again.

use std::sync::Arc;

use glam::UVec3;
use volpage_octree::ValueSet;
use volpage_paging_policy::{BrickKey, PoolId, VolumeFacts, VolumeId};

use super::tiers::{Member, Tiers};
use crate::page_table::PageTable;
use crate::pool::Pool;
use crate::sharing::{self, Claim};
use crate::volume::{LayerReader, Visibility};
use crate::{BudgetKind, PagerError, Plan, PoolChange, PoolLayout, Volume};

/// The bricks that must fit in RAM beside the roots.
const WORKING_BRICKS: u64 = 4;

impl Tiers {
    pub(super) fn add(&mut self, volume: Volume) -> Result<VolumeId, PagerError> {
        let (id, octree) = (VolumeId(self.next_id), *volume.octree());
        let layout =
            PoolLayout { format: volume.texel_format().0, brick_size: octree.brick_size(), slots: UVec3::ZERO };
        let alike = self.pools.iter().position(|pool| PoolLayout { slots: UVec3::ZERO, ..pool.layout } == layout);
        let pool = PoolId(alike.unwrap_or_else(|| {
            self.pools.push(Pool::new(layout));
            self.pools.len() - 1
        }));
        let upload_bytes = volume.reader.upload_bytes(LayerReader::LARGEST);
        self.facts.push(VolumeFacts::new(id, octree, volume.info().voxel_to_world(), pool, upload_bytes));
        let visible = Arc::new(Visibility { values: ValueSet::all(), channel: volume.channel().clone() });
        self.members.push(Member { volume, pool, visible, root: None, served: 0.0, queued: 0.0 });
        if let Err(error) = self.check_budgets(self.max_texture_edge) {
            self.facts.pop();
            self.members.pop();
            return Err(error);
        }
        self.next_id += 1;
        self.membership_changed = true;
        Ok(id)
    }

    pub(super) fn remove(&mut self, id: VolumeId) -> Option<Volume> {
        let index = self.index_of(id)?;
        self.facts.remove(index);
        let member = self.members.remove(index);
        let pool = &mut self.pools[member.pool.0];
        let residents: Vec<_> = pool.residents().filter(|key| key.volume == id).collect();
        residents.into_iter().for_each(|key| pool.remove(key));
        self.table.remove_volume(id);
        self.ram.remove_volume(id);
        self.membership_changed = true;
        Some(member.volume)
    }

    pub(super) fn set_visible_values(&mut self, id: VolumeId, values: ValueSet) -> bool {
        let Some(index) = self.index_of(id) else { return false };
        let member = &mut self.members[index];
        if member.visible.values != values {
            member.visible = Arc::new(Visibility { values, channel: member.volume.channel().clone() });
            self.table.change_nodes(id, |node| {
                node.hidden = node.summary.is_some_and(|summary| member.visible.hides(&summary));
                node.cells_current = false;
            });
            self.stale_cells.retain(|key| key.volume != id);
            self.stale_cells.extend(self.pools[member.pool.0].residents().filter(|key| key.volume == id));
        }
        true
    }

    pub(super) fn set_weight(&mut self, id: VolumeId, weight: f64) -> bool {
        let Some(index) = self.index_of(id).filter(|_| (1e-6..=1e6).contains(&weight)) else { return false };
        self.membership_changed |= std::mem::replace(&mut self.facts[index].weight, weight) != weight;
        true
    }

    pub(super) fn least_upload_bytes(&self) -> u64 {
        self.facts.iter().map(|facts| facts.upload_bytes).max().unwrap_or(0)
    }

    pub(super) fn reset_gpu(&mut self, max_texture_edge: u32) -> Result<(), PagerError> {
        if !self.members.is_empty() {
            self.check_budgets(max_texture_edge)?;
        }
        self.max_texture_edge = max_texture_edge;
        self.table = PageTable::new(self.table.capacity());
        for pool in &mut self.pools {
            *pool = Pool::new(PoolLayout { slots: UVec3::ZERO, ..pool.layout });
        }
        self.members.iter_mut().for_each(|member| member.root = None);
        self.stale_cells.clear();
        self.membership_changed = true;
        Ok(())
    }

    /// Gives new volumes their top pages, and the pools their shares.
    pub(super) fn settle_membership(&mut self, plan: &mut Plan) {
        if !std::mem::take(&mut self.membership_changed) {
            return;
        }
        self.root_bytes = self.root_bytes();
        for index in 0..self.members.len() {
            let (Member { volume, root: None, .. }, id) = (&self.members[index], self.facts[index].id) else {
                continue;
            };
            let (octree, summary, pools) = (*volume.octree(), volume.root.summary, &mut self.pools);
            let mut dropped = |key| pools.iter_mut().for_each(|pool| pool.remove(key));
            let root = self.table.add_volume(id, &octree, self.frame, &mut dropped).expect("the budget was checked");
            self.members[index].root = Some(root);
            self.learn(self.table.find(root, octree.root()).expect("the top page holds the root"), summary);
        }

        let claims = self.claims();
        // Only an empty pager can fail here, and its pools take nothing.
        let unused = || claims.iter().map(|claim| PoolLayout { slots: UVec3::ZERO, ..claim.layout }).collect();
        let layouts = sharing::share(self.budgets.gpu_bytes, self.max_texture_edge, &claims).unwrap_or_else(unused);
        for (index, (claim, layout)) in claims.iter().zip(layouts).enumerate() {
            self.pools[index].pinned = claim.volumes as usize;
            if self.pools[index].layout != layout {
                plan.pool_changes.push(self.reshape(PoolId(index), layout));
            }
        }
    }

    fn reshape(&mut self, pool: PoolId, layout: PoolLayout) -> PoolChange {
        // A pool keeps its newest bricks, so the roots become those.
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

    fn claims(&self) -> Vec<Claim> {
        let mut claims: Vec<_> =
            self.pools.iter().map(|pool| Claim { layout: pool.layout, volumes: 0, weight: 0.0, bricks: 0 }).collect();
        for facts in &self.facts {
            let claim = &mut claims[facts.pool.0];
            claim.volumes += 1;
            claim.weight += facts.weight;
            claim.bricks = claim.bricks.saturating_add(facts.octree.brick_count());
        }
        claims
    }

    fn root_bytes(&self) -> u64 {
        self.members.iter().map(|Member { volume, .. }| volume.reader.ram_bytes(volume.octree().root())).sum()
    }

    fn check_budgets(&self, max_texture_edge: u32) -> Result<(), PagerError> {
        let refuse = |kind, given_bytes, least_bytes: u64| {
            Err(PagerError::Budget { kind, given_bytes, least_bytes: least_bytes.next_multiple_of(1 << 10) })
        };
        let claims = self.claims();
        if sharing::share(self.budgets.gpu_bytes, max_texture_edge, &claims).is_none() {
            let least = sharing::least_budget(max_texture_edge, &claims);
            return refuse(
                BudgetKind::Gpu,
                self.budgets.gpu_bytes,
                least.ok_or(PagerError::TooManyVolumes(self.members.len()))?,
            );
        }
        let largest = self.members.iter().map(|member| member.volume.reader.ram_bytes(LayerReader::LARGEST)).max();
        let least_ram = self.root_bytes() + WORKING_BRICKS * largest.unwrap_or(0);
        if self.budgets.ram_bytes < least_ram {
            return refuse(BudgetKind::Ram, self.budgets.ram_bytes, least_ram);
        }
        let least_upload = self.least_upload_bytes();
        if self.budgets.upload_bytes < least_upload {
            return refuse(BudgetKind::Upload, self.budgets.upload_bytes, least_upload);
        }
        Ok(())
    }
}
