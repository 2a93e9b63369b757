//! Frame-rate control, which Octreemizer leaves as future work.

use std::ops::RangeInclusive;
use std::time::Duration;

/// Frame times from this share of the target up to the target leave the limit alone.
const DEAD_BAND: f64 = 0.93;
/// The limit's logarithm moves by this times the error in the frame time's. Uploads are at most all of a frame, so the
/// loop's gain is at most this whatever the machine, which is low enough not to overshoot with four frames of delay.
const GAIN: f64 = 0.06;
/// The frame times whose median counts, an odd number. A median ignores a hitch that has nothing to do with uploads.
const WINDOW_FRAMES: usize = 5;

/// Adjusts the upload limit to hold the host's frame time, without oscillating.
///
/// ```
/// use std::time::Duration;
/// use volpage_paging_policy::UploadController;
///
/// let mut controller = UploadController::new(Duration::from_millis(16), (64 << 10)..=(64 << 20));
/// let mut limit = controller.limit_bytes();
/// for _ in 0..1000 {
///     // 10 ms of drawing, and uploads at 1 GB/s.
///     limit = controller.observe(Duration::from_nanos(10_000_000 + limit), limit);
/// }
/// assert!((4_500_000..=6_000_000).contains(&limit));
/// ```
#[derive(Clone, Debug)]
pub struct UploadController {
    target_seconds: f64,
    bounds: [f64; 2],
    limit: f64,
    recent_seconds: [f64; WINDOW_FRAMES],
}

impl UploadController {
    /// A controller for a frame time of `target`. The limit starts at the geometric middle of `limit_bytes`, and never
    /// leaves that range.
    pub fn new(target: Duration, limit_bytes: RangeInclusive<u64>) -> Self {
        let min = (*limit_bytes.start()).max(1) as f64;
        let max = (*limit_bytes.end() as f64).max(min);
        let target_seconds = target.as_secs_f64().max(1e-6);
        let limit = (min * max).sqrt();
        Self { target_seconds, bounds: [min, max], limit, recent_seconds: [target_seconds; WINDOW_FRAMES] }
    }

    /// The limit for the next frame.
    pub fn limit_bytes(&self) -> u64 {
        self.limit.round() as u64
    }

    /// Takes how long the last frame worked, without any wait for the display, and what it uploaded. Returns the new limit.
    pub fn observe(&mut self, frame_time: Duration, uploaded_bytes: u64) -> u64 {
        self.recent_seconds.rotate_left(1);
        self.recent_seconds[WINDOW_FRAMES - 1] = frame_time.as_secs_f64();
        let mut sorted = self.recent_seconds;
        sorted.sort_unstable_by(f64::total_cmp);
        let load = sorted[WINDOW_FRAMES / 2] / self.target_seconds;
        // A limit that is not reached is not raised, and a frame with no uploads is not slow because of them.
        let binding = uploaded_bytes as f64 >= self.limit / 2.0;
        if (load > 1.0 && uploaded_bytes > 0) || (load < DEAD_BAND && binding) {
            let error = ((1.0 + DEAD_BAND) / 2.0 / load).ln().clamp(-2.0, 1.0);
            self.limit = (self.limit * (GAIN * error).exp()).clamp(self.bounds[0], self.bounds[1]);
        }
        self.limit_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn controller() -> UploadController {
        UploadController::new(Duration::from_millis(16), (64 << 10)..=(256 << 20))
    }

    /// The limits and frame times in milliseconds of a host whose uploads show in its frame time three frames late.
    fn run(controller: &mut UploadController, drawing_ms: f64, bytes_per_ms: f64) -> Vec<(u64, f64)> {
        let mut queued = [controller.limit_bytes(); 4];
        let frame = |index: u32| {
            let noise = f64::from(index * 7 % 5) * 0.1 + if index % 97 == 96 { 40.0 } else { 0.0 };
            let milliseconds = drawing_ms + queued[0] as f64 / bytes_per_ms;
            queued.rotate_left(1);
            queued[3] = controller.observe(Duration::from_secs_f64((milliseconds + noise) / 1e3), queued[2]);
            (queued[3], milliseconds)
        };
        (0..900).map(frame).collect()
    }

    #[test]
    fn it_settles_from_one_side_on_any_machine_and_follows_the_load() {
        for bytes_per_ms in [5e4, 1e6, 1e7] {
            let mut controller = controller();
            for drawing_ms in [1.0, 12.0, 6.0] {
                let frames = run(&mut controller, drawing_ms, bytes_per_ms);
                let limits = || frames.iter().map(|(limit, _)| limit);
                assert!(limits().is_sorted() || limits().rev().is_sorted(), "it turned round");
                assert!(frames[800..].iter().all(|&(limit, ms)| limit == frames[899].0 && (14.4..=16.0).contains(&ms)));
            }
        }
    }

    #[test]
    fn idle_frames_do_not_move_it() {
        let mut controller = controller();
        let start = controller.limit_bytes();
        for milliseconds in [2, 80] {
            assert!((0..100).all(|_| controller.observe(Duration::from_millis(milliseconds), 0) == start));
        }
    }
}
