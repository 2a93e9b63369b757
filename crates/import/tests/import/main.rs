//! The crate as its users call it, on files that the tests write. One binary, so that it links once.

#![cfg(all(feature = "raw", feature = "nrrd", feature = "nifti", feature = "vdb", feature = "paraview"))]

mod export;
mod files;
mod mutation;
mod nifti;
mod nrrd;
mod nrrd_axes;
mod paraview;
mod raw;
mod recognition;
mod sequence;
mod vdb;
mod vdb_damage;
mod vdb_sequence;
mod vdb_writer;
