//! The formats, and how an input finds its own. A new one takes a module, a Cargo feature and a row in [`FORMATS`].

#[cfg(feature = "dicom")]
mod dicom;
mod folder;
#[cfg(any(feature = "vdb", feature = "nanovdb"))]
mod grids;
#[cfg(feature = "metaimage")]
mod metaimage;
#[cfg(feature = "mrc")]
mod mrc;
#[cfg(feature = "nanovdb")]
mod nanovdb;
#[cfg(feature = "nifti")]
mod nifti;
#[cfg(feature = "npy")]
mod npy;
#[cfg(feature = "nrrd")]
mod nrrd;
mod numpy_type;
#[cfg(any(feature = "nrrd", feature = "metaimage"))]
mod orientation;
mod planes;
#[cfg(feature = "png")]
mod png;
#[cfg(feature = "raw")]
mod raw;
#[cfg(feature = "segy")]
mod segy;
mod slices;
#[cfg(feature = "tiff")]
mod tiff;
#[cfg(feature = "vdb")]
mod vdb;
#[cfg(feature = "zarr")]
mod zarr;

use std::path::{Path, PathBuf};

use volpage_store::VoxelReader;

pub(crate) use self::folder::listing;
use crate::ImportError;
use crate::context::ImportContext;
use crate::input::{InputFile, regular_size};
use crate::sequence::{self, stack};
use crate::text::has_extension;

/// A reader of all the input's channels, unless it has selected them itself. It is asked only for layers
/// and regions that exist.
pub(crate) type BoxedReader = Box<dyn VoxelReader>;

/// How a `.vpg` file starts.
const VPG_MAGIC: &[u8] = b"\x89VPG";

/// A format that describes itself.
struct InputFormat {
    name: &'static str,
    /// Whether a file with these first bytes is of this format.
    matches_content: fn(&[u8]) -> bool,
    /// Whether to try a file whose content no format knows.
    matches_name: fn(&Path) -> bool,
    open: Opener,
}

#[derive(Clone, Copy)]
enum Opener {
    /// Opens one file. The frames of a sequence must then have one shape.
    File(fn(InputFile, &mut ImportContext) -> Result<BoxedReader, ImportError>),
    /// Opens all frames together, given the one by which the format was known.
    Sequence(fn(InputFile, &[PathBuf], &mut ImportContext) -> Result<BoxedReader, ImportError>),
    /// Opens the files that make up a volume, which it puts in order itself.
    Set(fn(&InputFiles, &mut ImportContext) -> Result<BoxedReader, ImportError>, InFolder),
    /// Finds the folder of its own that a path stands for, if any, and opens that.
    Folder(fn(&Path) -> Option<PathBuf>, fn(&Path, &mut ImportContext) -> Result<BoxedReader, ImportError>),
}

/// One file, a list, or all the files of a format in a folder. Never empty.
struct InputFiles<'a> {
    /// What the user named: the folder, or the first file.
    name: &'a Path,
    paths: &'a [PathBuf],
    /// Whether the files were found in a folder, so that some may not belong.
    is_found: bool,
}

/// What a format's files in a folder count for.
#[derive(Clone, Copy, PartialEq)]
enum InFolder {
    /// The files are the volume, if no other format has more files there.
    Slices,
    /// As `Slices`, and folders inside are searched too.
    Nested,
    /// As `Slices`, but each counts half.
    Pictures,
}

/// An input's format, its files and their reader.
pub(crate) struct Opened {
    pub(crate) format: &'static str,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) reader: BoxedReader,
}

const FORMATS: &[InputFormat] = &[
    #[cfg(feature = "nrrd")]
    nrrd::FORMAT,
    #[cfg(feature = "nifti")]
    nifti::FORMAT,
    #[cfg(feature = "vdb")]
    vdb::FORMAT,
    #[cfg(feature = "nanovdb")]
    nanovdb::FORMAT,
    #[cfg(feature = "dicom")]
    dicom::FORMAT,
    #[cfg(feature = "tiff")]
    tiff::FORMAT,
    #[cfg(feature = "png")]
    png::FORMAT,
    #[cfg(feature = "zarr")]
    zarr::FORMAT,
    #[cfg(feature = "npy")]
    npy::FORMAT,
    #[cfg(feature = "mrc")]
    mrc::FORMAT,
    #[cfg(feature = "metaimage")]
    metaimage::FORMAT,
    #[cfg(feature = "segy")]
    segy::FORMAT,
];

