//! The flags that say what rays make of a channel's samples.

use volpage::glam::Vec3;
use volpage::{Channel, ClipPlane, ControlPoint, Inside, Look, Roi, Style, TransferFunction};

use crate::parse;

/// The colours of channels that are drawn together. The first two can be told apart with any colour vision.
const TINTS: [[f32; 3]; 6] =
    [[0.1, 1.0, 0.2], [1.0, 0.1, 1.0], [0.1, 0.7, 1.0], [1.0, 0.8, 0.1], [1.0, 0.2, 0.1], [1.0; 3]];
const IVORY: Vec3 = Vec3::new(0.95, 0.9, 0.8);

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Look")]
pub struct StyleArgs {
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
    /// Whether it asks for anything but regions.
    pub fn needs_voxels(&self) -> bool {
        *self != Self { roi: self.roi.clone(), ..Self::default() }
    }

    pub fn applied_to(&self, mut look: Look) -> Look {
        look.style = match self.iso {
            Some(value) => Style::Isosurface { value, inside: if self.below { Inside::Below } else { Inside::Above } },
            None if self.mip => Style::MaximumIntensity,
            None => Style::Blend,
        };
        look.is_lit = (look.is_lit || self.lit || self.iso.is_some()) && !self.unlit;
        look.clip_planes.clone_from(&self.clip);
        look.rois.clone_from(&self.roi);
        look
    }

    /// Suits a look that was picked from the histogram to the style, and to being number `tint` of several.
    pub fn adapted(&self, suggested: Look, channel: &Channel, tint: Option<usize>) -> anyhow::Result<Look> {
        let points = suggested.transfer.points();
        let tint = tint.map(|tint| Vec3::from(TINTS[tint % TINTS.len()]));
        let low = points[0].value;
        let high = channel.range().map_or(points[points.len() - 1].value, |[_, high]| high);
        let points = match tint {
            _ if channel.is_labels => return Ok(suggested),
            _ if self.iso.is_some() => vec![ControlPoint::new(low, tint.unwrap_or(IVORY), 1.0)],
            _ if self.mip => [(low, 0.0), (high, 1.0)]
                .map(|(value, opacity)| ControlPoint::new(value, tint.unwrap_or(Vec3::ONE), opacity))
                .into(),
            Some(tint) => points.iter().map(|point| ControlPoint::new(point.value, tint, point.opacity)).collect(),
            None => return Ok(suggested),
        };
        Ok(Look::new(TransferFunction::new(points)?).with_lighting(suggested.is_lit))
    }
}
