//! Bytes to bytes: a brick's lossy packing into a GPU's blocks, the lossless stages after it, and the [`wavelet`].
//!
//! Decoders go from slice to slice. On damaged or hostile input they return an error, and they never write or
//! allocate past the output that the caller gave.
//!
//! ```
//! use volpage_codec::{Compression, Compressor};
//!
//! let brick = vec![7; 4096];
//! let mut packed = Vec::new();
//! Compressor::default().compress(Compression::Lz4, &brick, &mut packed)?;
//! let mut restored = vec![0; brick.len()];
//! Compression::Lz4.decompress(&packed, &mut restored)?;
//! assert_eq!(restored, brick);
//! # Ok::<(), volpage_codec::CodecError>(())
//! ```

mod compression;
mod filter;
mod lzo;
mod packing;
mod vectors;
pub mod wavelet;

pub use compression::{CodecError, Compression, Compressor};
pub use filter::{BlockShape, Filter};
pub use packing::{BlockCodes, Packing};
#[doc(hidden)]
pub use vectors::with_widest_vectors;
