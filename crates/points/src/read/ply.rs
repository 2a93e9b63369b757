//! The vertices of a PLY file: ASCII, or binary in either byte order.

use std::io::{self, BufRead, Read};

use super::columns::{ColumnContent, PointColumn, choose};
use super::number::DecimalMarks;
use super::text::{LineReader, decoded, quoted};
use super::{ParsedPoints, PointFileError};
use crate::PointTree;

/// The most elements and properties in a header.
const MAX_NAMES: usize = 1 << 12;

#[derive(Clone, Copy, PartialEq)]
enum PlyFormat {
    Ascii,
    Little,
    Big,
}

/// A PLY number type, with its size in bytes.
#[derive(Clone, Copy)]
enum PlyScalar {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

struct PlyProperty {
    name: String,
    /// The type of the list's length, if the property is a list.
    list: Option<PlyScalar>,
    scalar: PlyScalar,
}

struct PlyElement {
    name: String,
    count: u64,
    properties: Vec<PlyProperty>,
}

/// Reads the vertices, and also gives the names of the properties that were used.
pub(super) fn read(
    mut lines: LineReader,
    wanted: Option<&[String; 4]>,
) -> Result<(ParsedPoints, [String; 4]), PointFileError> {
    let (format, elements) = read_header(&mut lines)?;
    let vertices = elements.iter().position(|element| element.name.eq_ignore_ascii_case("vertex"));
    let vertices = vertices.ok_or_else(|| PointFileError::damaged("the header has no element called vertex"))?;
    if elements[vertices].count > PointTree::MAX_POINTS as u64 {
        let count = elements[vertices].count;
        let max_points = PointTree::MAX_POINTS;
        return Err(PointFileError::damaged(format_args!(
            "the header promises {count} vertices, and a tree takes {max_points}"
        )));
    }
    let scalars = elements[vertices].properties.iter().filter(|property| property.list.is_none());
    let columns: Vec<_> =
        scalars.map(|property| PointColumn { name: property.name.clone(), content: ColumnContent::Numbers }).collect();
    let chosen = choose(&columns, wanted)?;

    // The other elements are read too, so that a file that is cut short is always refused.
    let mut rows = ParsedPoints::default();
    let mut numbers = Vec::new();
    let mut marks = DecimalMarks::new(b' ');
    for (index, element) in elements.iter().enumerate().filter(|(_, element)| !element.properties.is_empty()) {
        for done in 0..element.count {
            numbers.clear();
            let is_whole = match format {
                PlyFormat::Ascii => read_text(&mut lines, element, &mut marks, &mut numbers)?,
                _ => read_binary(lines.rest(), element, format, &mut numbers)?,
            };
            if !is_whole {
                let count = element.count;
                let name = quoted(&element.name);
                let cause = format!("the file is cut short: the header promises {count} of {name}, and it has {done}");
                return Err(PointFileError::damaged(cause));
            }
            if index == vertices {
                rows.add(chosen.map(|index| numbers[index])).map_err(|cause| match format {
                    PlyFormat::Ascii => PointFileError::at(lines.number, cause),
                    _ => PointFileError::damaged(format_args!("vertex {done}: {cause}")),
                })?;
            }
        }
    }
    // Some writers end binary data with a line break.
    while lines.advance()? {
        if !lines.line().trim_ascii().is_empty() {
            let cause = "the file has more than its header promises";
            return Err(if format == PlyFormat::Ascii {
                PointFileError::at(lines.number, cause)
            } else {
                PointFileError::damaged(cause)
            });
        }
    }
    match marks.ambiguity() {
        Some((line, cause)) => Err(PointFileError::at(line, cause)),
        None => Ok((rows, chosen.map(|index| columns[index].name.clone()))),
    }
}

fn read_header(lines: &mut LineReader) -> Result<(PlyFormat, Vec<PlyElement>), PointFileError> {
    let mut format = None;
    let mut elements = Vec::<PlyElement>::new();
    let mut names = 0;
    while lines.advance()? {
        let line = decoded(lines.line());
        let fault = |cause: &str| PointFileError::at(lines.number, format_args!("{}: {cause}", quoted(&line)));
        let scalar = |name| PlyScalar::named(name).ok_or_else(|| fault("PLY has no such type"));
        let words: Vec<_> = line.split_whitespace().collect();
        let Some((keyword, words)) = words.split_first() else { continue };
        match (&*keyword.to_ascii_lowercase(), words) {
            ("ply" | "comment" | "obj_info", _) => continue,
            ("end_header", []) => return Ok((format.ok_or_else(|| fault("the header names no format"))?, elements)),
            ("format", [name, "1.0" | "1"]) => {
                format = Some(match &*name.to_ascii_lowercase() {
                    "ascii" => PlyFormat::Ascii,
                    "binary_little_endian" => PlyFormat::Little,
                    "binary_big_endian" => PlyFormat::Big,
                    _ => return Err(fault("PLY has no such format")),
                });
            }
            ("element", [name, count]) => {
                let count = count.parse().map_err(|_| fault("the count is not a whole number, or is too large"))?;
                elements.push(PlyElement { name: (*name).to_owned(), count, properties: Vec::new() });
            }
            ("property", [first, rest @ ..]) => {
                let (list, scalar, name) = match rest {
                    [length, item, name @ ..] if *first == "list" => (Some(scalar(length)?), scalar(item)?, name),
                    name => (None, scalar(first)?, name),
                };
                let element = elements.last_mut().ok_or_else(|| fault("a property comes before any element"))?;
                element.properties.push(PlyProperty { name: name.join(" ").chars().take(256).collect(), list, scalar });
            }
            _ => return Err(fault("this is no line of a PLY 1.0 header")),
        }
        names += 1;
        if names > MAX_NAMES {
            return Err(fault(&format!("the header has more than {MAX_NAMES} elements and properties")));
        }
    }
    Err(PointFileError::damaged("the file is cut short: its header has no end_header"))
}

/// Adds the properties of one item that are not lists to `numbers`. Returns whether the file had the item.
fn read_text(
    lines: &mut LineReader,
    element: &PlyElement,
    marks: &mut DecimalMarks,
    numbers: &mut Vec<f64>,
) -> Result<bool, PointFileError> {
    loop {
        if !lines.advance()? {
            return Ok(false);
        }
        if !lines.line().trim_ascii().is_empty() {
            break;
        }
    }
    let mut words = lines.line().split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let misfit = |how| {
        PointFileError::at(lines.number, format_args!("it has too {how} numbers for a {}", quoted(&element.name)))
    };
    for property in &element.properties {
        let word = words.next().ok_or_else(|| misfit("few"))?;
        let number = marks.read(word, lines.number).map_err(|cause| PointFileError::at(lines.number, cause))?;
        if property.list.is_none() {
            numbers.push(number);
        } else if words.by_ref().take(number as usize).count() as f64 != number {
            return Err(misfit("few"));
        }
    }
    if words.next().is_some() { Err(misfit("many")) } else { Ok(true) }
}

/// As [`read_text`], for a binary file.
fn read_binary(
    input: &mut dyn BufRead,
    element: &PlyElement,
    format: PlyFormat,
    numbers: &mut Vec<f64>,
) -> Result<bool, PointFileError> {
    for property in &element.properties {
        let number = match property.list.unwrap_or(property.scalar).read(input, format) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(false),
            number => number?,
        };
        if property.list.is_none() {
            numbers.push(number);
        } else if number >= 0.0 {
            let bytes = (number as u64).saturating_mul(property.scalar.bytes() as u64);
            if io::copy(&mut input.take(bytes), &mut io::sink())? < bytes {
                return Ok(false);
            }
        } else {
            return Err(PointFileError::damaged(format_args!(
                "the list {} has a length of {number}",
                quoted(&property.name)
            )));
        }
    }
    Ok(true)
}

