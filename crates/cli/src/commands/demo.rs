use std::path::PathBuf;
use std::sync::Arc;

use anyhow::anyhow;
use indicatif::HumanBytes;
use serde_json::json;
use volpage::glam::{UVec2, UVec3, Vec3};
use volpage::{
    BrickSource, Budgets, BuildOptions, ControlPoint, Layer, Look, Synth, SynthKind, TransferFunction, VpgFile,
};

use super::build;
use crate::painter::Painter;
use crate::picture::PictureFile;
use crate::progress::Progress;
use crate::report::{Report, notice};

const DIMS: UVec3 = UVec3::new(512, 384, 512);
const BUDGET_BYTES: u64 = 8 << 20;
const PICTURE: UVec2 = UVec2::new(1024, 768);
const SKY: Vec3 = Vec3::new(0.22, 0.42, 0.72);

/// Make a cloud that is far larger than its budgets, page it, and write a picture
#[derive(clap::Args)]
pub struct Args {
    /// The PNG to write
    #[arg(short, long, value_name = "OUT.png", default_value = "volpage-demo.png")]
    output: PathBuf,
}

pub fn run(args: &Args) -> anyhow::Result<Report> {
    let picture = PictureFile::create(&args.output)?;
    let temporary = std::env::temp_dir();
    let folder = tempfile::tempdir_in(&temporary).map_err(|error| anyhow!("{}: {error}", temporary.display()))?;
    let path = folder.path().join("cloud.vpg");
    notice(format_args!("making a cloud of {} x {} x {} voxels", DIMS.x, DIMS.y, DIMS.z));
    let built = build::write(&Synth::new(SynthKind::Cloud, DIMS, 1)?, &path, &BuildOptions::default())?;

    let file = Arc::new(VpgFile::open(&path)?);
    let white =
        [(0.0, 0.0), (60.0, 0.08), (255.0, 0.5)].map(|(value, opacity)| ControlPoint::new(value, Vec3::ONE, opacity));
    let look = Look::new(TransferFunction::new(white)?).with_lighting(true);
    let budgets = Budgets::default().with_ram_bytes(BUDGET_BYTES).with_gpu_bytes(BUDGET_BYTES);
    let mut painter = Painter::new(&file, Layer::FIRST, look, budgets, false)?;
    let (size, budget) = (HumanBytes(built.input_bytes), HumanBytes(BUDGET_BYTES));
    notice(format_args!("drawing its {size} through caches of {budget} on {}", painter.adapter));
    let mut progress = Progress::new("drawing");
    picture.write(&painter.paint(&file.info().overview(PICTURE), |share| progress.set(share))?, SKY)?;

    let output = args.output.display().to_string();
    let text = format!("wrote {output}");
    let json = json!({
        "output": output,
        "adapter": painter.adapter,
        "volume_bytes": built.input_bytes,
        "budget_bytes": BUDGET_BYTES,
        "bytes_read": file.bytes_read(),
    });
    Ok(Report::message(json, text))
}
