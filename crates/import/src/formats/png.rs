//! PNG files as slices.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use png::{ColorType, DecodingError};

use super::planes::{self, Description, ImageShape};
use super::slices::arrange;
use super::{BoxedReader, InFolder, InputFiles, InputFormat, Opener};
use crate::array::{ChunkLocation, ChunkSlot, Chunks};
use crate::context::ImportContext;
use crate::data::{DEFLATE_RATIO, unpack_bits};
use crate::input::regular_size;
use crate::text::has_extension;
use crate::{Endian, ImportError, SampleType};

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "PNG",
    matches_content: |head| head.starts_with(b"\x89PNG\r\n\x1a\n"),
    matches_name: |path| has_extension(path, "png"),
    open: Opener::Set(open, InFolder::Pictures),
};

/// The largest interlaced image, since one is unpacked whole.
const MAX_INTERLACED_BYTES: usize = 1 << 30;
const BLOCK_BYTES: usize = 256 << 10;

fn open(files: &InputFiles, context: &mut ImportContext) -> Result<BoxedReader, ImportError> {
    let form_of = |path: &Path| PngImage::open(path).map(|image| image.form.to_string());
    let arrangement = arrange(files, form_of, context)?;
    let axes = arrangement.axes_of_images();
    let paths = arrangement.paths;
    let first = PngImage::open(&paths[0])?;
    let mut is_mixed = false;
    let mut has_indices = false;
    for (done, path) in paths.iter().enumerate() {
        let image = PngImage::open(path)?;
        image.form.check(first.form, path)?;
        is_mixed |= image.bits() != first.bits() || image.reader.info().color_type != first.reader.info().color_type;
        has_indices |= image.reader.info().color_type == ColorType::Indexed && image.greys().is_none();
        (context.progress)((done + 1) as f64 / paths.len() as f64)?;
    }
    if has_indices {
        context.warn(files.name, "it has a palette of colours, and the values are the indices: see --labels");
    }
    // The size of a pixel in a PNG file is nearly always that of a screen's, so only its shape counts.
    let aspect = first.reader.info().pixel_dims.map(|dims| f64::from(dims.xppu) / f64::from(dims.yppu));
    let description =
        Description { axes, spacing: [Some(1.0), aspect, None], is_colour: true, ..Description::default() };
    planes::reader(
        files.name,
        (first.form, Endian::Big),
        &description,
        PngSlices { paths, form: first.form, is_mixed },
        context,
    )
}

struct PngImage {
    reader: png::Reader<BufReader<File>>,
    form: ImageShape,
}

impl PngImage {
    fn open(path: &Path) -> Result<Self, ImportError> {
        let size = regular_size(path)?;
        let file = File::open(path).map_err(|cause| ImportError::reading(path, cause))?;
        let mut decoder = png::Decoder::new(BufReader::with_capacity(32 << 10, file));
        decoder.set_ignore_text_chunk(true);
        decoder.set_ignore_iccp_chunk(true);
        let info = decoder.read_header_info().map_err(|error| failed(path, error))?;
        let width = info.width;
        let height = info.height;
        let samples = info.color_type.samples() as u16;
        let bytes = (u64::from(width) * info.bits_per_pixel() as u64 / 8).saturating_mul(height.into());
        if bytes / DEFLATE_RATIO > size {
            let cause =
                format_args!("{width} x {height} pixels are more than its {size} bytes can hold: it is cut short");
            return Err(ImportError::damaged(path, cause));
        } else if info.interlaced && bytes > MAX_INTERLACED_BYTES as u64 {
            return Err(ImportError::unsupported(path, "it is interlaced and over 1 GiB: save it without interlacing"));
        }
        let sample_type = if info.bit_depth == png::BitDepth::Sixteen { SampleType::U16 } else { SampleType::U8 };
        let reader = decoder.read_info().map_err(|error| failed(path, error))?;
        if reader.info().animation_control.is_some_and(|animation| animation.num_frames > 1) {
            return Err(ImportError::unsupported(path, "it is an animated PNG: save a file for each slice"));
        }
        Ok(Self { reader, form: ImageShape { width, height, samples, sample_type, is_planar: false } })
    }

    fn bits(&self) -> u8 {
        self.reader.info().bit_depth as u8
    }

    /// The grey of each index, if the image has a palette of nothing else.
    fn greys(&self) -> Option<Vec<u8>> {
        let info = self.reader.info();
        let palette = info.palette.as_deref().filter(|_| info.color_type == ColorType::Indexed)?;
        palette.as_chunks().0.iter().map(|&[red, green, blue]| (red == green && red == blue).then_some(red)).collect()
    }
}

struct PngSlices {
    paths: Vec<PathBuf>,
    form: ImageShape,
    /// Whether the files' bit depths differ, as after an optimiser has been over them. All are then widened to 0 to
    /// 255.
    is_mixed: bool,
}

impl Chunks for PngSlices {
    fn find(&self, index: u64, slot: &mut ChunkSlot) -> Result<ChunkLocation, ImportError> {
        let path = &*self.paths[index as usize];
        let mut image = PngImage::open(path)?;
        image.form.check(self.form, path)?;
        let bits = image.bits();
        let info = image.reader.info();
        let is_widened = self.is_mixed && bits < 8 && info.color_type == ColorType::Grayscale;
        let widened = || (0..=u8::MAX).step_by(255 / ((1 << bits) - 1)).collect();
        let values: Option<Vec<u8>> = image.greys().or_else(|| is_widened.then(widened));

        let row_bytes = (self.form.bytes() / u64::from(self.form.height)) as usize;
        let mut block = Vec::new();
        let mut written = 0;
        let mut take = |row: &[u8]| {
            let start = block.len();
            block.resize(start + row_bytes, 0);
            unpack_bits(bits.into(), row, &mut block[start..]);
            if let Some(values) = &values {
                block[start..]
                    .iter_mut()
                    .for_each(|value| *value = values.get(usize::from(*value)).map_or(0, |grey| *grey));
            }
            if block.len() >= BLOCK_BYTES || written + block.len() as u64 == slot.bytes() {
                slot.write_at(written, &block)?;
                written += block.len() as u64;
                block.clear();
            }
            Ok::<_, ImportError>(())
        };
        let failed = |error| failed(path, error);
        if info.interlaced {
            let mut whole = vec![0; image.reader.output_buffer_size().unwrap_or_default()];
            let frame = image.reader.next_frame(&mut whole).map_err(failed)?;
            whole.chunks_exact(frame.line_size).try_for_each(take)?;
        } else {
            while let Some(row) = image.reader.next_row().map_err(failed)? {
                take(row.data())?;
            }
        }
        if written == slot.bytes() {
            Ok(ChunkLocation::InSlot)
        } else {
            Err(ImportError::damaged(path, "the file is cut short"))
        }
    }
}

fn failed(path: &Path, error: DecodingError) -> ImportError {
    match error {
        DecodingError::IoError(cause) => ImportError::reading(path, cause),
        error => {
            ImportError::damaged(path, format_args!("it is no sound PNG file: {}", error.to_string().escape_debug()))
        }
    }
}
