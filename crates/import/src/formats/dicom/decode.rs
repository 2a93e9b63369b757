//! A picture's pixels, a band at a time: little-endian, with colours as interleaved RGB.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use volpage_store::Storage;

use super::image::{DicomFrame, DicomImage};
use super::jpeg;
use super::layout::{Colour, PixelLayout};
use super::rle::Rle;
use super::source::DicomStream;
use super::syntax::PixelCodec;
use crate::open_cache::OpenCache;
use crate::{Endian, ImportError};

/// The pixels in a band: an even number, so that a band parts no pixels that share a colour.
const BAND_PIXELS: u64 = 16 << 10;

pub(super) struct PixelDecoder {
    scratch_folder: PathBuf,
    /// The pixel data of packed files. Gzip and deflate cannot be entered in the middle, so it is unpacked whole.
    unpacked: OpenCache<Arc<Path>, Arc<File>>,
}

impl PixelDecoder {
    pub(super) fn new(scratch_folder: PathBuf) -> Self {
        Self { scratch_folder, unpacked: OpenCache::new() }
    }

    pub(super) fn open<'a>(&self, dicom_frame: &'a DicomFrame) -> Result<Bands<'a>, ImportError> {
        let image @ DicomImage { path, layout, .. } = &*dicom_frame.image;
        let reading = |cause| ImportError::reading(path, cause);
        let file = if layout.compression.is_plain() {
            Arc::new(File::open(path).map_err(reading)?)
        } else {
            Arc::clone(&*self.unpacked.get(path.clone(), || self.unpack(image).map(Arc::new))?)
        };
        let is_ybr = matches!(layout.colour, Colour::Ybr | Colour::Ybr422);
        let (coded, is_ybr) = match layout.codec {
            PixelCodec::Native => (Coded::Native(file), is_ybr),
            PixelCodec::Rle => (Coded::Rle(Rle::new(&file, dicom_frame.items(), layout).map_err(reading)?), is_ybr),
            PixelCodec::Jpeg => {
                let (pixels, is_ybr) = jpeg::decode(path, &file, dicom_frame.items(), layout)?;
                (Coded::Decoded(pixels), is_ybr)
            }
        };
        Ok(Bands { dicom_frame, coded, is_ybr, done: 0, band: Vec::new(), was_masked: false })
    }

    /// Gives each band, and whether unused bits have had to be changed so far.
    pub(super) fn for_each_band(
        &self,
        dicom_frame: &DicomFrame,
        mut each: impl FnMut(&[u8], bool),
    ) -> Result<(), ImportError> {
        let mut bands = self.open(dicom_frame)?;
        while bands.advance()? {
            each(&bands.band, bands.was_masked);
        }
        Ok(())
    }

    /// A nameless file with the pixel data at its own position.
    fn unpack(&self, image: &DicomImage) -> Result<File, ImportError> {
        let DicomImage { path, layout, span, .. } = image;
        let reading = |cause| ImportError::reading(path, cause);
        let writing =
            |cause| ImportError::Scratch { folder: self.scratch_folder.clone(), needed_bytes: span.end, cause };
        let mut source = DicomStream::open(path, layout.compression).map_err(reading)?;
        source.skip(span.start - source.position).map_err(reading)?;
        let mut file = tempfile::tempfile_in(&self.scratch_folder).map_err(writing)?;
        file.seek(SeekFrom::Start(span.start)).map_err(writing)?;
        let mut block = vec![0; 64 << 10];
        while source.position < span.end {
            let block = &mut block[..(span.end - source.position).min(64 << 10) as usize];
            source.read_exact(block).map_err(reading)?;
            file.write_all(block).map_err(writing)?;
        }
        Ok(file)
    }
}

enum Coded {
    Native(Arc<File>),
    Rle(Rle),
    Decoded(Vec<u8>),
}

/// Reads a picture band by band. Pictures of one size have bands of the same pixels.
pub(super) struct Bands<'a> {
    dicom_frame: &'a DicomFrame,
    coded: Coded,
    is_ybr: bool,
    /// The number of pixels read so far.
    done: u64,
    pub(super) band: Vec<u8>,
    was_masked: bool,
}

