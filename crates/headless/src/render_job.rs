//! The flags of `render`, and the pictures that they ask for. `volpage-cluster` takes the same flags.

use std::path::PathBuf;

use volpage::glam::UVec2;
use volpage::{Budgets, View};

use crate::args::camera::OrbitAxis;
use crate::args::sampling::SamplingArgs;
use crate::exact::{DeviceChoice, ExactRenderer};
use crate::parse;
use crate::scene::{LoadedScene, SceneArgs};

/// Draw the exact picture of a volume or a scene, whatever the budgets
#[derive(clap::Args)]
pub struct RenderArgs {
    /// A .vpg file, its http(s) address, a scene file (.json), or anything that `build` takes
    pub volume: PathBuf,
    /// The picture to write: .png, or linear floats in .npy or .exr. With --orbit or --frames the pictures are
    /// numbered: OUT_0000.png and on
    #[arg(short, long, value_name = "OUT.png", required_unless_present_any = ["orbit", "frames"])]
    pub(crate) output: Option<PathBuf>,
    /// The picture's width and height
    #[arg(long, value_name = "WxH", value_parser = parse::picture_size, default_value = "1024x768")]
    size: UVec2,
    #[command(flatten)]
    sampling: SamplingArgs,
    /// The frame of a sequence, or of a scene's clock, counted from 0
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
    scene: SceneArgs,
}

impl RenderArgs {
    /// The number of pictures in a numbered series. `None` for a single picture.
    pub(crate) fn series(&self) -> Option<u32> {
        self.orbit.max(self.frames)
    }
}

/// An open scene, and the pictures to draw of it.
pub struct RenderJob<'a> {
    args: &'a RenderArgs,
    /// The scene, with the flags' overrides.
    pub scene: LoadedScene,
    /// The view of the first picture.
    pub view: View,
    orbit: OrbitAxis,
}

impl<'a> RenderJob<'a> {
    /// Opens the volume or the scene file.
    pub fn open(args: &'a RenderArgs) -> anyhow::Result<Self> {
        let scene = args.scene.open(&args.volume, args.frame)?;
        let (view, orbit) = args.sampling.view(&scene, &args.scene.camera, args.size)?;
        Ok(Self { args, scene, view, orbit })
    }

    /// A renderer of the scene, on the device and inside the budgets that the flags name.
    pub fn renderer(&self) -> anyhow::Result<ExactRenderer<'_>> {
        let args = self.args;
        let choice = match (args.cpu, args.sampling.unpack) {
            (true, _) => DeviceChoice::Cpu,
            (false, true) => DeviceChoice::GpuWithoutBlocks,
            (false, false) => DeviceChoice::Gpu,
        };
        let budgets = Budgets::default().with_ram_bytes(args.ram).with_gpu_bytes(args.vram);
        ExactRenderer::new(&self.scene, args.frame, budgets, choice)
    }

    /// The view of each picture, and its frame of the scene's clock.
    pub fn pictures(&self) -> impl Iterator<Item = (View, u32)> {
        let Self { args, orbit, .. } = self;
        let turns = args.orbit.unwrap_or(1);
        let frames = args.frames.unwrap_or(1);
        (0..args.series().unwrap_or(1)).map(move |number| {
            let mut view = self.view;
            let turned = f64::from(number % turns) / f64::from(turns);
            view.camera = view.camera.orbited(orbit.pivot, orbit.axis, 360.0 * turned);
            view.jitter = view.jitter.map(|_| number);
            (view, args.frame.saturating_add(number % frames))
        })
    }
}
