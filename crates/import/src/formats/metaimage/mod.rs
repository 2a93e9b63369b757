//! MetaImage, as ITK's MetaIO library reads it.

mod data_files;
mod finder;
mod header;
mod transform;

use self::header::{MetaHeader, is_header, whole_number};
use super::{BoxedReader, InputFormat, Opener, split_name};
use crate::array::{Array, ArrayShape, Axis, AxisRole, Scaling};
use crate::context::ImportContext;
use crate::data::{self, DataFile, Encoding, SampleStorage, Skip};
use crate::input::{InputFile, regular_size};
use crate::text::quoted;
use crate::{Endian, ImportError, SampleType};

type Result<T> = std::result::Result<T, ImportError>;

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "MetaImage",
    matches_content: is_header,
    matches_name: |path| matches!(&*split_name(path).1, "mha" | "mhd"),
    open: Opener::File(open),
};

fn open(input: InputFile, context: &mut ImportContext) -> Result<BoxedReader> {
    let path = &*input.path;
    let header = MetaHeader::read(&input, context)?;
    let sizes = sizes(&header)?;
    let sample_type = header.required("ElementType", "a type such as MET_UCHAR or MET_FLOAT", sample_type)?;
    let channels = header.optional("ElementNumberOfChannels", "a whole number", whole_number)?.unwrap_or(1);
    let encoding = encoding(&header, sample_type)?;
    let is_big = header.first_of(&["BinaryDataByteOrderMSB", "ElementByteOrderMSB"], context, MetaHeader::flag)?;
    let endian = if is_big == Some(true) && !encoding.is_text() { Endian::Big } else { Endian::Little };

    let roles = [AxisRole::Space, AxisRole::Space, AxisRole::Space, AxisRole::Frame];
    let mut axes = vec![Axis::new(channels, AxisRole::Channel)];
    axes.extend(sizes.iter().zip(roles).map(|(&length, role)| Axis::new(length, role)));
    let shape = ArrayShape::new(sample_type, endian, &axes).map_err(|cause| header.fault(cause))?;
    let mut info = shape.info().with_transform(transform::index_to_world(&header, sizes.len(), context)?);
    if transform::is_patient_space(&header, context) {
        // ITK's world is left, posterior, superior.
        (info.up, info.front) = (glam::DVec3::Z, glam::DVec3::NEG_Y);
    }
    let scaling = scaling(&header, context)?;
    let array = Array::new(path, shape, info, context)?;

    let mut parts = data_files::parts(&header, &sizes, input.gzipped, context)?;
    if encoding == Encoding::Zlib && !header.is_local() {
        // A data file's gzip is then the compression that the header speaks of, and no wrapping around it.
        parts.iter_mut().for_each(|part| part.gzipped = false);
    }
    let skip = skip_header(&header, encoding, &mut parts)?;
    let samples = data::load(&parts, SampleStorage { encoding, skip_lines: 0, skip }, array.bytes(), context)?;
    if samples.surplus_bytes == array.bytes() && header.text("ElementType").is_some_and(is_c_long) {
        let cause = "its data is twice as long as it says: MET_LONG and MET_ULONG take 4 bytes, \
                     so write MET_LONG_LONG or MET_ULONG_LONG for 8";
        return Err(header.fault(cause));
    }
    samples.warn_of_surplus(path, context);
    if let (Encoding::Zlib, [part @ DataFile { gzipped: false, .. }]) = (encoding, &parts[..]) {
        warn_of_short_size(&header, part, context)?;
    }
    match scaling {
        Some(scaling) => array.scaled_over(samples, scaling),
        None => Ok(array.over(samples)),
    }
}

/// The image's one to four sizes, the fastest first.
fn sizes(header: &MetaHeader) -> Result<Vec<u64>> {
    let count = header.required("NDims", "1 to 4", |text| whole_number(text).filter(|&count| count > 0))?;
    if count > 4 {
        let cause = format_args!("it has {count} dimensions, but at most 4 are read: x, y, z and time");
        return Err(ImportError::unsupported(header.path, cause));
    }
    header.required("DimSize", &format!("{count} whole numbers"), |text| {
        let sizes: Vec<_> = header::words(text).map(whole_number).collect::<Option<_>>()?;
        // A slice is often given a third size of 1.
        let (used, rest) = sizes.split_at_checked(count as usize)?;
        rest.iter().all(|&size| size == 1).then(|| used.to_vec())
    })
}

