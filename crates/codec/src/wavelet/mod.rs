//! One level of the linear-spline (5/3) wavelet in three dimensions, and the entropy coder for its coefficients.
//!
//! The transform is that of Strengert et al., "Hierarchical Visualization and Compression of Large Volume Datasets
//! Using GPU Clusters", section 5.1. `docs/format.md` gives every step.
//!
//! A *site* is a cell of 2 x 2 x 2 samples, and has a coefficient in each of eight *bands*. Bits 0, 1 and 2 of a band's
//! number say that it is high-pass along x, y and z, so band 0 is the next coarser level.
//!
//! ```
//! use volpage_codec::wavelet::{Coefficients, Encoder, Lattice};
//!
//! let mut lattice = Lattice::default();
//! lattice.reshape([5, 1, 1]);
//! lattice.set_row(0, 0, &[10, 20, 30, 45, 50]);
//! lattice.analyse();
//! let (model, streams) = Encoder::default().encode(&[lattice.take([0; 3], [5, 1, 1], true)]);
//!
//! lattice.put([0; 3], &Coefficients::decode(&model, [5, 1, 1], true, &streams[0])?);
//! lattice.synthesise();
//! let mut row = [0; 5];
//! lattice.read([0; 3], [5, 1, 1], &mut row, |sample| sample);
//! assert_eq!(row, [10, 20, 30, 45, 50]);
//! # Ok::<(), volpage_codec::wavelet::DamagedStream>(())
//! ```

mod coefficients;
mod context;
mod encoder;
mod lattice;
mod model;
mod rans;
mod reader;
mod sample;
mod table;
#[cfg(test)]
mod tests;

pub use coefficients::Coefficients;
pub use encoder::Encoder;
pub use lattice::Lattice;
pub use model::Model;
pub use sample::Sample;

const BANDS: usize = 8;

/// Bytes that no encoder wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("its wavelet coefficients do not decode")]
#[non_exhaustive]
pub struct DamagedStream;

/// The coefficients of `band` along each axis. A last site of one sample has no high-pass one.
fn band_size(samples: [usize; 3], band: usize) -> [usize; 3] {
    [0, 1, 2].map(|axis| (samples[axis] + 1 - (band >> axis & 1)) / 2)
}
