//! The chain of directories in a TIFF or BigTIFF file, and the values of their tags.

use std::fs::File;
use std::path::{Path, PathBuf};

use volpage_store::Storage;

use crate::input::regular_size;
use crate::{Endian, ImportError};

pub(super) const MAX_PAGES: usize = 1 << 22;
const MAX_ENTRIES: u64 = 4096;
/// The largest value of a tag. OME-XML takes some 300 bytes for each plane.
pub(super) const MAX_VALUE_BYTES: u64 = 256 << 20;

pub(super) struct TiffFile {
    pub(super) path: PathBuf,
    pub(super) file: File,
    pub(super) bytes: u64,
    pub(super) endian: Endian,
    /// The size of an offset: 4, or 8 in BigTIFF.
    word: usize,
    /// Where the first directory is.
    pub(super) first: u64,
}

/// The byte order, and the size of an offset.
pub(super) fn signature(head: &[u8]) -> Option<(Endian, usize)> {
    match head.first_chunk()? {
        b"II*\0" => Some((Endian::Little, 4)),
        b"MM\0*" => Some((Endian::Big, 4)),
        b"II+\0" => Some((Endian::Little, 8)),
        b"MM\0+" => Some((Endian::Big, 8)),
        _ => None,
    }
}

impl TiffFile {
    pub(super) fn open(path: &Path) -> Result<Self, ImportError> {
        let bytes = regular_size(path)?;
        let file = File::open(path).map_err(|cause| ImportError::reading(path, cause))?;
        let mut tiff = Self { path: path.to_owned(), file, bytes, endian: Endian::Little, word: 4, first: 0 };
        let head = tiff.read(0, 4)?;
        if head.starts_with(b"\x1f\x8b") {
            return Err(ImportError::unsupported(path, "it is a TIFF file inside gzip: unpack it first"));
        }
        (tiff.endian, tiff.word) =
            signature(&head).ok_or_else(|| tiff.damaged("it does not start with a TIFF header"))?;
        tiff.first = tiff.number(&tiff.read(tiff.word as u64, tiff.word as u64)?);
        if tiff.first == 0 { Err(tiff.damaged("it has no image: its writer did not finish")) } else { Ok(tiff) }
    }

    pub(super) fn damaged(&self, cause: impl std::fmt::Display) -> ImportError {
        ImportError::damaged(&self.path, cause)
    }

    /// Whether the file's offsets cannot reach its end.
    pub(super) fn is_oversized(&self) -> bool {
        self.word == 4 && self.bytes > u32::MAX.into()
    }

    pub(super) fn check_inside(&self, offset: u64, bytes: u64) -> Result<(), ImportError> {
        match offset.saturating_add(bytes) {
            end if end <= self.bytes => Ok(()),
            end => Err(self.damaged(format_args!("it needs {end} bytes and has {}: it is cut short", self.bytes))),
        }
    }

    pub(super) fn read(&self, offset: u64, bytes: u64) -> Result<Vec<u8>, ImportError> {
        self.check_inside(offset, bytes)?;
        if bytes > MAX_VALUE_BYTES {
            return Err(ImportError::unsupported(&self.path, "it has a tag or a JPEG tile of more than 256 MiB"));
        }
        let mut buffer = vec![0; bytes as usize];
        self.file.read_at(offset, &mut buffer).map_err(|cause| ImportError::reading(&self.path, cause))?;
        Ok(buffer)
    }

    fn number(&self, bytes: &[u8]) -> u64 {
        let push = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        if self.endian == Endian::Big { bytes.iter().fold(0, push) } else { bytes.iter().rfold(0, push) }
    }

