use std::fmt;

use volpage_codec::Packing;

/// How a file's voxels are coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Codec {
    /// Voxels are stored as they are.
    #[default]
    Exact,
    /// Voxels are stored as a hierarchy of wavelet coefficients: the smallest files. Integers are lossless unless the
    /// build has a [`max_error`](crate::BuildOptions::max_error), and floats need one. It takes no labels, NaN or
    /// infinity.
    Wavelet,
    /// Voxels are stored as 8-bit codes in a GPU's compressed texture blocks, with loss.
    Packed(Packing),
}

impl Codec {
    /// Every codec.
    pub const ALL: &[Self] = &[
        Self::Exact,
        Self::Wavelet,
        Self::Packed(Packing::Bc4),
        Self::Packed(Packing::Pvtc),
        Self::Packed(Packing::Epvtc),
        Self::Packed(Packing::Pvtc7),
    ];

    /// The name on the command line and in the file.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Wavelet => "wavelet",
            Self::Packed(packing) => packing.name(),
        }
    }

    /// The block format that the codec uses, if any.
    pub const fn packing(self) -> Option<Packing> {
        match self {
            Self::Exact | Self::Wavelet => None,
            Self::Packed(packing) => Some(packing),
        }
    }

    /// The frames in a *group*, which are stored and paged as one.
    pub const fn group_frames(self) -> u32 {
        match self {
            Self::Exact | Self::Wavelet => 1,
            Self::Packed(packing) => packing.frames(),
        }
    }
}

impl From<Packing> for Codec {
    fn from(packing: Packing) -> Self {
        Self::Packed(packing)
    }
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
