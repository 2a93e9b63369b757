//! Which distribution each class of context gets: three bytes a band, which the encoder fits to the data.

use super::context::CLASSES;
use super::table::{FrequencyTable, FrequencyTables, SCALES, SHAPES, span_of};
use super::{BANDS, DamagedStream};

/// Classes up to this one have a shape of their own. They lie at the edge of empty space, where tails are heavy.
const LAST_FAINT_CLASS: usize = 20;
/// What is added to a band's `base` to store it.
const BASE_BIAS: i32 = 128;

/// What the streams that were encoded together share.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Model {
    /// Each band's model, or `None` where a band has only zeros.
    pub(super) bands: [Option<BandModel>; BANDS],
}

impl Model {
    /// The most bytes that [`Self::write`] appends.
    pub const MAX_BYTES: usize = 1 + 3 * BANDS;

    /// Appends the model's bytes.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.bands.iter().rev().fold(0, |mask, band| mask << 1 | u8::from(band.is_some())));
        for band in self.bands.iter().flatten() {
            out.extend([band.quiet_scale, band.base, band.slope | band.faint_shape << 4 | band.shape << 6]);
        }
    }

    /// Takes a model off the front of `bytes`.
    pub fn read(bytes: &mut &[u8]) -> Result<Self, DamagedStream> {
        let mask = *bytes.split_off_first().ok_or(DamagedStream)?;
        let mut model = Self::default();
        for band in (0..BANDS).filter(|band| mask >> band & 1 == 1) {
            let Some(&[quiet_scale @ ..128, base, rest]) = bytes.split_off(..3) else { return Err(DamagedStream) };
            model.bands[band] =
                Some(BandModel { quiet_scale, base, slope: rest & 15, faint_shape: rest >> 4 & 3, shape: rest >> 6 });
        }
        Ok(model)
    }
}

/// One band's distributions. Class 0 has `quiet_scale`, and the others' scales lie on a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BandModel {
    quiet_scale: u8,
    base: u8,
    /// The line's slope, in eighths.
    slope: u8,
    faint_shape: u8,
    shape: u8,
}

/// How often a token came in a class.
#[derive(Clone, Copy)]
pub(super) struct TokenCount {
    pub(super) class: u8,
    pub(super) token: u8,
    pub(super) times: u32,
}

impl BandModel {
    #[inline(always)]
    fn table<'a>(&self, all: &'a FrequencyTables, class: usize) -> &'a FrequencyTable {
        let scale = i32::from(self.base) - BASE_BIAS + i32::from(self.slope) * class as i32 / 8;
        let shape = if class <= LAST_FAINT_CLASS { self.faint_shape } else { self.shape };
        let (shape, scale) = if class == 0 { (0, self.quiet_scale.into()) } else { (shape, scale.clamp(0, 127)) };
        &all[usize::from(shape) % SHAPES.len()][scale as usize % SCALES]
    }

    #[inline(always)]
    pub(super) fn tables(&self) -> [&'static FrequencyTable; CLASSES] {
        let all = FrequencyTable::all();
        let mut tables = [&all[0][0]; CLASSES];
        for (class, table) in tables.iter_mut().enumerate() {
            *table = self.table(all, class);
        }
        tables
    }

    fn cost(&self, counts: &[TokenCount]) -> u64 {
        let all = FrequencyTable::all();
        let of_class = |counts: &[TokenCount]| {
            let costs = &self.table(all, counts[0].class.into()).costs;
            counts.iter().map(|count| u64::from(count.times) * u64::from(costs[usize::from(count.token)])).sum::<u64>()
        };
        counts.chunk_by(|a, b| a.class == b.class).map(of_class).sum()
    }

    /// Fits a model by coordinate descent, starting from the mean magnitude. `counts` are sorted by class.
    pub(super) fn fit(counts: &[TokenCount]) -> Self {
        let (quiet, others) = counts.split_at(counts.partition_point(|count| count.class == 0));
        let mean = |counts: &[TokenCount], of: fn(&TokenCount) -> u64| {
            let times: u64 = counts.iter().map(|count| u64::from(count.times)).sum();
            counts.iter().map(|count| u64::from(count.times) * of(count)).sum::<u64>() / times.max(1)
        };
        let scale = |counts| 4 * mean(counts, |count| u64::from(span_of(count.token.into()).0) << 8).max(1).ilog2();
        // The line turns about the mean class, so that its slope and its height can be searched apart.
        let pivot = mean(others, |count| count.class.into()) as i32;
        let model = |[quiet_scale, height, slope, faint_shape, shape]: [i32; 5]| {
            let below = |value: i32, end: usize| u8::try_from(value).ok().filter(|&value| usize::from(value) < end);
            Some(Self {
                quiet_scale: below(quiet_scale, SCALES)?,
                base: (BASE_BIAS + height - slope * pivot / 8).clamp(0, 255) as u8,
                slope: below(slope, 16)?,
                faint_shape: below(faint_shape, SHAPES.len())?,
                shape: below(shape, SHAPES.len())?,
            })
        };
        let mut best = [scale(quiet).min(127) as i32, scale(others).min(127) as i32, 7, 2, 2];
        let mut descend = |counts: &[TokenCount], moves: &[[i32; 5]]| {
            let cost = |point| model(point).map_or(u64::MAX, |model| model.cost(counts));
            let mut least = cost(best);
            let mut before = u64::MAX;
            while least < std::mem::replace(&mut before, least) {
                for (change, sign) in moves.iter().flat_map(|change| [(change, 1), (change, -1)]) {
                    while let next = std::array::from_fn(|i| best[i] + sign * change[i])
                        && let found = cost(next)
                        && found < least
                    {
                        best = next;
                        least = found;
                    }
                }
            }
        };
        descend(quiet, &[[4, 0, 0, 0, 0], [1, 0, 0, 0, 0]]);
        descend(others, &[[0, 1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1], [0, 1, 0, 1, 1]]);
        model(best).expect("the search starts in range, and stays there")
    }
}
