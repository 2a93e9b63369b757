//! The fixed distributions of magnitudes. They come from a formula, so a stream carries no tables and a small one has
//! nothing to learn.

use std::sync::OnceLock;

/// Frequencies add up to `1 << PRECISION`.
pub(super) const PRECISION: u32 = 12;
const TOTAL: usize = 1 << PRECISION;
const CELL: usize = 16;
/// A *token* stands for one magnitude below 8, and above that for a quarter of an octave.
pub(super) const TOKENS: usize = 124;
/// Stands for the tokens that are too rare to have their own.
const ESCAPE: usize = TOKENS;
/// The raw bits that name a token after an escape.
pub(super) const ESCAPE_BITS: u32 = 7;
pub(super) const SCALES: usize = 128;
/// From heavy tails to nearly normal: `k` and `c` of the tail `(1 + (u + c u^2) / 2^k)^-(2^k)`.
pub(super) const SHAPES: [(u32, f64); 4] = [(0, 0.0), (1, 0.25), (2, 0.5), (4, 0.75)];

pub(super) fn token_of(magnitude: u32) -> usize {
    let extra_bits = (magnitude | 4).ilog2() - 2;
    (4 * extra_bits + (magnitude >> extra_bits)) as usize
}

/// A token's least magnitude, and the raw bits that are added to it.
pub(super) const fn span_of(token: usize) -> (u32, u32) {
    let extra_bits = (token as u32 / 4).saturating_sub(1);
    ((token as u32 - 4 * extra_bits) << extra_bits, extra_bits)
}

/// Each token's least magnitude, and its raw bits with the sign.
pub(super) static SPANS: [(u32, u32); TOKENS] = {
    let (mut spans, mut token) = ([(0, 0); TOKENS], 1);
    while token < TOKENS {
        spans[token] = (span_of(token).0, span_of(token).1 + 1);
        token += 1;
    }
    spans
};

#[derive(Clone, Copy, Default)]
pub(super) struct Symbol {
    pub(super) start: u16,
    end: u16,
    pub(super) frequency: u16,
    pub(super) token: u16,
}

pub(super) struct Table {
    /// This token and all above it are coded as [`ESCAPE`].
    pub(super) escape: usize,
    symbols: [Symbol; 256],
    /// The symbol at the start of each cell of places. With an entry a place, the tables in use would not stay cached.
    first_in: [u8; TOTAL / CELL],
    /// Of each token, in 256ths of a bit.
    pub(super) costs: [u16; TOKENS],
}

impl Table {
    #[inline]
    pub(super) fn get(shape: u8, scale: u8) -> &'static Self {
        static TABLES: [[OnceLock<Box<Table>>; SCALES]; SHAPES.len()] =
            [const { [const { OnceLock::new() }; SCALES] }; SHAPES.len()];
        TABLES[usize::from(shape)][usize::from(scale)].get_or_init(|| Box::new(Self::new(shape, scale)))
    }

    #[inline]
    pub(super) fn symbol_of(&self, token: usize) -> Symbol {
        self.symbols[token.min(self.escape)]
    }

    /// The symbol that has the place in the low bits of `state`.
    #[inline(always)]
    pub(super) fn symbol_at(&self, state: u32) -> Symbol {
        let place = state as usize % TOTAL;
        let is_past = |symbol: u8| place >= usize::from(self.symbols[usize::from(symbol)].end);
        let mut symbol = self.first_in[place / CELL];
        symbol += u8::from(is_past(symbol));
        // Only the rarest symbols start in the same cell as another.
        while is_past(symbol) {
            std::hint::cold_path();
            symbol += 1;
        }
        self.symbols[usize::from(symbol)]
    }

    /// The frequencies use only arithmetic that IEEE 754 defines exactly, so they are the same on every machine.
    fn new(shape: u8, scale: u8) -> Self {
        let (squarings, curvature) = SHAPES[usize::from(shape)];
        let width = ((4 + u64::from(scale % 4)) << (scale / 4)) as f64 / 1024.0;
        let tail = |token: usize| {
            let u = (f64::from(span_of(token).0) - 0.5) / width;
            let base = 1.0 + (u + curvature * u * u) / f64::from(1 << squarings);
            (TOTAL as f64 / (0..squarings).fold(base, |power, _| power * power)) as usize
        };
        let escape = (1..TOKENS - 1).find(|&token| tail(token) < 4).unwrap_or(TOKENS - 1);
        // Every symbol gets one place, and they share the rest.
        let start = |symbol: usize| match symbol {
            0 => 0,
            _ if symbol > escape => TOTAL,
            _ => symbol + (TOTAL - tail(symbol)) * (TOTAL - escape - 1) / TOTAL,
        };
        let (symbols, first_in) = ([Symbol::default(); 256], [0; TOTAL / CELL]);
        let mut table = Self { escape, symbols, first_in, costs: [0; TOKENS] };
        for symbol in 0..=escape {
            let (start, end) = (start(symbol), start(symbol + 1));
            let token = if symbol < escape { symbol } else { ESCAPE } as u16;
            table.symbols[symbol] =
                Symbol { start: start as u16, end: end as u16, frequency: (end - start) as u16, token };
            table.first_in[start.div_ceil(CELL)..end.div_ceil(CELL)].fill(symbol as u8);
        }
        for token in 0..TOKENS {
            let bits = f64::from(PRECISION + if token < escape { 0 } else { ESCAPE_BITS });
            let frequency = f64::from(table.symbol_of(token).frequency);
            table.costs[token] = (256.0 * (bits - frequency.log2())).round() as u16;
        }
        table
    }
}
