//! The flags that say how a volume appears.

use std::path::PathBuf;

use volpage::glam::{DVec3, Vec3};
use volpage::{BrickSource, Channel, ClipLook, FireLook, Image, Layer, Look, Tolerance};

use crate::args::style::StyleArgs;
use crate::failure::wrong_call;
use crate::parse;

#[derive(clap::Args)]
#[command(next_help_heading = "Look")]
pub struct LookArgs {
    /// Draw this channel, by name or index. For `render` and `view` it repeats [default: smoke and flame if it has them, else 0]
    #[arg(long = "channel", value_name = "NAME|INDEX")]
    pub channels: Vec<String>,
    /// A ParaView preset. Repeats, once for each --channel [default: fire and smoke, or else picked from the histogram]
    #[arg(long, value_name = "PRESET.json")]
    tf: Vec<PathBuf>,
    /// From 0 to 1, or from 0 to 255 if any part is above 1
    #[arg(long, value_name = "R,G,B", value_parser = parse::colour, allow_hyphen_values = true, default_value = "0,0,0")]
    pub background: Vec3,
    /// Let smooth regions stay coarse where that changes values by no more than this. With % it is a share of the transfer function's window
    #[arg(long, value_name = "VALUE|PERCENT%", value_parser = parse::tolerance, allow_hyphen_values = true, default_value = "0%")]
    pub tolerance: Tolerance,
    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    fire: FireArgs,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Fire and smoke")]
#[group(conflicts_with_all = ["tf", "lit", "unlit", "iso", "mip", "clip", "roi"])]
struct FireArgs {
    /// How many times thicker the smoke is. 0 leaves it out
    #[arg(long, value_name = "FACTOR", value_parser = parse::factor)]
    smoke: Option<f32>,
    /// The share of the light that the smoke scatters
    #[arg(long, value_name = "R,G,B", value_parser = parse::colour)]
    smoke_colour: Option<Vec3>,
    /// How many times brighter the flame is. 0 leaves it out
    #[arg(long, value_name = "FACTOR", value_parser = parse::factor)]
    flame: Option<f32>,
    /// The flame's temperatures [default: 1100,2500]
    #[arg(long, value_name = "COLD,HOT", value_parser = parse::rising_pair)]
    kelvin: Option<[f64; 2]>,
    /// The direction towards the light, in world space
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::vector, allow_hyphen_values = true)]
    light: Option<DVec3>,
    /// The most voxels a side in which shadows are cast, up to 256. 0 casts none [default: 64]
    #[arg(long, value_name = "VOXELS")]
    shadows: Option<u32>,
}

impl FireArgs {
    fn adjust(&self, mut look: FireLook) -> anyhow::Result<FireLook> {
        if let Some(smoke) = &mut look.smoke {
            smoke.density *= self.smoke.unwrap_or(1.0);
            smoke.colour = self.smoke_colour.unwrap_or(smoke.colour);
        }
        if let Some(flame) = &mut look.flame {
            flame.brightness *= self.flame.unwrap_or(1.0);
            flame.kelvin = self.kelvin.unwrap_or(flame.kelvin);
        }
        look.smoke.take_if(|smoke| smoke.density == 0.0);
        look.flame.take_if(|flame| flame.brightness == 0.0);
        look.towards_light = self.light.unwrap_or(look.towards_light);
        look.shadow_voxels = self.shadows.unwrap_or(look.shadow_voxels);
        look.validate().map(|()| look).map_err(wrong_call)
    }
}

impl LookArgs {
    fn may_be_fire(&self) -> bool {
        self.tf.is_empty() && self.channels.len() < 2 && self.style == StyleArgs::default()
    }

    /// The channels that it takes to draw. None if the look depends on which there are.
    pub fn needed_channels(&self) -> Vec<String> {
        if self.channels.is_empty() && !self.may_be_fire() { vec!["0".to_owned()] } else { self.channels.clone() }
    }

    /// Refuses flags that name more than `most` channels, or that do not pair up.
    pub fn check(&self, most: usize) -> anyhow::Result<()> {
        if self.channels.len() > most {
            return Err(wrong_call("--channel: only `render` and `view` take several"));
        }
        if !self.tf.is_empty() && self.tf.len() != self.channels.len().max(1) {
            return Err(wrong_call("--tf: give one for each --channel, or none"));
        }
        Ok(())
    }

    /// One for each of `channels`, which are those that the flags name.
    pub fn looks(&self, source: &dyn BrickSource, frame: u32, channels: &[u32]) -> anyhow::Result<Vec<ClipLook>> {
        channels
            .iter()
            .enumerate()
            .map(|(place, &channel)| self.nth_look(source, Layer::new(frame, channel), place))
            .collect()
    }

    /// `layer` is the one that the flags name.
    pub fn look(&self, source: &dyn BrickSource, layer: Layer) -> anyhow::Result<ClipLook> {
        self.nth_look(source, layer, 0)
    }

    /// For scattered points, whose values are `channel`. `suggested` serves unless there is a preset.
    pub fn of_points(&self, channel: &Channel, suggested: Look) -> anyhow::Result<Look> {
        let is_exact = self.tolerance.in_values(Some([0.0, 1.0])) == 0.0;
        if self.style.needs_voxels() || self.fire != FireArgs::default() || !self.channels.is_empty() || !is_exact {
            return Err(wrong_call("of the flags for a look, scattered points take only --tf, --roi and --background"));
        }
        self.check(1)?;
        let preset = self.tf.first().map(|preset| volpage_import::read_paraview_preset(preset, channel.range()));
        let mut look = preset.transpose()?.map_or(suggested, Look::new);
        look.rois.clone_from(&self.style.roi);
        Ok(look)
    }

    fn nth_look(&self, source: &dyn BrickSource, layer: Layer, place: usize) -> anyhow::Result<ClipLook> {
        let mut info = source.info().clone();
        for (_, other) in
            (0..).zip(&mut info.channels).filter(|(index, _)| !self.channels.is_empty() && *index != layer.channel)
        {
            other.name.clear();
        }
        match volpage::suggest_fire(&info).filter(|_| self.may_be_fire()) {
            Some(fire) => return Ok(ClipLook::Fire(self.fire.adjust(fire)?).with_tolerance(self.tolerance)),
            None if self.fire == FireArgs::default() => {}
            None => {
                return Err(wrong_call(format_args!(
                    "{}: the flags for fire need a channel called density or flame",
                    source.name()
                )));
            }
        }
        let channel = &info.channels[layer.channel as usize];
        let look = self.style.applied_to(match self.tf.get(place) {
            Some(preset) => Look::new(volpage_import::read_paraview_preset(preset, channel.range())?),
            None => self.style.adapted(
                volpage::suggest_look(source, layer)?,
                channel,
                (self.channels.len() > 1).then_some(place),
            )?,
        });
        look.validate().map_err(wrong_call)?;
        Ok(ClipLook::Transfer(layer.channel, look.with_tolerance(self.tolerance)))
    }
}

/// Whether a look gives linear light, which has to be tone mapped. A transfer function's colours are shown as they are.
pub fn is_linear(look: &ClipLook) -> bool {
    matches!(look, ClipLook::Fire(_))
}

pub fn tone_mapped(image: Image, is_linear: bool, background: Vec3) -> Image {
    if is_linear { image.tone_mapped(background) } else { image }
}
