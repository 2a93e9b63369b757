//! The range coder: rANS with four states that take turns, so that a processor works on several symbols at once.
//!
//! Its 16-bit words run from the front of a stream. Signs and low bits, which no model would shrink, run from the back.

use super::DamagedStream;
use super::context::CLASSES;
use super::table::{ESCAPE_BITS, PRECISION, SPANS, TOKENS, Table, token_of};

/// The least state, at which the encoder starts and the decoder ends.
const LEAST: u32 = 1 << 16;
const STATES: usize = 4;
const TOTAL: u32 = 1 << PRECISION;

/// The odds of a flag, which follow the flags so far.
pub(super) struct Flag {
    clear: u32,
}

impl Default for Flag {
    fn default() -> Self {
        Self { clear: TOTAL / 2 }
    }
}

impl Flag {
    /// Gives the start and frequency of a value, and learns from it.
    #[inline]
    fn take(&mut self, is_set: bool) -> (u32, u32) {
        let clear = self.clear;
        self.clear = if is_set { clear - (clear >> 4) } else { clear + ((TOTAL - clear) >> 4) };
        if is_set { (clear, TOTAL - clear) } else { (0, clear) }
    }
}

/// Keeps its symbols until the end, since rANS encodes backwards.
#[derive(Default)]
pub(super) struct Writer {
    symbols: Vec<(u16, u16)>,
    raw: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl Writer {
    pub(super) fn flag(&mut self, flag: &mut Flag, is_set: bool) {
        let (start, frequency) = flag.take(is_set);
        self.symbols.push((start as u16, frequency as u16));
    }

    #[inline]
    pub(super) fn value(&mut self, table: &Table, value: i32) {
        let token = token_of(value.unsigned_abs());
        let (symbol, (least, raw_bits)) = (table.symbol_of(token), SPANS[token]);
        self.symbols.push((symbol.start, symbol.frequency));
        if token >= table.escape {
            self.bits(token as u32, ESCAPE_BITS);
        }
        self.bits((value.unsigned_abs() - least) << 1 | u32::from(value < 0), raw_bits);
    }

    #[inline]
    fn bits(&mut self, bits: u32, count: u32) {
        self.pending |= u64::from(bits) << self.pending_bits;
        self.pending_bits += count;
        if self.pending_bits >= 32 {
            self.raw.extend((self.pending as u32).to_le_bytes());
            (self.pending, self.pending_bits) = (self.pending >> 32, self.pending_bits - 32);
        }
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        let (mut states, mut words) = ([LEAST; STATES], Vec::new());
        for &(start, frequency) in self.symbols.iter().rev() {
            let (mut state, frequency) = (states[STATES - 1], u32::from(frequency));
            if state >> (32 - PRECISION) >= frequency {
                words.push(state as u16);
                state >>= 16;
            }
            state = ((state / frequency) << PRECISION) + state % frequency + u32::from(start);
            states = [state, states[0], states[1], states[2]];
        }
        self.raw.extend(&self.pending.to_le_bytes()[..self.pending_bits.div_ceil(8) as usize]);
        let mut stream = states.map(u32::to_le_bytes).concat();
        stream.extend(words.into_iter().rev().flat_map(u16::to_le_bytes));
        stream.extend(self.raw.iter().rev());
        stream
    }
}

/// Past the end of its stream it reads zeros, and [`Self::finish`] then fails.
pub(super) struct Reader<'a> {
    states: [u32; STATES],
    words: &'a [[u8; 2]],
    words_read: usize,
    raw: &'a [u8],
    bits_read: usize,
}

impl<'a> Reader<'a> {
    /// The stream from its back, padded so that eight bytes can be loaded anywhere.
    pub(super) fn reversed(stream: &[u8]) -> Vec<u8> {
        stream.iter().rev().copied().chain([0; 8]).collect()
    }

    #[inline(always)]
    pub(super) fn new(stream: &'a [u8], reversed: &'a [u8]) -> Result<Self, DamagedStream> {
        let states = stream.as_chunks().0.first_chunk().ok_or(DamagedStream)?.map(u32::from_le_bytes);
        let words = &stream[4 * STATES..];
        Ok(Self { states, words: words.as_chunks().0, words_read: 0, raw: reversed, bits_read: 0 })
    }

    #[inline(always)]
    fn advance(&mut self, start: u32, frequency: u32) {
        let state = frequency * (self.states[0] >> PRECISION) + (self.states[0] % TOTAL - start);
        let word = self.words.get(self.words_read).map_or(0, |&word| u16::from_le_bytes(word));
        let is_low = state < LEAST;
        self.words_read += usize::from(is_low);
        let state = std::hint::select_unpredictable(is_low, state << 16 | u32::from(word), state);
        self.states = [self.states[1], self.states[2], self.states[3], state];
    }

    #[inline(always)]
    fn bits(&mut self, count: u32) -> u32 {
        let (byte, bit) = (self.bits_read / 8, self.bits_read % 8);
        let bytes = self.raw.get(byte..byte + 8).and_then(|bytes| bytes.try_into().ok());
        self.bits_read += count as usize;
        (bytes.map_or(0, u64::from_le_bytes) >> bit) as u32 & ((1 << count) - 1)
    }

    #[inline(always)]
    pub(super) fn flag(&mut self, flag: &mut Flag) -> bool {
        let is_set = self.states[0] % TOTAL >= flag.clear;
        let (start, frequency) = flag.take(is_set);
        self.advance(start, frequency);
        is_set
    }

    /// Tokens first and raw bits after, since one loop for both would run out of registers.
    #[inline(always)]
    pub(super) fn row(&mut self, tables: &[&Table; CLASSES], classes: &[i32], row: &mut [i32]) {
        for (value, &class) in row.iter_mut().zip(classes) {
            let symbol = tables[class as usize % CLASSES].symbol_at(self.states[0]);
            self.advance(symbol.start.into(), symbol.frequency.into());
            *value = symbol.token.into();
        }
        for value in row {
            let (least, raw_bits) = match SPANS.get(*value as usize) {
                Some(&span) => span,
                None => {
                    std::hint::cold_path();
                    SPANS[(self.bits(ESCAPE_BITS) as usize).min(TOKENS - 1)]
                }
            };
            let raw = self.bits(raw_bits);
            let sign = -((raw & 1) as i32);
            *value = ((least + (raw >> 1)) as i32 ^ sign).wrapping_sub(sign);
        }
    }

    /// Fails unless the states are back at their start, and the words and the bits have met.
    #[inline(always)]
    pub(super) fn finish(self) -> Result<(), DamagedStream> {
        let is_spent = 4 * STATES + 2 * self.words_read + self.bits_read.div_ceil(8) == self.raw.len() - 8;
        if is_spent && self.states.iter().all(|&state| state == LEAST) { Ok(()) } else { Err(DamagedStream) }
    }
}
