mod cast;
mod stage;
mod state;
#[cfg(test)]
mod tests;
mod viewer;
mod widgets;
mod window;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::anyhow;
use eframe::egui_wgpu::WgpuSetupExisting;
use serde_json::json;
use volpage::glam::UVec2;
use volpage::policy::BuiltIn;
use volpage::{BrickSource, Budgets, Layer};

use self::state::scene::Scene;
use self::viewer::Viewer;
use crate::camera::CameraArgs;
use crate::drawing::DrawingArgs;
use crate::foreign::ForeignArgs;
use crate::gpu::Gpu;
use crate::input;
use crate::look::LookArgs;
use crate::remote::RemoteArgs;
use crate::report::Report;
use crate::{display, parse};

const INSTEAD: &str = "draw a picture with `volpage render VOLUME -o OUT.png`";

/// Explore a volume or a sequence in a window
///
/// The flags say how it starts, and the window can change nearly all of that. Its Keys menu lists the keys.
#[derive(clap::Args)]
pub struct Args {
    /// A .vpg file, its http(s) address, or anything that `build` takes
    volume: PathBuf,
    /// The window's width and height
    #[arg(long, value_name = "WxH", value_parser = parse::picture_size, default_value = "1360x820")]
    size: UVec2,
    /// Counted from 0
    #[arg(long, default_value_t = 0)]
    frame: u32,
    #[command(flatten)]
    drawing: DrawingArgs,
    /// The paging policy
    #[arg(long, value_parser = parse::one_of(BuiltIn::ALL, BuiltIn::name), default_value = BuiltIn::default().name())]
    policy: BuiltIn,
    /// The budget for decoded bricks
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "512M")]
    ram: u64,
    /// The budget for GPU memory
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "512M")]
    vram: u64,
    /// The most to upload for one picture
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "16M")]
    upload: u64,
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
    fn open(&self) -> anyhow::Result<(Arc<dyn BrickSource>, Scene)> {
        let (stored, channels) = input::open_as_vpg(&self.volume, &self.look, usize::MAX, &self.foreign, &self.remote)?;
        let file = stored.open()?;
        let layer = Layer { channel: channels[0], ..input::layer(&file, None, self.frame)? };
        let view = self.drawing.view(&file, &self.camera, widgets::picture_size(self.size))?;
        let mut scene = Scene::new(&file, layer, self.look.looks(&file, self.frame, &channels)?, view)?;
        (scene.background, scene.policy) = (self.look.background, self.policy);
        scene.budgets =
            Budgets::default().with_ram_bytes(self.ram).with_gpu_bytes(self.vram).with_upload_bytes(self.upload);
        Ok((Arc::new(file), scene))
    }
}

pub fn run(args: &Args) -> anyhow::Result<Report> {
    // Both find what is wrong before the input is built.
    let (events, instance) = (display::connect(INSTEAD)?, Gpu::instance());
    let (gpu, adapter) =
        Gpu::on(&instance, None, args.drawing.unpack).map_err(|error| anyhow!("{error}; or {INSTEAD}"))?;
    let setup = WgpuSetupExisting { instance, adapter, device: gpu.device.clone(), queue: gpu.queue.clone() };

    let (source, scene) = args.open()?;
    let mut viewer = Viewer::new(gpu, source.clone(), scene)?;
    window::run(&mut viewer, format!("{} - volpage", source.name()), args.size, setup, events)?;

    let (camera, pictures) = (viewer.scene.rig.flags(), viewer.monitor.pictures);
    let text = format!("the camera was left at {camera}");
    let json = json!({
        "adapter": viewer.monitor.adapter,
        "pictures": pictures,
        "bytes_read": source.bytes_read(),
        "camera": camera,
    });
    Ok(Report::message(json, text))
}
