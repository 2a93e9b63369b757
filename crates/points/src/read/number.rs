//! Numbers as people and spreadsheets write them.

use super::text::{decoded, quoted};

pub(super) const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NULL!"];
/// Other ways to say that there is no number, in lower case. The last are those of C libraries.
const MISSING: [&str; 9] = ["", "na", "n/a", "null", "none", "-", "--", "?", "\\n"];
const NOT_FINITE: [&str; 5] = ["nan(", "1.#inf", "1.#ind", "1.#qnan", "∞"];

/// A field that is a number, or that says that there is none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ParsedNumber {
    /// The value: NaN if the field has no number or one that is not finite, and infinite if the number is too large.
    pub(super) value: f64,
    /// The decimal mark that the number was read with, if that matters.
    mark: Option<u8>,
    /// Whether the mark could also be one between thousands, as in 1,234.
    is_ambiguous: bool,
}

impl ParsedNumber {
    const NONE: Self = Self { value: f64::NAN, mark: None, is_ambiguous: false };

    pub(super) fn parse(field: &[u8]) -> Option<Self> {
        let text = decoded(field);
        Self::plain(&text).or_else(|| Self::spelled(&text))
    }

    fn plain(text: &str) -> Option<Self> {
        let value: f64 = text.parse().ok()?;
        if !value.is_finite() && !text.bytes().any(|byte| byte.is_ascii_digit()) {
            return Some(Self::NONE);
        }
        let mark = text.bytes().find(|&byte| byte == b'.');
        Some(Self { value, mark, is_ambiguous: mark.is_some() && is_grouped(text, '.') })
    }

    fn spelled(text: &str) -> Option<Self> {
        let lower = text.trim().to_lowercase().replace('\u{2212}', "-");
        let is_missing = MISSING.contains(&&*lower)
            || SPREADSHEET_ERRORS.iter().any(|error| error.eq_ignore_ascii_case(&lower))
            || NOT_FINITE.iter().any(|start| lower.trim_start_matches(['-', '+']).starts_with(start));
        if is_missing {
            return Some(Self::NONE);
        }
        // Fortran's exponent is a D.
        let text = lower.replace('d', "e").replace(['\u{a0}', '\u{202f}', '\u{2009}', '\u{2019}', '\''], " ");
        let mark = text.rfind(['.', ',']).filter(|&at| !text[..at].contains(&text[at..=at]));
        let (whole, fraction) = text.split_at(mark.unwrap_or(text.len()));
        let separator = whole.chars().find(|c| ['.', ',', ' '].contains(c));
        if fraction == "," || separator.is_some_and(|separator| !is_grouped(whole, separator)) {
            return None;
        }
        let number = Self::plain(&(whole.replace(['.', ',', ' '], "") + &fraction.replace(',', ".")))?;
        let is_ambiguous = number.is_ambiguous && separator.is_none();
        // The mark that is between thousands leaves the other for decimals.
        let implied = match separator {
            Some('.') => Some(b','),
            Some(',') => Some(b'.'),
            _ => None,
        };
        Some(Self { mark: mark.map(|at| text.as_bytes()[at]).or(implied), is_ambiguous, ..number })
    }
}

/// Whether `text` is a whole number with `separator` between its thousands.
fn is_grouped(text: &str, separator: char) -> bool {
    let mut groups = text.trim_start_matches(['-', '+']).split(separator);
    let has_digits =
        |group: &str, min_digits| (min_digits..=3).contains(&group.len()) && group.bytes().all(|b| b.is_ascii_digit());
    groups.next().is_some_and(|first| has_digits(first, 1) && !first.starts_with('0'))
        && groups.all(|group| has_digits(group, 3))
}

/// Holds a file to one decimal mark, so that 1,234 is never read as the wrong one of its two meanings.
pub(super) struct DecimalMarks {
    /// The file's first decimal mark, and its line.
    first: Option<(u8, u64)>,
    /// Whether commas are known to be decimal.
    is_settled: bool,
    /// The first number with a comma.
    example: String,
}

impl DecimalMarks {
    /// Spreadsheets use semicolons where the decimal mark is a comma.
    pub(super) fn new(delimiter: u8) -> Self {
        Self { first: None, is_settled: delimiter == b';', example: String::new() }
    }

    /// Parses a field. NaN where there is no finite number.
    pub(super) fn read(&mut self, field: &[u8], line: u64) -> Result<f64, String> {
        let shown = || quoted(&decoded(field));
        let number = ParsedNumber::parse(field).ok_or_else(|| format!("{} is not a number", shown()))?;
        if number.value.is_infinite() {
            return Err(format!("{} is too large", shown()));
        }
        match (number.mark, self.first) {
            (None, _) => return Ok(number.value),
            (Some(mark), None) => {
                self.first = Some((mark, line));
                self.example = shown();
            }
            (Some(mark), Some((first, at))) if mark != first => {
                return Err(format!(
                    "{} is ambiguous after {} on line {at}: use one decimal mark, and none between thousands",
                    shown(),
                    self.example
                ));
            }
            _ => {}
        }
        self.is_settled |= !number.is_ambiguous;
        Ok(number.value)
    }

    /// After the last row: the line and the cause, if no number has told what its commas mean.
    pub(super) fn ambiguity(&self) -> Option<(u64, String)> {
        let (_, line) = self.first.filter(|&(mark, _)| mark == b',' && !self.is_settled)?;
        let cure = "use decimal points, and no mark between thousands";
        Some((line, format!("{} is ambiguous, as its comma may mark decimals or thousands: {cure}", self.example)))
    }
}
