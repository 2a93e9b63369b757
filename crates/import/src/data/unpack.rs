//! Streams compressed and text data into a scratch file, because the builder reads it out of order.

use std::fs::File;
use std::io::{self, BufRead, Read, Write};
use std::path::PathBuf;

#[cfg(any(feature = "nrrd", feature = "metaimage"))]
use super::digits::Ascii;
#[cfg(feature = "nrrd")]
use super::digits::Hex;
use super::{ConcatenatedStreams, DataFile, Encoding, SampleStorage, Samples, Skip, cut_short, skip_lines};
use crate::ImportError;
use crate::context::ImportContext;
use crate::input::{discard, regular_size, stream};

/// The bytes that are unpacked at once: a multiple of every sample's size.
const BLOCK_BYTES: u64 = 256 << 10;
/// Deflate's highest ratio: its longest match, 258 bytes, takes at least two bits.
pub(crate) const DEFLATE_RATIO: u64 = 1032;
/// Bzip2's highest ratio: a block unpacks to at most 46 MB, and its header and tables take more than 20 bytes.
#[cfg(feature = "nrrd")]
const BZIP2_RATIO: u64 = 46_000_000 / 20;
/// A checksum comes at the end of its stream, so data past the samples must be unpacked too, though it is not kept.
/// There may be this much of it, or as much as the samples if that is more.
const SURPLUS_BYTES: u64 = 64 << 20;

pub(super) fn unpack(
    parts: &[DataFile],
    storage_format: SampleStorage,
    part_bytes: u64,
    context: &mut ImportContext,
) -> Result<Samples, ImportError> {
    parts.iter().try_for_each(|part| check_capacity(part, storage_format, part_bytes))?;
    let needed_bytes = part_bytes * parts.len() as u64;
    let folder = context.scratch_folder();
    let file = match tempfile::tempfile_in(&folder) {
        Ok(file) => file,
        Err(cause) => return Err(ImportError::Scratch { folder, needed_bytes, cause }),
    };
    let mut unpacker = Unpacker {
        storage_format,
        part_bytes,
        needed_bytes,
        folder,
        file,
        block: vec![0; part_bytes.min(BLOCK_BYTES) as usize],
        written_bytes: 0,
        surplus_bytes: 0,
        progress: context.progress,
    };
    parts.iter().try_for_each(|part| unpacker.append(part))?;
    Ok(Samples { storage: Box::new(unpacker.file), offset: 0, surplus_bytes: unpacker.surplus_bytes })
}

/// Refuses a part that could not hold its samples however well they packed.
fn check_capacity(part: &DataFile, storage_format: SampleStorage, bytes: u64) -> Result<(), ImportError> {
    let size = regular_size(&part.path)?;
    let content = if part.gzipped { size.saturating_mul(DEFLATE_RATIO) } else { size }.saturating_sub(part.start);
    let skip = if let Skip::Bytes(skip) = storage_format.skip { skip } else { 0 };
    let capacity = match storage_format.encoding {
        Encoding::Raw => content.saturating_sub(skip),
        Encoding::Gzip => content.saturating_mul(DEFLATE_RATIO).saturating_sub(skip),
        #[cfg(feature = "metaimage")]
        Encoding::Zlib => content.saturating_mul(DEFLATE_RATIO).saturating_sub(skip),
        #[cfg(feature = "nrrd")]
        Encoding::Bzip2 => content.saturating_mul(BZIP2_RATIO).saturating_sub(skip),
        #[cfg(feature = "nrrd")]
        Encoding::Hex => content.saturating_sub(skip) / 2,
        #[cfg(any(feature = "nrrd", feature = "metaimage"))]
        Encoding::Ascii(sample) => content.saturating_sub(skip).div_ceil(2).saturating_mul(sample.bytes() as u64),
    };
    if bytes <= capacity {
        return Ok(());
    }
    let cause = format_args!(
        "the samples take {bytes} bytes, more than a file of {size} can unpack to: \
         it is cut short, or the sizes are wrong"
    );
    Err(ImportError::damaged(&part.path, cause))
}

struct Unpacker<'a> {
    storage_format: SampleStorage,
    part_bytes: u64,
    needed_bytes: u64,
    folder: PathBuf,
    file: File,
    block: Vec<u8>,
    written_bytes: u64,
    surplus_bytes: u64,
    progress: &'a mut dyn FnMut(f64) -> Result<(), ImportError>,
}

