//! The `volpage` command, run as users run it.

mod files;
mod pictures;
mod playing;
mod refusals;
mod roaming;
mod sandbox;
mod sequences;
mod viewing;
