//! The binary header and the trace headers. Positions count from 1, as the standard's do.

use super::text_records::{RECORD_BYTES, is_prose};
use crate::input::InputFile;
use crate::{Endian, ImportError, SegyField, SegyOptions, SegySampleFormat};

/// The size of the text header and the binary header together.
pub(super) const FILE_HEADER_BYTES: u64 = 3600;
pub(super) const TRACE_HEADER_BYTES: u64 = 240;

/// A header in its byte order.
#[derive(Clone, Copy)]
pub(super) struct HeaderFields<'a>(pub(super) &'a [u8], pub(super) Endian);

impl HeaderFields<'_> {
    fn unsigned(self, byte: usize, bytes: usize) -> u64 {
        let (field, append) = (self.0[byte - 1..][..bytes].iter(), |value, &next| value << 8 | u64::from(next));
        if self.1 == Endian::Big { field.fold(0, append) } else { field.rfold(0, append) }
    }

    fn u16(self, byte: usize) -> u16 {
        self.unsigned(byte, 2) as u16
    }

    fn i16(self, byte: usize) -> i16 {
        self.u16(byte) as i16
    }

    fn u32(self, byte: usize) -> u32 {
        self.unsigned(byte, 4) as u32
    }
}

/// The fields of a trace header.
impl HeaderFields<'_> {
    pub(super) fn get(self, field: SegyField) -> i32 {
        if field.bytes == 2 { self.i16(field.byte.into()).into() } else { self.u32(field.byte.into()) as i32 }
    }

    /// Whether the trace's identification code is "dead" or "dummy".
    pub(super) fn is_dead(self) -> bool {
        matches!(self.u16(29), 2 | 3)
    }

    pub(super) fn samples(self) -> u16 {
        self.u16(115)
    }

    pub(super) fn interval_us(self) -> u16 {
        self.u16(117)
    }

    /// The time of the first sample. Its scalar came with revision 1.
    pub(super) fn delay_ms(self, revision: u8) -> f64 {
        let scalar = self.i16(215);
        let is_scaled = revision > 0 && matches!(scalar.unsigned_abs(), 10 | 100 | 1000 | 10_000);
        scaled(self.i16(109).into(), if is_scaled { scalar } else { 1 })
    }

    pub(super) fn coordinate(self, field: SegyField) -> f64 {
        scaled(self.get(field), self.i16(71))
    }

    /// Whether the trace's coordinates are longitude and latitude.
    pub(super) fn is_geographic(self) -> bool {
        matches!(self.u16(89), 2..=4)
    }
}

/// Applies a scalar to a value. A negative scalar divides, and 0 stands for 1.
fn scaled(value: i32, scalar: i16) -> f64 {
    let value = f64::from(value);
    let scalar = f64::from(scalar);
    if scalar < 0.0 { value / -scalar } else { value * scalar.max(1.0) }
}

/// What the file claims. Fields of revision 2 are 0 in older files, which may hold anything there.
#[derive(Clone, Copy)]
pub(super) struct BinaryHeader {
    pub(super) endian: Endian,
    pub(super) format: SegySampleFormat,
    pub(super) revision: u8,
    /// The samples in a trace: the extended count and the plain one.
    pub(super) samples: [u32; 2],
    pub(super) interval_us: f64,
    pub(super) is_fixed_length: bool,
    /// The number of extended text records, or -1 if they run up to an end stanza.
    pub(super) text_records: i16,
    /// The trace headers after the first, read as revision 2.1 has it, in two bytes, and as 2.0 has it, in four.
    pub(super) more_trace_headers: [u32; 2],
    pub(super) traces: u64,
    pub(super) first_trace_offset: u64,
    /// The number of trailer records, which is negative if it is not known.
    pub(super) trailer_records: i32,
}

/// The byte-order mark, at byte 3297 of revision 2, in the file's byte order.
const ORDER_MARK: u32 = 0x0102_0304;
const ORDERS: [Endian; 2] = [Endian::Big, Endian::Little];

/// Whether `head` starts a SEG-Y file. There is no signature, but text that gives way to a sample format at just that
/// byte is as good.
pub(super) fn is_segy(head: &[u8]) -> bool {
    head.len() as u64 >= FILE_HEADER_BYTES && is_prose(&head[..RECORD_BYTES]) && evident_order(head).is_some()
}

fn evident_order(head: &[u8]) -> Option<Endian> {
    let find = |test: fn(HeaderFields) -> bool| ORDERS.into_iter().find(|&endian| test(HeaderFields(head, endian)));
    find(|fields| fields.u32(3297) == ORDER_MARK).or_else(|| find(|fields| matches!(fields.u16(3225), 1..=16)))
}

impl BinaryHeader {
    /// The header in its byte order, or in both if nothing in it tells.
    pub(super) fn readings(input: &InputFile, options: SegyOptions) -> Result<Vec<Self>, ImportError> {
        let InputFile { path, head, bytes, .. } = input;
        if (head.len() as u64) < FILE_HEADER_BYTES + TRACE_HEADER_BYTES {
            let cause =
                format_args!("its {bytes} bytes are too few for the headers of SEG-Y and a trace: it is cut short");
            return Err(ImportError::damaged(path, cause));
        }
        if ORDERS.into_iter().any(|endian| HeaderFields(head, endian).u32(3297) == 0x0201_0403) {
            return Err(ImportError::unsupported(path, "its bytes are swapped in pairs, which is not read"));
        }
        let evident = evident_order(head);
        let read = |endian| {
            let code = HeaderFields(head, endian).u16(3225);
            let format = options.sample_format.or(SegySampleFormat::from_code(code));
            format.map(|format| Self::parse(HeaderFields(head, endian), format)).ok_or_else(|| match code {
                4 => ImportError::unsupported(
                    path,
                    "its sample format is 4, fixed point with gain, which is obsolete and not read. If the header is \
                     wrong, give --sample-format",
                ),
                _ if evident.is_some_and(|evident| evident != endian) => {
                    ImportError::options(path, "its headers have the other byte order: leave out --endian")
                }
                _ => ImportError::options(
                    path,
                    format_args!("its sample format, {code}, is none of SEG-Y's. If it is SEG-Y, give --sample-format"),
                ),
            })
        };
        options.endian.or(evident).map_or(ORDERS.to_vec(), |endian| vec![endian]).into_iter().map(read).collect()
    }

    fn parse(fields: HeaderFields, format: SegySampleFormat) -> Self {
        // Writers that take the two bytes of the revision for one number put the major one second.
        let revision = match fields.0[3500..3502] {
            _ if fields.u32(3297) == ORDER_MARK => 2,
            [major @ (1 | 2), _] | [0, major @ (1 | 2)] => major,
            _ => 0,
        };
        let newer = |byte, bytes| if revision == 2 { fields.unsigned(byte, bytes) } else { 0 };
        let extended_interval = Some(f64::from_bits(newer(3273, 8))).filter(|us| (1e-9..1e15).contains(us));
        Self {
            endian: fields.1,
            format,
            revision,
            samples: [newer(3269, 4) as u32, fields.u16(3221).into()],
            interval_us: extended_interval.unwrap_or(fields.u16(3217).into()),
            is_fixed_length: revision > 0 && fields.u16(3503) == 1,
            text_records: fields.i16(3505),
            more_trace_headers: [newer(3507, 2) as u32, newer(3507, 4) as u32],
            traces: newer(3513, 8),
            first_trace_offset: newer(3521, 8),
            trailer_records: newer(3529, 4) as i32,
        }
    }
}
