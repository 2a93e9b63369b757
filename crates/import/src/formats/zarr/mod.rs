//! Zarr 2 and 3 in a folder, and OME-Zarr on top of them.
//!
//! The `zarrs` crate holds a whole chunk in memory, and unpacks gzip and zstd with no cap on the size.

mod array;
mod chunks;
mod codecs;
mod node;
mod ome;
mod present;
mod shards;

use std::path::{Path, PathBuf};

use self::array::ZarrMetadata;
use self::chunks::ChunkFiles;
use self::node::{METADATA_FILES, ZarrNode};
use self::ome::OmeImage;
use super::{BoxedReader, InputFormat, Opener, split_name};
use crate::ImportError;
use crate::array::{Array, ArrayShape, axis_letters};
use crate::context::ImportContext;

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "Zarr",
    matches_content: |_| false,
    matches_name: |_| false,
    open: Opener::Folder(folder_of, open),
};

/// The Zarr folder that `path` is, or whose metadata it is.
fn folder_of(path: &Path) -> Option<PathBuf> {
    if METADATA_FILES.iter().any(|name| path.ends_with(name)) && path.is_file() {
        return Some(path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")).into());
    }
    let has_metadata = METADATA_FILES.iter().any(|name| path.join(name).is_file());
    (has_metadata || (split_name(path).1 == "zarr" && path.is_dir())).then(|| path.to_owned())
}

fn open(folder: &Path, context: &mut ImportContext) -> Result<BoxedReader, ImportError> {
    let node = ZarrNode::chosen(folder, context)?;
    let (node, image) = OmeImage::around(node, context)?;
    let path = &*node.file;
    let metadata = ZarrMetadata::parse(&node)?;
    let own = match &image {
        Some(image) => image.letters(metadata.lengths.len())?,
        None => metadata.names.iter().map(|name| axis_letters::of_name(name)).collect(),
    };
    let axes = axis_letters::axes(path, &metadata.lengths, &own, context)?;
    let stored: Vec<_> = metadata.fastest_first(&axes);
    let shape = ArrayShape::new(metadata.sample_type, metadata.endian, &stored)
        .map_err(|cause| ImportError::damaged(path, cause))?;
    let mut info = shape.info();
    ome::describe(image.as_ref(), &own, &axes, &mut info, path, context);
    let array = Array::new(path, shape, info, context)?;
    let chunk_lengths = metadata.fastest_first(&metadata.chunk_lengths);
    array.in_chunks(&chunk_lengths, ChunkFiles::new(&node.folder, metadata, context)?, context)
}
