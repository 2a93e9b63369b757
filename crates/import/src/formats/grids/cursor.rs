//! Reading fields from a file, with every size checked against it.

use std::fmt::Display;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use volpage_store::Storage;

use super::Result;
use crate::ImportError;
use crate::input::regular_size;
use crate::text::decode;

const READ_AHEAD_BYTES: u64 = 32 << 10;
pub(crate) const MAX_NAME_BYTES: usize = 1000;

/// An open file.
#[derive(Clone)]
pub(crate) struct GridFile {
    pub(crate) path: PathBuf,
    pub(crate) bytes: u64,
    pub(crate) file: Arc<File>,
}

impl GridFile {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let bytes = regular_size(path)?;
        let file = File::open(path).map_err(|cause| ImportError::reading(path, cause))?;
        Ok(Self { path: path.to_owned(), bytes, file: Arc::new(file) })
    }

    /// A cursor from `position` to the end of the file.
    pub(crate) fn at(&self, position: u64) -> Cursor<'_> {
        self.between(position, self.bytes)
    }

    pub(crate) fn between(&self, position: u64, end: u64) -> Cursor<'_> {
        Cursor { source: self, position, end: end.min(self.bytes), buffer: Vec::new(), buffer_start: position }
    }

    pub(crate) fn damaged(&self, cause: impl Display) -> ImportError {
        ImportError::damaged(&self.path, format_args!("{cause}: copy or export the file again"))
    }

    pub(crate) fn unsupported(&self, cause: impl Display) -> ImportError {
        ImportError::unsupported(&self.path, cause)
    }
}

/// Moves forward through a part of a file. Numbers are little-endian.
pub(crate) struct Cursor<'a> {
    pub(crate) source: &'a GridFile,
    position: u64,
    end: u64,
    buffer: Vec<u8>,
    buffer_start: u64,
}

impl Cursor<'_> {
    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    pub(crate) fn damaged(&self, cause: impl Display) -> ImportError {
        self.source.damaged(format_args!("it is damaged near byte {}, where {cause}", self.position))
    }

    pub(crate) fn skip(&mut self, bytes: u64) -> Result<()> {
        match self.position.checked_add(bytes).filter(|&position| position <= self.end) {
            Some(position) => self.position = position,
            None if self.end == self.source.bytes => return Err(self.source.damaged("it is cut short")),
            None => return Err(self.damaged("data runs past its end")),
        }
        Ok(())
    }

    pub(crate) fn bytes(&mut self, count: usize) -> Result<&[u8]> {
        let start = self.position;
        self.skip(count as u64)?;
        if self.position > self.buffer_start + self.buffer.len() as u64 {
            self.buffer.resize(count.max(READ_AHEAD_BYTES.min(self.end - start) as usize), 0);
            self.buffer_start = start;
            let GridFile { path, file, .. } = self.source;
            file.read_at(start, &mut self.buffer).map_err(|cause| ImportError::reading(path, cause))?;
        }
        Ok(&self.buffer[(start - self.buffer_start) as usize..][..count])
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let bytes = self.bytes(N)?;
        Ok(std::array::from_fn(|index| bytes[index]))
    }

    pub(crate) fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub(crate) fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub(crate) fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    pub(crate) fn f64s<const N: usize>(&mut self) -> Result<[f64; N]> {
        let numbers = self.bytes(8 * N)?.as_chunks().0;
        Ok(std::array::from_fn(|index| f64::from_le_bytes(numbers[index])))
    }

    pub(crate) fn name(&mut self) -> Result<String> {
        match self.u32()? as usize {
            length @ ..=MAX_NAME_BYTES => Ok(decode(self.bytes(length)?).into_owned()),
            length => Err(self.damaged(format_args!("a name has {length} bytes, and the most is {MAX_NAME_BYTES}"))),
        }
    }
}
