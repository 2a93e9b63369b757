//! Pictures from a real wgpu device. With no adapter these tests fail, and say what to install.

mod clips;
mod closed_forms;
mod depth;
mod engine;
mod frames;
mod host;
mod huge;
mod in_frame;
mod instance_looks;
mod instances;
mod measures;
mod overlap;
mod own_shaders;
mod parts;
mod probes;
mod reference;
mod regions;
mod scenes;
mod styles;
mod tolerance;
mod uploads;
mod warm_up;
