//! What OpenVDB and NanoVDB share: which grids become channels, where they lie, and reading them by boxes.
//!
//! A format supplies an [`Archive`] for each file, and a [`Tree`] for each grid. Opening reads the topology of the
//! chosen grids in every frame, and keeps only the volume's box. A frame is opened again when it is read, and its
//! leaves are unpacked as they are needed and then forgotten.

mod archive;
mod bounds;
mod cursor;
mod field;
mod mask;
mod nodes;
mod placement;
mod selection;
mod survey;
mod tier;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use volpage_store::octree::Region;
use volpage_store::{Channel, Layer, SourceError, VolumeInfo, VoxelReader};

pub(super) use self::archive::{Archive, Grid, MAX_GRIDS, Open, numbers, printable};
pub(super) use self::bounds::Bounds;
#[cfg(feature = "nanovdb")]
pub(super) use self::cursor::MAX_NAME_BYTES;
pub(super) use self::cursor::{Cursor, Source};
use self::field::Field;
pub(super) use self::field::{Content, Tree, Visitor, each_part};
pub(super) use self::mask::Mask;
pub(super) use self::nodes::{Node, NodeCache};
use self::placement::Placement;
use self::selection::{Catalogue, Pick};
use self::survey::{Lattice, Survey, check_kind};
pub(super) use self::tier::{MAX_ROOT_ENTRIES, Tier, leaf_bounds};
use super::Reader;
use crate::ImportError;
use crate::context::Context;
use crate::input::Input;
use crate::recent::Recent;

pub(super) type Result<T, E = ImportError> = std::result::Result<T, E>;

/// The reader of the frames in `paths`, of which `first` is the one that showed their format.
pub(super) fn open(open: Box<Open>, first: Input, paths: &[PathBuf], context: &mut Context) -> Result<Reader> {
    if first.gzipped {
        return Err(ImportError::unsupported(&first.path, "it is inside gzip: unpack it first"));
    }
    let catalogue = Catalogue::read(&*open, paths, context)?;
    let (picks, grids) = catalogue.select(&first.path, paths, &context.options.channels)?;
    context.has_selected_channels = true;

    let survey = Survey::new(&*open, paths, &grids, &picks, context)?;
    let Some(lattice) = survey.lattice(context)? else {
        let cause = format_args!("the grids named have no active voxels: --channel takes {}", catalogue.names());
        return Err(ImportError::unsupported(&first.path, cause));
    };
    survey.warn_of_empty_frames(&picks, context);
    let mut info = survey.info(&lattice);
    info.channels = picks.iter().map(|pick| Channel::new(pick.channel_name())).collect();
    info.validate().map_err(|cause| ImportError::unsupported(&first.path, cause))?;

    let channels = picks.into_iter().map(|pick| (survey.background(&pick), pick)).collect();
    let paths = paths.to_vec();
    let narrowed = context.narrowed.clone();
    Ok(Box::new(GridReader { info, open, paths, channels, lattice, narrowed, layers: Recent::new() }))
}

struct GridReader {
    info: VolumeInfo,
    open: Box<Open>,
    paths: Vec<PathBuf>,
    /// What each is in a frame that lacks its grid, and where it comes from.
    channels: Vec<(f32, Pick)>,
    lattice: Lattice,
    narrowed: Arc<AtomicBool>,
    layers: Recent<Layer, OpenLayer>,
}

enum OpenLayer {
    /// All of this value.
    Empty(f32),
    Grid(Placement, Field),
}

impl GridReader {
    fn layer(&self, layer: Layer) -> Result<Arc<OpenLayer>> {
        self.layers.get(layer, || {
            let path = &self.paths[layer.frame as usize];
            let (background, pick) = &self.channels[layer.channel as usize];
            let Some(grid) = (self.open)(path)?.grid(&pick.grid)? else { return Ok(OpenLayer::Empty(*background)) };
            check_kind(path, pick, &grid)?;
            let lattice = self.lattice.index_to_world;
            let active = grid.active;
            // A grid with no active voxels often has a transform that was never set.
            if active.is_empty() && grid.index_to_world != lattice {
                return Ok(OpenLayer::Empty(*background));
            }
            let placement = Placement::new(lattice, grid.index_to_world, active)
                .ok_or_else(|| ImportError::damaged(path, "it has changed since it was opened: build again"))?;
            let tree = (grid.tree)(pick.axis.unwrap_or(0), self.narrowed.clone())?;
            Ok(OpenLayer::Grid(placement, Field(tree)))
        })
    }

    fn on_lattice(&self, region: Region) -> Bounds {
        Bounds { min: region.min.as_i64vec3(), max: region.max.as_i64vec3() }.shifted(self.lattice.bounds.min)
    }
}

impl VoxelReader for GridReader {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        let voxel_type = self.info.voxel_type;
        let read = self.layer(layer).and_then(|layer| match &*layer {
            OpenLayer::Empty(value) => {
                voxel_type.encode(std::iter::repeat(*value), voxels);
                Ok(())
            }
            OpenLayer::Grid(placement, field) => placement.read(field, self.on_lattice(region), voxel_type, voxels),
        });
        read.map_err(ImportError::while_reading)
    }

    fn uniform_value(&self, layer: Layer, region: Region) -> Result<Option<f32>, SourceError> {
        let value = self.layer(layer).and_then(|layer| match &*layer {
            OpenLayer::Empty(value) => Ok(Some(*value)),
            OpenLayer::Grid(placement, field) => placement.uniform_value(field, self.on_lattice(region)),
        });
        value.map_err(ImportError::while_reading)
    }
}
