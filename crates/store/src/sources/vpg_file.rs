use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use volpage_octree::{BrickId, Octree};

use super::read_ahead::ReadAhead;
use crate::error::UnnamedError;
use crate::format::{BrickIndex, FileExtent, FileHeader, FileMetadata, IndexEntry, read_blocks, read_payload};
use crate::packed::UnpackedBrick;
use crate::wavelet::{DecodedCache, WaveletReader};
use crate::{BrickSource, Codec, Layer, Packing, SourceError, SourceErrorKind, Storage, Summary, VolumeInfo};

/// How many of the bricks that come next are looked at for merging.
const MAX_NEXT_BRICKS: usize = 2048;
const DEFAULT_CACHE_BYTES: u64 = 32 << 20;

/// An open `.vpg` file.
///
/// Opening reads the header and the description, whatever the volume's size. The index is read as bricks are asked
/// for, and about 4 MiB of it is kept. Every byte is checked before it is used, so a damaged or hostile file gives
/// errors and never wrong voxels.
///
/// A [wavelet](Codec::Wavelet) brick is rebuilt from its ancestors, which the file keeps in a
/// [cache](Self::with_cache_bytes).
pub struct VpgFile {
    name: String,
    pub(crate) storage: CountingStorage,
    pub(crate) header: FileHeader,
    pub(crate) metadata: FileMetadata,
    octree: Octree,
    index: BrickIndex,
    pub(crate) decoded: DecodedCache,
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
        let name = name.to_string();
        let storage = CountingStorage::new(storage);
        let header = FileHeader::read(&storage).map_err(|fault| fault.named(&name))?;
        let in_metadata = |fault: UnnamedError| fault.within("the metadata").named(&name);
        let metadata = FileMetadata::read(&storage, header.metadata).map_err(in_metadata)?;
        let octree = metadata.info.validate().map_err(|error| in_metadata(UnnamedError::damaged(error)))?;
        Ok(Self {
            name,
            storage,
            header,
            metadata,
            octree,
            index: BrickIndex::new(),
            decoded: DecodedCache::new(DEFAULT_CACHE_BYTES),
        })
    }

    /// Sets how much a wavelet file keeps of what it has decoded: 32 MiB by default. Any size works, and a smaller one
    /// reads and decodes more often. Other codecs keep nothing.
    #[must_use]
    pub fn with_cache_bytes(self, cache_bytes: u64) -> Self {
        Self { decoded: DecodedCache::new(cache_bytes), ..self }
    }

    /// How much the wavelet cache holds now.
    pub fn cached_bytes(&self) -> u64 {
        self.decoded.bytes()
    }

    /// The [bound](crate::BuildOptions::max_error) that a wavelet file was built with, if any.
    pub fn max_error(&self) -> Option<f64> {
        self.metadata.bound.as_ref().map(|bound| bound.max_error)
    }

    /// Whether a file that begins with `start` is a `.vpg`. Eight bytes tell.
    pub fn recognises(start: &[u8]) -> bool {
        FileHeader::has_magic(start)
    }

    /// The volume's levels and bricks.
    pub fn octree(&self) -> &Octree {
        &self.octree
    }

    /// The size of the file.
    pub fn file_bytes(&self) -> u64 {
        self.header.file_length
    }

    /// A checksum of the file's description and all its bricks, known with no reading. It tells a stale copy from a
    /// true one.
    pub fn checksum(&self) -> u32 {
        self.header.metadata.checksum
    }

    /// The number of trees in the index: one for each level of each channel of each group.
    pub(crate) fn tree_count(&self) -> u64 {
        self.metadata.info.group_count(self.codec()) * u64::from(self.octree.levels())
    }

    fn read_exact(&self, entry: &IndexEntry, brick: BrickId, voxels: &mut [u8]) -> Result<(), UnnamedError> {
        read_payload(&self.storage, entry, (self.metadata.info.voxel_type, self.octree.bordered(brick).size()), voxels)
    }

    fn unpack(&self, entry: &IndexEntry, packing: Packing, brick: BrickId) -> Result<UnpackedBrick, UnnamedError> {
        let mut blocks = vec![0; packing.bytes(self.octree.packed_size(brick).to_array())];
        read_blocks(&self.storage, entry, packing, &mut blocks)?;
        Ok(UnpackedBrick::new(packing, &self.octree, brick, &blocks))
    }

    /// Decodes a brick, and gives the bounds of what it holds. `scratch` is working memory.
    pub(crate) fn measure(
        &self,
        entry: &IndexEntry,
        layer: Layer,
        brick: BrickId,
        scratch: &mut Vec<u8>,
    ) -> Result<Summary, UnnamedError> {
        if let Some(packing) = self.codec().packing() {
            return Ok(self.unpack(entry, packing, brick)?.summary());
        }
        scratch.resize(self.info().region_bytes(self.octree.bordered(brick)) as usize, 0);
        if self.codec() == Codec::Wavelet {
            return WaveletReader::new(self, layer).measure(brick, entry, scratch);
        }
        self.read_exact(entry, brick, scratch).map(|()| Summary::of(self.info().voxel_type, scratch))
    }

    /// Where reads are merged, gets the payload of `entry` together with those of `next` that lie beside it.
    pub(crate) fn fetch(&self, entry: &IndexEntry, next: impl Iterator<Item = IndexEntry>) -> Result<(), UnnamedError> {
        let is_payload = |extent: &FileExtent| {
            extent.length > 0
                && extent.offset.checked_add(extent.length.into()).is_some_and(|end| end <= self.file_bytes())
        };
        let Some(ahead) = self.storage.ahead.as_ref().filter(|_| is_payload(&entry.extent)) else { return Ok(()) };
        let others = || next.take(MAX_NEXT_BRICKS).map(|entry| entry.extent).filter(is_payload).collect();
        let fetched = ahead.fetch(entry.extent, others, |offset, buffer| self.storage.read_stored(offset, buffer));
        fetched.map_err(|error| UnnamedError::io(&error))
    }

    /// The error for a fault in a brick. The message names all the frames that share the brick.
    pub(crate) fn error_in(&self, layer: Layer, brick: BrickId, fault: UnnamedError) -> SourceError {
        let info = &self.metadata.info;
        let group = self.codec().group_frames();
        let first = layer.frame / group * group;
        match (info.layer_count(), (first + group).min(info.frames) - 1) {
            (1, _) => fault.within(brick),
            (_, last) if last == first => fault.within(format_args!("{layer}, {brick}")),
            (_, last) => fault.within(format_args!("frames {first} to {last}, channel {}, {brick}", layer.channel)),
        }
        .named(&self.name)
    }

    fn entry(&self, layer: Layer, brick: BrickId) -> Result<IndexEntry, SourceError> {
        self.look_up(Some(&self.storage), layer, brick)
    }

    /// Finds a brick's entry. With no `storage`, this uses only the pages of the index that are kept.
    fn look_up(&self, storage: Option<&dyn Storage>, layer: Layer, brick: BrickId) -> Result<IndexEntry, SourceError> {
        self.info().check_brick(&self.octree, layer, brick).map_err(|fault| fault.named(&self.name))?;
        self.find(storage, layer, brick).map_err(|fault| self.error_in(layer, brick, fault))
    }

    /// As [`Self::look_up`], for a brick that the volume is known to have.
    pub(crate) fn find(
        &self,
        storage: Option<&dyn Storage>,
        layer: Layer,
        brick: BrickId,
    ) -> Result<IndexEntry, UnnamedError> {
        let FileMetadata { info, codec, root, .. } = &self.metadata;
        let group = Layer { frame: layer.frame / codec.group_frames(), ..layer };
        let tree = info.layer_index(group) * u64::from(self.octree.levels()) + u64::from(brick.level);
        self.index
            .level_root(storage, *root, self.tree_count(), tree)
            .and_then(|level_root| self.index.brick(storage, level_root, &self.octree, brick))
    }
}

