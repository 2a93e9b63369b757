//! Stopping at bricks that are good enough.
//!
//! Whether a brick is wanted then depends on all its ancestors. So their summaries are read before it is, and a wish
//! for a brick below one that is good enough becomes a wish for that one.

use std::sync::Arc;

use volpage_paging_policy::trace::Call;
use volpage_paging_policy::{BrickKey, BrickState, Cache, RayWish, VolumeId};
use volpage_store::Summary;

use super::tiers::Tiers;
use super::{Pace, Pager};
use crate::page_table::Walk;
use crate::reader::Visibility;
use crate::{ClipId, PagerError};

/// In tolerances. Errors that are unknown all count as this, and so leave the order to size on screen.
const GREATEST_ERROR: f32 = 1e6;

impl Pager {
    /// Sets how far from level 0 a volume may be drawn, in physical values. Nothing is loaded below a brick whose
    /// [error](Summary::error) is within that, and the built-in policies refine where size on screen times error is
    /// greatest. 0, the default, turns both off. No resident brick is dropped or read again.
    ///
    /// A renderer sets this from the volume's look. It must be finite and not negative.
    pub fn set_tolerance(&mut self, id: VolumeId, tolerance: f64) -> Result<(), PagerError> {
        let Tiers { members, facts, table, .. } = &mut self.tiers;
        let index = facts.iter().position(|facts| facts.id == id).ok_or(PagerError::UnknownVolume(id))?;
        if !is_valid(tolerance) {
            return Err(PagerError::Tolerance(tolerance));
        }
        if facts[index].tolerance != tolerance {
            let visible = &mut members[index].visible;
            (facts[index].tolerance, *visible) = (tolerance, visible.with_tolerance(tolerance));
            table.change_nodes(|other| other == id, |node| node.judge(visible));
            self.record(|| Call::Tolerance(id, tolerance));
        }
        Ok(())
    }

    /// A volume's tolerance.
    pub fn tolerance(&self, id: VolumeId) -> Option<f64> {
        self.tiers.member(id).map(|member| member.visible.tolerance)
    }

    /// As [`set_tolerance`](Self::set_tolerance), for one channel of all a clip's frames.
    pub fn set_clip_tolerance(&mut self, id: ClipId, channel: u32, tolerance: f64) -> Result<(), PagerError> {
        let index = self.tiers.clip_index(id).ok_or(PagerError::UnknownClip(id))?;
        let member = &mut self.tiers.clips[index];
        let table = &mut self.tiers.table;
        let of_channel = member.layers_of(channel);
        let visible = member.visible.get_mut(channel as usize).ok_or(PagerError::UnknownChannel(id, channel))?;
        if !is_valid(tolerance) {
            return Err(PagerError::Tolerance(tolerance));
        }
        if visible.tolerance != tolerance {
            *visible = visible.with_tolerance(tolerance);
            table.change_nodes(of_channel, |node| node.judge(visible));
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

    /// Takes the bricks that may turn out not to be wanted off the agenda, and asks for the summaries that will tell.
    pub(super) fn hold_back(&mut self, pace: Pace) {
        let Self { tiers, agenda, .. } = self;
        agenda.held_back = 0;
        if tiers.has_tolerance() {
            let lacking = agenda.lacking.len();
            let surveyed = &mut agenda.surveyed;
            // A volume that keeps changing would outdate each summary before it told anything.
            let mut goes_ahead = |tiers: &mut Tiers, key: BrickKey| {
                let root = BrickKey::new(key.volume, tiers.stock_of(key).reader.octree.root());
                tiers.clears_ancestors(key, surveyed) || (pace == Pace::PerFrame && tiers.is_outdated(root))
            };
            agenda.lacking.retain(|&(key, _)| tiers.is_answered(key) || goes_ahead(tiers, key));
            agenda.fetched.retain(|&key| tiers.state(key) != BrickState::Absent || goes_ahead(tiers, key));
            agenda.held_back = lacking - agenda.lacking.len();
        }
    }

    /// For an exact picture: a brick from before the tolerance was set must not answer in place of an ancestor.
    pub(super) fn survey_all_ancestors(&mut self) {
        let Self { tiers, agenda, .. } = self;
        if tiers.has_tolerance() {
            // Siblings have the same ancestors.
            let mut known: Vec<_> = tiers.table.known_bricks().collect();
            known.dedup_by_key(|key| (key.volume, key.brick.parent()));
            known.into_iter().for_each(|key| _ = tiers.clears_ancestors(key, &mut agenda.surveyed));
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
        let of_clips = self.clips.iter().flat_map(|member| &member.visible);
        self.members.iter().map(|member| &member.visible).chain(of_clips).any(|visible| visible.tolerance > 0.0)
    }

    /// The coarsest brick at or above `key` that is known to be good enough.
    pub(super) fn good_enough_for(&self, key: BrickKey) -> Option<BrickKey> {
        match self.walk(key)? {
            Walk::Covered(place) => Some(self.table.key_at(place)),
            Walk::Found(place) if self.table.node(place).is_good_enough => Some(key),
            _ => None,
        }
    }

    /// Whether no ancestor can be good enough. Those that might be go into `unknown`.
    fn clears_ancestors(&mut self, key: BrickKey, unknown: &mut Vec<BrickKey>) -> bool {
        let stock = self.stock_of(key);
        let mut is_clear = true;
        let coarsest = if stock.visible.tolerance > 0.0 { stock.reader.octree.root().level } else { 0 };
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
            if let Some(place) = self.find(above) {
                self.learn(place, summary);
            }
            if self.stock_of(key).visible.tolerates(&summary) {
                return false;
            }
        }
        is_clear
    }

    fn summary(&self, key: BrickKey) -> Option<Summary> {
        let in_node = self.find(key).and_then(|place| self.table.node(place).summary);
        in_node.or_else(|| Some(self.loaded(key)?.summary))
    }

    /// [`Cache::error`].
    pub(super) fn relative_error(&self, key: BrickKey) -> Option<f32> {
        let visible = self.stock(key.volume)?.visible;
        let summary = (visible.tolerance > 0.0).then(|| self.summary(key))??;
        // The edge of a NaN region is infinitely wrong, but should not take all the slots from the rest.
        let spread = if summary.has_nan { (summary.max - summary.min).abs() } else { f32::INFINITY };
        let error = (visible.physical_error(&summary.with_error(summary.error.min(spread))) / visible.tolerance) as f32;
        Some(if visible.tolerates(&summary) { error.min(1.0) } else { error.min(GREATEST_ERROR).max(1f32.next_up()) })
    }
}
