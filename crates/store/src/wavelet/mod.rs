//! The wavelet hierarchy: what its builder and its reader share, and the reader.
//!
//! Voxels become integer *codes*, and each level of codes is transformed as a whole into high-pass coefficients and the
//! next level. A brick's payload, its *node*, holds high-pass coefficients only, except at the root.

mod cache;
mod layout;
mod reader;
mod step;

pub(crate) use cache::DecodedCache;
use layout::kept;
pub(crate) use layout::{PARTS, extent, needed, parts, site_in};
pub(crate) use reader::WaveletReader;
pub(crate) use step::{CodeBox, QuantStep};

/// What a file that was built with a bound on its error records.
#[derive(Clone, Debug)]
pub(crate) struct ErrorBound {
    /// The largest error, in physical units.
    pub(crate) max_error: f64,
    /// The quantisation step of each channel.
    pub(crate) steps: Vec<QuantStep>,
}