impl BrickSource for VpgFile {
    fn info(&self) -> &VolumeInfo {
        &self.metadata.info
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        let entry = self.entry(layer, brick)?;
        let region = self.octree.bordered(brick);
        let read = self.info().check_region(region.max, region, voxels).and_then(|()| match self.codec().packing() {
            Some(packing) if entry.constant.is_none() => {
                let frame = (layer.frame % packing.frames()) as usize;
                self.unpack(&entry, packing, brick).map(|unpacked| unpacked.frame(frame, voxels))
            }
            None if self.codec() == Codec::Wavelet => WaveletReader::new(self, layer).read(brick, &entry, voxels),
            _ => self.read_exact(&entry, brick, voxels),
        });
        read.map_err(|fault| self.error_in(layer, brick, fault))
    }

    fn codec(&self) -> Codec {
        self.metadata.codec
    }

    fn read_blocks(&self, layer: Layer, brick: BrickId, blocks: &mut [u8]) -> Result<(), SourceError> {
        let entry = self.entry(layer, brick)?;
        let fits = |packing: &Packing| packing.bytes(self.octree.packed_size(brick).to_array()) == blocks.len();
        let packing = self.codec().packing().filter(fits);
        packing
            .ok_or_else(|| {
                UnnamedError::out_of_range(format_args!("it does not have {} bytes of blocks", blocks.len()))
            })
            .and_then(|packing| read_blocks(&self.storage, &entry, packing, blocks))
            .map_err(|fault| self.error_in(layer, brick, fault))
    }

