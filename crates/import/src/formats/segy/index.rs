//! Which trace lies in each cell of the grid.
//!
//! The table is cut into square pages, so that a box of bricks touches few whichever way the file is sorted. Those
//! used least lately go to a scratch file, which a small survey never needs.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use glam::{UVec2, Vec3Swizzles};
use lru::LruCache;
use parking_lot::Mutex;
use volpage_store::Storage;
use volpage_store::octree::Region;

const PAGE_EDGE: u32 = 32;
const PAGE_CELLS: usize = (PAGE_EDGE * PAGE_EDGE) as usize;
const PAGE_BYTES: u64 = 4 * PAGE_CELLS as u64;
/// The pages that stay in memory, which take 1 MiB.
const KEPT_PAGES: NonZeroUsize = NonZeroUsize::new(256).unwrap();

struct IndexPage {
    /// Each cell's trace, counted from 1, or 0 for none.
    cells: Box<[[u8; 4]]>,
    is_saved: bool,
}

struct IndexPages {
    kept: LruCache<u64, IndexPage>,
    folder: PathBuf,
    file: Option<File>,
}

impl IndexPages {
    fn get(&mut self, number: u64, is_new: bool) -> io::Result<&mut IndexPage> {
        if self.kept.len() == KEPT_PAGES.get()
            && !self.kept.contains(&number)
            && let Some((&oldest, IndexPage { cells, is_saved: false })) = self.kept.peek_lru()
        {
            let file = match &mut self.file {
                Some(file) => file,
                None => self.file.insert(tempfile::tempfile_in(&self.folder)?),
            };
            file.seek(SeekFrom::Start(oldest * PAGE_BYTES))?;
            file.write_all(cells.as_flattened())?;
        }
        self.kept.try_get_or_insert_mut(number, || {
            let mut cells = vec![[0; 4]; PAGE_CELLS].into_boxed_slice();
            if let Some(file) = self.file.as_ref().filter(|_| !is_new) {
                file.read_at(number * PAGE_BYTES, cells.as_flattened_mut())?;
            }
            Ok(IndexPage { cells, is_saved: !is_new })
        })
    }
}

pub(super) struct TraceIndex {
    pages_across: u32,
    /// Whether each page has a trace.
    is_used: Vec<bool>,
    pages: Mutex<IndexPages>,
}

impl TraceIndex {
    pub(super) fn new(size: UVec2, folder: PathBuf) -> Self {
        let pages = (size + PAGE_EDGE - 1) / PAGE_EDGE;
        Self {
            pages_across: pages.x,
            is_used: vec![false; pages.as_u64vec2().element_product() as usize],
            pages: Mutex::new(IndexPages { kept: LruCache::new(KEPT_PAGES), folder, file: None }),
        }
    }

    /// A cell's page, and its place there.
    fn locate(&self, cell: UVec2) -> (u64, usize) {
        let page = (cell / PAGE_EDGE).as_u64vec2();
        let within = cell % PAGE_EDGE;
        (page.y * u64::from(self.pages_across) + page.x, (within.y * PAGE_EDGE + within.x) as usize)
    }

    /// Puts a trace in a cell, and gives the one that was there before.
    pub(super) fn insert(&mut self, cell: UVec2, trace: u32) -> io::Result<Option<u32>> {
        let (number, at) = self.locate(cell);
        let was_used = std::mem::replace(&mut self.is_used[number as usize], true);
        let page = self.pages.get_mut().get(number, !was_used)?;
        page.is_saved = false;
        Ok(u32::from_le_bytes(std::mem::replace(&mut page.cells[at], (trace + 1).to_le_bytes())).checked_sub(1))
    }

    /// Shows `visit` the traces that a region of the volume touches, with their cells, until it says to stop. Tells
    /// whether it did.
    pub(super) fn any(&self, region: Region, mut visit: impl FnMut(u32, UVec2) -> bool) -> io::Result<bool> {
        let cells = Region::new(region.min.yz().extend(0), region.max.yz().extend(1));
        for part in cells.tiles(UVec2::splat(PAGE_EDGE).extend(1)) {
            let (number, _) = self.locate(part.min.truncate());
            if !self.is_used[number as usize] {
                continue;
            }
            let mut pages = self.pages.lock();
            let page = pages.get(number, false)?;
            for cell in part.cells().map(|cell| cell.truncate()) {
                let trace = u32::from_le_bytes(page.cells[self.locate(cell).1]).checked_sub(1);
                if trace.is_some_and(|trace| visit(trace, cell)) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
