//! The flags that `render`, `play` and `view` share for how a volume is sampled.

use volpage::View;
use volpage::glam::UVec2;

use crate::args::camera::{CameraArgs, OrbitAxis};
use crate::failure::wrong_call;
use crate::scene::LoadedScene;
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

    /// The first view of `scene`, where `camera` overrides the scene's own. Refuses a level that no volume has.
    pub fn view(&self, scene: &LoadedScene, camera: &CameraArgs, size: UVec2) -> anyhow::Result<(View, OrbitAxis)> {
        if let Some(deepest) = scene.files.iter().max_by_key(|file| file.octree().levels()) {
            input::check_level(deepest, self.level.unwrap_or(0))?;
        }
        let found = camera.or(&scene.camera).view(&scene.extent(), size, self.level, self.step);
        let (view, orbit) = found.map_err(|error| match &scene.scene_file {
            Some(name) => wrong_call(format_args!("{name}: {error}")),
            None => error,
        })?;
        Ok((if self.jitter { view.with_jitter(0) } else { view }, orbit))
    }
}
