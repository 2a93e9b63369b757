use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use volpage_store::{SourceError, SourceErrorKind};

use crate::formats;
use crate::text::display_path;

/// An input could not be opened.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ImportError {
    /// There is no input.
    #[error("{0} inputs were given, but a file, a folder or a list of files is needed")]
    InputCount(usize),
    /// A file could not be read.
    #[error("{}: cannot read it: {cause}", display_path(path))]
    #[non_exhaustive]
    Io {
        /// The input, or a file that its header names.
        path: PathBuf,
        /// The operating system's error.
        cause: io::Error,
    },
    /// The file is of no format that this build reads.
    #[error(
        "{}: its format is not known. This build reads: {}. For a file of bare voxels, give --dims X,Y,Z and --dtype",
        display_path(path),
        formats::names()
    )]
    #[non_exhaustive]
    UnknownFormat {
        /// The input.
        path: PathBuf,
    },
    /// The file is cut short, fails its checksum or contradicts itself.
    #[error("{}: {cause}", display_path(path))]
    #[non_exhaustive]
    Damaged {
        /// The input, or a file that its header names.
        path: PathBuf,
        /// What is wrong.
        cause: String,
    },
    /// The file may be sound, but it is not one that can become a volume.
    #[error("{}: {cause}", display_path(path))]
    #[non_exhaustive]
    Unsupported {
        /// The input, or a file that its header names.
        path: PathBuf,
        /// What the file is, and what to do.
        cause: String,
    },
    /// The options do not fit the file.
    #[error("{}: {cause}", display_path(path))]
    #[non_exhaustive]
    Options {
        /// The input.
        path: PathBuf,
        /// What does not fit, and what would.
        cause: String,
    },
    /// The scratch file could not be written.
    #[error("{}: cannot unpack the input's {needed_bytes} bytes into this folder: {cause}", display_path(folder))]
    #[non_exhaustive]
    Scratch {
        /// See [`ImportOptions::scratch_folder`](crate::ImportOptions::scratch_folder).
        folder: PathBuf,
        /// The size of the unpacked samples.
        needed_bytes: u64,
        /// The operating system's error.
        cause: io::Error,
    },
    /// The progress callback [said to stop](volpage_store::scene::Proceed).
    #[error("the import was cancelled")]
    Cancelled,
}

impl ImportError {
    /// Whether the call is at fault rather than the file.
    #[doc(hidden)]
    pub fn is_wrong_call(&self) -> bool {
        matches!(self, Self::InputCount(_) | Self::Options { .. })
    }

    /// The error for a failed read, whose cause may come from a decoder.
    pub(crate) fn reading(path: &Path, cause: io::Error) -> Self {
        match cause.kind() {
            _ if cause.raw_os_error().is_some() => Self::Io { path: path.to_owned(), cause },
            io::ErrorKind::Unsupported => Self::unsupported(path, cause),
            io::ErrorKind::UnexpectedEof => Self::damaged(path, "the file is cut short"),
            _ => Self::damaged(path, format_args!("its data is damaged: {cause}")),
        }
    }

    /// This error as a `SourceError`, for a frame or a chunk that is opened only as its voxels are read.
    pub(crate) fn while_reading(self) -> SourceError {
        match self {
            Self::Io { path, cause } => SourceError::io(display_path(&path), &cause),
            Self::Damaged { path, cause } | Self::Options { path, cause } => {
                SourceError::new(SourceErrorKind::Damaged, display_path(&path), cause)
            }
            Self::Unsupported { path, cause } => {
                SourceError::new(SourceErrorKind::Unsupported, display_path(&path), cause)
            }
            Self::InputCount(_) | Self::UnknownFormat { .. } | Self::Scratch { .. } | Self::Cancelled => {
                SourceError::new(SourceErrorKind::Io, "reading the input", self)
            }
        }
    }

    pub(crate) fn damaged(path: &Path, cause: impl Display) -> Self {
        Self::Damaged { path: path.to_owned(), cause: cause.to_string() }
    }

    pub(crate) fn unsupported(path: &Path, cause: impl Display) -> Self {
        Self::Unsupported { path: path.to_owned(), cause: cause.to_string() }
    }

    pub(crate) fn options(path: &Path, cause: impl Display) -> Self {
        Self::Options { path: path.to_owned(), cause: cause.to_string() }
    }
}
