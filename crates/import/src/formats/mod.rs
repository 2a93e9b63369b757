//! The formats, and how an input finds its own. A new one takes a module, a Cargo feature and a row in [`FORMATS`].

#[cfg(feature = "nifti")]
mod nifti;
#[cfg(feature = "nrrd")]
mod nrrd;
#[cfg(feature = "raw")]
mod raw;

use std::path::{Path, PathBuf};

use volpage_store::VoxelReader;

use crate::ImportError;
use crate::context::Context;
use crate::input::Input;
use crate::text::has_extension;

/// A reader of all the input's channels. It is asked only for layers and regions that exist.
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
    open: fn(Input, &mut Context) -> Result<Reader, ImportError>,
}

const FORMATS: &[Format] = &[
    #[cfg(feature = "nrrd")]
    nrrd::FORMAT,
    #[cfg(feature = "nifti")]
    nifti::FORMAT,
];

/// The formats of this build, for a message.
pub(crate) fn names() -> String {
    let raw = cfg!(feature = "raw").then_some("raw");
    let names: Vec<_> = FORMATS.iter().map(|format| format.name).chain(raw).collect();
    if names.is_empty() { "no format".to_owned() } else { names.join(", ") }
}

/// The name of the input's format, and its reader.
pub(crate) fn open(mut input: Input, context: &mut Context) -> Result<(&'static str, Reader), ImportError> {
    match context.options.raw {
        #[cfg(feature = "raw")]
        Some(layout) => return Ok(("raw", raw::open(&input, layout, context)?)),
        #[cfg(not(feature = "raw"))]
        Some(_) => return Err(ImportError::unsupported(&input.path, "this build lacks the Cargo feature `raw`")),
        None => {}
    }
    if input.head.starts_with(VPG_MAGIC) {
        let cause = "it is a .vpg volume already, and needs no building: render or export it as it is";
        return Err(ImportError::unsupported(&input.path, cause));
    }
    let by_content = FORMATS.iter().find(|format| (format.knows_content)(&input.head));
    match by_content.or_else(|| FORMATS.iter().find(|format| (format.knows_name)(&input.path))) {
        Some(format) => Ok((format.name, (format.open)(input, context)?)),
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
