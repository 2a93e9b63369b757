//! The lines of a header, and the syntax of their values.

use std::collections::HashMap;
use std::io::{BufRead, Read};
use std::path::Path;

use super::Result;
use crate::ImportError;
use crate::context::ImportContext;
use crate::input::{InputFile, stream};
use crate::text::{BOM, decode, quoted};

/// The longest header, with room for a long `LIST` of files.
const MAX_HEADER_BYTES: u64 = 16 << 20;
/// The longest value: far more than any field that is read needs, so that its words can be collected.
const MAX_VALUE_BYTES: usize = 8 << 10;

pub(super) const DATA_FILE: &str = "ElementDataFile";

/// The fields that are read. Writers add any others that they like.
const FIELDS: &[&str] = &[
    "AnatomicalOrientation",
    "BinaryData",
    "BinaryDataByteOrderMSB",
    "CompressedData",
    "CompressedDataSize",
    "DimSize",
    "ElementByteOrderMSB",
    DATA_FILE,
    "ElementNumberOfChannels",
    "ElementSize",
    "ElementSpacing",
    "ElementToIntensityFunctionOffset",
    "ElementToIntensityFunctionSlope",
    "ElementType",
    "HeaderSize",
    "ImagePosition",
    "NDims",
    "ObjectType",
    "Offset",
    "Orientation",
    "Origin",
    "Position",
    "Rotation",
    "TransformMatrix",
];

/// A header's fields, not yet interpreted.
pub(super) struct MetaHeader<'a> {
    pub(super) path: &'a Path,
    fields: HashMap<&'static str, Value>,
    /// The lines after `ElementDataFile = LIST`.
    pub(super) listed_files: String,
    /// The header's size. Local data starts there.
    pub(super) bytes: u64,
}

struct Value {
    text: String,
    /// Whether the key has MetaIO's letter case. Beside one that has, any other is a writer's own field.
    is_exact: bool,
}

/// Whether `head` starts a MetaImage header. The format has no signature, and its fields come in any order.
pub(super) fn is_header(head: &[u8]) -> bool {
    let text = head.strip_prefix(BOM).unwrap_or(head).split(|&byte| byte == 0).next().unwrap_or_default();
    let text = decode(text);
    let has = |field: &str| text.lines().filter_map(split).any(|(key, _)| key.eq_ignore_ascii_case(field));
    has("NDims") && (has("DimSize") || has("ObjectType"))
}

fn split(line: &str) -> Option<(&str, &str)> {
    line.split_once(['=', ':']).map(|(key, value)| (key.trim(), value.trim()))
}

fn field(key: &str) -> Option<&'static str> {
    FIELDS.iter().copied().find(|field| field.eq_ignore_ascii_case(key))
}

