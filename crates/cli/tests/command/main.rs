//! The `volpage` command, run as users run it.

mod files;
mod pictures;
mod refusals;
mod sandbox;
mod sequences;
