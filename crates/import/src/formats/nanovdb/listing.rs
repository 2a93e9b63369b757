//! The grids in a file.
//!
//! A file is a run of segments. Each has a header, a description and a name for each of its grids, and then the grids.
//! A bare grid, as it lies in memory, may stand in place of a segment.

use std::collections::{HashMap, HashSet};

use super::layout::grid;
use crate::formats::grids::{Cursor, GridFile, MAX_GRIDS, MAX_NAME_BYTES, Result, printable};
use crate::text::decode;

const MAGIC: &[u8] = b"NanoVDB";
const MAJOR_VERSION: u32 = 32;
/// The size of a grid's own name field, with the NUL that ends it.
const SHORT_NAME_BYTES: usize = 256;
const HAS_LONG_NAME: u32 = 1;
/// A grid may carry arrays of its own, called blind data. This is the size of the description of one.
const BLIND_BYTES: u64 = 288;
const BLIND_CLASS_NAME: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum NanoCodec {
    None,
    Zip,
    Blosc,
}

/// Where and how a grid lies in its file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct StoredGrid {
    pub(super) codec: NanoCodec,
    pub(super) start: u64,
    pub(super) stored_bytes: u64,
    /// The grid's size once it is unpacked.
    pub(super) bytes: u64,
    pub(super) grid_type: u32,
}

pub(super) struct NanoListing {
    /// The grid's name, which is fit to print and unique in the file.
    pub(super) name: String,
    pub(super) stored: StoredGrid,
}

#[derive(Default)]
pub(super) struct Contents {
    pub(super) grids: Vec<NanoListing>,
    pub(super) warning: Option<String>,
}

/// Whether `head` starts with NanoVDB's magic, whose digit is 2 for a segment and 1 for a grid. Older versions write 0
/// for both.
pub(super) fn has_magic(head: &[u8]) -> bool {
    matches!(head.strip_prefix(MAGIC), Some([b'0'..=b'2', ..]))
}

/// A version's major number. Before the fields had these widths, it was the low half.
fn major(version: u32) -> u32 {
    if version >> 21 == 0 { version & 0xffff } else { version >> 21 }
}

pub(super) fn check_version(source: &GridFile, version: u32) -> Result<()> {
    match major(version) {
        MAJOR_VERSION => Ok(()),
        other => Err(source.unsupported(format_args!(
            "its NanoVDB version is {other}, but only {MAJOR_VERSION} is read, which OpenVDB writes from 9 on"
        ))),
    }
}

impl Contents {
    pub(super) fn read(source: &GridFile) -> Result<Self> {
        let mut contents = Self::default();
        let cursor = &mut source.at(0);
        while let (start, left @ 1..) = (cursor.position(), source.bytes - cursor.position()) {
            let mut peek = source.between(start, start + 20);
            let head = peek.bytes(left.min(20) as usize)?;
            if has_magic(head) && is_bare(head) {
                contents.bare_grid(cursor)?;
            } else if has_magic(head) || MAGIC.starts_with(head) {
                contents.segment(cursor)?;
            } else if start == 0 {
                return Err(source.unsupported("it does not start as a NanoVDB file does"));
            } else {
                contents.warning = Some(format!("its last {left} bytes are not NanoVDB data, and are ignored"));
                break;
            }
        }
        contents.number_names();
        Ok(contents)
    }

    fn segment(&mut self, cursor: &mut Cursor) -> Result<()> {
        cursor.skip(8)?;
        check_version(cursor.source, cursor.u32()?)?;
        let [count, codec] = [cursor.array()?, cursor.array()?].map(u16::from_le_bytes);
        let Some(&codec) = [NanoCodec::None, NanoCodec::Zip, NanoCodec::Blosc].get(usize::from(codec)) else {
            return Err(cursor.source.unsupported(format_args!("its codec is number {codec}, not none, zip or Blosc")));
        };
        self.check_room(cursor, count.into())?;
        let first = self.grids.len();
        for _ in 0..count {
            // What is skipped repeats what the grid itself holds.
            let bytes = cursor.u64()?;
            let stored_bytes = cursor.u64()?;
            cursor.skip(16)?;
            let grid_type = cursor.u32()?;
            cursor.skip(100)?;
            let name_bytes = cursor.u32()?;
            cursor.skip(36)?;
            let name = name(cursor, name_bytes.into())?;
            self.grids
                .push(NanoListing { name, stored: StoredGrid { codec, start: 0, stored_bytes, bytes, grid_type } });
        }
        for NanoListing { stored, .. } in &mut self.grids[first..] {
            stored.start = cursor.position();
            cursor.skip(stored.stored_bytes)?;
        }
        Ok(())
    }

