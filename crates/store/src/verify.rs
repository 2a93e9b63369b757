use std::ops::ControlFlow;

use glam::UVec3;
use rayon::prelude::*;
use volpage_octree::{BrickId, Region};
use volpage_scene::Proceed;

use crate::error::UnnamedError;
use crate::format::{
    EntryPage, FileHeader, IndexEntry, PAGE_EDGE, PAGE_ENTRIES, cell_in_page, level_depth, table_depth,
};
use crate::wavelet::WaveletReader;
use crate::{BrickSource, Codec, Layer, SourceError, SourceErrorKind, Storage, VpgFile};

/// What [`VpgFile::verify`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyReport {
    /// The bricks with a payload that were read.
    pub bricks: u64,
    /// The damaged parts. The file is whole if this is zero.
    pub damaged: u64,
    /// The errors of the first 100 damaged parts.
    pub errors: Vec<SourceError>,
    /// Why the check stopped early, if it was cancelled, a server failed or the file on it changed. That says nothing
    /// about the rest of the file, but counts as one damaged part.
    pub interruption: Option<SourceError>,
}

impl VpgFile {
    /// Reads and decodes every byte, on every core, and goes on past damage. `progress` gets the share that is done, and may
    /// [cancel](Proceed).
    pub fn verify<P: Proceed>(&self, mut progress: impl FnMut(f64) -> P) -> VerifyReport {
        let covered = FileHeader::BYTES as u64 + u64::from(self.header.metadata.length);
        let mut progress = |bytes: u64| progress(bytes as f64 / self.file_bytes() as f64).proceeds();
        let mut verifier =
            IndexVerifier { file: self, report: VerifyReport::default(), covered, progress: &mut progress };
        let _ = verifier.table(self.metadata.root, table_depth(self.tree_count()), 0);
        match self.storage.size() {
            Ok(size) if verifier.report.damaged > 0 || size == verifier.covered => {}
            Ok(size) => {
                let covered = verifier.covered;
                verifier
                    .fault(UnnamedError::damaged(format_args!("it has {size} bytes, and checksums cover {covered}")));
            }
            Err(error) => verifier.fault(UnnamedError::io(&error)),
        }
        verifier.report
    }
}

struct IndexVerifier<'a> {
    file: &'a VpgFile,
    report: VerifyReport,
    /// The bytes that the entries met so far point to.
    covered: u64,
    progress: &'a mut dyn FnMut(u64) -> bool,
}

