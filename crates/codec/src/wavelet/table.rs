//! The fixed distributions of magnitudes. They come from a formula, so a stream carries no tables and a small one has
//! nothing to learn.

use std::sync::OnceLock;

/// Frequencies add up to `1 << PRECISION`.
pub(super) const PRECISION: u32 = 12;
const TOTAL: usize = 1 << PRECISION;
/// A *token* stands for one magnitude below 8, and above that for a quarter of an octave.
pub(super) const TOKENS: usize = 124;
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
pub(super) fn span_of(token: usize) -> (u32, u32) {
    let extra_bits = (token as u32 / 4).saturating_sub(1);
    ((token as u32 - 4 * extra_bits) << extra_bits, extra_bits)
}

#[derive(Clone, Copy, Default)]
pub(super) struct Symbol {
    pub(super) start: u16,
    pub(super) frequency: u16,
    pub(super) least: u32,
    /// The sign included.
    pub(super) raw_bits: u32,
    pub(super) raw_mask: u32,
}

impl Symbol {
    pub(super) fn of(token: usize) -> Self {
        let (least, extra_bits) = span_of(token);
        let raw_bits = extra_bits + u32::from(token > 0);
        Self { start: 0, frequency: 0, least, raw_bits, raw_mask: (1 << raw_bits) - 1 }
    }
}

pub(super) struct Table {
    /// The symbol that stands for this token and all above it.
    pub(super) escape: usize,
    pub(super) symbols: [Symbol; 128],
    pub(super) symbol_at: [u8; TOTAL],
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
        let mut table = Self { escape, symbols: [Symbol::default(); 128], symbol_at: [0; TOTAL], costs: [0; TOKENS] };
        for symbol in 0..=escape {
            let places = start(symbol)..start(symbol + 1);
            table.symbols[symbol] =
                Symbol { start: places.start as u16, frequency: places.len() as u16, ..Symbol::of(symbol) };
            table.symbol_at[places].fill(symbol as u8);
        }
        for (token, cost) in table.costs.iter_mut().enumerate() {
            let bits = f64::from(PRECISION + if token < escape { 0 } else { ESCAPE_BITS });
            *cost = (256.0 * (bits - f64::from(table.symbols[token.min(escape)].frequency).log2())).round() as u16;
        }
        table
    }
}
