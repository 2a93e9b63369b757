//! The pager with no GPU: plans are applied to plain arrays.

mod device;
mod invariants;
mod loading;
mod source;
