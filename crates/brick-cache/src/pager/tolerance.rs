//! Error-bounded LOD: refinement stops at bricks that are good enough.
//!
//! Whether a brick is wanted then depends on all its ancestors. So their summaries are read before it is, and a wish
//! for a brick below one that is good enough becomes a wish for that one.

use std::sync::Arc;

use volpage_paging_policy::trace::Call;
use volpage_paging_policy::{BrickKey, BrickState, Cache, RayWish, VolumeId};
use volpage_store::Summary;

use super::tiers::Tiers;
use super::{Pager, UpdateMode};
use crate::page_table::WalkEnd;
use crate::reader::Visibility;
use crate::{ClipId, PagerError};

/// The cap on a brick's error, in tolerances. Errors that are unknown all count as this, and so leave the order to size
/// on screen.
const MAX_ERROR: f32 = 1e6;

impl Pager {
    /// Sets how far from level 0 a volume may be drawn, in physical values. Nothing is loaded below a brick whose
    /// [error](Summary::error) is within that, and the built-in policies refine where size on screen times error is
    /// greatest. 0, the default, turns both off. No resident brick is dropped or read again.
    ///
    /// A renderer sets this from the volume's look. The tolerance must be finite and not negative.
    #[doc(alias("LOD", "error bound"))]
    pub fn set_tolerance(&mut self, id: VolumeId, tolerance: f64) -> Result<(), PagerError> {
        let Tiers { volume_entries, facts, table, .. } = &mut self.tiers;
        let index = facts.iter().position(|facts| facts.id == id).ok_or(PagerError::UnknownVolume(id))?;
        if !is_valid(tolerance) {
            return Err(PagerError::Tolerance(tolerance));
        }
        if facts[index].tolerance != tolerance {
            let visible = &mut volume_entries[index].visible;
            facts[index].tolerance = tolerance;
            *visible = visible.with_tolerance(tolerance);
            table.change_nodes(|other| other == id, |node| node.classify(visible));
            self.record(|| Call::Tolerance(id, tolerance));
        }
        Ok(())
    }

    /// A volume's tolerance.
    pub fn tolerance(&self, id: VolumeId) -> Option<f64> {
        self.tiers.volume_entry(id).map(|entry| entry.visible.tolerance)
    }

    /// As [`set_tolerance`](Self::set_tolerance), for one channel of all a clip's frames.
    pub fn set_clip_tolerance(&mut self, id: ClipId, channel: u32, tolerance: f64) -> Result<(), PagerError> {
        let index = self.tiers.clip_index(id).ok_or(PagerError::UnknownClip(id))?;
        let entry = &mut self.tiers.clips[index];
        let table = &mut self.tiers.table;
        let of_channel = entry.layers_of(channel);
        let visible = entry.visible.get_mut(channel as usize).ok_or(PagerError::UnknownChannel(id, channel))?;
        if !is_valid(tolerance) {
            return Err(PagerError::Tolerance(tolerance));
        }
        if visible.tolerance != tolerance {
            *visible = visible.with_tolerance(tolerance);
            table.change_nodes(of_channel, |node| node.classify(visible));
        }
        Ok(())
    }

    /// Turns the demand for bricks below one that is good enough into demand for that one.
    pub(super) fn coarsen_demand(&mut self) {
        let Self { tiers, demand, .. } = self;
        if tiers.has_tolerance() {
            for wish in &mut demand.rays {
                *wish = tiers.good_enough_for(wish.key).map_or(*wish, |key| RayWish::new(key, false));
            }
            demand.rays.dedup();
            demand.requests.iter_mut().for_each(|key| *key = tiers.good_enough_for(*key).unwrap_or(*key));
        }
    }

