//! Files that hold a box of chunks and an index of them.

use std::io;
use std::num::NonZeroUsize;
use std::path::Path;

use lru::LruCache;
use parking_lot::Mutex;
use serde_json::Value;

use super::array::{lacks, not_read};
use super::codecs::{named, without_checksum};
use crate::data::ByteSpan;
use crate::{Endian, ImportError};

/// The size of an index entry, which is a chunk's offset and size.
const ENTRY_BYTES: u64 = 16;
const MAX_CHUNKS: u64 = 1 << 24;
const CHECKED_SHARDS: NonZeroUsize = NonZeroUsize::new(1024).unwrap();

pub(super) struct Sharding {
    /// The chunks along each axis of a shard.
    pub(super) counts: Vec<u64>,
    is_index_first: bool,
    endian: Endian,
    has_checksum: bool,
    /// The shards whose index has been checked lately.
    checked: Mutex<LruCache<Vec<u64>, ()>>,
}

impl Sharding {
    pub(super) fn parse(path: &Path, shard: &[u64], chunk: &[u64], settings: &Value) -> Result<Self, ImportError> {
        let count = |(shard, chunk): (&u64, &u64)| shard.is_multiple_of(*chunk).then(|| shard / chunk);
        let counts: Option<Vec<_>> = shard.iter().zip(chunk).map(count).collect();
        let counts = counts.ok_or_else(|| lacks(path, "shape of its chunks: they do not fill a shard"))?;
        if counts.iter().copied().fold(1, u64::saturating_mul) > MAX_CHUNKS {
            return Err(ImportError::unsupported(path, format_args!("a shard has more than {MAX_CHUNKS} chunks")));
        }
        let mut endian = Endian::Little;
        let mut has_checksum = false;
        for codec in settings["index_codecs"].as_array().ok_or_else(|| lacks(path, "index_codecs"))? {
            match named(codec) {
                ("bytes", settings) if settings["endian"] == "big" => endian = Endian::Big,
                ("bytes", _) => {}
                ("crc32c", _) if !has_checksum => has_checksum = true,
                (name, _) => return Err(not_read(path, "index codec", name)),
            }
        }
        let is_index_first = settings["index_location"] == "start";
        let checked = Mutex::new(LruCache::new(CHECKED_SHARDS));
        Ok(Self { counts, is_index_first, endian, has_checksum, checked })
    }

    /// The indices of the shard that holds a chunk.
    pub(super) fn shard_of(&self, chunk: &[u64]) -> Vec<u64> {
        chunk.iter().zip(&self.counts).map(|(index, count)| index / count).collect()
    }

    /// The part of its `shard` that a chunk is, unless it is absent.
    pub(super) fn locate<'a>(&self, shard: ByteSpan<'a>, chunk: &[u64]) -> io::Result<Option<ByteSpan<'a>>> {
        let bytes = ENTRY_BYTES * self.counts.iter().product::<u64>() + 4 * u64::from(self.has_checksum);
        let last = shard.bytes.checked_sub(bytes).ok_or(io::ErrorKind::UnexpectedEof)?;
        let index = ByteSpan { start: if self.is_index_first { 0 } else { last }, bytes, ..shard };
        let key = self.shard_of(chunk);
        if self.has_checksum && self.checked.lock().get(&key).is_none() {
            without_checksum(index)?;
            self.checked.lock().put(key, ());
        }
        let place = chunk.iter().zip(&self.counts).fold(0, |place, (index, count)| place * count + index % count);
        let mut entry = [[0; 8]; 2];
        index.read_at(place * ENTRY_BYTES, entry.as_flattened_mut())?;
        self.endian.make_little(8, entry.as_flattened_mut());
        match entry.map(u64::from_le_bytes) {
            [u64::MAX, u64::MAX] => Ok(None),
            [start, bytes] if start.saturating_add(bytes) <= shard.bytes => {
                Ok(Some(ByteSpan { start, bytes, ..shard }))
            }
            _ => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
}
