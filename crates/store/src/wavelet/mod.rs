//! The wavelet hierarchy: what its builder and its reader share, and the reader.
//!
//! Voxels become integer *codes*, and each level of codes is transformed as a whole into high-pass coefficients and the
//! next level. A brick's payload, its *node*, holds high-pass coefficients only, except at the root.

mod cache;
mod layout;
mod reader;
mod step;

pub(crate) use cache::Cache;
use layout::kept;
pub(crate) use layout::{PARTS, extent, needed, parts, site_in};
pub(crate) use reader::Reader;
pub(crate) use step::{Codes, Step};

/// What a file that was built with a bound on its error records.
#[derive(Clone, Debug)]
pub(crate) struct Bound {
    /// In physical units.
    pub(crate) max_error: f64,
    /// For each channel.
    pub(crate) steps: Vec<Step>,
}
