//! Resolves what flags and scene keys say of a look against a volume's channels, and fills in the defaults.

use anyhow::{anyhow, ensure};
use volpage::glam::{DVec3, Vec3};
use volpage::{
    BrickSource, Channel, ClipLook, ClipPlane, ControlPoint, FireLook, Flame, Glow, Layer, Look, LookError, Roi, Smoke,
    Style, Tolerance, TransferFunction, VolumeInfo,
};

use super::keys::{ChannelKey, FlameKeys, GlowKeys, SmokeKeys, TransferKey};
use crate::failure::wrong_call;
use crate::input;

/// The colours of channels that are drawn together. The first two can be told apart with any colour vision.
const TINTS: [[f32; 3]; 6] =
    [[0.1, 1.0, 0.2], [1.0, 0.1, 1.0], [0.1, 0.7, 1.0], [1.0, 0.8, 0.1], [1.0, 0.2, 0.1], [1.0; 3]];
const IVORY: Vec3 = Vec3::new(0.95, 0.9, 0.8);

/// A look as far as it has been given.
#[derive(Clone, Default)]
pub(crate) struct LookSpec {
    pub channel: Option<ChannelKey>,
    pub transfer: Option<TransferKey>,
    pub style: Option<Style>,
    pub is_lit: Option<bool>,
    pub fire: FireSpec,
    pub clip_planes: Vec<ClipPlane>,
    pub rois: Vec<Roi>,
    pub tolerance: Tolerance,
}

/// The parts of a fire look that have been given.
#[derive(Clone, Default)]
pub(crate) struct FireSpec {
    pub smoke: Option<SmokeKeys>,
    pub flame: Option<FlameKeys>,
    pub glow: Option<GlowKeys>,
    pub towards_light: Option<DVec3>,
    pub light: Option<Vec3>,
    pub ambient: Option<Vec3>,
    pub shadow_voxels: Option<u32>,
}

impl LookSpec {
    /// Whether a part is given that only a transfer function has.
    pub fn needs_transfer(&self) -> bool {
        self.transfer.is_some() || self.style.is_some() || self.is_lit.is_some()
    }

    /// Makes the look, which is not yet validated. `tint` is the channel's place among several that are drawn together.
    pub fn resolve(&self, source: &dyn BrickSource, frame: u32, tint: Option<usize>) -> anyhow::Result<ClipLook> {
        let channel = find_channel(source, &self.channel)?;
        if !self.needs_transfer() && tint.is_none() {
            if let Some(mut look) = self.fire.resolve(source, channel)? {
                look.clip_planes = padded(&self.clip_planes)
                    .ok_or_else(|| wrong_call(LookError::PlaneCount(self.clip_planes.len())))?;
                look.rois = padded(&self.rois).ok_or_else(|| wrong_call(LookError::RoiCount(self.rois.len())))?;
                look.tolerance = self.tolerance;
                return Ok(look.into());
            }
            ensure!(!self.fire.has_lighting(), "the keys for light need `smoke`, or a channel called density");
        }
        let layer = Layer::new(frame, channel.unwrap_or(0));
        Ok(ClipLook::Transfer(layer.channel, self.transfer_look(source, layer, tint)?))
    }

    fn transfer_look(&self, source: &dyn BrickSource, layer: Layer, tint: Option<usize>) -> anyhow::Result<Look> {
        let channel = &source.info().channels[layer.channel as usize];
        let style = self.style.unwrap_or_default();
        let mut look = match &self.transfer {
            Some(TransferKey::Preset(path)) => Look::new(volpage_import::read_paraview_preset(path, channel.range())?),
            Some(TransferKey::Points(points)) => Look::new(TransferFunction::new(points.iter().map(|point| {
                ControlPoint::new(point.value, point.colour.unwrap_or([1.0; 3]), point.opacity.unwrap_or(1.0))
            }))?),
            None => adapted(volpage::suggest_look(source, layer)?, style, channel, tint)?,
        };
        look.style = style;
        look.is_lit = self.is_lit.unwrap_or(look.is_lit || matches!(style, Style::Isosurface { .. }));
        look.clip_planes.clone_from(&self.clip_planes);
        look.rois.clone_from(&self.rois);
        Ok(look.with_tolerance(self.tolerance))
    }
}

impl FireSpec {
    pub fn has_media(&self) -> bool {
        self.smoke.is_some() || self.flame.is_some() || self.glow.is_some()
    }

    pub fn has_lighting(&self) -> bool {
        self.towards_light.is_some() || self.light.is_some() || self.ambient.is_some() || self.shadow_voxels.is_some()
    }

    /// The given media, or else those that the channels' names suggest. `None` if there are neither. `channel` is the
    /// default for the given media, and the only one whose name counts.
    fn resolve(&self, source: &dyn BrickSource, channel: Option<u32>) -> anyhow::Result<Option<FireLook>> {
        let suggested = suggest_by_names(source.info(), channel);
        let mut look = match suggested {
            _ if self.has_media() => self.given_media(source, channel, suggested)?,
            Some(suggested) => suggested,
            None => return Ok(None),
        };
        look.towards_light = self.towards_light.unwrap_or(look.towards_light);
        look.light = self.light.unwrap_or(look.light);
        look.ambient = self.ambient.unwrap_or(look.ambient);
        look.shadow_voxels = self.shadow_voxels.unwrap_or(look.shadow_voxels);
        Ok(Some(look))
    }

