use glam::UVec3;
use parking_lot::Mutex;
use rayon::prelude::*;
use volpage_octree::Region;

use super::Failure;
use super::options::WorkSizes;
use super::tile::{Tile, TileContext, TileWorker};
use super::writer::Writer;
use crate::format::{Entry, PAGE_EDGE, cell_in_page, level_depth};

/// Writes the bricks and the index of one level, depth first through its tree of pages.
pub(super) struct LevelBuilder<'a, 'file> {
    context: TileContext<'a>,
    sizes: &'a WorkSizes,
    writer: &'a mut Writer<'file>,
    on_tile: &'a mut dyn FnMut(&Tile),
    idle_workers: Mutex<Vec<TileWorker>>,
}

impl<'a, 'file> LevelBuilder<'a, 'file> {
    pub(super) fn new(
        context: TileContext<'a>,
        sizes: &'a WorkSizes,
        writer: &'a mut Writer<'file>,
        on_tile: &'a mut dyn FnMut(&Tile),
    ) -> Self {
        Self { context, sizes, writer, on_tile, idle_workers: Mutex::default() }
    }

    /// Returns the level's root entry.
    pub(super) fn build(mut self) -> Result<Entry, Failure> {
        Ok(match level_depth(self.context.octree, self.context.level) {
            0 => self.bricks(self.grid())?[0],
            1 => self.leaf_pages(Region::whole(UVec3::ONE))?[0].1,
            depth => self.inner_page(depth, UVec3::ZERO)?,
        })
    }

    fn grid(&self) -> Region {
        Region::whole(self.context.octree.grid(self.context.level))
    }

    /// Writes the page at `cell` among those of `depth`, after all that lies below it.
    fn inner_page(&mut self, depth: u32, cell: UVec3) -> Result<Entry, Failure> {
        let existing = self.grid().coarsened(PAGE_EDGE.pow(depth - 1));
        let below = Region::new(cell * PAGE_EDGE, (cell + 1) * PAGE_EDGE).intersection(existing);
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
        Ok(self.writer.page(&entries)?)
    }

    /// Writes the bricks under a box of leaf pages, and then the pages.
    fn leaf_pages(&mut self, pages: Region) -> Result<Vec<(usize, Entry)>, Failure> {
        let bricks = Region::new(pages.min * PAGE_EDGE, pages.max * PAGE_EDGE).intersection(self.grid());
        let entries = self.bricks(bricks)?;
        let entry = |brick: UVec3| (cell_in_page(brick), entries[bricks.index_of(brick) as usize]);
        let write = |page: Region| {
            let entries: Vec<_> = page.cells().map(entry).collect();
            Ok((cell_in_page(page.min / PAGE_EDGE), self.writer.page(&entries)?))
        };
        bricks.tiles(UVec3::splat(PAGE_EDGE)).map(write).collect()
    }

    /// Writes a box of bricks, x fastest whatever the number of threads, and returns their entries in that order.
    fn bricks(&mut self, bricks: Region) -> Result<Vec<Entry>, Failure> {
        let width = bricks.size().x;
        let length = width.div_ceil(width.div_ceil(self.sizes.tile_bricks));
        let run = |row: UVec3, x: u32| Region::new(row.with_x(x), (row + 1).with_x((x + length).min(bricks.max.x)));
        let starts = (bricks.min.x..bricks.max.x).step_by(length as usize);
        let runs: Vec<_> = bricks.rows().flat_map(|row| starts.clone().map(move |x| run(row, x))).collect();

        let mut entries = Vec::with_capacity(bricks.count() as usize);
        for batch in runs.chunks(self.sizes.batch_tiles) {
            let (context, idle) = (&self.context, &self.idle_workers);
            let make = |&run: &Region| {
                let mut worker = idle.lock().pop().unwrap_or_default();
                let tile = worker.make(context, run);
                idle.lock().push(worker);
                tile
            };
            for tile in batch.par_iter().with_max_len(1).map(make).collect::<Result<Vec<_>, _>>()? {
                let start = self.writer.append(&tile.payloads)?;
                entries.extend(tile.entries_at(start));
                (self.on_tile)(&tile);
            }
        }
        Ok(entries)
    }
}
