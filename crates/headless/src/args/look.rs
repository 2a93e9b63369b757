//! The flags that say how a volume appears.

use std::path::PathBuf;

use volpage::glam::{DAffine3, DVec3, Vec3};
use volpage::{BrickSource, Channel, ClipLook, FireLook, Look, Tolerance};

use super::style::StyleArgs;
use crate::failure::wrong_call;
use crate::parse;
use crate::scene::keys::{ChannelKey, FlameKeys, SmokeKeys, TransferKey};
use crate::scene::look::{LookSpec, suggest_as, suggest_by_names};

/// The look of a plain volume, or overrides for every look of a scene.
#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Look")]
pub struct LookArgs {
    /// Draw this channel, by name or index. Repeats [default: smoke and flame if it has them, else 0]
    #[arg(long = "channel", value_name = "NAME|INDEX")]
    pub channels: Vec<String>,
    /// A ParaView preset. Repeats, once for each --channel [default: fire and smoke, or else picked from the histogram]
    #[arg(long, value_name = "PRESET.json")]
    pub(crate) tf: Vec<PathBuf>,
    /// From 0 to 1, or from 0 to 255 if any part is above 1 [default: black, or a scene's sky]
    #[arg(long, value_name = "R,G,B", value_parser = parse::colour, allow_hyphen_values = true)]
    pub background: Option<Vec3>,
    /// Let smooth regions stay coarse where that changes values by no more than this. With % it is a share of the transfer function's window [default: 0]
    #[arg(long, value_name = "VALUE|PERCENT%", value_parser = parse::tolerance, allow_hyphen_values = true)]
    tolerance: Option<Tolerance>,
    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    fire: FireArgs,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Fire and smoke")]
#[group(conflicts_with_all = ["tf", "lit", "unlit", "iso", "mip"])]
struct FireArgs {
    /// How many times thicker the smoke is. 0 leaves it out. It also makes smoke of a channel with any name
    #[arg(long, value_name = "FACTOR", value_parser = parse::factor)]
    smoke: Option<f32>,
    /// The share of the light that the smoke scatters
    #[arg(long, value_name = "R,G,B", value_parser = parse::colour)]
    smoke_colour: Option<Vec3>,
    /// How many times brighter the flame is. 0 leaves it out. It also makes a flame of a channel with any name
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
    fn adjust(&self, look: &mut FireLook) {
        if let Some(smoke) = &mut look.smoke {
            smoke.density *= self.smoke.unwrap_or(1.0);
            smoke.colour = self.smoke_colour.unwrap_or(smoke.colour);
        }
        if let Some(flame) = &mut look.flame {
            flame.brightness *= self.flame.unwrap_or(1.0);
            flame.kelvin = self.kelvin.unwrap_or(flame.kelvin);
        }
        if let Some(glow) = &mut look.glow {
            glow.radiance *= self.flame.unwrap_or(1.0);
        }
        look.smoke.take_if(|_| self.smoke == Some(0.0));
        look.flame.take_if(|_| self.flame == Some(0.0));
        look.glow.take_if(|_| self.flame == Some(0.0));
        look.towards_light = self.light.unwrap_or(look.towards_light);
        look.shadow_voxels = self.shadows.unwrap_or(look.shadow_voxels);
    }
}

impl LookArgs {
    fn may_be_fire(&self) -> bool {
        self.tf.is_empty() && self.channels.len() < 2 && !self.style.needs_transfer()
    }

    /// The channels that an importer must read. The list is empty if the look depends on which channels there are.
    pub(crate) fn needed_channels(&self) -> Vec<String> {
        if self.channels.is_empty() && !self.may_be_fire() { vec!["0".to_owned()] } else { self.channels.clone() }
    }

    /// Refuses presets that do not pair up with the channels.
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        if !self.tf.is_empty() && self.tf.len() != self.channels.len().max(1) {
            return Err(wrong_call("--tf: give one for each --channel, or none"));
        }
        Ok(())
    }

    /// The looks of a plain volume. `channels` are the indices of the channels that the flags name.
    pub(crate) fn plain_looks(
        &self,
        source: &dyn BrickSource,
        frame: u32,
        channels: &[u32],
    ) -> anyhow::Result<Vec<ClipLook>> {
        let info = source.info();
        let channel = channels.first().copied();
        let mut spec = LookSpec::default();
        if self.fire != FireArgs::default() && !(self.may_be_fire() && suggest_by_names(info, channel).is_some()) {
            if !self.may_be_fire() || (self.fire.smoke.is_none() && self.fire.flame.is_none()) {
                return Err(wrong_call(format_args!(
                    "{}: the flags for fire need a channel called density or flame, or else --smoke or --flame and at \
                     most one --channel",
                    source.name()
                )));
            }
            spec.fire.smoke = self.fire.smoke.map(|_| SmokeKeys::default());
            spec.fire.flame = self.fire.flame.map(|_| FlameKeys::default());
            spec.fire.towards_light = suggest_as(info, channel.unwrap_or(0), "density").map(|look| look.towards_light);
        }
        self.looks(&spec, source, frame, channels, DAffine3::IDENTITY)
    }

    /// `spec` with the flags' overrides, for a volume that `transform` places in the scene. There is a look for each of
    /// `channels`, which are the indices of the channels that the flags name, or one look if they name none.
    pub(crate) fn looks(
        &self,
        spec: &LookSpec,
        source: &dyn BrickSource,
        frame: u32,
        channels: &[u32],
        transform: DAffine3,
    ) -> anyhow::Result<Vec<ClipLook>> {
        let nth_look = |place: usize| {
            let mut spec = spec.clone();
            spec.channel = channels.get(place).copied().map(ChannelKey::Index).or(spec.channel);
            spec.transfer = self.tf.get(place).cloned().map(TransferKey::Preset).or(spec.transfer);
            spec.tolerance = self.tolerance.unwrap_or(spec.tolerance);
            self.style.apply_to(&mut spec, transform);
            let mut look = spec.resolve(source, frame, (channels.len() > 1).then_some(place))?;
            match &mut look {
                ClipLook::Fire(look) => {
                    self.fire.adjust(look);
                    look.validate().map_err(wrong_call)?;
                }
                ClipLook::Transfer(_, look) => look.validate().map_err(wrong_call)?,
                other => unreachable!("no flag or key gives {other:?}"),
            }
            Ok(look)
        };
        (0..channels.len().max(1)).map(nth_look).collect()
    }

    /// The look of scattered points, whose values are `channel`. `suggested` serves unless there is a preset.
    pub fn of_points(&self, channel: &Channel, suggested: Look) -> anyhow::Result<Look> {
        let is_exact = self.tolerance.unwrap_or_default().in_values(Some([0.0, 1.0])) == 0.0;
        if self.style.needs_voxels() || self.fire != FireArgs::default() || !self.channels.is_empty() || !is_exact {
            return Err(wrong_call("of the flags for a look, scattered points take only --tf, --roi and --background"));
        }
        self.check()?;
        let preset = self.tf.first().map(|preset| volpage_import::read_paraview_preset(preset, channel.range()));
        let mut look = preset.transpose()?.map_or(suggested, Look::new);
        look.rois.clone_from(&self.style.roi);
        Ok(look)
    }
}
