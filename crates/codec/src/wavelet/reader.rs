//! Decodes a stream, a run of a row at a time: its tokens one by one, and then all their raw bits at once.

use std::hint::{cold_path, select_unpredictable};

use fearless_simd::prelude::*;
use fearless_simd::{i32x16, u8x16, u32x16};

use super::DamagedStream;
use super::context::{CLASSES, LANES};
use super::rans::{AdaptiveFlag, MIN_STATE, STATES};
use super::table::{ESCAPE, ESCAPE_BITS, FrequencyTable, PRECISION, SPANS, Symbol, TOKENS, TOTAL};

/// The most bytes that are loaded at once.
const WINDOW: usize = 2 * LANES;
const EACH_BYTE: u64 = u64::MAX / 255;

/// The rANS decoder. Past the end of its stream it reads nonsense, and [`Self::finish`] then fails.
pub(super) struct RansDecoder<'a> {
    states: [u32; STATES],
    /// The stream, as [`Self::unfolded`] gives it.
    bytes: &'a [u8],
    next_word_byte: usize,
    next_bit: usize,
}

impl<'a> RansDecoder<'a> {
    /// The stream, the stream from its back, and padding.
    #[inline(always)]
    pub(super) fn unfolded(stream: &[u8]) -> Vec<u8> {
        let mut bytes = vec![0; 2 * stream.len() + WINDOW];
        let (forwards, backwards) = bytes.split_at_mut(stream.len());
        forwards.copy_from_slice(stream);
        for (to, from) in backwards.iter_mut().zip(stream.iter().rev()) {
            *to = *from;
        }
        bytes
    }

    #[inline(always)]
    pub(super) fn new(unfolded: &'a [u8]) -> Result<Self, DamagedStream> {
        let stream = &unfolded[..(unfolded.len() - WINDOW) / 2];
        let states = stream.as_chunks().0.first_chunk().ok_or(DamagedStream)?.map(u32::from_le_bytes);
        Ok(Self { states, bytes: unfolded, next_word_byte: 4 * STATES, next_bit: 8 * stream.len() })
    }

