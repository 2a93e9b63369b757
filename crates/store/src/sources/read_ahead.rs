//! Merges the reads of payloads that lie side by side, for storage where each read costs a round trip.
//!
//! Nothing is guessed: a read grows only over payloads that the caller says it will want.

use std::collections::HashSet;
use std::io;
use std::sync::Arc;

use lru::LruCache;
use parking_lot::{Condvar, Mutex};

use crate::format::FileExtent;

/// A longer read would hold up the brick that is waited for, and save next to nothing.
const MAX_READ_BYTES: u64 = 2 << 20;
/// The widest gap that is read over: about what a fast line carries in the time of a short round trip.
const MAX_GAP_BYTES: u64 = 64 << 10;
/// What keeping a payload costs beside its bytes.
const ENTRY_BYTES: u64 = 128;

/// A payload's offset and length.
type PayloadKey = (u64, usize);

fn key(extent: &FileExtent) -> PayloadKey {
    (extent.offset, extent.length as usize)
}

fn end(extent: &FileExtent) -> u64 {
    extent.offset + u64::from(extent.length)
}

pub(super) struct ReadAhead {
    budget_bytes: u64,
    max_read_bytes: u64,
    state: Mutex<ReadAheadState>,
    arrived: Condvar,
}

struct ReadAheadState {
    /// The cache, of payloads that passed their checksum, so that bytes which were damaged on the way are asked for
    /// again.
    held: LruCache<PayloadKey, Arc<[u8]>>,
    held_bytes: u64,
    under_way: HashSet<PayloadKey>,
}

impl ReadAhead {
    pub(super) fn new(budget_bytes: u64) -> Self {
        // Every thread's latest read must fit, or they would push out each other's payloads before those are used.
        let threads = std::thread::available_parallelism().map_or(1, usize::from).max(8) as u64;
        let state = ReadAheadState { held: LruCache::unbounded(), held_bytes: 0, under_way: HashSet::new() };
        let max_read_bytes = (budget_bytes / (2 * threads)).min(MAX_READ_BYTES);
        Self { budget_bytes, max_read_bytes, state: state.into(), arrived: Condvar::new() }
    }

    /// Fills `buffer` if the payload at `offset` is held.
    pub(super) fn copy(&self, offset: u64, buffer: &mut [u8]) -> bool {
        let held = self.state.lock().held.get(&(offset, buffer.len())).cloned();
        held.map(|bytes| buffer.copy_from_slice(&bytes)).is_some()
    }

    /// Gets `wanted`, and in the same read the `others` that lie beside it. All lie inside the file.
    pub(super) fn fetch(
        &self,
        wanted: FileExtent,
        others: impl FnOnce() -> Vec<FileExtent>,
        read_at: impl FnOnce(u64, &mut [u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        if u64::from(wanted.length) > self.max_read_bytes || self.state.lock().held.get(&key(&wanted)).is_some() {
            return Ok(());
        }
        let mut others = others();
        others.sort_unstable_by_key(key);

        let mut state = self.state.lock();
        self.arrived.wait_while(&mut state, |state| state.under_way.contains(&key(&wanted)));
        if state.held.contains(&key(&wanted)) {
            return Ok(());
        }
        let is_taken =
            |extent: &FileExtent| state.held.contains(&key(extent)) || state.under_way.contains(&key(extent));
        let run = MergedRead::around(wanted, &others, self.max_read_bytes, is_taken);
        state.under_way.extend(run.payloads.iter().map(key));
        drop(state);

        let _guard = InFlightGuard(self, &run.payloads);
        let mut bytes = vec![0; (run.end - run.start) as usize];
        read_at(run.start, &mut bytes)?;
        for extent in &run.payloads {
            let payload = &bytes[(extent.offset - run.start) as usize..][..extent.length as usize];
            if FileExtent::of(extent.offset, payload) == *extent {
                self.hold(key(extent), payload.into());
            }
        }
        Ok(())
    }

    fn hold(&self, key: PayloadKey, payload: Arc<[u8]>) {
        let mut state = self.state.lock();
        let cost = |(_, length): PayloadKey| length as u64 + ENTRY_BYTES;
        if state.held.put(key, payload).is_none() {
            state.held_bytes += cost(key);
        }
        while state.held_bytes > self.budget_bytes
            && let Some((oldest, _)) = state.held.pop_lru()
        {
            state.held_bytes -= cost(oldest);
        }
    }
}

/// Wakes the threads that wait for these payloads, however the read ends.
struct InFlightGuard<'a>(&'a ReadAhead, &'a [FileExtent]);

impl Drop for InFlightGuard<'_> {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        self.1.iter().for_each(|extent| _ = state.under_way.remove(&key(extent)));
        self.0.arrived.notify_all();
    }
}

