//! RLE Lossless, after PS3.5 annex G. Each segment holds one byte of every pixel, and is unpacked as it is needed.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use volpage_store::Storage;

use super::invalid;
use super::layout::Layout;

/// The item's own header, then the count and the offsets of the segments.
const HEADER_BYTES: usize = 8 + 64;

pub(super) struct Rle {
    segments: Vec<Segment>,
    sample_bytes: usize,
}

impl Rle {
    pub(super) fn new(file: &Arc<File>, item: Range<u64>, layout: &Layout) -> io::Result<Self> {
        let mut header = [0; HEADER_BYTES];
        file.read_at(item.start, &mut header)?;
        let words: Vec<_> = header[8..].as_chunks().0.iter().map(|word| u64::from(u32::from_le_bytes(*word))).collect();
        let needed = layout.pixel_bytes();
        if words[0] != needed as u64 || needed >= words.len() {
            return Err(invalid(format!("a frame has {} RLE segments, not {needed}", words[0])));
        }
        let edges: Vec<_> = words[1..=needed].iter().map(|offset| item.start + 8 + offset).chain([item.end]).collect();
        if words[1] < 64 || !edges.is_sorted() {
            return Err(invalid("the offsets of a frame's RLE segments are not possible"));
        }
        let segment = |edges: &[u64]| Segment {
            packed: BufReader::new(Span(file.clone(), edges[0]..edges[1])),
            run: [0; 128],
            left: 0..0,
        };
        Ok(Self { segments: edges.windows(2).map(segment).collect(), sample_bytes: layout.sample_type.bytes() })
    }

    /// Fills in the next pixels.
    pub(super) fn read(&mut self, pixels: &mut [u8]) -> io::Result<()> {
        let stride = self.segments.len();
        for (index, segment) in self.segments.iter_mut().enumerate() {
            // A sample's most significant byte comes first.
            for byte in pixels[index ^ (self.sample_bytes - 1)..].iter_mut().step_by(stride) {
                *byte = segment.next().map_err(|error| match error.kind() {
                    io::ErrorKind::UnexpectedEof => invalid("an RLE segment ends before its frame does"),
                    _ => error,
                })?;
            }
        }
        Ok(())
    }

    /// A segment may end with a byte of padding. More means that its runs are out of step.
    pub(super) fn finish(&self) -> io::Result<()> {
        let is_done = self.segments.iter().all(|segment| segment.left.len() <= 1);
        if is_done { Ok(()) } else { Err(invalid("an RLE segment holds more than its frame")) }
    }
}

struct Segment {
    packed: BufReader<Span>,
    run: [u8; 128],
    left: Range<usize>,
}

impl Segment {
    fn next(&mut self) -> io::Result<u8> {
        loop {
            if let Some(at) = self.left.next() {
                return Ok(self.run[at]);
            }
            let mut byte = [0];
            self.packed.read_exact(&mut byte)?;
            match usize::from(byte[0]) {
                code @ ..128 => {
                    self.packed.read_exact(&mut self.run[..=code])?;
                    self.left = 0..code + 1;
                }
                128 => {}
                code => {
                    self.packed.read_exact(&mut byte)?;
                    (self.run, self.left) = ([byte[0]; 128], 0..257 - code);
                }
            }
        }
    }
}

/// The part of a file that is yet to be read.
struct Span(Arc<File>, Range<u64>);

impl Read for Span {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (self.1.end - self.1.start).min(buffer.len() as u64) as usize;
        self.0.read_at(self.1.start, &mut buffer[..count])?;
        self.1.start += count as u64;
        Ok(count)
    }
}
