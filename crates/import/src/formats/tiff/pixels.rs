//! From a page's strips or tiles to a plain image.

use std::io::{self, Read};

use super::compression::{TiffCompression, decoder};
use super::directory::TiffFile;
use super::page::{Predictor, TiffPage};
use crate::array::ChunkSlot;
use crate::data::{ByteSpan, unpack_bits};
use crate::{Endian, ImportError};

/// How much of the image is gathered between two writes.
const BAND_BYTES: u64 = 512 << 10;

/// Writes the image to `slot`, in the byte order `endian`.
pub(super) fn unpack(
    tiff: &TiffFile,
    page: &TiffPage,
    jpeg_tables: &[u8],
    endian: Endian,
    slot: &mut ChunkSlot,
) -> Result<(), ImportError> {
    let reading = |cause| ImportError::reading(&tiff.path, cause);
    let pixel_bytes = (page.interleaved() * page.form.sample_type.bytes()) as u64;
    let [segment_row, image_row] = [page.segment[0], page.form.width.into()].map(|pixels| pixels * pixel_bytes);
    // Small tiles are gathered side by side, and a large one or a strip some rows at a time.
    let side_by_side = (BAND_BYTES / (segment_row * page.segment[1])).max(1) as usize;
    let mut rows = RowDecoder::new(page, [tiff.endian, endian], segment_row as usize);
    let mut band = Vec::new();
    let across = page.grid()[0] as usize;
    let mut top = 0;
    for (line, segments) in page.segments.chunks(across).enumerate() {
        let height = page.rows_of(line * across);
        for (group, left) in segments.chunks(side_by_side).zip((0..).step_by(side_by_side * segment_row as usize)) {
            let width = (group.len() as u64 * segment_row).min(image_row - left);
            let band_rows = (BAND_BYTES / width).clamp(1, height);
            band.resize((band_rows * width) as usize, 0);
            for (place, &[start, bytes]) in group.iter().enumerate() {
                let mut decoded =
                    decoder(page, ByteSpan { storage: &tiff.file, start, bytes }, jpeg_tables).map_err(reading)?;
                for first in (0..height).step_by(band_rows as usize) {
                    let band = &mut band[..(band_rows.min(height - first) * width) as usize];
                    for out in band.chunks_exact_mut(width as usize) {
                        let out = &mut out[place * segment_row as usize..];
                        let row = rows.next(&mut decoded).map_err(reading)?;
                        let count = out.len().min(row.len());
                        out[..count].copy_from_slice(&row[..count]);
                    }
                    if place + 1 == group.len() {
                        let run = if width == image_row { band.len() } else { width as usize };
                        for (run, row) in band.chunks(run).zip(top + first..) {
                            slot.write_at(row * image_row + left, run)?;
                        }
                    }
                }
                // These codecs' checksums come after the rows that pad a tile.
                if bytes > 0 && matches!(page.compression, TiffCompression::Deflate | TiffCompression::Zstd) {
                    let padding = (page.segment[1] - height) * page.stored_row_bytes();
                    io::copy(&mut decoded.take(padding + 1), &mut io::sink()).map_err(reading)?;
                }
            }
        }
        top += height;
    }
    Ok(())
}

/// Turns the stored rows of segments into samples.
struct RowDecoder<'a> {
    page: &'a TiffPage,
    /// The file's byte order, and the wanted one.
    endians: [Endian; 2],
    stored: Vec<u8>,
    samples: Vec<u8>,
}

impl<'a> RowDecoder<'a> {
    fn new(page: &'a TiffPage, endians: [Endian; 2], bytes: usize) -> Self {
        Self { page, endians, stored: vec![0; page.stored_row_bytes() as usize], samples: vec![0; bytes] }
    }

    fn next(&mut self, decoded: &mut dyn Read) -> io::Result<&[u8]> {
        let Self { page, endians: [from, to], stored, samples } = self;
        let size = page.form.sample_type.bytes();
        let step = page.interleaved();
        if page.predictor == Predictor::Float {
            // The row has the highest byte of every sample first, then the next, and so on.
            decoded.read_exact(stored)?;
            accumulate::<1>(stored, step);
            for (byte, plane) in stored.chunks_exact(samples.len() / size).rev().enumerate() {
                samples[byte..].iter_mut().step_by(size).zip(plane).for_each(|(sample, value)| *sample = *value);
            }
        } else if page.bits.is_multiple_of(8) {
            decoded.read_exact(samples)?;
            from.make_little(size, samples);
        } else {
            decoded.read_exact(stored)?;
            unpack_bits(page.bits, stored, samples);
        }
        match size {
            _ if page.predictor != Predictor::Horizontal => {}
            1 => accumulate::<1>(samples, step),
            2 => accumulate::<2>(samples, step),
            4 => accumulate::<4>(samples, step),
            _ => accumulate::<8>(samples, step),
        }
        // Swapping bytes undoes itself.
        to.make_little(size, samples);
        Ok(samples)
    }
}

/// Adds to each little-endian integer the one `step` before it.
fn accumulate<const N: usize>(samples: &mut [u8], step: usize) {
    let samples = samples.as_chunks_mut::<N>().0;
    for first in 0..step.min(samples.len()) {
        let mut sum = 0u64;
        for sample in samples[first..].iter_mut().step_by(step) {
            let mut wide = [0; 8];
            wide[..N].copy_from_slice(sample);
            sum = sum.wrapping_add(u64::from_le_bytes(wide));
            sample.copy_from_slice(&sum.to_le_bytes()[..N]);
        }
    }
}
