use super::Extent;
use super::bytes::{Fields, put};
use crate::Storage;
use crate::error::Fault;

/// The high bit and the line endings show a transfer in text mode.
const MAGIC: [u8; 8] = *b"\x89VPG\r\n\x1a\n";
const VERSION: u32 = 1;

/// The start of the file, and the only part that appending has to overwrite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) file_length: u64,
    pub(crate) metadata: Extent,
}

impl Header {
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

    pub(crate) fn read(storage: &dyn Storage) -> Result<Self, Fault> {
        let size = storage.size().map_err(|error| Fault::io(&error))?;
        let mut bytes = [0; Self::BYTES];
        let start = &mut bytes[..size.min(Self::BYTES as u64) as usize];
        storage.read_at(0, start).map_err(|error| Fault::io(&error))?;
        if start.is_empty() {
            return Err(Fault::damaged("the file is empty"));
        }
        if start.iter().zip(&MAGIC).any(|(found, expected)| found != expected) {
            return Err(Fault::unsupported("it is not a .vpg file, or its first bytes are damaged"));
        }
        if start.len() < Self::BYTES {
            return Err(Fault::damaged(format_args!("the file is cut short: its {size} bytes do not hold a header")));
        }

        let mut fields = Fields(&bytes[MAGIC.len()..]);
        let version = fields.u32()?;
        let header = Self { file_length: fields.u64()?, metadata: Extent::decode(&mut fields)? };
        if fields.u32()? != crc32fast::hash(&bytes[..Self::BYTES - 4]) {
            return Err(Fault::damaged("the header fails its checksum"));
        }
        if version != VERSION {
            return Err(Fault::unsupported(format_args!(
                "it has format version {version}, and this volpage reads version {VERSION}: use a newer volpage"
            )));
        }
        let length = header.file_length;
        if size < length {
            return Err(Fault::damaged(format_args!("the file is cut short: it has {size} of its {length} bytes")));
        }
        if header.metadata.offset.saturating_add(header.metadata.length.into()) > length {
            return Err(Fault::damaged("the header puts the metadata outside the file"));
        }
        Ok(header)
    }
}
