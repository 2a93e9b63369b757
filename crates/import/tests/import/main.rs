//! The crate as its users call it, on files that the tests write. One binary, so that it links once.

#![cfg(feature = "default")]

mod dicom;
mod exercise;
mod export;
mod files;
mod metaimage;
mod mrc;
mod mutation;
mod nanovdb;
mod nifti;
mod npy;
mod nrrd;
mod nrrd_axes;
mod paraview;
mod raw;
mod recognition;
mod samples;
mod segy;
mod sequence;
mod slices;
mod tiff;
mod vdb;
mod vdb_damage;
mod vdb_sequence;
mod vdb_writer;
mod zarr;
