use std::fmt;

use volpage_codec::Packing;

/// How a file's voxels are coded, before each brick is compressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Codec {
    /// As they are.
    #[default]
    Exact,
    /// As 8-bit codes in a GPU's blocks, with loss.
    Packed(Packing),
}

impl Codec {
    /// Every codec.
    pub const ALL: &[Self] = &[
        Self::Exact,
        Self::Packed(Packing::Bc4),
        Self::Packed(Packing::Pvtc),
        Self::Packed(Packing::Epvtc),
        Self::Packed(Packing::Pvtc7),
    ];

    /// The name on the command line and in the file.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Packed(packing) => packing.name(),
        }
    }

    /// The blocks that it uses, if any.
    pub const fn packing(self) -> Option<Packing> {
        match self {
            Self::Exact => None,
            Self::Packed(packing) => Some(packing),
        }
    }

    /// The frames in a *group*, which are stored and paged as one.
    pub const fn group_frames(self) -> u32 {
        match self {
            Self::Exact => 1,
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
