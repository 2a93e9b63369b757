//! The flags that `render`, `play` and `view` share for how a volume is sampled.

use volpage::glam::UVec2;
use volpage::{BrickSource, View, VpgFile};

use crate::args::camera::{CameraArgs, OrbitAxis};
use crate::{input, parse};

/// The step, the level of detail and the jitter of rays.
#[derive(clap::Args)]
pub struct SamplingArgs {
    /// The distance between samples
    #[arg(long, value_name = "VOXELS", value_parser = parse::positive, default_value_t = 1.0)]
    step: f64,
    /// Draw this level, 0 being the finest [default: by size on screen]
    #[arg(long)]
    level: Option<u32>,
    /// Sample each pixel at another place in its steps, which trades banding for noise
    #[arg(long)]
    jitter: bool,
    /// Unpack packed bricks on the CPU, as for a GPU with no 3D block textures
    #[arg(long)]
    pub unpack: bool,
}

impl SamplingArgs {
    /// Whether any flag is set that makes no sense for scattered points.
    pub fn needs_voxels(&self) -> bool {
        self.step != 1.0 || self.level.is_some() || self.jitter
    }

    /// Refuses a level that `file` does not have.
    pub fn view(&self, file: &VpgFile, camera: &CameraArgs, size: UVec2) -> anyhow::Result<(View, OrbitAxis)> {
        input::check_level(file, self.level.unwrap_or(0))?;
        let (view, orbit) = camera.view(file.info(), size, self.level, self.step)?;
        Ok((if self.jitter { view.with_jitter(0) } else { view }, orbit))
    }
}