/// One read that covers several payloads.
struct MergedRead {
    start: u64,
    end: u64,
    payloads: Vec<FileExtent>,
    payload_bytes: u64,
}

impl MergedRead {
    /// Grows from `wanted` over the `sorted` payloads, first forwards, which is the way that readers go. Gaps make up
    /// a third of it at most.
    fn around(
        wanted: FileExtent,
        sorted: &[FileExtent],
        max_bytes: u64,
        is_taken: impl Fn(&FileExtent) -> bool,
    ) -> Self {
        let mut run = Self {
            start: wanted.offset,
            end: end(&wanted),
            payloads: vec![wanted],
            payload_bytes: wanted.length.into(),
        };
        let (before, after) = sorted.split_at(sorted.partition_point(|other| other.offset < wanted.offset));
        let mut add = |other: &FileExtent| {
            if other.offset < run.end && end(other) > run.start {
                return Some(());
            }
            let start = run.start.min(other.offset);
            let end = run.end.max(end(other));
            let bytes = end - start;
            let payload_bytes = run.payload_bytes + u64::from(other.length);
            let gap = bytes - (run.end - run.start) - u64::from(other.length);
            let fits = bytes <= max_bytes && gap <= MAX_GAP_BYTES && 2 * bytes <= 3 * payload_bytes;
            (fits && !is_taken(other)).then(|| {
                run.start = start;
                run.end = end;
                run.payload_bytes = payload_bytes;
                run.payloads.push(*other);
            })
        };
        after.iter().try_for_each(&mut add);
        before.iter().rev().try_for_each(&mut add);
        run
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn span(wanted: u64, others: &[u64], max_bytes: u64, taken: u64) -> (u64, u64) {
        let at = |offset| FileExtent { offset, length: 100, checksum: 0 };
        let others = Vec::from_iter(others.iter().copied().map(at));
        let run = MergedRead::around(at(wanted), &others, max_bytes, |other| other.offset == taken);
        (run.start, run.end)
    }

    #[test]
    fn a_run_ends_at_a_wide_gap_at_its_limit_and_at_what_is_already_there() {
        assert_eq!(span(500, &[0, 400, 500, 550, 600, 750, 2000], 9999, 1), (400, 850));
        assert_eq!(span(500, &[400, 600, 700, 800], 300, 1), (500, 800));
        assert_eq!(span(500, &[400, 600, 700, 800], 9999, 700), (400, 700));
    }

    #[test]
    fn read_ahead_holds_no_more_than_its_budget_and_nothing_damaged() {
        let ahead = ReadAhead::new(1 << 20);
        let payload = [7; 1000];
        let fetch = |offset, byte| {
            let read = |_, bytes: &mut [u8]| {
                bytes.fill(byte);
                Ok(())
            };
            ahead.fetch(FileExtent::of(offset, &payload), Vec::new, read).unwrap();
            ahead.copy(offset, &mut [0; 1000])
        };
        assert!(!fetch(0, 8));
        assert!((0..5000).all(|index| fetch(index * 1000, 7)));
        assert_eq!(ahead.state.lock().held.len(), (1 << 20) / 1128);
    }
}