impl Unpacker<'_> {
    fn append(&mut self, part: &DataFile) -> Result<(), ImportError> {
        let reading = |cause| ImportError::reading(&part.path, cause);
        let skip = match self.storage_format.skip {
            Skip::Bytes(skip) => skip,
            // Only unpacking tells where the end is.
            Skip::ToEnd => {
                let mut content = self.content(part).map_err(reading)?;
                let mut decoded = decoder(&mut content, self.storage_format.encoding, 0).map_err(reading)?;
                discard(&mut decoded, self.part_bytes).map_err(reading)?;
                self.drain(part, &mut decoded)?
            }
        };
        let mut content = self.content(part).map_err(reading)?;
        let mut decoded = decoder(&mut content, self.storage_format.encoding, skip).map_err(reading)?;
        self.copy(part, &mut decoded)?;
        self.surplus_bytes += if self.storage_format.encoding.is_text() {
            count_values(&mut decoded)
        } else {
            self.drain(part, &mut decoded)?
        };
        drop(decoded);
        if part.gzipped {
            self.drain(part, &mut content)?;
        }
        Ok(())
    }

    /// The part after its header and its skipped lines.
    fn content(&self, part: &DataFile) -> io::Result<Box<dyn BufRead>> {
        let mut content = stream(&part.path, part.gzipped, part.start)?;
        skip_lines(&mut content, self.storage_format.skip_lines)?;
        Ok(content)
    }

    fn copy(&mut self, part: &DataFile, decoded: &mut dyn Read) -> Result<(), ImportError> {
        let mut done = 0;
        while done < self.part_bytes {
            let block = &mut self.block[..(self.part_bytes - done).min(BLOCK_BYTES) as usize];
            let count = decoded.read(block).map_err(|cause| ImportError::reading(&part.path, cause))?;
            if count == 0 {
                return Err(cut_short(&part.path, self.part_bytes, done));
            }
            if let Err(cause) = self.file.write_all(&block[..count]) {
                return Err(ImportError::Scratch {
                    folder: self.folder.clone(),
                    needed_bytes: self.needed_bytes,
                    cause,
                });
            }
            done += count as u64;
            self.written_bytes += count as u64;
            (self.progress)(self.written_bytes as f64 / self.needed_bytes as f64)?;
        }
        Ok(())
    }

    /// Reads to the end, which checks the checksum, and gives the size of what was left.
    fn drain(&self, part: &DataFile, rest: &mut dyn Read) -> Result<u64, ImportError> {
        let most = SURPLUS_BYTES.max(self.needed_bytes).saturating_sub(self.surplus_bytes);
        let found = discard(rest, most.saturating_add(1)).map_err(|cause| ImportError::reading(&part.path, cause))?;
        if found <= most {
            return Ok(found);
        }
        let bytes = self.part_bytes;
        let cause =
            format_args!("it unpacks to far more than the {bytes} bytes that the samples take: check the sizes");
        Err(ImportError::damaged(&part.path, cause))
    }
}

fn decoder<'a>(content: &'a mut dyn BufRead, encoding: Encoding, skip: u64) -> io::Result<Box<dyn Read + 'a>> {
    let (skip_before, skip_after) = if encoding.is_text() { (skip, 0) } else { (0, skip) };
    discard(content, skip_before)?;
    let mut decoded: Box<dyn Read> = match encoding {
        Encoding::Raw => Box::new(content),
        Encoding::Gzip => Box::new(ConcatenatedStreams::gzip(content)),
        #[cfg(feature = "metaimage")]
        Encoding::Zlib => match content.fill_buf()? {
            // No zlib stream starts with gzip's first byte.
            [0x1f, ..] => Box::new(ConcatenatedStreams::gzip(content)),
            _ => Box::new(flate2::bufread::ZlibDecoder::new(content)),
        },
        #[cfg(feature = "nrrd")]
        Encoding::Bzip2 => Box::new(ConcatenatedStreams::bzip2(content)),
        #[cfg(feature = "nrrd")]
        Encoding::Hex => Box::new(Hex(content)),
        #[cfg(any(feature = "nrrd", feature = "metaimage"))]
        Encoding::Ascii(sample_type) => Box::new(Ascii::new(content, sample_type)),
    };
    discard(&mut decoded, skip_after)?;
    Ok(decoded)
}

/// The bytes of the values that are left in text. Anything else may follow them, so an error only ends the count.
fn count_values(rest: &mut dyn Read) -> u64 {
    let counts = std::iter::from_fn(|| rest.read(&mut [0; 8]).ok().filter(|&count| count > 0));
    counts.take(SURPLUS_BYTES as usize / 8).map(|count| count as u64).sum()
}
