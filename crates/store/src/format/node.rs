//! A wavelet payload: a directory, and streams that can be read and checked one by one.

use crc32fast::Hasher;
use volpage_codec::wavelet::{Coefficients, Model, Sample};

use super::FileExtent;
use super::bytes::{ByteReader, put};
use crate::Storage;
use crate::error::UnnamedError;
use crate::wavelet::PARTS;

const MAX_DIRECTORY_BYTES: usize = Model::MAX_BYTES + 1 + 7 * PARTS;
/// A payload up to this size is not worth a second read.
const SMALL_BYTES: u32 = 256;

pub(crate) struct WaveletNode {
    model: Model,
    streams: [FileExtent; PARTS],
    offset: u64,
    /// The start of the payload, or all of it.
    head: Vec<u8>,
}

impl WaveletNode {
    /// Appends a payload. A stream is empty where its part has only zeros.
    pub(crate) fn encode(model: &Model, streams: &[Vec<u8>], out: &mut Vec<u8>) {
        model.write(out);
        out.push(streams.iter().rev().fold(0, |mask, stream| mask << 1 | u8::from(!stream.is_empty())));
        for stream in streams.iter().filter(|stream| !stream.is_empty()) {
            out.extend(&stream.len().to_le_bytes()[..3]);
            put!(out, crc32fast::hash(stream));
        }
        streams.iter().for_each(|stream| out.extend(stream));
    }

    /// Reads and checks the directory, with the streams or without.
    pub(crate) fn read(
        storage: &dyn Storage,
        extent: FileExtent,
        max_bytes: usize,
        is_whole: bool,
    ) -> Result<Self, UnnamedError> {
        let mut head = Vec::new();
        if is_whole || extent.length <= SMALL_BYTES {
            extent.read(storage, max_bytes, &mut head)?;
        } else {
            extent.check_length(max_bytes)?;
            head.resize(MAX_DIRECTORY_BYTES, 0);
            storage.read_at(extent.offset, &mut head).map_err(|error| UnnamedError::io(&error))?;
        }
        let mut fields = ByteReader(&head);
        let model = Model::read(&mut fields.0).map_err(UnnamedError::damaged)?;
        let [mask] = fields.array()?;
        let mut streams = [FileExtent::default(); PARTS];
        for (_, stream) in streams.iter_mut().enumerate().filter(|(part, _)| mask >> part & 1 == 1) {
            let [a, b, c] = fields.array()?;
            stream.length = u32::from_le_bytes([a, b, c, 0]);
            stream.checksum = fields.u32()?;
        }
        // The checksums of the streams combine into that of the payload, so the entry's checksum covers the directory
        // though the streams have not been read.
        let directory = &head[..head.len() - fields.0.len()];
        let mut whole = Hasher::new();
        whole.update(directory);
        let mut end = extent.offset + directory.len() as u64;
        for stream in &mut streams {
            stream.offset = end;
            end += u64::from(stream.length);
            whole.combine(&Hasher::new_with_initial_len(stream.checksum, stream.length.into()));
        }
        if end - extent.offset != u64::from(extent.length) || whole.finalize() != extent.checksum {
            return Err(extent.mismatch());
        }
        Ok(Self { model, streams, offset: extent.offset, head })
    }

    /// The memory that the node holds.
    pub(crate) fn bytes(&self) -> usize {
        self.head.len()
    }

    /// The coefficients of a part of this many samples, unless all are zero.
    pub(crate) fn decode<T: Sample>(
        &self,
        storage: &dyn Storage,
        part: usize,
        samples: [usize; 3],
        has_low: bool,
    ) -> Result<Option<Coefficients<T>>, UnnamedError> {
        let extent = self.streams[part];
        let mut read = Vec::new();
        let start = (extent.offset - self.offset) as usize;
        let length = extent.length as usize;
        let stream = match self.head.get(start..start + length) {
            _ if length == 0 => return Ok(None),
            Some(stream) if FileExtent::of(extent.offset, stream) == extent => stream,
            _ => extent.read(storage, length, &mut read).map(|()| &read)?,
        };
        Coefficients::decode(&self.model, samples, has_low, stream).map(Some).map_err(UnnamedError::damaged)
    }
}
