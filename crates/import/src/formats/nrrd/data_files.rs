//! The `data file` field: one name, a numbered pattern, or a list.

use super::header::NrrdHeader;
use crate::ImportError;
use crate::data::DataFile;
use crate::data::names::{MAX_FILES, Pattern, resolve, split_numbers};
use crate::input::regular_size;
use crate::text::quoted;

/// The files that hold the samples, in order. The product of `sizes` must fit in 64 bits.
pub(super) fn parts(header: &NrrdHeader, sizes: &[u64], gzipped: bool) -> Result<Vec<DataFile>, ImportError> {
    let Some(value) = header.text("data file") else {
        return Ok(vec![DataFile { path: header.path.to_owned(), gzipped, start: header.bytes }]);
    };
    // Looking at each file as it is named ends a mistaken pattern at its first miss.
    let part = |name: &str| {
        let path = resolve(header.path, name);
        regular_size(&path).map(|_| DataFile::whole(path))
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

/// Checks the number of data files. Each holds the `subdim` fastest axes or, if that is all of them, an equal slab of
/// the slowest.
fn check_count(header: &NrrdHeader, sizes: &[u64], count: i128, subdim: Option<i128>) -> Result<(), ImportError> {
    let dimension = sizes.len();
    let subdim = match subdim {
        None => dimension - 1,
        Some(subdim) if (1..=dimension as i128).contains(&subdim) => subdim as usize,
        Some(subdim) => return Err(header.fault(format!("its data files cannot have {subdim} of {dimension} axes"))),
    };
    let slowest = sizes[dimension - 1];
    let expected = sizes[subdim..].iter().product::<u64>();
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
    let (format, numbers) = split_numbers(value, 4);
    format.contains('%').then_some((format, *numbers.first_chunk()?, numbers.get(3).copied()))
}
