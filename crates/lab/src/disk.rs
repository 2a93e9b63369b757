use std::collections::VecDeque;
use std::time::Duration;

use volpage_brick_cache::{DeferredLoad, Pager};

pub(crate) const FRAME_SECONDS: f64 = 1.0 / 60.0;

/// A source that sends one brick after another at a fixed rate. Each arrives a fixed time after it has been sent, and
/// the next does not wait for that. A brick costs the bytes that its real source reads, or else its voxels'.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulatedDisk {
    /// The transfer rate. 40 MiB a second by default.
    pub bytes_per_second: u64,
    /// The time from a brick's being sent to its arrival. 10 ms by default.
    pub latency: Duration,
}

impl SimulatedDisk {
    /// A disk of this rate and latency.
    pub fn new(bytes_per_second: u64, latency: Duration) -> Self {
        Self { bytes_per_second, latency }
    }
}

impl Default for SimulatedDisk {
    fn default() -> Self {
        Self::new(40 << 20, Duration::from_millis(10))
    }
}

/// A simulated disk at work. Times are seconds on the simulated clock.
#[derive(Default)]
pub(crate) struct DiskQueue {
    busy_until: f64,
    under_way: VecDeque<(f64, DeferredLoad)>,
}

impl DiskQueue {
    /// Works through the loader's queue for the length of one frame, counted from 0.
    pub(crate) fn run_frame(&mut self, disk: &SimulatedDisk, pager: &Pager, frame: usize) {
        let start = frame as f64 * FRAME_SECONDS;
        let end = (frame + 1) as f64 * FRAME_SECONDS;
        self.busy_until = self.busy_until.max(start);
        while self.busy_until < end {
            let Some(load) = pager.load_next_deferred() else { break };
            self.busy_until += load.transfer_bytes as f64 / disk.bytes_per_second.max(1) as f64;
            self.under_way.push_back((self.busy_until + disk.latency.as_secs_f64(), load));
        }
        while let Some((_, load)) = self.under_way.pop_front_if(|(arrival, _)| *arrival <= end) {
            pager.deliver_load(load);
        }
    }
}
