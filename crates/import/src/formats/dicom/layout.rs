//! How a file's pixels are stored, after the Image Pixel module of PS3.3.

use std::path::Path;

use dicom_core::VR;
use dicom_dictionary_std::tags::*;

use super::attributes::AttributeLookup;
use super::dataset::PixelData;
use super::source::StreamCompression;
use super::syntax::{self, PixelCodec};
use crate::text::quoted;
use crate::{Endian, ImportError, SampleType};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Colour {
    Grey,
    InvertedGrey,
    Palette,
    Rgb,
    Ybr,
    /// Two pixels take four samples: Y, Y, Cb, Cr.
    Ybr422,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct PixelLayout {
    pub(super) columns: u16,
    pub(super) rows: u16,
    pub(super) colour: Colour,
    /// Whether all of one colour comes before the next.
    pub(super) is_planar: bool,
    /// The samples' type, which is `U8` for single bits.
    pub(super) sample_type: SampleType,
    pub(super) bits_allocated: u8,
    pub(super) bits_stored: u8,
    /// The unused bits below the stored ones.
    pub(super) low_bits: u8,
    /// The size of the units whose bytes are in reverse, or 1.
    pub(super) swapped_bytes: u8,
    pub(super) codec: PixelCodec,
    pub(super) compression: StreamCompression,
}

impl PixelLayout {
    pub(super) fn read(
        path: &Path,
        from: AttributeLookup,
        pixels: &PixelData,
        frames: u64,
        compression: StreamCompression,
    ) -> Result<Self, ImportError> {
        let unsupported = |cause: String| ImportError::unsupported(path, cause);
        let needed = |tag, name: &str| {
            let missing = || ImportError::damaged(path, format_args!("it has pixels, but its {name} is missing or 0"));
            from.short(tag).filter(|&value| value > 0).ok_or_else(missing)
        };
        let columns = needed(COLUMNS, "Columns")?;
        let rows = needed(ROWS, "Rows")?;
        let codec = match (syntax::codec(&from.text(TRANSFER_SYNTAX_UID)).map_err(unsupported)?, &pixels.frame_starts) {
            (PixelCodec::Native, None) => PixelCodec::Native,
            (codec @ (PixelCodec::Rle | PixelCodec::Jpeg), Some(_)) => codec,
            _ => return Err(ImportError::damaged(path, "its pixels are not stored as its transfer syntax says")),
        };
        if from.code(IMAGE_TYPE).split('\\').any(|word| word.trim() == "MOSAIC") {
            let cause = "it is a Siemens mosaic, with many slices in one picture, which is not read: \
                convert the series to NIfTI, for example with dcm2niix";
            return Err(unsupported(cause.into()));
        }
        if from.long(TOTAL_PIXEL_MATRIX_COLUMNS) > Some(columns.into())
            || from.long(TOTAL_PIXEL_MATRIX_ROWS) > Some(rows.into())
        {
            return Err(unsupported("its frames are the tiles of a slide: convert it to OME-TIFF or OME-Zarr".into()));
        }

        let is_signed = from.short(PIXEL_REPRESENTATION) == Some(1);
        let (bits, sample_type) = match (pixels.tag, needed(BITS_ALLOCATED, "Bits Allocated")?, is_signed) {
            (FLOAT_PIXEL_DATA, ..) if codec == PixelCodec::Native => (32, SampleType::F32),
            (DOUBLE_FLOAT_PIXEL_DATA, ..) if codec == PixelCodec::Native => (64, SampleType::F64),
            (_, 1, _) if codec == PixelCodec::Native => (1, SampleType::U8),
            (_, 8, _) => (8, if is_signed { SampleType::I8 } else { SampleType::U8 }),
            (_, 16, _) => (16, if is_signed { SampleType::I16 } else { SampleType::U16 }),
            (_, 32, _) => (32, if is_signed { SampleType::I32 } else { SampleType::U32 }),
            (_, 64, _) => (64, if is_signed { SampleType::I64 } else { SampleType::U64 }),
            (_, bits, _) => {
                let cause =
                    format!("its samples take {bits} bits, which is not read: save it uncompressed with 8 or 16");
                return Err(unsupported(cause));
            }
        };
        let stored = from.short(BITS_STORED).filter(|stored| pixels.tag == PIXEL_DATA && (1..=bits).contains(stored));
        let stored = stored.unwrap_or(bits);
        // A JPEG stream holds the values, not the words around them.
        let high_bit = from.short(HIGH_BIT).filter(|high| codec != PixelCodec::Jpeg && (stored..bits).contains(high));

        let name = from.code(PHOTOMETRIC_INTERPRETATION);
        let samples = from.short(SAMPLES_PER_PIXEL).unwrap_or(1);
        // Decompressors tend to leave the name of the subsampled form behind.
        let is_full = pixels.span.end - pixels.span.start >= u64::from(columns) * u64::from(rows) * frames * 3;
        let colour = match (&*name, samples, sample_type) {
            ("MONOCHROME1", 1, _) => Colour::InvertedGrey,
            ("PALETTE COLOR", 1, _) => Colour::Palette,
            (_, 1, _) => Colour::Grey,
            ("RGB", 3, _) if bits > 1 => Colour::Rgb,
            ("YBR_FULL_422", 3, SampleType::U8) if bits == 8 && codec == PixelCodec::Native && !is_full => {
                Colour::Ybr422
            }
            ("YBR_FULL" | "YBR_FULL_422", 3, SampleType::U8) if bits == 8 => Colour::Ybr,
            _ => {
                let pixel = format!("{} with {samples} samples of {bits} bits", quoted(&name));
                return Err(unsupported(format!("its pixels are {pixel}, which is not read: save it as RGB")));
            }
        };
        if colour == Colour::Ybr422 && columns % 2 == 1 {
            return Err(ImportError::damaged(path, "its colours are shared by pairs of pixels, but its width is odd"));
        }
        Ok(Self {
            columns,
            rows,
            colour,
            is_planar: matches!(colour, Colour::Rgb | Colour::Ybr) && from.short(PLANAR_CONFIGURATION) == Some(1),
            sample_type,
            bits_allocated: bits as u8,
            bits_stored: stored as u8,
            low_bits: high_bit.map_or(0, |high| high + 1 - stored) as u8,
            swapped_bytes: match pixels.endian {
                Endian::Big if bits <= 8 && pixels.vr == VR::OW => 2,
                Endian::Big => sample_type.bytes() as u8,
                Endian::Little => 1,
            },
            codec,
            compression,
        })
    }

    /// The samples of a pixel.
    pub(super) fn samples(&self) -> usize {
        if matches!(self.colour, Colour::Rgb | Colour::Ybr | Colour::Ybr422) { 3 } else { 1 }
    }

    pub(super) fn pixels(&self) -> u64 {
        u64::from(self.columns) * u64::from(self.rows)
    }

    /// The size of a decoded pixel.
    pub(super) fn pixel_bytes(&self) -> usize {
        self.samples() * self.sample_type.bytes()
    }

    /// The size of an uncompressed frame in the file.
    pub(super) fn frame_bits(&self) -> u64 {
        let samples = if self.colour == Colour::Ybr422 { 2 } else { self.samples() as u64 };
        self.pixels() * samples * u64::from(self.bits_allocated)
    }

    /// Whether the file holds the decoded bytes, but for any unused bits.
    pub(super) fn is_direct(&self) -> bool {
        let is_interleaved = !self.is_planar && !matches!(self.colour, Colour::Ybr | Colour::Ybr422);
        let is_bare = self.codec == PixelCodec::Native && self.compression.is_plain();
        is_bare && is_interleaved && self.swapped_bytes == 1 && self.bits_allocated > 1
    }

    /// Leaves only the stored bits of little-endian samples, with their sign. Tells whether that changed any.
    pub(super) fn mask(&self, samples: &mut [u8]) -> bool {
        let unused = self.bits_allocated - self.bits_stored;
        macro_rules! mask {
            ($native:ty) => {
                samples.as_chunks_mut().0.iter_mut().fold(false, |changed, sample| {
                    let masked =
                        (<$native>::from_le_bytes(*sample) << (unused - self.low_bits) >> unused).to_le_bytes();
                    changed | (std::mem::replace(sample, masked) != masked)
                })
            };
        }
        match self.sample_type {
            _ if unused == 0 => false,
            SampleType::U8 => mask!(u8),
            SampleType::I8 => mask!(i8),
            SampleType::U16 => mask!(u16),
            SampleType::I16 => mask!(i16),
            SampleType::U32 => mask!(u32),
            SampleType::I32 => mask!(i32),
            SampleType::U64 => mask!(u64),
            SampleType::I64 => mask!(i64),
            SampleType::F16 | SampleType::F32 | SampleType::F64 => false,
        }
    }
}
