mod camera;
mod jumps;
mod scores;

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;
use volpage_octree::{Geometry, Shape};

use self::camera::CameraForecast;
use self::jumps::JumpHistory;
use self::scores::ScoreTable;
use super::slot_divider::{ProbeBudget, SlotDivider};
use crate::parts::{Motion, Usage, WishList};
use crate::{BrickKey, Cache, Demand, PagingPolicy, Probe, ProbeId, VolumeFacts, VolumeId, Wishes};

/// The horizon is the source's latency, this many frames, and half the backlog.
const MIN_HORIZON_FRAMES: f64 = 8.0;
const MAX_BACKLOG_FRAMES: f64 = 32.0;
/// Guesses are worth their time only while what is known to be missing takes fewer frames than this to upload.
const GUESSING_BACKLOG_FRAMES: f64 = 8.0;
/// The moments that are looked at, in horizons from now, and what each counts for beside the present.
const FUTURES: [(f64, f64); 3] = [(0.35, 0.8), (1.0, 0.6), (2.0, 0.3)];
/// Only so many hints are paged ahead, the soonest.
const MAX_HINTS: usize = 4;
/// Hints that are due count for this much together, and half of it when they are a horizon away.
const HINT_WEIGHT: f64 = 0.5;
/// The weight of the bricks around the probes, for a start or a swerve that nothing foretold.
const MARGIN_WEIGHT: f64 = 1e-3;
/// The weight of a remembered place, times the chance that the next jump goes there.
const PLACE_WEIGHT: f64 = 0.05;
/// The weight of the coarse levels of the whole volume, for a jump to anywhere.
const WHOLE_VOLUME_WEIGHT: f64 = 5e-5;

#[derive(Debug, Default)]
struct AdaptiveVolumeState {
    scores: ScoreTable,
    jumps: JumpHistory,
    camera: CameraForecast,
    /// The frames that it would take to upload what is missing now, smoothed.
    backlog_frames: f64,
    /// The slots that the volume took last time for anything but guesses, and the slots that it may take for guesses
    /// now.
    needed_slots: usize,
    guess_slots: usize,
}

#[derive(Debug)]
struct ProbeTrack {
    last: Probe,
    probe: Motion,
    eye: Motion,
}

/// The `adaptive` policy, which is the default. It prefetches, and spends each upload where it removes the most
/// expected blur.
///
/// It makes wish lists for several futures: the probes now, along their curves, where the host hints, at places that
/// they have jumped to before, just around them, and anywhere. A brick's score is the number of wished bricks that it
/// would sharpen, summed over those lists by their weights. So coarse bricks and those that will stay long go first,
/// and those about to be left are never loaded. The horizon follows the source's measured latency and the backlog.
///
/// Rays are served by their error on screen, and spare slots go to what a moving camera is about to see.
#[derive(Debug, Default)]
pub struct AdaptivePolicy {
    slot_divider: SlotDivider,
    tracks: FxHashMap<ProbeId, ProbeTrack>,
    volumes: FxHashMap<VolumeId, AdaptiveVolumeState>,
    lists: ScratchLists,
}

#[derive(Debug, Default)]
struct ScratchLists {
    present: WishList,
    other: WishList,
    probes: Vec<Probe>,
}

impl AdaptivePolicy {
    /// Guesses get only slots that no volume needs.
    fn share_spare_slots(&mut self, cache: &dyn Cache) {
        self.volumes.retain(|&id, _| cache.volume(id).is_some());
        for volume in cache.volumes() {
            let pool = || cache.volumes().iter().filter(|other| other.pool == volume.pool);
            let needed: usize = pool().filter_map(|other| self.volumes.get(&other.id)).map(|it| it.needed_slots).sum();
            let share = volume.weight / pool().map(|other| other.weight).sum::<f64>();
            let spare = cache.slots(volume.pool).saturating_sub(needed);
            self.volumes.entry(volume.id).or_default().guess_slots = (spare as f64 * share) as usize;
        }
    }

    fn follow_probes(&mut self, demand: &Demand) {
        self.tracks.retain(|id, _| demand.probes.binary_search_by_key(id, |(id, _)| *id).is_ok());
        for (id, probe) in &demand.probes {
            let pose = probe.geometry.to_world;
            let eye = DAffine3::from_translation(probe.viewer.eye);
            let at_rest = || ProbeTrack { last: probe.clone(), probe: Motion::new(pose), eye: Motion::new(eye) };
            let track = self.tracks.entry(*id).or_insert_with(at_rest);
            let corners = probe.geometry.corners();
            let reach = corners[0].distance(corners[7]) / 16.0;
            track.eye.observe(eye, 1.0, reach);
            if track.probe.observe(pose, 1.0, reach) {
                self.volumes.entry(probe.volume).or_default().jumps.record_jump(&track.last, probe, reach);
            }
            track.last.clone_from(probe);
        }
    }
}

impl PagingPolicy for AdaptivePolicy {
    fn name(&self) -> &str {
        "adaptive"
    }

