//! Codes coefficients in two passes: one finds their contexts and fits the model, and one writes them.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i32x16};

use super::context::{CLASSES, Contexts, LANES};
use super::lattice::rows;
use super::model::{BandModel, TokenCount};
use super::rans::{AdaptiveFlag, RansEncoder};
use super::table::{TOKENS, token_of};
use super::{BANDS, Coefficients, Model, band_size};

/// Turns coefficients into streams, keeping its working memory.
#[derive(Debug, Default)]
pub struct Encoder {
    /// How often each token came in each class. All are zero between calls.
    counts: Vec<u32>,
    /// The class of each coefficient of one band in all the parts.
    classes: Vec<u8>,
}

/// One part on its way into a stream.
struct PartEncoder {
    part: Coefficients,
    contexts: Contexts,
    writer: RansEncoder,
    flag: AdaptiveFlag,
}

impl Encoder {
    /// Gives a stream for each part, and the model that they share. Each decodes without the others, and a part that
    /// has only zeros gets an empty one.
    pub fn encode(&mut self, parts: &[Coefficients]) -> (Model, Vec<Vec<u8>>) {
        let start = |part: &Coefficients| {
            (0..BANDS).any(|band| !part.is_zero(band)).then(|| PartEncoder {
                part: part.differenced(),
                contexts: Contexts::default().for_part(part.in_order(band_size(part.samples(), 0))),
                writer: RansEncoder::default(),
                flag: AdaptiveFlag::default(),
            })
        };
        let (mut streams, mut model): (Vec<_>, _) = (parts.iter().map(start).collect(), Model::default());
        for band in (0..BANDS).filter(|&band| parts.iter().any(|part| !part.is_zero(band))) {
            let mut streams: Vec<_> =
                streams.iter_mut().flatten().filter(|stream| stream.part.bands().contains(&band)).collect();
            let fitted = BandModel::fit(&dispatch!(Level::new(), simd => self.count(simd, band, &mut streams)));
            self.write(band, &fitted, &mut streams);
            model.bands[band] = Some(fitted);
        }
        (model, streams.into_iter().map(|stream| stream.map_or(Vec::new(), |stream| stream.writer.finish())).collect())
    }

    #[inline(always)]
    fn count<S: Simd>(&mut self, simd: S, band: usize, streams: &mut [&mut PartEncoder]) -> Vec<TokenCount> {
        self.counts.resize(CLASSES * TOKENS, 0);
        self.classes.clear();
        let mut met = Vec::new();
        for PartEncoder { part, contexts, .. } in streams {
            let size = part.in_order(band_size(part.samples(), band));
            contexts.start_band(simd);
            for (y, z) in rows(size) {
                let row = &part.row(band, y, z)[..size[0]];
                if contexts.start_row(simd, y, z, size[0]) && row.iter().all(|&value| value == 0) {
                    self.classes.resize(self.classes.len() + row.len(), 0);
                    continue;
                }
                for (run, values) in row.chunks(LANES).enumerate() {
                    let classes = &contexts.classes(run)[..values.len()];
                    let mut padded = [0; LANES];
                    padded[..values.len()].copy_from_slice(values);
                    self.classes.extend(classes.iter().map(|&class| class as u8));
                    for (&class, value) in classes.iter().zip(values) {
                        let cell = class as usize * TOKENS + token_of(value.unsigned_abs());
                        if self.counts[cell] == 0 {
                            met.push(cell);
                        }
                        self.counts[cell] += 1;
                    }
                    contexts.record(y, z, run, i32x16::load_array(simd, padded).abs().bitcast());
                }
                contexts.end_row(simd, y, z);
            }
        }
        met.sort_unstable();
        let count = |cell: usize| TokenCount {
            class: (cell / TOKENS) as u8,
            token: (cell % TOKENS) as u8,
            times: std::mem::take(&mut self.counts[cell]),
        };
        met.into_iter().map(count).collect()
    }

    fn write(&self, band: usize, model: &BandModel, streams: &mut [&mut PartEncoder]) {
        let tables = model.tables();
        let mut rest = &self.classes[..];
        for PartEncoder { part, writer, flag, .. } in streams {
            let size = part.in_order(band_size(part.samples(), band));
            for (y, z) in rows(size) {
                let row = &part.row(band, y, z)[..size[0]];
                let classes = &rest[..size[0]];
                rest = &rest[size[0]..];
                if classes.iter().all(|&class| class == 0) {
                    let has_values = row.iter().any(|&value| value != 0);
                    writer.flag(flag, has_values);
                    if !has_values {
                        continue;
                    }
                }
                classes.iter().zip(row).for_each(|(&class, &value)| writer.value(tables[usize::from(class)], value));
            }
        }
    }
}
