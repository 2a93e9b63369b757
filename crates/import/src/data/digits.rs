//! Samples written as text.

use std::io::{self, BufRead, Read};

use crate::SampleType;
use crate::text::{decode, quoted};

/// The most characters in a number: more than any f64 written out in full.
const MAX_NUMBER_CHARS: usize = 2048;

fn invalid(text: &[u8], expected: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("{} is not {expected}", quoted(&decode(text))))
}

/// Reads pairs of hexadecimal digits as bytes. White space may stand anywhere.
pub(super) struct Hex<R>(pub(super) R);

impl<R: BufRead> Read for Hex<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut digits = 0;
        while digits < 2 * buffer.len() {
            let text = self.0.fill_buf()?;
            let mut used = 0;
            if text.is_empty() {
                break;
            }
            for (&c, _) in text.iter().zip(digits..2 * buffer.len()) {
                used += 1;
                if let Some(digit) = char::from(c).to_digit(16) {
                    buffer[digits / 2] = buffer[digits / 2] << 4 | digit as u8;
                    digits += 1;
                } else if !is_space(c) {
                    return Err(invalid(&[c], "a hexadecimal digit"));
                }
            }
            self.0.consume(used);
        }
        Ok(digits / 2)
    }
}

/// Reads decimal numbers, between white space or commas, as little-endian samples. It gives whole samples only.
pub(super) struct Ascii<R> {
    text: R,
    sample_type: SampleType,
    word: Vec<u8>,
}

impl<R: BufRead> Ascii<R> {
    pub(super) fn new(text: R, sample_type: SampleType) -> Self {
        Self { text, sample_type, word: Vec::new() }
    }

    /// Reads the next word into `word`, which is left empty at the end of the text.
    fn next_word(&mut self) -> io::Result<()> {
        let separates = |&c: &u8| is_space(c) || c == b',';
        self.word.clear();
        loop {
            let text = self.text.fill_buf()?;
            let start = if self.word.is_empty() { text.iter().take_while(|c| separates(c)).count() } else { 0 };
            let end = start + text[start..].iter().take_while(|c| !separates(c)).count();
            self.word.extend_from_slice(&text[start..end]);
            let whole = end < text.len() || text.is_empty();
            self.text.consume(end);
            if self.word.len() > MAX_NUMBER_CHARS {
                return Err(invalid(&self.word, "a number"));
            } else if whole {
                return Ok(());
            }
        }
    }
}

impl<R: BufRead> Read for Ascii<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        for sample in buffer.chunks_exact_mut(self.sample_type.bytes()) {
            self.next_word()?;
            if self.word.is_empty() {
                break;
            }
            str::from_utf8(&self.word)
                .ok()
                .and_then(|word| parse(word, self.sample_type, sample))
                .ok_or_else(|| invalid(&self.word, &format!("a value of type {}", self.sample_type)))?;
            filled += sample.len();
        }
        Ok(filled)
    }
}

/// Whether `c` is white space as in C, which counts the vertical tab.
fn is_space(c: u8) -> bool {
    c.is_ascii_whitespace() || c == 0x0b
}

fn parse(word: &str, sample_type: SampleType, sample: &mut [u8]) -> Option<()> {
    // Some writers give integers as `3.0` or `3e+00`.
    let whole_float = || word.parse::<f64>().ok().filter(|value| value.fract() == 0.0).map(|value| value as i128);
    let integer = || word.parse::<i128>().ok().or_else(whole_float);
    macro_rules! integer {
        ($native:ty) => {
            sample.copy_from_slice(&<$native>::try_from(integer()?).ok()?.to_le_bytes())
        };
    }
    match sample_type {
        SampleType::U8 => integer!(u8),
        SampleType::I8 => integer!(i8),
        SampleType::U16 => integer!(u16),
        SampleType::I16 => integer!(i16),
        SampleType::U32 => integer!(u32),
        SampleType::I32 => integer!(i32),
        SampleType::U64 => integer!(u64),
        SampleType::I64 => integer!(i64),
        SampleType::F16 | SampleType::F32 => sample_type.voxel_type().encode([word.parse().ok()?], sample),
        SampleType::F64 => sample.copy_from_slice(&word.parse::<f64>().ok()?.to_le_bytes()),
    }
    Some(())
}
