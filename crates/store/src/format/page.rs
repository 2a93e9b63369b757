use std::collections::BTreeMap;

use volpage_codec::{Compression, Filter};

use super::FileExtent;
use super::bytes::{ByteReader, put};
use super::metadata::unknown;
use crate::error::UnnamedError;
use crate::{Storage, Summary};

pub(crate) const PAGE_ENTRIES: usize = 512;
const ENTRY_BYTES: usize = 32;
const MAX_PAGE_BYTES: usize = 4 + PAGE_ENTRIES / 8 + PAGE_ENTRIES * ENTRY_BYTES;

/// A code in the file is a position in one of these lists.
const COMPRESSIONS: [Compression; 4] = [Compression::None, Compression::Lzo, Compression::Lz4, Compression::Zstd];
const FILTERS: [Filter; 3] = [Filter::None, Filter::Planes, Filter::Delta];

/// A brick or a page of the index. A constant one has no bytes, and nothing below it is stored.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IndexEntry {
    pub(crate) extent: FileExtent,
    pub(crate) summary: Summary,
    /// The value of every voxel. The summary cannot give it, since it does not tell one NaN from another.
    pub(crate) constant: Option<f32>,
    pub(crate) compression: Compression,
    pub(crate) filter: Filter,
}

impl IndexEntry {
    pub(crate) fn constant(value: f32) -> Self {
        Self { constant: Some(value), ..Self::plain(FileExtent::default(), Summary::uniform(value)) }
    }

    pub(crate) fn plain(extent: FileExtent, summary: Summary) -> Self {
        Self { extent, summary, constant: None, compression: Compression::None, filter: Filter::None }
    }

    /// The constant's bits, for comparing constants, which `==` gets wrong for zeros and NaNs.
    pub(crate) fn constant_bits(&self) -> Option<u32> {
        self.constant.map(f32::to_bits)
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        fn code<T: PartialEq>(known: &[T], kind: &T) -> u8 {
            known.iter().position(|other| other == kind).expect("every kind has a code") as u8
        }
        self.extent.encode(out);
        let [min, max] = self.constant.map_or([self.summary.min, self.summary.max], |value| [value; 2]);
        let error = Some(self.summary.error).filter(|error| error.is_finite());
        // A wavelet node under a summary of one value still holds coefficients for the bricks before it.
        let is_flat = self.constant.is_none() && min.to_bits() == max.to_bits() && !self.summary.has_nan;
        put!(out, min, max, u8::from(self.summary.has_nan) | u8::from(error.is_some()) << 1 | u8::from(is_flat) << 2);
        put!(out, code(&COMPRESSIONS, &self.compression), code(&FILTERS, &self.filter), 0u8, error.unwrap_or(0.0));
    }

    pub(super) fn decode(fields: &mut ByteReader) -> Result<Self, UnnamedError> {
        let extent = FileExtent::decode(fields)?;
        let min = fields.f32()?;
        let max = fields.f32()?;
        let [flags, compression, filter, _] = fields.array::<4>()?.map(usize::from);
        let has_nan = flags & 1 != 0;
        let error = Some(fields.f32()?).filter(|_| flags & 2 != 0);
        let summary = Summary { min, max, has_nan, error: error.unwrap_or(f32::INFINITY) };
        let compression = *COMPRESSIONS.get(compression).ok_or_else(|| unknown("compression", compression))?;
        let filter = *FILTERS.get(filter).ok_or_else(|| unknown("filter", filter))?;
        let entry = if extent.length == 0 {
            (min.to_bits() == max.to_bits() && has_nan == min.is_nan()).then(|| Self::constant(min))
        } else {
            // Only NaNs can differ from each other under a summary of one value, unless a flag says so.
            let is_allowed = summary.uniform_value().is_none() || flags & 4 != 0;
            let possible = if min > max { has_nan } else { min <= max && is_allowed };
            (possible && summary.error >= 0.0).then_some(Self { extent, summary, constant: None, compression, filter })
        };
        entry.ok_or_else(|| UnnamedError::damaged("an entry contradicts itself"))
    }
}

/// 512 entries of the index. Those that are constant at the page's fill value take one bit each.
pub(crate) struct EntryPage {
    fill: f32,
    listed: [u64; PAGE_ENTRIES / 64],
    entries: Vec<IndexEntry>,
}

impl EntryPage {
    /// Makes a page of `entries`, which are sorted by their index in it. Indices that are left out are never looked up.
    pub(crate) fn new(entries: &[(usize, IndexEntry)]) -> Self {
        let mut votes = BTreeMap::new();
        for bits in entries.iter().filter_map(|(_, entry)| entry.constant_bits()) {
            *votes.entry(bits).or_insert(0) += 1;
        }
        let fill = votes.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(bits, _)| bits);
        let mut page = Self { fill: f32::from_bits(fill), listed: Default::default(), entries: Vec::new() };
        for &(index, entry) in entries.iter().filter(|(_, entry)| entry.constant_bits() != Some(fill)) {
            page.listed[index / 64] |= 1 << (index % 64);
            page.entries.push(entry);
        }
        page
    }

    pub(crate) fn entry(&self, index: usize) -> IndexEntry {
        let word = self.listed[index / 64];
        let bit = 1 << (index % 64);
        if word & bit == 0 {
            return IndexEntry::constant(self.fill);
        }
        let before: u32 = self.listed[..index / 64].iter().map(|word| word.count_ones()).sum();
        self.entries[(before + (word & (bit - 1)).count_ones()) as usize]
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut out = self.fill.to_le_bytes().to_vec();
        out.extend(self.listed.iter().flat_map(|word| word.to_le_bytes()));
        self.entries.iter().for_each(|entry| entry.encode(&mut out));
        out
    }

    pub(crate) fn read(storage: &dyn Storage, extent: FileExtent) -> Result<Self, UnnamedError> {
        let mut bytes = Vec::new();
        let page = extent.read(storage, MAX_PAGE_BYTES, &mut bytes).and_then(|()| Self::decode(ByteReader(&bytes)));
        page.map_err(|fault| fault.within("a page of the index"))
    }

    fn decode(mut fields: ByteReader) -> Result<Self, UnnamedError> {
        let mut page = Self { fill: fields.f32()?, listed: Default::default(), entries: Vec::new() };
        for word in &mut page.listed {
            *word = fields.u64()?;
        }
        let count: u32 = page.listed.iter().map(|word| word.count_ones()).sum();
        page.entries = (0..count).map(|_| IndexEntry::decode(&mut fields)).collect::<Result<_, _>>()?;
        fields.finish().map(|()| page)
    }
}
