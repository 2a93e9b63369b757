//! What the first lines of a table tell: its delimiter, its header, and where its rows start.

use super::PointFileError;
use super::columns::{ColumnContent, PointColumn, known_names};
use super::number::ParsedNumber;
use super::records::{RecordSplitter, TableRecord};
use super::text::decoded;

/// Of the delimiters that fit, the first is taken. A comma may be a decimal mark, and a space may be in any text.
const DELIMITERS: [u8; 5] = *b"\t;|, ";

pub(super) struct TableLayout {
    pub(super) delimiter: u8,
    pub(super) columns: Vec<PointColumn>,
    pub(super) header: Option<TableRecord>,
    /// The lines before this are titles, the header and its units.
    pub(super) first_line: u64,
}

/// A record of the first lines, and how many of its fields are of each kind.
#[derive(Clone)]
struct SampleRow {
    record: TableRecord,
    delimiter: u8,
    numbers: usize,
    words: usize,
}

impl SampleRow {
    /// The rows of `lines`. An error is left for the reading itself to find.
    fn all(lines: &[(u64, Vec<u8>)], delimiter: u8) -> impl Iterator<Item = Self> {
        let mut splitter = RecordSplitter::new(delimiter);
        let row = move |(number, line): &(u64, Vec<u8>)| {
            Some(splitter.take(*number, line).ok()?.map(|record| Self::new(record, delimiter)))
        };
        lines.iter().map_while(row).flatten()
    }

    fn new(record: &TableRecord, delimiter: u8) -> Self {
        let numbers = record.fields().filter(|field| is_number(field)).count();
        let words = record.fields().filter(|field| ParsedNumber::parse(field).is_none()).count();
        Self { record: record.clone(), delimiter, numbers, words }
    }

    fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        for name in self.record.fields().take(self.record.width()).map(decoded) {
            match names.last_mut() {
                Some(last) if self.delimiter == b' ' && name.starts_with(['(', '[']) => *last += &format!(" {name}"),
                _ => names.push(name.trim().to_owned()),
            }
        }
        if self.record.is_comment {
            drop_caption(&mut names, self.delimiter);
        }
        names
    }

    fn could_be_a_point(&self) -> bool {
        !self.record.is_comment && self.numbers >= 3
    }

    /// Units may be `1/s` or `10^3 kg`, but three fields such as `1.5 m` are a point that cannot be read.
    fn could_be_units(&self) -> bool {
        let is_amount =
            |field: &&[u8]| field.iter().find(|byte| !b"+-.,<>~ ".contains(byte)).is_some_and(u8::is_ascii_digit);
        let amounts = self.record.fields().filter(is_amount).filter(|field| !field.starts_with(b"1/")).count();
        self.numbers == 0 && self.words > self.record.width() / 2 && (amounts < 3 || self.record.is_comment)
    }
}

/// A caption such as `PointColumn names: ` is no column's name. Where spaces delimit, each of its words is a field.
fn drop_caption(names: &mut Vec<String>, delimiter: u8) {
    let is_words = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b' ');
    let last = names.iter().take_while(|name| delimiter == b' ' && is_words(name)).count();
    let Some((caption, rest)) = names.get(last).and_then(|name| name.split_once(':')) else { return };
    if is_words(caption) && (rest.is_empty() || rest.starts_with([' ', '\t'])) {
        let first = Some(rest.trim().to_owned()).filter(|name| !name.is_empty());
        names.splice(..=last, first);
    }
}

fn content_of(field: &[u8]) -> ColumnContent {
    match ParsedNumber::parse(field) {
        Some(number) if number.value.is_nan() => ColumnContent::Gaps,
        Some(_) => ColumnContent::Numbers,
        None => ColumnContent::Words,
    }
}

fn is_number(field: &[u8]) -> bool {
    content_of(field) == ColumnContent::Numbers
}

