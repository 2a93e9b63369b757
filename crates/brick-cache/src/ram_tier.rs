use std::ops::Range;

use rustc_hash::FxHashMap;
use volpage_paging_policy::{BrickKey, Candidate, VolumeId};

use crate::lru::LruMap;
use crate::reader::LoadedBrick;

/// What an entry costs besides its voxels, so that a flood of summaries is bounded too.
pub(crate) const ENTRY_BYTES: u64 = 256;

struct RamEntry {
    loaded: LoadedBrick,
    bytes: u64,
    wished_frame: u64,
}

/// Decoded bricks, and the room set aside for those on their way.
pub(crate) struct RamTier {
    entries: LruMap<RamEntry>,
    /// For each load under way: the bytes set aside, and the frame in which it was queued.
    reserved: FxHashMap<BrickKey, (u64, u64)>,
    entry_bytes: u64,
    reserved_bytes: u64,
}

impl RamTier {
    pub(crate) fn new(budget_bytes: u64) -> Self {
        // Room for the usual bricks. The map grows for smaller ones.
        let entries = LruMap::with_capacity((budget_bytes >> 15).min(1 << 16) as usize);
        Self { entries, reserved: FxHashMap::default(), entry_bytes: 0, reserved_bytes: 0 }
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.entry_bytes + self.reserved_bytes
    }

    pub(crate) fn reserved_bytes(&self) -> u64 {
        self.reserved_bytes
    }

    pub(crate) fn loading(&self) -> usize {
        self.reserved.len()
    }

    pub(crate) fn is_loading(&self, key: BrickKey) -> bool {
        self.reserved.contains_key(&key)
    }

    /// The bricks that are in RAM, and those that are being loaded.
    pub(crate) fn keys(&self) -> impl Iterator<Item = BrickKey> {
        self.entries.iter().map(|(key, _)| key).chain(self.reserved.keys().copied())
    }

    pub(crate) fn reserve(&mut self, key: BrickKey, bytes: u64, frame: u64) {
        self.reserved_bytes += bytes;
        self.reserved.insert(key, (bytes, frame));
    }

    /// Returns what was set aside for the brick, and in which frame.
    pub(crate) fn release(&mut self, key: BrickKey) -> (u64, u64) {
        let (bytes, frame) = self.reserved.remove(&key).unwrap_or_default();
        self.reserved_bytes -= bytes;
        (bytes, frame)
    }

    pub(crate) fn insert(&mut self, key: BrickKey, loaded: LoadedBrick, bytes: u64, wished_frame: u64) {
        self.remove(key);
        self.entry_bytes += bytes;
        self.entries.insert(key, RamEntry { loaded, bytes, wished_frame });
    }

    pub(crate) fn get(&self, key: BrickKey) -> Option<&LoadedBrick> {
        self.entries.get(key).map(|entry| &entry.loaded)
    }

    /// Keeps the brick through this frame.
    pub(crate) fn touch(&mut self, key: BrickKey, frame: u64) {
        if let Some(entry) = self.entries.touch(key) {
            entry.wished_frame = frame;
        }
    }

    /// What may be dropped in `frame`, oldest first.
    pub(crate) fn candidates(&self, frame: u64) -> impl Iterator<Item = Candidate> {
        let unwished = self.entries.iter().take_while(move |(_, entry)| entry.wished_frame < frame);
        unwished.map(move |(key, entry)| Candidate::new(key, frame - entry.wished_frame, entry.bytes))
    }

    pub(crate) fn is_candidate(&self, key: BrickKey, frame: u64) -> bool {
        self.entries.get(key).is_some_and(|entry| entry.wished_frame < frame)
    }

    pub(crate) fn remove(&mut self, key: BrickKey) {
        self.entry_bytes -= self.entries.remove(key).map_or(0, |entry| entry.bytes);
    }

    pub(crate) fn remove_volumes(&mut self, volumes: &Range<VolumeId>) {
        let keys: Vec<_> =
            self.entries.iter().map(|(key, _)| key).filter(|key| volumes.contains(&key.volume)).collect();
        keys.into_iter().for_each(|key| self.remove(key));
    }

    /// Drops the oldest entries until at most `bytes` are in use, or none is left.
    pub(crate) fn shrink_to(&mut self, bytes: u64) {
        while self.bytes() > bytes {
            let Some((_, entry)) = self.entries.pop_oldest() else { break };
            self.entry_bytes -= entry.bytes;
        }
    }
}
