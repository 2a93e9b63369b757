use std::fmt;

use glam::{DAffine3, Vec3};
use volpage_brick_cache::policy::VolumeId;
use volpage_brick_cache::{ClipId, PlayerId};

use crate::RenderError;

/// The greatest tint, density or brightness.
const MAX_MULTIPLIER: f32 = 1e6;

/// What has bricks: a still or a clip. The id of either converts into one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Asset {
    /// A still volume.
    Volume(VolumeId),
    /// A clip.
    Clip(ClipId),
}

impl From<VolumeId> for Asset {
    fn from(id: VolumeId) -> Self {
        Self::Volume(id)
    }
}

impl From<ClipId> for Asset {
    fn from(id: ClipId) -> Self {
        Self::Clip(id)
    }
}

impl fmt::Display for Asset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Volume(id) => id.fmt(f),
            Self::Clip(id) => id.fmt(f),
        }
    }
}

/// A look that a renderer's `add_look` has added to an asset, for [instances](Instance::with_look) to take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[doc(alias = "material")]
pub struct LookId(pub(crate) u64);

impl fmt::Display for LookId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "look {}", self.0)
    }
}

/// What an [`Instance`] shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Content {
    /// A still volume.
    Volume(VolumeId),
    /// What a player is [showing](volpage_brick_cache::Player::showing).
    Player(PlayerId),
}

impl From<VolumeId> for Content {
    fn from(id: VolumeId) -> Self {
        Self::Volume(id)
    }
}

impl From<PlayerId> for Content {
    fn from(id: PlayerId) -> Self {
        Self::Player(id)
    }
}

/// A volume or a player at one place in the scene. An id alone converts into one. Instances of an asset share its
/// bricks, whatever their looks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Instance {
    /// What the instance shows.
    pub content: Content,
    /// From the volume's own world space to the scene's, after a player's own transform. The transform may rotate, scale unevenly,
    /// shear and mirror. Opacity goes by the shortest voxel edge, so an even scale does not change the look, and an
    /// instance that is scaled to nothing is not drawn.
    pub transform: DAffine3,
    /// The instance's look. With `None` it is the volume's or the clip's own.
    pub look: Option<LookId>,
    /// Multiplies every colour of the look. White by default.
    pub tint: Vec3,
    /// Multiplies the extinction of smoke and of a transfer function, or the opacity of a maximum. 1 by default.
    pub density: f32,
    /// Multiplies the light of a flame or a glow, and a transfer function's colours. 1 by default.
    pub brightness: f32,
}

impl Instance {
    /// A volume or a player, placed by `transform`.
    pub fn new(content: impl Into<Content>, transform: DAffine3) -> Self {
        Self { content: content.into(), transform, look: None, tint: Vec3::ONE, density: 1.0, brightness: 1.0 }
    }

    /// Sets the look, which was added for the same volume or clip.
    #[must_use]
    pub fn with_look(self, look: LookId) -> Self {
        Self { look: Some(look), ..self }
    }

    /// Sets the [tint](Self::tint).
    #[must_use]
    pub fn with_tint(self, tint: impl Into<Vec3>) -> Self {
        Self { tint: tint.into(), ..self }
    }

    /// Sets the [density](Self::density).
    #[must_use]
    pub fn with_density(self, density: f32) -> Self {
        Self { density, ..self }
    }

    /// Sets the [brightness](Self::brightness).
    #[must_use]
    pub fn with_brightness(self, brightness: f32) -> Self {
        Self { brightness, ..self }
    }

    pub(crate) fn check_multipliers(&self) -> Result<(), RenderError> {
        let mut multipliers = self.tint.to_array().into_iter().chain([self.density, self.brightness]);
        let are_valid = multipliers.all(|multiplier| (0.0..=MAX_MULTIPLIER).contains(&multiplier));
        are_valid.then_some(()).ok_or(RenderError::Multiplier)
    }
}

impl From<VolumeId> for Instance {
    fn from(id: VolumeId) -> Self {
        Self::new(id, DAffine3::IDENTITY)
    }
}

impl From<PlayerId> for Instance {
    fn from(id: PlayerId) -> Self {
        Self::new(id, DAffine3::IDENTITY)
    }
}
