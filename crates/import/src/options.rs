use std::path::PathBuf;

use glam::{DVec3, UVec3};

use crate::{Endian, SampleType, SegyOptions};

/// How to read an input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The channels to keep, in this order, each by its name or else its index. Empty keeps all.
    ///
    /// Of an OpenVDB file these are grids, or components such as `velocity.x`. Empty takes `density`, `flame` and
    /// `temperature` where they exist, and else the first grid that has voxels.
    pub channels: Vec<String>,
    /// Reads the input as bare samples, whatever it looks like.
    pub raw: Option<RawLayout>,
    /// The distance between voxels along each axis, in place of the input's own. The first voxel stays where it is and
    /// the axes keep their directions, but for a negative distance, which turns its axis round.
    pub spacing: Option<DVec3>,
    /// Which of several volumes in the input to read: a DICOM series, an OME-TIFF image, or a Zarr image or array. The
    /// error for an input that has several lists what this takes.
    pub series: Option<String>,
    /// What the axes of an array are, slowest first, where the file does not say or is wrong: letters of `tczyx`.
    /// It applies to `.npy`, Zarr and TIFF.
    pub axes: Option<String>,
    /// Interpolates DICOM slices that have uneven gaps onto even ones.
    pub resamples_slices: bool,
    /// Multiplies a DICOM RT Dose grid by its Dose Grid Scaling.
    pub scales_dose: bool,
    /// What a SEG-Y file does not say, or says wrongly.
    pub segy: SegyOptions,
    /// Where compressed and text data is unpacked, into a nameless file. The default is the system's temporary folder.
    pub scratch_folder: Option<PathBuf>,
}

/// What a file of bare samples holds, x fastest.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RawLayout {
    /// The samples along each axis.
    pub dims: UVec3,
    /// The samples' type.
    pub sample_type: SampleType,
    /// The samples' byte order.
    pub endian: Endian,
    /// The bytes before the first sample.
    pub skip_bytes: u64,
}

impl RawLayout {
    /// Little-endian samples from the first byte on.
    pub fn new(dims: UVec3, sample_type: SampleType) -> Self {
        Self { dims, sample_type, endian: Endian::Little, skip_bytes: 0 }
    }
}
