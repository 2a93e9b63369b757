//! What a directory says of its image, checked against the file.

use super::compression::TiffCompression;
use super::directory::Directory;
use super::tag;
use crate::formats::planes::ImageShape;
use crate::{ImportError, SampleType};

const MAX_ROW_BYTES: u64 = 64 << 20;
const MAX_SEGMENTS: u64 = 1 << 22;
const RGB: u64 = 2;
const YCBCR: u64 = 6;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Predictor {
    None,
    Horizontal,
    Float,
}

/// An image in *segments*: strips, or tiles.
pub(super) struct TiffPage {
    pub(super) form: ImageShape,
    /// The bits of a sample as it is stored.
    pub(super) bits: u32,
    pub(super) compression: TiffCompression,
    pub(super) predictor: Predictor,
    pub(super) is_colour: bool,
    pub(super) is_ycbcr: bool,
    /// The pixels across and down a segment.
    pub(super) segment: [u64; 2],
    /// The offset and size of each segment: across, then down, then through the planes. One of no bytes is all zeros.
    pub(super) segments: Vec<[u64; 2]>,
}

/// Whether the image is a thumbnail, a level of a pyramid or a mask, and so no plane of the volume.
pub(super) fn is_extra(directory: &Directory) -> Result<bool, ImportError> {
    Ok(directory.number(tag::NEW_SUBFILE_TYPE)?.unwrap_or(0) & 0b101 != 0)
}

/// The image's form, and the bits of a sample.
pub(super) fn form(directory: &Directory) -> Result<(ImageShape, u32), ImportError> {
    let tiff = directory.tiff;
    let size = |tag, default: Option<u64>, most: u64, what: &str| {
        let size = directory.number(tag)?.or(default).filter(|size| (1..=most).contains(size));
        size.ok_or_else(|| tiff.damaged(format_args!("a page has no possible {what}")))
    };
    let width = size(tag::WIDTH, None, u32::MAX.into(), "width")? as u32;
    let height = size(tag::HEIGHT, None, u32::MAX.into(), "height")? as u32;
    let samples = size(tag::SAMPLES, Some(1), u16::MAX.into(), "count of samples")? as u16;
    let common = |tag| match &directory.numbers(tag, samples.into())?[..] {
        [] => Ok(1),
        [first, rest @ ..] if rest.iter().all(|other| other == first) => Ok(*first),
        _ => Err(ImportError::unsupported(&tiff.path, "the samples of a pixel differ in type, which is not read")),
    };
    let bits = common(tag::BITS)?;
    let sample_type = match (common(tag::SAMPLE_FORMAT)?, bits) {
        (1 | 4, 1..=8) => SampleType::U8,
        (1 | 4, 9..=16) => SampleType::U16,
        (1 | 4, 32) => SampleType::U32,
        (1 | 4, 64) => SampleType::U64,
        (2, 8) => SampleType::I8,
        (2, 16) => SampleType::I16,
        (2, 32) => SampleType::I32,
        (2, 64) => SampleType::I64,
        (3, 16) => SampleType::F16,
        (3, 32) => SampleType::F32,
        (3, 64) => SampleType::F64,
        (format, _) => {
            let kind = if matches!(format, 5 | 6) { "complex".to_owned() } else { format!("format {format}") };
            let cause = format_args!("its {bits}-bit samples ({kind}) are not read: save it as 8, 16 or 32 bits");
            return Err(ImportError::unsupported(&tiff.path, cause));
        }
    };
    let is_planar = samples > 1 && directory.number(tag::PLANAR)? == Some(2);
    Ok((ImageShape { width, height, samples, sample_type, is_planar }, bits as u32))
}

