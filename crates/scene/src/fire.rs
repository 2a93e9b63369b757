//! The look of fire and smoke. Lengths are in the volume's own world units, so a scaled instance looks the same.

use glam::{DVec3, Vec3};
use volpage_octree::Octree;

use crate::black_body::black_body;
use crate::{ClipPlane, Look, Roi, Tolerance, ValueSet};

/// A channel that absorbs and scatters light.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Smoke {
    /// The channel's index.
    pub channel: u32,
    /// The optical depth of a path of unit length where the value is 1 above `clear_value`.
    #[doc(alias = "extinction")]
    pub density: f32,
    /// This value and those below it are clear. 0 by default.
    pub clear_value: f64,
    /// The albedo: the share of the light that the smoke scatters and does not absorb.
    #[doc(alias = "albedo")]
    pub colour: Vec3,
    /// Henyey and Greenstein's g, from -0.9 to 0.9. Above 0 the smoke scatters forwards, and glows against the light.
    pub anisotropy: f32,
}

impl Smoke {
    /// Pale smoke.
    pub fn new(channel: u32, density: f32) -> Self {
        Self { channel, density, clear_value: 0.0, colour: Vec3::splat(0.6), anisotropy: 0.2 }
    }

    /// The optical depth of a path of unit length through a physical value. NaN is clear.
    #[doc(hidden)]
    pub fn extinction(&self, value: f64) -> f32 {
        (value - self.clear_value).max(0.0) as f32 * self.density
    }

    /// Henyey and Greenstein's phase function, which averages 1. `cosine` is 1 when looking into the light.
    #[doc(hidden)]
    pub fn phase(&self, cosine: f32) -> f32 {
        let g = self.anisotropy;
        (1.0 - g * g) / (1.0 + g * g - 2.0 * g * cosine).powf(1.5)
    }
}

/// A channel that glows as a black body.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flame {
    /// The channel's index.
    pub channel: u32,
    /// The value at which the flame starts to glow, and a greater one at which it is hottest.
    pub values: [f64; 2],
    /// The flame's temperature at those two values, from 500 to 40,000.
    pub kelvin: [f64; 2],
    /// The light from a path of unit length where it is hottest. It falls with the temperature's fourth power.
    pub brightness: f32,
    /// Multiplies the flame's colour.
    pub tint: Vec3,
}

impl Flame {
    /// A wood fire.
    pub fn new(channel: u32, values: [f64; 2], brightness: f32) -> Self {
        Self { channel, values, kelvin: [1100.0, 2500.0], brightness, tint: Vec3::ONE }
    }

    /// The light of a physical value, as a share of `brightness * tint`. It costs microseconds.
    #[doc(hidden)]
    pub fn glow(&self, value: f64) -> Vec3 {
        let heat = ((value - self.values[0]) / (self.values[1] - self.values[0])).clamp(0.0, 1.0);
        let kelvin = self.kelvin[0] + heat * (self.kelvin[1] - self.kelvin[0]);
        // It fades in over the first third, or its coldest part would have an edge.
        let strength = (kelvin / self.kelvin[0].max(self.kelvin[1])).powi(4) * (3.0 * heat).min(1.0);
        if heat > 0.0 { black_body(kelvin) * strength as f32 } else { Vec3::ZERO }
    }
}

/// A channel that emits light of one colour, in proportion to its value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "emission")]
pub struct Glow {
    /// The channel's index.
    pub channel: u32,
    /// The radiance from a path of unit length where the value is 1. Values below 0 give none.
    pub radiance: Vec3,
}

impl Glow {
    /// The glow of a channel.
    pub fn new(channel: u32, radiance: impl Into<Vec3>) -> Self {
        Self { channel, radiance: radiance.into() }
    }
}

