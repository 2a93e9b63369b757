//! When to try again, and when to leave a server alone.

use std::fmt::Display;
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::HttpOptions;
use crate::error::Fault;

/// A reply that brings this much is getting somewhere.
pub(super) const PROGRESS_BYTES: usize = 16 << 10;
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// A read does not wait out a longer `Retry-After`. It fails, and the server is left alone for up to `LONGEST_REST`.
const LONGEST_WAIT: Duration = Duration::from_secs(30);
const LONGEST_REST: Duration = Duration::from_secs(600);
/// Each takes long, so they have a limit of their own.
const MAX_TIMEOUTS: u32 = 2;
/// How long other reads wait for the one that finds out whether the server is back.
const PROBE_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outlook {
    Lasting,
    Passing,
    TimedOut,
}

/// Why a try failed, and what that means for the next.
pub(super) struct Setback {
    fault: Fault,
    outlook: Outlook,
    least_pause: Duration,
    made_progress: bool,
}

impl From<Fault> for Setback {
    fn from(fault: Fault) -> Self {
        Self { fault, outlook: Outlook::Lasting, least_pause: Duration::ZERO, made_progress: false }
    }
}

impl Setback {
    pub(super) fn passing(fault: Fault) -> Self {
        Self { outlook: Outlook::Passing, ..fault.into() }
    }

    pub(super) fn timed_out(fault: Fault) -> Self {
        Self { outlook: Outlook::TimedOut, ..fault.into() }
    }

    pub(super) fn not_before(self, least_pause: Duration) -> Self {
        Self { least_pause, ..self }
    }

    pub(super) fn after_bytes(self, bytes: usize, enough: usize) -> Self {
        Self { made_progress: bytes >= enough, ..self }
    }

    pub(super) fn within(self, part: impl Display) -> Self {
        Self { fault: self.fault.within(part), ..self }
    }

    pub(super) fn is_lasting(&self) -> bool {
        self.outlook == Outlook::Lasting
    }
}

/// A read has failed for good. Without this, each brick in a long queue would sit through its own time-outs.
struct Outage {
    fault: Fault,
    rest_until: Instant,
    /// When the read began that is finding out whether it is over.
    probe: Option<Instant>,
}

pub(super) struct Retries {
    most: u32,
    first_pause: Duration,
    outage: Mutex<Option<Outage>>,
    probed: Condvar,
}

impl Retries {
    pub(super) fn new(options: &HttpOptions) -> Self {
        Self { most: options.retries, first_pause: options.retry_pause, outage: None.into(), probed: Condvar::new() }
    }

    /// Calls `attempt` until it succeeds or there is no hope.
    pub(super) fn run(&self, mut attempt: impl FnMut() -> Result<(), Setback>) -> Result<(), Fault> {
        let probe = self.admit()?;
        let mut tries = 0;
        let mut timeouts = 0;
        loop {
            let Err(setback) = attempt() else {
                *self.outage.lock() = None;
                return Ok(());
            };
            if setback.made_progress && !setback.is_lasting() {
                tries = 0;
                timeouts = 0;
                continue;
            }
            tries += 1;
            timeouts += u32::from(setback.outlook == Outlook::TimedOut);
            let is_spent = probe.is_some() || tries > self.most || timeouts >= MAX_TIMEOUTS;
            if is_spent || setback.is_lasting() || setback.least_pause > LONGEST_WAIT {
                return Err(self.give_up(setback, tries));
            }
            // Threads that failed together should not come back together.
            let share = 0.5 + f64::from(RandomState::new().hash_one(tries) as u8) / 512.0;
            std::thread::sleep(self.pause(tries - 1).mul_f64(share).max(setback.least_pause));
        }
    }

    fn pause(&self, earlier_pauses: u32) -> Duration {
        self.first_pause.saturating_mul(1 << earlier_pauses.min(16)).min(LONGEST_PAUSE)
    }

    /// Lets a read go ahead, as the probe if there is an outage.
    fn admit(&self) -> Result<Option<Probe<'_>>, Fault> {
        let mut guard = self.outage.lock();
        while let Some(outage) = &mut *guard {
            let now = Instant::now();
            match outage.probe.map(|began| began + PROBE_PATIENCE) {
                Some(deadline) if now < deadline => _ = self.probed.wait_until(&mut guard, deadline),
                None if now >= outage.rest_until => {
                    outage.probe = Some(now);
                    return Ok(Some(Probe(self)));
                }
                _ => return Err(outage.fault.clone()),
            }
        }
        Ok(None)
    }

    fn give_up(&self, Setback { mut fault, least_pause, .. }: Setback, tries: u32) -> Fault {
        if least_pause > LONGEST_WAIT {
            fault = fault.followed_by(format_args!(", and asks to be left alone for {} s", least_pause.as_secs()));
        } else if tries > 1 {
            fault = fault.followed_by(format_args!(", on the last of {tries} tries"));
        }
        let rest_until = Instant::now() + self.pause(3).max(least_pause.min(LONGEST_REST));
        let mut outage = self.outage.lock();
        let probe = outage.as_ref().and_then(|outage| outage.probe);
        *outage = Some(Outage { fault: fault.clone(), rest_until, probe });
        fault
    }
}

/// Makes way for the next probe, also if the host's callback for headers panics.
struct Probe<'a>(&'a Retries);

impl Drop for Probe<'_> {
    fn drop(&mut self) {
        self.0.outage.lock().iter_mut().for_each(|outage| outage.probe = None);
        self.0.probed.notify_all();
    }
}
