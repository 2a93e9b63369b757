use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use volpage_brick_cache::{Pager, Volume};
use volpage_octree::Octree;
use volpage_paging_policy::trace::Call;
use volpage_paging_policy::{BrickKey, Probe, VolumeId};
use volpage_store::Layer;

use crate::disk::{DiskQueue, FRAME_SECONDS};
use crate::relocated::RelocatedSource;
use crate::{FrameRecord, FrameTarget, Lab, LabError, Outcome};

/// Plays a trace to a pager. For each frame call [`feed`](Self::feed), update the pager, and call
/// [`measure`](Self::measure).
pub struct Replay {
    lab: Lab,
    /// The map from the trace's ids to the pager's.
    ids: FxHashMap<VolumeId, VolumeId>,
    /// How many volumes of each shape have been added.
    added: FxHashMap<Octree, usize>,
    disk_queue: DiskQueue,
    target: FrameTarget,
    outcome: Outcome,
    bytes_before: u64,
    frame_start: Instant,
}

impl Replay {
    pub(crate) fn new(lab: Lab) -> Self {
        Self {
            bytes_before: bytes_read(&lab),
            lab,
            ids: FxHashMap::default(),
            added: FxHashMap::default(),
            disk_queue: DiskQueue::default(),
            target: FrameTarget::default(),
            outcome: Outcome::default(),
            frame_start: Instant::now(),
        }
    }

    /// Makes the next frame's calls. Returns false, with none made, at the end of the trace.
    pub fn feed(&mut self, pager: &mut Pager) -> Result<bool, LabError> {
        let trace = self.lab.trace.clone();
        let Some(calls) = trace.frames.get(self.outcome.frames.len()) else { return Ok(false) };
        self.frame_start = Instant::now();
        calls.iter().try_for_each(|call| self.apply_call(call, pager)).map(|()| true)
    }

    /// Records the frame, and lets the rest of its sixtieth of a second pass on the simulated or the real clock.
    pub fn measure(&mut self, pager: &mut Pager) -> FrameRecord {
        let target = &mut self.target;
        let frame = self.outcome.frames.len();
        target.measure(pager.demand(), pager.cache());
        let shortfall = target.shortfall();
        let target_bricks = target.bricks().len();
        let holes = target.holes();
        let record = FrameRecord { shortfall, target_bricks, holes, stats: pager.stats() };
        self.outcome.frames.push(record);
        self.outcome.events.extend(pager.take_events().take(100 - self.outcome.events.len()));
        match &self.lab.disk {
            Some(disk) => self.disk_queue.run_frame(disk, pager, frame),
            None => {
                std::thread::sleep(Duration::from_secs_f64(FRAME_SECONDS).saturating_sub(self.frame_start.elapsed()))
            }
        }
        record
    }

    /// The target of the frame that was measured last.
    pub fn target(&self) -> &[BrickKey] {
        self.target.bricks()
    }

    /// What has come of the frames so far. It fails if none of them had a target, since nothing was measured.
    pub fn finish(self) -> Result<Outcome, LabError> {
        if self.outcome.frames.iter().all(|frame| frame.target_bricks == 0) {
            return Err(LabError::NoTarget);
        }
        Ok(Outcome { bytes_read: bytes_read(&self.lab) - self.bytes_before, ..self.outcome })
    }

    pub(crate) fn run(mut self, mut pager: Pager) -> Result<Outcome, LabError> {
        while self.feed(&mut pager)? {
            pager.update();
            self.measure(&mut pager);
        }
        self.finish()
    }

    fn apply_call(&mut self, call: &Call, pager: &mut Pager) -> Result<(), LabError> {
        let frame = self.outcome.frames.len();
        let id = |volume: VolumeId| self.ids.get(&volume).copied().ok_or(LabError::UnknownVolume { frame, volume });
        let key = |key: BrickKey| id(key.volume).map(|volume| BrickKey::new(volume, key.brick));
        let probe =
            |probe: &Probe| id(probe.volume).map(|volume| Probe::new(volume, probe.geometry.clone(), probe.viewer));
        match call {
            Call::Add { volume, octree, frame, channel, index_to_world, .. } => {
                let alike: Vec<_> =
                    self.lab.sources.iter().filter(|source| source.info().validate().as_ref() == Ok(octree)).collect();
                let no_source = LabError::NoSource { dims: octree.dims(), brick_edge: octree.brick_size().edge() };
                let added_before = self.added.entry(*octree).or_default();
                let source = *alike.get(*added_before % alike.len().max(1)).ok_or(no_source)?;
                let added = Volume::from_layer(
                    RelocatedSource::new(source.clone(), *index_to_world),
                    Layer::new(*frame, *channel),
                )?;
                let tolerance = self.lab.tolerance.in_values(added.channel().range());
                let id = pager.add(added)?;
                pager.set_tolerance(id, tolerance)?;
                self.ids.insert(*volume, id);
                *added_before += 1;
            }
            Call::Remove(volume) => _ = pager.remove(id(*volume)?),
            Call::Visible(volume, values) => _ = pager.set_visible_values(id(*volume)?, values.clone()),
            Call::Tolerance(volume, tolerance) => _ = pager.set_tolerance(id(*volume)?, *tolerance),
            Call::Rois(volume, regions) => _ = pager.set_rois(id(*volume)?, regions),
            Call::Weight(volume, weight) => _ = pager.set_weight(id(*volume)?, *weight),
            Call::Place(probe_id, placed) => _ = pager.place_probe(*probe_id, probe(placed)?),
            Call::Lift(probe_id) => _ = pager.lift_probe(*probe_id),
            Call::Hint(hinted, in_frames) => _ = pager.hint(probe(hinted)?, *in_frames),
            Call::Request(requested) => _ = pager.request(key(*requested)?),
            Call::Rays { age_frames, viewpoints, wishes, .. } => {
                let mut viewpoints = viewpoints.clone();
                let mut wishes = wishes.clone();
                viewpoints
                    .iter_mut()
                    .try_for_each(|viewpoint| id(viewpoint.volume).map(|volume| viewpoint.volume = volume))?;
                wishes.iter_mut().try_for_each(|wish| key(wish.key).map(|key| wish.key = key))?;
                pager.report_wishes(pager.stats().frame.saturating_sub(*age_frames), wishes, &viewpoints);
            }
            other => unreachable!("{other:?} cannot be replayed"),
        }
        Ok(())
    }
}

fn bytes_read(lab: &Lab) -> u64 {
    lab.sources.iter().map(|source| source.bytes_read()).sum()
}
