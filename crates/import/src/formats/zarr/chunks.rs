//! Finds the file of each chunk.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::array::ZarrMetadata;
use super::present;
use crate::ImportError;
use crate::array::{ChunkLocation, ChunkSlot, Chunks};
use crate::context::ImportContext;
use crate::data::ByteSpan;
use crate::input::regular_size;

pub(super) struct ChunkFiles {
    folder: PathBuf,
    metadata: ZarrMetadata,
    /// The chunks that have a file, sorted, unless nearly all do or they are too many.
    present: Option<Vec<u64>>,
}

impl ChunkFiles {
    pub(super) fn new(folder: &Path, metadata: ZarrMetadata, context: &mut ImportContext) -> Result<Self, ImportError> {
        let present = present::chunks(folder, &metadata)?;
        if present.as_ref().is_some_and(Vec::is_empty) {
            context.warn(folder, "it has no chunk files, so every voxel is the fill value");
        }
        Ok(Self { folder: folder.to_owned(), metadata, present })
    }

    /// A chunk's index along each axis.
    fn indices(&self, mut index: u64) -> Vec<u64> {
        let ZarrMetadata { lengths, chunk_lengths, order, .. } = &self.metadata;
        let mut indices = vec![0; order.len()];
        for &axis in order.iter().rev() {
            let count = lengths[axis].div_ceil(chunk_lengths[axis]);
            indices[axis] = index % count;
            index /= count;
        }
        indices
    }

    fn path_of(&self, indices: &[u64]) -> PathBuf {
        let keys = &self.metadata.keys;
        let parts = keys.has_prefix.then(|| "c".to_owned()).into_iter().chain(indices.iter().map(u64::to_string));
        let key = parts.collect::<Vec<_>>().join(&keys.separator.to_string());
        self.folder.join(if key.is_empty() { "0" } else { &key })
    }
}

impl Chunks for ChunkFiles {
    fn find(&self, index: u64, slot: &mut ChunkSlot) -> Result<ChunkLocation, ImportError> {
        let ZarrMetadata { sharding, codecs, .. } = &self.metadata;
        let indices = self.indices(index);
        let path = self.path_of(&sharding.as_ref().map_or_else(|| indices.clone(), |shards| shards.shard_of(&indices)));
        let bytes = match regular_size(&path) {
            // A link that leads nowhere is data that has not been fetched, not an empty chunk.
            Err(ImportError::Io { cause, .. }) if cause.kind() == io::ErrorKind::NotFound && !path.is_symlink() => {
                return Ok(ChunkLocation::Absent);
            }
            size => size?,
        };
        let reading = |cause| ImportError::reading(&path, cause);
        let file = File::open(&path).map_err(reading)?;
        let whole = ByteSpan { storage: &file, start: 0, bytes };
        let stored = sharding.as_ref().map_or(Ok(Some(whole)), |shards| shards.locate(whole, &indices));
        let Some(stored) = stored.map_err(reading)? else { return Ok(ChunkLocation::Absent) };
        let packed = codecs.checked(stored).map_err(reading)?;
        if !codecs.is_compressed() && packed.bytes == slot.bytes() {
            return Ok(ChunkLocation::InPlace { path: path.as_path().into(), offset: packed.start });
        }
        codecs.unpack(&path, packed, slot).map(|()| ChunkLocation::InSlot)
    }

    fn next_present(&self, index: u64) -> Option<u64> {
        let Some(present) = &self.present else { return Some(index) };
        present.get(present.partition_point(|&other| other < index)).copied()
    }

    fn fill(&self) -> [u8; 8] {
        self.metadata.fill
    }
}
