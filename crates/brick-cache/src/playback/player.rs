use std::fmt;

use glam::DAffine3;

use super::{ClipId, Playhead};

/// Names a player in a pager. A pager never gives the same one twice.
///
/// The number means nothing by itself, and another pager may use it for something else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PlayerId(pub u64);

impl fmt::Display for PlayerId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "player {}", self.0)
    }
}

/// One instance of a clip, with a place and a time of its own. All the players of a clip share its bricks.
#[derive(Debug)]
pub struct Player {
    /// The player's time in the clip.
    pub playhead: Playhead,
    /// The transform from the clip's own world space to the scene's. It may rotate, scale and mirror. A player that is
    /// scaled to nothing is not drawn.
    pub transform: DAffine3,
    /// Multiplies the light and the extinction that the player's look gives. It starts at 1, and fades the player out
    /// on its way to 0.
    pub strength: f32,
    pub(crate) clip: ClipId,
    pub(crate) showing: Option<Showing>,
}

impl Player {
    /// The clip that the player plays.
    pub fn clip(&self) -> ClipId {
        self.clip
    }

    /// What the latest update chose to draw. `None` until the player's first frame has arrived.
    pub fn showing(&self) -> Option<Showing> {
        self.showing
    }
}

/// What a player draws. Every channel comes from the same frames.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Showing {
    /// The frame that is drawn.
    pub frame: u32,
    /// The frame that is blended into `frame`.
    pub blend: Option<FrameBlend>,
    /// The finest level (LOD) that is drawn. It is above 0 where the source or the budgets cannot keep up with the
    /// view.
    pub finest_level: u32,
    /// Whether another frame is due, which has not arrived or is damaged.
    pub is_held: bool,
}

/// A frame that is mixed into the one on show.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrameBlend {
    /// The frame that is mixed in.
    pub frame: u32,
    /// That frame's weight in the mix, from 0 to 1.
    pub share: f32,
}
