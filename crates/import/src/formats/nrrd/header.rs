//! The lines of a header, and the syntax of their values.

use std::collections::HashMap;
use std::io::{BufRead, Read};
use std::path::Path;

use crate::ImportError;
use crate::input::{InputFile, stream};
use crate::text::{BOM, decode, quoted};

/// The longest header, with room for a long `LIST` of files, and for the key/value pairs that scanners add.
const MAX_HEADER_BYTES: u64 = 16 << 20;

/// The fields of the specification, as it spells them.
const FIELDS: &[&str] = &[
    "axis maxs",
    "axis mins",
    "block size",
    "byte skip",
    "centers",
    "content",
    "data file",
    "dimension",
    "encoding",
    "endian",
    "kinds",
    "labels",
    "line skip",
    "max",
    "measurement frame",
    "min",
    "number",
    "old max",
    "old min",
    "sample units",
    "sizes",
    "space",
    "space dimension",
    "space directions",
    "space origin",
    "space units",
    "spacings",
    "thicknesses",
    "type",
    "units",
];

/// A header's fields, not yet interpreted.
pub(super) struct NrrdHeader<'a> {
    pub(super) path: &'a Path,
    fields: HashMap<&'static str, String>,
    /// The lines after `data file: LIST`.
    pub(super) listed_files: String,
    /// The first field that the specification does not have, in quotes.
    pub(super) unknown_field: Option<String>,
    /// Whether the header has the keys of a 3D Slicer segmentation, and whether they say that voxels are shares of a
    /// segment.
    has_segments: bool,
    is_fractional: bool,
    /// The header's size, with the empty line that ends it.
    pub(super) bytes: u64,
}

pub(super) fn has_magic(head: &[u8]) -> bool {
    let text = head.strip_prefix(BOM).unwrap_or(head);
    text.get(..6).is_some_and(|start| start.eq_ignore_ascii_case(b"NRRD00"))
}

impl<'a> NrrdHeader<'a> {
    pub(super) fn read(input: &'a InputFile) -> Result<Self, ImportError> {
        let path = &*input.path;
        let reading = |cause| ImportError::reading(path, cause);
        let mut text = stream(path, input.gzipped, 0).map_err(reading)?.take(MAX_HEADER_BYTES + 1);
        let mut header = Self {
            path,
            fields: HashMap::new(),
            listed_files: String::new(),
            unknown_field: None,
            has_segments: false,
            is_fractional: false,
            bytes: 0,
        };
        let mut bytes = Vec::new();
        let mut listing = false;
        for number in 1.. {
            bytes.clear();
            header.bytes += text.read_until(b'\n', &mut bytes).map_err(reading)? as u64;
            if number == 1 && !has_magic(&bytes) {
                return Err(header.fault("it does not start with NRRD000, as a NRRD file must"));
            } else if header.bytes > MAX_HEADER_BYTES {
                return Err(header.fault(format!("its header does not end within {} MiB", MAX_HEADER_BYTES >> 20)));
            }
            let line = decode(bytes.strip_prefix(BOM).unwrap_or(&bytes).trim_ascii());
            if number == 1 {
                header.check_version(&line)?;
            } else if line.is_empty() {
                break;
            } else if listing {
                header.listed_files.extend([&*line, "\n"]);
            } else if !line.starts_with('#') && header.add(number, &line)? == Some("data file") {
                listing = header.list_arguments().is_some();
            }
        }
        Ok(header)
    }

    fn check_version(&self, line: &str) -> Result<(), ImportError> {
        if matches!(line.get(4..), Some("00.01" | "0001" | "0002" | "0003" | "0004" | "0005")) {
            return Ok(());
        }
        let cause = format_args!("its version is {}, and only NRRD0001 to NRRD0005 are read", quoted(line));
        Err(ImportError::unsupported(self.path, cause))
    }

