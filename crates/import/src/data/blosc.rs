//! Blosc 1 chunks: blocks that are shuffled by byte or bit, split into streams, and compressed by one of several codecs.
//!
//! The crates for it bind the C library, which wants the whole chunk in memory.

use std::io::{self, Cursor, Read};

use volpage_store::{Compression, Storage};

use super::{ByteSpan, Inflate};

const HEADER_BYTES: usize = 16;
const SHUFFLED: u8 = 0x01;
const STORED: u8 = 0x02;
const BIT_SHUFFLED: u8 = 0x04;
const UNSPLIT: u8 = 0x10;
/// The largest block that is read. Left to itself, the library makes blocks of a few MiB at most.
const MAX_BLOCK_BYTES: usize = 64 << 20;
/// How much of a chunk that is not compressed counts as a block.
const STORED_BLOCK_BYTES: usize = 256 << 10;
/// The highest compression ratio of any codec: a zstd block of 128 KiB takes four bytes.
const MAX_RATIO: u64 = 32_768;

/// Why a chunk could not be unpacked.
#[derive(Debug, PartialEq)]
pub(crate) enum BloscError {
    Damaged,
    /// The chunk uses the feature that is named.
    Unsupported(&'static str),
}

impl From<BloscError> for io::Error {
    fn from(flaw: BloscError) -> Self {
        match flaw {
            BloscError::Damaged => Self::new(io::ErrorKind::InvalidData, "a Blosc chunk does not unpack"),
            BloscError::Unsupported(what) => Self::new(io::ErrorKind::Unsupported, format!("{what} is not read")),
        }
    }
}

/// Unpacks a chunk into `out`, whose size the chunk must have.
pub(crate) fn unpack(chunk: &[u8], out: &mut [u8]) -> Result<(), BloscError> {
    let header = BloscHeader::parse(chunk.first_chunk().ok_or(BloscError::Damaged)?, chunk.len() as u64)?;
    if header.bytes != out.len() {
        return Err(BloscError::Damaged);
    }
    let span = ByteSpan { storage: &chunk, start: 0, bytes: chunk.len() as u64 };
    let mut spare = Vec::new();
    let mut blocks = out.chunks_mut(header.block_bytes).enumerate();
    blocks.try_for_each(|(index, block)| header.block(&span, index, block, &mut spare)).map_err(|_| BloscError::Damaged)
}

/// Unpacks the chunk that takes `bytes` from `start`, a block at a time.
pub(crate) fn stream<'a>(chunk: &'a dyn Storage, start: u64, bytes: u64) -> io::Result<impl Read + 'a> {
    let span = ByteSpan { storage: chunk, start, bytes };
    let mut header = [0; HEADER_BYTES];
    span.read_at(0, &mut header)?;
    Ok(Blocks {
        header: BloscHeader::parse(&header, bytes)?,
        span,
        next: 0,
        block: Cursor::default(),
        spare: Vec::new(),
    })
}

struct Blocks<'a> {
    header: BloscHeader,
    span: ByteSpan<'a>,
    next: usize,
    block: Cursor<Vec<u8>>,
    spare: Vec<u8>,
}

impl Read for Blocks<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let BloscHeader { bytes, block_bytes, .. } = self.header;
        let left = bytes.saturating_sub(self.next * block_bytes);
        if left > 0 && self.block.position() == self.block.get_ref().len() as u64 {
            self.block.get_mut().resize(left.min(block_bytes), 0);
            self.header.block(&self.span, self.next, self.block.get_mut(), &mut self.spare)?;
            self.block.set_position(0);
            self.next += 1;
        }
        self.block.read(buffer)
    }
}

/// A decompressor, which fills its second argument exactly or fails.
type Decompressor = fn(&[u8], &mut [u8]) -> Option<()>;

struct BloscHeader {
    flags: u8,
    /// The size of an item.
    width: usize,
    bytes: usize,
    block_bytes: usize,
    /// The decompressor, or `None` for a chunk that is not compressed.
    codec: Option<Decompressor>,
}

