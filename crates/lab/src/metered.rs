use std::io;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use volpage_store::Storage;

/// Storage whose reads are timed, and can be slowed to a rate by the real clock. Give a file an
/// [`Arc`](std::sync::Arc) of it, and keep another to ask.
#[derive(Debug)]
pub struct MeteredStorage<S> {
    storage: S,
    bytes_per_second: Option<u64>,
    meter: Mutex<Meter>,
}

#[derive(Debug)]
struct Meter {
    free_at: Instant,
    busy: Duration,
    waited: Duration,
}

impl<S: Storage> MeteredStorage<S> {
    /// Wraps `storage`. With a rate it serves one read after another, as one disk or one connection does.
    pub fn new(storage: S, bytes_per_second: Option<u64>) -> Self {
        let meter = Meter { free_at: Instant::now(), busy: Duration::ZERO, waited: Duration::ZERO };
        Self { storage, bytes_per_second, meter: meter.into() }
    }

    /// The time that the storage has been reading.
    pub fn busy_time(&self) -> Duration {
        self.meter.lock().busy
    }

    /// The time that threads have spent in the storage's reads, those that waited their turn included.
    pub fn waited_time(&self) -> Duration {
        self.meter.lock().waited
    }
}

impl<S: Storage> Storage for MeteredStorage<S> {
    fn size(&self) -> io::Result<u64> {
        self.storage.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let start = Instant::now();
        let result = self.storage.read_at(offset, buffer);
        let transfer =
            self.bytes_per_second.map(|rate| Duration::from_secs_f64(buffer.len() as f64 / rate.max(1) as f64));
        if let Some(transfer) = transfer {
            let mut meter = self.meter.lock();
            meter.free_at = meter.free_at.max(start) + transfer;
            let end = meter.free_at;
            drop(meter);
            std::thread::sleep(end.saturating_duration_since(Instant::now()));
        }
        let time = start.elapsed();
        let mut meter = self.meter.lock();
        meter.busy += transfer.unwrap_or(time);
        meter.waited += time;
        result
    }

    fn read_ahead_bytes(&self) -> Option<u64> {
        self.storage.read_ahead_bytes()
    }
}
