use std::io;

use glam::UVec3;
use parking_lot::Mutex;
use rayon::prelude::*;
use volpage_octree::Region;

use super::BuildFailure;
use super::options::WorkSizes;
use super::tile::{EntryPair, Tile, TileContext, TileWorker, VoxelStats};
use super::uniform::bisect;
use super::writer::FileAppender;
use crate::format::{PAGE_EDGE, cell_in_page, level_depth};

/// Some more bricks of a level are done.
pub(super) struct LevelProgress<'a> {
    pub(super) bricks: u64,
    pub(super) stored_bricks: u64,
    pub(super) stats: &'a VoxelStats,
}

/// Writes the bricks and the index of one level, depth first through its tree of pages, and their halves likewise.
pub(super) struct LevelBuilder<'a, 'file> {
    context: TileContext<'a>,
    sizes: &'a WorkSizes,
    file: &'a mut FileAppender<'file>,
    scratch: FileAppender<'a>,
    on_progress: &'a mut dyn FnMut(LevelProgress) -> Result<(), BuildFailure>,
    idle_workers: Mutex<Vec<TileWorker>>,
}

impl<'a, 'file> LevelBuilder<'a, 'file> {
    pub(super) fn new(
        context: TileContext<'a>,
        sizes: &'a WorkSizes,
        file: &'a mut FileAppender<'file>,
        scratch: FileAppender<'a>,
        on_progress: &'a mut dyn FnMut(LevelProgress) -> Result<(), BuildFailure>,
    ) -> Self {
        Self { context, sizes, file, scratch, on_progress, idle_workers: Mutex::default() }
    }

    /// Returns the level's root entries.
    pub(super) fn build(mut self) -> Result<EntryPair, BuildFailure> {
        Ok(match level_depth(self.context.octree, self.context.level) {
            0 => self.bricks(self.grid())?[0],
            1 => self.leaf_pages(Region::whole(UVec3::ONE))?[0].1,
            depth => self.inner_page(depth, UVec3::ZERO)?,
        })
    }

    fn grid(&self) -> Region {
        Region::whole(self.context.octree.grid(self.context.level))
    }

    /// The bricks under a box of pages of `depth`.
    fn bricks_under(&self, depth: u32, pages: Region) -> Region {
        let edge = PAGE_EDGE.pow(depth);
        Region::new(pages.min * edge, pages.max * edge).intersection(self.grid())
    }

    /// Writes the page at `cell` among those of `depth`, after all that lies below it.
    fn inner_page(&mut self, depth: u32, cell: UVec3) -> Result<EntryPair, BuildFailure> {
        let bricks = self.bricks_under(depth, Region::new(cell, cell + 1));
        if let Some(constant) = self.skip(bricks)? {
            return Ok(constant);
        }
        let below = bricks.coarsened(PAGE_EDGE.pow(depth - 1));
        let mut entries = Vec::new();
        if depth == 2 {
            // A row of pages at a time, so that tiles are long in x, as the rows of an input file are.
            for row in below.rows() {
                entries.extend(self.leaf_pages(Region::new(row, (row + 1).with_x(below.max.x)))?);
            }
        } else {
            for cell in below.cells() {
                entries.push((cell_in_page(cell), self.inner_page(depth - 1, cell)?));
            }
        }
        Ok(self.page(&entries)?)
    }

    /// Writes the bricks under a box of leaf pages, and then the pages.
    fn leaf_pages(&mut self, pages: Region) -> Result<Vec<(usize, EntryPair)>, BuildFailure> {
        let bricks = self.bricks_under(1, pages);
        if let Some(constant) = self.skip(bricks)? {
            return Ok(pages.cells().map(|page| (cell_in_page(page), constant)).collect());
        }
        let entries = self.bricks(bricks)?;
        let entry = |brick: UVec3| (cell_in_page(brick), entries[bricks.index_of(brick) as usize]);
        let write = |page: Region| {
            let entries: Vec<_> = page.cells().map(entry).collect();
            Ok((cell_in_page(page.min / PAGE_EDGE), self.page(&entries)?))
        };
        bricks.tiles(UVec3::splat(PAGE_EDGE)).map(write).collect()
    }

