//! Decoders of strips and tiles. All but JPEG's stream, since a strip may be a whole image.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use jpeg_decoder::ColorTransform;
use weezl::decode::Configuration;
use weezl::{BitOrder, LzwStatus};

use super::directory::MAX_VALUE_BYTES;
use super::page::TiffPage;
use crate::data::{ByteSpan, DEFLATE_RATIO, Inflate, PackBits};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TiffCompression {
    None,
    Lzw,
    Deflate,
    PackBits,
    Zstd,
    Jpeg,
}

impl TiffCompression {
    /// The compression that has this code, or else a message that says what is not read.
    pub(super) fn of(code: u64) -> Result<Self, String> {
        let name = match code {
            0 | 1 => return Ok(Self::None),
            5 => return Ok(Self::Lzw),
            7 => return Ok(Self::Jpeg),
            8 | 32946 => return Ok(Self::Deflate),
            32773 => return Ok(Self::PackBits),
            34926 | 50000 => return Ok(Self::Zstd),
            2..=4 => "CCITT fax",
            6 => "old JPEG",
            33003..=33005 | 34712 => "JPEG 2000",
            34887 => "LERC",
            34925 => "LZMA",
            22610 | 34934 => "JPEG XR",
            50001 => "WebP",
            50002 | 52546 => "JPEG XL",
            _ => "unknown",
        };
        Err(format!("its compression, {name} ({code}), is not read"))
    }

    pub(super) fn takes_predictor(self) -> bool {
        !matches!(self, Self::None | Self::Jpeg)
    }

    /// The most bytes that one packed byte can stand for.
    pub(super) fn max_ratio(self) -> u64 {
        match self {
            Self::None => 1,
            Self::PackBits => 64,
            Self::Deflate | Self::Jpeg => DEFLATE_RATIO,
            Self::Lzw => 4096,
            Self::Zstd => 32_768,
        }
    }
}

/// The rows of a segment of `page`, as they were before compression.
pub(super) fn decoder<'a>(page: &TiffPage, packed: ByteSpan<'a>, jpeg_tables: &[u8]) -> io::Result<Box<dyn Read + 'a>> {
    let mut buffered = BufReader::with_capacity(packed.bytes.min(64 << 10) as usize, packed);
    Ok(match page.compression {
        _ if packed.bytes == 0 => Box::new(io::repeat(0)),
        TiffCompression::None => Box::new(buffered),
        TiffCompression::Deflate => Box::new(Inflate::zlib(buffered)),
        TiffCompression::Zstd => Box::new(zstd::Decoder::with_buffer(buffered)?.single_frame()),
        TiffCompression::PackBits => Box::new(PackBits::new(buffered)),
        TiffCompression::Jpeg => Box::new(Cursor::new(jpeg(page, buffered, jpeg_tables)?)),
        TiffCompression::Lzw => {
            // Before TIFF 6 the codes had their lowest bit first, which shows in the clear code that starts them.
            let configuration = match buffered.fill_buf()? {
                [0, second, ..] if second & 1 != 0 => Configuration::new(BitOrder::Lsb, 8),
                _ => Configuration::with_tiff_size_switch(BitOrder::Msb, 8),
            };
            Box::new(Lzw(buffered, configuration.with_yield_on_full_buffer(true).build()))
        }
    })
}

struct Lzw<R>(R, weezl::decode::Decoder);

impl<R: BufRead> Read for Lzw<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let step = self.1.decode_bytes(self.0.fill_buf()?, buffer);
            self.0.consume(step.consumed_in);
            if step.consumed_out > 0 || !matches!(step.status.map_err(io::Error::other)?, LzwStatus::Ok) {
                return Ok(step.consumed_out);
            }
        }
    }
}

/// Decodes a JPEG segment. `tables` is a JPEG stream of its own, which takes the place of the segment's opening marker.
fn jpeg(page: &TiffPage, mut packed: impl Read, tables: &[u8]) -> io::Result<Vec<u8>> {
    let tables = tables.strip_suffix(b"\xff\xd9").unwrap_or_default();
    if !tables.is_empty() {
        packed.read_exact(&mut [0; 2])?;
    }
    let mut decoder = jpeg_decoder::Decoder::new(tables.chain(packed));
    decoder.read_info().map_err(io::Error::other)?;
    let fits = decoder.info().is_some_and(|info| {
        let size = [info.width, info.height].map(u64::from);
        let samples = info.pixel_format.pixel_bytes();
        let is_small = size[0] * size[1] * samples as u64 <= MAX_VALUE_BYTES;
        size[0] == page.segment[0] && size[1] < page.segment[1] + 16 && samples == page.interleaved() && is_small
    });
    if !fits {
        return Err(io::Error::other("a JPEG strip or tile has not the page's size, or is over 256 MiB"));
    } else if page.interleaved() == 3 {
        decoder.set_color_transform(if page.is_ycbcr { ColorTransform::YCbCr } else { ColorTransform::RGB });
    }
    decoder.decode().map_err(io::Error::other)
}
