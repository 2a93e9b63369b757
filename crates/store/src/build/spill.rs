use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::OnceLock;

use crate::Storage;
use crate::storage::{MemoryStorage, WritableStorage};

/// Storage that starts in memory and goes on in a nameless file. It is only appended to, by one thread, and no read
/// spans two writes.
pub(super) struct SpillStorage<'a> {
    head: MemoryStorage,
    head_bytes: u64,
    folder: Option<&'a Path>,
    tail: OnceLock<File>,
}

impl<'a> SpillStorage<'a> {
    /// With no `folder`, everything stays in memory.
    pub(super) fn new(head_bytes: u64, folder: Option<&'a Path>) -> Self {
        // Reserved at once, since growing by doubling would overshoot.
        let head = MemoryStorage(Vec::with_capacity(head_bytes as usize).into());
        Self { head, head_bytes, folder, tail: OnceLock::new() }
    }
}

impl Storage for SpillStorage<'_> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.head.size()? + self.tail.get().map_or(Ok(0), Storage::size)?)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match self.tail.get().zip(offset.checked_sub(self.head.size()?)) {
            Some((tail, offset)) => tail.read_at(offset, buffer),
            None => self.head.read_at(offset, buffer),
        }
    }
}

impl WritableStorage for SpillStorage<'_> {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let tail = match (self.tail.get(), self.folder) {
            (Some(tail), _) => tail,
            (None, Some(folder)) if offset + bytes.len() as u64 > self.head_bytes => {
                let file = tempfile::tempfile_in(folder)?;
                self.tail.get_or_init(|| file)
            }
            (None, _) => return self.head.write_at(offset, bytes),
        };
        tail.write_at(offset - self.head.size()?, bytes)
    }
}
