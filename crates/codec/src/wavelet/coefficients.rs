//! A box of coefficients that is coded on its own, and its decoder.

use std::ops::Range;

use super::context::Contexts;
use super::lattice::rows;
use super::rans::{Flag, Reader};
use super::{BANDS, DamagedStream, Model, band_size, with_wide_lanes};

/// The coefficients of a box of sites, in the order in which they are coded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coefficients {
    samples: [usize; 3],
    /// Whether rows run along y, since short rows are slow.
    is_turned: bool,
    /// In that order.
    sites: [usize; 3],
    first_band: usize,
    values: Vec<i32>,
}

impl Coefficients {
    pub(super) fn zero(samples: [usize; 3], has_low: bool) -> Self {
        let ([x, y, z], first_band) = (band_size(samples, 0), usize::from(!has_low));
        let (is_turned, values) = (2 * x < y, vec![0; x * y * z * (BANDS - first_band)]);
        Self { samples, is_turned, sites: if is_turned { [y, x, z] } else { [x, y, z] }, first_band, values }
    }

    /// Decodes the coefficients of a box of `samples`, with or without band 0. It allocates by `samples` alone,
    /// whatever the stream holds.
    pub fn decode(model: &Model, samples: [usize; 3], has_low: bool, stream: &[u8]) -> Result<Self, DamagedStream> {
        with_wide_lanes(
            #[inline(always)]
            || Self::zero(samples, has_low).fill(model, stream),
        )
    }

    #[inline(always)]
    fn fill(self, model: &Model, stream: &[u8]) -> Result<Self, DamagedStream> {
        let (samples, mut part) = (self.samples, self);
        if stream.is_empty() {
            return Ok(part);
        }
        let reversed = Reader::reversed(stream);
        let (mut reader, mut flag) = (Reader::new(stream, &reversed)?, Flag::default());
        let mut contexts = Contexts::new(part.sites);
        for band in part.bands() {
            let Some(tables) = model.bands[band].map(|band| band.tables()) else { continue };
            let size = part.in_order(band_size(samples, band));
            contexts.start_band();
            for (y, z) in rows(size) {
                let row = &mut part.row_mut(band, y, z)[..size[0]];
                let (classes, is_quiet) = contexts.classes(y, z, size[0]);
                if !is_quiet || reader.flag(&mut flag) {
                    reader.row(&tables, classes, row);
                    contexts.note(y, z, row);
                }
            }
        }
        reader.finish()?;
        part.low_mut().iter_mut().fold(0, |sum: i32, value| {
            *value = sum.wrapping_add(*value);
            *value
        });
        Ok(part)
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }

    /// With each value of band 0 less the one before it, as it is coded.
    pub(super) fn differenced(&self) -> Self {
        let mut part = self.clone();
        part.low_mut().iter_mut().fold(0, |before, value| std::mem::replace(value, value.wrapping_sub(before)));
        part
    }

    fn low_mut(&mut self) -> &mut [i32] {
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
        if self.is_turned { [y, x, z] } else { [x, y, z] }
    }

    pub(super) fn is_zero(&self, band: usize) -> bool {
        !self.bands().contains(&band)
            || self.values[self.start(band, 0, 0)..self.start(band + 1, 0, 0)].iter().all(|&value| value == 0)
    }

    #[inline]
    fn start(&self, band: usize, y: usize, z: usize) -> usize {
        (((band - self.first_band) * self.sites[2] + z) * self.sites[1] + y) * self.sites[0]
    }

    #[inline]
    pub(super) fn row(&self, band: usize, y: usize, z: usize) -> &[i32] {
        &self.values[self.start(band, y, z)..][..self.sites[0]]
    }

    #[inline]
    pub(super) fn row_mut(&mut self, band: usize, y: usize, z: usize) -> &mut [i32] {
        let start = self.start(band, y, z);
        &mut self.values[start..][..self.sites[0]]
    }
}
