//! RLE Lossless, after PS3.5 annex G. Each segment holds one byte of every pixel, and is unpacked as it is needed.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use volpage_store::Storage;

use super::invalid;
use super::layout::PixelLayout;
use crate::data::{ByteSpanOf, PackBits};

/// The item's own header, then the count and the offsets of the segments.
const HEADER_BYTES: usize = 8 + 64;

pub(super) struct Rle {
    segments: Vec<PackBits<BufReader<ByteSpanOf<Arc<File>>>>>,
    sample_bytes: usize,
}

impl Rle {
    pub(super) fn new(file: &Arc<File>, item: Range<u64>, layout: &PixelLayout) -> io::Result<Self> {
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
        let span = |edges: &[u64]| ByteSpanOf { storage: file.clone(), start: edges[0], bytes: edges[1] - edges[0] };
        let segment = |edges| PackBits::new(BufReader::new(span(edges)));
        Ok(Self { segments: edges.windows(2).map(segment).collect(), sample_bytes: layout.sample_type.bytes() })
    }

    /// Fills in the next pixels.
    pub(super) fn read(&mut self, pixels: &mut [u8]) -> io::Result<()> {
        let stride = self.segments.len();
        let mut plane = vec![0; pixels.len() / stride];
        for (index, segment) in self.segments.iter_mut().enumerate() {
            segment.read_exact(&mut plane).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => invalid("an RLE segment ends before its frame does"),
                _ => error,
            })?;
            // A sample's most significant byte comes first.
            let bytes = pixels[index ^ (self.sample_bytes - 1)..].iter_mut().step_by(stride);
            bytes.zip(&plane).for_each(|(byte, value)| *byte = *value);
        }
        Ok(())
    }

    /// A segment may end with a byte of padding. More means that its runs are out of step.
    pub(super) fn finish(&self) -> io::Result<()> {
        let is_done = self.segments.iter().all(|segment| segment.left <= 1);
        if is_done { Ok(()) } else { Err(invalid("an RLE segment holds more than its frame")) }
    }
}
