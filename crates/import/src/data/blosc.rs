//! Blosc 1 chunks: blocks that are shuffled by byte, split into streams, and compressed by one of several codecs.

use flate2::{Decompress, FlushDecompress, Status};
use volpage_store::Compression;

const HEADER_BYTES: usize = 16;
const SHUFFLED: u8 = 0x01;
const STORED: u8 = 0x02;
const BIT_SHUFFLED: u8 = 0x04;
const UNSPLIT: u8 = 0x10;

/// Why a chunk could not be unpacked.
#[derive(Debug, PartialEq)]
pub(crate) enum Flaw {
    Damaged,
    /// It uses this, which OpenVDB never writes.
    Unsupported(&'static str),
}

/// Fills `out`, whose size the chunk must have.
pub(crate) fn unpack(chunk: &[u8], out: &mut [u8]) -> Result<(), Flaw> {
    let &[_, _, flags, width] = chunk.first_chunk().ok_or(Flaw::Damaged)?;
    if flags & STORED == 0 && flags & BIT_SHUFFLED != 0 {
        return Err(Flaw::Unsupported("Blosc's bit shuffle"));
    }
    let codec: Codec = match flags >> 5 {
        _ if flags & STORED != 0 => |_, _| None,
        0 => blosclz,
        1 => |packed, out| Compression::Lz4.decompress(packed, out).ok(),
        2 => return Err(Flaw::Unsupported("Snappy inside Blosc")),
        3 => inflate,
        4 => |packed, out| Compression::Zstd.decompress(packed, out).ok(),
        _ => return Err(Flaw::Damaged),
    };
    unpack_blocks(chunk, flags, width.into(), codec, out).ok_or(Flaw::Damaged)
}

/// Fills its second argument exactly, or fails.
type Codec = fn(&[u8], &mut [u8]) -> Option<()>;

fn unpack_blocks(chunk: &[u8], flags: u8, width: usize, codec: Codec, out: &mut [u8]) -> Option<()> {
    let number = |at: usize| Some(u32::from_le_bytes(*chunk.get(at..)?.first_chunk()?) as usize);
    let (bytes, block_bytes) = (number(4)?, number(8)?);
    if bytes != out.len() {
        return None;
    }
    if flags & STORED != 0 || bytes == 0 {
        out.copy_from_slice(chunk.get(HEADER_BYTES..)?.get(..bytes)?);
        return Some(());
    }
    if block_bytes == 0 || width == 0 {
        return None;
    }
    // Writers older than the flag followed the rest of this rule.
    let splits = flags & UNSPLIT == 0 && width <= 16 && block_bytes / width >= 128;
    for (index, block) in out.chunks_mut(block_bytes).enumerate() {
        let streams = if splits && block.len() == block_bytes { width } else { 1 };
        if block.len() % streams != 0 {
            return None;
        }
        let mut at = number(HEADER_BYTES + 4 * index)?;
        for stream in block.chunks_mut(block.len() / streams) {
            let length = number(at)?;
            let packed = chunk.get(at + 4..)?.get(..length)?;
            if length == stream.len() {
                stream.copy_from_slice(packed);
            } else {
                codec(packed, stream)?;
            }
            at += 4 + length;
        }
        if flags & SHUFFLED != 0 {
            unshuffle(width, block);
        }
    }
    Some(())
}

/// Bytes past the last whole item are not shuffled.
fn unshuffle(width: usize, block: &mut [u8]) {
    let (items, planes) = (block.len() / width, block.to_vec());
    for (byte, plane) in planes.chunks_exact(items.max(1)).take(width.min(items * width)).enumerate() {
        block.chunks_exact_mut(width).zip(plane).for_each(|(item, &value)| item[byte] = value);
    }
}

/// A zlib stream, which is also all there is to OpenVDB's zip compression.
pub(crate) fn inflate(packed: &[u8], out: &mut [u8]) -> Option<()> {
    let mut zlib = Decompress::new(true);
    let status = zlib.decompress(packed, out, FlushDecompress::Finish).ok()?;
    (status == Status::StreamEnd && zlib.total_out() == out.len() as u64).then_some(())
}

/// Each token has a kind in its top three bits: 0 for literals, and else the length of a match.
fn blosclz(mut packed: &[u8], out: &mut [u8]) -> Option<()> {
    /// The distance that says that two more bytes of distance follow.
    const FAR: usize = 8191;
    let next = |packed: &mut &[u8]| packed.split_off_first().map(|&byte| usize::from(byte));
    // The first token is always of literals, and its top bits mean something else.
    let (mut token, mut done) = (next(&mut packed)? & 31, 0);
    loop {
        let (kind, low) = (token >> 5, token & 31);
        if kind == 0 {
            out.get_mut(done..=done + low)?.copy_from_slice(packed.split_off(..=low)?);
            done += low + 1;
        } else {
            let (mut length, mut goes_on) = (kind + 2, kind == 7);
            while goes_on {
                let more = next(&mut packed)?;
                (length, goes_on) = (length + more, more == 255);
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
    fn what_openvdb_never_writes_is_refused_by_name() {
        assert_eq!(unpack(&[2, 1, 0x41, 4], &mut []), Err(Flaw::Unsupported("Snappy inside Blosc")));
        assert_eq!(unpack(&[2, 1, 0x24, 4], &mut []), Err(Flaw::Unsupported("Blosc's bit shuffle")));
    }
}
