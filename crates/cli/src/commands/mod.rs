pub mod build;
pub mod demo;
pub mod export;
pub mod info;
pub mod render;
pub mod synth;
pub mod verify;
