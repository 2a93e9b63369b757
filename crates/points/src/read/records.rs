//! Lines cut into fields.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use super::PointFileError;
use super::text::MAX_LINE_BYTES;

/// One row of a table. A line break within quotes does not end it.
#[derive(Clone, Default)]
pub(super) struct TableRecord {
    /// The line that the record starts on, from 1.
    pub(super) line: u64,
    /// Whether the record began with `#` or `//`, which its first field then lacks.
    pub(super) is_comment: bool,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl TableRecord {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// A field, without the white space around it.
    pub(super) fn field(&self, index: usize) -> &[u8] {
        self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]].trim_ascii()
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.field(index))
    }

    /// The fields up to the last that is not empty.
    pub(super) fn width(&self) -> usize {
        (0..self.len()).rfind(|&index| !self.field(index).is_empty()).map_or(0, |last| last + 1)
    }
}

/// Makes records of lines.
pub(super) struct RecordSplitter {
    /// A space stands for any run of spaces and tabs.
    delimiter: u8,
    reader: Reader,
    line: Vec<u8>,
    is_in_quotes: bool,
    record: TableRecord,
}

impl RecordSplitter {
    pub(super) fn new(delimiter: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(delimiter).build();
        Self { delimiter, reader, line: Vec::new(), is_in_quotes: false, record: TableRecord::default() }
    }

    /// Takes the next line, and gives the record that it ends, unless that is blank.
    pub(super) fn take(&mut self, number: u64, mut line: &[u8]) -> Result<Option<&TableRecord>, PointFileError> {
        if !self.is_in_quotes {
            let comment = comment(line);
            line = comment.unwrap_or(line);
            self.record.line = number;
            self.record.is_comment = comment.is_some();
            self.record.bytes.clear();
            self.record.ends.clear();
            self.reader.reset();
        }
        self.prepare(line);
        let TableRecord { bytes, ends, .. } = &mut self.record;
        let mut input = &self.line[..];
        let mut length = bytes.len();
        let mut fields = ends.len();
        bytes.resize(length + input.len(), 0);
        let result = loop {
            ends.resize(fields + 16, 0);
            let (result, read, written, ended) =
                self.reader.read_record(input, &mut bytes[length..], &mut ends[fields..]);
            input = &input[read..];
            length += written;
            fields += ended;
            if result != ReadRecordResult::OutputEndsFull || input.is_empty() {
                break result;
            }
        };
        bytes.truncate(length);
        ends.truncate(fields);
        self.is_in_quotes = result != ReadRecordResult::Record && length + fields > 0 && !self.record.is_comment;
        if self.is_in_quotes {
            return if length + fields > MAX_LINE_BYTES { self.finish().map(|()| None) } else { Ok(None) };
        }
        if self.delimiter == b' ' {
            let mut start = 0;
            self.record.ends.retain(|&end| std::mem::replace(&mut start, end) < end);
        }
        Ok(Some(&self.record).filter(|record| record.width() > 0))
    }

    /// Checks, after the last line, that no quote is open.
    pub(super) fn finish(&self) -> Result<(), PointFileError> {
        if self.is_in_quotes { Err(PointFileError::at(self.record.line, "a quote is never closed")) } else { Ok(()) }
    }

    /// Copies the line as the reader needs it: with one kind of white space or none before a field, and with an end.
    fn prepare(&mut self, line: &[u8]) {
        self.line.clear();
        if self.delimiter == b' ' {
            self.line.extend(line.iter().map(|&byte| if byte == b'\t' { b' ' } else { byte }));
        } else {
            let mut is_at_start = true;
            self.line.extend(line.iter().filter(|&&byte| {
                let is_padding = is_at_start && byte == b' ';
                is_at_start = is_padding || byte == self.delimiter;
                !is_padding
            }));
        }
        self.line.push(b'\n');
    }
}

/// What follows the mark, if the line is a comment. A spreadsheet's `#N/A` is not.
fn comment(line: &[u8]) -> Option<&[u8]> {
    let line = line.trim_ascii_start();
    let is_error_value = || super::number::SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error.as_bytes()));
    line.strip_prefix(b"#").filter(|_| !is_error_value()).or_else(|| line.strip_prefix(b"//"))
}
