//! From sources into the RAM tier.

use volpage_paging_policy::{BrickState, Cache, Tier};

use super::{Pace, Pager};
use crate::Event;
use crate::loader::Job;
use crate::ram_tier::ENTRY_BYTES;

/// How much of each load's latency goes into the estimate.
const LATENCY_GAIN: f64 = 0.02;

impl Pager {
    /// Withdraws the loads that have not started, which the next schedule queues again if they are still wished for,
    /// and takes in those that have ended.
    pub(super) fn collect_loads(&mut self) {
        let mut outcomes = std::mem::take(&mut self.agenda.outcomes);
        self.stats.total_load_time += self.loader.collect(|key| _ = self.tiers.ram.release(key), &mut outcomes);
        for (key, result) in outcomes.drain(..) {
            let tiers = &mut self.tiers;
            let (reserved, queued_frame) = tiers.ram.release(key);
            let Some(stock) = tiers.stock(key.volume) else { continue };
            let (format, frame) = (stock.reader.format.0, stock.layer.frame);
            match result {
                // It was started for another GPU.
                Ok(loaded) if loaded.texels.as_ref().is_some_and(|texels| texels.format != format) => {}
                Ok(loaded) => {
                    tiers.failures.forget(key);
                    tiers.latency_frames += LATENCY_GAIN * ((tiers.frame - queued_frame) as f64 - tiers.latency_frames);
                    if let Some(place) = tiers.find(key) {
                        tiers.learn(place, loaded.summary);
                    }
                    self.stats.total_loads += u64::from(loaded.texels.is_some());
                    let bytes = if loaded.texels.is_some() { reserved } else { ENTRY_BYTES };
                    tiers.ram.insert(key, loaded, bytes, tiers.frame - 1);
                }
                Err(error) => {
                    let attempts = tiers.failures.record(key, error.clone(), tiers.frame);
                    self.stats.total_failures += 1;
                    let event = match tiers.clip_with(key.volume) {
                        Some(member) => Event::FrameFailed { clip: member.id, frame, error, attempts },
                        None => Event::SourceFailed { key, error, attempts },
                    };
                    self.raise(event);
                }
            }
        }
        self.agenda.outcomes = outcomes;
        // A new volume's root may have taken the room.
        self.tiers.ram.shrink_to(self.tiers.ram_room_bytes());
    }

    /// Keeps the most urgent bricks in RAM, as many as fit, and queues loads for those of them that are not there.
    pub(super) fn schedule_loads(&mut self, pace: Pace) {
        let Self { tiers, agenda, .. } = self;
        let (frame, room) = (tiers.frame, tiers.ram_room_bytes());
        // A queued load has its room set aside, so a long queue would push out bricks for loads that never start.
        // A slow source needs more loads under way to stay busy.
        let window = match pace {
            Pace::PerFrame | Pace::Awaiting => {
                (room / 4).min(tiers.budgets.upload_bytes.saturating_mul(6 + 2 * tiers.latency_frames as u64))
            }
            Pace::Blocking => room,
        };
        let (mut kept, mut loading) = (tiers.ram.reserved_bytes(), tiers.ram.reserved_bytes());
        let with_voxels = agenda.lacking.iter().map(|&(key, _)| key).chain(agenda.fetched.iter().copied());
        for (key, voxels) in with_voxels.map(|key| (key, true)).chain(agenda.surveyed.iter().map(|&key| (key, false))) {
            if tiers.is_root(key) || tiers.ram.is_loading(key) {
                continue;
            }
            let (stock, state) = (tiers.stock_of(key), tiers.state(key));
            let has_texels = tiers.ram.get(key).is_some_and(|loaded| loaded.texels.is_some());
            let whole = has_texels || (voxels && state != BrickState::Empty);
            let bytes = if whole { stock.reader.ram_bytes(key.brick) } else { ENTRY_BYTES };
            if kept + bytes > room {
                break;
            }
            if has_texels || state == BrickState::Empty {
                kept += bytes;
                tiers.ram.touch(key, frame);
            } else if state != BrickState::OnGpu && !tiers.failures.is_pausing(key, frame) {
                kept += bytes;
                if loading == 0 || loading + bytes <= window {
                    loading += bytes;
                    let visible = voxels.then(|| stock.visible.clone());
                    agenda.jobs.push(Job { key, reader: stock.reader.clone(), layer: stock.layer, visible });
                    tiers.ram.reserve(key, bytes, frame);
                }
            }
        }
        self.free_ram(room);
        self.loader.submit(&mut self.agenda.jobs);
    }

    fn free_ram(&mut self, room: u64) {
        let Self { tiers, agenda, policy, .. } = self;
        let Some(excess) = tiers.ram.bytes().checked_sub(room).filter(|&excess| excess > 0) else { return };
        policy.discard(Tier::Ram, excess, &mut tiers.ram.candidates(tiers.frame), &mut agenda.dropped);
        for key in agenda.dropped.drain(..) {
            if tiers.ram.is_candidate(key, tiers.frame) { tiers.ram.remove(key) } else { agenda.bad_discards += 1 }
        }
        tiers.ram.shrink_to(room);
    }
}
