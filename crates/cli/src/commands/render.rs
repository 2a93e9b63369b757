use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use serde_json::json;
use volpage::glam::{DVec3, UVec2, Vec3};
use volpage::{BrickSource, Budgets, Camera, Detail, Layer, Look, Projection, View, VolumeInfo};

use crate::failure::{keep_apart, wrong_call};
use crate::input::{self, RawArgs};
use crate::painter::Painter;
use crate::parse;
use crate::picture::PictureFile;
use crate::progress::Progress;
use crate::report::Report;

/// Draw the exact picture of a volume, whatever the budgets
#[derive(clap::Args)]
pub struct Args {
    /// A .vpg file, or anything that `build` takes
    volume: PathBuf,
    /// The PNG to write. An orbit's frames are numbered: OUT_0000.png and on
    #[arg(short, long, value_name = "OUT.png", required_unless_present = "orbit")]
    output: Option<PathBuf>,
    /// The picture's width and height
    #[arg(long, value_name = "WxH", value_parser = parse::picture_size, default_value = "1024x768")]
    size: UVec2,
    /// A ParaView preset [default: picked from the histogram]
    #[arg(long, value_name = "PRESET.json")]
    tf: Option<PathBuf>,
    /// Shade by the gradient. With --tf it is unlit unless asked
    #[arg(long, conflicts_with = "unlit")]
    lit: bool,
    /// Do not shade
    #[arg(long)]
    unlit: bool,
    /// From 0 to 1, or from 0 to 255 if any part is above 1
    #[arg(long, value_name = "R,G,B", value_parser = parse::colour, allow_hyphen_values = true, default_value = "0,0,0")]
    background: Vec3,
    /// The distance between samples
    #[arg(long, value_name = "VOXELS", value_parser = parse::positive, default_value_t = 1.0)]
    step: f64,
    /// Draw this level, 0 being the finest [default: by size on screen]
    #[arg(long)]
    level: Option<u32>,
    /// Counted from 0
    #[arg(long, default_value_t = 0)]
    frame: u32,
    /// By name or index [default: 0]
    #[arg(long, value_name = "NAME|INDEX")]
    channel: Option<String>,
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
    camera: CameraArgs,
    #[command(flatten)]
    raw: RawArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Camera, in world space")]
struct CameraArgs {
    /// Where it is [default: far enough to see the whole volume]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::vector, allow_hyphen_values = true)]
    eye: Option<DVec3>,
    /// What it looks at [default: the volume's centre]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::vector, allow_hyphen_values = true)]
    target: Option<DVec3>,
    /// Towards the top of the picture [default: the volume's own]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::vector, allow_hyphen_values = true)]
    up: Option<DVec3>,
    /// The vertical field of view
    #[arg(long, value_name = "DEGREES", value_parser = parse::positive, default_value_t = 30.0)]
    fov: f64,
    /// Use parallel rays, in a picture this high
    #[arg(long, value_name = "HEIGHT", value_parser = parse::positive, conflicts_with = "fov")]
    ortho: Option<f64>,
}

impl CameraArgs {
    /// The camera, the point that it looks at, and the axis of an orbit.
    fn place(&self, info: &VolumeInfo, size: UVec2) -> anyhow::Result<(Camera, DVec3, DVec3)> {
        let lens = match self.ortho {
            Some(height) => Projection::Orthographic { height },
            None => Projection::Perspective { fov_degrees: self.fov },
        };
        let corners = info.corners();
        let target = self.target.unwrap_or(corners.iter().sum::<DVec3>() / 8.0);
        let up = self.up.unwrap_or(info.up);
        let camera = match self.eye {
            // From straight above, the volume's own up says nothing.
            Some(eye) if self.up.is_none() => {
                Camera::look_at(eye, target, up, lens).or_else(|_| Camera::look_at(eye, target, -info.front, lens))
            }
            Some(eye) => Camera::look_at(eye, target, up, lens),
            None => {
                // With their mirror images, the corners are centred on the target.
                let points = [corners, corners.map(|corner| 2.0 * target - corner)].concat();
                Camera::framing(&points, info.overview_direction(), up, lens, size)
            }
        };
        Ok((camera.map_err(wrong_call)?, target, up))
    }
}

impl Args {
    fn look(&self, source: &dyn BrickSource, layer: Layer) -> anyhow::Result<Look> {
        let channel = &source.info().channels[layer.channel as usize];
        let look = match &self.tf {
            Some(preset) => Look::new(volpage_import::read_paraview_preset(preset, channel.range())?),
            None => volpage::suggest_look(source, layer)?,
        };
        let lit = (look.lit || self.lit) && !self.unlit;
        Ok(look.with_lighting(lit))
    }

    fn path_of(&self, frame: u32) -> Option<PathBuf> {
        let output = self.output.as_ref()?;
        let mut name = output.file_stem()?.to_owned();
        name.push(format!("_{frame:04}.png"));
        Some(if self.orbit.is_some() { output.with_file_name(name) } else { output.clone() })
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
    let (file, layer) = input::open_any(&args.volume, args.channel.as_deref(), args.frame, &args.raw)?;
    let file = Arc::new(file);
    input::check_level(&file, args.level.unwrap_or(0))?;
    let (camera, target, up) = args.camera.place(file.info(), args.size)?;
    let detail = args.level.map_or(Detail::default(), Detail::Level);
    let mut view = View::new(camera, args.size).with_detail(detail).with_step_voxels(args.step);
    view.validate().map_err(wrong_call)?;
    let look = args.look(&file, layer)?;
    let budgets = Budgets::default().with_ram_bytes(args.ram).with_gpu_bytes(args.vram);
    let mut painter = Painter::new(&file, layer, look, budgets, args.cpu)?;

    let (frames, open_seconds) = (args.orbit.unwrap_or(1), start.elapsed().as_secs_f64());
    let (mut progress, mut frame_seconds) = (Progress::new("drawing"), Vec::new());
    for frame in 0..frames {
        let share = |within: f64| (f64::from(frame) + within) / f64::from(frames);
        let began = Instant::now();
        view.camera = camera.orbited(target, up, 360.0 * share(0.0));
        let image = painter.paint(&view, |within| progress.set(share(within)))?;
        frame_seconds.push(began.elapsed().as_secs_f64());
        if let Some(picture) = if frame == 0 { first_picture.take() } else { create(frame)? } {
            picture.write(&image, args.background)?;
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