    fn decide(&mut self, demand: &Demand, cache: &dyn Cache, wishes: &mut Wishes) {
        self.follow_probes(demand);
        self.share_spare_slots(cache);
        let Self { slot_divider, tracks, volumes, lists } = self;
        slot_divider.decide(demand, cache, wishes, |budget, wishes| {
            let volume_state = volumes.entry(budget.volume.id).or_default();
            let usage = volume_state.plan_probes(&budget, demand, cache, tracks, lists, wishes);
            let predicted = volume_state.camera.prefetch(
                &budget,
                budget.slots - usage.slots,
                demand,
                cache,
                &mut lists.other,
                wishes,
            );
            Usage { slots: usage.slots + predicted, ..usage }
        });
    }
}

impl AdaptiveVolumeState {
    fn plan_probes(
        &mut self,
        &ProbeBudget { volume, slots, all_slots, ray_slots, .. }: &ProbeBudget,
        demand: &Demand,
        cache: &dyn Cache,
        tracks: &FxHashMap<ProbeId, ProbeTrack>,
        ScratchLists { present, other, probes }: &mut ScratchLists,
        wishes: &mut Wishes,
    ) -> Usage {
        let scores = &mut self.scores;
        let state = |brick| cache.state(BrickKey::new(volume.id, brick));
        let error = |brick| cache.error(BrickKey::new(volume.id, brick));
        scores.reset(demand.frame);
        present.start(volume, demand.all_probes(), 0.0);
        let is_sated = scores.add_present_list(present, slots, state, error);

        let per_frame =
            (cache.part_of(cache.budgets().upload_bytes, volume) as f64 / volume.upload_bytes as f64).max(1.0);
        self.backlog_frames += 0.2 * (scores.missing() as f64 / per_frame - self.backlog_frames);
        let horizon = cache.latency_frames() + MIN_HORIZON_FRAMES + self.backlog_frames.min(MAX_BACKLOG_FRAMES) / 2.0;
        let mut add_list =
            |scores: &mut ScoreTable, probes: &[Probe], margin_voxels: f64, slots: usize, weight: f64| {
                other.start(volume, probes, margin_voxels);
                scores.add_list(other, slots, weight, state, error);
                other.leaves().count()
            };

        let own = || {
            demand.probes.iter().filter(|(_, probe)| probe.volume == volume.id).map(|(id, probe)| (&tracks[id], probe))
        };
        if own().any(|(track, _)| track.probe.is_moving()) {
            for (horizons, weight) in FUTURES {
                probes.clear();
                probes.extend(own().map(|(track, probe)| {
                    let mut ahead = probe.clone();
                    ahead.geometry.to_world = track.probe.ahead(horizons * horizon);
                    ahead.viewer.eye = track.eye.ahead(horizons * horizon).translation;
                    ahead
                }));
                add_list(scores, probes, 0.0, slots, weight);
            }
        }
        // What gets no slot goes to RAM, so a hint's list is as long as the view after the cut will be.
        let hints = demand.hints.iter().filter(|hint| hint.probe.volume == volume.id).take(MAX_HINTS);
        for hint in hints.clone() {
            let nearness = horizon / (horizon + hint.due_frame.saturating_sub(demand.frame) as f64);
            let weight = HINT_WEIGHT * nearness / hints.clone().count() as f64;
            add_list(scores, std::slice::from_ref(&hint.probe), 0.0, all_slots, weight);
        }
        scores.start_guessing();
        let may_guess = self.guess_slots > 0 && self.backlog_frames < GUESSING_BACKLOG_FRAMES;
        if let Some((_, first)) = own().next().filter(|_| may_guess) {
            probes.clear();
            probes.extend(own().map(|(_, probe)| probe.clone()));
            add_list(scores, probes, f64::from(volume.octree.brick_size().edge()) / 2.0, slots, MARGIN_WEIGHT);
            let mut room = slots;
            for (place, chance) in self.jumps.likely_next() {
                room = room.saturating_sub(add_list(
                    scores,
                    std::slice::from_ref(place),
                    0.0,
                    room,
                    PLACE_WEIGHT * chance,
                ));
            }
            add_list(scores, &[whole_volume_probe(volume, first)], 0.0, slots / 3, WHOLE_VOLUME_WEIGHT);
        }
        let taken = scores.write_wishes(volume.id, slots, self.guess_slots, wishes);
        self.needed_slots = taken.slots - taken.guess_slots + ray_slots;
        Usage { slots: taken.slots, is_sated: is_sated && taken.present_fits }
    }
}

fn whole_volume_probe(volume: &VolumeFacts, like: &Probe) -> Probe {
    let dims = volume.octree.dims().as_dvec3();
    let whole = volume.voxel_to_world * DAffine3::from_scale(dims) * DAffine3::from_translation(DVec3::splat(0.5));
    let mut probe = Probe::new(volume.id, Geometry::new(Shape::Lens, whole), whole.translation);
    probe.viewer.finest_level = like.viewer.finest_level;
    probe
}
