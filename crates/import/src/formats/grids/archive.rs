//! What a format tells of a file and its grids.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use glam::DAffine3;

use super::{Result, Tree, VoxelBox};
use crate::SampleType;
use crate::array::convert;

pub(crate) const MAX_GRIDS: usize = 4096;

/// Opens one frame. A file of no bytes, which a simulation leaves when it is stopped, has no grids.
pub(crate) type OpenArchive = dyn Fn(&Path) -> Result<Box<dyn Archive>> + Send + Sync;

/// Opens one component of a grid, and sets the flag whenever narrowing to f32 changes one of its values.
type OpenTree = dyn FnOnce(usize, Arc<AtomicBool>) -> Result<Box<dyn Tree>>;

/// A file of grids.
pub(crate) trait Archive {
    /// Each grid's name, which is [`printable`] and unique in the file, with its components if it can be read.
    fn listings(&self) -> Vec<(&str, Option<usize>)>;

    /// What the user should know of a part of the file that is not listed.
    fn warning(&self) -> Option<String>;

    /// Reads the topology of the grid called `name`, if there is one.
    fn grid(&self, name: &str) -> Result<Option<SparseGrid>>;
}

/// A grid whose topology has been read.
pub(crate) struct SparseGrid {
    pub(crate) index_to_world: DAffine3,
    /// The box around the active voxels and tiles.
    pub(crate) active: VoxelBox,
    /// The background value of each component.
    pub(crate) background: Vec<f32>,
    /// Whether f16 holds all the grid's values.
    pub(crate) fits_f16: bool,
    pub(crate) from_blender: bool,
    pub(crate) tree: Box<OpenTree>,
}

/// Escapes a grid's name, which goes into the volume, from where any program may print it.
pub(crate) fn printable(name: &str) -> String {
    name.chars().flat_map(|c| if c.is_control() { c.escape_debug().collect() } else { vec![c] }).collect()
}

/// One component of each of the `values` that lie `stride` bytes apart, and whether narrowing to f32 changed any.
pub(crate) fn numbers(sample: SampleType, values: &[u8], stride: usize, component: usize) -> (Vec<f32>, bool) {
    let count = values.len() / stride;
    let voxel_type = sample.voxel_type();
    let mut voxels = vec![0; count * voxel_type.bytes()];
    let mut numbers = vec![0.0; count];
    let samples = values.get(component * sample.bytes()..).unwrap_or_default();
    let narrowed = convert(sample, None, samples, stride, &mut voxels);
    voxel_type.decode(&voxels, &mut numbers);
    (numbers, narrowed)
}