    fn bare_grid(&mut self, cursor: &mut Cursor) -> Result<()> {
        let source = cursor.source;
        let start = cursor.position();
        self.check_room(cursor, 1)?;
        cursor.skip(grid::VERSION)?;
        check_version(source, cursor.u32()?)?;
        let flags = cursor.u32()?;
        let index = cursor.u32()?;
        let count = cursor.u32()?;
        let bytes = cursor.u64()?;
        let mut name = name(cursor, SHORT_NAME_BYTES as u64)?;
        cursor.skip(start + grid::TYPE - cursor.position())?;
        let grid_type = cursor.u32()?;
        let blind_offset = cursor.u64()?;
        let blind_count = cursor.u32()?;
        if bytes < grid::TREE_END {
            return Err(cursor.damaged(format_args!("a grid is said to take {bytes} bytes")));
        }
        cursor.skip(bytes - (cursor.position() - start))?;
        if flags & HAS_LONG_NAME != 0 {
            name = long_name(source, start..start + bytes, blind_offset, blind_count, &name).unwrap_or(name);
        }
        let stored = StoredGrid { codec: NanoCodec::None, start, stored_bytes: bytes, bytes, grid_type };
        self.grids.push(NanoListing { name, stored });
        self.warning = (u64::from(index) + 1 < count.into())
            .then(|| format!("it ends after grid {} of {count}, so it may be cut short", index + 1));
        Ok(())
    }

    fn check_room(&self, cursor: &Cursor, more: usize) -> Result<()> {
        match self.grids.len() + more {
            ..=MAX_GRIDS => Ok(()),
            count => Err(cursor.damaged(format_args!("it claims {count} grids, and the most is {MAX_GRIDS}"))),
        }
    }

    /// Makes the names unique. As in OpenVDB, a second `d` is `d[1]`, and a first grid with no name is `[0]`.
    fn number_names(&mut self) {
        let (mut counts, mut taken) = (HashMap::<String, usize>::new(), HashSet::new());
        for NanoListing { name, .. } in &mut self.grids {
            let bare = name.clone();
            let count = counts.entry(name.clone()).or_default();
            loop {
                if *count > 0 || bare.is_empty() {
                    *name = format!("{bare}[{count}]");
                }
                *count += 1;
                if taken.insert(name.clone()) {
                    break;
                }
            }
        }
    }
}

/// Whether `head` starts a bare grid. Where the magic does not tell, the place of the version does. A grid has its
/// checksum where a segment has its version and its codec.
fn is_bare(head: &[u8]) -> bool {
    let is_version =
        |at: usize| head.as_chunks().0.get(at / 4).is_some_and(|&word| u32::from_le_bytes(word) >> 21 == MAJOR_VERSION);
    let is_segment = is_version(8) && matches!(head.get(14..16), Some([0..=2, 0]));
    !is_segment && (head[7] == b'1' || head[7] == b'0' && is_version(grid::VERSION as usize))
}

/// Passes over `bytes` that hold a name and a NUL. A name too long for a channel is cut.
fn name(cursor: &mut Cursor, bytes: u64) -> Result<String> {
    // A few bytes more, so that a character that is cut in two can be dropped.
    let kept = bytes.min(MAX_NAME_BYTES as u64 + 4);
    let text = cursor.bytes(kept as usize)?.split(|&byte| byte == 0).next().unwrap_or_default();
    let whole = match str::from_utf8(text) {
        Err(error) if error.error_len().is_none() && text.len() + 1 >= SHORT_NAME_BYTES => &text[..error.valid_up_to()],
        _ => text,
    };
    let mut name = printable(&decode(whole));
    name.truncate(name.floor_char_boundary(MAX_NAME_BYTES));
    cursor.skip(bytes - kept).map(|()| name)
}

/// The whole name from a bare grid's blind data. It must go on from `short`, which otherwise serves.
fn long_name(source: &GridFile, grid: std::ops::Range<u64>, first: u64, count: u32, short: &str) -> Option<String> {
    /// The most descriptions that are searched. The name is among the last that a writer adds.
    const MAX_SEARCHED: usize = 64;
    let within = |at: u64| grid.contains(&at).then(|| source.between(at, grid.end));
    (0..u64::from(count)).rev().take(MAX_SEARCHED).find_map(|index| {
        let at = grid.start.checked_add(first)?.checked_add(index * BLIND_BYTES)?;
        let mut cursor = within(at)?;
        let (offset, bytes, _) = (cursor.u64().ok()?, cursor.u64().ok()?, cursor.u64().ok()?);
        cursor.u32().ok().filter(|&class| class == BLIND_CLASS_NAME)?;
        // Some versions count the offset from the description, and some from the grid.
        [at, grid.start].into_iter().find_map(|base| {
            name(&mut within(base.wrapping_add(offset))?, bytes).ok().filter(|name| name.starts_with(short))
        })
    })
}
