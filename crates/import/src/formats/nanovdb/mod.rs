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

use self::archive::{NanoFile, Shelf};
use super::grids::{self, Result};
use super::{Format, Opener, Reader, split_name};
use crate::context::Context;
use crate::input::Input;

pub(super) const FORMAT: Format = Format {
    name: "NanoVDB",
    knows_content: listing::has_magic,
    knows_name: |path| split_name(path).1 == "nvdb",
    open: Opener::Sequence(open),
};

fn open(first: Input, paths: &[PathBuf], context: &mut Context) -> Result<Reader> {
    let shelf = Arc::new(Shelf::new(context.scratch_folder()));
    grids::open(Box::new(move |path| Ok(Box::new(NanoFile::open(path, shelf.clone())?))), first, paths, context)
}
