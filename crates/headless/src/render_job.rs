//! What `render` draws, and where the pictures go. `volpage-cluster` has these from the same flags.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use serde_json::json;
use volpage::glam::UVec2;
use volpage::{BrickSource, Budgets, ClipLook, Image, View, VpgFile};

use crate::args::camera::{CameraArgs, OrbitAxis};
use crate::args::foreign::ForeignArgs;
use crate::args::look::{LookArgs, is_linear, tone_mapped};
use crate::args::remote::RemoteArgs;
use crate::args::sampling::SamplingArgs;
use crate::exact::{DeviceChoice, ExactRenderer};
use crate::failure::refuse_overwrite;
use crate::picture::{PictureFile, numbered};
use crate::progress::ProgressMeter;
use crate::report::CommandReport;
use crate::{input, parse};

/// Draw the exact picture of a volume, whatever the budgets
#[derive(clap::Args)]
pub struct RenderArgs {
    /// A .vpg file, its http(s) address, or anything that `build` takes
    volume: PathBuf,
    /// The PNG to write. With --orbit or --frames they are numbered: OUT_0000.png and on
    #[arg(short, long, value_name = "OUT.png", required_unless_present_any = ["orbit", "frames"])]
    output: Option<PathBuf>,
    /// The picture's width and height
    #[arg(long, value_name = "WxH", value_parser = parse::picture_size, default_value = "1024x768")]
    size: UVec2,
    #[command(flatten)]
    sampling: SamplingArgs,
    /// Counted from 0
    #[arg(long, default_value_t = 0)]
    frame: u32,
    /// Draw this many frames of a sequence from --frame on, looping if need be
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    frames: Option<u32>,
    /// The budget for decoded bricks
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "512M")]
    ram: u64,
    /// The budget for GPU memory
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "512M")]
    vram: u64,
    /// Use the CPU marcher
    #[arg(long)]
    cpu: bool,
    /// Draw this many pictures in a circle around --up. With --frames, the shorter of the two repeats
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    orbit: Option<u32>,
    #[command(flatten)]
    look: LookArgs,
    #[command(flatten)]
    camera: CameraArgs,
    #[command(flatten)]
    foreign: ForeignArgs,
    #[command(flatten)]
    remote: RemoteArgs,
}

impl RenderArgs {
    /// `None` for a still.
    fn series(&self) -> Option<u32> {
        self.orbit.max(self.frames)
    }

    fn create(&self, number: u32) -> anyhow::Result<Option<PictureFile>> {
        self.path_of(number).map(|path| PictureFile::create(&path)).transpose()
    }

    fn path_of(&self, number: u32) -> Option<PathBuf> {
        self.output.as_ref().map(|output| self.series().map_or_else(|| output.clone(), |_| numbered(output, number)))
    }
}

/// A volume that is open, with its looks and its first view.
pub struct RenderJob<'a> {
    args: &'a RenderArgs,
    pub file: Arc<VpgFile>,
    pub looks: Vec<ClipLook>,
    pub view: View,
    orbit: OrbitAxis,
}

impl<'a> RenderJob<'a> {
    pub fn open(args: &'a RenderArgs) -> anyhow::Result<Self> {
        let (stored, channels) = input::open_as_vpg(&args.volume, &args.look, usize::MAX, &args.foreign, &args.remote)?;
        let file = Arc::new(stored.open()?);
        let layer = input::layer(&file, None, args.frame)?;
        let (view, orbit) = args.sampling.view(&file, &args.camera, args.size)?;
        let looks = args.look.looks(&file, layer.frame, &channels)?;
        Ok(Self { args, file, looks, view, orbit })
    }

    pub fn renderer(&self, looks: Vec<ClipLook>) -> anyhow::Result<ExactRenderer<'_>> {
        let args = self.args;
        let choice = match (args.cpu, args.sampling.unpack) {
            (true, _) => DeviceChoice::Cpu,
            (false, true) => DeviceChoice::GpuWithoutBlocks,
            (false, false) => DeviceChoice::Gpu,
        };
        let budgets = Budgets::default().with_ram_bytes(args.ram).with_gpu_bytes(args.vram);
        ExactRenderer::new(&self.file, args.frame, looks, budgets, choice)
    }

    /// The view and the frame of each picture.
    pub fn pictures(&self) -> impl Iterator<Item = (View, u32)> {
        let Self { args, file, orbit, .. } = self;
        let turns = args.orbit.unwrap_or(1);
        let frames = args.frames.unwrap_or(1);
        let stored = file.info().frames;
        (0..args.series().unwrap_or(1)).map(move |number| {
            let mut view = self.view;
            let turned = f64::from(number % turns) / f64::from(turns);
            view.camera = view.camera.orbited(orbit.pivot, orbit.axis, 360.0 * turned);
            view.jitter = view.jitter.map(|_| number);
            (view, (args.frame + number % frames % stored) % stored)
        })
    }
}

/// Takes the pictures in order, and writes each whole or not at all.
pub struct RenderOutput<'a> {
    args: &'a RenderArgs,
    first: Option<PictureFile>,
    progress: ProgressMeter,
    start: Instant,
    open_seconds: Option<f64>,
    frame_seconds: Vec<f64>,
}

impl<'a> RenderOutput<'a> {
    /// Making it first finds a bad path before the work is done.
    pub fn new(args: &'a RenderArgs) -> anyhow::Result<Self> {
        if let Some(output) = &args.output {
            PictureFile::check_name(output)?;
            refuse_overwrite(&args.volume, output)?;
        }
        let first = args.create(0)?;
        let progress = ProgressMeter::new("drawing");
        Ok(Self { args, first, progress, start: Instant::now(), open_seconds: None, frame_seconds: Vec::new() })
    }

    /// `within` is the share of the next picture that is done.
    pub fn show_progress(&mut self, within: f64) {
        self.progress.set((self.frame_seconds.len() as f64 + within) / f64::from(self.args.series().unwrap_or(1)));
    }

    /// `began` is when its drawing did.
    pub fn add(&mut self, job: &RenderJob, image: Image, began: Instant) -> anyhow::Result<()> {
        let number = self.frame_seconds.len() as u32;
        let background = self.args.look.background;
        self.open_seconds.get_or_insert((began - self.start).as_secs_f64());
        self.frame_seconds.push(began.elapsed().as_secs_f64());
        let file = if number == 0 { self.first.take() } else { self.args.create(number)? };
        file.map_or(Ok(()), |file| file.write(&tone_mapped(image, is_linear(&job.looks[0]), background), background))
    }

    pub fn finish(self, job: &RenderJob, renderer: &ExactRenderer) -> CommandReport {
        let adapter = &renderer.adapter;
        let seconds = self.start.elapsed().as_secs_f64();
        let stats = renderer.stats();
        let written = self.args.path_of(0).map(|path| path.display().to_string());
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
            "bytes_read": job.file.bytes_read(),
            "bricks_loaded": stats.map(|stats| stats.total_loads),
            "bricks_uploaded": stats.map(|stats| stats.total_uploads),
            "gpu_bytes": stats.map(|stats| stats.gpu_bytes),
        });
        CommandReport::message(json, format!("{done} in {seconds:.1} s on {adapter}"))
    }
}
