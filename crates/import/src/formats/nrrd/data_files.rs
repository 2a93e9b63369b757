//! The `data file` field: one name, a numbered pattern, or a list.

use std::path::{Path, PathBuf};

use super::header::Header;
use crate::ImportError;
use crate::data::Part;
use crate::input::regular_size;
use crate::text::quoted;

/// Each file's path stays in memory.
const MAX_FILES: u64 = 1 << 18;
/// No file system takes a longer name.
const MAX_WIDTH: usize = 255;

/// The files that hold the samples, in order. The product of `sizes` must fit in 64 bits.
pub(super) fn parts(header: &Header, sizes: &[u64], gzipped: bool) -> Result<Vec<Part>, ImportError> {
    let Some(value) = header.text("data file") else {
        return Ok(vec![Part { path: header.path.to_owned(), gzipped, start: header.bytes }]);
    };
    // Looking at each file as it is named ends a mistaken pattern at its first miss.
    let part = |name: &str| {
        let path = resolve(header.path, name);
        regular_size(&path).map(|_| Part::whole(path))
    };
    if let Some(arguments) = header.list_arguments() {
        check_count(header, sizes, header.listed_files.lines().count() as i128, arguments.parse().ok())?;
        return header.listed_files.lines().map(part).collect();
    }
    let Some((format, [first, last, step], subdim)) = split_numbered(value) else { return Ok(vec![part(value)?]) };
    let Some(pattern) = Pattern::parse(format) else {
        return Err(header.fault(format!("its `data file` pattern {} must hold one %d, as in %03d", quoted(format))));
    };
    if step == 0 || (last - first).signum() == -step.signum() {
        return Err(header.fault(format!("its `data file` cannot count from {first} to {last} in steps of {step}")));
    }
    let count = (last - first) / step + 1;
    check_count(header, sizes, count, subdim)?;
    (0..count).map(|index| part(&pattern.name(first + index * step))).collect()
}

/// Each file holds the `subdim` fastest axes or, if that is all of them, an equal slab of the slowest.
fn check_count(header: &Header, sizes: &[u64], count: i128, subdim: Option<i128>) -> Result<(), ImportError> {
    let dimension = sizes.len();
    let subdim = match subdim {
        None => dimension - 1,
        Some(subdim) if (1..=dimension as i128).contains(&subdim) => subdim as usize,
        Some(subdim) => return Err(header.fault(format!("its data files cannot have {subdim} of {dimension} axes"))),
    };
    let (slowest, expected) = (sizes[dimension - 1], sizes[subdim..].iter().product::<u64>());
    if subdim == dimension && (count == 0 || i128::from(slowest) % count != 0) {
        Err(header.fault(format!("its {count} data files cannot share {slowest} slices equally")))
    } else if subdim < dimension && count != expected.into() {
        Err(header.fault(format!("it names {count} data files, but its sizes call for {expected}")))
    } else if count > MAX_FILES.into() {
        Err(ImportError::unsupported(header.path, format_args!("it names {count} data files; the most is {MAX_FILES}")))
    } else {
        Ok(())
    }
}

/// Splits `format min max step [subdim]` from the right, since the format may hold spaces.
fn split_numbered(value: &str) -> Option<(&str, [i128; 3], Option<i128>)> {
    let (mut format, mut numbers) = (value, Vec::new());
    while let Some((rest, word)) = format.rsplit_once([' ', '\t'])
        && let Ok(number) = word.parse::<i64>()
        && numbers.len() < 4
    {
        numbers.insert(0, i128::from(number));
        format = rest.trim_end();
    }
    format.contains('%').then_some((format, *numbers.first_chunk()?, numbers.get(3).copied()))
}

/// A name is relative to the header's folder.
fn resolve(header: &Path, name: &str) -> PathBuf {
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

/// A `printf` format with one integer in it.
struct Pattern {
    before: String,
    zero_padded: bool,
    width: usize,
    least_digits: usize,
    after: String,
}

impl Pattern {
    fn parse(format: &str) -> Option<Self> {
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
            least_digits: number(precision)?,
            after: after.replace('\0', "%"),
        })
    }

    fn name(&self, number: i128) -> String {
        let Self { before, width, after, .. } = self;
        let padded = if self.zero_padded { *width } else { self.least_digits + usize::from(number < 0) };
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
