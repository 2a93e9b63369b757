//! NumPy's `.npy`, versions 1 to 3. The header is a Python dictionary of three fixed keys.

use std::io::Read;

use super::{BoxedReader, InputFormat, Opener, numpy_type, split_name};
use crate::ImportError;
use crate::array::{Array, ArrayShape, axis_letters};
use crate::context::ImportContext;
use crate::data::{self, DataFile, Encoding, SampleStorage, Skip};
use crate::input::{InputFile, stream};
use crate::text::decode;

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "NumPy",
    matches_content: |head| head.starts_with(MAGIC),
    matches_name: |path| split_name(path).1 == "npy",
    open: Opener::File(open),
};

const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: u64 = 1 << 20;
/// The most axes, which is NumPy's own limit.
const MAX_AXES: usize = 64;

fn open(input: InputFile, context: &mut ImportContext) -> Result<BoxedReader, ImportError> {
    let path = &*input.path;
    let (header, start) = header(&input)?;
    let lacks = |key| ImportError::damaged(path, format_args!("its header has no readable {key}"));
    let value = |key: &'static str| {
        let after = ['\'', '"'].iter().find_map(|quote| header.split_once(&format!("{quote}{key}{quote}")));
        after.and_then(|(_, rest)| Some(rest.trim_start().strip_prefix(':')?.trim_start())).ok_or_else(|| lacks(key))
    };
    let descr = value("descr")?.strip_prefix(['\'', '"']).and_then(|rest| rest.split(['\'', '"']).next());
    let (sample_type, endian) = numpy_type::parse(path, descr.unwrap_or("a record"))?;
    let order = value("fortran_order")?;
    if !order.starts_with("True") && !order.starts_with("False") {
        return Err(lacks("fortran_order"));
    }
    let lengths = lengths(value("shape")?).ok_or_else(|| lacks("shape"))?;

    let mut axes = axis_letters::axes(path, &lengths, &[], context)?;
    if order.starts_with("False") {
        axes.reverse();
    }
    let shape = ArrayShape::new(sample_type, endian, &axes).map_err(|cause| ImportError::damaged(path, cause))?;
    let info = shape.info();
    let array = Array::new(path, shape, info, context)?;
    let part = DataFile { path: path.to_owned(), gzipped: input.gzipped, start };
    let storage_format = SampleStorage { encoding: Encoding::Raw, skip_lines: 0, skip: Skip::Bytes(0) };
    let samples = data::load(&[part], storage_format, array.bytes(), context)?;
    samples.warn_of_surplus(path, context);
    Ok(array.over(samples))
}

/// The header's text, and where it ends.
fn header(input: &InputFile) -> Result<(String, u64), ImportError> {
    let path = &*input.path;
    let (start, bytes) = match input.head.strip_prefix(MAGIC) {
        Some(&[1, _, a, b, ..]) => (10, u16::from_le_bytes([a, b]).into()),
        Some(&[2 | 3, _, a, b, c, d, ..]) => (12, u32::from_le_bytes([a, b, c, d]).into()),
        Some(&[version @ 4..=255, ..]) => {
            return Err(ImportError::unsupported(
                path,
                format_args!("it is of .npy version {version}: 1 to 3 are read"),
            ));
        }
        _ => return Err(ImportError::damaged(path, "it does not start with a .npy header")),
    };
    let mut text = Vec::new();
    stream(path, input.gzipped, start)
        .and_then(|content| content.take(MAX_HEADER_BYTES.min(bytes)).read_to_end(&mut text))
        .map_err(|cause| ImportError::reading(path, cause))?;
    if text.len() as u64 != bytes {
        return Err(ImportError::damaged(
            path,
            format_args!("its header of {bytes} bytes is cut short, or over 1 MiB"),
        ));
    }
    Ok((decode(&text).into_owned(), start + bytes))
}

/// Reads the tuple that `text` starts with. Python 2 put an `L` after long numbers.
fn lengths(text: &str) -> Option<Vec<u64>> {
    let items = text.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim).filter(|item| !item.is_empty());
    let lengths: Vec<_> = items.map(|item| item.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
    (lengths.len() <= MAX_AXES).then_some(lengths)
}
