//! Lists the chunks that have a file, so that a build can pass over the space of the others.

use std::fs;
use std::path::Path;

use super::array::ZarrMetadata;
use crate::ImportError;

/// The most chunks that are listed, at eight bytes each.
const MAX_CHUNKS: usize = 1 << 19;

/// The numbers of the present chunks in order, or `None` if there are too many, or so few others that the list would
/// save nothing.
pub(super) fn chunks(folder: &Path, metadata: &ZarrMetadata) -> Result<Option<Vec<u64>>, ImportError> {
    let ZarrMetadata { lengths, chunk_lengths, sharding, .. } = metadata;
    let grid: Vec<_> = lengths.iter().zip(chunk_lengths).map(|(length, chunk)| length.div_ceil(*chunk)).collect();
    let in_file = sharding.as_ref().map_or_else(|| vec![1; grid.len()], |sharding| sharding.counts.clone());
    let mut listing = ChunkListing { metadata, grid, in_file, found: Vec::new(), entries: 0 };
    if lengths.is_empty() || !listing.walk(folder, &[], metadata.keys.has_prefix)? {
        return Ok(None);
    }
    let ChunkListing { mut found, grid, .. } = listing;
    found.sort_unstable();
    found.shrink_to_fit();
    let all: u64 = grid.iter().product();
    Ok((all.saturating_sub(found.len() as u64) > all / 8).then_some(found))
}

struct ChunkListing<'a> {
    metadata: &'a ZarrMetadata,
    /// The chunks along each axis of the array, and of a file.
    grid: Vec<u64>,
    in_file: Vec<u64>,
    found: Vec<u64>,
    entries: usize,
}

impl ChunkListing<'_> {
    /// Lists a folder whose name gave these first indices. Tells whether it got to the end.
    fn walk(&mut self, folder: &Path, first: &[u64], wants_prefix: bool) -> Result<bool, ImportError> {
        let failed = |cause| ImportError::Io { path: folder.to_owned(), cause };
        let is_nested = self.metadata.keys.separator == '/';
        for entry in fs::read_dir(folder).map_err(failed)? {
            let entry = entry.map_err(failed)?;
            let name = entry.file_name();
            let mut parts = name.to_str().unwrap_or_default().split(self.metadata.keys.separator);
            if wants_prefix && parts.next() != Some("c") {
                continue;
            }
            let indices = first.iter().copied().map(Some).chain(parts.map(|part| part.parse().ok()));
            let Some(indices) = indices.collect::<Option<Vec<u64>>>() else { continue };
            self.entries += 1;
            let goes_on = match indices.len() {
                _ if self.entries > 2 * MAX_CHUNKS => false,
                count if count == self.grid.len() => self.add(&indices),
                count if is_nested && count < self.grid.len() => self.walk(&entry.path(), &indices, false)?,
                _ => true,
            };
            if !goes_on {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Adds the chunks of a file, and tells whether there was room.
    fn add(&mut self, file: &[u64]) -> bool {
        let mut numbers = vec![0];
        for &axis in &self.metadata.order {
            let count = self.grid[axis];
            let first = file[axis].saturating_mul(self.in_file[axis]);
            let along = first..first.saturating_add(self.in_file[axis]).min(count);
            let more = numbers.iter().flat_map(|number| along.clone().map(move |index| number * count + index));
            numbers = more.take(MAX_CHUNKS + 1).collect();
        }
        self.found.append(&mut numbers);
        self.found.len() <= MAX_CHUNKS
    }
}
