//! Schedules and collects loads, from sources into the RAM tier.

use std::time::Duration;

use volpage_paging_policy::{BrickKey, BrickState, Cache, Tier};

use super::tiers::Tiers;
use super::{Pager, UpdateMode};
use crate::Event;
use crate::loader::LoadJob;
use crate::ram_tier::ENTRY_BYTES;

/// How much of each load's latency goes into the estimate.
const LATENCY_GAIN: f64 = 0.02;

impl Tiers {
    fn job(&self, key: BrickKey, with_voxels: bool) -> LoadJob {
        let context = self.context_of(key);
        // A volume keeps its root for any GPU and any look.
        let (reader, visible) = match self.volume_entry(key.volume).filter(|_| self.is_root(key)) {
            Some(entry) => (&entry.volume.reader, &entry.volume.all_visible),
            None => (context.reader, context.visible),
        };
        LoadJob { key, reader: reader.clone(), layer: context.layer, visible: with_voxels.then(|| visible.clone()) }
    }
}

impl Pager {
    /// Withdraws the loads that have not started, which the next schedule queues again if they are still wished for,
    /// and takes in the loads that have ended.
    pub(super) fn collect_loads(&mut self, mode: UpdateMode) {
        let _span = tracing::debug_span!("collect").entered();
        let mut load_results = std::mem::take(&mut self.work.load_results);
        // The loads that are left keep their room, which a budget that has shrunk needs back.
        let has_room = self.tiers.ram.reserved_bytes() <= self.tiers.ram_room_bytes() / 2;
        let pause = if mode == UpdateMode::PerFrame && has_room { self.stats.update_time } else { Duration::ZERO };
        self.stats.total_load_time +=
            self.loader.collect(pause, |key| _ = self.tiers.ram.release(key), &mut load_results);
        for (key, result) in load_results.drain(..) {
            let tiers = &mut self.tiers;
            let (reserved, queued_frame) = tiers.ram.release(key);
            let Some(context) = tiers.context(key.volume) else { continue };
            let format = context.reader.format.0;
            let frame = context.layer.frame;
            let root_of = tiers.index_of(key.volume).filter(|_| tiers.is_root(key));
            match result {
                // The load was started for another GPU. Roots are read in the source's own format.
                Ok(loaded)
                    if root_of.is_none() && loaded.texels.as_ref().is_some_and(|texels| texels.format != format) => {}
                _ if mode == UpdateMode::Blocking && tiers.may_have_missed_change(key, queued_frame) => {}
                Ok(loaded) => {
                    tiers.failures.forget(key);
                    tiers.latency_frames += LATENCY_GAIN * ((tiers.frame - queued_frame) as f64 - tiers.latency_frames);
                    tiers.apply_load(key, &loaded, queued_frame);
                    self.stats.total_loads += u64::from(loaded.texels.is_some());
                    let bytes = if loaded.texels.is_some() { reserved } else { ENTRY_BYTES };
                    match root_of.map(|index| &mut tiers.volume_entries[index]) {
                        Some(entry) => {
                            entry.volume.may_be_nan |= loaded.summary.has_nan;
                            entry.root_brick = entry.reader.convert_root(&loaded);
                            entry.volume.root = loaded;
                        }
                        None => tiers.ram.insert(key, loaded, bytes, tiers.frame - 1),
                    }
                }
                Err(error) => {
                    let attempts = tiers.failures.record(key, error.clone(), tiers.frame);
                    self.stats.total_failures += 1;
                    let event = match tiers.clip_with(key.volume) {
                        Some(entry) => Event::FrameFailed { clip: entry.id, frame, error, attempts },
                        None => Event::SourceFailed { key, error, attempts },
                    };
                    self.push_event(event);
                }
            }
        }
        self.work.load_results = load_results;
        // A new volume's root may have taken the room.
        self.tiers.ram.shrink_to(self.tiers.ram_room_bytes());
    }

    /// Keeps the most urgent bricks in RAM, as many as fit, and queues loads for the ones that RAM lacks.
    pub(super) fn schedule_loads(&mut self, mode: UpdateMode) {
        let _span = tracing::debug_span!("schedule").entered();
        let Self { tiers, work, .. } = self;
        let frame = tiers.frame;
        let room = tiers.ram_room_bytes();
        // A queued load has its room set aside, so a long queue would push out bricks for loads that never start.
        // A slow source needs more loads under way to stay busy.
        let window = match mode {
            UpdateMode::PerFrame | UpdateMode::AwaitPlayers => {
                (room / 4).min(tiers.budgets.upload_bytes.saturating_mul(6 + 2 * tiers.latency_frames as u64))
            }
            UpdateMode::Blocking => room,
        };
        let mut kept = tiers.ram.reserved_bytes();
        let mut loading = tiers.ram.reserved_bytes();
        let with_voxels = work.pending.iter().map(|&(key, _)| key).chain(work.fetched.iter().copied());
        // In a per-frame update, the only summaries that are read alone are those that other loads wait for.
        let (first, last) =
            work.summary_only.split_at(if mode == UpdateMode::Blocking { 0 } else { work.summary_only.len() });
        let [first, last] = [first, last].map(|summary_only| summary_only.iter().map(|&key| (key, false)));
        for (key, voxels) in first.chain(with_voxels.map(|key| (key, true))).chain(last) {
            let is_stale = tiers.needs_reading(key);
            if (tiers.is_root(key) && !is_stale) || tiers.ram.is_loading(key) {
                continue;
            }
            let state = if is_stale { BrickState::Absent } else { tiers.state(key) };
            let has_texels = !is_stale && tiers.ram.get(key).is_some_and(|loaded| loaded.texels.is_some());
            let whole = has_texels || (voxels && state != BrickState::Empty);
            let bytes = if whole { tiers.context_of(key).reader.ram_bytes(key.brick) } else { ENTRY_BYTES };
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
                    work.jobs.push(tiers.job(key, voxels));
                    tiers.ram.reserve(key, bytes, frame);
                }
            }
        }
        self.free_ram(room);
        self.loader.submit(&mut self.work.jobs);
    }

    fn free_ram(&mut self, room: u64) {
        let Self { tiers, work, policy, .. } = self;
        let Some(excess) = tiers.ram.bytes().checked_sub(room).filter(|&excess| excess > 0) else { return };
        policy.discard(Tier::Ram, excess, &mut tiers.ram.candidates(tiers.frame), &*tiers, &mut work.dropped);
        for key in work.dropped.drain(..) {
            if tiers.ram.is_candidate(key, tiers.frame) { tiers.ram.remove(key) } else { work.bad_discards += 1 }
        }
        tiers.ram.shrink_to(room);
    }
}