    fn summary(&self, layer: Layer, brick: BrickId) -> Result<Summary, SourceError> {
        Ok(self.entry(layer, brick)?.summary)
    }

    fn stored_bytes(&self, layer: Layer, brick: BrickId) -> Result<Option<u64>, SourceError> {
        let entry = self.entry(layer, brick)?;
        Ok(Some(if entry.constant.is_some() { 0 } else { entry.extent.length.into() }))
    }

    fn prefetch(
        &self,
        layer: Layer,
        brick: BrickId,
        next: &mut dyn Iterator<Item = BrickId>,
        is_needed: &dyn Fn(&Summary) -> bool,
    ) -> Result<(), SourceError> {
        if self.storage.ahead.is_none() {
            return Ok(());
        }
        let entry = self.entry(layer, brick)?;
        if !is_needed(&entry.summary) {
            return Ok(());
        }
        // Waiting for more of the index would hold up the brick that is wanted now. Passing over a brick whose
        // page is missing could read it as a gap, and then again.
        let next = next.take(MAX_NEXT_BRICKS).map_while(|other| Some((other, self.look_up(None, layer, other).ok()?)));
        let next = next.filter(|(_, other)| is_needed(&other.summary));
        let is_varied = |entry: &IndexEntry| entry.summary.uniform_value().is_none();
        match self.codec() {
            Codec::Wavelet if !is_varied(&entry) => Ok(()),
            Codec::Wavelet => WaveletReader::new(self, layer)
                .prefetch(brick, next.filter(|(_, other)| is_varied(other)).map(|(id, _)| id)),
            _ => self.fetch(&entry, next.map(|(_, other)| other)),
        }
        .map_err(|fault| self.error_in(layer, brick, fault))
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

/// Counts the bytes that are read, and answers from merged reads where it can.
pub(crate) struct CountingStorage {
    storage: Box<dyn Storage>,
    bytes: AtomicU64,
    ahead: Option<ReadAhead>,
}

impl CountingStorage {
    fn new(storage: impl Storage + 'static) -> Self {
        let ahead = storage.read_ahead_bytes().map(ReadAhead::new);
        Self { storage: Box::new(storage), bytes: AtomicU64::new(0), ahead }
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.ahead.is_some()
    }

    fn read_stored(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.storage.read_at(offset, buffer)?;
        self.bytes.fetch_add(buffer.len() as u64, Ordering::Relaxed);
        Ok(())
    }
}

impl Storage for CountingStorage {
    fn size(&self) -> io::Result<u64> {
        self.storage.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match &self.ahead {
            Some(ahead) if ahead.copy(offset, buffer) => Ok(()),
            _ => self.read_stored(offset, buffer),
        }
    }
}
