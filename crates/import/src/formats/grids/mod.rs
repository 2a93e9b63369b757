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
mod scan;
mod selection;
mod tier;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use volpage_store::octree::Region;
use volpage_store::{Channel, Layer, SourceError, VolumeInfo, VoxelReader};

pub(super) use self::archive::{Archive, MAX_GRIDS, OpenArchive, SparseGrid, numbers, printable};
pub(super) use self::bounds::VoxelBox;
#[cfg(feature = "nanovdb")]
pub(super) use self::cursor::MAX_NAME_BYTES;
pub(super) use self::cursor::{Cursor, GridFile};
use self::field::GridField;
pub(super) use self::field::{Tree, TreeCell, Visitor, each_part};
pub(super) use self::mask::Mask;
pub(super) use self::nodes::{NodeCache, TreeNode};
use self::placement::GridPlacement;
use self::scan::{GridScan, VolumeLattice, check_kind};
use self::selection::{GridComponent, GridList};
pub(super) use self::tier::{MAX_ROOT_ENTRIES, NodeLevel, leaf_bounds};
use super::BoxedReader;
use crate::ImportError;
use crate::context::ImportContext;
use crate::input::InputFile;
use crate::open_cache::OpenCache;

pub(super) type Result<T, E = ImportError> = std::result::Result<T, E>;

/// The reader of the frames in `paths`, of which `first` is the one that showed their format.
pub(super) fn open(
    open: Box<OpenArchive>,
    first: InputFile,
    paths: &[PathBuf],
    context: &mut ImportContext,
) -> Result<BoxedReader> {
    if first.gzipped {
        return Err(ImportError::unsupported(&first.path, "it is inside gzip: unpack it first"));
    }
    let list = GridList::read(&*open, paths, context)?;
    let (picks, grids) = list.select(&first.path, paths, &context.options.channels)?;
    context.has_selected_channels = true;

    let scan = GridScan::new(&*open, paths, &grids, &picks, context)?;
    let Some(lattice) = scan.lattice(context)? else {
        let cause = format_args!("the grids named have no active voxels: --channel takes {}", list.names());
        return Err(ImportError::unsupported(&first.path, cause));
    };
    scan.warn_of_empty_frames(&picks, context);
    let mut info = scan.info(&lattice);
    info.channels = picks.iter().map(|pick| Channel::new(pick.channel_name())).collect();
    info.validate().map_err(|cause| ImportError::unsupported(&first.path, cause))?;

    let channels = picks.into_iter().map(|pick| (scan.background(&pick), pick)).collect();
    let paths = paths.to_vec();
    let narrowed = context.narrowed.clone();
    Ok(Box::new(GridReader { info, open, paths, channels, lattice, narrowed, layers: OpenCache::new() }))
}

struct GridReader {
    info: VolumeInfo,
    open: Box<OpenArchive>,
    paths: Vec<PathBuf>,
    /// Each channel's value in a frame that lacks its grid, and the component that it comes from.
    channels: Vec<(f32, GridComponent)>,
    lattice: VolumeLattice,
    narrowed: Arc<AtomicBool>,
    layers: OpenCache<Layer, OpenLayer>,
}

enum OpenLayer {
    /// A layer that has this value throughout.
    Empty(f32),
    SparseGrid(GridPlacement, GridField),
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
            let placement = GridPlacement::new(lattice, grid.index_to_world, active)
                .ok_or_else(|| ImportError::damaged(path, "it has changed since it was opened: build again"))?;
            let tree = (grid.tree)(pick.axis.unwrap_or(0), self.narrowed.clone())?;
            Ok(OpenLayer::SparseGrid(placement, GridField(tree)))
        })
    }

    fn on_lattice(&self, region: Region) -> VoxelBox {
        VoxelBox { min: region.min.as_i64vec3(), max: region.max.as_i64vec3() }.shifted(self.lattice.bounds.min)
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
            OpenLayer::SparseGrid(placement, field) => {
                placement.read(field, self.on_lattice(region), voxel_type, voxels)
            }
        });
        read.map_err(ImportError::while_reading)
    }

    fn uniform_value(&self, layer: Layer, region: Region) -> Result<Option<f32>, SourceError> {
        let value = self.layer(layer).and_then(|layer| match &*layer {
            OpenLayer::Empty(value) => Ok(Some(*value)),
            OpenLayer::SparseGrid(placement, field) => placement.uniform_value(field, self.on_lattice(region)),
        });
        value.map_err(ImportError::while_reading)
    }
}
