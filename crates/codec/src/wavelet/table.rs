//! The fixed distributions of magnitudes. They come from a formula, so a stream carries no tables and a small one has
//! nothing to learn.

use std::sync::LazyLock;

/// Frequencies add up to `1 << PRECISION`.
pub(super) const PRECISION: u32 = 12;
pub(super) const TOTAL: u32 = 1 << PRECISION;
const PLACES: usize = TOTAL as usize;
const CELL: usize = 8;
/// A *token* stands for one magnitude below 8, and above that for a quarter of an octave.
pub(super) const TOKENS: usize = 124;
/// The token that stands for those that are too rare to have their own symbol.
pub(super) const ESCAPE: usize = TOKENS;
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
    let mut spans = [(0, 0); TOKENS];
    let mut token = 1;
    while token < TOKENS {
        spans[token] = (span_of(token).0, span_of(token).1 + 1);
        token += 1;
    }
    spans
};

/// The range of cumulative frequencies, or *places*, that a token or a flag's value has.
#[derive(Clone, Copy)]
pub(super) struct Symbol {
    pub(super) start: u32,
    pub(super) frequency: u32,
}

/// All the tables, by shape and scale.
pub(super) type FrequencyTables = [[FrequencyTable; SCALES]; SHAPES.len()];

pub(super) struct FrequencyTable {
    /// This token and all above it are coded as [`ESCAPE`].
    pub(super) escape: usize,
    /// Where each token's places start, and so where those of the one before end. Any byte can index it.
    starts: [u16; 257],
    /// The token at the start of each cell of places. With an entry a place, the tables in use would not stay cached.
    first_in: [u8; PLACES / CELL],
    /// The cost of each token, in 256ths of a bit.
    pub(super) costs: [u16; TOKENS],
}

impl FrequencyTable {
    pub(super) fn all() -> &'static FrequencyTables {
        static TABLES: LazyLock<Vec<FrequencyTable>> = LazyLock::new(|| {
            (0..SHAPES.len() * SCALES).map(|index| FrequencyTable::new(index / SCALES, index % SCALES)).collect()
        });
        TABLES.as_chunks().0.first_chunk().expect("each shape has every scale")
    }

    #[inline]
    pub(super) fn symbol_of(&self, token: usize) -> Symbol {
        self.symbol(if token < self.escape { token } else { ESCAPE } as u8)
    }

    #[inline(always)]
    fn symbol(&self, token: u8) -> Symbol {
        let start = self.starts[usize::from(token)];
        let end = self.starts[usize::from(token) + 1];
        Symbol { start: start.into(), frequency: u32::from(end) - u32::from(start) }
    }

    /// The token that has `place`, which may be [`ESCAPE`].
    #[inline(always)]
    pub(super) fn at(&self, place: u32) -> (u8, Symbol) {
        let mut token = self.first_in[place as usize / CELL];
        // Few places lie in a cell after the start of another token's.
        while place >= self.starts[usize::from(token) + 1].into() {
            std::hint::cold_path();
            token = if usize::from(token) + 1 < self.escape { token + 1 } else { ESCAPE as u8 };
        }
        (token, self.symbol(token))
    }

    /// Builds a table. Its frequencies use only arithmetic that IEEE 754 defines exactly, so they are the same on every
    /// machine.
    fn new(shape: usize, scale: usize) -> Self {
        let (squarings, curvature) = SHAPES[shape];
        let width = ((4 + scale as u64 % 4) << (scale / 4)) as f64 / 1024.0;
        let tail = |token: usize| {
            let u = (f64::from(span_of(token).0) - 0.5) / width;
            let base = 1.0 + (u + curvature * u * u) / f64::from(1 << squarings);
            (f64::from(TOTAL) / (0..squarings).fold(base, |power, _| power * power)) as usize
        };
        let escape = (1..TOKENS - 1).find(|&token| tail(token) < 4).unwrap_or(TOKENS - 1);
        let mut table = Self { escape, starts: [TOTAL as u16; 257], first_in: [0; _], costs: [0; _] };
        let mut start = 0;
        for symbol in 0..=escape {
            // Every symbol gets one place, and they share the rest.
            let shared = |next| next + (PLACES - tail(next)) * (PLACES - escape - 1) / PLACES;
            let (end, tokens, raw_bits) = if symbol < escape {
                (shared(symbol + 1), symbol..=symbol, 0)
            } else {
                (PLACES, escape..=ESCAPE, ESCAPE_BITS)
            };
            let bits = f64::from(PRECISION + raw_bits) - ((end - start) as f64).log2();
            table.costs[symbol..TOKENS.min(tokens.end() + 1)].fill((256.0 * bits).round() as u16);
            table.first_in[start.div_ceil(CELL)..end.div_ceil(CELL)].fill(*tokens.end() as u8);
            table.starts[tokens].fill(start as u16);
            start = end;
        }
        table
    }
}
