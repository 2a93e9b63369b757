//! Writes pictures: PNG in display colours, and `.npy` and OpenEXR in linear floats.

use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use exr::prelude::{Encoding, SpecificChannels, Vec2, WritableImage};
use volpage::{Image, OutputFile};

use crate::failure::{ProtectedFiles, unwritable, wrong_call};
use crate::tone_map::ToneMapping;

/// This many names of a series are checked against the inputs before anything is drawn. Later ones are checked in turn.
const EARLY_CHECKS: u32 = 10_000;

/// The format of a picture, which its file's extension names.
#[derive(Clone, Copy, PartialEq)]
pub enum PictureFormat {
    /// 8-bit RGB.
    Png,
    /// NumPy's `float32`, of shape (rows, columns, RGBA).
    Npy,
    /// OpenEXR with 32-bit RGBA.
    Exr,
}

impl PictureFormat {
    const ALL: [Self; 3] = [Self::Png, Self::Npy, Self::Exr];

    /// The format that `path` names.
    pub fn of(path: &Path) -> anyhow::Result<Self> {
        let is_named = |format: &Self| path.extension().is_some_and(|end| end.eq_ignore_ascii_case(format.extension()));
        let format = Self::ALL.into_iter().find(is_named);
        format
            .ok_or_else(|| wrong_call(format_args!("{}: a picture's name ends in .png, .npy or .exr", path.display())))
    }

    fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Npy => "npy",
            Self::Exr => "exr",
        }
    }
}

/// A picture that is about to be written. Creating it first finds a bad path before the work is done.
pub struct PictureFile {
    path: PathBuf,
    format: PictureFormat,
    output: OutputFile,
}

impl PictureFile {
    /// Starts a file that takes the name `path` once it is whole.
    pub fn create(path: &Path) -> anyhow::Result<Self> {
        let format = PictureFormat::of(path)?;
        let output = OutputFile::create(path).map_err(|error| unwritable(path, &error))?;
        Ok(Self { path: path.to_owned(), format, output })
    }

    /// Writes a premultiplied picture over its background.
    pub fn write(self, image: Image, mapping: &ToneMapping) -> anyhow::Result<()> {
        let mut file = BufWriter::new(self.output.file());
        let encoded = match self.format {
            PictureFormat::Png => write_png(&mut file, image, mapping),
            PictureFormat::Npy => write_npy(&mut file, &mapping.to_linear(image)),
            PictureFormat::Exr => write_exr(&mut file, &mapping.to_linear(image)),
        };
        let flushed = encoded.and_then(|()| file.flush());
        drop(file);
        flushed.and_then(|()| self.output.commit()).map_err(|error| unwritable(&self.path, &error))
    }
}

/// The names of numbered pictures: `OUT.png` gives `OUT_0000.png` and on.
#[derive(Clone)]
pub struct PictureSeries {
    path: PathBuf,
    format: PictureFormat,
}

impl PictureSeries {
    /// The series that is named after `path`.
    pub fn new(path: &Path) -> anyhow::Result<Self> {
        Ok(Self { path: path.to_owned(), format: PictureFormat::of(path)? })
    }

    /// The name of one picture.
    pub fn path(&self, number: u32) -> PathBuf {
        let mut name = self.path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("_{number:04}.{}", self.format.extension()));
        self.path.with_file_name(name)
    }

    /// Refuses a series of `count` pictures if one of its first would replace an input.
    pub fn check(&self, count: u32, inputs: &ProtectedFiles) -> anyhow::Result<()> {
        (0..count.min(EARLY_CHECKS)).try_for_each(|number| inputs.refuse_overwrite(&self.path(number)))
    }

    /// Starts one picture, unless it would replace an input.
    pub fn create(&self, number: u32, inputs: &ProtectedFiles) -> anyhow::Result<PictureFile> {
        let path = self.path(number);
        inputs.refuse_overwrite(&path)?;
        PictureFile::create(&path)
    }
}

fn write_png(file: impl Write, image: Image, mapping: &ToneMapping) -> io::Result<()> {
    let mut encoder = png::Encoder::new(file, image.size().x, image.size().y);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&mapping.to_rgb8(image))?;
    Ok(writer.finish()?)
}

fn write_npy(mut file: impl Write, image: &Image) -> io::Result<()> {
    // With the ten bytes before it, the header takes 128, which aligns the data as NumPy does.
    const HEADER_BYTES: usize = 118;
    let order = if cfg!(target_endian = "little") { '<' } else { '>' };
    let [columns, rows] = image.size().to_array();
    let header = format!("{{'descr': '{order}f4', 'fortran_order': False, 'shape': ({rows}, {columns}, 4), }}");
    file.write_all(b"\x93NUMPY\x01\x00")?;
    file.write_all(&(HEADER_BYTES as u16).to_le_bytes())?;
    writeln!(file, "{header:width$}", width = HEADER_BYTES - 1)?;
    file.write_all(bytemuck::cast_slice(image.pixels()))
}

fn write_exr(file: impl Write + Seek, image: &Image) -> io::Result<()> {
    let columns = image.size().x as usize;
    let rows = image.size().y as usize;
    let pixel = |at: Vec2<usize>| <(f32, f32, f32, f32)>::from(image.pixels()[at.y() * columns + at.x()]);
    // Scan lines with ZIP are what every reader takes.
    let layer = exr::image::Image::from_encoded_channels(
        (columns, rows),
        Encoding::SMALL_LOSSLESS,
        SpecificChannels::rgba(pixel),
    );
    layer.write().non_parallel().to_unbuffered(file).map_err(|error| match error {
        exr::error::Error::Io(error) => error,
        other => io::Error::other(other),
    })
}