impl Bands<'_> {
    /// Reads the next band, if there is one.
    pub(super) fn advance(&mut self) -> Result<bool, ImportError> {
        let DicomImage { path, layout, .. } = &*self.dicom_frame.image;
        let count = (layout.pixels() - self.done).min(BAND_PIXELS);
        let reading = |cause| ImportError::reading(path, cause);
        self.band.resize(count as usize * layout.pixel_bytes(), 0);
        match &mut self.coded {
            Coded::Rle(rle) if count == 0 => rle.finish().map_err(reading)?,
            _ if count == 0 => {}
            Coded::Native(file) => read_native(file, self.dicom_frame, self.done, &mut self.band).map_err(reading)?,
            Coded::Rle(rle) => rle.read(&mut self.band).map_err(reading)?,
            Coded::Decoded(pixels) => {
                let mut rest = pixels.get(self.done as usize * layout.pixel_bytes()..).unwrap_or_default();
                rest.read_exact(&mut self.band).map_err(reading)?;
            }
        }
        self.was_masked |= layout.mask(&mut self.band);
        if self.is_ybr {
            self.band.as_chunks_mut().0.iter_mut().for_each(|pixel| *pixel = rgb(*pixel));
        }
        self.done += count;
        Ok(count > 0)
    }
}

/// Fills `band` with the pixels from the `first` on.
fn read_native(file: &File, dicom_frame: &DicomFrame, first: u64, band: &mut [u8]) -> io::Result<()> {
    let DicomImage { layout: layout @ PixelLayout { swapped_bytes, .. }, span, .. } = &*dicom_frame.image;
    let read = |offset: u64, bytes: &mut [u8]| {
        let unit = usize::from(*swapped_bytes);
        if unit == 1 {
            return file.read_at(span.start + offset, bytes);
        }
        // Bytes that were swapped as words may start and end inside one.
        let before = (offset % unit as u64) as usize;
        let mut units = vec![0; (before + bytes.len()).next_multiple_of(unit)];
        file.read_at(span.start + offset - before as u64, &mut units)?;
        Endian::Big.make_little(unit, &mut units);
        bytes.copy_from_slice(&units[before..][..bytes.len()]);
        Ok(())
    };
    let start_bit = layout.frame_bits() * u64::from(dicom_frame.index);
    let sample = layout.sample_type.bytes();
    if layout.bits_allocated == 1 {
        // Frames follow each other with no padding.
        let before = ((start_bit + first) % 8) as usize;
        let mut bits = vec![0; (before + band.len()).div_ceil(8)];
        read((start_bit + first) / 8, &mut bits)?;
        band.iter_mut().zip(before..).for_each(|(pixel, bit)| *pixel = bits[bit / 8] >> (bit % 8) & 1);
    } else if layout.colour == Colour::Ybr422 {
        let mut pairs = vec![0; band.len() / 3 * 2];
        read(start_bit / 8 + first * 2, &mut pairs)?;
        for (pixels, &[left, right, cb, cr]) in band.as_chunks_mut().0.iter_mut().zip(pairs.as_chunks().0) {
            *pixels = [left, cb, cr, right, cb, cr];
        }
    } else if layout.is_planar {
        let mut plane = vec![0; band.len() / 3];
        for colour in 0..3 {
            read(start_bit / 8 + (colour as u64 * layout.pixels() + first) * sample as u64, &mut plane)?;
            let places = band.chunks_exact_mut(sample).skip(colour).step_by(3);
            places.zip(plane.chunks_exact(sample)).for_each(|(place, value)| place.copy_from_slice(value));
        }
    } else {
        read(start_bit / 8 + first * layout.pixel_bytes() as u64, band)?;
    }
    Ok(())
}

/// The inverse of the matrix in PS3.3 C.7.6.3.1.2.
fn rgb(ybr: [u8; 3]) -> [u8; 3] {
    let y = f32::from(ybr[0]);
    let cb = f32::from(ybr[1]) - 128.0;
    let cr = f32::from(ybr[2]) - 128.0;
    [y + 1.402 * cr, y - 0.344_136_3 * cb - 0.714_136_3 * cr, y + 1.772 * cb].map(|value| (value + 0.5) as u8)
}
