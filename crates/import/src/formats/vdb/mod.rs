//! OpenVDB files and sequences of them.
//!
//! Opening reads the topology of the chosen grids in every frame, and keeps only the volume's box. A frame is opened
//! again when it is read, and its leaves are unpacked as they are needed and then forgotten.

mod archive;
mod bounds;
mod cursor;
mod field;
mod mask;
mod nodes;
mod placement;
mod selection;
mod survey;
mod topology;
mod transform;
mod value_type;
mod values;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use volpage_store::octree::Region;
use volpage_store::{Channel, Layer, SourceError, VolumeInfo, VoxelReader};

use self::archive::{Archive, MAGIC};
use self::bounds::Bounds;
use self::field::Field;
use self::placement::Placement;
use self::selection::{Catalogue, Pick};
use self::survey::{Lattice, Survey, check_kind};
use super::{Format, Opener, Reader, split_name};
use crate::ImportError;
use crate::context::Context;
use crate::input::Input;
use crate::recent::Recent;

type Result<T, E = ImportError> = std::result::Result<T, E>;

pub(super) const FORMAT: Format = Format {
    name: "OpenVDB",
    knows_content: |head| head.starts_with(MAGIC),
    knows_name: |path| split_name(path).1 == "vdb",
    open: Opener::Sequence(open),
};

fn open(first: Input, paths: &[PathBuf], context: &mut Context) -> Result<Reader> {
    if first.gzipped {
        return Err(ImportError::unsupported(&first.path, "it is inside gzip: unpack it first"));
    }
    let catalogue = Catalogue::read(paths, context)?;
    let (picks, grids) = catalogue.select(&first.path, paths, &context.options.channels)?;
    context.has_selected_channels = true;

    let survey = Survey::new(paths, &grids, &picks, context)?;
    let Some(lattice) = survey.lattice(context)? else {
        let cause = format_args!("the grids named have no active voxels: --channel takes {}", catalogue.names());
        return Err(ImportError::unsupported(&first.path, cause));
    };
    survey.warn_of_empty_frames(&picks, context);
    let mut info = survey.info(&lattice);
    info.channels = picks.iter().map(|pick| Channel::new(pick.channel_name())).collect();
    info.validate().map_err(|cause| ImportError::unsupported(&first.path, cause))?;

    let channels = picks.into_iter().map(|pick| (survey.background(&pick), pick)).collect();
    let (paths, narrowed) = (paths.to_vec(), context.narrowed.clone());
    Ok(Box::new(VdbReader { info, paths, channels, lattice, narrowed, layers: Recent::new() }))
}

struct VdbReader {
    info: VolumeInfo,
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
    Grid(Placement, Box<Field>),
}

impl VdbReader {
    fn layer(&self, layer: Layer) -> Result<Arc<OpenLayer>> {
        self.layers.get(layer, || {
            let (path, (background, pick)) =
                (&self.paths[layer.frame as usize], &self.channels[layer.channel as usize]);
            let archive = Archive::open(path)?;
            let Some(grid) = archive.grid(&pick.grid)? else { return Ok(OpenLayer::Empty(*background)) };
            check_kind(path, pick, &grid)?;
            let (lattice, active) = (self.lattice.index_to_world, grid.topology.active);
            // A grid with no active voxels often has a transform that was never set.
            if active.is_empty() && grid.index_to_world != lattice {
                return Ok(OpenLayer::Empty(*background));
            }
            let placement = Placement::new(lattice, grid.index_to_world, active)
                .ok_or_else(|| ImportError::damaged(path, "it has changed since it was opened: build again"))?;
            let field = Field::new(archive.source, grid, pick.axis.unwrap_or(0), self.narrowed.clone())?;
            Ok(OpenLayer::Grid(placement, Box::new(field)))
        })
    }

    fn on_lattice(&self, region: Region) -> Bounds {
        Bounds { min: region.min.as_i64vec3(), max: region.max.as_i64vec3() }.shifted(self.lattice.bounds.min)
    }
}

impl VoxelReader for VdbReader {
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
