use std::cell::RefCell;
use std::fmt;

const ZSTD_LEVEL: i32 = 1;

/// A general-purpose compressor, applied to each brick on its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Compression {
    /// The bytes as they are.
    None,
    /// LZO1X. Slow to compress.
    Lzo,
    /// An LZ4 block: the fastest to decode.
    Lz4,
    /// A Zstandard frame: the smallest.
    #[default]
    Zstd,
}

/// A stream could not be written or read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{compression} failed: {cause}")]
pub struct CodecError {
    compression: Compression,
    cause: String,
}

impl Compression {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::None, Self::Lzo, Self::Lz4, Self::Zstd];

    /// The name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Lzo => "lzo",
            Self::Lz4 => "lz4",
            Self::Zstd => "zstd",
        }
    }

    /// Decodes `packed`, which must fill `out` exactly.
    #[doc(hidden)]
    pub fn decompress(self, packed: &[u8], out: &mut [u8]) -> Result<(), CodecError> {
        thread_local!(static ZSTD: RefCell<zstd::bulk::Decompressor<'static>> = RefCell::default());
        let written = match self {
            Self::None => {
                if packed.len() == out.len() {
                    out.copy_from_slice(packed);
                }
                packed.len()
            }
            Self::Lzo => crate::lzo::decode(packed, out).map_err(|e| self.error(e))?,
            Self::Lz4 => lz4_flex::block::decompress_into(packed, out).map_err(|e| self.error(e))?,
            Self::Zstd => {
                ZSTD.with_borrow_mut(|zstd| zstd.decompress_to_buffer(packed, out)).map_err(|e| self.error(e))?
            }
        };
        if written != out.len() {
            return Err(self.error(format_args!("it holds {written} bytes where {} are expected", out.len())));
        }
        Ok(())
    }

    fn error(self, cause: impl fmt::Display) -> CodecError {
        CodecError { compression: self, cause: cause.to_string() }
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The working memory for compressing, kept from brick to brick. Use one per thread.
#[derive(Default)]
pub struct Compressor {
    zstd: Option<zstd::bulk::Compressor<'static>>,
}

impl Compressor {
    /// Replaces the contents of `packed` with `data` compressed. The result can be longer than `data`.
    pub fn compress(&mut self, with: Compression, data: &[u8], packed: &mut Vec<u8>) -> Result<(), CodecError> {
        packed.clear();
        match with {
            Compression::None => packed.extend_from_slice(data),
            Compression::Lzo => *packed = lzokay_native::compress(data).map_err(|e| with.error(e))?,
            Compression::Lz4 => {
                packed.resize(lz4_flex::block::get_maximum_output_size(data.len()), 0);
                let length = lz4_flex::block::compress_into(data, packed).map_err(|e| with.error(e))?;
                packed.truncate(length);
            }
            Compression::Zstd => {
                let zstd = match &mut self.zstd {
                    Some(zstd) => zstd,
                    none => none.insert(zstd::bulk::Compressor::new(ZSTD_LEVEL).map_err(|e| with.error(e))?),
                };
                packed.reserve(zstd::zstd_safe::compress_bound(data.len()));
                zstd.compress_to_buffer(data, packed).map_err(|e| with.error(e))?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn runs() -> impl Strategy<Value = Vec<u8>> {
        vec((0..6u8, 1..300usize), 1..60)
            .prop_map(|runs| runs.into_iter().flat_map(|(byte, n)| vec![byte; n]).collect())
    }

    fn packed(compression: Compression, data: &[u8]) -> Vec<u8> {
        let mut packed = Vec::new();
        Compressor::default().compress(compression, data, &mut packed).unwrap();
        packed
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn streams_decode_into_their_own_length_only(data in prop_oneof![runs(), vec(any::<u8>(), 1..3000)]) {
            for &compression in Compression::ALL {
                let packed = packed(compression, &data);
                let mut out = vec![0; data.len() + 1];
                prop_assert!(compression.decompress(&packed, &mut out).is_err());
                prop_assert!(compression.decompress(&packed, &mut out[2..]).is_err());
                prop_assert!(compression.decompress(&packed[..packed.len() - 1], &mut out[1..]).is_err());
                compression.decompress(&packed, &mut out[1..]).unwrap();
                prop_assert_eq!(&out[1..], &data[..]);
            }
        }

        #[test]
        fn damaged_streams_never_panic(data in runs(), damage in vec(any::<(usize, u8)>(), 1..6)) {
            for &compression in Compression::ALL {
                let mut packed = packed(compression, &data);
                for &(at, byte) in &damage {
                    let at = at % packed.len();
                    packed[at] = byte;
                }
                let mut out = vec![0; data.len()];
                let outcome = std::panic::catch_unwind(move || compression.decompress(&packed, &mut out));
                prop_assert!(outcome.is_ok(), "{compression} panicked");
            }
        }
    }
}
