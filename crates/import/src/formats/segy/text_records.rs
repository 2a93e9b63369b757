//! The records of text before and after the traces. Only their extent matters.

use std::io;

use volpage_store::Storage;

use super::header::{BinaryHeader, FILE_HEADER_BYTES, TRACE_HEADER_BYTES};

pub(super) const RECORD_BYTES: usize = 3200;
const STEP: u64 = RECORD_BYTES as u64;
/// The most records that the binary header can count.
const MAX_RECORDS: u64 = i16::MAX as u64;

type TextRecord = [u8; RECORD_BYTES];

/// Whether a record is text in ASCII or EBCDIC, or was left empty. A trace header has small numbers, which are not.
fn is_text(record: &[u8]) -> bool {
    const EBCDIC_NEW_LINE: u8 = 0x15;
    let is_odd = |byte: &&u8| **byte < b' ' && !matches!(**byte, 0 | b'\t' | b'\n' | b'\r' | EBCDIC_NEW_LINE);
    let odd = |bytes: &[u8]| bytes.iter().filter(is_odd).count();
    odd(&record[..TRACE_HEADER_BYTES as usize]) == 0 && odd(record) <= RECORD_BYTES / 100
}

/// Whether a record is text that starts with words or blanks.
pub(super) fn is_prose(record: &[u8]) -> bool {
    is_text(record) && !record[..8].contains(&0)
}

/// The letters and the signs of a stanza's name, from either encoding.
fn stanza_characters(byte: u8, is_ebcdic: bool) -> Option<u8> {
    if !is_ebcdic {
        return Some(byte.to_ascii_uppercase()).filter(|c| c.is_ascii_uppercase() || b"():".contains(c));
    }
    match (byte, byte | 0x40) {
        (0x4d, _) => Some(b'('),
        (0x5d, _) => Some(b')'),
        (0x7a, _) => Some(b':'),
        (_, upper @ 0xc1..=0xc9) => Some(b'A' + (upper - 0xc1)),
        (_, upper @ 0xd1..=0xd9) => Some(b'J' + (upper - 0xd1)),
        (_, upper @ 0xe2..=0xe9) => Some(b'S' + (upper - 0xe2)),
        _ => None,
    }
}

fn has_end_stanza(record: &TextRecord) -> bool {
    [false, true].into_iter().any(|is_ebcdic| {
        let text: String =
            record.iter().filter_map(|&byte| stanza_characters(byte, is_ebcdic)).map(char::from).collect();
        text.contains("((SEG:ENDTEXT))") || text.contains("((ENDTEXT))")
    })
}

fn record_at(file: &dyn Storage, offset: u64) -> io::Result<Option<TextRecord>> {
    let mut record = [0; RECORD_BYTES];
    match file.read_at(offset, &mut record) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
        read => read.map(|()| Some(record)),
    }
}

/// Where the first trace may start, the likeliest first. The count of records cannot be trusted: revision 0 leaves its
/// bytes to the writer, and yet files that call themselves revision 0 use it.
pub(super) fn starts(file: &dyn Storage, header: &BinaryHeader) -> io::Result<Vec<u64>> {
    let after = |records: u64| FILE_HEADER_BYTES + records * STEP;
    let starts_with_text = record_at(file, after(0))?.is_some_and(|record| is_text(&record));
    let is_open_ended = header.text_records < 0 && starts_with_text;
    let mut prose = 0;
    let mut ended = None;
    for index in 0..MAX_RECORDS {
        let Some(record) = record_at(file, after(index))? else { break };
        prose += u64::from(prose == index && is_prose(&record));
        if has_end_stanza(&record) {
            ended = Some(after(index + 1));
            break;
        } else if prose <= index && !is_open_ended {
            break;
        }
    }
    let counted = u64::try_from(header.text_records).ok().filter(|&records| records > 0).map(after);
    let starts = [
        Some(header.first_trace_offset).filter(|&offset| offset >= FILE_HEADER_BYTES),
        counted.filter(|_| starts_with_text),
        ended,
        Some(after(prose)),
        Some(after(0)),
        counted.filter(|_| header.revision > 0),
    ];
    Ok(starts.into_iter().flatten().collect())
}

/// Where the last trace ends in a file of this `size`.
pub(super) fn end(file: &dyn Storage, header: &BinaryHeader, size: u64) -> io::Result<u64> {
    if let Ok(records) = u64::try_from(header.trailer_records) {
        return Ok(size.saturating_sub(records * STEP));
    }
    let mut end = size;
    while end >= FILE_HEADER_BYTES + STEP
        && size - end < MAX_RECORDS * STEP
        && record_at(file, end - STEP)?.is_some_and(|record| is_prose(&record))
    {
        end -= STEP;
    }
    Ok(end)
}
