//! Lines of text, whatever their encoding and their ends.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};

use super::PointFileError;

/// The longest line, and the longest row where quotes hold line breaks.
pub(super) const MAX_LINE_BYTES: usize = 1 << 20;

/// Reads lines that end in LF, CR LF or CR. UTF-16 becomes UTF-8, and any other bytes stay as they are.
pub(super) struct LineReader<'a> {
    input: Box<dyn BufRead + 'a>,
    line: Vec<u8>,
    /// The number of the current line, from 1.
    pub(super) number: u64,
}

impl<'a> LineReader<'a> {
    /// `start` is a copy of the first bytes of `input`.
    pub(super) fn new(start: &[u8], input: impl BufRead + 'a) -> Self {
        let unit: Option<fn([u8; 2]) -> u16> = match start {
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(u16::from_be_bytes),
            _ => None,
        };
        let input: Box<dyn BufRead> = match unit {
            Some(unit) => Box::new(BufReader::new(Utf16 { input, unit })),
            None => Box::new(input),
        };
        Self { input, line: Vec::new(), number: 0 }
    }

    /// Goes to the next line, if there is one.
    pub(super) fn advance(&mut self) -> Result<bool, PointFileError> {
        self.line.clear();
        loop {
            let buffer = self.input.fill_buf()?;
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let length = end.unwrap_or(buffer.len());
            let ending = end.map(|end| buffer[end]);
            self.line.extend_from_slice(&buffer[..length]);
            self.input.consume(length + usize::from(end.is_some()));
            if self.line.len() > MAX_LINE_BYTES {
                return Err(PointFileError::at(self.number + 1, "the line has no end within 1 MiB"));
            }
            if ending == Some(b'\r') && self.input.fill_buf()?.starts_with(b"\n") {
                self.input.consume(1);
            }
            if ending.is_some() || length == 0 {
                let is_line = ending.is_some() || !self.line.is_empty();
                self.number += u64::from(is_line);
                return Ok(is_line);
            }
        }
    }

    /// The current line, without its end. Any line may have had a byte-order mark, where files were joined, and the
    /// last DOS's Ctrl-Z.
    pub(super) fn line(&self) -> &[u8] {
        let line = self.line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.line);
        line.strip_suffix(b"\x1a").unwrap_or(line)
    }

    /// What follows the current line.
    pub(super) fn rest(&mut self) -> &mut dyn BufRead {
        &mut self.input
    }
}

struct Utf16<R> {
    input: R,
    unit: fn([u8; 2]) -> u16,
}

impl<R: BufRead> Read for Utf16<R> {
    /// `out` is the large buffer of a [`BufReader`]. What is not valid becomes U+FFFD, which no number has.
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut units = Vec::new();
        let mut bytes = [0; 2];
        let ends_in_half_a_pair = |units: &[u16]| units.last().is_some_and(|unit| (0xd800..0xdc00).contains(unit));
        while units.len() < out.len() / 4 + usize::from(ends_in_half_a_pair(&units)) {
            if self.input.fill_buf()?.is_empty() {
                break;
            }
            self.input.read_exact(&mut bytes)?;
            units.push((self.unit)(bytes));
        }
        String::from_utf16_lossy(&units).as_bytes().read(out)
    }
}

/// As UTF-8, or else as Latin-1, which is what a name in a legacy code page most often is.
pub(super) fn decoded(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), Cow::Borrowed)
}

/// For a message: in quotes, and not too long.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
