//! Writes pictures on a thread of its own, while the next are drawn.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use volpage::glam::UVec2;
use volpage::{Image, OutputFile};
use volpage_headless::failure::{ProtectedFiles, unwritable, wrong_call};
use volpage_headless::picture::PictureSeries;
use volpage_headless::tone_map::ToneMapping;

/// The pictures that may wait to be written.
const QUEUED_PICTURES: usize = 2;

/// Where the pictures go.
pub enum VideoOutput {
    Animated(PathBuf, OutputFile),
    Numbered(PictureSeries),
}

#[derive(Clone, Copy)]
pub struct VideoFormat {
    pub size: UVec2,
    pub count: u32,
    pub rate: f64,
    pub mapping: ToneMapping,
}

pub struct VideoWriter {
    pictures: mpsc::SyncSender<Image>,
    thread: JoinHandle<anyhow::Result<(String, Duration)>>,
}

impl VideoOutput {
    /// Finds a bad path before any work is done.
    pub fn plan(path: &Path) -> anyhow::Result<Self> {
        let create = || OutputFile::create(path).map_err(|error| unwritable(path, &error));
        match path.extension().filter(|_| !path.is_dir()) {
            None => PictureSeries::new(&path.join("frame.png")).map(Self::Numbered),
            Some(end) if end.eq_ignore_ascii_case("apng") => Ok(Self::Animated(path.to_owned(), create()?)),
            Some(_) => {
                let series = PictureSeries::new(path).map_err(|_| {
                    let name = path.display();
                    wrong_call(format_args!("{name}: the output is a folder, or ends in .npy, .exr, .png or .apng"))
                })?;
                create().map(|_| Self::Numbered(series))
            }
        }
    }

    /// Starts the writing thread. Refuses an output that would replace one of `inputs`.
    pub fn start(self, format: VideoFormat, inputs: &ProtectedFiles) -> anyhow::Result<VideoWriter> {
        match &self {
            Self::Animated(path, _) => inputs.refuse_overwrite(path)?,
            Self::Numbered(series) => series.check(format.count, inputs)?,
        }
        let inputs = inputs.clone();
        let (pictures, queued) = mpsc::sync_channel::<Image>(QUEUED_PICTURES);
        let thread = std::thread::Builder::new().name("volpage-video".into()).spawn(move || {
            let start = Instant::now();
            let mut idle = Duration::ZERO;
            let next = || {
                let since = Instant::now();
                let image = queued.recv().ok();
                idle += since.elapsed();
                image
            };
            let name = self.write(format, &inputs, std::iter::from_fn(next))?;
            Ok((name.display().to_string(), start.elapsed() - idle))
        })?;
        Ok(VideoWriter { pictures, thread })
    }

    /// Returns the name of the file, or of the first.
    fn write(
        self,
        format: VideoFormat,
        inputs: &ProtectedFiles,
        pictures: impl Iterator<Item = Image>,
    ) -> anyhow::Result<PathBuf> {
        match self {
            Self::Animated(path, output) => {
                let written = write_animation(&output, format, pictures).and_then(|()| output.commit());
                written.map(|()| path.clone()).map_err(|error| unwritable(&path, &error))
            }
            Self::Numbered(series) => {
                series.path(0).parent().into_iter().try_for_each(|folder| {
                    std::fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))
                })?;
                for (number, image) in (0..).zip(pictures) {
                    series.create(number, inputs)?.write(image, &format.mapping)?;
                }
                Ok(series.path(0))
            }
        }
    }
}

/// Writes an APNG. Fails unless `pictures` has as many as `format` says.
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
        writer.write_image_data(&format.mapping.to_rgb8(image))?;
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
