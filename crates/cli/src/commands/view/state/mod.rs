//! What the viewer knows, and its maths. Nothing here touches a widget or the GPU.

pub mod handles;
pub mod monitor;
pub mod pace;
pub mod placement;
pub mod projector;
mod regions;
pub mod rig;
pub mod scene;
pub mod timeline;
pub mod transfer;
