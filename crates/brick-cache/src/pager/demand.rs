//! The host's demand (probes, hints, requests and ray feedback), and its recording as a trace.

use volpage_paging_policy::trace::{Call, Trace};
use volpage_paging_policy::{BrickKey, Hint, Probe, ProbeId, RayWish, Viewpoint, VolumeId};
use volpage_scene::Roi;

use super::Pager;
use crate::PagerError;
use crate::page_table::WalkEnd;

/// A hint stands this long past its frame, since ray feedback from a new view takes a few frames to arrive.
const HINT_GRACE_FRAMES: u64 = 6;

const MAX_HINTS: usize = 64;

impl Pager {
    /// Places a slice, lens or mesh, or moves the one that has this id. Its bricks are in every update's demand until
    /// it is lifted.
    pub fn place_probe(&mut self, id: ProbeId, probe: Probe) -> Result<(), PagerError> {
        self.check_volume(probe.volume)?;
        self.record(|| Call::Place(id, probe.clone()));
        match self.demand.probes.binary_search_by_key(&id, |(id, _)| *id) {
            Ok(index) => self.demand.probes[index].1 = probe,
            Err(index) => self.demand.probes.insert(index, (id, probe)),
        }
        Ok(())
    }

    /// Removes a probe, and gives it back.
    pub fn lift_probe(&mut self, id: ProbeId) -> Option<Probe> {
        let index = self.demand.probes.binary_search_by_key(&id, |(id, _)| *id).ok()?;
        self.record(|| Call::Lift(id));
        Some(self.demand.probes.remove(index).1)
    }

    /// A probe that has been placed.
    pub fn probe(&self, id: ProbeId) -> Option<&Probe> {
        self.demand.probes.iter().find(|(other, _)| *other == id).map(|(_, probe)| probe)
    }

    /// Sets a volume's regions of interest. Where the bricks that rays ask for do not all fit, the built-in policies
    /// keep the regions two levels finer than the rest. It is for the rays to ask for the regions' levels.
    ///
    /// A renderer sets this from the volume's look. A volume can have up to [`Roi::MAX_COUNT`].
    pub fn set_rois(&mut self, id: VolumeId, rois: &[Roi]) -> Result<(), PagerError> {
        self.check_volume(id)?;
        Roi::validate_all(rois).map_err(PagerError::Rois)?;
        if !self.demand.rois_of(id).eq(rois) {
            self.record(|| Call::Rois(id, rois.to_vec()));
            self.demand.rois.retain(|(volume, _)| *volume != id);
            self.demand.rois.extend(rois.iter().map(|&roi| (id, roi)));
        }
        Ok(())
    }

    /// Announces what will be looked at `in_frames` updates after the next. For a camera cut, make the probe with
    /// [`Probe::seen_in`]. It replaces a hint of an equal probe, the 64 soonest are kept, and a policy may ignore them.
    #[doc(alias = "prefetch")]
    pub fn hint(&mut self, probe: Probe, in_frames: u32) -> Result<(), PagerError> {
        self.check_volume(probe.volume)?;
        self.record(|| Call::Hint(probe.clone(), in_frames));
        let hints = &mut self.demand.hints;
        let due_frame = self.tiers.frame + 1 + u64::from(in_frames);
        hints.retain(|hint| hint.probe != probe);
        hints.insert(hints.partition_point(|hint| hint.due_frame <= due_frame), Hint::new(probe, due_frame));
        hints.truncate(MAX_HINTS);
        Ok(())
    }

    /// Adds a brick to the next update's demand.
    pub fn request(&mut self, key: BrickKey) -> Result<(), PagerError> {
        if !self.tiers.contains(key) {
            return self.check_volume(key.volume).and(Err(PagerError::UnknownBrick(key)));
        }
        self.record(|| Call::Request(key));
        self.demand.requests.push(key);
        Ok(())
    }

    /// Takes the feedback buffer that rays wrote from `viewpoints` after the plan of `frame` was applied. Feedback may
    /// be late, and stands until newer feedback comes. Marks that name no brick are ignored.
    pub fn report_rays(&mut self, frame: u64, feedback: &[u32], viewpoints: &[Viewpoint]) {
        self.replace_rays(frame, viewpoints, |Self { tiers, demand, .. }| {
            tiers.table.decode_feedback(frame, feedback, |key, finer| {
                // A ray that crosses a brick that is empty or good enough marks whichever descendant it looked up.
                let wish = match tiers.walk(key) {
                    Some(WalkEnd::Empty(node_id) | WalkEnd::Covered(node_id)) => {
                        RayWish::new(tiers.table.key_at(node_id), false)
                    }
                    Some(WalkEnd::Found(node_id)) => {
                        RayWish::new(key, finer && !tiers.table.node(node_id).is_good_enough)
                    }
                    Some(_) => RayWish::new(key, finer),
                    None => return,
                };
                if demand.rays.last() != Some(&wish) {
                    demand.rays.push(wish);
                }
            });
        });
    }

