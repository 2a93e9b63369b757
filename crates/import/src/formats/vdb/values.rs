//! The values of a node as a file stores them: perhaps only the active ones, perhaps as f16, perhaps compressed.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::value_type::ValueType;
use crate::SampleType;
use crate::data::blosc::{self, BloscError};
use crate::formats::grids::{Cursor, Mask, Result};

const ZIP: u32 = 1;
const ACTIVE_ONLY: u32 = 2;
const BLOSC: u32 = 4;

/// How a grid's values are written.
#[derive(Clone, Copy, Debug)]
pub(super) struct Coding {
    pub(super) value_type: ValueType,
    pub(super) flags: u32,
}

/// What comes before a node's array, and gives the values that the array leaves out.
struct Preamble {
    /// Whether the first of the two inactive values is minus the background, unless it is spelled out.
    negated: bool,
    /// None, the first or both of the inactive values. The background stands in for the others.
    inactive: Vec<u8>,
    /// The slots that have the second inactive value.
    second: Option<Mask>,
    /// The number of values in the array.
    count: usize,
}

impl Coding {
    /// Passes over the values of a node.
    pub(super) fn skip(self, cursor: &mut Cursor, active: &Mask) -> Result<()> {
        let count = self.preamble(cursor, active)?.count;
        let (bytes, _) = self.stored_bytes(cursor, count)?;
        cursor.skip(bytes as u64)
    }

    fn preamble(self, cursor: &mut Cursor, active: &Mask) -> Result<Preamble> {
        let kind = cursor.u8()?;
        let (spelled_out, has_mask) = match kind {
            0 | 1 | 6 => (0, false),
            2 => (1, false),
            3 => (0, true),
            4 => (1, true),
            5 => (2, true),
            _ => return Err(cursor.damaged(format_args!("a node is of the unknown kind {kind}"))),
        };
        let inactive = cursor.bytes(spelled_out * self.value_type.bytes())?.to_vec();
        let second = has_mask.then(|| Mask::read(cursor, active.slots())).transpose()?;
        let count = if self.flags & ACTIVE_ONLY != 0 && kind != 6 { active.count() } else { active.slots() };
        Ok(Preamble { negated: kind != 0, inactive, second, count })
    }

    /// The size in the file of an array of `count` values, and whether it is compressed.
    fn stored_bytes(self, cursor: &mut Cursor, count: usize) -> Result<(usize, bool)> {
        let bytes = count * self.value_type.in_arrays().bytes();
        // An empty array of halves has not even a length.
        if self.flags & (ZIP | BLOSC) == 0 || (count == 0 && self.value_type.halved) {
            return Ok((bytes, false));
        }
        // Data that would not shrink is stored as it is, with its length negated.
        match cursor.u64()? as i64 {
            length if length == -(bytes as i64) => Ok((bytes, false)),
            length if (1..=2 * bytes as i64 + 1024).contains(&length) => Ok((length as usize, true)),
            length => Err(cursor.damaged(format_args!("{bytes} bytes of values are said to take {length}"))),
        }
    }

    fn array(self, cursor: &mut Cursor, count: usize) -> Result<Vec<u8>> {
        let (stored_bytes, is_compressed) = self.stored_bytes(cursor, count)?;
        let stored = cursor.bytes(stored_bytes)?;
        if !is_compressed {
            return Ok(stored.to_vec());
        }
        let mut array = vec![0; count * self.value_type.in_arrays().bytes()];
        let unpacked = match self.flags & BLOSC {
            0 => blosc::inflate(stored, &mut array).ok_or(BloscError::Damaged),
            _ => blosc::unpack(stored, &mut array),
        };
        unpacked.map(|()| array).map_err(|flaw| match flaw {
            BloscError::Damaged => cursor.damaged("compressed values do not unpack"),
            BloscError::Unsupported(what) => {
                cursor.source.unsupported(format_args!("it uses {what}, which is not read: save it again with OpenVDB"))
            }
        })
    }
}

/// Reads one component of a grid's values.
pub(super) struct ValueDecoder {
    pub(super) coding: Coding,
    component: usize,
    pub(super) background: f32,
    narrowed: Arc<AtomicBool>,
}

impl ValueDecoder {
    pub(super) fn new(coding: Coding, component: usize, background: &[u8], narrowed: Arc<AtomicBool>) -> Self {
        let decoder = Self { coding, component, background: 0.0, narrowed };
        Self { background: decoder.single(background), ..decoder }
    }

    /// A value that stands alone.
    pub(super) fn single(&self, value: &[u8]) -> f32 {
        self.decode(self.coding.value_type, value)[0]
    }

    /// The value of every slot of a node.
    pub(super) fn node(&self, cursor: &mut Cursor, active: &Mask) -> Result<Vec<f32>> {
        let Preamble { negated, inactive, second, count } = self.coding.preamble(cursor, active)?;
        let value_type = self.coding.value_type;
        let stored = self.decode(value_type.in_arrays(), &self.coding.array(cursor, count)?);
        if count == active.slots() {
            return Ok(stored);
        }
        let negative = match value_type.sample {
            // An integer has no -0.
            SampleType::I32 | SampleType::U32 | SampleType::I64 => 0.0 - self.background,
            _ => -self.background,
        };
        let mut fills = [if negated { negative } else { self.background }, self.background];
        fills.iter_mut().zip(self.decode(value_type, &inactive)).for_each(|(fill, value)| *fill = value);
        let mut values = vec![fills[0]; active.slots()];
        second.iter().flat_map(Mask::ones).for_each(|slot| values[slot] = fills[1]);
        active.ones().zip(stored).for_each(|(slot, value)| values[slot] = value);
        Ok(values)
    }

    fn decode(&self, value_type: ValueType, values: &[u8]) -> Vec<f32> {
        let (numbers, narrowed) = value_type.decode(values, self.component);
        if narrowed {
            self.narrowed.store(true, Ordering::Relaxed);
        }
        numbers
    }
}
