//! The pager with no GPU: plans are applied to plain arrays. Only the soak draws as well.

mod device;
mod invariants;
mod lab;
mod live;
mod live_edits;
mod live_packed;
mod loading;
mod playback;
mod policies;
mod refusals;
mod sharing;
#[cfg(feature = "wgpu")]
mod soak;
mod source;
mod tolerance;

/// `benches/soak.rs` runs the soak for long enough to judge memory too.
#[cfg(feature = "wgpu")]
#[test]
fn a_short_soak_has_no_hole_and_no_hang() {
    let windows = soak::run(soak::SoakOptions { frames: 320, frames_per_draw: 16, seed: 1 }, |stats| stats);
    assert!(windows.last().is_some_and(|stats| stats.frame >= 320 && stats.total_uploads > 0));
}