/// The formats of this build, for a message.
pub(crate) fn names() -> String {
    let raw = cfg!(feature = "raw").then_some("raw");
    let names: Vec<_> = FORMATS.iter().map(|format| format.name).chain(raw).collect();
    if names.is_empty() { "no format".to_owned() } else { names.join(", ") }
}

/// Whether a file in a folder is a whole volume, going by its name. Of a pair of files, only the header is.
pub(crate) fn is_volume_name(path: &Path) -> bool {
    let is_whole = |format: &&InputFormat| !matches!(format.open, Opener::Set(..));
    split_name(path).1 != "img" && FORMATS.iter().filter(is_whole).any(|format| (format.matches_name)(path))
}

/// Opens a file, a folder or a list of files.
pub(crate) fn open(inputs: &[&Path], context: &mut ImportContext) -> Result<Opened, ImportError> {
    let &[name, ..] = inputs else { return Err(ImportError::InputCount(0)) };
    match context.options.raw {
        #[cfg(feature = "raw")]
        Some(layout) => {
            let files = sequence::files(inputs, context)?;
            let reader = stack(&files, context, move |input, context| raw::open(&input, layout, context))?;
            return Ok(Opened { format: "raw", files, reader });
        }
        #[cfg(not(feature = "raw"))]
        Some(_) => return Err(ImportError::unsupported(name, "this build lacks the Cargo feature `raw`")),
        None => {}
    }
    let is_found = inputs.len() == 1 && name.is_dir();
    let own_folder = |format: &'static InputFormat| match format.open {
        Opener::Folder(find, _) => Some((format, inputs.iter().map(|path| find(path)).collect::<Option<_>>()?)),
        _ => None,
    };
    let (known, files) = if let Some((format, folders)) = FORMATS.iter().find_map(own_folder) {
        (Some(format), folders)
    } else if !is_found {
        (None, inputs.iter().map(|path| path.to_path_buf()).collect())
    } else if let Some((format, files)) = folder::slices(name, context)? {
        (Some(format), files)
    } else {
        (None, sequence::files(inputs, context)?)
    };
    let format = known.map_or_else(|| recognise(first_input(&files)?), Ok)?;
    let is_ordered = is_found || matches!(format.open, Opener::Set(..) | Opener::Folder(..));
    let files = if is_ordered { files } else { sequence::files(inputs, context)? };
    let reader = match format.open {
        Opener::File(open) => stack(&files, context, open)?,
        Opener::Sequence(open) => open(first_input(&files)?, &files, context)?,
        Opener::Set(open, _) => open(&InputFiles { name, paths: &files, is_found }, context)?,
        Opener::Folder(_, open) if files.len() == 1 => open(&files[0], context)?,
        Opener::Folder(..) => {
            let cause = format_args!("several {} folders do not make a sequence: build one at a time", format.name);
            return Err(ImportError::options(name, cause));
        }
    };
    Ok(Opened { format: format.name, files, reader })
}

/// The first file that is not empty, if there is one.
fn first_input(paths: &[PathBuf]) -> Result<InputFile, ImportError> {
    let has_content = |path: &&PathBuf| !regular_size(path).is_ok_and(|bytes| bytes == 0);
    InputFile::open(paths.iter().find(has_content).unwrap_or(&paths[0]))
}

/// The format of a file with these first bytes and this name.
fn format_of(head: &[u8], path: &Path) -> Option<&'static InputFormat> {
    let by_content = FORMATS.iter().find(|format| (format.matches_content)(head));
    by_content.or_else(|| FORMATS.iter().find(|format| (format.matches_name)(path)))
}

fn recognise(input: InputFile) -> Result<&'static InputFormat, ImportError> {
    let InputFile { path, head, head_error, .. } = input;
    if head.starts_with(VPG_MAGIC) {
        let cause = "it is a .vpg volume already, and needs no building: render or export it as it is";
        return Err(ImportError::unsupported(&path, cause));
    }
    format_of(&head, &path).ok_or_else(|| match head_error.filter(|_| has_extension(&path, "gz")) {
        Some(cause) => ImportError::reading(&path, cause),
        None => ImportError::UnknownFormat { path },
    })
}

/// The path without its extension and any `.gz` after that, and the extension in lower case.
fn split_name(path: &Path) -> (PathBuf, String) {
    let inner = if has_extension(path, "gz") { path.with_extension("") } else { path.to_owned() };
    let extension = inner.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    (inner.with_extension(""), extension)
}
