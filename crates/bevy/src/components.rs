use bevy::math::{DAffine3, DMat3, DVec3};
use bevy::prelude::*;
use volpage::{ClipLook, VolumeInfo};

use crate::VolumeAsset;

/// Draws a volume or plays a sequence at the entity's transform, which may rotate, scale unevenly and mirror.
///
/// It honours `Visibility` and `RenderLayers`. Entities with the same asset share its bricks, whatever their looks.
#[derive(Component, Clone, Debug)]
#[require(Transform, Visibility, Playback)]
#[non_exhaustive]
#[doc(alias = "out-of-core")]
pub struct PagedVolume {
    /// The volume or sequence to draw.
    pub asset: Handle<VolumeAsset>,
    /// Where the asset lies in the entity's space.
    pub fit: Fit,
}

impl PagedVolume {
    /// Places the asset in the file's own coordinates and units.
    pub fn new(asset: Handle<VolumeAsset>) -> Self {
        Self { asset, fit: Fit::Own }
    }

    /// See [`Fit::Standing`].
    #[must_use]
    pub fn standing(self, height: f32) -> Self {
        Self { fit: Fit::Standing { height }, ..self }
    }

    /// See [`Fit::Centred`].
    #[must_use]
    pub fn centred(self, size: f32) -> Self {
        Self { fit: Fit::Centred { size }, ..self }
    }
}

/// How a volume is brought into its entity's space.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Fit {
    /// In the file's own coordinates and units.
    Own,
    /// Upright and facing +z, with the middle of its box's floor at the origin.
    Standing {
        /// The height of the volume's box.
        height: f32,
    },
    /// Upright and facing +z, with its middle at the origin.
    Centred {
        /// The length of the box's longest side.
        size: f32,
    },
}

impl Fit {
    /// The transform from the volume's own world space to the entity's.
    pub fn transform(self, info: &VolumeInfo) -> DAffine3 {
        let up = info.up.normalize();
        let front = info.front.reject_from(info.up).normalize();
        let upright = DMat3::from_cols(up.cross(front), up, front).transpose();
        let corners = info.corners().map(|corner| upright * corner);
        let low = corners.into_iter().fold(DVec3::INFINITY, DVec3::min);
        let high = corners.into_iter().fold(DVec3::NEG_INFINITY, DVec3::max);
        let (origin, scale) = match self {
            Self::Own => return DAffine3::IDENTITY,
            Self::Standing { height } => (low.midpoint(high).with_y(low.y), f64::from(height) / (high.y - low.y)),
            Self::Centred { size } => (low.midpoint(high), f64::from(size) / (high - low).max_element()),
        };
        DAffine3::from_mat3_translation(upright * scale, -origin * scale)
    }
}

/// How an entity's volume appears, in place of its [asset's look](VolumeAsset::look). Changing it reads no resident
/// brick again. For several channels, spawn an entity for each.
#[derive(Component, Clone, Debug, PartialEq, Deref, DerefMut)]
pub struct VolumeLook(pub ClipLook);

impl VolumeLook {
    /// Takes a `FireLook`, a `Look` for the first channel, or a `ClipLook`.
    pub fn new(look: impl Into<ClipLook>) -> Self {
        Self(look.into())
    }
}

/// An entity's place in its sequence. It starts once the asset has loaded, and loops by default.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Playback {
    /// The time from the sequence's start. Set it to seek.
    pub seconds: f64,
    /// A multiple of the sequence's own frame rate. Below 0 it plays in reverse.
    pub speed: f64,
    /// Whether time stands still.
    pub is_paused: bool,
    /// Whether the sequence starts again at its end, or stays there.
    pub is_looping: bool,
    /// Whether neighbouring frames are mixed, which makes slow motion smooth.
    pub is_blending: bool,
    /// Multiplies the entity's light and extinction, to fade it out. It has no effect on a still with a transfer
    /// function.
    pub strength: f32,
    has_ended: bool,
}

impl Default for Playback {
    fn default() -> Self {
        Self::looping_from(0.0)
    }
}

impl Playback {
    /// Loops, starting at `seconds`. Give each of many copies its own start, or they flicker in step.
    pub fn looping_from(seconds: f64) -> Self {
        Self {
            seconds,
            speed: 1.0,
            is_paused: false,
            is_looping: true,
            is_blending: false,
            strength: 1.0,
            has_ended: false,
        }
    }

    /// Plays to the last frame and stays there, as for an explosion.
    pub fn once() -> Self {
        Self { is_looping: false, ..Self::default() }
    }

    /// Whether a sequence that does not loop has reached the end that it moves towards.
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }
}

pub(crate) fn advance(
    time: Res<Time>,
    assets: Res<Assets<VolumeAsset>>,
    mut entities: Query<(&PagedVolume, &mut Playback)>,
) {
    for (volume, mut playback) in &mut entities {
        let Some(length) = assets.get(&volume.asset).map(VolumeAsset::seconds) else { continue };
        let moved = playback.seconds + if playback.is_paused { 0.0 } else { playback.speed * time.delta_secs_f64() };
        let has_ended = !playback.is_looping && if playback.speed < 0.0 { moved <= 0.0 } else { moved >= length };
        let seconds = if playback.is_looping { moved.rem_euclid(length) } else { moved.clamp(0.0, length) };
        let advanced = Playback { seconds, has_ended, ..*playback };
        playback.set_if_neq(advanced);
    }
}
