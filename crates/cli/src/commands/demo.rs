use std::path::PathBuf;
use std::sync::Arc;

use indicatif::HumanBytes;
use serde_json::json;
use volpage::glam::{DVec3, UVec2, UVec3, Vec3};
use volpage::{
    Budgets, BuildOptions, Camera, ControlPoint, Look, Projection, Synth, SynthKind, TransferFunction, View, VpgFile,
};
use volpage_headless::build::write_vpg;
use volpage_headless::exact::{DeviceChoice, ExactRenderer};
use volpage_headless::input::temporary_folder;
use volpage_headless::parse;
use volpage_headless::picture::PictureFile;
use volpage_headless::progress::ProgressMeter;
use volpage_headless::report::{CommandReport, notice};
use volpage_headless::scene::LoadedScene;
use volpage_headless::tone_map::ToneMapping;

const DIMS: UVec3 = UVec3::new(512, 384, 512);
const BUDGET_BYTES: u64 = 8 << 20;
const SKY: Vec3 = Vec3::new(0.22, 0.42, 0.72);

/// Make a cloud that is far larger than its budgets, page it, and write a picture
#[derive(clap::Args)]
pub struct DemoArgs {
    /// The PNG to write
    #[arg(short, long, value_name = "OUT.png", default_value = "volpage-demo.png")]
    output: PathBuf,
    /// The picture's width and height
    #[arg(long, value_name = "WxH", value_parser = parse::picture_size, default_value = "1024x768")]
    size: UVec2,
}

pub fn run(args: &DemoArgs) -> anyhow::Result<CommandReport> {
    let picture = PictureFile::create(&args.output)?;
    let folder = temporary_folder()?;
    let path = folder.path().join("cloud.vpg");
    notice(format_args!("making a cloud of {} x {} x {} voxels", DIMS.x, DIMS.y, DIMS.z));
    let built = write_vpg(&Synth::new(SynthKind::Cloud, DIMS, 1)?, &path, &BuildOptions::default())?;

    let file = Arc::new(VpgFile::open(&path)?);
    let white =
        [(0.0, 0.0), (60.0, 0.08), (255.0, 0.5)].map(|(value, opacity)| ControlPoint::new(value, Vec3::ONE, opacity));
    let look = Look::new(TransferFunction::new(white)?).with_lighting(true);
    let budgets = Budgets::default().with_ram_bytes(BUDGET_BYTES).with_gpu_bytes(BUDGET_BYTES);
    let scene = LoadedScene::of_file(file, [look.into()]);
    let mut renderer = ExactRenderer::new(&scene, 0, budgets, DeviceChoice::Gpu)?;
    let size = HumanBytes(built.input_bytes);
    let budget = HumanBytes(BUDGET_BYTES);
    notice(format_args!("drawing its {size} through caches of {budget} on {}", renderer.adapter));
    let mut progress = ProgressMeter::new("drawing");
    let lens = Projection::Perspective { fov_degrees: 35.0 };
    let camera = Camera::look_at(DVec3::new(560.0, 230.0, 880.0), DVec3::new(256.0, 175.0, 256.0), DVec3::Y, lens)?;
    let image = renderer.draw(&View::new(camera, args.size), |share| progress.set(share))?;
    picture.write(image, &ToneMapping::over(SKY))?;

    let output = args.output.display().to_string();
    let text = format!("wrote {output}");
    let json = json!({
        "output": output,
        "adapter": renderer.adapter,
        "volume_bytes": built.input_bytes,
        "budget_bytes": BUDGET_BYTES,
        "bytes_read": scene.bytes_read(),
    });
    Ok(CommandReport::message(json, text))
}