    fn page(&mut self, entries: &[(usize, EntryPair)]) -> io::Result<EntryPair> {
        let (whole, half): (Vec<_>, Vec<_>) =
            entries.iter().map(|&(index, entries)| ((index, entries.whole), (index, entries.half))).unzip();
        Ok(EntryPair { whole: self.file.page(&whole)?, half: self.scratch.page(&half)? })
    }

    /// Finishes a box of bricks unread, if it is known to have one value, and returns the entries of each.
    fn skip(&mut self, bricks: Region) -> Result<Option<EntryPair>, BuildFailure> {
        let Some((value, stats)) = self.context.uniform(bricks)? else { return Ok(None) };
        (self.on_progress)(LevelProgress { bricks: bricks.count(), stored_bricks: 0, stats: &stats })?;
        Ok(Some(EntryPair::constant(value)))
    }

    /// The entries of the `bricks` that need no reading, x fastest.
    fn skip_parts(&mut self, bricks: Region) -> Result<Vec<Option<EntryPair>>, BuildFailure> {
        let mut entries = vec![None; bricks.count() as usize];
        let mut open = vec![bricks];
        while let Some(part) = open.pop() {
            match self.skip(part)? {
                None => open.extend(bisect(part).into_iter().flatten()),
                constant => part.cells().for_each(|brick| entries[bricks.index_of(brick) as usize] = constant),
            }
        }
        Ok(entries)
    }

    /// Cuts the bricks that have no entries yet into tiles.
    fn runs(&self, bricks: Region, entries: &[Option<EntryPair>]) -> Vec<Region> {
        let mut runs = Vec::new();
        for (row, entries) in bricks.rows().zip(entries.chunks(bricks.size().x as usize)) {
            let mut start = row.x;
            for span in entries.chunk_by(|a, b| a.is_none() == b.is_none()) {
                let width = span.len() as u32;
                let end = start + width;
                let length = width.div_ceil(width.div_ceil(self.sizes.tile_bricks));
                if span[0].is_none() {
                    let run = |x: u32| Region::new(row.with_x(x), (row + 1).with_x((x + length).min(end)));
                    runs.extend((start..end).step_by(length as usize).map(run));
                }
                start = end;
            }
        }
        runs
    }

    /// Writes a box of bricks, x fastest whatever the number of threads, and returns their entries in that order.
    fn bricks(&mut self, bricks: Region) -> Result<Vec<EntryPair>, BuildFailure> {
        let mut entries = self.skip_parts(bricks)?;
        for batch in self.runs(bricks, &entries).chunks(self.sizes.batch_tiles) {
            let context = &self.context;
            let idle = &self.idle_workers;
            let make = |&run: &Region| {
                let mut worker = idle.lock().pop().unwrap_or_default();
                let tile = worker.make(context, run);
                idle.lock().push(worker);
                tile
            };
            let tiles: Vec<Tile> = batch.par_iter().with_max_len(1).map(make).collect::<Result<_, _>>()?;
            for (run, tile) in batch.iter().zip(tiles) {
                let written = tile.entries_at(self.file.append(&tile.payloads)?, self.scratch.append(&tile.halves)?);
                for (index, written) in entries[bricks.index_of(run.min) as usize..].iter_mut().zip(written) {
                    *index = Some(written);
                }
                let stored_bricks = tile.entries.iter().filter(|entry| entry.whole.constant.is_none()).count() as u64;
                (self.on_progress)(LevelProgress { bricks: run.count(), stored_bricks, stats: &tile.stats })?;
            }
        }
        Ok(entries.into_iter().flatten().collect())
    }
}
