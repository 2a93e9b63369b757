//! CSV, TSV, and columns between white space.

use super::columns::{ColumnContent, choose};
use super::layout::TableLayout;
use super::number::{DecimalMarks, ParsedNumber};
use super::records::{RecordSplitter, TableRecord};
use super::text::{LineReader, quoted};
use super::{ParsedPoints, PointFileError};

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

/// Reads the rows, and also gives the names of the columns that were used.
pub(super) fn read(
    mut lines: LineReader,
    wanted: Option<&[String; 4]>,
) -> Result<(ParsedPoints, [String; 4]), PointFileError> {
    let mut sample = Vec::new();
    let mut bytes = 0;
    while sample.len() < SAMPLE_LINES && bytes < SAMPLE_BYTES && lines.advance()? {
        if lines.line().contains(&0) {
            return Err(PointFileError::unsupported(
                "it is not text, PLY or a saved tree: unpack it if it is compressed, or save it as CSV in UTF-8",
            ));
        }
        if !lines.line().is_empty() {
            bytes += lines.line().len();
            sample.push((lines.number, lines.line().to_vec()));
        }
    }
    let layout = TableLayout::of(&sample, wanted)?;
    let chosen = choose(&layout.columns, wanted).map_err(|fault| match (fault, &layout.header) {
        (PointFileError::Columns(cause), Some(header)) => {
            PointFileError::Columns(format!("line {}: {cause}", header.line))
        }
        (PointFileError::Columns(cause), None) => {
            PointFileError::Columns(format!("line {}: with no header, {cause}", layout.first_line))
        }
        (fault, _) => fault,
    })?;

    let marks = DecimalMarks::new(layout.delimiter);
    let mut table =
        TableReader { layout: &layout, chosen, marks, rows: ParsedPoints::default(), summaries: SummaryRows::None };
    let mut splitter = RecordSplitter::new(layout.delimiter);
    let mut take = |number, line: &[u8]| match splitter.take(number, line)? {
        Some(record) => table.add(record).map_err(|cause| PointFileError::at(record.line, cause)),
        None => Ok(()),
    };
    for (number, line) in sample.into_iter().filter(|(number, _)| *number >= layout.first_line) {
        take(number, &line)?;
    }
    while lines.advance()? {
        take(lines.number, lines.line())?;
    }
    splitter.finish()?;
    if let SummaryRows::Last { line } = table.summaries {
        return Err(PointFileError::at(
            line,
            "the row seems to sum up the others: remove it, or rename it if it is a point",
        ));
    }
    match table.marks.ambiguity() {
        Some((line, cause)) => Err(PointFileError::at(line, cause)),
        None => Ok((table.rows, chosen.map(|index| layout.columns[index].name.clone()))),
    }
}

struct TableReader<'a> {
    layout: &'a TableLayout,
    chosen: [usize; 4],
    marks: DecimalMarks,
    rows: ParsedPoints,
    summaries: SummaryRows,
}

/// Where the points are whose rows start with one of [`SUMMARIES`].
#[derive(Clone, Copy)]
enum SummaryRows {
    None,
    /// Such rows come after all the others, from this line on.
    Last {
        line: u64,
    },
    /// Such rows lie among the others, so their labels are only names.
    Mixed,
}

impl TableReader<'_> {
    fn add(&mut self, record: &TableRecord) -> Result<(), String> {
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

    fn watch_for_summaries(&mut self, record: &TableRecord) {
        let label = record.fields().find(|field| !field.is_empty()).unwrap_or_default();
        let label = label.strip_suffix(b":").unwrap_or(label);
        let is_summary = SUMMARIES.iter().any(|word| label.eq_ignore_ascii_case(word.as_bytes()));
        self.summaries = match (self.summaries, is_summary) {
            (SummaryRows::None, true) if !self.rows.points.is_empty() => SummaryRows::Last { line: record.line },
            (SummaryRows::None, true) | (SummaryRows::Last { .. }, false) => SummaryRows::Mixed,
            (same, _) => same,
        };
    }

    /// Whether what looks like a comment is a whole row, whose first column holds names such as `#12`.
    fn starts_with_a_label(&self, record: &TableRecord) -> bool {
        let columns = &self.layout.columns;
        let is_number = |&index: &usize| ParsedNumber::parse(record.field(index)).is_some();
        columns[0].content != ColumnContent::Numbers
            && record.len() == columns.len()
            && self.chosen.iter().all(is_number)
    }

    /// Whether a row repeats the header, as where files were joined.
    fn repeats_the_header(&self, record: &TableRecord) -> bool {
        self.layout.header.as_ref().is_some_and(|header| header.fields().eq(record.fields()))
    }
}
