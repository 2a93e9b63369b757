//! Bare samples, which the options describe.

use std::cmp::Ordering;

use super::BoxedReader;
use crate::array::{Array, ArrayShape, Axis, AxisRole};
use crate::context::ImportContext;
use crate::data::{self, DataFile, Encoding, SampleStorage, Skip};
use crate::input::InputFile;
use crate::text::has_extension;
use crate::{ImportError, RawLayout, SampleType};

const ADVICE: &str = "check --dims, --dtype and --skip";

pub(super) fn open(
    input: &InputFile,
    layout: RawLayout,
    context: &mut ImportContext,
) -> Result<BoxedReader, ImportError> {
    let path = &*input.path;
    let axes = layout.dims.to_array().map(|length| Axis::new(length.into(), AxisRole::Space));
    let shape = ArrayShape::new(layout.sample_type, layout.endian, &axes)
        .map_err(|cause| ImportError::options(path, format_args!("check --dims: {cause}")))?;
    let info = shape.info();
    let array = Array::new(path, shape, info, context)?;

    // Bare samples may start as gzip does by chance, so a file of the right length is taken as it is.
    let fits = layout.skip_bytes.checked_add(array.bytes()) == Some(input.bytes);
    let gzipped = input.gzipped && (has_extension(path, "gz") || (!fits && input.head_error.is_none()));
    if !fits && !gzipped {
        return Err(ImportError::options(path, mismatch(layout, array.bytes(), input.bytes, "the file has")));
    }
    let encoding = if gzipped { Encoding::Gzip } else { Encoding::Raw };
    let storage_format = SampleStorage { encoding, skip_lines: 0, skip: Skip::Bytes(layout.skip_bytes) };
    let samples =
        data::load(&[DataFile::whole(path)], storage_format, array.bytes(), context).map_err(|error| match error {
            ImportError::Damaged { path, cause } => ImportError::Damaged { path, cause: format!("{cause}; {ADVICE}") },
            error => error,
        })?;
    if samples.surplus_bytes > 0 {
        let found = layout.skip_bytes + array.bytes() + samples.surplus_bytes;
        return Err(ImportError::options(path, mismatch(layout, array.bytes(), found, "the file unpacks to")));
    }
    Ok(array.over(samples))
}

/// Names both sizes, and the flags that would make them agree.
fn mismatch(layout: RawLayout, needed: u64, found: u64, has: &str) -> String {
    let RawLayout { dims, sample_type, skip_bytes, .. } = layout;
    let after = if skip_bytes > 0 { format!(" after --skip {skip_bytes}") } else { String::new() };
    let mut message = format!(
        "{has} {found} bytes, but {} x {} x {} voxels of {sample_type} take {needed}{after}: {ADVICE}",
        dims.x, dims.y, dims.z
    );
    let count = needed / sample_type.bytes() as u64;
    let fits = |other: &&SampleType| count.checked_mul(other.bytes() as u64) == found.checked_sub(skip_bytes);
    let types: Vec<_> =
        SampleType::ALL.iter().filter(|_| found > skip_bytes).filter(fits).map(|other| other.name()).collect();
    if !types.is_empty() {
        message += &format!(". --dtype {} would fit", types.join(" or "));
    }
    match found.cmp(&needed) {
        Ordering::Greater => message += &format!(". If a header comes first, --skip {} would fit", found - needed),
        Ordering::Equal => message += ". --skip 0 would fit",
        Ordering::Less => {}
    }
    message
}