/// A [`FireLook`] that cannot be drawn.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the fire's look is not possible: {0}")]
pub struct FireLookError(&'static str);

/// Smoke under a directional light that casts shadows in it, and flames. It gives linear light, which may pass 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FireLook {
    /// What absorbs and scatters, if anything.
    pub smoke: Option<Smoke>,
    /// What glows as a black body, if anything.
    pub flame: Option<Flame>,
    /// What glows in one colour, if anything. With a flame as well, both have one channel.
    pub glow: Option<Glow>,
    /// The direction towards the light, in the scene's space.
    pub towards_light: DVec3,
    /// What white smoke gives back where nothing shades it.
    pub light: Vec3,
    /// What white smoke gives back of the light that comes from all sides.
    pub ambient: Vec3,
    /// Shadows are cast in the finest level that has at most this many voxels a side, up to 256. With 0 there are none.
    pub shadow_voxels: u32,
    /// How far the values of both channels may be off, so that smooth regions stay coarse. By default not at all.
    pub tolerance: Tolerance,
    /// Planes that cut the volume. What they cut away casts no shadow.
    pub clip_planes: [Option<ClipPlane>; Look::MAX_CLIP_PLANES],
    /// Boxes in which the volume is drawn, and so paged, more finely than around them.
    pub rois: [Option<Roi>; Roi::MAX_COUNT],
}

impl FireLook {
    /// Under a warm light from above, and a faint blue sky.
    pub fn new(smoke: Option<Smoke>, flame: Option<Flame>) -> Self {
        let light = Vec3::new(1.7, 1.6, 1.45);
        let ambient = Vec3::new(0.05, 0.06, 0.08);
        let towards_light = DVec3::new(-0.5, 0.8, 0.3);
        let tolerance = Tolerance::default();
        let clip_planes = Default::default();
        let rois = Default::default();
        Self {
            smoke,
            flame,
            glow: None,
            towards_light,
            light,
            ambient,
            shadow_voxels: 64,
            tolerance,
            clip_planes,
            rois,
        }
    }

    /// The channel of the flame or the glow.
    #[doc(hidden)]
    pub fn emitting_channel(&self) -> Option<u32> {
        self.flame.map(|flame| flame.channel).or(self.glow.map(|glow| glow.channel))
    }

    /// The tolerance in physical values, for the channel that has this index and range.
    #[doc(hidden)]
    pub fn tolerated_error(&self, channel: u32, range: Option<[f64; 2]>) -> f64 {
        let flame = self.flame.filter(|flame| flame.channel == channel);
        self.tolerance.in_values(flame.map(|flame| flame.values).or(range))
    }

    /// Checks that every field is in range, as the renderers do.
    pub fn validate(&self) -> Result<(), FireLookError> {
        let amount = |amount: f32| (0.0..1e30).contains(&amount);
        let colour = |colour: Vec3| colour.to_array().into_iter().all(amount);
        let smoke = |holds: &dyn Fn(Smoke) -> bool| self.smoke.is_none_or(holds);
        let flame = |holds: &dyn Fn(Flame) -> bool| self.flame.is_none_or(holds);
        let rules = [
            (
                smoke(&|smoke| amount(smoke.density) && colour(smoke.colour)),
                "the smoke's density and colour must be finite and not negative",
            ),
            (smoke(&|smoke| smoke.clear_value.abs() < 1e30), "the smoke's clear value must be finite"),
            (smoke(&|smoke| smoke.anisotropy.abs() <= 0.9), "the smoke's anisotropy lies between -0.9 and 0.9"),
            (
                flame(&|flame| amount(flame.brightness) && colour(flame.tint)),
                "the flame's brightness and tint must be finite and not negative",
            ),
            (
                flame(&|Flame { values: [cold, hot], .. }| cold < hot && (hot - cold).is_finite()),
                "the flame's two values must be finite and rise",
            ),
            (
                flame(&|flame| flame.kelvin.iter().all(|kelvin| (500.0..=40_000.0).contains(kelvin))),
                "temperatures lie between 500 and 40,000 kelvin",
            ),
            (
                self.towards_light.try_normalize().is_some(),
                "the direction towards the light must be finite and not zero",
            ),
            (colour(self.light) && colour(self.ambient), "the lights must be finite and not negative"),
            (self.shadow_voxels <= 256, "shadows take at most 256 voxels a side"),
            (self.tolerance.is_valid(), "the tolerance must be finite and not negative"),
            (self.glow.is_none_or(|glow| colour(glow.radiance)), "the glow's radiance must be finite and not negative"),
            (
                self.glow.is_none_or(|glow| Some(glow.channel) == self.emitting_channel()),
                "a flame and a glow must have the same channel",
            ),
            (
                self.clip_planes.iter().flatten().all(|plane| plane.equation().is_finite()),
                "a clip plane needs a finite point, and a finite normal that is not zero",
            ),
            (
                self.rois.iter().flatten().all(|roi| Roi::validate_all(&[*roi]).is_ok()),
                "a region of interest needs a finite box with some extent along each of three axes",
            ),
        ];
        rules.into_iter().find(|(holds, _)| !holds).map_or(Ok(()), |(_, rule)| Err(FireLookError(rule)))
    }

