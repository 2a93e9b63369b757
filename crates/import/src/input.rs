use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::ImportError;
use crate::data::ConcatenatedStreams;

/// The size of a file's head: enough for any format's signature, and for the whole header of a NIfTI, MRC or SEG-Y
/// file.
const HEAD_BYTES: u64 = 4096;

/// A regular file and its first bytes, by which its format is known.
pub(crate) struct InputFile {
    pub(crate) path: PathBuf,
    /// The file's size on disk.
    pub(crate) bytes: u64,
    /// Whether the file starts as gzip does.
    pub(crate) gzipped: bool,
    /// The first bytes, from inside the gzip if there is one.
    pub(crate) head: Vec<u8>,
    /// Why `head` ends early. It is no error yet, since bare samples may start as gzip does by chance.
    pub(crate) head_error: Option<io::Error>,
}

impl InputFile {
    pub(crate) fn open(path: &Path) -> Result<Self, ImportError> {
        let bytes = regular_size(path)?;
        if bytes == 0 {
            return Err(ImportError::damaged(path, "the file is empty"));
        }
        let read = |gzipped, head: &mut Vec<u8>| stream(path, gzipped, 0)?.take(HEAD_BYTES).read_to_end(head);
        let mut head = Vec::new();
        let mut head_error = None;
        read(false, &mut head).map_err(|cause| ImportError::reading(path, cause))?;
        let gzipped = head.starts_with(b"\x1f\x8b\x08");
        if gzipped {
            head.clear();
            head_error = read(true, &mut head).err();
        }
        Ok(Self { path: path.to_owned(), bytes, gzipped, head, head_error })
    }
}

/// The size of a regular file. Anything else is refused unopened, because opening a pipe can block for ever.
pub(crate) fn regular_size(path: &Path) -> Result<u64, ImportError> {
    let metadata = fs::metadata(path).map_err(|cause| ImportError::Io { path: path.to_owned(), cause })?;
    if metadata.is_file() {
        Ok(metadata.len())
    } else if metadata.is_dir() {
        Err(ImportError::unsupported(path, "it is a folder, where a file is needed"))
    } else {
        let cause = "it is a pipe or a device, not a regular file: save the data to a file first";
        Err(ImportError::unsupported(path, cause))
    }
}

/// A file's content from byte `start` on. In a `gzipped` file, `start` counts unpacked bytes.
pub(crate) fn stream(path: &Path, gzipped: bool, start: u64) -> io::Result<Box<dyn BufRead>> {
    let mut file = BufReader::with_capacity(64 << 10, File::open(path)?);
    if !gzipped {
        file.seek(SeekFrom::Start(start))?;
        return Ok(Box::new(file));
    }
    let mut content = BufReader::new(ConcatenatedStreams::gzip(file));
    discard(&mut content, start)?;
    Ok(Box::new(content))
}

/// Reads and drops up to `bytes`, and tells how many there were.
pub(crate) fn discard(reader: &mut dyn Read, bytes: u64) -> io::Result<u64> {
    io::copy(&mut reader.take(bytes), &mut io::sink())
}
