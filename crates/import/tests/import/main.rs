//! The crate as its users call it, on files that the tests write. One binary, so that it links once.

#![cfg(all(feature = "raw", feature = "nrrd", feature = "nifti", feature = "vdb", feature = "paraview"))]

#[cfg(feature = "dicom")]
mod dicom;
mod exercise;
mod export;
mod files;
#[cfg(feature = "metaimage")]
mod metaimage;
#[cfg(feature = "mrc")]
mod mrc;
mod mutation;
#[cfg(feature = "nanovdb")]
mod nanovdb;
mod nifti;
mod npy;
mod nrrd;
mod nrrd_axes;
mod paraview;
mod raw;
mod recognition;
mod samples;
#[cfg(feature = "segy")]
mod segy;
mod sequence;
mod slices;
mod tiff;
mod vdb;
mod vdb_damage;
mod vdb_sequence;
mod vdb_writer;
mod zarr;
