use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use serde_json::json;
use volpage::glam::UVec2;
use volpage::{BrickSource, Budgets};

use crate::camera::CameraArgs;
use crate::drawing::DrawingArgs;
use crate::failure::keep_apart;
use crate::foreign::ForeignArgs;
use crate::input;
use crate::look::{LookArgs, developed, is_linear};
use crate::painter::{Brush, Painter};
use crate::parse;
use crate::picture::{PictureFile, numbered};
use crate::progress::Progress;
use crate::remote::RemoteArgs;
use crate::report::Report;

/// Draw the exact picture of a volume, whatever the budgets
#[derive(clap::Args)]
pub struct Args {
    /// A .vpg file, its http(s) address, or anything that `build` takes
    volume: PathBuf,
    /// The PNG to write. An orbit's frames are numbered: OUT_0000.png and on
    #[arg(short, long, value_name = "OUT.png", required_unless_present = "orbit")]
    output: Option<PathBuf>,
    /// The picture's width and height
    #[arg(long, value_name = "WxH", value_parser = parse::picture_size, default_value = "1024x768")]
    size: UVec2,
    #[command(flatten)]
    drawing: DrawingArgs,
    /// Counted from 0
    #[arg(long, default_value_t = 0)]
    frame: u32,
    /// The budget for decoded bricks
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "512M")]
    ram: u64,
    /// The budget for GPU memory
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "512M")]
    vram: u64,
    /// Use the CPU marcher
    #[arg(long)]
    cpu: bool,
    /// Draw this many frames in a circle around --up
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

impl Args {
    fn path_of(&self, frame: u32) -> Option<PathBuf> {
        self.output.as_ref().map(|output| if self.orbit.is_some() { numbered(output, frame) } else { output.clone() })
    }

    fn brush(&self) -> Brush {
        match (self.cpu, self.drawing.unpack) {
            (true, _) => Brush::Cpu,
            (false, true) => Brush::GpuWithoutBlocks,
            (false, false) => Brush::Gpu,
        }
    }
}

pub fn run(args: &Args) -> anyhow::Result<Report> {
    let start = Instant::now();
    if let Some(output) = &args.output {
        PictureFile::check_name(output)?;
        keep_apart(&args.volume, output)?;
    }
    let create = |frame| args.path_of(frame).map(|path| PictureFile::create(&path)).transpose();
    let mut first_picture = create(0)?;
    let (stored, channels) = input::open_as_vpg(&args.volume, &args.look, usize::MAX, &args.foreign, &args.remote)?;
    let file = Arc::new(stored.open()?);
    let layer = input::layer(&file, None, args.frame)?;
    let (mut view, orbit) = args.drawing.view(&file, &args.camera, args.size)?;
    let looks = args.look.looks(&file, layer.frame, &channels)?;
    let (camera, is_linear, background) = (view.camera, is_linear(&looks[0]), args.look.background);
    let budgets = Budgets::default().with_ram_bytes(args.ram).with_gpu_bytes(args.vram);
    let mut painter = Painter::new(&file, layer, looks, budgets, args.brush())?;

    let (frames, open_seconds) = (args.orbit.unwrap_or(1), start.elapsed().as_secs_f64());
    let (mut progress, mut frame_seconds) = (Progress::new("drawing"), Vec::new());
    for frame in 0..frames {
        let share = |within: f64| (f64::from(frame) + within) / f64::from(frames);
        let began = Instant::now();
        view.camera = camera.orbited(orbit.pivot, orbit.axis, 360.0 * share(0.0));
        view.jitter = view.jitter.map(|_| frame);
        let image = painter.paint(&view, |within| progress.set(share(within)))?;
        frame_seconds.push(began.elapsed().as_secs_f64());
        if let Some(picture) = if frame == 0 { first_picture.take() } else { create(frame)? } {
            picture.write(&developed(image, is_linear, background), background)?;
        }
    }

    let (adapter, seconds, stats) = (&painter.adapter, start.elapsed().as_secs_f64(), painter.stats());
    let written = args.path_of(0).map(|path| path.display().to_string());
    let text = match (&written, frames) {
        (Some(path), 1) => format!("wrote {path} in {seconds:.1} s on {adapter}"),
        (Some(path), _) => format!("wrote {path} and {} more in {seconds:.1} s on {adapter}", frames - 1),
        (None, _) => format!("drew an orbit of {frames} in {seconds:.1} s on {adapter}"),
    };
    let json = json!({
        "output": written,
        "adapter": adapter,
        "seconds": seconds,
        "open_seconds": open_seconds,
        "frame_seconds": frame_seconds,
        "bytes_read": file.bytes_read(),
        "bricks_loaded": stats.map(|stats| stats.total_loads),
        "bricks_uploaded": stats.map(|stats| stats.total_uploads),
        "gpu_bytes": stats.map(|stats| stats.gpu_bytes),
    });
    Ok(Report::message(json, text))
}
