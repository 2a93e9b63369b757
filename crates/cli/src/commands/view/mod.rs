mod input;
mod paged_assets;
mod points_viewport;
mod scene_assets;
mod state;
#[cfg(test)]
mod tests;
mod viewer;
mod volume_viewport;
mod widgets;
mod window;

use std::path::PathBuf;

use anyhow::anyhow;
use eframe::egui_wgpu::WgpuSetupExisting;
use serde_json::json;
use volpage::glam::UVec2;
use volpage::policy::BuiltIn;
use volpage::{Budgets, ClipLook, Layer};
use volpage_headless::args::sampling::SamplingArgs;
use volpage_headless::failure::wrong_call;
use volpage_headless::gpu::GpuHandle;
use volpage_headless::input::is_vpg;
use volpage_headless::parse;
use volpage_headless::report::CommandReport;
use volpage_headless::scene::{SceneArgs, is_scene_file};
use volpage_points::PointTree;

use self::input::{OpenScene, PointCloud, ViewerInput};
use self::state::scene::{PointSettings, ViewerScene};
use self::state::scene_file::SceneFileSettings;
use self::viewer::{Viewport, VolumeViewer};
use crate::display;
use crate::scattered::ScatteredArgs;

const NO_WINDOW_ADVICE: &str = "draw a picture with `volpage render VOLUME -o OUT.png`";

/// Explore a volume, a sequence, a scene or scattered points in a window
///
/// The flags say how the viewer starts, and the window can change nearly all of that. Its Keys menu lists the keys.
#[derive(clap::Args)]
pub struct ViewArgs {
    /// A .vpg file, its http(s) address, a scene file (.json), or anything that `build` or `points` takes
    volume: PathBuf,
    /// The window's width and height
    #[arg(long, value_name = "WxH", value_parser = parse::picture_size, default_value = "1360x820")]
    size: UVec2,
    /// Counted from 0
    #[arg(long, default_value_t = 0)]
    frame: u32,
    #[command(flatten)]
    sampling: SamplingArgs,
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
    scene: SceneArgs,
    #[command(flatten)]
    scattered: ScatteredArgs,
    /// Draw no deeper than this outside the regions, where the number of --roi is a local octree's depth [default: by size on screen]
    #[arg(long, value_name = "K", help_heading = "Scattered points")]
    depth: Option<u32>,
}

impl ViewArgs {
    fn open(&self) -> anyhow::Result<(ViewerInput, ViewerScene)> {
        let foreign = &self.scene.foreign;
        let may_be_points = !foreign.is_raw() && !is_vpg(&self.volume, foreign) && !is_scene_file(&self.volume);
        let has_point_flags = self.scattered != ScatteredArgs::default() || self.depth.is_some();
        if may_be_points && (has_point_flags || PointTree::recognises(&self.volume)) {
            self.open_points()
        } else if has_point_flags {
            Err(wrong_call("--columns, --depth, --max-points and --max-error are for scattered points, not volumes"))
        } else {
            self.open_volume()
        }
    }

    fn open_points(&self) -> anyhow::Result<(ViewerInput, ViewerScene)> {
        if self.sampling.needs_voxels() || self.frame > 0 {
            return Err(wrong_call(
                "--level, --step, --jitter and --frame are for volumes: scattered points take --depth",
            ));
        }
        let cloud = PointCloud::new(self.volume.display().to_string(), self.scattered.open(&self.volume)?);
        let points = PointSettings::new(self.depth, cloud.depth);
        let input = ViewerInput::Points(cloud.into());
        let look = self.scene.look.of_points(&input.info().channels[0], input.suggest_look(Layer::FIRST)?)?;
        let count = PointTree::MAX_ROIS;
        let deepest = PointTree::MAX_DEPTH;
        if look.rois.len() > count || look.rois.iter().any(|region| region.level > deepest) {
            return Err(wrong_call(format_args!("--roi: points take up to {count}, with depths from 0 to {deepest}")));
        }
        let view = self.scene.camera.view(input.info(), widgets::picture_size(self.size), None, 1.0)?;
        let mut scene = ViewerScene::new(&input, Layer::FIRST, vec![ClipLook::Transfer(0, look)], view)?;
        scene.background = self.scene.look.background.unwrap_or_default();
        scene.points = Some(points);
        scene.space = scene.space.for_points();
        Ok((input, scene))
    }

    fn open_volume(&self) -> anyhow::Result<(ViewerInput, ViewerScene)> {
        let loaded = self.scene.open(&self.volume, self.frame)?;
        let view = self.sampling.view(&loaded, &self.scene.camera, widgets::picture_size(self.size))?;
        let (input, mut scene) = if loaded.scene_file.is_some() {
            let input = ViewerInput::Scene(OpenScene { extent: loaded.extent(), loaded: loaded.clone() }.into());
            let mut scene = ViewerScene::new(&input, Layer::FIRST, Vec::new(), view)?;
            scene.timeline.seek(self.frame);
            scene.fire = None;
            scene.scene_file = Some(SceneFileSettings::new(&loaded));
            (input, scene)
        } else {
            let input = ViewerInput::Volume(loaded.files[0].clone());
            let looks = Vec::from_iter(loaded.volumes.iter().map(|volume| volume.look.clone()));
            let named = self.scene.look.channels.first().and_then(|_| looks[0].visible_values().pop());
            let layer = Layer::new(self.frame, named.map_or(0, |(channel, _)| channel));
            let scene = ViewerScene::new(&input, layer, looks, view)?;
            (input, scene)
        };
        scene.background = loaded.background;
        scene.policy = self.policy;
        scene.budgets =
            Budgets::default().with_ram_bytes(self.ram).with_gpu_bytes(self.vram).with_upload_bytes(self.upload);
        Ok((input, scene))
    }
}

pub fn run(args: &ViewArgs) -> anyhow::Result<CommandReport> {
    // A missing display or GPU is found before the input is built.
    let events = display::connect(NO_WINDOW_ADVICE)?;
    let instance = GpuHandle::instance();
    let (gpu, adapter) = GpuHandle::on(&instance, None, args.sampling.unpack)
        .map_err(|error| anyhow!("{error}; or {NO_WINDOW_ADVICE}"))?;
    let setup = WgpuSetupExisting { instance, adapter, device: gpu.device.clone(), queue: gpu.queue.clone() };

    let (input, scene) = args.open()?;
    let mut viewer = VolumeViewer::new(gpu, input.clone(), scene)?;
    if let Viewport::Volume(viewport) = &mut viewer.viewport {
        viewport.start_warm_up()?;
    }
    window::run(&mut viewer, format!("{} - volpage", input.name()), args.size, setup, events)?;

    let camera = viewer.scene.controller.flags();
    let pictures = viewer.status.pictures;
    let text = format!("the camera was left at {camera}");
    let json = json!({
        "adapter": viewer.status.adapter,
        "pictures": pictures,
        "bytes_read": input.bytes_read(),
        "camera": camera,
    });
    Ok(CommandReport::message(json, text))
}
