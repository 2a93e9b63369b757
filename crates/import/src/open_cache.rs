use std::hash::Hash;
use std::num::NonZeroUsize;
use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;

/// The cache's capacity: enough to read a few neighbouring frames in turn without opening them again.
const KEPT: NonZeroUsize = NonZeroUsize::new(3).unwrap();

/// An LRU cache of the open parts of a sequence, so that memory and open files do not grow with its length.
pub(crate) struct OpenCache<K, V>(Mutex<LruCache<K, Arc<V>>>);

impl<K: Hash + Eq, V> OpenCache<K, V> {
    pub(crate) fn new() -> Self {
        Self(Mutex::new(LruCache::new(KEPT)))
    }

    /// Gives a part, from `open` if it is not cached. Other threads wait meanwhile, since they are about to want the
    /// same part.
    pub(crate) fn get<E>(&self, key: K, open: impl FnOnce() -> Result<V, E>) -> Result<Arc<V>, E> {
        self.0.lock().try_get_or_insert(key, || open().map(Arc::new)).cloned()
    }
}
