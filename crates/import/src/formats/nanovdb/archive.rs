//! A file, as the code that is shared with OpenVDB sees it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::buffer::GridBuffer;
use super::layout::NanoLayout;
use super::listing::{Contents, StoredGrid};
use super::topology::NanoTopology;
use super::tree::NanoTree;
use crate::SampleType;
use crate::formats::grids::{Archive, GridFile, Result, SparseGrid, numbers};
use crate::open_cache::OpenCache;
use crate::text::quoted;

/// An LRU cache of open grids. Each is asked for several times, and a compressed one is slow to open.
pub(super) struct TopologyCache {
    scratch_folder: PathBuf,
    grids: OpenCache<(PathBuf, StoredGrid), NanoTopology>,
}

impl TopologyCache {
    pub(super) fn new(scratch_folder: PathBuf) -> Self {
        Self { scratch_folder, grids: OpenCache::new() }
    }
}

pub(super) struct NanoFile {
    source: GridFile,
    contents: Contents,
    cache: Arc<TopologyCache>,
}

impl NanoFile {
    pub(super) fn open(path: &Path, cache: Arc<TopologyCache>) -> Result<Self> {
        let source = GridFile::open(path)?;
        Ok(Self { contents: Contents::read(&source)?, source, cache })
    }
}

impl Archive for NanoFile {
    fn listings(&self) -> Vec<(&str, Option<usize>)> {
        let components = |stored: StoredGrid| NanoLayout::of(stored.grid_type).ok().map(|layout| layout.components);
        self.contents.grids.iter().map(|listing| (&*listing.name, components(listing.stored))).collect()
    }

    fn warning(&self) -> Option<String> {
        self.contents.warning.clone()
    }

    fn grid(&self, name: &str) -> Result<Option<SparseGrid>> {
        let Some(listing) = self.contents.grids.iter().find(|listing| listing.name == name) else { return Ok(None) };
        let layout = NanoLayout::of(listing.stored.grid_type).map_err(|kind| {
            let name = quoted(name);
            let advice = "--channel takes grids of floats, quantised floats, integers or Vec3";
            self.source.unsupported(format_args!("grid {name} is of the type {kind}, which is not read: {advice}"))
        })?;
        let topology = self.cache.grids.get((self.source.path.clone(), listing.stored), || {
            let buffer = GridBuffer::open(&self.source, listing, &self.cache.scratch_folder)?;
            NanoTopology::read(buffer, listing.stored.grid_type, layout)
        })?;
        Ok(Some(SparseGrid {
            index_to_world: topology.index_to_world,
            active: topology.active,
            background: numbers(layout.sample, &topology.background, layout.sample.bytes(), 0).0,
            fits_f16: layout.sample == SampleType::F16,
            from_blender: false,
            tree: Box::new(|component, narrowed| Ok(Box::new(NanoTree::new(topology, component, narrowed)))),
        }))
    }
}
