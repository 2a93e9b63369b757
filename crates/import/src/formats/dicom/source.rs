//! A file's bytes in order, from inside gzip or deflate where they are packed.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use flate2::read::DeflateDecoder;

use crate::input::{discard, stream};

/// How much may follow the pixels of a packed file, on the way to its checksum.
const MAX_TRAILING_BYTES: u64 = 64 << 20;

/// What has to be undone to reach a data set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct StreamCompression {
    pub(super) gzipped: bool,
    /// Where the deflated transfer syntax sets in. Positions go on counting unpacked bytes from there.
    pub(super) deflated_from: Option<u32>,
}

impl StreamCompression {
    pub(super) fn is_plain(self) -> bool {
        self == Self::default()
    }
}

enum Bytes {
    /// An unpacked file, with its size.
    Plain(BufReader<File>, u64),
    Packed(Box<dyn Read>),
}

pub(super) struct DicomStream {
    bytes: Bytes,
    /// The bytes that have been peeked at, and not yet passed.
    ahead: Vec<u8>,
    pub(super) position: u64,
}

impl DicomStream {
    /// Opens a file at its first byte, or else at the first deflated one.
    pub(super) fn open(path: &Path, compression: StreamCompression) -> io::Result<Self> {
        let position = compression.deflated_from.map_or(0, u64::from);
        let bytes = if compression.is_plain() {
            let file = File::open(path)?;
            let size = file.metadata()?.len();
            Bytes::Plain(BufReader::new(file), size)
        } else if compression.deflated_from.is_some() {
            let inflated = DeflateDecoder::new(stream(path, compression.gzipped, position)?);
            Bytes::Packed(Box::new(BufReader::new(inflated)))
        } else {
            Bytes::Packed(Box::new(stream(path, true, 0)?))
        };
        Ok(Self { bytes, ahead: Vec::new(), position })
    }

    /// The next `count` bytes, or fewer at the end.
    pub(super) fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        let missing = count.saturating_sub(self.ahead.len()) as u64;
        self.bytes.reader().take(missing).read_to_end(&mut self.ahead)?;
        Ok(&self.ahead[..count.min(self.ahead.len())])
    }

    /// Passes over `count` bytes, and fails if they are not all there.
    pub(super) fn skip(&mut self, count: u64) -> io::Result<()> {
        let rest = count - self.ahead.drain(..count.min(self.ahead.len() as u64) as usize).len() as u64;
        self.position += count;
        let is_there = match &mut self.bytes {
            Bytes::Plain(file, size) => file.seek_relative(rest as i64).map(|()| self.position <= *size)?,
            Bytes::Packed(reader) => discard(reader, rest)? == rest,
        };
        if is_there { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }

    /// Reads `count` bytes. Memory is taken only as bytes turn out to be there.
    pub(super) fn bytes(&mut self, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.take(count).read_to_end(&mut bytes)?;
        if bytes.len() as u64 == count { Ok(bytes) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }

    /// Goes on to the checksum, if there is one.
    pub(super) fn finish(&mut self) -> io::Result<()> {
        match &mut self.bytes {
            Bytes::Plain(..) => Ok(()),
            Bytes::Packed(reader) => discard(reader, MAX_TRAILING_BYTES).map(drop),
        }
    }
}

impl Bytes {
    fn reader(&mut self) -> &mut dyn Read {
        match self {
            Self::Plain(file, _) => file,
            Self::Packed(reader) => reader,
        }
    }
}

impl Read for DicomStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if self.ahead.is_empty() {
            self.bytes.reader().read(buffer)?
        } else {
            let count = (&self.ahead[..]).read(buffer)?;
            self.ahead.drain(..count).len()
        };
        self.position += count as u64;
        Ok(count)
    }
}
