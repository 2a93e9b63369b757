//! Players and their shadows.

mod draw;
pub(crate) mod play;
mod shadows;

pub(crate) use self::shadows::{LightGrids, Shadows};
