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

use self::array::Metadata;
use self::chunks::ChunkFiles;
use self::node::{METADATA_FILES, Node};
use self::ome::Image;
use super::{Format, Opener, Reader, split_name};
use crate::ImportError;
use crate::array::{Array, Shape, letters};
use crate::context::Context;

pub(super) const FORMAT: Format =
    Format { name: "Zarr", knows_content: |_| false, knows_name: |_| false, open: Opener::Folder(folder_of, open) };

/// The Zarr folder that `path` is, or whose metadata it is.
fn folder_of(path: &Path) -> Option<PathBuf> {
    if METADATA_FILES.iter().any(|name| path.ends_with(name)) && path.is_file() {
        return Some(path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")).into());
    }
    let has_metadata = METADATA_FILES.iter().any(|name| path.join(name).is_file());
    (has_metadata || (split_name(path).1 == "zarr" && path.is_dir())).then(|| path.to_owned())
}

fn open(folder: &Path, context: &mut Context) -> Result<Reader, ImportError> {
    let node = Node::chosen(folder, context)?;
    let (node, image) = Image::around(node, context)?;
    let path = &*node.file;
    let metadata = Metadata::parse(&node)?;
    let own = match &image {
        Some(image) => image.letters(metadata.lengths.len())?,
        None => metadata.names.iter().map(|name| letters::of_name(name)).collect(),
    };
    let axes = letters::axes(path, &metadata.lengths, &own, context)?;
    let stored: Vec<_> = metadata.fastest_first(&axes);
    let shape = Shape::new(metadata.sample_type, metadata.endian, &stored)
        .map_err(|cause| ImportError::damaged(path, cause))?;
    let mut info = shape.info();
    ome::describe(image.as_ref(), &own, &axes, &mut info, path, context);
    let array = Array::new(path, shape, info, context)?;
    let chunk_lengths = metadata.fastest_first(&metadata.chunk_lengths);
    array.in_chunks(&chunk_lengths, ChunkFiles::new(&node.folder, metadata, context)?, context)
}
