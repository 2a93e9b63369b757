use std::time::Duration;

use volpage_brick_cache::{Event, Stats};

/// One frame of a replay.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct FrameRecord {
    /// How many levels too coarse the frame's [target](crate::FrameTarget) is drawn, on average.
    pub shortfall: f64,
    /// The number of bricks in the target.
    pub target_bricks: usize,
    /// The number of target bricks that have nothing to draw.
    pub holes: usize,
    /// The pager's statistics after the frame's update.
    pub stats: Stats,
}

/// What came of a replay.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// The record of every frame.
    pub frames: Vec<FrameRecord>,
    /// The bytes read from the sources.
    pub bytes_read: u64,
    /// The first 100 things that went wrong.
    pub events: Vec<Event>,
}

impl Outcome {
    /// The frames in which the caches fill for the first time. They are left out of the shortfall, unless there are no others.
    pub const WARM_UP_FRAMES: usize = 60;

    pub(crate) fn warm_up_frames(&self) -> usize {
        if self.frames.len() > Self::WARM_UP_FRAMES { Self::WARM_UP_FRAMES } else { 0 }
    }

    /// The mean shortfall of the frames after the warm-up that have a target.
    pub fn shortfall(&self) -> f64 {
        let counted = self.frames[self.warm_up_frames()..].iter().filter(|frame| frame.target_bricks > 0);
        counted.clone().fold(0.0, |sum, frame| sum + frame.shortfall) / counted.count().max(1) as f64
    }

    /// The holes of all frames.
    pub fn holes(&self) -> usize {
        self.frames.iter().map(|frame| frame.holes).sum()
    }

    /// The most that one frame uploaded.
    pub fn max_upload_bytes(&self) -> u64 {
        self.frames.iter().map(|frame| frame.stats.upload_bytes).max().unwrap_or(0)
    }

    /// The pager's statistics at the end.
    pub fn last_stats(&self) -> Stats {
        self.frames.last().map(|frame| frame.stats).unwrap_or_default()
    }

    /// The time that `share` of the updates stayed within: 0.5 gives the median, and 1 the longest.
    pub fn update_time(&self, share: f64) -> Duration {
        let mut times: Vec<_> = self.frames.iter().map(|frame| frame.stats.update_time).collect();
        times.sort_unstable();
        let index = (times.len().saturating_sub(1) as f64 * share.clamp(0.0, 1.0)).round() as usize;
        times.get(index).copied().unwrap_or_default()
    }
}