    /// As [`report_rays`](Self::report_rays), for feedback that is bricks already.
    pub fn report_wishes(&mut self, frame: u64, wishes: impl IntoIterator<Item = RayWish>, viewpoints: &[Viewpoint]) {
        self.replace_rays(frame, viewpoints, |Self { tiers, demand, .. }| {
            demand.rays.extend(wishes.into_iter().filter(|wish| tiers.contains(wish.key)));
        });
    }

    /// Starts to record the host's calls, beginning with the present volumes and demand. It takes memory until
    /// [`take_recording`](Self::take_recording).
    pub fn start_recording(&mut self) {
        let mut calls = Vec::new();
        for (facts, entry) in self.tiers.facts.iter().zip(&self.tiers.volume_entries) {
            let visible = Call::Visible(facts.id, entry.visible.values.clone());
            calls.extend([entry.volume.added_as(facts.id), visible, Call::Weight(facts.id, facts.weight)]);
            calls.extend((facts.tolerance > 0.0).then_some(Call::Tolerance(facts.id, facts.tolerance)));
            let regions: Vec<_> = self.demand.rois_of(facts.id).copied().collect();
            calls.extend((!regions.is_empty()).then_some(Call::Rois(facts.id, regions)));
        }
        calls.extend(self.demand.probes.iter().map(|(id, probe)| Call::Place(*id, probe.clone())));
        let demand = &self.demand;
        let frame = self.tiers.frame;
        let again = |hint: &Hint| Call::Hint(hint.probe.clone(), hint.due_frame.saturating_sub(frame + 1) as u32);
        calls.extend(demand.hints.iter().map(again));
        calls.extend(demand.requests[self.served_requests..].iter().copied().map(Call::Request));
        calls.push(Call::rays(0, demand.viewpoints.clone(), demand.rays.clone()));
        self.recording = Some((Trace::default(), calls));
    }

    /// Stops recording, and gives the calls up to the last update.
    pub fn take_recording(&mut self) -> Option<Trace> {
        self.recording.take().map(|(trace, _)| trace)
    }

    pub(super) fn record(&mut self, call: impl FnOnce() -> Call) {
        if let Some((_, calls)) = &mut self.recording {
            calls.push(call());
        }
    }

    /// Closes the demand for the update that has just begun.
    pub(super) fn close_demand(&mut self) {
        let frame = self.tiers.frame;
        self.demand.frame = frame;
        self.demand.requests.drain(..std::mem::take(&mut self.served_requests));
        self.served_requests = self.demand.requests.len();
        self.demand.hints.retain(|hint| hint.due_frame + HINT_GRACE_FRAMES > frame);
        if let Some((trace, calls)) = &mut self.recording {
            trace.frames.push(std::mem::take(calls));
        }
    }

    pub(super) fn forget_demand_for(&mut self, id: VolumeId) {
        let demand = &mut self.demand;
        demand.requests.drain(..std::mem::take(&mut self.served_requests));
        demand.rays.retain(|wish| wish.key.volume != id);
        demand.requests.retain(|key| key.volume != id);
        demand.viewpoints.retain(|viewpoint| viewpoint.volume != id);
        demand.probes.retain(|(_, probe)| probe.volume != id);
        demand.hints.retain(|hint| hint.probe.volume != id);
        demand.rois.retain(|(volume, _)| *volume != id);
    }

    fn replace_rays(&mut self, frame: u64, viewpoints: &[Viewpoint], fill: impl FnOnce(&mut Self)) {
        let Self { tiers, demand, .. } = &mut *self;
        if frame < demand.rays_frame {
            return;
        }
        demand.rays_frame = frame.min(tiers.frame);
        demand.viewpoints.clear();
        demand.viewpoints.extend(viewpoints.iter().filter(|viewpoint| tiers.volume_entry(viewpoint.volume).is_some()));
        demand.rays.clear();
        fill(self);
        if let Some((_, calls)) = &mut self.recording {
            let viewpoints = self.demand.viewpoints.clone();
            let wishes = self.demand.rays.clone();
            calls.push(Call::rays(self.tiers.frame - self.demand.rays_frame, viewpoints, wishes));
        }
    }
}
