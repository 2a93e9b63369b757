//! A box of coefficients that is coded on its own, and its decoder.

use std::cell::RefCell;
use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch};

use super::context::{Contexts, LANES};
use super::rans::AdaptiveFlag;
use super::reader::RansDecoder;
use super::{BANDS, DamagedStream, Model, Sample, band_size};

/// The coefficients of a box of sites, in the order in which they are coded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coefficients<T = i32> {
    samples: [usize; 3],
    /// Whether rows run along y, since short rows are slow.
    is_transposed: bool,
    /// The number of sites along each axis, in the order of coding.
    sites: [usize; 3],
    first_band: usize,
    /// The coefficients, with zeros after them so that a whole run can be stored at any row.
    values: Vec<T>,
}

impl<T: Sample> Coefficients<T> {
    pub(super) fn zero(samples: [usize; 3], has_low: bool) -> Self {
        let [x, y, z] = band_size(samples, 0);
        let first_band = usize::from(!has_low);
        let is_transposed = 2 * x < y;
        let values = vec![T::default(); x * y * z * (BANDS - first_band) + LANES];
        Self { samples, is_transposed, sites: if is_transposed { [y, x, z] } else { [x, y, z] }, first_band, values }
    }

    /// Decodes the coefficients of a box of `samples`, with or without band 0. It allocates by `samples` alone,
    /// whatever the stream holds. A coefficient that `T` cannot hold gets no particular value.
    pub fn decode(model: &Model, samples: [usize; 3], has_low: bool, stream: &[u8]) -> Result<Self, DamagedStream> {
        Self::decode_with(Level::new(), model, samples, has_low, stream)
    }

    pub(super) fn decode_with(
        level: Level,
        model: &Model,
        samples: [usize; 3],
        has_low: bool,
        stream: &[u8],
    ) -> Result<Self, DamagedStream> {
        // Aligned memory is slow to allocate, and most parts are small.
        thread_local!(static SHORT: RefCell<Contexts<true>> = RefCell::default());
        let mut part = Self::zero(samples, has_low);
        if stream.is_empty() {
            return Ok(part);
        }
        if (1..=LANES).contains(&part.sites[0]) {
            SHORT.set(dispatch!(level, simd => part.fill(simd, SHORT.take(), model, stream))?);
        } else {
            dispatch!(level, simd => part.fill(simd, Contexts::<false>::default(), model, stream))?;
        }
        Ok(part)
    }

    #[inline(always)]
    fn fill<S: Simd, const IS_SHORT: bool>(
        &mut self,
        simd: S,
        contexts: Contexts<IS_SHORT>,
        model: &Model,
        stream: &[u8],
    ) -> Result<Contexts<IS_SHORT>, DamagedStream> {
        let unfolded = RansDecoder::unfolded(stream);
        let mut reader = RansDecoder::new(&unfolded)?;
        let mut flag = AdaptiveFlag::default();
        let mut contexts = contexts.for_part(self.sites);
        for band in self.bands() {
            let Some(model) = model.bands[band] else { continue };
            let tables = model.tables();
            let size = self.in_order(band_size(self.samples, band));
            contexts.start_band(simd);
            for z in 0..size[2] * size[0].min(1) {
                let start = self.start(band, 0, z);
                let row_step = self.sites[0];
                let slice = &mut self.values[start..];
                for y in 0..size[1] {
                    if contexts.start_row(simd, y, z, size[0]) && !reader.flag(&mut flag) {
                        continue;
                    }
                    for run in 0..contexts.runs() {
                        let tokens = reader.tokens(&tables, contexts.classes(run), size[0] - run * LANES);
                        let (magnitudes, values) = reader.values(simd, tokens);
                        contexts.record(y, z, run, magnitudes);
                        // Past the end of the row, this stores zeros over zeros.
                        T::store(values, &mut slice[y * row_step + run * LANES..][..LANES]);
                    }
                    contexts.end_row(simd, y, z);
                }
            }
        }
        reader.finish()?;
        self.low_mut().iter_mut().fold(T::default(), |sum, value| {
            *value = sum.plus(*value);
            *value
        });
        Ok(contexts)
    }

    /// The memory that the coefficients take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }

    /// A copy in which each value of band 0 is its difference from the one before, as it is coded.
    pub(super) fn differenced(&self) -> Self {
        let mut part = self.clone();
        part.low_mut().iter_mut().fold(T::default(), |before, value| std::mem::replace(value, value.minus(before)));
        part
    }

    fn low_mut(&mut self) -> &mut [T] {
        &mut self.values[..self.sites.iter().product::<usize>() * (1 - self.first_band)]
    }

    pub(super) fn samples(&self) -> [usize; 3] {
        self.samples
    }

    pub(super) fn bands(&self) -> Range<usize> {
        self.first_band..BANDS
    }

    /// Puts one number for each of x, y and z into the order of coding.
    pub(super) fn in_order(&self, [x, y, z]: [usize; 3]) -> [usize; 3] {
        if self.is_transposed { [y, x, z] } else { [x, y, z] }
    }

    pub(super) fn is_zero(&self, band: usize) -> bool {
        !self.bands().contains(&band)
            || self.values[self.start(band, 0, 0)..self.start(band + 1, 0, 0)]
                .iter()
                .all(|&value| value == T::default())
    }

    #[inline]
    fn start(&self, band: usize, y: usize, z: usize) -> usize {
        (((band - self.first_band) * self.sites[2] + z) * self.sites[1] + y) * self.sites[0]
    }

    #[inline]
    pub(super) fn slice(&self, band: usize, z: usize) -> &[T] {
        &self.values[self.start(band, 0, z)..self.start(band, 0, z + 1)]
    }

    #[inline]
    pub(super) fn row(&self, band: usize, y: usize, z: usize) -> &[T] {
        &self.values[self.start(band, y, z)..][..self.sites[0]]
    }

    #[inline]
    pub(super) fn row_mut(&mut self, band: usize, y: usize, z: usize) -> &mut [T] {
        let start = self.start(band, y, z);
        &mut self.values[start..][..self.sites[0]]
    }
}
