use crate::Endian;

/// What a SEG-Y file does not say, or says wrongly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SegyOptions {
    /// The byte order.
    pub endian: Option<Endian>,
}
