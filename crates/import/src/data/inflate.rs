//! Deflate for many small streams. Each thread keeps its decoder's state, since glibc does not reuse the aligned block
//! that a new one takes: sixteen thousand chunks left it holding over 100 MiB.

use std::cell::Cell;
use std::io::{self, BufRead, Read};

use flate2::{Crc, Decompress, FlushDecompress, Status};

thread_local! {
    static SPARE: Cell<Option<Decompress>> = const { Cell::new(None) };
}

/// One zlib stream or gzip member, whose checksum is checked at its end.
pub(crate) struct Inflate<R> {
    packed: R,
    /// The decoder's state, or `None` after the stream's end.
    state: Option<Decompress>,
    /// The running checksum of a gzip member.
    crc: Option<Crc>,
}

impl<R: BufRead> Inflate<R> {
    pub(crate) fn zlib(packed: R) -> Self {
        Self::new(packed, None)
    }

    pub(crate) fn gzip(mut packed: R) -> io::Result<Self> {
        let [0x1f, 0x8b, 8, flags, ..] = next::<10>(&mut packed)? else {
            return Err(io::Error::other("it does not start as gzip does"));
        };
        // An extra field, a name, a comment and a checksum of the header.
        if flags & 4 != 0 {
            let bytes = u16::from_le_bytes(next(&mut packed)?);
            io::copy(&mut packed.by_ref().take(bytes.into()), &mut io::sink())?;
        }
        for _ in 0..(flags & (8 | 16)).count_ones() {
            packed.skip_until(0)?;
        }
        if flags & 2 != 0 {
            next::<2>(&mut packed)?;
        }
        Ok(Self::new(packed, Some(Crc::new())))
    }

    fn new(packed: R, crc: Option<Crc>) -> Self {
        let mut state = SPARE.take().unwrap_or_else(|| Decompress::new(true));
        state.reset(crc.is_none());
        Self { packed, state: Some(state), crc }
    }
}

fn next<const N: usize>(packed: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    packed.read_exact(&mut bytes).map(|()| bytes)
}

impl<R: BufRead> Read for Inflate<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(state) = self.state.as_mut().filter(|_| !buffer.is_empty()) {
            let before = [state.total_in(), state.total_out()];
            let status =
                state.decompress(self.packed.fill_buf()?, buffer, FlushDecompress::None).map_err(io::Error::other)?;
            let [taken, given] =
                [state.total_in() - before[0], state.total_out() - before[1]].map(|count| count as usize);
            self.packed.consume(taken);
            self.crc.iter_mut().for_each(|crc| crc.update(&buffer[..given]));
            if status == Status::StreamEnd {
                SPARE.set(self.state.take());
                if let Some(crc) = &self.crc
                    && u32::from_le_bytes(next(&mut self.packed)?) != crc.sum()
                {
                    return Err(io::Error::other("a checksum fails"));
                }
            } else if taken + given == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            if given > 0 {
                return Ok(given);
            }
        }
        Ok(0)
    }
}

impl<R> Drop for Inflate<R> {
    fn drop(&mut self) {
        if self.state.is_some() {
            SPARE.set(self.state.take());
        }
    }
}
