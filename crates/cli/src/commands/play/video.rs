//! Writes pictures on a thread of its own, while the next are drawn.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use volpage::glam::{UVec2, Vec3};
use volpage::{Image, OutputFile};

use volpage_headless::args::look::tone_mapped;
use volpage_headless::failure::{unwritable, wrong_call};
use volpage_headless::picture::{PictureFile, numbered};

/// The pictures that may wait to be written.
const QUEUED_PICTURES: usize = 2;

/// Where the pictures go.
pub enum VideoOutput {
    Animated(PathBuf, OutputFile),
    /// The name that they are numbered after.
    Numbered(PathBuf),
}

#[derive(Clone, Copy)]
pub struct VideoFormat {
    pub size: UVec2,
    pub count: u32,
    pub rate: f64,
    pub is_linear: bool,
    pub background: Vec3,
}

pub struct VideoWriter {
    pictures: mpsc::SyncSender<Image>,
    thread: JoinHandle<anyhow::Result<(String, Duration)>>,
}

impl VideoOutput {
    /// Finds a bad path before any work is done.
    pub fn plan(path: &Path) -> anyhow::Result<Self> {
        let create = || OutputFile::create(path).map_err(|error| unwritable(path, &error));
        match path.extension().map(|end| end.to_ascii_lowercase()) {
            _ if path.is_dir() => Ok(Self::Numbered(path.join("frame.png"))),
            Some(end) if end == "apng" => Ok(Self::Animated(path.to_owned(), create()?)),
            Some(end) if end == "png" => create().map(|_| Self::Numbered(path.to_owned())),
            Some(_) => {
                Err(wrong_call(format_args!("{}: the output is a folder, or ends in .png or .apng", path.display())))
            }
            None => Ok(Self::Numbered(path.join("frame.png"))),
        }
    }

    pub fn start(self, format: VideoFormat) -> anyhow::Result<VideoWriter> {
        let (pictures, queued) = mpsc::sync_channel::<Image>(QUEUED_PICTURES);
        let thread = std::thread::Builder::new().name("volpage-video".into()).spawn(move || {
            let start = Instant::now();
            let mut idle = Duration::ZERO;
            let next = || {
                let since = Instant::now();
                let image = queued.recv().ok();
                idle += since.elapsed();
                image.map(|image| tone_mapped(image, format.is_linear, format.background))
            };
            let name = self.write(format, std::iter::from_fn(next))?;
            Ok((name.display().to_string(), start.elapsed() - idle))
        })?;
        Ok(VideoWriter { pictures, thread })
    }

    /// Returns the name of the file, or of the first.
    fn write(self, format: VideoFormat, pictures: impl Iterator<Item = Image>) -> anyhow::Result<PathBuf> {
        match self {
            Self::Animated(path, output) => {
                let written = write_animation(&output, format, pictures).and_then(|()| output.commit());
                written.map(|()| path.clone()).map_err(|error| unwritable(&path, &error))
            }
            Self::Numbered(path) => {
                path.parent().into_iter().try_for_each(|folder| {
                    std::fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))
                })?;
                for (number, image) in (0..).zip(pictures) {
                    PictureFile::create(&numbered(&path, number))?.write(&image, format.background)?;
                }
                Ok(numbered(&path, 0))
            }
        }
    }
}

/// It fails unless it gets all its pictures.
fn write_animation(output: &OutputFile, format: VideoFormat, pictures: impl Iterator<Item = Image>) -> io::Result<()> {
    let mut file = BufWriter::new(output.file());
    let mut encoder = png::Encoder::new(&mut file, format.size.x, format.size.y);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_animated(format.count, 0)?;
    encoder.validate_sequence(true);
    // The largest whole numbers of 16 bits whose ratio is about a picture's time.
    let seconds = (f64::from(u16::MAX) / format.rate.max(1.0)).floor();
    encoder.set_frame_delay(seconds as u16, (seconds * format.rate).round() as u16)?;
    let mut writer = encoder.write_header()?;
    for image in pictures {
        writer.write_image_data(&image.to_rgb8(format.background))?;
    }
    writer.finish()?;
    file.flush()
}

impl VideoWriter {
    /// Waits while the queue is full. Returns false once writing has failed, and [`finish`](Self::finish) says why.
    pub fn push(&mut self, image: Image) -> bool {
        self.pictures.send(image).is_ok()
    }

    /// Returns the output's name, and the time that writing took.
    pub fn finish(self) -> anyhow::Result<(String, Duration)> {
        drop(self.pictures);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
