//! The flags that say what rays make of a channel's samples.

use volpage::glam::DAffine3;
use volpage::{ClipPlane, Inside, Roi, Style};

use crate::parse;
use crate::scene::look::LookSpec;

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Look")]
pub(super) struct StyleArgs {
    /// Shade by the gradient. With --tf it is unlit unless asked
    #[arg(long, conflicts_with = "unlit")]
    lit: bool,
    /// Do not shade
    #[arg(long)]
    unlit: bool,
    /// Draw the solid that has this value or more
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    iso: Option<f64>,
    /// The solid has the value of --iso or less, as in a distance field
    #[arg(long, requires = "iso")]
    below: bool,
    /// Draw the greatest value along each ray
    #[arg(long, conflicts_with_all = ["iso", "lit"])]
    mip: bool,
    /// Keep only the side of a plane that its normal points to, in world space. Repeats, up to 6 times
    #[arg(long, value_name = "X,Y,Z,NX,NY,NZ", value_parser = parse::plane, allow_hyphen_values = true)]
    clip: Vec<ClipPlane>,
    /// Draw a box in world space at this level or finer, whatever --level says of the rest. Repeats, up to 8 times
    #[arg(long, value_name = "x0,y0,z0,x1,y1,z1:LEVEL", value_parser = parse::roi, allow_hyphen_values = true)]
    pub roi: Vec<Roi>,
}

impl StyleArgs {
    /// Whether a flag is set that only a transfer function's look has.
    pub fn needs_transfer(&self) -> bool {
        self.lit || self.unlit || self.iso.is_some() || self.mip
    }

    /// Whether a flag is set that makes no sense for scattered points.
    pub fn needs_voxels(&self) -> bool {
        self.needs_transfer() || !self.clip.is_empty()
    }

    /// Overrides the look of a volume that `transform` places in the scene.
    pub fn apply_to(&self, spec: &mut LookSpec, transform: DAffine3) {
        let inside = if self.below { Inside::Below } else { Inside::Above };
        let isosurface = self.iso.map(|value| Style::Isosurface { value, inside });
        spec.style = isosurface.or(self.mip.then_some(Style::MaximumIntensity)).or(spec.style);
        if self.lit || self.unlit {
            spec.is_lit = Some(self.lit);
        }

        // The flags are in the scene's space, and a look is in the volume's own.
        let to_volume = transform.inverse();
        let own_plane = |plane: &ClipPlane| {
            ClipPlane::new(to_volume.transform_point3(plane.point), transform.matrix3.transpose() * plane.normal)
        };
        if !self.clip.is_empty() {
            spec.clip_planes = self.clip.iter().map(own_plane).collect();
        }
        if !self.roi.is_empty() {
            spec.rois = self.roi.iter().map(|roi| Roi::placed(to_volume * roi.to_world, roi.level)).collect();
        }
    }
}
