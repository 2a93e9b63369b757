//! What the first lines of a table tell: its delimiter, its header, and where its rows start.

use super::Fault;
use super::columns::{Column, known_names};
use super::number::Number;
use super::records::{Record, Splitter};
use super::text::decoded;

/// Of those that fit, the first is taken. A comma may be a decimal mark, and a space may be in any text.
const DELIMITERS: [u8; 5] = *b"\t;|, ";

pub(super) struct Layout {
    pub(super) delimiter: u8,
    pub(super) columns: Vec<Column>,
    pub(super) header: Option<Record>,
    /// The lines before this are titles, the header and its units.
    pub(super) first_line: u64,
}

/// A record of the first lines, and how many of its fields are of each kind.
struct Row {
    record: Record,
    numbers: usize,
    words: usize,
}

impl Row {
    fn new(record: &Record) -> Self {
        let numbers = record.fields().filter(|field| is_number(field)).count();
        let words = record.fields().filter(|field| Number::parse(field).is_none()).count();
        Self { record: record.clone(), numbers, words }
    }

    fn could_be_a_point(&self) -> bool {
        !self.record.is_comment && self.numbers >= 3
    }
}

fn is_number(field: &[u8]) -> bool {
    Number::parse(field).is_some_and(|number| !number.value.is_nan())
}

impl Layout {
    /// `lines` are the file's first, with their numbers.
    pub(super) fn of(lines: &[(u64, Vec<u8>)], wanted: Option<&[String; 4]>) -> Result<Self, Fault> {
        let counts = DELIMITERS.map(|delimiter| rows(lines, delimiter).filter(Row::could_be_a_point).count());
        let most = counts.into_iter().max().unwrap_or(0);
        let Some((delimiter, _)) = DELIMITERS.into_iter().zip(counts).find(|&(_, count)| 2 * count > most) else {
            return Err(Fault::damaged(match lines.last() {
                Some((last, _)) => format!("it has no points: no row up to line {last} has three numbers"),
                None => "the file is empty".to_owned(),
            }));
        };
        let rows: Vec<_> = rows(lines, delimiter).collect();
        let points = || rows.iter().filter(|row| row.could_be_a_point());
        // A title may have numbers too, so it takes the middle row to tell what a point looks like.
        let usual = points().nth(points().count() / 2).expect("the delimiter was chosen for its points");
        let fits = |row: &Row| row.record.len() == usual.record.len();
        let is_like_usual = |row: &Row| row.could_be_a_point() && (row.words == 0 || fits(row));
        let first_point = rows.iter().position(is_like_usual).unwrap_or(0);

        // A comment is the header only if it has a name for each column, and known ones.
        let names = |row: &Row| names(&row.record, delimiter);
        let is_wide_enough = |row: &Row| (usual.record.width()..=usual.record.len()).contains(&names(row).len());
        let is_known = |row: &Row| {
            row.words >= 3 && known_names(&names(row), wanted) >= 3 && (!row.record.is_comment || is_wide_enough(row))
        };
        let is_wordy = |row: &Row| !row.record.is_comment && row.words >= 3 && row.numbers == 0 && is_wide_enough(row);
        let before_usual = &rows[..rows.partition_point(|row| row.record.line < usual.record.line)];
        let header = (rows[..first_point].iter().rposition(is_known))
            .or_else(|| before_usual.iter().position(is_known))
            .or_else(|| rows[..first_point].iter().rposition(is_wordy));

        let first = match header {
            Some(header) => {
                let is_units = |row: &&Row| row.numbers == 0 && row.words > row.record.width() / 2;
                header + 1 + rows[header + 1..].iter().take_while(is_units).count()
            }
            // Rows that will be skipped or refused may come before the first point. A count of points is a title.
            None => {
                let is_row = |row: &Row| {
                    row.numbers > 0 && row.record.len() > 1 && (row.words == 0 || fits(row) && row.numbers > row.words)
                };
                rows[..first_point].iter().position(is_row).unwrap_or(first_point)
            }
        };
        let body = || rows[first..].iter().filter(|row| row.could_be_a_point()).map(|row| &row.record);
        let has_numbers = |index: usize| body().any(|record| index < record.len() && is_number(record.field(index)));
        let columns = match header {
            Some(header) => {
                let column = |(index, name)| Column { name, has_numbers: has_numbers(index) };
                names(&rows[header]).into_iter().enumerate().map(column).collect()
            }
            None => unnamed((0..usual.record.len()).map(has_numbers).collect()),
        };
        let first_line = rows.get(first).map_or(usual.record.line, |row| row.record.line);
        Ok(Self { delimiter, columns, header: header.map(|header| rows[header].record.clone()), first_line })
    }
}

/// A fault is left for the reading itself to find.
fn rows(lines: &[(u64, Vec<u8>)], delimiter: u8) -> impl Iterator<Item = Row> {
    let mut splitter = Splitter::new(delimiter);
    lines.iter().map_while(move |(number, line)| Some(splitter.take(*number, line).ok()?.map(Row::new))).flatten()
}

fn names(record: &Record, delimiter: u8) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for name in record.fields().take(record.width()).map(decoded) {
        match names.last_mut() {
            Some(last) if delimiter == b' ' && name.starts_with(['(', '[']) => *last += &format!(" {name}"),
            _ => names.push(name.trim().to_owned()),
        }
    }
    names
}

/// With no header, the first three columns of numbers are the position, and a fourth is the value if there is no fifth.
fn unnamed(have_numbers: Vec<bool>) -> Vec<Column> {
    let count = if have_numbers.iter().filter(|&&has| has).count() == 4 { 4 } else { 3 };
    let mut names = ["x", "y", "z", "value"].into_iter().take(count);
    let column = |(index, has_numbers): (usize, bool)| {
        let name = has_numbers.then(|| names.next()).flatten();
        Column { name: name.map_or_else(|| format!("column {index}"), str::to_owned), has_numbers }
    };
    have_numbers.into_iter().enumerate().map(column).collect()
}