impl TableLayout {
    /// Finds the layout. `lines` are the file's first lines, with their numbers.
    pub(super) fn of(lines: &[(u64, Vec<u8>)], wanted: Option<&[String; 4]>) -> Result<Self, PointFileError> {
        let delimiter = delimiter_of(lines)?;
        let rows: Vec<_> = SampleRow::all(lines, delimiter).collect();
        let points = || rows.iter().filter(|row| row.could_be_a_point());
        // A title may have numbers too, so it takes the middle row to tell what a point looks like.
        let usual = points().nth(points().count() / 2).expect("the delimiter was chosen for its points");
        let fits = |row: &SampleRow| row.record.len() == usual.record.len();
        let is_like_usual = |row: &SampleRow| row.could_be_a_point() && (row.words == 0 || fits(row));
        let first_point = rows.iter().position(is_like_usual).unwrap_or(0);

        // A comment is the header only if it has a name for each column, and known ones.
        let is_wide_enough = |row: &SampleRow| (usual.record.width()..=usual.record.len()).contains(&row.names().len());
        let is_known = |row: &SampleRow| {
            row.words >= 3 && known_names(&row.names(), wanted) >= 3 && (!row.record.is_comment || is_wide_enough(row))
        };
        let is_wordy =
            |row: &SampleRow| !row.record.is_comment && row.words >= 3 && row.numbers == 0 && is_wide_enough(row);
        let before_usual = &rows[..rows.partition_point(|row| row.record.line < usual.record.line)];
        let header = (rows[..first_point].iter().rposition(is_known))
            .or_else(|| before_usual.iter().position(is_known))
            .or_else(|| rows[..first_point].iter().rposition(is_wordy));

        let first = match header {
            Some(header) => header + 1 + rows[header + 1..].iter().take_while(|row| row.could_be_units()).count(),
            // Rows that will be skipped or refused may come before the first point. A count of points is a title.
            None => {
                let is_row = |row: &SampleRow| {
                    row.numbers > 0 && row.record.len() > 1 && (row.words == 0 || fits(row) && row.numbers > row.words)
                };
                rows[..first_point].iter().position(is_row).unwrap_or(first_point)
            }
        };
        let body = || rows[first..].iter().filter(|row| row.could_be_a_point()).map(|row| &row.record);
        let first_line = rows.get(first).map_or(usual.record.line, |row| row.record.line);
        let header = header.map(|header| rows[header].clone()).or_else(|| {
            // A header that was typed above the rows may have a delimiter of its own.
            let above = &lines[..lines.partition_point(|(number, _)| *number < first_line)];
            let mut others = DELIMITERS.into_iter().flat_map(|delimiter| SampleRow::all(above, delimiter));
            others.find(|row| is_known(row) && is_wide_enough(row))
        });

        let names = header.as_ref().map(SampleRow::names);
        let mut contents = vec![ColumnContent::Gaps; names.as_ref().map_or(usual.record.len(), Vec::len)];
        for record in body() {
            for (content, field) in contents.iter_mut().zip(record.fields()) {
                *content = content_of(field).max(*content);
            }
        }
        let columns = match names {
            Some(names) => {
                names.into_iter().zip(contents).map(|(name, content)| PointColumn { name, content }).collect()
            }
            None => unnamed(contents),
        };
        Ok(Self { delimiter, columns, header: header.map(|header| header.record), first_line })
    }
}

fn delimiter_of(lines: &[(u64, Vec<u8>)]) -> Result<u8, PointFileError> {
    let points = |delimiter| SampleRow::all(lines, delimiter).filter(SampleRow::could_be_a_point);
    let counts = DELIMITERS.map(|delimiter| (delimiter, points(delimiter).count()));
    let max_count = counts.iter().map(|&(_, count)| count).max().unwrap_or(0);
    let fitting: Vec<_> =
        counts.iter().filter(|(_, count)| 2 * count > max_count).map(|&(delimiter, _)| delimiter).collect();
    // Cut at its commas, `100,5 200,5 300,5` would give numbers too, with spaces between their thousands.
    let is_spaced = |row: SampleRow| row.record.fields().any(|field| field.contains(&b' ') && is_number(field));
    match fitting[..] {
        [b',', b' '] if points(b',').any(is_spaced) => Ok(b' '),
        [delimiter, ..] => Ok(delimiter),
        [] => {
            for delimiter in DELIMITERS {
                let mut splitter = RecordSplitter::new(delimiter);
                lines.iter().try_for_each(|(number, line)| splitter.take(*number, line).map(drop))?;
                splitter.finish()?;
            }
            Err(PointFileError::damaged(match lines.last() {
                Some((last, _)) => format!("it has no points: no row up to line {last} has three numbers"),
                None => "the file is empty".to_owned(),
            }))
        }
    }
}

/// With no header, the first three columns of numbers are the position, and a fourth is the value if there is no fifth.
fn unnamed(contents: Vec<ColumnContent>) -> Vec<PointColumn> {
    let count = if contents.iter().filter(|&&content| content == ColumnContent::Numbers).count() == 4 { 4 } else { 3 };
    let mut names = ["x", "y", "z", "value"].into_iter().take(count);
    let column = |(index, content): (usize, ColumnContent)| {
        let name = (content == ColumnContent::Numbers).then(|| names.next()).flatten();
        // A delimiter at the end of each row makes no column of values.
        let content = content.max(ColumnContent::Words);
        PointColumn { name: name.map_or_else(|| format!("column {index}"), str::to_owned), content }
    };
    contents.into_iter().enumerate().map(column).collect()
}
