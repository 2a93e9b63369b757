//! The fixed header of either version, in either byte order.

use crate::input::InputFile;
use crate::{Endian, ImportError};

/// The size of the header, which is also its first field.
const V1_BYTES: usize = 348;
const V2_BYTES: usize = 540;

/// The fields that are used, under the names that `nifti1.h` gives them.
pub(super) struct NiftiHeader {
    pub(super) endian: Endian,
    /// The size of the header and of the four bytes that announce extensions.
    pub(super) bytes: u64,
    /// Whether the samples are in a file of their own.
    pub(super) is_pair: bool,
    pub(super) intent_code: i64,
    pub(super) datatype: i64,
    pub(super) dim: [i64; 8],
    pub(super) pixdim: [f64; 8],
    pub(super) vox_offset: f64,
    pub(super) scl_slope: f64,
    pub(super) scl_inter: f64,
    pub(super) xyzt_units: i64,
    pub(super) qform_code: i64,
    pub(super) sform_code: i64,
    /// `quatern_b`, `_c` and `_d`.
    pub(super) quatern: [f64; 3],
    pub(super) qoffset: [f64; 3],
    /// `srow_x`, `_y` and `_z`.
    pub(super) srow: [f64; 12],
}

/// The size and the byte order that a header's first field shows.
fn size_and_order(head: &[u8]) -> Option<(usize, Endian)> {
    let first = *head.first_chunk()?;
    let orders = [(u32::from_le_bytes(first), Endian::Little), (u32::from_be_bytes(first), Endian::Big)];
    orders
        .into_iter()
        .map(|(size, endian)| (size as usize, endian))
        .find(|(size, _)| [V1_BYTES, V2_BYTES].contains(size))
}

/// Whether the signature is that of a pair, if there is a signature.
fn signature(head: &[u8]) -> Option<bool> {
    match size_and_order(head)?.0 {
        V1_BYTES => [b"n+1\0", b"ni1\0"].iter().position(|magic| head.get(344..348) == Some(*magic)),
        _ => [b"n+2\0", b"ni2\0"].iter().position(|magic| head.get(4..8) == Some(*magic)),
    }
    .map(|index| index == 1)
}

pub(super) fn has_magic(head: &[u8]) -> bool {
    signature(head).is_some()
}

impl NiftiHeader {
    pub(super) fn read(input: &mut InputFile) -> Result<Self, ImportError> {
        let path = &*input.path;
        let head = &*input.head;
        let (size, endian) = match (size_and_order(head), input.head_error.take()) {
            (Some((size, endian)), _) if head.len() >= size => (size, endian),
            (_, Some(cause)) => return Err(ImportError::reading(path, cause)),
            (Some(_), None) => return Err(ImportError::damaged(path, "the file is cut short inside its NIfTI header")),
            (None, None) => return Err(ImportError::damaged(path, "it does not start with a NIfTI header")),
        };
        let Some(is_pair) = signature(head) else {
            let cause = "its header has no NIfTI signature. If it is Analyze 7.5, convert it to NIfTI";
            return Err(ImportError::unsupported(path, cause));
        };
        if size == V2_BYTES && !matches!(&head[8..12], b"\r\n\x1a\n" | [0, 0, 0, 0]) {
            return Err(ImportError::damaged(path, "its line ends were converted: transfer it again, as binary"));
        }
        let fields = NiftiFields { head, endian };
        let bytes = size as u64 + 4;
        Ok(if size == V1_BYTES { fields.version_1(bytes, is_pair) } else { fields.version_2(bytes, is_pair) })
    }
}

/// A whole header's bytes.
struct NiftiFields<'a> {
    head: &'a [u8],
    endian: Endian,
}

impl NiftiFields<'_> {
    fn version_1(&self, bytes: u64, is_pair: bool) -> NiftiHeader {
        let short = |at| i16::from_le_bytes(self.little(at)).into();
        let float = |at| f32::from_le_bytes(self.little(at)).into();
        NiftiHeader {
            endian: self.endian,
            bytes,
            is_pair,
            intent_code: short(68),
            datatype: short(70),
            dim: run(40, 2, short),
            pixdim: run(76, 4, float),
            vox_offset: float(108),
            scl_slope: float(112),
            scl_inter: float(116),
            xyzt_units: self.head[123].into(),
            qform_code: short(252),
            sform_code: short(254),
            quatern: run(256, 4, float),
            qoffset: run(268, 4, float),
            srow: run(280, 4, float),
        }
    }

    fn version_2(&self, bytes: u64, is_pair: bool) -> NiftiHeader {
        let int = |at| i32::from_le_bytes(self.little(at)).into();
        let long = |at| i64::from_le_bytes(self.little(at));
        let double = |at| f64::from_le_bytes(self.little(at));
        NiftiHeader {
            endian: self.endian,
            bytes,
            is_pair,
            intent_code: int(504),
            datatype: i16::from_le_bytes(self.little(12)).into(),
            dim: run(16, 8, long),
            pixdim: run(104, 8, double),
            vox_offset: long(168) as f64,
            scl_slope: double(176),
            scl_inter: double(184),
            xyzt_units: int(500),
            qform_code: int(344),
            sform_code: int(348),
            quatern: run(352, 8, double),
            qoffset: run(376, 8, double),
            srow: run(400, 8, double),
        }
    }

    fn little<const N: usize>(&self, at: usize) -> [u8; N] {
        let mut bytes = std::array::from_fn(|i| self.head[at + i]);
        self.endian.make_little(N, &mut bytes);
        bytes
    }
}

/// Fields of `size` bytes that follow each other from `start`.
fn run<T, const N: usize>(start: usize, size: usize, field: impl Fn(usize) -> T) -> [T; N] {
    std::array::from_fn(|i| field(start + i * size))
}
