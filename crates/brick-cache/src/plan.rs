use std::ops::Range;
use std::sync::Arc;

use glam::UVec3;
use volpage_paging_policy::{BrickKey, PoolId};

use crate::PoolLayout;
use crate::cells::CellRanges;
use crate::layout::PAGE_WORDS;
use crate::reader::Visibility;
use crate::texels::BrickTexels;

/// A pool takes a new shape. Make new textures, copy the bricks that stay, and drop the old ones.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PoolChange {
    /// The pool that changes.
    pub pool: PoolId,
    /// The pool's new shape.
    pub layout: PoolLayout,
    /// The slots to copy, texels and cells, as `[old, new]`.
    pub moves: Vec<[UVec3; 2]>,
}

/// A brick goes into a slot.
#[derive(Clone, Debug)]
pub struct Upload {
    /// The brick that is uploaded.
    pub key: BrickKey,
    /// The pool that the slot is in.
    pub pool: PoolId,
    /// The slot's position in the pool, counted in slots.
    pub slot: UVec3,
    pub(crate) texels: Arc<BrickTexels>,
}

impl Upload {
    /// The texels along each axis, from the slot's corner. A brick at the volume's far faces does not fill its slot.
    /// The size is a multiple of the format's block.
    pub fn size(&self) -> UVec3 {
        self.texels.size
    }

    /// The brick's texels in the pool's format, x fastest.
    pub fn texels(&self) -> &[u8] {
        &self.texels.bytes
    }
}

/// New distances for the cells of a slot.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CellWrite<'a> {
    /// The pool that the slot is in.
    pub pool: PoolId,
    /// The slot's position in the pool, counted in slots.
    pub slot: UVec3,
    /// The cells along each axis, from the slot's corner.
    pub size: UVec3,
    /// A byte for each cell, x fastest: how many cells away the nearest visible one is.
    pub distances: &'a [u8],
}

/// New words for a run of the page table.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PageWrite<'a> {
    /// Where the run starts.
    pub first_word: usize,
    /// The run's words.
    pub words: &'a [u32],
}

/// What one update changes on the GPU. Apply all of every plan, pool changes first, before the next draw.
#[derive(Debug, Default)]
pub struct Plan {
    pub(crate) frame: u64,
    pub(crate) pool_changes: Vec<PoolChange>,
    pub(crate) uploads: Vec<Upload>,
    cell_writes: Vec<(PoolId, UVec3, UVec3, Range<usize>)>,
    distances: Vec<u8>,
    page_runs: Vec<(usize, Range<usize>)>,
    words: Vec<u32>,
    texel_bytes: u64,
    is_carried_over: bool,
}

impl Plan {
    /// The number of the update that made the plan, from 1. Feedback from the draws that follow is reported under it.
    pub fn frame(&self) -> u64 {
        self.frame
    }

    /// The pools that change shape, which happens when volumes come and go, and when the GPU budget changes.
    pub fn pool_changes(&self) -> &[PoolChange] {
        &self.pool_changes
    }

    /// The bricks that go into slots. A brick whose source has changed goes into the slot that it has.
    pub fn uploads(&self) -> &[Upload] {
        &self.uploads
    }

    /// The cells of the uploaded bricks, and of resident bricks after a change in what is visible.
    pub fn cell_writes(&self) -> impl ExactSizeIterator<Item = CellWrite<'_>> {
        self.cell_writes.iter().map(|&(pool, slot, size, ref bytes)| CellWrite {
            pool,
            slot,
            size,
            distances: &self.distances[bytes.clone()],
        })
    }

    /// The changes to the page table.
    pub fn page_writes(&self) -> impl ExactSizeIterator<Item = PageWrite<'_>> {
        self.page_runs
            .iter()
            .map(|(first_word, run)| PageWrite { first_word: *first_word, words: &self.words[run.clone()] })
    }

    /// What the plan takes of the upload limit: texels and cells. Page writes are not limited, since they must be
    /// whole.
    pub fn upload_bytes(&self) -> u64 {
        self.texel_bytes + self.distances.len() as u64
    }

    pub(crate) fn page_write_bytes(&self) -> u64 {
        size_of_val(&self.words[..]) as u64
    }

    pub(crate) fn restart(&mut self, frame: u64) {
        self.frame = frame;
        self.texel_bytes = 0;
        if !std::mem::take(&mut self.is_carried_over) {
            self.pool_changes.clear();
        }
        self.uploads.clear();
        self.cell_writes.clear();
        self.distances.clear();
        self.page_runs.clear();
        self.words.clear();
    }

    /// Keeps the pool changes of a plan that is given up before it has anything else, for the next plan.
    pub(crate) fn carry_over(&mut self) {
        self.is_carried_over = true;
    }

    pub(crate) fn push_upload(&mut self, upload: Upload) {
        self.texel_bytes += upload.texels().len() as u64;
        self.uploads.push(upload);
    }

    pub(crate) fn push_cells(&mut self, pool: PoolId, slot: UVec3, cells: &CellRanges, visible: &Visibility) {
        let start = self.distances.len();
        cells.distances(|range| visible.shows(range), &mut self.distances);
        self.cell_writes.push((pool, slot, cells.size(), start..self.distances.len()));
    }

    /// Adds a page write. Pages that follow each other join into one run.
    pub(crate) fn push_page(&mut self, page: usize, words: &[u32]) {
        let first_word = page * PAGE_WORDS;
        let start = self.words.len();
        self.words.extend_from_slice(words);
        match self.page_runs.last_mut() {
            Some((first, run)) if *first + run.len() == first_word => run.end = self.words.len(),
            _ => self.page_runs.push((first_word, start..self.words.len())),
        }
    }
}
