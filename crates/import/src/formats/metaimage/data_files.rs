//! The `ElementDataFile` field: `LOCAL`, one name, a numbered pattern, or a list.

use super::Result;
use super::finder::Finder;
use super::header::{DATA_FILE, MetaHeader};
use crate::ImportError;
use crate::context::ImportContext;
use crate::data::DataFile;
use crate::data::names::{MAX_FILES, Pattern, split_numbers};

/// The files that hold the samples, in order. The product of `sizes` must fit in 64 bits.
pub(super) fn parts(
    header: &MetaHeader,
    sizes: &[u64],
    gzipped: bool,
    context: &mut ImportContext,
) -> Result<Vec<DataFile>> {
    let value = header
        .required(DATA_FILE, "LOCAL, LIST or a file's name", |value| (!value.is_empty()).then(|| value.to_owned()))?;
    if header.is_local() {
        return Ok(vec![DataFile { path: header.path.to_owned(), gzipped, start: header.bytes }]);
    }
    let mut finder = Finder::new(header.path);
    let slowest = sizes.len() - 1;
    if let Some(held) = header.list_dimensions() {
        let held = if (1..=sizes.len()).contains(&held) { held } else { slowest };
        let names = header.listed_files.lines();
        let count = check_count(header, names.clone().count() as i128, sizes[held..].iter().product(), context)?;
        return names.take(count).map(|name| finder.part(name, context)).collect();
    }
    let (format, numbers) = split_numbers(&value, 3);
    // A plain name may hold a percent sign too.
    let Some(pattern) = Pattern::parse(format).filter(|_| finder.find(&value).is_none()) else {
        return Ok(vec![finder.part(&value, context)?]);
    };
    let slices = i128::from(sizes[slowest]);
    let [first, last, step] = match numbers[..] {
        [first, last, step] => [first, last, step],
        // MetaIO's step, which for consecutive numbers would come to 0.
        [first, last] => [first, last, ((last - first).abs() / slices).max(1) * if last < first { -1 } else { 1 }],
        [first] => [first, first + slices - 1, 1],
        _ => [1, slices, 1],
    };
    if step == 0 || (last - first).signum() == -step.signum() {
        return Err(header.fault(format!("its `{DATA_FILE}` cannot count from {first} to {last} in steps of {step}")));
    }
    let count = check_count(header, (last - first) / step + 1, sizes[slowest], context)?;
    (0..count as i128).map(|index| finder.part(&pattern.name(first + index * step), context)).collect()
}

/// How many of the files that are `named` to read. MetaIO stops when the image is full.
fn check_count(header: &MetaHeader, named: i128, needed: u64, context: &mut ImportContext) -> Result<usize> {
    if named < needed.into() {
        return Err(header.fault(format!("it names {named} data files, but its sizes call for {needed}")));
    } else if needed > MAX_FILES {
        let cause = format_args!("it names {needed} data files; the most is {MAX_FILES}");
        return Err(ImportError::unsupported(header.path, cause));
    } else if named > needed.into() {
        context.warn(header.path, format_args!("it names {named} data files, but only the first {needed} are needed"));
    }
    Ok(needed as usize)
}
