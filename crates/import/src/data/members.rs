use std::io::{self, BufRead, Read};

#[cfg(feature = "nrrd")]
use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

/// Decompresses streams that follow each other, as parallel compressors write them, and checks each one's checksum.
///
/// Unlike the libraries' own decoders for this, it stops quietly at padding after the last, as `gunzip` does.
pub(crate) struct ConcatenatedStreams<R>(Option<StreamDecoder<R>>);

enum StreamDecoder<R> {
    Gzip(Box<GzDecoder<R>>),
    #[cfg(feature = "nrrd")]
    Bzip2(BzDecoder<R>),
}

impl<R: BufRead> ConcatenatedStreams<R> {
    pub(crate) fn gzip(packed: R) -> Self {
        Self(Some(StreamDecoder::Gzip(Box::new(GzDecoder::new(packed)))))
    }

    #[cfg(feature = "nrrd")]
    pub(crate) fn bzip2(packed: R) -> Self {
        Self(Some(StreamDecoder::Bzip2(BzDecoder::new(packed))))
    }

    /// Goes on to the next member, if one follows.
    fn advance(&mut self) -> io::Result<()> {
        let (mut packed, magic, start): (R, &[u8], fn(R) -> Self) = match self.0.take() {
            Some(StreamDecoder::Gzip(decoder)) => (decoder.into_inner(), b"\x1f\x8b", Self::gzip),
            #[cfg(feature = "nrrd")]
            Some(StreamDecoder::Bzip2(decoder)) => (decoder.into_inner(), b"BZh", Self::bzip2),
            None => return Ok(()),
        };
        // The buffer may end inside the signature.
        let next = packed.fill_buf()?;
        if !next.is_empty() && next.iter().zip(magic).all(|(found, expected)| found == expected) {
            *self = start(packed);
        }
        Ok(())
    }
}

impl<R: BufRead> Read for ConcatenatedStreams<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = match &mut self.0 {
                Some(StreamDecoder::Gzip(decoder)) => decoder.read(buffer)?,
                #[cfg(feature = "nrrd")]
                Some(StreamDecoder::Bzip2(decoder)) => decoder.read(buffer)?,
                None => return Ok(0),
            };
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            self.advance()?;
        }
    }
}
