//! An LRU cache of decoded wavelet data, within a budget in bytes.

use std::any::Any;
use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;
use volpage_octree::BrickId;

use crate::Layer;
use crate::error::UnnamedError;

/// What keeping anything costs beside its bytes.
const ENTRY_BYTES: u64 = 384;

/// What is kept of a brick. Making one of these waits only for an earlier kind, or for the codes of a coarser level,
/// and never for a thread pool. So there can be no deadlock.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum DecodedKind {
    WaveletNode,
    Part(usize),
    CodeBox,
    Voxels,
}

pub(super) type DecodedKey = (Layer, BrickId, DecodedKind);

/// A cached value. It is locked while it is filled, so that threads which miss together do the work once.
type DecodedSlot = Mutex<Option<Arc<dyn Any + Send + Sync>>>;

pub(crate) struct DecodedCache {
    budget_bytes: u64,
    state: Mutex<DecodedCacheState>,
}

struct DecodedCacheState {
    /// The slots, each with its cost in bytes.
    slots: LruCache<DecodedKey, (Arc<DecodedSlot>, u64)>,
    bytes: u64,
}

impl DecodedCache {
    pub(crate) fn new(budget_bytes: u64) -> Self {
        Self { budget_bytes, state: DecodedCacheState { slots: LruCache::unbounded(), bytes: 0 }.into() }
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.state.lock().bytes
    }

    /// Whether a value is cached or being made.
    pub(super) fn has(&self, key: DecodedKey) -> bool {
        let state = self.state.lock();
        state.slots.peek(&key).is_some_and(|(slot, cost)| *cost > ENTRY_BYTES || slot.is_locked())
    }

    /// Whether a key has been asked about lately.
    pub(super) fn is_repeated(&self, key: DecodedKey) -> bool {
        self.slot(key).1
    }

    /// Gets a value, and makes it on a miss. `make` gives the value and its bytes. A failure is not kept.
    pub(super) fn get_or_make<T: Any + Send + Sync>(
        &self,
        key: DecodedKey,
        make: impl FnOnce() -> Result<(T, usize), UnnamedError>,
    ) -> Result<Arc<T>, UnnamedError> {
        let (slot, _) = self.slot(key);
        let mut held = slot.lock();
        if let Some(value) = held.clone().and_then(|value| value.downcast().ok()) {
            return Ok(value);
        }
        let (value, bytes) = make().map(|(value, bytes)| (Arc::new(value), bytes as u64))?;
        *held = Some(value.clone());
        let mut state = self.state.lock();
        if let Some((_, cost)) = state.slots.get_mut(&key).filter(|(listed, _)| Arc::ptr_eq(listed, &slot)) {
            *cost += bytes;
            state.grow(bytes, self.budget_bytes);
        }
        Ok(value)
    }

    /// The slot, and whether it was there.
    fn slot(&self, key: DecodedKey) -> (Arc<DecodedSlot>, bool) {
        let mut state = self.state.lock();
        if let Some((slot, _)) = state.slots.get(&key) {
            return (slot.clone(), true);
        }
        let slot = Arc::<DecodedSlot>::default();
        state.slots.put(key, (slot.clone(), ENTRY_BYTES));
        state.grow(ENTRY_BYTES, self.budget_bytes);
        (slot, false)
    }
}

impl DecodedCacheState {
    fn grow(&mut self, bytes: u64, budget_bytes: u64) {
        self.bytes += bytes;
        while self.bytes > budget_bytes
            && let Some((_, (_, cost))) = self.slots.pop_lru()
        {
            self.bytes -= cost;
        }
    }
}
