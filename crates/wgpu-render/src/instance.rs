use glam::DAffine3;
use volpage_brick_cache::PlayerId;
use volpage_brick_cache::policy::VolumeId;

/// What an [`Instance`] shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Content {
    /// A still volume, in its look.
    Volume(VolumeId),
    /// What a player is [showing](volpage_brick_cache::Player::showing), in its clip's look.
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

/// A volume or a player at one place in the scene. An id alone converts into one. Instances of a volume share its
/// bricks and its look.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Instance {
    /// What it shows.
    pub content: Content,
    /// From the volume's own world space to the scene's, after a player's own transform. It may rotate, scale unevenly,
    /// shear and mirror. Opacity goes by the shortest voxel edge, so an even scale does not change the look, and an
    /// instance that is scaled to nothing is not drawn.
    pub transform: DAffine3,
}

impl Instance {
    /// A volume or a player, placed by `transform`.
    pub fn new(content: impl Into<Content>, transform: DAffine3) -> Self {
        Self { content: content.into(), transform }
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
