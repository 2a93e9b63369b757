//! Scattered points, through the public API.

mod bake;
mod common;
mod degenerate;
mod mutations;
mod pictures;
mod ply;
mod regions;
mod saved;
mod tables;
mod tree;
