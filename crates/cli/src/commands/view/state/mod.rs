//! What the viewer knows, and its maths. Nothing here touches a widget or the GPU.

pub mod camera;
pub mod handles;
pub mod placement;
pub mod redraw;
mod regions;
pub mod scene;
pub mod scene_file;
pub mod screen_mapping;
pub mod status;
pub mod timeline;
pub mod transfer;
