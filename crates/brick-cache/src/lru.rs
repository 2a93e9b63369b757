use rustc_hash::FxHashMap;
use volpage_paging_policy::BrickKey;

/// Stands for no entry.
const END: u32 = u32::MAX;

struct LruEntry<V> {
    item: Option<(BrickKey, V)>,
    older: u32,
    newer: u32,
}

/// A map of bricks in the order of their last use. Unlike the `lru` crate's, its entries are in one array and are
/// reused, so an update does not allocate once the cache is full.
pub(crate) struct LruMap<V> {
    indices: FxHashMap<BrickKey, u32>,
    entries: Vec<LruEntry<V>>,
    free: Vec<u32>,
    oldest: u32,
    newest: u32,
}

impl<V> LruMap<V> {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        // At half its load a hash map can always clear out removed keys in place.
        let indices = FxHashMap::with_capacity_and_hasher(2 * capacity, Default::default());
        Self {
            indices,
            entries: Vec::with_capacity(capacity),
            free: Vec::with_capacity(capacity),
            oldest: END,
            newest: END,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.indices.len()
    }

    pub(crate) fn get(&self, key: BrickKey) -> Option<&V> {
        self.entries[*self.indices.get(&key)? as usize].item.as_ref().map(|(_, value)| value)
    }

    /// Makes the brick the newest.
    pub(crate) fn touch(&mut self, key: BrickKey) -> Option<&mut V> {
        let index = *self.indices.get(&key)?;
        self.unlink(index);
        self.link(index);
        self.entries[index as usize].item.as_mut().map(|(_, value)| value)
    }

    /// Adds a brick as the newest. It must not be in the map already.
    pub(crate) fn insert(&mut self, key: BrickKey, value: V) {
        let index = self.free.pop().unwrap_or_else(|| {
            self.entries.push(LruEntry { item: None, older: END, newer: END });
            self.entries.len() as u32 - 1
        });
        self.entries[index as usize].item = Some((key, value));
        self.link(index);
        let replaced = self.indices.insert(key, index);
        debug_assert!(replaced.is_none());
    }

    pub(crate) fn remove(&mut self, key: BrickKey) -> Option<V> {
        let index = self.indices.remove(&key)?;
        self.unlink(index);
        self.free.push(index);
        self.entries[index as usize].item.take().map(|(_, value)| value)
    }

    pub(crate) fn pop_oldest(&mut self) -> Option<(BrickKey, V)> {
        let (key, _) = self.iter().next()?;
        Some((key, self.remove(key)?))
    }

    /// The entries, least recently used first.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (BrickKey, &V)> {
        let entries = std::iter::successors(self.entries.get(self.oldest as usize), |entry| {
            self.entries.get(entry.newer as usize)
        });
        entries.filter_map(|entry| entry.item.as_ref().map(|(key, value)| (*key, value)))
    }

    fn link(&mut self, index: u32) {
        let older = std::mem::replace(&mut self.newest, index);
        self.entries[index as usize].older = older;
        self.entries[index as usize].newer = END;
        *self.entries.get_mut(older as usize).map_or(&mut self.oldest, |entry| &mut entry.newer) = index;
    }

    fn unlink(&mut self, index: u32) {
        let LruEntry { older, newer, .. } = self.entries[index as usize];
        *self.entries.get_mut(older as usize).map_or(&mut self.oldest, |entry| &mut entry.newer) = newer;
        *self.entries.get_mut(newer as usize).map_or(&mut self.newest, |entry| &mut entry.older) = older;
    }
}
