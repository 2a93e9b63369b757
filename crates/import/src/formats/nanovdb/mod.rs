//! NanoVDB files and sequences of them, after `NanoVDB.h` and `IO.h` of major version 32.
//!
//! A grid is one buffer of structs that point to each other by offsets, made to be copied to a GPU as it is. It is read
//! in place, or from a scratch file if it is compressed.

mod archive;
mod buffer;
mod layout;
mod listing;
mod topology;
mod tree;

use std::path::PathBuf;
use std::sync::Arc;

use self::archive::{NanoFile, TopologyCache};
use super::grids::{self, Result};
use super::{BoxedReader, InputFormat, Opener, split_name};
use crate::context::ImportContext;
use crate::input::InputFile;

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "NanoVDB",
    matches_content: listing::has_magic,
    matches_name: |path| split_name(path).1 == "nvdb",
    open: Opener::Sequence(open),
};

fn open(first: InputFile, paths: &[PathBuf], context: &mut ImportContext) -> Result<BoxedReader> {
    let cache = Arc::new(TopologyCache::new(context.scratch_folder()));
    grids::open(Box::new(move |path| Ok(Box::new(NanoFile::open(path, cache.clone())?))), first, paths, context)
}