    pub(super) fn directory(&self, offset: u64) -> Result<Directory<'_>, ImportError> {
        let count_bytes = if self.word == 4 { 2 } else { 8 };
        let word = self.word as u64;
        let count = self.number(&self.read(offset, count_bytes)?);
        if count > MAX_ENTRIES {
            return Err(self.damaged(format_args!("the directory at byte {offset} claims {count} tags")));
        }
        let mut entries = self.read(offset + count_bytes, count * (4 + 2 * word) + word)?;
        let next = self.number(&entries.split_off(entries.len() - self.word));
        Ok(Directory { tiff: self, entries, next })
    }

    /// Where each directory is.
    pub(super) fn chain(&self) -> Result<Vec<u64>, ImportError> {
        let mut offsets = Vec::new();
        let mut offset = self.first;
        while offset != 0 {
            // Floyd's test for a cycle, with the list in place of the slow walker.
            if offsets.get(offsets.len() / 2) == Some(&offset) {
                return Err(self.damaged("its pages lead round in a circle"));
            } else if offsets.len() == MAX_PAGES {
                return Err(ImportError::unsupported(&self.path, format_args!("it has more than {MAX_PAGES} pages")));
            }
            offsets.push(offset);
            offset = self.directory(offset)?.next;
        }
        Ok(offsets)
    }
}

pub(super) struct Directory<'a> {
    pub(super) tiff: &'a TiffFile,
    entries: Vec<u8>,
    /// Where the next directory is, or 0.
    pub(super) next: u64,
}

const RATIONAL: u64 = 5;

impl Directory<'_> {
    /// A tag's type, its count, and the field that holds its values or their offset.
    fn entry(&self, tag: u16) -> Option<(u64, u64, &[u8])> {
        let tiff = self.tiff;
        let entry =
            self.entries.chunks_exact(4 + 2 * tiff.word).find(|entry| tiff.number(&entry[..2]) == u64::from(tag))?;
        let (count, field) = entry[4..].split_at(tiff.word);
        Some((tiff.number(&entry[2..4]), tiff.number(count), field))
    }

    pub(super) fn count(&self, tag: u16) -> Option<u64> {
        self.entry(tag).map(|(_, count, _)| count)
    }

    /// Up to `most` of a tag's values, and the size of each. An absent tag has none.
    fn values(&self, tag: u16, most: u64) -> Result<(Vec<u8>, usize), ImportError> {
        let Some((kind, count, field)) = self.entry(tag) else { return Ok((Vec::new(), 1)) };
        let size = match kind {
            1 | 2 | 6 | 7 => 1,
            3 | 8 => 2,
            4 | 9 | 11 | 13 => 4,
            5 | 10 | 12 | 16..=18 => 8,
            _ => return Err(self.tiff.damaged(format_args!("its tag {tag} has the unknown type {kind}"))),
        };
        let bytes = count.min(most).saturating_mul(size);
        let is_inline = count.saturating_mul(size) <= field.len() as u64;
        let values = if is_inline {
            field[..bytes as usize].to_vec()
        } else {
            self.tiff.read(self.tiff.number(field), bytes)?
        };
        Ok((values, size as usize))
    }

    pub(super) fn bytes(&self, tag: u16) -> Result<Vec<u8>, ImportError> {
        Ok(self.values(tag, u64::MAX)?.0)
    }

    /// Up to `most` unsigned integers.
    pub(super) fn numbers(&self, tag: u16, most: u64) -> Result<Vec<u64>, ImportError> {
        let (values, size) = self.values(tag, most)?;
        Ok(values.chunks_exact(size).map(|value| self.tiff.number(value)).collect())
    }

    pub(super) fn number(&self, tag: u16) -> Result<Option<u64>, ImportError> {
        Ok(self.numbers(tag, 1)?.pop())
    }

    pub(super) fn ratio(&self, tag: u16) -> Option<f64> {
        self.entry(tag).filter(|&(kind, ..)| kind == RATIONAL)?;
        let values = self.values(tag, 1).ok()?.0;
        let (above, below) = values.split_at_checked(4)?;
        Some(self.tiff.number(above) as f64 / self.tiff.number(below) as f64)
    }
}