    /// The finest level that shadows are cast in, if there are any. A view that takes only coarser ones casts them there.
    #[doc(hidden)]
    pub fn shadow_level(&self, octree: &Octree) -> Option<u32> {
        let fits = |&level: &u32| octree.level_dims(level).max_element() <= self.shadow_voxels;
        (self.smoke.is_some() && self.shadow_voxels > 0)
            .then(|| (0..octree.levels()).find(fits).unwrap_or(octree.root().level))
    }

    /// The share of the light that reaches through an optical depth of smoke. The second term stands for light that
    /// has been scattered on its way, which reaches further.
    #[doc(hidden)]
    pub fn light_through(depth: f32) -> f32 {
        0.8 * (-depth).exp() + 0.2 * (-0.25 * depth).exp()
    }
}

/// Any look, for a clip or a still. A [`FireLook`] converts into one, and so does a [`Look`], for the first channel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "its variants are released, and a scene has few looks")]
pub enum ClipLook {
    /// As fire and smoke.
    Fire(FireLook),
    /// The channel of this index through a transfer function.
    Transfer(u32, Look),
}

impl ClipLook {
    /// Sets how far values may be off.
    #[must_use]
    pub fn with_tolerance(self, tolerance: Tolerance) -> Self {
        match self {
            Self::Fire(look) => Self::Fire(FireLook { tolerance, ..look }),
            Self::Transfer(channel, look) => Self::Transfer(channel, look.with_tolerance(tolerance)),
        }
    }

    /// The tolerance in physical values, for the channel that has this index and range.
    #[doc(hidden)]
    pub fn tolerated_error(&self, channel: u32, range: Option<[f64; 2]>) -> f64 {
        match self {
            Self::Fire(look) => look.tolerated_error(channel, range),
            Self::Transfer(_, look) => look.tolerated_error(range),
        }
    }

    /// The planes that cut the volume.
    #[doc(hidden)]
    pub fn clip_planes(&self) -> Vec<ClipPlane> {
        match self {
            Self::Fire(look) => look.clip_planes.iter().flatten().copied().collect(),
            Self::Transfer(_, look) => look.clip_planes.clone(),
        }
    }

    /// The regions of interest.
    #[doc(hidden)]
    pub fn rois(&self) -> Vec<Roi> {
        match self {
            Self::Fire(look) => look.rois.iter().flatten().copied().collect(),
            Self::Transfer(_, look) => look.rois.clone(),
        }
    }

    /// The channels that the look draws, and the values of each that can be seen.
    pub fn visible_values(&self) -> Vec<(u32, ValueSet)> {
        let above = |value: f64| ValueSet::new([[value.next_up(), f64::INFINITY]]);
        match self {
            Self::Transfer(channel, look) => vec![(*channel, look.visible_values())],
            Self::Fire(fire) => {
                let smoke = fire.smoke.map(|smoke| (smoke.channel, above(smoke.clear_value)));
                let flame = fire.flame.map(|flame| (flame.channel, above(flame.values[0])));
                let glow = fire.glow.map(|glow| (glow.channel, above(0.0)));
                [smoke, flame, glow].into_iter().flatten().collect()
            }
        }
    }
}

impl From<FireLook> for ClipLook {
    fn from(look: FireLook) -> Self {
        Self::Fire(look)
    }
}

impl From<Look> for ClipLook {
    fn from(look: Look) -> Self {
        Self::Transfer(0, look)
    }
}
