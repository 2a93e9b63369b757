//! Groups of flags that several commands take.

pub mod camera;
pub mod foreign;
pub mod look;
pub mod remote;
pub mod sampling;
mod style;