impl<'a> MetaHeader<'a> {
    pub(super) fn read(input: &'a InputFile, context: &mut ImportContext) -> Result<Self> {
        let path = &*input.path;
        if matches!(
            input.head[..],
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'A'..=b'z', 0, _, 0, ..] | [0, b'A'..=b'z', 0, ..]
        ) {
            return Err(ImportError::unsupported(path, "its header seems to be UTF-16: save it as UTF-8"));
        }
        let reading = |cause| ImportError::reading(path, cause);
        let mut text = stream(path, input.gzipped, 0).map_err(reading)?.take(MAX_HEADER_BYTES + 1);
        let mut header = Self { path, fields: HashMap::new(), listed_files: String::new(), bytes: 0 };
        let mut bytes = Vec::new();
        let mut is_listing = false;
        let mut late_field = None;
        for number in 1.. {
            bytes.clear();
            header.bytes += text.read_until(b'\n', &mut bytes).map_err(reading)? as u64;
            if bytes.is_empty() {
                break;
            } else if header.bytes > MAX_HEADER_BYTES {
                return Err(header.fault(format!("its header does not end within {} MiB", MAX_HEADER_BYTES >> 20)));
            }
            let line = decode(bytes.strip_prefix(BOM).unwrap_or(&bytes).trim_ascii());
            if number == 1 && line.contains('\r') && line.contains(DATA_FILE) {
                return Err(ImportError::unsupported(path, "its lines end in CR alone: save it with LF or CRLF"));
            } else if is_listing {
                header.listed_files.extend(if line.is_empty() { ["", ""] } else { [&*line, "\n"] });
                continue;
            }
            match header.add(number, &line)? {
                Some(DATA_FILE) if header.is_local() => break,
                Some(DATA_FILE) => is_listing = header.list_dimensions().is_some(),
                Some(field) if header.text(DATA_FILE).is_some() => late_field = late_field.or(Some(field)),
                _ => {}
            }
        }
        if let Some(field) = late_field {
            context.warn(path, format_args!("`{field}` comes after `{DATA_FILE}`: it is used, but ITK would miss it"));
        }
        Ok(header)
    }

    /// Takes in one line, and tells which field it held.
    fn add(&mut self, number: usize, line: &str) -> Result<Option<&'static str>> {
        let Some((key, text)) = split(line) else {
            // A comment or a writer's own field may run over several lines.
            if line.split_whitespace().next().is_some_and(|word| FIELDS.contains(&word)) {
                return Err(self.fault(format!("line {number} of its header lacks an `=`: {}", quoted(line))));
            }
            return Ok(None);
        };
        let Some(field) = field(key) else { return Ok(None) };
        if text.len() > MAX_VALUE_BYTES {
            return Err(self.fault(format!("its `{field}` is longer than {MAX_VALUE_BYTES} bytes")));
        } else if field == "ObjectType" && !words(text).next().is_none_or(|kind| kind.eq_ignore_ascii_case("Image")) {
            let cause = format_args!("it holds a MetaIO object of the type {}, and not an image", quoted(text));
            return Err(ImportError::unsupported(self.path, cause));
        }
        let is_exact = key == field;
        match self.fields.get(field) {
            Some(earlier) if earlier.is_exact && !is_exact => return Ok(None),
            Some(earlier) if earlier.is_exact == is_exact && earlier.text != text => {
                return Err(self.fault(format!("its header gives `{field}` twice")));
            }
            _ => self.fields.insert(field, Value { text: text.to_owned(), is_exact }),
        };
        Ok(Some(field))
    }

    pub(super) fn is_local(&self) -> bool {
        self.text(DATA_FILE).is_some_and(|name| name.eq_ignore_ascii_case("LOCAL"))
    }

    /// If the data files are listed, the axes that each holds, as in `LIST 2D`. It is 0 where the header does not say.
    pub(super) fn list_dimensions(&self) -> Option<usize> {
        let (_, rest) =
            self.text(DATA_FILE)?.split_at_checked(4).filter(|(word, _)| word.eq_ignore_ascii_case("LIST"))?;
        match rest {
            "" => Some(0),
            _ => rest.strip_prefix([' ', '\t'])?.trim_end_matches(['D', 'd']).trim().parse().ok(),
        }
    }

    pub(super) fn text(&self, field: &str) -> Option<&str> {
        self.fields.get(field).map(|value| &*value.text)
    }

    /// A field's value, if the header has the field. `expected` says what `parse` takes.
    pub(super) fn optional<T>(
        &self,
        field: &str,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        let invalid = |value| self.fault(format!("its `{field}` is {}, but must be {expected}", quoted(value)));
        self.text(field).map(|value| parse(value).ok_or_else(|| invalid(value))).transpose()
    }

    pub(super) fn required<T>(&self, field: &str, expected: &str, parse: impl FnOnce(&str) -> Option<T>) -> Result<T> {
        let missing = || self.fault(format!("its header lacks `{field}`, which must be {expected}"));
        self.optional(field, expected, parse)?.ok_or_else(missing)
    }

    pub(super) fn flag(&self, field: &str) -> Result<Option<bool>> {
        self.optional(field, "True or False", |text| match &*only_word(text)?.to_ascii_lowercase() {
            "true" | "t" | "1" => Some(true),
            "false" | "f" | "0" => Some(false),
            _ => None,
        })
    }

    /// The value of the first of `synonyms` that the header has, with a warning if another disagrees.
    pub(super) fn first_of<T: PartialEq>(
        &self,
        synonyms: &[&str],
        context: &mut ImportContext,
        read: impl Fn(&Self, &str) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let mut given: Vec<_> = synonyms.iter().filter(|&field| self.fields.contains_key(field)).collect();
        given.sort_by_key(|&field| !self.fields[field].is_exact);
        let Some((first, others)) = given.split_first() else { return Ok(None) };
        let value = read(self, first)?;
        if let Some(other) = others.iter().find(|other| !read(self, other).is_ok_and(|other| other == value)) {
            context.warn(self.path, format_args!("its `{first}` and `{other}` disagree, and `{first}` is used"));
        }
        Ok(value)
    }

    pub(super) fn fault(&self, cause: impl std::fmt::Display) -> ImportError {
        ImportError::damaged(self.path, cause)
    }
}

/// The words of a value, up to any comment. A comma may follow a word, but one inside it could be a decimal point.
pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split_whitespace().take_while(|word| !word.starts_with(['#', '%']) && !word.starts_with("//"));
    words.map(|word| word.strip_suffix(',').unwrap_or(word))
}

fn only_word(text: &str) -> Option<&str> {
    let mut words = words(text);
    words.next().filter(|_| words.next().is_none())
}

pub(super) fn number(text: &str) -> Option<f64> {
    only_word(text)?.parse().ok()
}

/// Parses a size. MetaIO reads every number as a double, so `64.0` is one too.
pub(super) fn whole_number(text: &str) -> Option<u64> {
    number(text).filter(|&number| number >= 0.0 && number.fract() == 0.0).map(|number| number as u64)
}