impl IndexVerifier<'_> {
    /// Walks the part of the table of levels that starts at its `first` tree.
    fn table(&mut self, entry: IndexEntry, depth: u32, first: u64) -> ControlFlow<()> {
        let octree = self.file.octree();
        let channels = self.file.info().channels.len() as u64;
        if depth == 0 {
            let layer = first / u64::from(octree.levels());
            let level = (first % u64::from(octree.levels())) as u32;
            let layer =
                Layer::new((layer / channels) as u32 * self.file.codec().group_frames(), (layer % channels) as u32);
            return match level_depth(octree, level) {
                0 => self.bricks(layer, level, vec![(UVec3::ZERO, entry)]),
                depth => self.level(layer, level, entry, depth, UVec3::ZERO),
            };
        }
        let Some(page) = self.page(entry)? else { return ControlFlow::Continue(()) };
        let firsts = (first..self.file.tree_count()).step_by(PAGE_ENTRIES.pow(depth - 1));
        (0..PAGE_ENTRIES).zip(firsts).try_for_each(|(index, first)| self.table(page.entry(index), depth - 1, first))
    }

    /// Walks the page at `cell` among the pages of its depth.
    fn level(&mut self, layer: Layer, level: u32, entry: IndexEntry, depth: u32, cell: UVec3) -> ControlFlow<()> {
        let below = self.below(level, entry, depth, cell)?;
        match depth {
            1 => self.bricks(layer, level, below),
            // The builder writes the bricks under a row of pages together, so reading them together merges best.
            2 => below.chunk_by(|a, b| a.0.with_x(0) == b.0.with_x(0)).try_for_each(|row| {
                let mut bricks = Vec::new();
                for &(cell, entry) in row {
                    bricks.extend(self.below(level, entry, 1, cell)?);
                }
                self.bricks(layer, level, bricks)
            }),
            _ => below.into_iter().try_for_each(|(cell, entry)| self.level(layer, level, entry, depth - 1, cell)),
        }
    }

    /// The cells and entries in the page at `cell`.
    fn below(
        &mut self,
        level: u32,
        entry: IndexEntry,
        depth: u32,
        cell: UVec3,
    ) -> ControlFlow<(), Vec<(UVec3, IndexEntry)>> {
        let Some(page) = self.page(entry)? else { return ControlFlow::Continue(Vec::new()) };
        let existing = Region::whole(self.file.octree().grid(level)).coarsened(PAGE_EDGE.pow(depth - 1));
        let cells = Region::new(cell * PAGE_EDGE, (cell + 1) * PAGE_EDGE).intersection(existing).cells();
        ControlFlow::Continue(cells.map(|cell| (cell, page.entry(cell_in_page(cell)))).collect())
    }

    fn bricks(&mut self, layer: Layer, level: u32, mut bricks: Vec<(UVec3, IndexEntry)>) -> ControlFlow<()> {
        bricks.retain(|(_, entry)| entry.extent.length > 0);
        bricks.iter().try_for_each(|(_, entry)| self.cover(entry))?;
        bricks.sort_by_key(|(_, entry)| entry.extent.offset);
        let file = self.file;
        let check = |voxels: &mut Vec<u8>, (index, &(cell, entry)): (usize, &(UVec3, IndexEntry))| {
            let brick = BrickId::new(level, cell);
            let next = bricks[index + 1..].iter().map(|&(_, entry)| entry);
            let fetched = file.fetch(&entry, next).and_then(|()| {
                if file.codec() != Codec::Wavelet || !file.storage.is_remote() {
                    return Ok(());
                }
                // Damage to the other nodes that the brick needs is reported where it lies.
                let next = bricks[index + 1..].iter().map(|&(cell, _)| BrickId::new(level, cell));
                let fetched = WaveletReader::new(file, layer).prefetch(brick, next);
                fetched.or_else(|fault| if fault.is_damage() { Ok(()) } else { Err(fault) })
            });
            let checked = fetched.and_then(|()| file.measure(&entry, layer, brick, voxels)).and_then(|held| {
                let bounded = held.with_error(0.0).union(entry.summary) == entry.summary;
                if bounded {
                    Ok(())
                } else {
                    Err(UnnamedError::damaged("its values pass the bounds that the index gives"))
                }
            });
            checked.err().map(|fault| file.error_in(layer, brick, fault))
        };
        let errors: Vec<_> = bricks.par_iter().enumerate().map_init(Vec::new, check).flatten().collect();
        errors.into_iter().try_for_each(|error| self.note(error))?;
        self.report.bricks += bricks.len() as u64;
        if (self.progress)(self.covered) {
            return ControlFlow::Continue(());
        }
        self.note(SourceError::new(SourceErrorKind::Cancelled, file.name(), "the check was cancelled"))
    }

    fn page(&mut self, entry: IndexEntry) -> ControlFlow<(), Option<EntryPage>> {
        if entry.extent.length == 0 {
            return ControlFlow::Continue(None);
        }
        self.cover(&entry)?;
        match EntryPage::read(&self.file.storage, entry.extent) {
            Ok(page) => ControlFlow::Continue(Some(page)),
            Err(fault) => self.note(fault.named(self.file.name())).map_continue(|()| None),
        }
    }

    /// Stops the walk where entries share bytes, which could make it endless.
    fn cover(&mut self, entry: &IndexEntry) -> ControlFlow<()> {
        self.covered += u64::from(entry.extent.length);
        if self.covered <= self.file.file_bytes() {
            return ControlFlow::Continue(());
        }
        self.fault(UnnamedError::damaged("the index points to more bytes than the file has"));
        ControlFlow::Break(())
    }

    fn fault(&mut self, fault: UnnamedError) {
        _ = self.note(fault.named(self.file.name()));
    }

    fn note(&mut self, error: SourceError) -> ControlFlow<()> {
        self.report.damaged += 1;
        if self.report.errors.len() < 100 {
            self.report.errors.push(error.clone());
        }
        // A disk may fail in one place only, but a server that has failed would be blamed on every brick.
        let is_cancelled = error.kind() == SourceErrorKind::Cancelled;
        if is_cancelled || (self.file.storage.is_remote() && error.kind() != SourceErrorKind::Damaged) {
            self.report.interruption = Some(error);
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }
}