impl BloscHeader {
    fn parse(header: &[u8; HEADER_BYTES], chunk_bytes: u64) -> Result<Self, BloscError> {
        let fields = header.as_chunks::<4>().0;
        let [version, _, flags, width] = fields[0];
        let number = |index: usize| u32::from_le_bytes(fields[index]) as usize;
        let width = width.into();
        let bytes = number(1);
        let codec: Option<Decompressor> = match flags >> 5 {
            _ if (3..8).contains(&version) => return Err(BloscError::Unsupported("Blosc 2")),
            _ if flags & STORED != 0 || bytes == 0 => None,
            0 => Some(blosclz),
            1 => Some(|packed, out| Compression::Lz4.decompress(packed, out).ok()),
            2 => return Err(BloscError::Unsupported("Snappy inside Blosc")),
            3 => Some(inflate),
            4 => Some(|packed, out| Compression::Zstd.decompress(packed, out).ok()),
            _ => return Err(BloscError::Damaged),
        };
        let block_bytes = if codec.is_some() { number(2) } else { STORED_BLOCK_BYTES };
        if block_bytes == 0 || (width == 0 && codec.is_some()) || bytes as u64 / MAX_RATIO > chunk_bytes {
            return Err(BloscError::Damaged);
        } else if block_bytes.min(bytes) > MAX_BLOCK_BYTES {
            return Err(BloscError::Unsupported("a Blosc block of more than 64 MiB"));
        }
        Ok(Self { flags, width, bytes, block_bytes, codec })
    }

    /// Unpacks one block. `spare` is working memory.
    fn block(&self, span: &ByteSpan, index: usize, block: &mut [u8], spare: &mut Vec<u8>) -> io::Result<()> {
        let &Self { flags, width, block_bytes, codec, .. } = self;
        let Some(codec) = codec else { return span.read_at((HEADER_BYTES + index * block_bytes) as u64, block) };
        // Writers older than the flag followed the rest of this rule.
        let splits = flags & UNSPLIT == 0 && width <= 16 && block_bytes / width >= 128;
        let streams = if splits && block.len() == block_bytes { width } else { 1 };
        if !block.len().is_multiple_of(streams) {
            return Err(BloscError::Damaged.into());
        }
        let mut at = u64::from(span.u32_at((HEADER_BYTES + 4 * index) as u64)?);
        for stream in block.chunks_mut(block.len() / streams) {
            let length = span.u32_at(at)? as usize;
            if length == stream.len() {
                span.read_at(at + 4, stream)?;
            } else if length as u64 > span.bytes || length > 2 * stream.len() + 1024 {
                return Err(BloscError::Damaged.into());
            } else {
                spare.resize(length, 0);
                span.read_at(at + 4, spare)?;
                codec(spare, stream).ok_or(BloscError::Damaged)?;
            }
            at += 4 + length as u64;
        }
        // Bytes past the last whole item are not shuffled, and nor are the bits of items that do not come in eights.
        let items = block.len() / width;
        let unshuffle = match flags {
            _ if items == 0 => return Ok(()),
            _ if flags & SHUFFLED != 0 && width > 1 => unshuffle_bytes,
            _ if flags & BIT_SHUFFLED != 0 && items.is_multiple_of(8) => unshuffle_bits,
            _ => return Ok(()),
        };
        block[..items * width].clone_into(spare);
        spare.chunks_exact(items).enumerate().for_each(|(byte, plane)| unshuffle(plane, width, &mut block[byte..]));
        Ok(())
    }
}

/// Spreads one byte of every item over `out`.
fn unshuffle_bytes(plane: &[u8], width: usize, out: &mut [u8]) {
    out.iter_mut().step_by(width).zip(plane).for_each(|(byte, &value)| *byte = value);
}

