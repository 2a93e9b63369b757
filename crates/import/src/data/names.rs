//! The names by which a text header points to its data files.

use std::path::{Path, PathBuf};

/// The most data files that a header may name, since each file's path stays in memory.
pub(crate) const MAX_FILES: u64 = 1 << 18;
/// The widest number in a pattern. No file system takes a longer name.
const MAX_WIDTH: usize = 255;

/// The path of a data file, whose name is relative to the header's folder.
pub(crate) fn resolve(header: &Path, name: &str) -> PathBuf {
    let folder = header.parent().unwrap_or(Path::new(""));
    let path = folder.join(name);
    // A header in Latin-1 may name a file whose name is still in Latin-1 too.
    #[cfg(unix)]
    if !name.is_ascii()
        && !path.exists()
        && let Ok(bytes) = name.chars().map(u8::try_from).collect::<Result<Vec<_>, _>>()
    {
        let legacy = folder.join(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(&bytes));
        return if legacy.exists() { legacy } else { path };
    }
    path
}

/// Takes up to `most` whole numbers off the end of `value`.
pub(crate) fn split_numbers(value: &str, most: usize) -> (&str, Vec<i128>) {
    let mut format = value;
    let mut numbers = Vec::new();
    while let Some((rest, word)) = format.rsplit_once([' ', '\t'])
        && let Ok(number) = word.parse::<i64>()
        && numbers.len() < most
    {
        numbers.insert(0, i128::from(number));
        format = rest.trim_end();
    }
    (format, numbers)
}

/// A `printf` format with one integer in it.
pub(crate) struct Pattern {
    before: String,
    zero_padded: bool,
    width: usize,
    min_digits: usize,
    after: String,
}

impl Pattern {
    pub(crate) fn parse(format: &str) -> Option<Self> {
        // No file's name holds a NUL, so it can stand in for a literal percent sign.
        let format = format.replace("%%", "\0");
        let (before, rest) = format.split_once('%')?;
        let (flags, after) = rest.split_once(['d', 'i', 'u']).filter(|(_, after)| !after.contains('%'))?;
        let flags = flags.trim_end_matches('l');
        let (width, precision) = flags.split_once('.').unwrap_or((flags, ""));
        let number = |digits: &str| format!("0{digits}").parse().ok().filter(|&number| number <= MAX_WIDTH);
        Some(Self {
            before: before.replace('\0', "%"),
            zero_padded: width.starts_with('0') && precision.is_empty(),
            width: number(width)?,
            min_digits: number(precision)?,
            after: after.replace('\0', "%"),
        })
    }

    pub(crate) fn name(&self, number: i128) -> String {
        let Self { before, width, after, .. } = self;
        let padded = if self.zero_padded { *width } else { self.min_digits + usize::from(number < 0) };
        format!("{before}{:>width$}{after}", format!("{number:0padded$}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_print_as_printf_does() {
        let name = |format, number| Pattern::parse(format).map(|pattern| pattern.name(number));
        assert_eq!(name("a%d.raw", 7).unwrap(), "a7.raw");
        assert_eq!(name("%04d", -7).unwrap(), "-007");
        assert_eq!(name("%3i", 7).unwrap(), "  7");
        assert_eq!(name("50%%_%.3ld%%", -7).unwrap(), "50%_-007%");
        for format in ["%s", "%d%d", "%n%d", "%999999999d", "%%d"] {
            assert_eq!(name(format, 1), None, "{format}");
        }
    }
}