/// A type's name without its affixes. `MET_SHORT_ARRAY` is `SHORT`: the length of the array is the number of channels.
fn bare_type(name: &str) -> Option<String> {
    let name = header::words(name).next()?.to_ascii_uppercase();
    Some(name.strip_suffix("_ARRAY").unwrap_or(&name).strip_prefix("MET_")?.to_owned())
}

fn sample_type(name: &str) -> Option<SampleType> {
    Some(match &*bare_type(name)? {
        "CHAR" | "ASCII_CHAR" | "STRING" => SampleType::I8,
        "UCHAR" => SampleType::U8,
        "SHORT" => SampleType::I16,
        "USHORT" => SampleType::U16,
        "INT" | "LONG" => SampleType::I32,
        "UINT" | "ULONG" => SampleType::U32,
        "LONG_LONG" => SampleType::I64,
        "ULONG_LONG" => SampleType::U64,
        "FLOAT" | "FLOAT_MATRIX" => SampleType::F32,
        "DOUBLE" => SampleType::F64,
        _ => return None,
    })
}

/// Whether a writer could have taken the type for C's `long`, which has 8 bytes on many systems.
fn is_c_long(name: &str) -> bool {
    matches!(bare_type(name).as_deref(), Some("LONG" | "ULONG"))
}

fn encoding(header: &MetaHeader, sample_type: SampleType) -> Result<Encoding> {
    Ok(match (header.flag("BinaryData")?, header.flag("CompressedData")?) {
        (Some(false), _) => Encoding::Ascii(sample_type),
        (_, Some(true)) => Encoding::Zlib,
        _ => Encoding::Raw,
    })
}

/// Moves the start of each part past `HeaderSize`, which counts from the start of the file and before any unpacking.
fn skip_header(header: &MetaHeader, encoding: Encoding, parts: &mut [DataFile]) -> Result<Skip> {
    let skip = header.optional("HeaderSize", "0 or more, or -1", |text| match header::number(text)? {
        -1.0 => Some(Skip::ToEnd),
        _ => whole_number(text).map(Skip::Bytes),
    })?;
    match (skip, encoding, parts) {
        (Some(Skip::Bytes(bytes @ 1..)), _, [part]) if bytes < part.start => {
            let end = part.start;
            return Err(header.fault(format!("its `HeaderSize` is {bytes}, but its header alone takes {end} bytes")));
        }
        (Some(Skip::Bytes(bytes @ 1..)), _, parts) => parts.iter_mut().for_each(|part| part.start = bytes),
        (Some(Skip::ToEnd), Encoding::Raw, _) => return Ok(Skip::ToEnd),
        (Some(Skip::ToEnd), Encoding::Zlib, [part]) if !part.gzipped => {
            if let Some(packed) = compressed_size(header)? {
                part.start = part.start.max(regular_size(&part.path)?.saturating_sub(packed));
            }
        }
        _ => {}
    }
    Ok(Skip::Bytes(0))
}

/// The header's `CompressedDataSize`, in which 0 stands for a size that is not known.
fn compressed_size(header: &MetaHeader) -> Result<Option<u64>> {
    Ok(header.optional("CompressedDataSize", "a whole number", whole_number)?.filter(|&bytes| bytes > 0))
}

/// A stream has its own end and checksum, which we go by. ITK stops at the header's size, and leaves the rest unread.
fn warn_of_short_size(header: &MetaHeader, part: &DataFile, context: &mut ImportContext) -> Result<()> {
    let found = regular_size(&part.path)?.saturating_sub(part.start);
    // A final line break means nothing.
    if let Some(said) = compressed_size(header)?.filter(|&said| said < found.saturating_sub(2)) {
        let warning = format_args!(
            "its `CompressedDataSize` is {said}, but there are {found} bytes: the whole stream is read, \
             where ITK may lose the last voxels"
        );
        context.warn(header.path, warning);
    }
    Ok(())
}

fn scaling(header: &MetaHeader, context: &mut ImportContext) -> Result<Option<Scaling>> {
    const SLOPE: &str = "ElementToIntensityFunctionSlope";
    let scale = header.optional(SLOPE, "a number", header::number)?.unwrap_or(1.0);
    let offset = header.optional("ElementToIntensityFunctionOffset", "a number", header::number)?.unwrap_or(0.0);
    if !(scale.is_normal() && offset.is_finite()) {
        let slope = quoted(header.text(SLOPE).unwrap_or("1"));
        context.warn(header.path, format_args!("its intensity slope {slope} and offset {offset} are ignored"));
        return Ok(None);
    }
    Ok(((scale, offset) != (1.0, 0.0)).then_some(Scaling { scale, offset }))
}