    fn given_media(
        &self,
        source: &dyn BrickSource,
        channel: Option<u32>,
        suggested: Option<FireLook>,
    ) -> anyhow::Result<FireLook> {
        let smoke_channel = suggested.and_then(|look| look.smoke).map(|smoke| smoke.channel);
        let flame_channel = suggested.and_then(|look| look.flame).map(|flame| flame.channel);
        let pick =
            |key, named: Option<u32>| find_channel(source, key).map(|own| own.or(channel).or(named).unwrap_or(0));
        let mut look = FireLook::new(None, None);
        if let Some(keys) = &self.smoke {
            look.smoke = Some(smoke(keys, source.info(), pick(&keys.channel, smoke_channel)?));
        }
        if let Some(keys) = &self.flame {
            look.flame = Some(flame(keys, source.info(), pick(&keys.channel, flame_channel)?));
        }
        if let Some(keys) = &self.glow {
            let channel = pick(&keys.channel, look.flame.map(|flame| flame.channel).or(flame_channel))?;
            look.glow = Some(Glow::new(channel, keys.radiance.map_or(Vec3::ONE, Vec3::from)));
        }
        Ok(look)
    }
}

fn smoke(keys: &SmokeKeys, info: &VolumeInfo, channel: u32) -> Smoke {
    let suggested = || suggest_as(info, channel, "density")?.smoke;
    let given = keys.density.map(|density| Smoke::new(channel, density));
    let mut smoke = given.or_else(suggested).unwrap_or(Smoke::new(channel, 1.0));
    smoke.clear_value = keys.clear_value.unwrap_or(smoke.clear_value);
    smoke.colour = keys.colour.map_or(smoke.colour, Vec3::from);
    smoke.anisotropy = keys.anisotropy.unwrap_or(smoke.anisotropy);
    smoke
}

fn flame(keys: &FlameKeys, info: &VolumeInfo, channel: u32) -> Flame {
    let suggested = suggest_as(info, channel, "flame").and_then(|look| look.flame);
    let mut flame = suggested.unwrap_or(Flame::new(channel, [0.0, 1.0], 1.0));
    flame.values = keys.values.unwrap_or(flame.values);
    flame.kelvin = keys.kelvin.unwrap_or(flame.kelvin);
    flame.brightness = keys.brightness.unwrap_or(flame.brightness);
    flame.tint = keys.tint.map_or(flame.tint, Vec3::from);
    flame
}

/// The fire look that the names of all channels suggest, or the name of the `only` one.
pub(crate) fn suggest_by_names(info: &VolumeInfo, only: Option<u32>) -> Option<FireLook> {
    match only {
        Some(channel) => suggest_as(info, channel, &info.channels[channel as usize].name),
        None => volpage::suggest_fire(info),
    }
}

/// The fire look that one channel would suggest if it had this `name`.
pub(crate) fn suggest_as(info: &VolumeInfo, channel: u32, name: &str) -> Option<FireLook> {
    let mut info = info.clone();
    info.channels.iter_mut().for_each(|channel| channel.name.clear());
    name.clone_into(&mut info.channels[channel as usize].name);
    volpage::suggest_fire(&info)
}

fn find_channel(source: &dyn BrickSource, key: &Option<ChannelKey>) -> anyhow::Result<Option<u32>> {
    let count = source.info().channels.len();
    match key {
        None => Ok(None),
        Some(ChannelKey::Name(name)) => input::channel(source.info(), source.name(), name).map(Some),
        Some(ChannelKey::Index(index)) if (*index as usize) < count => Ok(Some(*index)),
        Some(ChannelKey::Index(index)) => {
            Err(anyhow!("{}: there is no channel {index}: the last is {}", source.name(), count - 1))
        }
    }
}

/// `items` as a fire look holds them. `None` if there are too many.
fn padded<T: Copy, const N: usize>(items: &[T]) -> Option<[Option<T>; N]> {
    (items.len() <= N).then(|| std::array::from_fn(|index| items.get(index).copied()))
}

/// Suits a look that was picked from the histogram to a style, and to being number `tint` of several.
fn adapted(suggested: Look, style: Style, channel: &Channel, tint: Option<usize>) -> anyhow::Result<Look> {
    let points = suggested.transfer.points();
    let tint = tint.map(|tint| Vec3::from(TINTS[tint % TINTS.len()]));
    let low = points[0].value;
    let high = channel.range().map_or(points[points.len() - 1].value, |[_, high]| high);
    let points = match (style, tint) {
        _ if channel.is_labels => return Ok(suggested),
        (Style::Isosurface { .. }, _) => vec![ControlPoint::new(low, tint.unwrap_or(IVORY), 1.0)],
        (Style::MaximumIntensity, _) => [(low, 0.0), (high, 1.0)]
            .map(|(value, opacity)| ControlPoint::new(value, tint.unwrap_or(Vec3::ONE), opacity))
            .into(),
        (_, Some(tint)) => points.iter().map(|point| ControlPoint::new(point.value, tint, point.opacity)).collect(),
        (_, None) => return Ok(suggested),
    };
    Ok(Look::new(TransferFunction::new(points)?).with_lighting(suggested.is_lit))
}
