mod cast;
mod easel;
mod stage;
mod state;
mod subject;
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
use volpage::{BrickSource, Budgets, ClipLook, Layer};
use volpage_points::PointTree;

use self::state::scene::{Points, Scene};
use self::subject::{Cloud, Subject};
use self::viewer::Viewer;
use crate::camera::CameraArgs;
use crate::drawing::DrawingArgs;
use crate::failure::wrong_call;
use crate::foreign::ForeignArgs;
use crate::gpu::Gpu;
use crate::input;
use crate::look::LookArgs;
use crate::remote::RemoteArgs;
use crate::report::Report;
use crate::scattered::ScatteredArgs;
use crate::{display, parse};

const INSTEAD: &str = "draw a picture with `volpage render VOLUME -o OUT.png`";

/// Explore a volume, a sequence or scattered points in a window
///
/// The flags say how it starts, and the window can change nearly all of that. Its Keys menu lists the keys.
#[derive(clap::Args)]
pub struct Args {
    /// A .vpg file, its http(s) address, or anything that `build` or `points` takes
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
    #[command(flatten)]
    scattered: ScatteredArgs,
    /// Draw no deeper than this outside the regions, where the number of --roi is a local octree's depth [default: by size on screen]
    #[arg(long, value_name = "K", help_heading = "Scattered points")]
    depth: Option<u32>,
}

impl Args {
    fn open(&self) -> anyhow::Result<(Subject, Scene)> {
        let may_be_points = !self.foreign.is_raw() && !input::is_vpg(&self.volume, &self.foreign);
        let has_their_flags = self.scattered != ScatteredArgs::default() || self.depth.is_some();
        if may_be_points && (has_their_flags || PointTree::recognises(&self.volume)) {
            self.open_points()
        } else if has_their_flags {
            Err(wrong_call("--columns, --depth, --max-points and --max-error are for scattered points, not volumes"))
        } else {
            self.open_volume()
        }
    }

    fn open_points(&self) -> anyhow::Result<(Subject, Scene)> {
        if self.drawing.needs_voxels() || self.frame > 0 {
            return Err(wrong_call(
                "--level, --step, --jitter and --frame are for volumes: scattered points take --depth",
            ));
        }
        let cloud = Cloud::new(self.volume.display().to_string(), self.scattered.open(&self.volume)?);
        let points = Points::new(self.depth, cloud.depth);
        let subject = Subject::Points(cloud.into());
        let look = self.look.of_points(&subject.info().channels[0], subject.suggest_look(Layer::FIRST)?)?;
        let count = PointTree::MAX_ROIS;
        let deepest = PointTree::MAX_DEPTH;
        if look.rois.len() > count || look.rois.iter().any(|region| region.level > deepest) {
            return Err(wrong_call(format_args!("--roi: points take up to {count}, with depths from 0 to {deepest}")));
        }
        let view = self.camera.view(subject.info(), widgets::picture_size(self.size), None, 1.0)?;
        let mut scene = Scene::new(&subject, Layer::FIRST, vec![ClipLook::Transfer(0, look)], view)?;
        scene.background = self.look.background;
        scene.points = Some(points);
        scene.room = scene.room.for_points();
        Ok((subject, scene))
    }

    fn open_volume(&self) -> anyhow::Result<(Subject, Scene)> {
        let (stored, channels) = input::open_as_vpg(&self.volume, &self.look, usize::MAX, &self.foreign, &self.remote)?;
        let file = stored.open()?;
        let layer = Layer { channel: channels[0], ..input::layer(&file, None, self.frame)? };
        let view = self.drawing.view(&file, &self.camera, widgets::picture_size(self.size))?;
        let looks = self.look.looks(&file, self.frame, &channels)?;
        let subject = Subject::Volume(Arc::new(file));
        let mut scene = Scene::new(&subject, layer, looks, view)?;
        scene.background = self.look.background;
        scene.policy = self.policy;
        scene.budgets =
            Budgets::default().with_ram_bytes(self.ram).with_gpu_bytes(self.vram).with_upload_bytes(self.upload);
        Ok((subject, scene))
    }
}

pub fn run(args: &Args) -> anyhow::Result<Report> {
    // Both find what is wrong before the input is built.
    let events = display::connect(INSTEAD)?;
    let instance = Gpu::instance();
    let (gpu, adapter) =
        Gpu::on(&instance, None, args.drawing.unpack).map_err(|error| anyhow!("{error}; or {INSTEAD}"))?;
    let setup = WgpuSetupExisting { instance, adapter, device: gpu.device.clone(), queue: gpu.queue.clone() };

    let (subject, scene) = args.open()?;
    let mut viewer = Viewer::new(gpu, subject.clone(), scene)?;
    window::run(&mut viewer, format!("{} - volpage", subject.name()), args.size, setup, events)?;

    let camera = viewer.scene.rig.flags();
    let pictures = viewer.monitor.pictures;
    let text = format!("the camera was left at {camera}");
    let json = json!({
        "adapter": viewer.monitor.adapter,
        "pictures": pictures,
        "bytes_read": if let Subject::Volume(source) = &subject { Some(source.bytes_read()) } else { None },
        "camera": camera,
    });
    Ok(Report::message(json, text))
}
