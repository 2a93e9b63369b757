use std::io;

use crate::Summary;
use crate::format::{Entry, Extent, Header, Metadata, PAGE_ENTRIES, Page, table_depth};
use crate::storage::Medium;

/// Appends to the file.
pub(super) struct Writer<'a> {
    medium: &'a dyn Medium,
    end: u64,
}

impl<'a> Writer<'a> {
    pub(super) fn new(medium: &'a dyn Medium) -> Self {
        Self { medium, end: Header::BYTES as u64 }
    }

    /// Returns where the bytes went.
    pub(super) fn append(&mut self, bytes: &[u8]) -> io::Result<u64> {
        let offset = self.end;
        self.medium.write_at(offset, bytes)?;
        self.end += bytes.len() as u64;
        Ok(offset)
    }

    /// Writes a page, unless all below it has one value, and returns the entry that stands for it.
    pub(super) fn page(&mut self, entries: &[(usize, Entry)]) -> io::Result<Entry> {
        let first = entries[0].1;
        if first.constant.is_some() && entries.iter().all(|(_, entry)| entry.constant_bits() == first.constant_bits()) {
            return Ok(first);
        }
        let summary = entries.iter().fold(Summary::NOTHING, |all, (_, entry)| all.union(entry.summary));
        let bytes = Page::new(entries).encode();
        Ok(Entry::plain(Extent::of(self.append(&bytes)?, &bytes), summary))
    }

    /// Writes the metadata and the header, and returns the file's length.
    pub(super) fn finish(mut self, metadata: &Metadata) -> io::Result<u64> {
        let bytes = metadata.encode();
        let metadata = Extent::of(self.append(&bytes)?, &bytes);
        self.medium.write_at(0, &Header { file_length: self.end, metadata }.encode())?;
        Ok(self.end)
    }
}

/// Gathers the root entries of all levels of all layers into a tree of pages.
pub(super) struct TableWriter {
    /// The page being filled at each depth, from the leaves. The last holds the root entry alone.
    open: Vec<Vec<(usize, Entry)>>,
}

impl TableWriter {
    pub(super) fn new(trees: u64) -> Self {
        Self { open: vec![Vec::new(); table_depth(trees) as usize + 1] }
    }

    pub(super) fn push(&mut self, writer: &mut Writer, level_root: Entry) -> io::Result<()> {
        self.add(0, level_root);
        self.close_pages(writer, PAGE_ENTRIES)
    }

    pub(super) fn finish(mut self, writer: &mut Writer) -> io::Result<Entry> {
        self.close_pages(writer, 1)?;
        Ok(self.open[self.open.len() - 1][0].1)
    }

    fn add(&mut self, depth: usize, entry: Entry) {
        let place = self.open[depth].len();
        self.open[depth].push((place, entry));
    }

    /// Writes the open pages that have at least `least` entries.
    fn close_pages(&mut self, writer: &mut Writer, least: usize) -> io::Result<()> {
        for depth in 0..self.open.len() - 1 {
            if self.open[depth].len() >= least {
                let entry = writer.page(&std::mem::take(&mut self.open[depth]))?;
                self.add(depth + 1, entry);
            }
        }
        Ok(())
    }
}