    /// Takes in one line, and tells which field it held.
    fn add(&mut self, number: usize, line: &str) -> Result<Option<&'static str>, ImportError> {
        let Some((name, value)) = line.split_once(':') else {
            return Err(self.fault(format!("line {number} of its header is not `field: value`: {}", quoted(line))));
        };
        let letters = |name: &str| name.replace([' ', '\t', '_'], "").to_ascii_lowercase();
        let spelled = Some(letters(name)).filter(|name| name != "centerings").unwrap_or_else(|| "centers".to_owned());
        let same = |field: &&&str| field.bytes().filter(|&c| c != b' ').eq(spelled.bytes());
        let Some(&field) = FIELDS.iter().find(same).filter(|_| !value.starts_with('=')) else {
            // A key may hold colons of its own.
            if let Some((key, value)) = line.split_once(":=") {
                let is_master =
                    matches!(key, "Segmentation_MasterRepresentation" | "Segmentation_SourceRepresentation");
                self.has_segments |= is_master || key == "Segment0_ID";
                self.is_fractional |= is_master && value.trim().starts_with("Fractional");
            } else {
                self.unknown_field.get_or_insert_with(|| quoted(name));
            }
            return Ok(None);
        };
        match self.fields.insert(field, value.trim().to_owned()) {
            Some(earlier) if earlier != value.trim() => Err(self.fault(format!("its header gives `{field}` twice"))),
            _ => Ok(Some(field)),
        }
    }

    /// Whether the file is a 3D Slicer segmentation, by its keys or by a name such as `liver.seg.nrrd`.
    pub(super) fn is_segmentation(&self) -> bool {
        self.has_segments || crate::text::has_extension(&crate::formats::split_name(self.path).0, "seg")
    }

    /// Whether the samples are the ids of segments.
    pub(super) fn is_labels(&self) -> bool {
        self.is_segmentation() && !self.is_fractional
    }

    /// What follows `data file: LIST`, if the data files are listed.
    pub(super) fn list_arguments(&self) -> Option<&str> {
        let (word, rest) = self.text("data file")?.split_at_checked(4)?;
        let is_list = word.eq_ignore_ascii_case("LIST")
            && (rest.is_empty() || rest.starts_with([' ', '\t']) && rest.trim().parse::<i64>().is_ok());
        is_list.then(|| rest.trim())
    }

    pub(super) fn text(&self, field: &str) -> Option<&str> {
        self.fields.get(field).map(String::as_str)
    }

    /// A field's value, if the header has the field. `expected` says what `parse` takes.
    pub(super) fn optional<T>(
        &self,
        field: &str,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, ImportError> {
        let invalid = |value| self.fault(format!("its `{field}` is {}, but must be {expected}", quoted(value)));
        self.text(field).map(|value| parse(value).ok_or_else(|| invalid(value))).transpose()
    }

    pub(super) fn required<T>(
        &self,
        field: &str,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<T, ImportError> {
        let missing = || self.fault(format!("its header lacks `{field}`, which must be {expected}"));
        self.optional(field, expected, parse)?.ok_or_else(missing)
    }

    /// A field with a value for each of `count` axes, which are all `absent` if the header lacks it.
    pub(super) fn per_axis<T: Clone>(
        &self,
        field: &str,
        count: usize,
        expected: &str,
        absent: T,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Vec<T>, ImportError> {
        let values = self.optional(field, &format!("{count} {expected}"), |text| each_word(text, count, parse))?;
        Ok(values.unwrap_or_else(|| vec![absent; count]))
    }

    pub(super) fn fault(&self, cause: impl std::fmt::Display) -> ImportError {
        ImportError::damaged(self.path, cause)
    }
}

/// Parses exactly `count` words.
pub(super) fn each_word<T>(text: &str, count: usize, parse: impl Fn(&str) -> Option<T>) -> Option<Vec<T>> {
    let values: Vec<T> = words(text).take(count + 1).map(parse).collect::<Option<_>>()?;
    (values.len() == count).then_some(values)
}

/// Splits at white space, but keeps a `(vector)` or a `"string"` whole.
pub(super) fn words(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        let end = match text.chars().next()? {
            '(' => text.find(')').map(|close| close + 1),
            '"' => text.as_bytes().windows(2).position(|pair| pair[0] != b'\\' && pair[1] == b'"').map(|at| at + 2),
            _ => text.find(char::is_whitespace),
        };
        let word;
        (word, text) = text.split_at(end.unwrap_or(text.len()));
        Some(word)
    })
}
