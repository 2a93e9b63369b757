//! The pager with no GPU: plans are applied to plain arrays.

mod device;
mod invariants;
mod lab;
mod live;
mod live_edits;
mod live_packed;
mod loading;
mod playback;
mod policies;
mod sharing;
mod source;
mod tolerance;
