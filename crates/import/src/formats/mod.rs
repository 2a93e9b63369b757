//! The formats, and how an input finds its own. A new one takes a module, a Cargo feature and a row in [`FORMATS`].

#[cfg(feature = "nifti")]
mod nifti;
#[cfg(feature = "nrrd")]
mod nrrd;
#[cfg(feature = "raw")]
mod raw;
#[cfg(feature = "vdb")]
mod vdb;

use std::path::{Path, PathBuf};

use volpage_store::VoxelReader;

use crate::ImportError;
use crate::context::Context;
use crate::input::{Input, regular_size};
use crate::sequence::stack;
use crate::text::has_extension;

/// A reader of all the input's channels, unless it has selected them itself. It is asked only for layers
/// and regions that exist.
pub(crate) type Reader = Box<dyn VoxelReader>;

/// How a `.vpg` file starts.
const VPG_MAGIC: &[u8] = b"\x89VPG";

/// A format that describes itself.
struct Format {
    name: &'static str,
    /// Whether a file with these first bytes is of this format.
    knows_content: fn(&[u8]) -> bool,
    /// Whether to try a file whose content no format knows.
    knows_name: fn(&Path) -> bool,
    open: Opener,
}

#[derive(Clone, Copy)]
enum Opener {
    /// Opens one file. The frames of a sequence must then have one shape.
    File(fn(Input, &mut Context) -> Result<Reader, ImportError>),
    /// Opens all frames together, given the one by which the format was known.
    Sequence(fn(Input, &[PathBuf], &mut Context) -> Result<Reader, ImportError>),
}

const FORMATS: &[Format] = &[
    #[cfg(feature = "nrrd")]
    nrrd::FORMAT,
    #[cfg(feature = "nifti")]
    nifti::FORMAT,
    #[cfg(feature = "vdb")]
    vdb::FORMAT,
];

/// The formats of this build, for a message.
pub(crate) fn names() -> String {
    let raw = cfg!(feature = "raw").then_some("raw");
    let names: Vec<_> = FORMATS.iter().map(|format| format.name).chain(raw).collect();
    if names.is_empty() { "no format".to_owned() } else { names.join(", ") }
}

/// Whether a file in a folder is a volume, going by its name. Of a pair of files, only the header is.
pub(crate) fn names_volume(path: &Path) -> bool {
    split_name(path).1 != "img" && FORMATS.iter().any(|format| (format.knows_name)(path))
}

/// The name of the format of one file or of a sequence's files, and their reader.
pub(crate) fn open(paths: &[PathBuf], context: &mut Context) -> Result<(&'static str, Reader), ImportError> {
    match context.options.raw {
        #[cfg(feature = "raw")]
        Some(layout) => {
            return Ok(("raw", stack(paths, context, move |input, context| raw::open(&input, layout, context))?));
        }
        #[cfg(not(feature = "raw"))]
        Some(_) => return Err(ImportError::unsupported(&paths[0], "this build lacks the Cargo feature `raw`")),
        None => {}
    }
    let has_content = |path: &&PathBuf| !regular_size(path).is_ok_and(|bytes| bytes == 0);
    let mut input = Input::open(paths.iter().find(has_content).unwrap_or(&paths[0]))?;
    if input.head.starts_with(VPG_MAGIC) {
        let cause = "it is a .vpg volume already, and needs no building: render or export it as it is";
        return Err(ImportError::unsupported(&input.path, cause));
    }
    let by_content = FORMATS.iter().find(|format| (format.knows_content)(&input.head));
    match by_content.or_else(|| FORMATS.iter().find(|format| (format.knows_name)(&input.path))) {
        Some(&Format { name, open: Opener::File(open), .. }) => Ok((name, stack(paths, context, open)?)),
        Some(&Format { name, open: Opener::Sequence(open), .. }) => Ok((name, open(input, paths, context)?)),
        None => Err(match input.head_error.take().filter(|_| has_extension(&input.path, "gz")) {
            Some(cause) => ImportError::reading(&input.path, cause),
            None => ImportError::UnknownFormat { path: input.path },
        }),
    }
}

/// The path without its extension and any `.gz` after that, and the extension in lower case.
fn split_name(path: &Path) -> (PathBuf, String) {
    let inner = if has_extension(path, "gz") { path.with_extension("") } else { path.to_owned() };
    let extension = inner.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    (inner.with_extension(""), extension)
}
