//! CSV, TSV, and columns between white space.

use super::columns::{Content, choose};
use super::layout::Layout;
use super::number::{Marks, Number};
use super::records::{Record, Splitter};
use super::text::{Lines, quoted};
use super::{Fault, Rows};

/// The layout is told from so much of the start.
const SAMPLE_LINES: usize = 1000;
const SAMPLE_BYTES: usize = 1 << 20;
/// How a spreadsheet's last rows start, when they sum up the others.
const SUMMARIES: &[&str] = &[
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "count",
    "average",
    "avg",
    "mean",
    "median",
    "min",
    "minimum",
    "max",
    "maximum",
    "sd",
    "std",
    "stdev",
    "stddev",
    "variance",
];

/// Also gives the names of the columns that it took.
pub(super) fn read(mut lines: Lines, wanted: Option<&[String; 4]>) -> Result<(Rows, [String; 4]), Fault> {
    let mut sample = Vec::new();
    let mut bytes = 0;
    while sample.len() < SAMPLE_LINES && bytes < SAMPLE_BYTES && lines.advance()? {
        if lines.line().contains(&0) {
            return Err(Fault::unsupported(
                "it is not text, PLY or a saved tree: unpack it if it is compressed, or save it as CSV in UTF-8",
            ));
        }
        if !lines.line().is_empty() {
            bytes += lines.line().len();
            sample.push((lines.number, lines.line().to_vec()));
        }
    }
    let layout = Layout::of(&sample, wanted)?;
    let chosen = choose(&layout.columns, wanted).map_err(|fault| match (fault, &layout.header) {
        (Fault::Columns(cause), Some(header)) => Fault::Columns(format!("line {}: {cause}", header.line)),
        (Fault::Columns(cause), None) => Fault::Columns(format!("line {}: with no header, {cause}", layout.first_line)),
        (fault, _) => fault,
    })?;

    let marks = Marks::new(layout.delimiter);
    let mut table = Table { layout: &layout, chosen, marks, rows: Rows::default(), summaries: Summaries::None };
    let mut splitter = Splitter::new(layout.delimiter);
    let mut take = |number, line: &[u8]| match splitter.take(number, line)? {
        Some(record) => table.add(record).map_err(|cause| Fault::at(record.line, cause)),
        None => Ok(()),
    };
    for (number, line) in sample.into_iter().filter(|(number, _)| *number >= layout.first_line) {
        take(number, &line)?;
    }
    while lines.advance()? {
        take(lines.number, lines.line())?;
    }
    splitter.finish()?;
    if let Summaries::Last { line } = table.summaries {
        return Err(Fault::at(line, "the row seems to sum up the others: remove it, or rename it if it is a point"));
    }
    match table.marks.doubt() {
        Some((line, cause)) => Err(Fault::at(line, cause)),
        None => Ok((table.rows, chosen.map(|index| layout.columns[index].name.clone()))),
    }
}

struct Table<'a> {
    layout: &'a Layout,
    chosen: [usize; 4],
    marks: Marks,
    rows: Rows,
    summaries: Summaries,
}

/// Where the points are whose rows start with one of [`SUMMARIES`].
#[derive(Clone, Copy)]
enum Summaries {
    None,
    /// After all the others, from this line on.
    Last {
        line: u64,
    },
    /// Among the others, so those are only names.
    Mixed,
}

impl Table<'_> {
    fn add(&mut self, record: &Record) -> Result<(), String> {
        let columns = &self.layout.columns;
        if record.is_comment && !self.starts_with_a_label(record) {
            return Ok(());
        }
        // Which field is missing or extra cannot be told, so any of the rest may be in the wrong column.
        if record.len() < columns.len() || record.width() > columns.len() {
            let others = if self.layout.header.is_some() { "the header has" } else { "other rows have" };
            return Err(format!("the row has {} fields, but {others} {}", record.len(), columns.len()));
        }
        let mut row = [0.0; 4];
        for (number, index) in row.iter_mut().zip(self.chosen) {
            match self.marks.read(record.field(index), record.line) {
                Ok(read) => *number = read,
                Err(_) if self.repeats_the_header(record) => return Ok(()),
                Err(cause) => return Err(format!("column {}: {cause}", quoted(&columns[index].name))),
            }
        }
        if row.iter().all(|number| number.is_finite()) {
            self.watch_for_summaries(record);
        }
        self.rows.add(row)
    }

    fn watch_for_summaries(&mut self, record: &Record) {
        let label = record.fields().find(|field| !field.is_empty()).unwrap_or_default();
        let label = label.strip_suffix(b":").unwrap_or(label);
        let is_summary = SUMMARIES.iter().any(|word| label.eq_ignore_ascii_case(word.as_bytes()));
        self.summaries = match (self.summaries, is_summary) {
            (Summaries::None, true) if !self.rows.points.is_empty() => Summaries::Last { line: record.line },
            (Summaries::None, true) | (Summaries::Last { .. }, false) => Summaries::Mixed,
            (same, _) => same,
        };
    }

    /// Whether what looks like a comment is a whole row, whose first column holds names such as `#12`.
    fn starts_with_a_label(&self, record: &Record) -> bool {
        let columns = &self.layout.columns;
        let is_number = |&index: &usize| Number::parse(record.field(index)).is_some();
        columns[0].content != Content::Numbers && record.len() == columns.len() && self.chosen.iter().all(is_number)
    }

    /// As where files were joined.
    fn repeats_the_header(&self, record: &Record) -> bool {
        self.layout.header.as_ref().is_some_and(|header| header.fields().eq(record.fields()))
    }
}
