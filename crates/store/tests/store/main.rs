//! Builds volumes and reads them back through the public API. The tests that count allocations are programs of their
//! own, beside this folder.

mod cost;
mod damage;
mod errors;
mod failed_builds;
mod labels;
mod levels;
mod packed;
mod round_trip;
mod sources;
mod sparse;
mod stored;
mod synth;
mod volume;
mod wavelet;
mod wavelet_cost;
