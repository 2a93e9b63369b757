//! Transfer syntaxes, and how a file is known that names none.

use std::io::{self, Read};

use dicom_core::header::DataElementHeader;
use dicom_core::{Tag, VR};
use dicom_encoding::decode::Decode;
use dicom_encoding::decode::explicit_be::ExplicitVRBigEndianDecoder;
use dicom_encoding::decode::explicit_le::ExplicitVRLittleEndianDecoder;
use dicom_encoding::decode::implicit_le::StandardImplicitVRLittleEndianDecoder;

use crate::Endian;
use crate::text::quoted;

/// How elements are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Elements {
    Implicit,
    Explicit(Endian),
}

impl Elements {
    /// Tells the encoding from the first element, since some files name one syntax and use another.
    pub(super) fn sniff(start: &[u8]) -> Self {
        match *start {
            [low, high, _, _, a, b, ..] if VR::from_binary([a, b]).is_some() => {
                Self::Explicit(if low == 0 && high != 0 { Endian::Big } else { Endian::Little })
            }
            _ => Self::Implicit,
        }
    }

    pub(super) fn endian(self) -> Endian {
        if let Self::Explicit(endian) = self { endian } else { Endian::Little }
    }

    /// The header of an element, an item or a delimiter.
    pub(super) fn header(self, from: &mut dyn Read) -> io::Result<DataElementHeader> {
        let decoded = match self {
            Self::Implicit => StandardImplicitVRLittleEndianDecoder::new().decode_header(from),
            Self::Explicit(Endian::Little) => ExplicitVRLittleEndianDecoder::default().decode_header(from),
            Self::Explicit(Endian::Big) => ExplicitVRBigEndianDecoder::default().decode_header(from),
        };
        decoded.map(|(header, _)| header).map_err(|_| io::ErrorKind::UnexpectedEof.into())
    }
}

/// How pixels are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PixelCodec {
    Native,
    Rle,
    Jpeg,
}

/// The advice that ends a refusal which decompressing would settle.
pub(super) const DECOMPRESS: &str = "decompress it first, for example with `gdcmconv --raw`";

pub(super) fn is_deflated(syntax: &str) -> bool {
    syntax == "1.2.840.10008.1.2.1.99"
}

/// The codec of a transfer syntax, which is empty in a file with no meta group, or else why it is refused.
pub(super) fn codec(syntax: &str) -> Result<PixelCodec, String> {
    let name = match syntax.strip_prefix("1.2.840.10008.1.2") {
        _ if syntax.is_empty() => return Ok(PixelCodec::Native),
        Some("" | ".1" | ".1.99" | ".2") => return Ok(PixelCodec::Native),
        Some(".5") => return Ok(PixelCodec::Rle),
        Some(".4.50" | ".4.51" | ".4.57" | ".4.70") => return Ok(PixelCodec::Jpeg),
        Some(".1.98") => "Encapsulated Uncompressed",
        Some(".8.1") => "Deflated Image Frame Compression",
        Some(rest) => match rest.strip_prefix(".4.").and_then(|rest| rest.split('.').next()?.parse().ok()) {
            Some(52..=66) => "a retired JPEG process",
            Some(80 | 81) => "JPEG-LS",
            Some(90..=93) => "JPEG 2000",
            Some(94 | 95 | 204 | 205) => "JPIP",
            Some(100..=108) => "MPEG video",
            Some(110..=112) => "JPEG XL",
            Some(201..=203) => "High-Throughput JPEG 2000",
            _ => "an unknown one",
        },
        None => "a private one",
    };
    Err(format!("its transfer syntax is {name} ({}), which is not read: {DECOMPRESS}", quoted(syntax)))
}

/// Where the elements start, if these are the first bytes of a DICOM file.
pub(super) fn start(head: &[u8]) -> Option<u64> {
    match [128, 0].into_iter().find(|&at| head.get(at..at + 4) == Some(b"DICM")) {
        Some(at) => Some(at as u64 + 4),
        None => starts_with_elements(head).then_some(0),
    }
}

/// Whether a file with no signature starts with a few short elements in rising order, from the groups that come first.
fn starts_with_elements(mut head: &[u8]) -> bool {
    const ENOUGH: usize = 3;
    let mut elements = Elements::sniff(head);
    let mut last = Tag(1, 0);
    (0..ENOUGH).all(|index| {
        // A meta group need not be written as the rest is.
        if last.0 == 2 {
            elements = Elements::sniff(head);
        }
        let Ok(DataElementHeader { tag, len, .. }) = elements.header(&mut head) else { return false };
        let is_likely = tag > last && if index == 0 { matches!(tag.0, 2 | 8) && tag.1 < 0x100 } else { tag.0 <= 0x28 };
        let rest = if index + 1 == ENOUGH { Some(head) } else { head.get(len.0 as usize..).filter(|_| len.0 <= 256) };
        head = rest.unwrap_or_default();
        last = tag;
        is_likely && rest.is_some()
    })
}