/// As [`unshuffle_bytes`], from a row for each of the byte's bits.
fn unshuffle_bits(plane: &[u8], width: usize, out: &mut [u8]) {
    let row = plane.len() / 8;
    for (column, items) in out.chunks_mut(8 * width).take(row).enumerate() {
        let mut square = u64::from_le_bytes(std::array::from_fn(|bit| plane[bit * row + column]));
        // Transposes 8 x 8 bits, by swapping across the diagonal in squares of 1, 2 and 4.
        for (shift, mask) in [(7, 0x00aa_00aa_00aa_00aa), (14, 0x0000_cccc_0000_cccc), (28, 0xf0f0_f0f0)] {
            let differing = (square ^ (square >> shift)) & mask;
            square ^= differing ^ (differing << shift);
        }
        unshuffle_bytes(&square.to_le_bytes(), width, items);
    }
}

/// Inflates a zlib stream, which is also all there is to OpenVDB's zip compression.
pub(crate) fn inflate(packed: &[u8], out: &mut [u8]) -> Option<()> {
    let mut zlib = Inflate::zlib(packed);
    zlib.read_exact(out).ok()?;
    (zlib.read(&mut [0]).ok()? == 0).then_some(())
}

/// Decodes BloscLZ. Each token has a kind in its top three bits: 0 for literals, and else the length of a match.
fn blosclz(mut packed: &[u8], out: &mut [u8]) -> Option<()> {
    /// The distance that says that two more bytes of distance follow.
    const FAR: usize = 8191;
    let next = |packed: &mut &[u8]| packed.split_off_first().map(|&byte| usize::from(byte));
    // The first token is always of literals, and its top bits mean something else.
    let mut token = next(&mut packed)? & 31;
    let mut done = 0;
    loop {
        let kind = token >> 5;
        let low = token & 31;
        if kind == 0 {
            out.get_mut(done..=done + low)?.copy_from_slice(packed.split_off(..=low)?);
            done += low + 1;
        } else {
            let mut length = kind + 2;
            let mut goes_on = kind == 7;
            while goes_on {
                let more = next(&mut packed)?;
                length += more;
                goes_on = more == 255;
            }
            let mut distance = low << 8 | next(&mut packed)?;
            if distance == FAR {
                distance += next(&mut packed)? << 8 | next(&mut packed)?;
            }
            let window = out.get_mut(done.checked_sub(distance + 1)?..done + length)?;
            // Byte by byte, since a match may overlap what it writes.
            for index in 0..length {
                window[index + distance + 1] = window[index];
            }
            done += length;
        }
        match next(&mut packed) {
            Some(following) => token = following,
            None => return (done == out.len()).then_some(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blosclz_follows_short_long_and_far_matches() {
        let long_run = [&[0xe0][..], &[255; 32], &[31, 0]].concat();
        let packed = [&[0x22, 1, 2, 3, 0x40, 2, 0, 9][..], &long_run, &[0x3f, 255, 0, 16, 0, 7]].concat();
        let expected = [&[1, 2, 3, 1, 2, 3, 1][..], &[9; 8201], &[1, 2, 3, 7]].concat();
        let mut out = vec![0; expected.len()];
        assert!(blosclz(&packed, &mut out).is_some() && out == expected);
        assert!(blosclz(&packed, &mut out[1..]).is_none() && blosclz(&[0, 5, 0x20, 1], &mut [0; 4]).is_none());
    }

    #[test]
    fn what_is_not_read_is_refused_by_name() {
        let chunk = |version, flags| [[version, 1, flags, 4], [4, 0, 0, 0], [4, 0, 0, 0], [0; 4]].concat();
        assert_eq!(unpack(&chunk(2, 0x41), &mut [0; 4]), Err(BloscError::Unsupported("Snappy inside Blosc")));
        assert_eq!(unpack(&chunk(5, 0x21), &mut [0; 4]), Err(BloscError::Unsupported("Blosc 2")));
    }
}
