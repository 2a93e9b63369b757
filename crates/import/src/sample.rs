use std::fmt;

use volpage_store::VoxelType;

/// The order of the bytes in a sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Endian {
    /// The least significant byte first.
    #[default]
    Little,
    /// The most significant byte first.
    Big,
}

impl Endian {
    /// Reorders `samples` of this byte order to little-endian.
    pub(crate) fn make_little(self, sample_bytes: usize, samples: &mut [u8]) {
        fn reverse<const N: usize>(samples: &mut [u8]) {
            samples.as_chunks_mut::<N>().0.iter_mut().for_each(|sample| sample.reverse());
        }
        match (self, sample_bytes) {
            (Self::Big, 2) => reverse::<2>(samples),
            (Self::Big, 4) => reverse::<4>(samples),
            (Self::Big, 8) => reverse::<8>(samples),
            _ => {}
        }
    }
}

/// The type of the numbers in an input file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are Rust's own")]
pub enum SampleType {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F16,
    F32,
    F64,
}

impl SampleType {
    /// Every type.
    pub const ALL: &[Self] = {
        use SampleType::*;
        &[U8, I8, U16, I16, U32, I32, U64, I64, F16, F32, F64]
    };

    /// The name on the command line: `u8`, `i16`, `f64` and so on.
    pub const fn name(self) -> &'static str {
        match self {
            Self::U8 => "u8",
            Self::I8 => "i8",
            Self::U16 => "u16",
            Self::I16 => "i16",
            Self::U32 => "u32",
            Self::I32 => "i32",
            Self::U64 => "u64",
            Self::I64 => "i64",
            Self::F16 => "f16",
            Self::F32 => "f32",
            Self::F64 => "f64",
        }
    }

    /// The size of one sample.
    pub const fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    /// The voxel type that a volume stores these samples as.
    pub(crate) const fn voxel_type(self) -> VoxelType {
        match self {
            Self::U8 => VoxelType::U8,
            Self::I8 => VoxelType::I8,
            Self::U16 => VoxelType::U16,
            Self::I16 => VoxelType::I16,
            Self::F16 => VoxelType::F16,
            _ => VoxelType::F32,
        }
    }

    /// Whether the type has values that no voxel type holds.
    pub(crate) const fn is_wide(self) -> bool {
        matches!(self, Self::U32 | Self::I32 | Self::U64 | Self::I64 | Self::F64)
    }
}

impl fmt::Display for SampleType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
