use std::io;
use std::path::PathBuf;

use volpage_store::{SourceError, Storage};

use super::OpenFiles;
use crate::text::display_path;

/// Equal pieces of many files, end to end. Only the files that were used last stay open.
pub(super) struct FileSet {
    /// Each file, and where its piece starts.
    files: Vec<(PathBuf, u64)>,
    piece_bytes: u64,
    open: OpenFiles,
}

impl FileSet {
    pub(super) fn new(files: Vec<(PathBuf, u64)>, piece_bytes: u64) -> Self {
        Self { files, piece_bytes, open: OpenFiles::new() }
    }
}

impl Storage for FileSet {
    fn size(&self) -> io::Result<u64> {
        Ok(self.files.len() as u64 * self.piece_bytes)
    }

    /// An error wraps a [`SourceError`] that names the file.
    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        while !buffer.is_empty() {
            let index = (offset / self.piece_bytes) as usize;
            let within = offset % self.piece_bytes;
            let (path, start) = self.files.get(index).ok_or(io::ErrorKind::UnexpectedEof)?;
            let length = (self.piece_bytes - within).min(buffer.len() as u64);
            let (piece, rest) = buffer.split_at_mut(length as usize);
            self.open
                .get(path)
                .and_then(|file| file.read_at(start + within, piece))
                .map_err(|error| io::Error::other(SourceError::io(display_path(path), &error)))?;
            offset += length;
            buffer = rest;
        }
        Ok(())
    }
}
