use super::bytes::{ByteReader, put};
use crate::Storage;
use crate::error::UnnamedError;

/// A run of bytes in the file, with their checksum. The checksum is stored with the pointer, so a read that lands
/// in the wrong place is caught too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct FileExtent {
    pub(crate) offset: u64,
    pub(crate) length: u32,
    pub(crate) checksum: u32,
}

impl FileExtent {
    pub(crate) fn of(offset: u64, bytes: &[u8]) -> Self {
        Self { offset, length: bytes.len() as u32, checksum: crc32fast::hash(bytes) }
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        put!(out, self.offset, self.length, self.checksum);
    }

    pub(super) fn decode(fields: &mut ByteReader) -> Result<Self, UnnamedError> {
        Ok(Self { offset: fields.u64()?, length: fields.u32()?, checksum: fields.u32()? })
    }

    /// Replaces the contents of `bytes` with the extent's, unless it is longer than `max_length` or fails its checksum.
    pub(super) fn read(
        &self,
        storage: &dyn Storage,
        max_length: usize,
        bytes: &mut Vec<u8>,
    ) -> Result<(), UnnamedError> {
        self.check_length(max_length)?;
        bytes.resize(self.length as usize, 0);
        storage.read_at(self.offset, bytes).map_err(|error| UnnamedError::io(&error))?;
        if crc32fast::hash(bytes) == self.checksum { Ok(()) } else { Err(self.mismatch()) }
    }

    pub(super) fn check_length(&self, max_length: usize) -> Result<(), UnnamedError> {
        let Self { offset, length, .. } = *self;
        if length as usize > max_length || offset > i64::MAX as u64 - u64::from(length) {
            return Err(UnnamedError::damaged(format_args!("it cannot be {length} bytes at offset {offset}")));
        }
        Ok(())
    }

    pub(super) fn mismatch(&self) -> UnnamedError {
        UnnamedError::damaged(format_args!("the {} bytes at offset {} fail their checksum", self.length, self.offset))
    }
}
