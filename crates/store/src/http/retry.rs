//! Retries with exponential backoff, and a circuit breaker that leaves a failed server alone.

use std::fmt::Display;
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::HttpOptions;
use crate::error::UnnamedError;

/// A reply that brings this much is getting somewhere.
pub(super) const PROGRESS_BYTES: usize = 16 << 10;
const MAX_PAUSE: Duration = Duration::from_secs(5);
/// A read does not wait out a longer `Retry-After`. It fails, and the server is left alone for up to `MAX_COOLDOWN`.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(30);
const MAX_COOLDOWN: Duration = Duration::from_secs(600);
/// Each time-out takes long, so time-outs have a limit of their own.
const MAX_TIMEOUTS: u32 = 2;
/// How long other reads wait for the one that finds out whether the server is back.
const MAX_PROBE_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
enum RetryClass {
    Permanent,
    Transient,
    TimedOut,
}

/// Why a try failed, and what that means for the next.
pub(super) struct RequestError {
    fault: UnnamedError,
    class: RetryClass,
    min_pause: Duration,
    made_progress: bool,
}

impl From<UnnamedError> for RequestError {
    fn from(fault: UnnamedError) -> Self {
        Self { fault, class: RetryClass::Permanent, min_pause: Duration::ZERO, made_progress: false }
    }
}

impl RequestError {
    pub(super) fn transient(fault: UnnamedError) -> Self {
        Self { class: RetryClass::Transient, ..fault.into() }
    }

    pub(super) fn timed_out(fault: UnnamedError) -> Self {
        Self { class: RetryClass::TimedOut, ..fault.into() }
    }

    pub(super) fn not_before(self, min_pause: Duration) -> Self {
        Self { min_pause, ..self }
    }

    pub(super) fn after_bytes(self, bytes: usize, enough: usize) -> Self {
        Self { made_progress: bytes >= enough, ..self }
    }

    pub(super) fn within(self, part: impl Display) -> Self {
        Self { fault: self.fault.within(part), ..self }
    }

    pub(super) fn is_permanent(&self) -> bool {
        self.class == RetryClass::Permanent
    }
}

/// A read has failed for good. Without this, each brick in a long queue would sit through its own time-outs.
struct Outage {
    fault: UnnamedError,
    cooldown_end: Instant,
    /// When the read began that is finding out whether the outage is over.
    probe: Option<Instant>,
}

pub(super) struct RetryPolicy {
    max_retries: u32,
    first_pause: Duration,
    outage: Mutex<Option<Outage>>,
    probed: Condvar,
}

impl RetryPolicy {
    pub(super) fn new(options: &HttpOptions) -> Self {
        Self {
            max_retries: options.retries,
            first_pause: options.retry_pause,
            outage: None.into(),
            probed: Condvar::new(),
        }
    }

    /// Calls `attempt` until it succeeds, fails for good or has used up its tries.
    pub(super) fn run(&self, mut attempt: impl FnMut() -> Result<(), RequestError>) -> Result<(), UnnamedError> {
        let probe = self.admit()?;
        let mut tries = 0;
        let mut timeouts = 0;
        loop {
            let Err(error) = attempt() else {
                *self.outage.lock() = None;
                return Ok(());
            };
            if error.made_progress && !error.is_permanent() {
                tries = 0;
                timeouts = 0;
                continue;
            }
            tries += 1;
            timeouts += u32::from(error.class == RetryClass::TimedOut);
            let is_spent = probe.is_some() || tries > self.max_retries || timeouts >= MAX_TIMEOUTS;
            if is_spent || error.is_permanent() || error.min_pause > MAX_RETRY_AFTER {
                return Err(self.give_up(error, tries));
            }
            // Threads that failed together should not come back together.
            let share = 0.5 + f64::from(RandomState::new().hash_one(tries) as u8) / 512.0;
            std::thread::sleep(self.pause(tries - 1).mul_f64(share).max(error.min_pause));
        }
    }

    fn pause(&self, earlier_pauses: u32) -> Duration {
        self.first_pause.saturating_mul(1 << earlier_pauses.min(16)).min(MAX_PAUSE)
    }

    /// Lets a read go ahead, as the probe if there is an outage.
    fn admit(&self) -> Result<Option<OutageProbe<'_>>, UnnamedError> {
        let mut guard = self.outage.lock();
        while let Some(outage) = &mut *guard {
            let now = Instant::now();
            match outage.probe.map(|began| began + MAX_PROBE_WAIT) {
                Some(deadline) if now < deadline => _ = self.probed.wait_until(&mut guard, deadline),
                None if now >= outage.cooldown_end => {
                    outage.probe = Some(now);
                    return Ok(Some(OutageProbe(self)));
                }
                _ => return Err(outage.fault.clone()),
            }
        }
        Ok(None)
    }

    fn give_up(&self, RequestError { mut fault, min_pause, .. }: RequestError, tries: u32) -> UnnamedError {
        if min_pause > MAX_RETRY_AFTER {
            fault = fault.followed_by(format_args!(", and asks to be left alone for {} s", min_pause.as_secs()));
        } else if tries > 1 {
            fault = fault.followed_by(format_args!(", on the last of {tries} tries"));
        }
        let cooldown_end = Instant::now() + self.pause(3).max(min_pause.min(MAX_COOLDOWN));
        let mut outage = self.outage.lock();
        let probe = outage.as_ref().and_then(|outage| outage.probe);
        *outage = Some(Outage { fault: fault.clone(), cooldown_end, probe });
        fault
    }
}

/// Makes way for the next probe, also if the host's callback for headers panics.
struct OutageProbe<'a>(&'a RetryPolicy);

impl Drop for OutageProbe<'_> {
    fn drop(&mut self) {
        self.0.outage.lock().iter_mut().for_each(|outage| outage.probe = None);
        self.0.probed.notify_all();
    }
}
