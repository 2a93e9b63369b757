//! A grid's bytes: in its file, or unpacked into a scratch file because they are read out of order.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use flate2::read::ZlibDecoder;

use super::listing::{NanoCodec, NanoListing, StoredGrid};
use crate::ImportError;
use crate::data::{ByteSpan, DEFLATE_RATIO, blosc};
use crate::formats::grids::{Cursor, GridFile, Result};
use crate::text::quoted;

/// What each Blosc chunk but the last unpacks to.
const CHUNK_BYTES: u64 = 1 << 30;
const BLOCK_BYTES: u64 = 256 << 10;

pub(super) struct GridBuffer {
    pub(super) source: GridFile,
    /// The grid's name, in quotes.
    pub(super) name: String,
    start: u64,
    pub(super) bytes: u64,
}

impl GridBuffer {
    pub(super) fn open(source: &GridFile, listing: &NanoListing, scratch_folder: &Path) -> Result<Self> {
        let StoredGrid { codec, start, stored_bytes, bytes, .. } = listing.stored;
        let in_file = Self { source: source.clone(), name: quoted(&listing.name), start, bytes };
        // NanoVDB's Blosc is LZ4, which packs less tightly than deflate.
        if bytes > stored_bytes.saturating_mul(if codec == NanoCodec::None { 1 } else { DEFLATE_RATIO }) {
            return Err(in_file.damaged(format_args!("its {bytes} bytes cannot be stored in {stored_bytes}")));
        }
        if codec == NanoCodec::None {
            return Ok(in_file);
        }
        let file = Arc::new(in_file.unpack(listing.stored, scratch_folder)?);
        Ok(Self { source: GridFile { path: source.path.clone(), bytes, file }, start: 0, ..in_file })
    }

    /// A cursor over `bytes` at `offset`, if the grid has them.
    pub(super) fn part(&self, offset: u64, bytes: u64) -> Result<Cursor<'_>> {
        match offset.checked_add(bytes).filter(|&end| end <= self.bytes) {
            Some(end) => Ok(self.source.between(self.start + offset, self.start + end)),
            None => Err(self.damaged("a part of it lies past its end")),
        }
    }

    pub(super) fn damaged(&self, cause: impl Display) -> ImportError {
        self.source.damaged(format_args!("grid {} is damaged, as {cause}", self.name))
    }

    /// Unpacks the grid into a scratch file. Zip is one chunk, however large. Each chunk has its size before it.
    fn unpack(&self, stored: StoredGrid, folder: &Path) -> Result<File> {
        let full = |cause| ImportError::Scratch { folder: folder.to_owned(), needed_bytes: self.bytes, cause };
        let mut scratch = tempfile::tempfile_in(folder).map_err(full)?;
        let mut block = vec![0; self.bytes.min(BLOCK_BYTES) as usize + 1];
        let mut cursor = self.source.between(stored.start, stored.start + stored.stored_bytes);
        let mut left = self.bytes;
        while left > 0 {
            let packed_bytes = cursor.u64()?;
            let start = cursor.position();
            let file = &*self.source.file;
            cursor.skip(packed_bytes)?;
            let (mut chunk, mut expected): (Box<dyn Read>, _) = match stored.codec {
                NanoCodec::Blosc => {
                    let chunk = blosc::stream(file, start, packed_bytes).map_err(|cause| self.unreadable(cause))?;
                    (Box::new(chunk), left.min(CHUNK_BYTES))
                }
                _ => (Box::new(ZlibDecoder::new(ByteSpan { storage: file, start, bytes: packed_bytes })), left),
            };
            left -= expected;
            // Reads to the end of the chunk, where zlib has its checksum.
            loop {
                let count = chunk.read(&mut block).map_err(|cause| self.unreadable(cause))?;
                match (count, expected.checked_sub(count as u64)) {
                    (0, Some(0)) => break,
                    (1.., Some(rest)) => expected = rest,
                    _ => return Err(self.damaged(format_args!("it does not unpack to its {} bytes", self.bytes))),
                }
                scratch.write_all(&block[..count]).map_err(full)?;
            }
        }
        Ok(scratch)
    }

    fn unreadable(&self, cause: io::Error) -> ImportError {
        match cause.kind() {
            _ if cause.raw_os_error().is_some() => ImportError::reading(&self.source.path, cause),
            io::ErrorKind::Unsupported => self.source.unsupported(format_args!("grid {}: {cause}", self.name)),
            _ => self.damaged(format_args!("it does not unpack ({cause})")),
        }
    }
}
