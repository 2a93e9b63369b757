use std::hash::Hash;
use std::num::NonZeroUsize;
use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;

/// Enough to read a few neighbouring frames in turn without opening them again.
const KEPT: NonZeroUsize = NonZeroUsize::new(3).unwrap();

/// The parts of a sequence that were used last, so that memory and open files do not grow with its length.
pub(crate) struct Recent<K, V>(Mutex<LruCache<K, Arc<V>>>);

impl<K: Hash + Eq, V> Recent<K, V> {
    pub(crate) fn new() -> Self {
        Self(Mutex::new(LruCache::new(KEPT)))
    }

    /// Other threads wait while `open` runs, since they are about to want the same part.
    pub(crate) fn get<E>(&self, key: K, open: impl FnOnce() -> Result<V, E>) -> Result<Arc<V>, E> {
        self.0.lock().try_get_or_insert(key, || open().map(Arc::new)).cloned()
    }
}
