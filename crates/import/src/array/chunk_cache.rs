//! Unpacks each chunk of an array when it is first needed, into a scratch file that is an LRU cache.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lru::LruCache;
use parking_lot::{Mutex, RwLock};
use volpage_store::Storage;

use crate::ImportError;

/// The most bytes that are unpacked between two writes.
const BLOCK_BYTES: u64 = 256 << 10;

/// The parts of an array that a format stores apart: slices, pages or blocks. They are numbered with the array's
/// fastest axis fastest, and all have the full size, also where they reach past the array.
pub(crate) trait Chunks: Send + Sync {
    /// Says where a chunk's samples are, after writing them all to `slot` if they are not in a file as they should be.
    /// It is called from several threads, and may be called again for the same chunk.
    fn find(&self, index: u64, slot: &mut ChunkSlot) -> Result<ChunkLocation, ImportError>;

    /// The first chunk from `index` on that may not be [absent](Found::Absent).
    fn next_present(&self, index: u64) -> Option<u64> {
        Some(index)
    }

    /// The sample that an absent chunk is full of, in the array's byte order.
    fn fill(&self) -> [u8; 8] {
        [0; 8]
    }
}

/// Where a chunk's samples are, in the array's type and byte order.
#[derive(Clone)]
pub(crate) enum ChunkLocation {
    InPlace { path: Arc<Path>, offset: u64 },
    InSlot,
    Absent,
}

/// Room for one chunk in the scratch file, taken at the first write.
pub(crate) struct ChunkSlot {
    scratch: Arc<ChunkScratch>,
    start: Option<u64>,
}

struct ChunkScratch {
    folder: PathBuf,
    chunk_bytes: u64,
    /// The most that the file grows to, for an error message.
    needed_bytes: u64,
    file: RwLock<Option<File>>,
    /// The slots that were given back, and where a new one would start.
    room: Mutex<(Vec<u64>, u64)>,
}

impl ChunkSlot {
    /// The size of a chunk.
    pub(crate) fn bytes(&self) -> u64 {
        self.scratch.chunk_bytes
    }

    pub(crate) fn write_at(&mut self, offset: u64, samples: &[u8]) -> Result<(), ImportError> {
        let ChunkScratch { folder, chunk_bytes, needed_bytes, file, room } = &*self.scratch;
        debug_assert!(offset + samples.len() as u64 <= *chunk_bytes);
        let start = *self.start.get_or_insert_with(|| {
            let (free, end) = &mut *room.lock();
            free.pop().unwrap_or_else(|| std::mem::replace(end, *end + chunk_bytes))
        });
        let write = |file: &mut Option<File>| {
            let file = match file {
                Some(file) => file,
                None => file.insert(tempfile::tempfile_in(folder)?),
            };
            file.seek(SeekFrom::Start(start + offset))?;
            file.write_all(samples)
        };
        let failed = |cause| ImportError::Scratch { folder: folder.clone(), needed_bytes: *needed_bytes, cause };
        // On Unix a write does not move the file's position, so it need not keep readers out.
        #[cfg(unix)]
        if let Some(file) = &*file.read() {
            return std::os::unix::fs::FileExt::write_all_at(file, samples, start + offset).map_err(failed);
        }
        write(&mut file.write()).map_err(failed)
    }

    /// Takes the whole chunk from a decoder of the file at `path`, which must then be at its end.
    pub(crate) fn take_all(&mut self, path: &Path, decoded: &mut dyn Read) -> Result<(), ImportError> {
        let bytes = self.bytes();
        let reading = |cause| ImportError::reading(path, cause);
        let mut block = vec![0; bytes.min(BLOCK_BYTES) as usize];
        for at in (0..bytes).step_by(block.len()) {
            let block = &mut block[..(bytes - at).min(BLOCK_BYTES) as usize];
            decoded.read_exact(block).map_err(reading)?;
            self.write_at(at, block)?;
        }
        // Reading on to the end also verifies a checksum.
        match decoded.read(&mut [0]).map_err(reading)? {
            0 => Ok(()),
            _ => Err(ImportError::damaged(path, format_args!("it unpacks to more than the {bytes} bytes declared"))),
        }
    }
}

impl Storage for ChunkSlot {
    fn size(&self) -> io::Result<u64> {
        Ok(self.bytes())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let file = self.scratch.file.read();
        let (file, start) = file.as_ref().zip(self.start).ok_or(io::ErrorKind::UnexpectedEof)?;
        file.read_at(start + offset, buffer)
    }
}

impl Drop for ChunkSlot {
    fn drop(&mut self) {
        self.scratch.room.lock().0.extend(self.start);
    }
}

/// A chunk that stays readable for as long as this reference is held.
pub(super) type CachedChunk = Arc<(ChunkLocation, ChunkSlot)>;

/// A cache entry, which is locked while its chunk is unpacked.
type ChunkEntry = Arc<Mutex<Option<CachedChunk>>>;

pub(super) struct ChunkCache {
    pub(super) chunks: Box<dyn Chunks>,
    scratch: Arc<ChunkScratch>,
    entries: Mutex<LruCache<u64, ChunkEntry>>,
}

impl ChunkCache {
    pub(super) fn new(chunks: Box<dyn Chunks>, chunk_bytes: u64, kept: NonZeroUsize, folder: PathBuf) -> Self {
        let needed_bytes = chunk_bytes.saturating_mul(kept.get() as u64);
        let scratch =
            ChunkScratch { folder, chunk_bytes, needed_bytes, file: RwLock::default(), room: Mutex::default() };
        Self { chunks, scratch: Arc::new(scratch), entries: Mutex::new(LruCache::new(kept)) }
    }

    /// Gives a chunk, or `None` if another thread is unpacking it and `wait` is false.
    pub(super) fn get(&self, index: u64, wait: bool) -> Result<Option<CachedChunk>, ImportError> {
        let entry = self.entries.lock().get_or_insert(index, ChunkEntry::default).clone();
        let Some(mut held) = (if wait { Some(entry.lock()) } else { entry.try_lock() }) else { return Ok(None) };
        if held.is_none() {
            let mut slot = ChunkSlot { scratch: self.scratch.clone(), start: None };
            *held = Some(Arc::new((self.chunks.find(index, &mut slot)?, slot)));
        }
        Ok(held.clone())
    }
}
