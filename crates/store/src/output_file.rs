use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;

/// A file that is written beside its target and takes the target's name only when whole.
///
/// Dropping it without [`commit`](Self::commit) leaves the target as it was. On Linux it has no name until then, so
/// even a killed process leaves nothing behind.
#[derive(Debug)]
pub struct OutputFile {
    file: AtomicWriteFile,
    folder: PathBuf,
}

impl OutputFile {
    /// Starts a file that will replace `target`, or what `target` links to. Folders and devices are refused.
    pub fn create(target: impl AsRef<Path>) -> io::Result<Self> {
        let target = fs::canonicalize(&target).or_else(|_| std::path::absolute(&target))?;
        if fs::metadata(&target).is_ok_and(|existing| !existing.is_file()) {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "it exists and is not a regular file"));
        }
        let file = AtomicWriteFile::options().read(true).open(&target)?;
        Ok(Self { file, folder: target.parent().unwrap_or(&target).to_owned() })
    }

    /// The file to write and read.
    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// The folder that the file is in.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Flushes the file to disk and gives it the target's name.
    pub fn commit(self) -> io::Result<()> {
        self.file.commit()
    }
}
