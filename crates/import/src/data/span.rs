use std::io::{self, Read};
use std::ops::Deref;

use volpage_store::Storage;

/// A part of some storage, read in order.
#[derive(Clone, Copy)]
pub(crate) struct ByteSpanOf<S> {
    pub(crate) storage: S,
    pub(crate) start: u64,
    pub(crate) bytes: u64,
}

pub(crate) type ByteSpan<'a> = ByteSpanOf<&'a dyn Storage>;

impl<S: Deref<Target: Storage>> ByteSpanOf<S> {
    /// Fills `buffer` from `at` bytes into the span.
    pub(crate) fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        if at.saturating_add(buffer.len() as u64) > self.bytes {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.storage.read_at(self.start + at, buffer)
    }

    pub(crate) fn u32_at(&self, at: u64) -> io::Result<u32> {
        let mut number = [0; 4];
        self.read_at(at, &mut number).map(|()| u32::from_le_bytes(number))
    }
}

impl<S: Deref<Target: Storage>> Read for ByteSpanOf<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.min(buffer.len() as u64);
        self.read_at(0, &mut buffer[..count as usize])?;
        self.start += count;
        self.bytes -= count;
        Ok(count as usize)
    }
}
