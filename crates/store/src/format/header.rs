use super::FileExtent;
use super::bytes::{ByteReader, put};
use crate::Storage;
use crate::error::UnnamedError;

/// The high bit and the line endings show a transfer in text mode.
const MAGIC: [u8; 8] = *b"\x89VPG\r\n\x1a\n";
const VERSION: u32 = 1;

/// The start of the file, and the only part that appending has to overwrite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FileHeader {
    pub(crate) file_length: u64,
    pub(crate) metadata: FileExtent,
}

impl FileHeader {
    pub(crate) const BYTES: usize = 40;

    pub(crate) fn has_magic(start: &[u8]) -> bool {
        start.starts_with(&MAGIC)
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut out = MAGIC.to_vec();
        put!(out, VERSION, self.file_length);
        self.metadata.encode(&mut out);
        let checksum = crc32fast::hash(&out);
        put!(out, checksum);
        out
    }

    pub(crate) fn read(storage: &dyn Storage) -> Result<Self, UnnamedError> {
        let size = storage.size().map_err(|error| UnnamedError::io(&error))?;
        let mut bytes = [0; Self::BYTES];
        let start = &mut bytes[..size.min(Self::BYTES as u64) as usize];
        storage.read_at(0, start).map_err(|error| UnnamedError::io(&error))?;
        if start.is_empty() {
            return Err(UnnamedError::damaged("the file is empty"));
        }
        if start.iter().zip(&MAGIC).any(|(found, expected)| found != expected) {
            return Err(UnnamedError::unsupported("it is not a .vpg file, or its first bytes are damaged"));
        }
        if start.len() < Self::BYTES {
            return Err(UnnamedError::damaged(format_args!(
                "the file is cut short: its {size} bytes do not hold a header"
            )));
        }

        let mut fields = ByteReader(&bytes[MAGIC.len()..]);
        let version = fields.u32()?;
        let header = Self { file_length: fields.u64()?, metadata: FileExtent::decode(&mut fields)? };
        if fields.u32()? != crc32fast::hash(&bytes[..Self::BYTES - 4]) {
            return Err(UnnamedError::damaged("the header fails its checksum"));
        }
        if version != VERSION {
            return Err(UnnamedError::unsupported(format_args!(
                "it has format version {version}, and this volpage reads version {VERSION}: use a newer volpage"
            )));
        }
        let length = header.file_length;
        if size < length {
            return Err(UnnamedError::damaged(format_args!(
                "the file is cut short: it has {size} of its {length} bytes"
            )));
        }
        if header.metadata.offset.saturating_add(header.metadata.length.into()) > length {
            return Err(UnnamedError::damaged("the header puts the metadata outside the file"));
        }
        Ok(header)
    }
}
