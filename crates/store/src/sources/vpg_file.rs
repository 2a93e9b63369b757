use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use volpage_octree::{BrickId, Octree};

use crate::error::Fault;
use crate::format::{Entry, Header, Index, Metadata, read_payload};
use crate::{BrickSource, Layer, SourceError, SourceErrorKind, Storage, Summary, VolumeInfo};

/// An open `.vpg` file.
///
/// Opening reads the header and the description, whatever the volume's size. The index is read as bricks are asked
/// for, and about 4 MiB of it is kept. Every byte is checked before it is used, so a damaged or hostile file gives
/// errors and never wrong voxels.
pub struct VpgFile {
    name: String,
    pub(crate) storage: Counted,
    pub(crate) header: Header,
    pub(crate) metadata: Metadata,
    octree: Octree,
    index: Index,
}

impl VpgFile {
    /// Opens a file for positional reads.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, SourceError> {
        let path = path.as_ref();
        Self::from_storage(path.display(), open_regular(path)?)
    }

    /// Maps a file into memory. Pages that have been read count as the process's own until the system drops them.
    ///
    /// # Safety
    /// Nothing may change or shorten the file while it is open. Shortening it ends the process with `SIGBUS`.
    /// Replacing it, as a build does, is fine.
    #[expect(unsafe_code)]
    pub unsafe fn map(path: impl AsRef<Path>) -> Result<Self, SourceError> {
        let path = path.as_ref();
        let file = open_regular(path)?;
        // SAFETY: the caller promises that the file does not change.
        let map = unsafe { memmap2::Mmap::map(&file) };
        Self::from_storage(path.display(), map.map_err(|error| SourceError::io(path.display(), &error))?)
    }

    /// Reads a file from anywhere: a `Vec<u8>`, a static slice, an engine's archive. Messages call it `name`.
    pub fn from_storage(name: impl ToString, storage: impl Storage + 'static) -> Result<Self, SourceError> {
        let (name, storage) = (name.to_string(), Counted { storage: Box::new(storage), bytes: AtomicU64::new(0) });
        let header = Header::read(&storage).map_err(|fault| fault.named(&name))?;
        let in_metadata = |fault: Fault| fault.within("the metadata").named(&name);
        let metadata = Metadata::read(&storage, header.metadata).map_err(in_metadata)?;
        let octree = metadata.info.validate().map_err(|error| in_metadata(Fault::damaged(error)))?;
        Ok(Self { name, storage, header, metadata, octree, index: Index::new() })
    }

    /// Whether a file that begins with `start` is a `.vpg`. Eight bytes tell.
    pub fn recognises(start: &[u8]) -> bool {
        Header::has_magic(start)
    }

    /// The volume's levels and bricks.
    pub fn octree(&self) -> &Octree {
        &self.octree
    }

    /// The name of the codec that the bricks are in.
    pub fn codec(&self) -> &str {
        Metadata::CODEC
    }

    /// The size of the file.
    pub fn file_bytes(&self) -> u64 {
        self.header.file_length
    }

    /// The index has a tree for each level of each layer.
    pub(crate) fn tree_count(&self) -> u64 {
        self.metadata.info.layer_count() * u64::from(self.octree.levels())
    }

    pub(crate) fn read_entry(&self, entry: &Entry, brick: BrickId, voxels: &mut [u8]) -> Result<(), Fault> {
        let (info, region) = (&self.metadata.info, self.octree.bordered(brick));
        info.check_region(region.max, region, voxels)?;
        read_payload(&self.storage, entry, (info.voxel_type, region.size()), voxels)
    }

    pub(crate) fn error_in(&self, layer: Layer, brick: BrickId, fault: Fault) -> SourceError {
        match self.metadata.info.layer_count() {
            1 => fault.within(brick),
            _ => fault.within(format_args!("{layer}, {brick}")),
        }
        .named(&self.name)
    }

    fn entry(&self, layer: Layer, brick: BrickId) -> Result<Entry, SourceError> {
        let Metadata { info, root } = &self.metadata;
        info.check_brick(&self.octree, layer, brick).map_err(|fault| fault.named(&self.name))?;
        let tree = info.layer_index(layer) * u64::from(self.octree.levels()) + u64::from(brick.level);
        self.index
            .level_root(&self.storage, *root, self.tree_count(), tree)
            .and_then(|level_root| self.index.brick(&self.storage, level_root, &self.octree, brick))
            .map_err(|fault| self.error_in(layer, brick, fault))
    }
}

impl BrickSource for VpgFile {
    fn info(&self) -> &VolumeInfo {
        &self.metadata.info
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        self.read_entry(&self.entry(layer, brick)?, brick, voxels).map_err(|fault| self.error_in(layer, brick, fault))
    }

    fn summary(&self, layer: Layer, brick: BrickId) -> Result<Summary, SourceError> {
        Ok(self.entry(layer, brick)?.summary)
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn bytes_read(&self) -> u64 {
        self.storage.bytes.load(Ordering::Relaxed)
    }
}

impl std::fmt::Debug for VpgFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("VpgFile").field("name", &self.name).field("octree", &self.octree).finish_non_exhaustive()
    }
}

/// Looks first, since opening a pipe would wait for a writer.
fn open_regular(path: &Path) -> Result<File, SourceError> {
    let failed = |error| SourceError::io(path.display(), &error);
    if !path.metadata().map_err(failed)?.is_file() {
        return Err(SourceError::new(SourceErrorKind::Unsupported, path.display(), "it is not a regular file"));
    }
    File::open(path).map_err(failed)
}

pub(crate) struct Counted {
    storage: Box<dyn Storage>,
    bytes: AtomicU64,
}

impl Storage for Counted {
    fn size(&self) -> io::Result<u64> {
        self.storage.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.storage.read_at(offset, buffer)?;
        self.bytes.fetch_add(buffer.len() as u64, Ordering::Relaxed);
        Ok(())
    }
}
