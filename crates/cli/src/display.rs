//! The connection to the window system.

use anyhow::anyhow;
use winit::event_loop::EventLoop;

/// Connects to the window system. Where there is no display, the error advises `instead`.
pub fn connect<T>(instead: &str) -> anyhow::Result<EventLoop<T>> {
    // The cause names winit's source files, and helps nobody.
    EventLoop::with_user_event().build().map_err(|_| anyhow!("there is no display to open a window on: {instead}"))
}
