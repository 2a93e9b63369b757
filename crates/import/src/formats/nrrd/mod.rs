//! NRRD, after Teem's "Definition of NRRD File Format".

mod axes;
mod data_files;
mod header;
mod transform;

use self::header::{NrrdHeader, each_word, has_magic};
use super::{BoxedReader, InputFormat, Opener, split_name};
use crate::array::{Array, ArrayShape, Axis};
use crate::context::ImportContext;
use crate::data::{self, Encoding, SampleStorage, Skip};
use crate::input::InputFile;
use crate::{Endian, ImportError, SampleType, channels};

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "NRRD",
    matches_content: has_magic,
    matches_name: |path| matches!(&*split_name(path).1, "nrrd" | "nhdr"),
    open: Opener::File(open),
};

/// The most axes, which is the specification's own limit.
const MAX_DIMENSION: usize = 16;

fn open(input: InputFile, context: &mut ImportContext) -> Result<BoxedReader, ImportError> {
    let path = &*input.path;
    let header = NrrdHeader::read(&input)?;
    if let Some(field) = &header.unknown_field {
        context.warn(path, format_args!("NRRD has no field {field}, so it is ignored"));
    }
    if header.text("type").is_some_and(|name| name.eq_ignore_ascii_case("block")) {
        return Err(ImportError::unsupported(path, "its type is `block`, which holds no numbers"));
    }
    let sample_type = header.required("type", "a type such as uchar, int16 or float", sample_type)?;
    let dimension = header.required("dimension", &format!("1 to {MAX_DIMENSION}"), |text| {
        text.parse().ok().filter(|dimension| (1..=MAX_DIMENSION).contains(dimension))
    })?;
    let sizes = header.required("sizes", &format!("{dimension} whole numbers"), |text| {
        each_word(text, dimension, |word| word.parse::<u64>().ok())
    })?;
    let storage_format = storage_format(&header, sample_type)?;
    let endian = endian(&header, sample_type, storage_format.encoding)?;

    let axes = axes::read(&header, &sizes, context)?;
    let shape: Vec<_> = axes.iter().map(|axis| Axis::new(axis.length, axis.role)).collect();
    let shape = ArrayShape::new(sample_type, endian, &shape).map_err(|cause| header.fault(cause))?;
    let mut info = shape.info().with_transform(transform::index_to_world(&header, &axes, context)?);
    info.channels = channels::named(info.channels.len(), axes::channel_names(&axes));
    info.channels.iter_mut().for_each(|channel| channel.is_labels = header.is_labels());
    info.frames_per_second = transform::frames_per_second(&header, &axes);
    if let Some(anterior) = header.text("space").and_then(transform::anterior) {
        info.up = glam::DVec3::Z;
        info.front = anterior;
    }
    let array = Array::new(path, shape, info, context)?;

    let parts = data_files::parts(&header, &sizes, input.gzipped)?;
    let samples = data::load(&parts, storage_format, array.bytes(), context)?;
    samples.warn_of_surplus(path, context);
    Ok(array.over(samples))
}

fn sample_type(name: &str) -> Option<SampleType> {
    let name = name.split_whitespace().take(5).collect::<Vec<_>>().join(" ").to_ascii_lowercase();
    Some(match name.strip_suffix("_t").unwrap_or(&name) {
        "int8" | "signed char" | "char" => SampleType::I8,
        "uint8" | "uchar" | "unsigned char" => SampleType::U8,
        "int16" | "short" | "short int" | "signed short" | "signed short int" => SampleType::I16,
        "uint16" | "ushort" | "unsigned short" | "unsigned short int" => SampleType::U16,
        "int32" | "int" | "signed int" => SampleType::I32,
        "uint32" | "uint" | "unsigned int" => SampleType::U32,
        "int64" | "longlong" | "long long" | "long long int" | "signed long long" | "signed long long int" => {
            SampleType::I64
        }
        "uint64" | "ulonglong" | "unsigned long long" | "unsigned long long int" => SampleType::U64,
        "float" | "float32" => SampleType::F32,
        "double" | "float64" => SampleType::F64,
        _ => return None,
    })
}

fn storage_format(header: &NrrdHeader, sample_type: SampleType) -> Result<SampleStorage, ImportError> {
    let encoding = header.required("encoding", "raw, gzip, bzip2, ascii or hex", |name| {
        Some(match &*name.to_ascii_lowercase() {
            "raw" => Encoding::Raw,
            "gz" | "gzip" => Encoding::Gzip,
            "bz2" | "bzip2" => Encoding::Bzip2,
            "ascii" | "text" | "txt" => Encoding::Ascii(sample_type),
            "hex" => Encoding::Hex,
            _ => return None,
        })
    })?;
    let skip_lines = header.optional("line skip", "0 or more", |text| text.parse().ok())?;
    let skip = header.optional("byte skip", "0 or more, or -1 unless the data is text", |text| match text {
        "-1" if !encoding.is_text() => Some(Skip::ToEnd),
        _ => text.parse().ok().map(Skip::Bytes),
    })?;
    Ok(SampleStorage { encoding, skip_lines: skip_lines.unwrap_or(0), skip: skip.unwrap_or(Skip::Bytes(0)) })
}

fn endian(header: &NrrdHeader, sample_type: SampleType, encoding: Encoding) -> Result<Endian, ImportError> {
    if sample_type.bytes() == 1 || matches!(encoding, Encoding::Ascii(_)) {
        return Ok(Endian::Little);
    }
    header.required("endian", "little or big", |name| match &*name.to_ascii_lowercase() {
        "little" => Some(Endian::Little),
        "big" => Some(Endian::Big),
        _ => None,
    })
}
