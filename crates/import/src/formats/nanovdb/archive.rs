//! A file, as the code that is shared with OpenVDB sees it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::buffer::Buffer;
use super::layout::Layout;
use super::listing::{Contents, Stored};
use super::topology::Topology;
use super::tree::NanoTree;
use crate::SampleType;
use crate::formats::grids::{Archive, Grid, Result, Source, numbers};
use crate::recent::Recent;
use crate::text::quoted;

/// The grids that were opened last. Each is asked for several times, and a compressed one is slow to open.
pub(super) struct Shelf {
    scratch_folder: PathBuf,
    grids: Recent<(PathBuf, Stored), Topology>,
}

impl Shelf {
    pub(super) fn new(scratch_folder: PathBuf) -> Self {
        Self { scratch_folder, grids: Recent::new() }
    }
}

pub(super) struct NanoFile {
    source: Source,
    contents: Contents,
    shelf: Arc<Shelf>,
}

impl NanoFile {
    pub(super) fn open(path: &Path, shelf: Arc<Shelf>) -> Result<Self> {
        let source = Source::open(path)?;
        Ok(Self { contents: Contents::read(&source)?, source, shelf })
    }
}

impl Archive for NanoFile {
    fn listings(&self) -> Vec<(&str, Option<usize>)> {
        let components = |stored: Stored| Layout::of(stored.grid_type).ok().map(|layout| layout.components);
        self.contents.grids.iter().map(|listing| (&*listing.name, components(listing.stored))).collect()
    }

    fn warning(&self) -> Option<String> {
        self.contents.warning.clone()
    }

    fn grid(&self, name: &str) -> Result<Option<Grid>> {
        let Some(listing) = self.contents.grids.iter().find(|listing| listing.name == name) else { return Ok(None) };
        let layout = Layout::of(listing.stored.grid_type).map_err(|kind| {
            let name = quoted(name);
            let cure = "--channel takes grids of floats, quantised floats, integers or Vec3";
            self.source.unsupported(format_args!("grid {name} is of the type {kind}, which is not read: {cure}"))
        })?;
        let topology = self.shelf.grids.get((self.source.path.clone(), listing.stored), || {
            let buffer = Buffer::open(&self.source, listing, &self.shelf.scratch_folder)?;
            Topology::read(buffer, listing.stored.grid_type, layout)
        })?;
        Ok(Some(Grid {
            index_to_world: topology.index_to_world,
            active: topology.active,
            background: numbers(layout.sample, &topology.background, layout.sample.bytes(), 0).0,
            fits_f16: layout.sample == SampleType::F16,
            from_blender: false,
            tree: Box::new(|component, narrowed| Ok(Box::new(NanoTree::new(topology, component, narrowed)))),
        }))
    }
}