    #[inline(always)]
    fn window<const BYTES: usize>(&self, start: usize) -> &'a [u8; BYTES] {
        self.bytes.get(start..).and_then(<[u8]>::first_chunk).unwrap_or(&[0; BYTES])
    }

    /// Moves the next state past `symbol`, and returns whether it consumed `word`.
    #[inline(always)]
    fn advance(&mut self, symbol: Symbol, word: [u8; 2]) -> bool {
        let [state, second, third, fourth] = self.states;
        let state = symbol.frequency * (state >> PRECISION) + (state % TOTAL - symbol.start);
        let is_low = state < MIN_STATE;
        let refilled = state << 16 | u32::from(u16::from_le_bytes(word));
        self.states = [second, third, fourth, select_unpredictable(is_low, refilled, state)];
        is_low
    }

    #[inline(always)]
    pub(super) fn flag(&mut self, flag: &mut AdaptiveFlag) -> bool {
        let is_set = flag.is_set_at(self.states[0] % TOTAL);
        self.next_word_byte += 2 * usize::from(self.advance(flag.take(is_set), *self.window(self.next_word_byte)));
        is_set
    }

    /// The tokens of the first `count` classes, a byte each, and then zeros.
    #[inline(always)]
    pub(super) fn tokens(
        &mut self,
        tables: &[&FrequencyTable; CLASSES],
        classes: &[i32; LANES],
        count: usize,
    ) -> [u64; 2] {
        let words = self.window::<WINDOW>(self.next_word_byte).as_chunks().0;
        let mut taken = 0;
        let mut tokens = [0; 2];
        // The loop is unrolled, so that the states take turns without moving, and the tokens stay in registers.
        macro_rules! lanes {
            ($($lane:literal)*) => {'run: {$(
                if count == $lane {
                    break 'run;
                }
                let (token, symbol) = tables[classes[$lane] as usize % CLASSES].at(self.states[0] % TOTAL);
                taken += usize::from(self.advance(symbol, words[taken]));
                tokens[$lane / 8] |= u64::from(token) << ($lane % 8 * 8);
            )*}};
        }
        lanes!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        self.next_word_byte += 2 * taken;
        tokens
    }

    /// The magnitudes and the values of some [`Self::tokens`].
    #[inline(always)]
    pub(super) fn values<S: Simd>(&mut self, simd: S, tokens: [u64; 2]) -> (u32x16<S>, i32x16<S>) {
        let all_are_below = |end: u64| (tokens[0] | tokens[1]) & !((end - 1) * EACH_BYTE) == 0;
        let (magnitudes, raw) = if all_are_below(8) {
            // Here the next row's contexts need not wait for the raw bits.
            (widened(simd, tokens), self.signs(simd, tokens))
        } else if all_are_below(64) {
            let raw = self.raw_bits(simd, tokens);
            let tokens = widened(simd, tokens);
            let extra_bits = (tokens >> 2).max(1) - 1;
            (((tokens - (extra_bits << 2)) << extra_bits) + (raw >> 1), raw)
        } else {
            cold_path();
            let (magnitudes, raw) = self.one_by_one(tokens);
            (u32x16::load_array(simd, magnitudes), u32x16::load_array(simd, raw))
        };
        let sign = (raw << 31).bitcast::<i32x16<S>>() >> 31;
        (magnitudes, (magnitudes.bitcast::<i32x16<S>>() ^ sign) - sign)
    }

    /// The sign of each token that is not 0, in the lowest bit of its lane.
    #[inline(always)]
    fn signs<S: Simd>(&mut self, simd: S, tokens: [u64; 2]) -> u32x16<S> {
        let (low, low_total) = running_sums(are_not_zero(tokens[0]), 0);
        let (high, total) = running_sums(are_not_zero(tokens[1]), low_total);
        u32x16::splat(simd, self.bits(total as u32)) >> widened(simd, [low, high])
    }

    /// The raw bits of tokens below 64. Each has at most 15, so those of eight lie within 16 bytes.
    #[inline(always)]
    fn raw_bits<S: Simd>(&mut self, simd: S, tokens: [u64; 2]) -> u32x16<S> {
        let mut counts = [0; 2];
        let mut starts = [0; 2];
        let mut windows = [u8x16::splat(simd, 0); 2];
        for half in 0..2 {
            let quarters = (tokens[half] >> 2) & (15 * EACH_BYTE);
            counts[half] = quarters + (are_not_zero(tokens[half]) ^ are_not_zero(quarters));
            let (sums, end) = running_sums(counts[half], self.next_bit as u64 % 8);
            starts[half] = sums;
            windows[half] = u8x16::load_array_ref(simd, self.window(self.next_bit / 8));
            self.next_bit = self.next_bit / 8 * 8 + end as usize;
        }
        let [low, high] = windows;
        let starts = widened(simd, starts);
        let first_bytes = starts >> 3;
        let places = (first_bytes | first_bytes << 8 | first_bytes << 16) + 0x02_01_00;
        let bytes = low.combine(low).combine(high.combine(high)).swizzle_dyn_within_blocks(places.to_bytes());
        (u32x16::from_bytes(bytes) >> (starts & 7)) & ((u32x16::splat(simd, 1) << widened(simd, counts)) - 1)
    }

    /// The magnitudes and the raw bits of any tokens.
    #[inline(always)]
    fn one_by_one(&mut self, tokens: [u64; 2]) -> ([u32; LANES], [u32; LANES]) {
        let mut magnitudes = [0; LANES];
        let mut raw = [0; LANES];
        for (lane, token) in bytes_of(tokens).into_iter().map(usize::from).enumerate() {
            let token = if token == ESCAPE { self.bits(ESCAPE_BITS) as usize } else { token };
            let (least, raw_bits) = SPANS[token.min(TOKENS - 1)];
            raw[lane] = self.bits(raw_bits);
            magnitudes[lane] = least + (raw[lane] >> 1);
        }
        (magnitudes, raw)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32) -> u32 {
        let bits = u64::from_le_bytes(*self.window(self.next_bit / 8)) >> (self.next_bit % 8);
        self.next_bit += count as usize;
        bits as u32 & ((1 << count) - 1)
    }

    /// Fails unless the states are back at their start, and the words and the bits have met.
    #[inline(always)]
    pub(super) fn finish(self) -> Result<(), DamagedStream> {
        let is_spent = self.next_word_byte + self.next_bit.div_ceil(8) == self.bytes.len() - WINDOW;
        if is_spent && self.states.iter().all(|&state| state == MIN_STATE) { Ok(()) } else { Err(DamagedStream) }
    }
}

/// 1 in each byte that is not 0. All are below 128.
#[inline(always)]
fn are_not_zero(bytes: u64) -> u64 {
    ((bytes + 127 * EACH_BYTE) >> 7) & EACH_BYTE
}

/// In each byte `first` and the bytes below it, and then `first` and them all, which must be below 256.
#[inline(always)]
fn running_sums(bytes: u64, first: u64) -> (u64, u64) {
    let sums = (bytes + first).wrapping_mul(EACH_BYTE);
    (sums - bytes, sums >> 56)
}

#[inline(always)]
fn bytes_of([low, high]: [u64; 2]) -> [u8; LANES] {
    (u128::from(high) << 64 | u128::from(low)).to_le_bytes()
}

#[inline(always)]
fn widened<S: Simd>(simd: S, bytes: [u64; 2]) -> u32x16<S> {
    let (low, high) = u8x16::load_array(simd, bytes_of(bytes)).widen();
    let (low, high) = low.combine(high).widen();
    low.combine(high)
}
