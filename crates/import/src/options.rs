use std::path::PathBuf;

use glam::{DVec3, UVec3};

use crate::{Endian, SampleType};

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
    /// Where compressed and text data is unpacked, into a nameless file. The default is the system's temporary folder.
    pub scratch_folder: Option<PathBuf>,
}

/// What a file of bare samples holds, x fastest.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RawLayout {
    /// The samples along each axis.
    pub dims: UVec3,
    /// The type of each.
    pub sample_type: SampleType,
    /// Their byte order.
    pub endian: Endian,
    /// The bytes before the first sample.
    pub skip_bytes: u64,
    /// The distance between samples along each axis.
    pub spacing: DVec3,
}

impl RawLayout {
    /// Little-endian samples from the first byte on, with a spacing of 1.
    pub fn new(dims: UVec3, sample_type: SampleType) -> Self {
        Self { dims, sample_type, endian: Endian::Little, skip_bytes: 0, spacing: DVec3::ONE }
    }
}
