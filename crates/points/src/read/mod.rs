//! Opening a file, whose first bytes tell its kind.

mod columns;
mod layout;
mod number;
mod ply;
mod records;
mod table;
mod text;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use volpage_store::{SourceError, SourceErrorKind};

use self::text::{LineReader, quoted};
use crate::options::LeafLimits;
use crate::{Point, PointTree, PointsError, TreeOptions, saved};

const TABLE_EXTENSIONS: [&str; 7] = ["csv", "tsv", "tab", "xyz", "pts", "asc", "txt"];

impl PointTree {
    /// Opens a table (CSV, TSV or XYZ), a PLY file or a [saved](Self::save) tree, whatever its name. It reads once from
    /// start to end, so `path` may be a pipe.
    ///
    /// Rows with an empty or non-finite field are [skipped](Self::skipped). Anything ambiguous is an error.
    pub fn open(path: impl AsRef<Path>, options: &TreeOptions) -> Result<Self, PointsError> {
        let path = path.as_ref();
        options.limits(LeafLimits::DEFAULT)?;
        let read = || {
            let (start, file) = open_with_start(path)?;
            let input = BufReader::with_capacity(1 << 16, start.as_slice().chain(file));
            if saved::has_magic(&start) {
                return saved::read(input, options);
            }
            let lines = LineReader::new(&start, input);
            let wanted = options.columns.as_ref();
            let (rows, columns) = if is_ply(&start) { ply::read(lines, wanted) } else { table::read(lines, wanted) }?;
            if rows.points.is_empty() {
                return Err(PointFileError::damaged(format_args!(
                    "it has no points, and {} rows were skipped for a gap in one of {}",
                    rows.skipped,
                    columns.map(|name| quoted(&name)).join(", ")
                )));
            }
            let mut tree = Self::build(rows.points, options).map_err(PointFileError::damaged)?;
            tree.skipped = rows.skipped;
            tree.columns = Some(columns);
            Ok(tree)
        };
        read().map_err(|fault| match fault {
            PointFileError::Input(kind, cause) => SourceError::new(kind, path.display(), cause).into(),
            PointFileError::Columns(cause) => PointsError::Columns { path: path.to_owned(), cause },
        })
    }

    /// Whether `path` is a file of points rather than a volume: a saved tree or PLY by its content, or a table by its
    /// name, which ends in `.csv`, `.tsv`, `.tab`, `.xyz`, `.pts`, `.asc` or `.txt`.
    pub fn recognises(path: impl AsRef<Path>) -> bool {
        let path = path.as_ref();
        let is_table = path.extension().is_some_and(|end| TABLE_EXTENSIONS.iter().any(|e| end.eq_ignore_ascii_case(e)));
        let is_marked = || open_with_start(path).is_ok_and(|(start, _)| saved::has_magic(&start) || is_ply(&start));
        path.is_file() && (is_table || is_marked())
    }
}

fn open_with_start(path: &Path) -> io::Result<(Vec<u8>, File)> {
    let mut start = Vec::new();
    let mut file = File::open(path)?;
    file.by_ref().take(64).read_to_end(&mut start)?;
    Ok((start, file))
}

fn is_ply(start: &[u8]) -> bool {
    let mut lines = LineReader::new(start, start);
    lines.advance().is_ok() && lines.line().trim_ascii().eq_ignore_ascii_case(b"ply")
}

/// An error on its way up to the code that knows the file's name.
#[derive(Debug)]
pub(crate) enum PointFileError {
    Input(SourceErrorKind, String),
    Columns(String),
}

impl PointFileError {
    pub(crate) fn damaged(cause: impl Display) -> Self {
        Self::Input(SourceErrorKind::Damaged, cause.to_string())
    }

    pub(crate) fn unsupported(cause: impl Display) -> Self {
        Self::Input(SourceErrorKind::Unsupported, cause.to_string())
    }

    fn at(line: u64, cause: impl Display) -> Self {
        Self::damaged(format_args!("line {line}: {cause}"))
    }
}

impl From<io::Error> for PointFileError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::damaged("the file is cut short"),
            _ => Self::Input(SourceErrorKind::Io, error.to_string()),
        }
    }
}

/// The points that have been read so far.
#[derive(Default)]
pub(crate) struct ParsedPoints {
    pub(crate) points: Vec<Point>,
    skipped: u64,
}

impl ParsedPoints {
    /// Takes x, y, z and a value, or counts them as skipped if one is not finite.
    fn add(&mut self, row: [f64; 4]) -> Result<(), String> {
        let [x, y, z, value] = row;
        let point = Point::new([x, y, z], value as f32);
        if point.is_valid() {
            self.push(point)
        } else if row.iter().any(|number| !number.is_finite()) {
            self.skipped += 1;
            Ok(())
        } else if point.value().is_finite() {
            Err(format!("the position {x:e}, {y:e}, {z:e} is too large: the limit is {:e}", Point::MAX_COORDINATE))
        } else {
            Err(format!("the value {value:e} is too large for a 32-bit float, whose limit is {:e}", f32::MAX))
        }
    }

    /// Adds a point. Memory follows what has really been read, whatever a header promises, and is never much more than
    /// that needs.
    pub(crate) fn push(&mut self, point: Point) -> Result<(), String> {
        let count = self.points.len();
        if count == PointTree::MAX_POINTS {
            return Err(format!("there are more than {count} points, which is the most that a tree takes"));
        }
        if count == self.points.capacity() && self.points.try_reserve_exact(count / 8 + 256).is_err() {
            return Err(format!("there is no memory for more than {count} points"));
        }
        self.points.push(point);
        Ok(())
    }
}
