use std::num::NonZeroUsize;
use std::sync::{Arc, OnceLock};

use glam::UVec3;
use lru::LruCache;
use parking_lot::Mutex;
use volpage_octree::{BrickId, Octree, Region};

use super::{EntryPage, FileExtent, IndexEntry, PAGE_ENTRIES};
use crate::Storage;
use crate::error::UnnamedError;

/// A page of a level's tree is a cube of this many entries a side.
pub(crate) const PAGE_EDGE: u32 = 8;
/// The pages in the LRU cache: about 4 MiB when every page is full.
const CACHED_PAGES: NonZeroUsize = NonZeroUsize::new(256).unwrap();

/// The pages on the way from a level's root entry to one of its bricks.
pub(crate) fn level_depth(octree: &Octree, level: u32) -> u32 {
    depth(octree.grid(level).max_element().into(), PAGE_EDGE.into())
}

/// The pages on the way from the file's root entry to one of `trees` level roots.
pub(crate) fn table_depth(trees: u64) -> u32 {
    depth(trees, PAGE_ENTRIES as u64)
}

fn depth(count: u64, fan_out: u64) -> u32 {
    (count - 1).checked_ilog(fan_out).map_or(0, |digits| digits + 1)
}

/// The index in its page of a brick, or of a page counted among the pages of its depth.
pub(crate) fn cell_in_page(cell: UVec3) -> usize {
    let UVec3 { x, y, z } = cell % PAGE_EDGE;
    ((z * PAGE_EDGE + y) * PAGE_EDGE + x) as usize
}

/// Looks up entries, reading only the pages on the way and keeping the latest.
pub(crate) struct BrickIndex {
    pages: Mutex<LruCache<FileExtent, Arc<CachedPage>>>,
}

/// A page in the cache. Threads that miss a page at the same time read it once.
#[derive(Default)]
struct CachedPage {
    page: OnceLock<Arc<EntryPage>>,
    reading: Mutex<()>,
}

/// Where the pages that are not kept come from. With `None`, a look-up that needs one fails and waits for nothing.
type PageStorage<'a> = Option<&'a dyn Storage>;

impl BrickIndex {
    pub(crate) fn new() -> Self {
        Self { pages: Mutex::new(LruCache::new(CACHED_PAGES)) }
    }

    /// The root entry of the `tree`th of a file's `trees` levels.
    pub(crate) fn level_root(
        &self,
        storage: PageStorage,
        root: IndexEntry,
        trees: u64,
        tree: u64,
    ) -> Result<IndexEntry, UnnamedError> {
        let fan_out = PAGE_ENTRIES as u64;
        let indices = (0..table_depth(trees)).rev().map(|below| (tree / fan_out.pow(below) % fan_out) as usize);
        self.descend(storage, root, indices)
    }

    pub(crate) fn brick(
        &self,
        storage: PageStorage,
        level_root: IndexEntry,
        octree: &Octree,
        brick: BrickId,
    ) -> Result<IndexEntry, UnnamedError> {
        let depths = (0..level_depth(octree, brick.level)).rev();
        self.descend(storage, level_root, depths.map(|below| cell_in_page(brick.position / PAGE_EDGE.pow(below))))
    }

    /// The value of `bricks` if all are constant and agree. They lie under `entry`, which is `depth` pages above them.
    pub(crate) fn constant_in(
        &self,
        storage: &dyn Storage,
        entry: IndexEntry,
        depth: u32,
        bricks: Region,
    ) -> Result<Option<f32>, UnnamedError> {
        if entry.constant.is_some() || depth == 0 {
            return Ok(entry.constant);
        }
        let page = self.page(Some(storage), entry.extent)?;
        let edge = PAGE_EDGE.pow(depth - 1);
        let mut common = None;
        for part in bricks.tiles(UVec3::splat(edge)) {
            match self.constant_in(storage, page.entry(cell_in_page(part.min / edge)), depth - 1, part)? {
                Some(value) if common.get_or_insert(value).to_bits() == value.to_bits() => {}
                _ => return Ok(None),
            }
        }
        Ok(common)
    }

    fn descend(
        &self,
        storage: PageStorage,
        root: IndexEntry,
        indices: impl Iterator<Item = usize>,
    ) -> Result<IndexEntry, UnnamedError> {
        let mut entry = root;
        for index in indices {
            if entry.constant.is_some() {
                break;
            }
            entry = self.page(storage, entry.extent)?.entry(index);
        }
        Ok(entry)
    }

    fn page(&self, storage: PageStorage, extent: FileExtent) -> Result<Arc<EntryPage>, UnnamedError> {
        let mut pages = self.pages.lock();
        if let Some(page) = pages.get(&extent).and_then(|slot| slot.page.get()) {
            return Ok(page.clone());
        }
        let storage = storage.ok_or_else(|| UnnamedError::out_of_range("the page has not been read"))?;
        let slot = pages.get_or_insert(extent, Arc::default).clone();
        drop(pages);
        let _reading = slot.reading.lock();
        if let Some(page) = slot.page.get() {
            return Ok(page.clone());
        }
        let page = Arc::new(EntryPage::read(storage, extent)?);
        Ok(slot.page.get_or_init(|| page).clone())
    }
}