    /// Takes the bricks that may turn out not to be wanted off the work lists, and asks for the summaries that will
    /// tell.
    pub(super) fn hold_back(&mut self, mode: UpdateMode) {
        let Self { tiers, work, .. } = self;
        work.held_back = 0;
        if tiers.has_tolerance() {
            let pending = work.pending.len();
            let summary_only = &mut work.summary_only;
            // A volume that keeps changing would outdate each summary before it told anything.
            let mut may_load = |tiers: &mut Tiers, key: BrickKey| {
                let root = BrickKey::new(key.volume, tiers.context_of(key).reader.octree.root());
                tiers.no_ancestor_suffices(key, summary_only)
                    || (mode == UpdateMode::PerFrame && tiers.is_outdated(root))
            };
            work.pending.retain(|&(key, _)| tiers.is_resolved(key) || may_load(tiers, key));
            work.fetched.retain(|&key| tiers.state(key) != BrickState::Absent || may_load(tiers, key));
            work.held_back = pending - work.pending.len();
        }
    }

    /// For an exact picture: a brick from before the tolerance was set must not answer in place of an ancestor.
    pub(super) fn request_ancestor_summaries(&mut self) {
        let Self { tiers, work, .. } = self;
        if tiers.has_tolerance() {
            // Siblings have the same ancestors.
            let mut known: Vec<_> = tiers.table.known_bricks().collect();
            known.dedup_by_key(|key| (key.volume, key.brick.parent()));
            known.into_iter().for_each(|key| _ = tiers.no_ancestor_suffices(key, &mut work.summary_only));
        }
    }
}

fn is_valid(tolerance: f64) -> bool {
    volpage_scene::Tolerance::Values(tolerance).is_valid()
}

impl Visibility {
    fn with_tolerance(&self, tolerance: f64) -> Arc<Self> {
        Arc::new(Self { tolerance, ..self.clone() })
    }
}

impl Tiers {
    fn has_tolerance(&self) -> bool {
        let of_clips = self.clips.iter().flat_map(|entry| &entry.visible);
        self.volume_entries.iter().map(|entry| &entry.visible).chain(of_clips).any(|visible| visible.tolerance > 0.0)
    }

    /// The coarsest brick at or above `key` that is known to be good enough.
    pub(super) fn good_enough_for(&self, key: BrickKey) -> Option<BrickKey> {
        match self.walk(key)? {
            WalkEnd::Covered(node_id) => Some(self.table.key_at(node_id)),
            WalkEnd::Found(node_id) if self.table.node(node_id).is_good_enough => Some(key),
            _ => None,
        }
    }

    /// Whether no ancestor can be good enough. The ancestors that might be go into `unknown`.
    fn no_ancestor_suffices(&mut self, key: BrickKey, unknown: &mut Vec<BrickKey>) -> bool {
        let context = self.context_of(key);
        let mut is_clear = true;
        let coarsest = if context.visible.tolerance > 0.0 { context.reader.octree.root().level } else { 0 };
        for level in (key.brick.level + 1..=coarsest).rev() {
            let above = BrickKey::new(key.volume, key.brick.ancestor(level));
            let Some(summary) = self.summary(above) else {
                // An ancestor that cannot be read must not keep its descendants out.
                if self.failures.get(above).is_none() {
                    unknown.push(above);
                    is_clear = false;
                }
                continue;
            };
            if let Some(node_id) = self.find(above) {
                self.set_summary(node_id, summary);
            }
            if self.context_of(key).visible.tolerates(&summary) {
                return false;
            }
        }
        is_clear
    }

    fn summary(&self, key: BrickKey) -> Option<Summary> {
        let in_node = self.find(key).and_then(|node_id| self.table.node(node_id).summary);
        in_node.or_else(|| Some(self.loaded(key)?.summary))
    }

    /// Implements [`Cache::error`].
    pub(super) fn relative_error(&self, key: BrickKey) -> Option<f32> {
        let visible = self.context(key.volume)?.visible;
        let summary = (visible.tolerance > 0.0).then(|| self.summary(key))??;
        // The edge of a NaN region is infinitely wrong, but should not take all the slots from the rest.
        let spread = if summary.has_nan { (summary.max - summary.min).abs() } else { f32::INFINITY };
        let error = (visible.physical_error(&summary.with_error(summary.error.min(spread))) / visible.tolerance) as f32;
        Some(if visible.tolerates(&summary) { error.min(1.0) } else { error.min(MAX_ERROR).max(1f32.next_up()) })
    }
}