impl PlyScalar {
    fn named(name: &str) -> Option<Self> {
        Some(match &*name.to_ascii_lowercase() {
            "char" | "int8" => Self::Signed(1),
            "uchar" | "uint8" => Self::Unsigned(1),
            "short" | "int16" => Self::Signed(2),
            "ushort" | "uint16" => Self::Unsigned(2),
            "int" | "int32" => Self::Signed(4),
            "uint" | "uint32" => Self::Unsigned(4),
            "int64" => Self::Signed(8),
            "uint64" => Self::Unsigned(8),
            "float" | "float32" => Self::Float(4),
            "double" | "float64" => Self::Float(8),
            _ => return None,
        })
    }

    fn bytes(self) -> usize {
        let (Self::Signed(bytes) | Self::Unsigned(bytes) | Self::Float(bytes)) = self;
        bytes
    }

    fn read(self, input: &mut dyn BufRead, format: PlyFormat) -> io::Result<f64> {
        let mut bytes = [0; 8];
        input.read_exact(&mut bytes[..self.bytes()])?;
        if format == PlyFormat::Big {
            bytes[..self.bytes()].reverse();
        }
        let bits = u64::from_le_bytes(bytes);
        let unused = 64 - 8 * self.bytes();
        Ok(match self {
            Self::Signed(_) => ((bits << unused).cast_signed() >> unused) as f64,
            Self::Unsigned(_) => bits as f64,
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(_) => f64::from_bits(bits),
        })
    }
}
