use std::fs::File;
use std::io;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;

/// The most files kept open: more than the slices that a brick and its border span, and well under the 256 descriptors
/// that macOS allows.
const OPEN_FILES: NonZeroUsize = NonZeroUsize::new(96).unwrap();

/// An LRU cache of open files.
pub(crate) struct OpenFiles(Mutex<LruCache<PathBuf, Arc<File>>>);

impl OpenFiles {
    pub(crate) fn new() -> Self {
        Self(Mutex::new(LruCache::new(OPEN_FILES)))
    }

    pub(crate) fn get(&self, path: &Path) -> io::Result<Arc<File>> {
        self.0.lock().try_get_or_insert_ref(path, || File::open(path).map(Arc::new)).cloned()
    }
}
