//! Clips, and the players that show them.

mod clip;
mod player;
mod playhead;
mod schedule;

pub use self::clip::{Clip, ClipId};
pub use self::player::{FrameBlend, Player, PlayerId, Showing};
pub use self::playhead::Playhead;
pub(crate) use self::schedule::{FrameSchedule, UpdateTiming};
