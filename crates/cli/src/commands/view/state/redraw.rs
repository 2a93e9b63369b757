//! When to update the pager, when to draw the picture again, and how finely.

use std::time::Duration;

use volpage::Stats;

/// Ray feedback reaches the pager a few updates late, so this many must find nothing to do before the picture is
/// complete.
const QUIET_UPDATES: u32 = 3;
/// A change counts as part of a movement for this long.
const MOVEMENT_SECONDS: f64 = 0.25;
/// The longest that a draft should take.
const DRAFT_SECONDS: f64 = 0.05;
const MAX_DOWNSAMPLING: u32 = 4;
/// The time between updates while only failed bricks are missing.
const RETRY_SECONDS: f64 = 1.0;

/// Progressive refinement: after a change, drafts are drawn for as long as bricks arrive, and then one picture at full
/// resolution. Times are in seconds, on any one clock.
#[derive(Debug, Default)]
pub struct RedrawSchedule {
    changed_at: f64,
    updated_at: f64,
    is_stale: bool,
    is_drafting: bool,
    is_final: bool,
    quiet_updates: u32,
    last: Stats,
    /// The expected time of a picture at full resolution.
    full_seconds: f64,
}

impl RedrawSchedule {
    pub fn note_change(&mut self, now: f64) {
        self.changed_at = now;
        self.is_stale = true;
        self.is_drafting = true;
        self.quiet_updates = 0;
    }

    /// Returns whether to draw.
    pub fn note_update(&mut self, now: f64, stats: Stats) -> bool {
        let work = |stats: &Stats| (stats.total_loads, stats.total_uploads, stats.missing_bricks);
        let is_stale = std::mem::take(&mut self.is_stale) || work(&stats) != work(&self.last);
        let is_quiet = !is_stale && stats.loading_bricks == 0;
        self.quiet_updates = if is_quiet { self.quiet_updates.saturating_add(1) } else { 0 };
        self.updated_at = now;
        self.last = stats;
        self.is_final &= !is_stale;

        let is_last =
            !self.is_final && self.quiet_updates >= QUIET_UPDATES && now >= self.changed_at + MOVEMENT_SECONDS;
        if is_last {
            // The final picture's rays may find bricks that a draft's rays missed.
            self.is_final = true;
            self.is_drafting = false;
            self.quiet_updates = 0;
        }
        is_stale || is_last
    }

    pub fn note_picture(&mut self, downsampling: u32, took: Duration) {
        self.full_seconds = self.full_seconds.midpoint(took.as_secs_f64() * f64::from(downsampling.pow(2)));
    }

    /// Whether the latest picture is the one with every pixel, and nothing has changed since.
    pub fn is_final(&self) -> bool {
        self.is_final && !self.is_stale
    }

    /// The downsampling factor for the next picture, along each side.
    pub fn downsampling(&self) -> u32 {
        if self.is_drafting {
            ((self.full_seconds / DRAFT_SECONDS).sqrt().ceil() as u32).clamp(1, MAX_DOWNSAMPLING)
        } else {
            1
        }
    }

    /// How long until the next update is due. `None` once there is nothing left to do.
    pub fn wait(&self, now: f64) -> Option<Duration> {
        let due = match self.quiet_updates {
            ..QUIET_UPDATES => now,
            _ if !self.is_final => self.changed_at + MOVEMENT_SECONDS,
            _ if self.last.missing_bricks > 0 => self.updated_at + RETRY_SECONDS,
            _ => return None,
        };
        Some(Duration::from_secs_f64((due - now).max(0.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The downsampling factor of each picture that is drawn in ten updates, on a slow GPU.
    fn pictures(schedule: &mut RedrawSchedule, now: f64, stats: Stats) -> Vec<u32> {
        let picture = |_| {
            let downsampling = schedule.note_update(now, stats).then(|| schedule.downsampling())?;
            schedule.note_picture(downsampling, Duration::from_millis(400) / downsampling.pow(2));
            Some(downsampling)
        };
        (0..10).filter_map(picture).collect()
    }

    #[test]
    fn a_change_gets_a_draft_for_each_arrival_and_then_one_whole_picture() {
        let mut schedule = RedrawSchedule { full_seconds: 0.4, ..RedrawSchedule::default() };
        let mut stats = Stats::default();
        schedule.note_change(5.0);
        stats.loading_bricks = 1;
        assert_eq!((pictures(&mut schedule, 5.0, stats), schedule.wait(5.0)), (vec![3], Some(Duration::ZERO)));
        stats.loading_bricks = 0;
        stats.total_uploads = 1;
        assert_eq!(pictures(&mut schedule, 5.0, stats), [3]);
        assert_eq!(schedule.wait(5.0), Some(Duration::from_secs_f64(MOVEMENT_SECONDS)));
        assert_eq!((pictures(&mut schedule, 5.0 + MOVEMENT_SECONDS, stats), schedule.wait(6.0)), (vec![1], None));
    }

    #[test]
    fn a_brick_that_failed_keeps_slow_updates_going_but_no_pictures() {
        let mut schedule = RedrawSchedule::default();
        let mut stats = Stats::default();
        stats.missing_bricks = 1;
        assert_eq!(pictures(&mut schedule, 1.0, stats), [1, 1]);
        assert!(pictures(&mut schedule, 2.0, stats).is_empty());
        assert_eq!(schedule.wait(2.0), Some(Duration::from_secs_f64(RETRY_SECONDS)));
    }
}
