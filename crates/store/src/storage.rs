use std::fs::File;
use std::io;

use memmap2::Mmap;
use parking_lot::RwLock;

/// Bytes that can be read at any position, from several threads at once.
pub trait Storage: Send + Sync {
    /// The number of bytes.
    fn size(&self) -> io::Result<u64>;

    /// Fills `buffer` from `offset`, or fails with [`io::ErrorKind::UnexpectedEof`] where the bytes end first.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// For storage across a network, where a read costs far more than its bytes: the memory that a
    /// [`VpgFile`](crate::VpgFile) may spend on merging the reads of neighbouring bricks. It must not change.
    fn read_ahead_bytes(&self) -> Option<u64> {
        None
    }
}

impl<S: Storage + ?Sized> Storage for std::sync::Arc<S> {
    fn size(&self) -> io::Result<u64> {
        (**self).size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        (**self).read_at(offset, buffer)
    }

    fn read_ahead_bytes(&self) -> Option<u64> {
        (**self).read_ahead_bytes()
    }
}

/// Storage that the builder also writes.
pub(crate) trait WritableStorage: Storage {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
}

impl Storage for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    #[cfg(unix)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(self, buffer, offset)
    }

    #[cfg(windows)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        io::Read::read_exact(&mut FileCursor(self, offset), buffer)
    }
}

impl WritableStorage for File {
    #[cfg(unix)]
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::write_all_at(self, bytes, offset)
    }

    #[cfg(windows)]
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        io::Write::write_all(&mut FileCursor(self, offset), bytes)
    }
}

/// A cursor of its own over a shared file.
#[cfg(windows)]
struct FileCursor<'a>(&'a File, u64);

#[cfg(windows)]
impl io::Read for FileCursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        std::os::windows::fs::FileExt::seek_read(self.0, buffer, self.1).inspect(|&n| self.1 += n as u64)
    }
}

#[cfg(windows)]
impl io::Write for FileCursor<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        std::os::windows::fs::FileExt::seek_write(self.0, bytes, self.1).inspect(|&n| self.1 += n as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

macro_rules! storage_in_memory {
    ($($bytes:ty),*) => {$(
        impl Storage for $bytes {
            fn size(&self) -> io::Result<u64> {
                Ok(self.len() as u64)
            }

            fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
                let rest = usize::try_from(offset).ok().and_then(|offset| self.get(offset..));
                buffer.copy_from_slice(rest.and_then(|rest| rest.get(..buffer.len())).ok_or(io::ErrorKind::UnexpectedEof)?);
                Ok(())
            }
        }
    )*};
}
storage_in_memory!(&[u8], Vec<u8>, Mmap);

/// Writable storage in memory, which grows as it is written.
#[derive(Default)]
pub(crate) struct MemoryStorage(pub(crate) RwLock<Vec<u8>>);

impl Storage for MemoryStorage {
    fn size(&self) -> io::Result<u64> {
        self.0.read().size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read().read_at(offset, buffer)
    }
}

impl WritableStorage for MemoryStorage {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut all = self.0.write();
        let start = offset as usize;
        if all.len() < start + bytes.len() {
            all.resize(start + bytes.len(), 0);
        }
        all[start..start + bytes.len()].copy_from_slice(bytes);
        Ok(())
    }
}
