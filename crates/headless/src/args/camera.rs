//! The flags that place a camera.

use volpage::glam::{DVec3, UVec2};
use volpage::{Camera, Detail, Projection, View, VolumeInfo};

use crate::failure::wrong_call;
use crate::parse;

const DEFAULT_FOV_DEGREES: f64 = 30.0;

/// The line that a camera orbits.
#[derive(Clone, Copy)]
pub struct OrbitAxis {
    /// A point on the line, which the camera looks at.
    pub pivot: DVec3,
    /// The line's direction.
    pub axis: DVec3,
}

/// A camera as far as flags or a scene file give it.
#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Camera, in world space")]
pub struct CameraArgs {
    /// Where the camera is [default: far enough to see the whole volume]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::vector, allow_hyphen_values = true)]
    pub(crate) eye: Option<DVec3>,
    /// What the camera looks at [default: the volume's centre]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::vector, allow_hyphen_values = true)]
    pub(crate) target: Option<DVec3>,
    /// The direction towards the top of the picture [default: the volume's own]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::vector, allow_hyphen_values = true)]
    pub(crate) up: Option<DVec3>,
    /// The vertical field of view [default: 30]
    #[arg(long, value_name = "DEGREES", value_parser = parse::positive)]
    pub(crate) fov: Option<f64>,
    /// Use parallel rays, in a picture this high
    #[arg(long, value_name = "HEIGHT", value_parser = parse::positive, conflicts_with = "fov")]
    pub(crate) ortho: Option<f64>,
}

impl CameraArgs {
    /// This camera, with `other`'s settings where it has none.
    pub(crate) fn or(&self, other: &Self) -> Self {
        let lens = if self.fov.is_some() || self.ortho.is_some() { self } else { other };
        Self { eye: self.eye.or(other.eye), target: self.target.or(other.target), up: self.up.or(other.up), ..*lens }
    }

    /// The view of a volume, which is framed unless the eye is given. With no `level`, rays choose their level of detail
    /// by size on screen.
    pub fn view(
        &self,
        info: &VolumeInfo,
        size: UVec2,
        level: Option<u32>,
        step: f64,
    ) -> anyhow::Result<(View, OrbitAxis)> {
        let lens = match self.ortho {
            Some(height) => Projection::Orthographic { height },
            None => Projection::Perspective { fov_degrees: self.fov.unwrap_or(DEFAULT_FOV_DEGREES) },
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
