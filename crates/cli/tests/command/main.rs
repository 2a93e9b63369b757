//! The `volpage` command, run as users run it.

mod files;
mod foreign;
mod linear;
mod pictures;
mod playing;
mod points;
mod refusals;
mod remote;
mod roaming;
mod sandbox;
mod scene_refusals;
mod scenes;
mod sequences;
#[path = "../../../../tests/remote/server.rs"]
mod server;
mod stored;
mod viewing;
mod wavelet;
