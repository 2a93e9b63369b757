//! The flags that place a camera.

use volpage::glam::{DVec3, UVec2};
use volpage::{Camera, Detail, Projection, View, VolumeInfo};

use crate::failure::wrong_call;
use crate::parse;

/// What a camera turns around.
#[derive(Clone, Copy)]
pub struct OrbitAxis {
    pub pivot: DVec3,
    pub axis: DVec3,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Camera, in world space")]
pub struct CameraArgs {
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
    /// With no `level`, rays choose theirs by size on screen.
    pub fn view(
        &self,
        info: &VolumeInfo,
        size: UVec2,
        level: Option<u32>,
        step: f64,
    ) -> anyhow::Result<(View, OrbitAxis)> {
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
        let view = View::new(camera.map_err(wrong_call)?, size)
            .with_detail(level.map_or(Detail::default(), Detail::Level))
            .with_step_voxels(step);
        view.validate().map_err(wrong_call)?;
        Ok((view, OrbitAxis { pivot: target, axis: up }))
    }
}
