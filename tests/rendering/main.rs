//! Pictures from a real wgpu device. With no adapter these tests fail, and say what to install.

mod clips;
mod closed_forms;
mod frames;
mod host;
mod huge;
mod probes;
mod reference;
mod scenes;
