//! Where `render`'s pictures go, and its report.

use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;
use volpage::Image;

use crate::exact::ExactRenderer;
use crate::failure::refuse_overwrite;
use crate::picture::{PictureFile, PictureSeries};
use crate::progress::ProgressMeter;
use crate::render_job::{RenderArgs, RenderJob};
use crate::report::CommandReport;

/// Takes the pictures in order, and writes each whole or not at all.
pub struct RenderOutput {
    count: u32,
    /// The name and the file of the first picture. The file is taken when the picture is written.
    first_path: Option<PathBuf>,
    first: Option<PictureFile>,
    series: Option<PictureSeries>,
    progress: ProgressMeter,
    start: Instant,
    open_seconds: Option<f64>,
    frame_seconds: Vec<f64>,
}

impl RenderOutput {
    /// Starts the first picture's file, which finds a bad path before the input is opened.
    pub fn new(args: &RenderArgs) -> anyhow::Result<Self> {
        let output = args.output.as_deref();
        let series = output.filter(|_| args.series().is_some()).map(PictureSeries::new).transpose()?;
        let first_path = series.as_ref().map(|series| series.path(0)).or_else(|| args.output.clone());
        first_path.iter().try_for_each(|path| refuse_overwrite(&args.volume, path))?;
        Ok(Self {
            count: args.series().unwrap_or(1),
            first: first_path.as_deref().map(PictureFile::create).transpose()?,
            first_path,
            series,
            progress: ProgressMeter::new("drawing"),
            start: Instant::now(),
            open_seconds: None,
            frame_seconds: Vec::new(),
        })
    }

    /// Refuses pictures that would replace a file which the job reads. Call it before the first picture is drawn.
    pub fn check(&self, job: &RenderJob) -> anyhow::Result<()> {
        let inputs = &job.scene.inputs;
        self.first_path.iter().try_for_each(|path| inputs.refuse_overwrite(path))?;
        self.series.iter().try_for_each(|series| series.check(self.count, inputs))
    }

    /// Moves the progress bar. `within` is the share of the next picture that is done.
    pub fn show_progress(&mut self, within: f64) {
        self.progress.set((self.frame_seconds.len() as f64 + within) / f64::from(self.count));
    }

    /// Writes the next picture, whose drawing started at `began`.
    pub fn add(&mut self, job: &RenderJob, image: Image, began: Instant) -> anyhow::Result<()> {
        let number = self.frame_seconds.len() as u32;
        self.open_seconds.get_or_insert((began - self.start).as_secs_f64());
        self.frame_seconds.push(began.elapsed().as_secs_f64());
        let file = match (self.first.take(), &self.series) {
            (Some(first), _) => first,
            (None, Some(series)) => series.create(number, &job.scene.inputs)?,
            (None, None) => return Ok(()),
        };
        file.write(image, &job.scene.tone_mapping())
    }

    /// The report of the whole job.
    pub fn finish(self, job: &RenderJob, renderer: &ExactRenderer) -> CommandReport {
        let adapter = &renderer.adapter;
        let seconds = self.start.elapsed().as_secs_f64();
        let stats = renderer.stats();
        let written = self.first_path.as_ref().map(|path| path.display().to_string());
        let done = match (&written, self.frame_seconds.len()) {
            (Some(path), 1) => format!("wrote {path}"),
            (Some(path), count) => format!("wrote {path} and {} more", count - 1),
            (None, 1) => "drew 1 picture".to_owned(),
            (None, count) => format!("drew {count} pictures"),
        };
        let json = json!({
            "output": written,
            "adapter": adapter,
            "seconds": seconds,
            "open_seconds": self.open_seconds,
            "frame_seconds": self.frame_seconds,
            "bytes_read": job.scene.bytes_read(),
            "bricks_loaded": stats.map(|stats| stats.total_loads),
            "bricks_uploaded": stats.map(|stats| stats.total_uploads),
            "gpu_bytes": stats.map(|stats| stats.gpu_bytes),
        });
        CommandReport::message(json, format!("{done} in {seconds:.1} s on {adapter}"))
    }
}
