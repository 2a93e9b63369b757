use std::fmt;
use std::str::FromStr;

use crate::Endian;

/// What a SEG-Y file does not say, or says wrongly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SegyOptions {
    /// The byte order.
    pub endian: Option<Endian>,
    /// What the samples are, whatever the binary header declares.
    pub sample_format: Option<SegySampleFormat>,
    /// Where a trace header has its inline number. The default is byte 189.
    pub inline: Option<SegyField>,
    /// Where a trace header has its crossline number. The default is byte 193.
    pub crossline: Option<SegyField>,
    /// Lays the traces side by side in the file's order, whatever their line numbers.
    pub is_line: bool,
    /// Makes the world (CDP x, CDP y, minus the time) instead of (time, crossline number, inline number).
    pub uses_cdp_coordinates: bool,
    /// Where a trace header has its x for `uses_cdp_coordinates`. The default is byte 181.
    pub cdp_x: Option<SegyField>,
    /// Where a trace header has its y for `uses_cdp_coordinates`. The default is byte 185.
    pub cdp_y: Option<SegyField>,
}

/// A signed integer in a SEG-Y trace header. As text it is its first byte, `189`, or that and its size, `171:4`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SegyField {
    pub(crate) byte: u8,
    pub(crate) bytes: u8,
}

impl SegyField {
    /// The field that starts at `byte`, counted from 1. It takes two bytes where every revision of the standard has
    /// such fields, and else four. `None` if it does not lie in the header's 240 bytes.
    pub const fn at(byte: u8) -> Option<Self> {
        Self::sized(byte, if matches!(byte, 29..=36 | 69..=72 | 89..=180 | 239) { 2 } else { 4 })
    }

    /// As [`at`](Self::at), for a field of 2 or 4 `bytes`.
    pub const fn sized(byte: u8, bytes: u8) -> Option<Self> {
        if matches!((byte, bytes), (1..=239, 2) | (1..=237, 4)) { Some(Self { byte, bytes }) } else { None }
    }
}

impl FromStr for SegyField {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = |text: &str| text.trim().parse().ok();
        let field = match text.split_once(':') {
            Some((byte, bytes)) => number(byte).zip(number(bytes)).and_then(|(byte, bytes)| Self::sized(byte, bytes)),
            None => number(text).and_then(Self::at),
        };
        field.ok_or("expected a field inside bytes 1 to 240, such as 189, or with a size of 2 or 4, such as 189:2")
    }
}

impl fmt::Display for SegyField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if Self::at(self.byte) == Some(*self) {
            write!(f, "{}", self.byte)
        } else {
            write!(f, "{}:{}", self.byte, self.bytes)
        }
    }
}

/// The type of a SEG-Y file's samples. As text it is its [name](Self::name) or its [code](Self::code).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the integers are named as Rust's are")]
pub enum SegySampleFormat {
    /// IBM's hexadecimal floats of 4 bytes.
    Ibm = 1,
    I32 = 2,
    I16 = 3,
    /// IEEE floats of 4 bytes.
    Ieee = 5,
    /// IEEE floats of 8 bytes.
    F64 = 6,
    I24 = 7,
    I8 = 8,
    I64 = 9,
    U32 = 10,
    U16 = 11,
    U64 = 12,
    U24 = 15,
    U8 = 16,
}

impl SegySampleFormat {
    /// Every format, in the order of their codes.
    pub const ALL: &[Self] = {
        use SegySampleFormat::*;
        &[Ibm, I32, I16, Ieee, F64, I24, I8, I64, U32, U16, U64, U24, U8]
    };

    /// The format's number in the binary header.
    pub const fn code(self) -> u16 {
        self as u16
    }

    /// The format that has this number.
    pub fn from_code(code: u16) -> Option<Self> {
        Self::ALL.iter().copied().find(|format| format.code() == code)
    }

    /// The name on the command line: `ibm`, `ieee`, `i16` and so on.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Ibm => "ibm",
            Self::I32 => "i32",
            Self::I16 => "i16",
            Self::Ieee => "ieee",
            Self::F64 => "f64",
            Self::I24 => "i24",
            Self::I8 => "i8",
            Self::I64 => "i64",
            Self::U32 => "u32",
            Self::U16 => "u16",
            Self::U64 => "u64",
            Self::U24 => "u24",
            Self::U8 => "u8",
        }
    }

    /// The size of one sample.
    pub const fn bytes(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I24 | Self::U24 => 3,
            Self::Ibm | Self::Ieee | Self::I32 | Self::U32 => 4,
            Self::F64 | Self::I64 | Self::U64 => 8,
        }
    }
}

impl FromStr for SegySampleFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = if text.eq_ignore_ascii_case("f32") { "ieee" } else { text };
        let by_name = Self::ALL.iter().copied().find(|format| format.name().eq_ignore_ascii_case(name));
        by_name.or_else(|| Self::from_code(text.parse().ok()?)).ok_or_else(|| {
            let all: Vec<_> = Self::ALL.iter().map(|format| format!("{format} ({})", format.code())).collect();
            format!("expected one of these names or codes: {}", all.join(", "))
        })
    }
}

impl fmt::Display for SegySampleFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
