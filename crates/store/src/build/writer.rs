use std::io;

use crate::Summary;
use crate::format::{EntryPage, FileExtent, FileHeader, FileMetadata, IndexEntry, PAGE_ENTRIES, table_depth};
use crate::storage::WritableStorage;

/// Appends to the file.
pub(super) struct FileAppender<'a> {
    storage: &'a dyn WritableStorage,
    end: u64,
}

impl<'a> FileAppender<'a> {
    pub(super) fn new(storage: &'a dyn WritableStorage) -> Self {
        Self { storage, end: FileHeader::BYTES as u64 }
    }

    /// Appends the bytes, and returns their offset.
    pub(super) fn append(&mut self, bytes: &[u8]) -> io::Result<u64> {
        let offset = self.end;
        self.storage.write_at(offset, bytes)?;
        self.end += bytes.len() as u64;
        Ok(offset)
    }

    /// Writes a page, unless all below it has one value, and returns the entry that stands for it.
    pub(super) fn page(&mut self, entries: &[(usize, IndexEntry)]) -> io::Result<IndexEntry> {
        let first = entries[0].1;
        if first.constant.is_some() && entries.iter().all(|(_, entry)| entry.constant_bits() == first.constant_bits()) {
            return Ok(first);
        }
        let summary = entries.iter().fold(Summary::NOTHING, |all, (_, entry)| all.union(entry.summary));
        let bytes = EntryPage::new(entries).encode();
        Ok(IndexEntry::plain(FileExtent::of(self.append(&bytes)?, &bytes), summary))
    }

    /// Writes the metadata and the header, and returns the file's length.
    pub(super) fn finish(mut self, metadata: &FileMetadata) -> io::Result<u64> {
        let bytes = metadata.encode();
        let metadata = FileExtent::of(self.append(&bytes)?, &bytes);
        self.storage.write_at(0, &FileHeader { file_length: self.end, metadata }.encode())?;
        Ok(self.end)
    }
}

/// Gathers the root entries of all levels of all layers into a tree of pages.
pub(super) struct TableWriter {
    /// The page being filled at each depth, from the leaves. The last holds the root entry alone.
    open: Vec<Vec<(usize, IndexEntry)>>,
}

impl TableWriter {
    pub(super) fn new(trees: u64) -> Self {
        Self { open: vec![Vec::new(); table_depth(trees) as usize + 1] }
    }

    pub(super) fn push(&mut self, writer: &mut FileAppender, level_root: IndexEntry) -> io::Result<()> {
        self.add(0, level_root);
        self.close_pages(writer, PAGE_ENTRIES)
    }

    pub(super) fn finish(mut self, writer: &mut FileAppender) -> io::Result<IndexEntry> {
        self.close_pages(writer, 1)?;
        Ok(self.open[self.open.len() - 1][0].1)
    }

    fn add(&mut self, depth: usize, entry: IndexEntry) {
        let index = self.open[depth].len();
        self.open[depth].push((index, entry));
    }

    /// Writes the open pages that have at least `min_entries` entries.
    fn close_pages(&mut self, writer: &mut FileAppender, min_entries: usize) -> io::Result<()> {
        for depth in 0..self.open.len() - 1 {
            if self.open[depth].len() >= min_entries {
                let entry = writer.page(&std::mem::take(&mut self.open[depth]))?;
                self.add(depth + 1, entry);
            }
        }
        Ok(())
    }
}
