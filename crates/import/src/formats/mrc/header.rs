//! The first 1024 bytes. Offsets count from 0.

use std::cmp::Reverse;

use volpage_store::octree::Octree;

use crate::input::InputFile;
use crate::{Endian, ImportError};

const HEADER_BYTES: usize = 1024;
/// IMOD's stamp at byte 152, where the word after it holds IMOD's flags.
const IMOD_STAMP: i32 = 1_146_047_817;
pub(super) const IMOD_SIGNED: i32 = 1;
pub(super) const IMOD_STANDARD_ORIGIN: i32 = 4;
pub(super) const IMOD_NIBBLES: i32 = 16;

pub(super) struct MrcHeader {
    pub(super) endian: Endian,
    /// The sizes along columns, rows and sections. `starts` and `axes` are in that order too.
    pub(super) lengths: [u32; 3],
    pub(super) starts: [i32; 3],
    /// The world axis of each: 1 for x, 2 for y and 3 for z.
    pub(super) axes: [i32; 3],
    pub(super) mode: i32,
    /// The voxels along each edge of the cell. This is along x, y and z, as are `cell` and `origin`.
    pub(super) intervals: [i32; 3],
    pub(super) cell: [f64; 3],
    pub(super) angles_degrees: [f64; 3],
    pub(super) origin: [f64; 3],
    pub(super) range: [f64; 2],
    pub(super) space_group: i32,
    /// Where the samples start, after the extended header.
    pub(super) data_offset: u64,
    pub(super) is_2014: bool,
    imod_flags: Option<i32>,
    labels: i32,
}

/// Whether `head` starts an MRC file. Older files lack the word `MAP`, so they must be sound in more of their fields.
pub(super) fn is_mrc(head: &[u8]) -> bool {
    readings(head).any(|header| {
        let are_within = |values: [f64; 3], most: f64| values.iter().all(|&v| v == 0.0 || (1e-12..most).contains(&v));
        let has_cell = are_within(header.cell, 1e12) && are_within(header.angles_degrees, 180.0);
        let is_sound = has_cell && header.axis_order().is_some() && (0..=10).contains(&header.labels);
        matches!(&head[208..212], b"MAP " | b"MAP\0") || is_sound
    })
}

/// The header in each byte order in which its sizes and mode are possible.
fn readings(head: &[u8]) -> impl Iterator<Item = MrcHeader> {
    [Endian::Little, Endian::Big].into_iter().filter_map(|endian| MrcHeader::parse(head.first_chunk()?, endian))
}

impl MrcHeader {
    pub(super) fn read(input: &InputFile) -> Result<Self, ImportError> {
        let InputFile { path, head, .. } = input;
        if head.len() < HEADER_BYTES {
            let cause =
                "it ends before the 1024 bytes of an MRC header do: it is cut short, damaged or of another format";
            return Err(ImportError::damaged(path, cause));
        }
        // Writers get the machine stamp wrong, so it only settles what the other fields leave open.
        let stamped = if head[212] == 0x11 { Endian::Big } else { Endian::Little };
        let header = readings(head).max_by_key(|header| {
            let voxels = header.lengths.into_iter().map(u128::from).product::<u128>();
            (header.axis_order().is_some(), Reverse(voxels), Reverse(header.data_offset), header.endian == stamped)
        });
        let header = header.ok_or_else(|| {
            let cause = "it does not start with an MRC header: its sizes or mode are not possible in either byte order";
            ImportError::damaged(path, cause)
        })?;
        if matches!(head[96..98], [0xa0, 0xc0] | [0xc0, 0xa0]) && !header.is_2014 {
            let cause =
                "it is a DeltaVision (Priism) file, whose sections mix depth, time and wavelength: save it as OME-TIFF";
            return Err(ImportError::unsupported(path, cause));
        }
        Ok(header)
    }

    fn parse(bytes: &[u8; HEADER_BYTES], endian: Endian) -> Option<Self> {
        let mut bytes = *bytes;
        endian.make_little(4, &mut bytes);
        let words = bytes.as_chunks().0;
        let int = |at: usize| i32::from_le_bytes(words[at / 4]);
        let float = |at: usize| f64::from(f32::from_le_bytes(words[at / 4]));
        let three = |at: usize| [at, at + 4, at + 8];
        let header = Self {
            endian,
            lengths: three(0).map(|at| int(at) as u32),
            mode: int(12),
            starts: three(16).map(int),
            intervals: three(28).map(int),
            cell: three(40).map(float),
            angles_degrees: three(52).map(float),
            axes: three(64).map(int),
            range: [76, 80].map(float),
            space_group: int(88),
            data_offset: HEADER_BYTES as u64 + u64::try_from(int(92)).ok()?,
            is_2014: (20_140..30_000).contains(&int(108)),
            imod_flags: (int(152) == IMOD_STAMP).then(|| int(156)),
            origin: three(196).map(float),
            labels: int(220),
        };
        let has_size = header.lengths.iter().all(|length| (1..=Octree::MAX_EDGE).contains(length));
        (has_size && (0..256).contains(&header.mode)).then_some(header)
    }

    /// Whether one of IMOD's flags is set, or `None` if the file has no flags of IMOD's.
    pub(super) fn has_imod_flag(&self, flag: i32) -> Option<bool> {
        self.imod_flags.map(|flags| flags & flag != 0)
    }

    /// Which of x, y and z the columns, rows and sections run along, if the header names each once.
    pub(super) fn axis_order(&self) -> Option<[usize; 3]> {
        (1..=3).all(|axis| self.axes.contains(&axis)).then(|| self.axes.map(|axis| axis as usize - 1))
    }
}