impl TiffPage {
    pub(super) fn read(directory: &Directory) -> Result<Self, ImportError> {
        let tiff = directory.tiff;
        let (form, bits) = form(directory)?;
        let not_read =
            |what: &str| ImportError::unsupported(&tiff.path, format_args!("{what}: save it as a plain TIFF"));
        let compression =
            TiffCompression::of(directory.number(tag::COMPRESSION)?.unwrap_or(1)).map_err(|what| not_read(&what))?;
        let predictor = match directory.number(tag::PREDICTOR)?.filter(|_| compression.takes_predictor()) {
            None | Some(0 | 1) => Predictor::None,
            Some(2) if bits.is_multiple_of(8) => Predictor::Horizontal,
            Some(3) if bits.is_multiple_of(8) => Predictor::Float,
            Some(other) => return Err(not_read(&format!("predictor {other} of {bits} bits is not read"))),
        };
        let photometric = directory.number(tag::PHOTOMETRIC)?;
        let is_ycbcr = photometric == Some(YCBCR);
        let is_jpeg = compression == TiffCompression::Jpeg;
        if is_ycbcr && !is_jpeg && directory.numbers(tag::SUBSAMPLING, 2)? != [1, 1] {
            return Err(not_read("subsampled YCbCr is not read"));
        } else if is_jpeg && bits != 8 {
            return Err(not_read("JPEG of other than 8 bits is not read"));
        } else if directory.number(tag::DEPTH)?.is_some_and(|depth| depth > 1) {
            return Err(not_read("pages with a depth are not read"));
        } else if directory.number(tag::FILL_ORDER)? == Some(2) {
            return Err(not_read("bytes with their lowest bit first are not read"));
        }
        let is_colour = photometric == Some(RGB) || (is_ycbcr && is_jpeg);
        let [width, height] = [form.width, form.height].map(u64::from);
        let segment = match directory.number(tag::TILE_WIDTH)? {
            Some(across) => [across, directory.number(tag::TILE_HEIGHT)?.unwrap_or(0)],
            None => [width, directory.number(tag::STRIP_ROWS)?.filter(|&rows| rows > 0).unwrap_or(height).min(height)],
        };
        let pixel_bytes = u64::from(form.samples) * form.sample_type.bytes() as u64;
        if segment.contains(&0)
            || segment[1] > u32::MAX.into()
            || segment[0].saturating_mul(pixel_bytes) > MAX_ROW_BYTES
        {
            return Err(tiff.damaged("its strips or tiles are empty, or have rows of more than 64 MiB"));
        }
        let mut page = Self { form, bits, compression, predictor, is_colour, is_ycbcr, segment, segments: Vec::new() };
        page.segments = page.read_segments(directory)?;
        Ok(page)
    }

    fn read_segments(&self, directory: &Directory) -> Result<Vec<[u64; 2]>, ImportError> {
        let tiff = directory.tiff;
        let [across, down] = self.grid();
        let count = (across * down).saturating_mul(if self.form.is_planar { self.form.samples.into() } else { 1 });
        let list = |tags: [u16; 2]| {
            directory.numbers(tags[usize::from(directory.count(tags[0]).is_none())], count.min(MAX_SEGMENTS))
        };
        let offsets = list([tag::TILE_OFFSETS, tag::STRIP_OFFSETS])?;
        let mut sizes = list([tag::TILE_BYTES, tag::STRIP_BYTES])?;
        let needed = |index: usize| self.rows_of(index) * self.stored_row_bytes();
        if sizes.is_empty() && self.compression == TiffCompression::None {
            sizes = (0..offsets.len()).map(needed).collect();
        }
        let listed = offsets.len().min(sizes.len());
        if (listed as u64) < count {
            return Err(tiff.damaged(format_args!("a page needs {count} strips or tiles, and lists {listed}")));
        }
        let segment = |(index, (offset, bytes)): (usize, (u64, u64))| {
            let needed = needed(index);
            if (offset, bytes) == (0, 0) {
                return Ok([0, 0]);
            } else if bytes.saturating_mul(self.compression.max_ratio()) < needed {
                return Err(tiff.damaged(format_args!("a strip or tile of {bytes} bytes cannot hold its {needed}")));
            }
            let bytes = if self.compression == TiffCompression::None { needed } else { bytes };
            tiff.check_inside(offset, bytes).map(|()| [offset, bytes])
        };
        offsets.into_iter().zip(sizes).enumerate().map(segment).collect()
    }

    /// The segments across and down.
    pub(super) fn grid(&self) -> [u64; 2] {
        [u64::from(self.form.width).div_ceil(self.segment[0]), u64::from(self.form.height).div_ceil(self.segment[1])]
    }

    /// The rows of a segment that are inside the image.
    pub(super) fn rows_of(&self, index: usize) -> u64 {
        let [across, down] = self.grid();
        (u64::from(self.form.height) - index as u64 / across % down * self.segment[1]).min(self.segment[1])
    }

    /// The samples of a pixel that lie together.
    pub(super) fn interleaved(&self) -> usize {
        if self.form.is_planar { 1 } else { self.form.samples.into() }
    }

    pub(super) fn stored_row_bytes(&self) -> u64 {
        (self.segment[0] * self.interleaved() as u64 * u64::from(self.bits)).div_ceil(8)
    }

    /// Where the image starts, if it lies in the file as one plain array.
    pub(super) fn contiguous(&self) -> Option<u64> {
        let is_plain = self.compression == TiffCompression::None && self.bits.is_multiple_of(8);
        let is_whole =
            self.segment[0] == u64::from(self.form.width) && self.segments.iter().all(|&[_, bytes]| bytes > 0);
        let has_no_gap = self.segments.array_windows().all(|[[start, bytes], [next, _]]| start + bytes == *next);
        (is_plain && is_whole && has_no_gap).then(|| self.segments[0][0])
    }
}
