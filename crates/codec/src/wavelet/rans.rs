//! The range coder: rANS with four states that take turns, so that a processor works on several symbols at once.
//!
//! Its 16-bit words run from the front of a stream. Signs and low bits, which no model would shrink, run from the back.

use super::table::{ESCAPE_BITS, FrequencyTable, PRECISION, SPANS, Symbol, TOTAL, token_of};

/// The least state, at which the encoder starts and the decoder ends.
pub(super) const MIN_STATE: u32 = 1 << 16;
pub(super) const STATES: usize = 4;

/// The adaptive probability of a flag, which follows the flags so far.
pub(super) struct AdaptiveFlag {
    clear: u32,
}

impl Default for AdaptiveFlag {
    fn default() -> Self {
        Self { clear: TOTAL / 2 }
    }
}

impl AdaptiveFlag {
    #[inline(always)]
    pub(super) fn is_set_at(&self, place: u32) -> bool {
        place >= self.clear
    }

    /// Gives the symbol of a value, and learns from it.
    #[inline(always)]
    pub(super) fn take(&mut self, is_set: bool) -> Symbol {
        let clear = self.clear;
        self.clear = if is_set { clear - (clear >> 4) } else { clear + ((TOTAL - clear) >> 4) };
        if is_set { Symbol { start: clear, frequency: TOTAL - clear } } else { Symbol { start: 0, frequency: clear } }
    }
}

/// The rANS encoder. It keeps its symbols until the end, since rANS encodes backwards.
#[derive(Default)]
pub(super) struct RansEncoder {
    symbols: Vec<(u16, u16)>,
    raw: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl RansEncoder {
    pub(super) fn flag(&mut self, flag: &mut AdaptiveFlag, is_set: bool) {
        let Symbol { start, frequency } = flag.take(is_set);
        self.symbols.push((start as u16, frequency as u16));
    }

    #[inline]
    pub(super) fn value(&mut self, table: &FrequencyTable, value: i32) {
        let token = token_of(value.unsigned_abs());
        let symbol = table.symbol_of(token);
        let (least, raw_bits) = SPANS[token];
        self.symbols.push((symbol.start as u16, symbol.frequency as u16));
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
            self.pending >>= 32;
            self.pending_bits -= 32;
        }
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        let mut states = [MIN_STATE; STATES];
        let mut words = Vec::new();
        for &(start, frequency) in self.symbols.iter().rev() {
            let mut state = states[STATES - 1];
            let frequency = u32::from(frequency);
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
