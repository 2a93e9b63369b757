//! From the files that hold an array's samples to bytes that can be read at any position.

mod bits;
pub(crate) mod blosc;
#[cfg(any(feature = "nrrd", feature = "metaimage"))]
mod digits;
mod file_set;
mod inflate;
mod members;
#[cfg(any(feature = "nrrd", feature = "metaimage"))]
pub(crate) mod names;
mod open_files;
mod pack_bits;
mod span;
mod unpack;

use std::fs::File;
use std::io::{self, BufRead};
use std::path::{Path, PathBuf};

use volpage_store::Storage;

pub(crate) use self::bits::unpack_bits;
use self::file_set::FileSet;
pub(crate) use self::inflate::Inflate;
pub(crate) use self::members::ConcatenatedStreams;
pub(crate) use self::open_files::OpenFiles;
pub(crate) use self::pack_bits::PackBits;
pub(crate) use self::span::{ByteSpan, ByteSpanOf};
pub(crate) use self::unpack::DEFLATE_RATIO;
use crate::ImportError;
use crate::context::ImportContext;
use crate::input::{regular_size, stream};

/// How samples are written in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Raw,
    Gzip,
    /// A zlib stream, or gzip in its place.
    #[cfg(feature = "metaimage")]
    Zlib,
    #[cfg(feature = "nrrd")]
    Bzip2,
    #[cfg(feature = "nrrd")]
    Hex,
    /// Decimal numbers, which unpack to little-endian samples of this type.
    #[cfg(any(feature = "nrrd", feature = "metaimage"))]
    Ascii(crate::SampleType),
}

impl Encoding {
    pub(crate) fn is_text(self) -> bool {
        match self {
            #[cfg(feature = "nrrd")]
            Self::Hex => true,
            #[cfg(any(feature = "nrrd", feature = "metaimage"))]
            Self::Ascii(_) => true,
            _ => false,
        }
    }
}

/// What lies before the samples. It counts unpacked bytes of compressed data, and characters of text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Skip {
    Bytes(u64),
    /// As many bytes as it takes for the samples to end with the data.
    ToEnd,
}

/// Where and how the samples lie in each part.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SampleStorage {
    pub(crate) encoding: Encoding,
    /// The lines that are passed over first, before any decoding.
    pub(crate) skip_lines: u64,
    pub(crate) skip: Skip,
}

/// A file that holds all of an array's samples, or an equal share of them.
pub(crate) struct DataFile {
    pub(crate) path: PathBuf,
    /// Whether the whole file is inside gzip, with its header.
    pub(crate) gzipped: bool,
    /// Where the header ends.
    pub(crate) start: u64,
}

impl DataFile {
    pub(crate) fn whole(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), gzipped: false, start: 0 }
    }
}

/// An array's samples, all known to be there.
pub(crate) struct Samples {
    pub(crate) storage: Box<dyn Storage>,
    /// Where the first sample lies in `storage`.
    pub(crate) offset: u64,
    /// The bytes that follow the samples, in all parts together.
    pub(crate) surplus_bytes: u64,
}

impl Samples {
    /// Warns of left-over data, which suggests a header with the wrong sizes or type.
    pub(crate) fn warn_of_surplus(&self, path: &Path, context: &mut ImportContext) {
        // A final line break means nothing.
        if self.surplus_bytes > 2 {
            let bytes = self.surplus_bytes;
            context.warn(path, format_args!("the data is {bytes} bytes longer than the header says; they are ignored"));
        }
    }
}

/// Finds `bytes` of samples, shared equally among `parts`: in place if they are raw, else in a scratch file.
pub(crate) fn load(
    parts: &[DataFile],
    storage_format: SampleStorage,
    bytes: u64,
    context: &mut ImportContext,
) -> Result<Samples, ImportError> {
    let part_bytes = bytes / parts.len() as u64;
    if storage_format.encoding != Encoding::Raw || parts.iter().any(|part| part.gzipped) {
        return unpack::unpack(parts, storage_format, part_bytes, context);
    }
    let mut files = Vec::new();
    let mut surplus_bytes = 0u64;
    for part in parts {
        let (offset, surplus) = locate(part, storage_format, part_bytes)?;
        files.push((part.path.clone(), offset));
        surplus_bytes = surplus_bytes.saturating_add(surplus);
    }
    Ok(match &files[..] {
        [(path, offset)] => {
            let file = File::open(path).map_err(|cause| ImportError::reading(path, cause))?;
            Samples { storage: Box::new(file), offset: *offset, surplus_bytes }
        }
        _ => Samples { storage: Box::new(FileSet::new(files, part_bytes)), offset: 0, surplus_bytes },
    })
}

/// Where a part's raw samples start, and how many bytes follow them.
fn locate(part: &DataFile, storage_format: SampleStorage, bytes: u64) -> Result<(u64, u64), ImportError> {
    let size = regular_size(&part.path)?;
    let mut start = part.start;
    if storage_format.skip_lines > 0 {
        start += stream(&part.path, false, start)
            .and_then(|mut lines| skip_lines(&mut lines, storage_format.skip_lines))
            .map_err(|cause| ImportError::reading(&part.path, cause))?;
    }
    let offset = match storage_format.skip {
        Skip::Bytes(skip) => start.saturating_add(skip),
        Skip::ToEnd => size.saturating_sub(bytes).max(start),
    };
    let found = size.saturating_sub(offset);
    found.checked_sub(bytes).map(|surplus| (offset, surplus)).ok_or_else(|| cut_short(&part.path, bytes, found))
}

/// Passes over up to `count` lines, and gives their size.
fn skip_lines(reader: &mut dyn BufRead, count: u64) -> io::Result<u64> {
    let mut bytes = 0;
    for _ in 0..count {
        match reader.skip_until(b'\n')? {
            0 => break,
            line => bytes += line as u64,
        }
    }
    Ok(bytes)
}

fn cut_short(path: &Path, needed: u64, found: u64) -> ImportError {
    let cause =
        format_args!("the samples take {needed} bytes, but it holds {found}: it is cut short, or the sizes are wrong");
    ImportError::damaged(path, cause)
}
