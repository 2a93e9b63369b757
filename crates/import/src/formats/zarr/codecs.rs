//! The codecs that turn a chunk's bytes into other bytes.

use std::io::{self, BufReader, Read};
use std::path::Path;

use serde_json::Value;
use volpage_store::Compression;

use super::array::not_read;
use crate::ImportError;
use crate::array::ChunkSlot;
use crate::data::{ByteSpan, Inflate, blosc};

/// The largest LZ4 chunk. Bare LZ4 has no blocks, so its chunks are unpacked whole.
const MAX_LZ4_BYTES: u64 = 1 << 30;
const LZ4_RATIO: u64 = 255;

#[derive(Clone, Copy)]
enum ZarrCompressor {
    Blosc,
    Gzip,
    Zlib,
    Zstd,
    Bzip2,
    Lz4,
}

/// At most one compressor, and then perhaps a checksum.
#[derive(Default)]
pub(super) struct Codecs {
    compressor: Option<ZarrCompressor>,
    has_checksum: bool,
}

/// The name and settings of an extension of version 3, which may be its name alone.
pub(super) fn named(json: &Value) -> (&str, &Value) {
    (json.as_str().or(json["name"].as_str()).unwrap_or_default(), &json["configuration"])
}

impl Codecs {
    /// Adds the codec that a writer applies next.
    pub(super) fn push(&mut self, path: &Path, name: &str) -> Result<(), ImportError> {
        let compressor = match name.strip_prefix("numcodecs.").unwrap_or(name) {
            "blosc" => Some(ZarrCompressor::Blosc),
            "gzip" => Some(ZarrCompressor::Gzip),
            "zlib" => Some(ZarrCompressor::Zlib),
            "zstd" => Some(ZarrCompressor::Zstd),
            "bz2" => Some(ZarrCompressor::Bzip2),
            "lz4" => Some(ZarrCompressor::Lz4),
            "crc32c" => None,
            _ => return Err(not_read(path, "codec", name)),
        };
        if self.has_checksum || (compressor.is_some() && self.compressor.is_some()) {
            return Err(not_read(path, "further codec", name));
        }
        *self = Self { compressor: compressor.or(self.compressor), has_checksum: compressor.is_none() };
        Ok(())
    }

    pub(super) fn is_compressed(&self) -> bool {
        self.compressor.is_some()
    }

    /// What is left of `stored` once its checksum, if any, has been checked.
    pub(super) fn checked<'a>(&self, stored: ByteSpan<'a>) -> io::Result<ByteSpan<'a>> {
        if self.has_checksum { without_checksum(stored) } else { Ok(stored) }
    }

    /// Writes the samples of a [checked](Self::checked) chunk of the file at `path` to `slot`.
    pub(super) fn unpack(&self, path: &Path, packed: ByteSpan, slot: &mut ChunkSlot) -> Result<(), ImportError> {
        let mut decoded = self.decoder(packed, slot.bytes()).map_err(|cause| ImportError::reading(path, cause))?;
        slot.take_all(path, &mut decoded)
    }

    fn decoder<'a>(&self, packed: ByteSpan<'a>, bytes: u64) -> io::Result<Box<dyn Read + 'a>> {
        let buffered = || BufReader::with_capacity(packed.bytes.min(128 << 10) as usize, packed);
        Ok(match self.compressor {
            None => Box::new(packed),
            Some(ZarrCompressor::Blosc) => Box::new(blosc::stream(packed.storage, packed.start, packed.bytes)?),
            Some(ZarrCompressor::Gzip) => Box::new(Inflate::gzip(buffered())?),
            Some(ZarrCompressor::Zlib) => Box::new(Inflate::zlib(buffered())),
            Some(ZarrCompressor::Zstd) => Box::new(zstd::Decoder::with_buffer(buffered())?),
            Some(ZarrCompressor::Bzip2) => Box::new(bzip2::bufread::MultiBzDecoder::new(buffered())),
            Some(ZarrCompressor::Lz4) => Box::new(io::Cursor::new(lz4(packed, bytes)?)),
        })
    }
}

/// Checks the CRC-32C that ends `stored`.
pub(super) fn without_checksum(stored: ByteSpan) -> io::Result<ByteSpan> {
    let content = ByteSpan { bytes: stored.bytes.checked_sub(4).ok_or(io::ErrorKind::UnexpectedEof)?, ..stored };
    let mut summed = crc32c::Crc32cReader::new(content);
    io::copy(&mut BufReader::with_capacity(64 << 10, &mut summed), &mut io::sink())?;
    if summed.crc32c() == stored.u32_at(content.bytes)? {
        Ok(content)
    } else {
        Err(io::Error::other("a checksum fails"))
    }
}

/// Unpacks an LZ4 chunk, which is the unpacked size and then one block.
fn lz4(packed: ByteSpan, bytes: u64) -> io::Result<Vec<u8>> {
    if bytes > MAX_LZ4_BYTES {
        return Err(io::Error::new(io::ErrorKind::Unsupported, "an LZ4 chunk of more than 1 GiB is not read"));
    } else if u64::from(packed.u32_at(0)?) != bytes || bytes / LZ4_RATIO > packed.bytes || packed.bytes > 2 * bytes + 64
    {
        return Err(io::Error::other("an LZ4 chunk does not have the declared size"));
    }
    let mut block = vec![0; packed.bytes as usize - 4];
    let mut samples = vec![0; bytes as usize];
    packed.read_at(4, &mut block)?;
    Compression::Lz4.decompress(&block, &mut samples).map_err(io::Error::other)?;
    Ok(samples)
}
