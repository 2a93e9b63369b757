use std::path::Path;

use crate::text::quoted;
use crate::{Endian, ImportError, SampleType};

/// Reads a type as NumPy writes it, such as `<u2`. A boolean is a byte.
pub(super) fn parse(path: &Path, text: &str) -> Result<(SampleType, Endian), ImportError> {
    let sample_type = match text.trim_start_matches(['<', '>', '|', '=']) {
        "u1" | "b1" => SampleType::U8,
        "i1" => SampleType::I8,
        "u2" => SampleType::U16,
        "i2" => SampleType::I16,
        "u4" => SampleType::U32,
        "i4" => SampleType::I32,
        "u8" => SampleType::U64,
        "i8" => SampleType::I64,
        "f2" => SampleType::F16,
        "f4" => SampleType::F32,
        "f8" => SampleType::F64,
        _ => return Err(not_read(path, text)),
    };
    Ok((sample_type, if text.starts_with('>') { Endian::Big } else { Endian::Little }))
}

pub(super) fn not_read(path: &Path, name: &str) -> ImportError {
    let name = quoted(name);
    ImportError::unsupported(
        path,
        format_args!("its data type, {name}, is not read: save it as integers or real floats"),
    )
}
