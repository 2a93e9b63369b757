//! MRC2014, and the CCP4, IMOD and FEI files that came before it.

mod header;
mod nibbles;
mod transform;

use std::path::Path;

use self::header::MrcHeader;
use self::nibbles::Nibbles;
use super::{BoxedReader, InputFormat, Opener, split_name};
use crate::array::{Array, ArrayShape, Axis, AxisRole};
use crate::context::ImportContext;
use crate::data::{self, DataFile, Encoding, SampleStorage, Samples, Skip};
use crate::input::InputFile;
use crate::{ImportError, SampleType, channels};

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "MRC",
    matches_content: header::is_mrc,
    matches_name: |path| matches!(&*split_name(path).1, "mrc" | "map" | "ccp4" | "rec" | "st" | "ali" | "mrcs"),
    open: Opener::File(open),
};

const RGB_MODE: i32 = 16;
const NIBBLE_MODE: i32 = 101;

fn open(input: InputFile, context: &mut ImportContext) -> Result<BoxedReader, ImportError> {
    let path = &*input.path;
    let header = MrcHeader::read(&input)?;
    let [columns, rows, sections] = header.lengths.map(u64::from);
    // SerialEM's older way to pack 4-bit values counts the bytes of a row as its columns.
    let counts_pairs = header.mode == 0 && header.has_imod_flag(header::IMOD_NIBBLES) == Some(true);
    let has_nibbles = header.mode == NIBBLE_MODE || counts_pairs;
    let columns = if counts_pairs { 2 * columns } else { columns };
    let sample_type = if has_nibbles { SampleType::U8 } else { sample_type(path, &header, context)? };

    let depth = depth(path, &header, context);
    let colours = if header.mode == RGB_MODE { 3 } else { 1 };
    let axes = [
        Axis::new(colours, AxisRole::Channel),
        Axis::new(columns, AxisRole::Space),
        Axis::new(rows, AxisRole::Space),
        Axis::new(depth, AxisRole::Space),
        Axis::new(sections / depth, AxisRole::Frame),
    ];
    let shape =
        ArrayShape::new(sample_type, header.endian, &axes).map_err(|cause| ImportError::damaged(path, cause))?;
    let mut info = shape.info().with_transform(transform::index_to_world(path, &header, context));
    info.channels = channels::named(colours as usize, &channels::RGBA[..3]);
    let array = Array::new(path, shape, info, context)?;

    let encoding = if input.gzipped { Encoding::Gzip } else { Encoding::Raw };
    let storage_format = SampleStorage { encoding, skip_lines: 0, skip: Skip::Bytes(header.data_offset) };
    let bytes = if has_nibbles { columns.div_ceil(2) * rows * sections } else { array.bytes() };
    let samples = data::load(&[DataFile::whole(path)], storage_format, bytes, context)?;
    samples.warn_of_surplus(path, context);
    if !has_nibbles {
        return Ok(array.over(samples));
    }
    let storage = Box::new(Nibbles { packed: samples, columns, count: array.bytes() });
    Ok(array.over(Samples { storage, offset: 0, surplus_bytes: 0 }))
}

fn sample_type(path: &Path, header: &MrcHeader, context: &mut ImportContext) -> Result<SampleType, ImportError> {
    let refuse = |what: &str| {
        let cause = format_args!("its mode is {}, {what}, which is not read: save it in mode 2", header.mode);
        Err(ImportError::unsupported(path, cause))
    };
    match header.mode {
        0 => Ok(byte_type(path, header, context)),
        1 => Ok(SampleType::I16),
        2 => Ok(SampleType::F32),
        6 => Ok(SampleType::U16),
        12 => Ok(SampleType::F16),
        RGB_MODE => Ok(SampleType::U8),
        3 => refuse("complex 16-bit integers"),
        4 => refuse("complex floats"),
        _ => refuse("a type outside the standard"),
    }
}

/// The type of mode 0. Bytes are signed by the standard, but IMOD and others long wrote them unsigned.
fn byte_type(path: &Path, header: &MrcHeader, context: &mut ImportContext) -> SampleType {
    if let Some(is_signed) = header.has_imod_flag(header::IMOD_SIGNED) {
        return if is_signed { SampleType::I8 } else { SampleType::U8 };
    }
    let [min, max] = header.range;
    if min >= 0.0 && min <= max && (128.0..=255.0).contains(&max) {
        context.warn(path, format_args!("its bytes are read as unsigned, because its header gives a maximum of {max}"));
        return SampleType::U8;
    }
    if !(header.is_2014 || (min < max && max < 128.0)) {
        context.warn(path, "its header does not show whether its bytes are signed, so they are read as signed");
    }
    SampleType::I8
}

/// The sections of one volume. Space groups from 401 on mark a stack of volumes.
fn depth(path: &Path, header: &MrcHeader, context: &mut ImportContext) -> u64 {
    let sections = header.lengths[2];
    let depth = header.intervals[2];
    if !(401..=630).contains(&header.space_group) {
        return sections.into();
    }
    let whole = u32::try_from(depth).ok().filter(|&depth| sections.is_multiple_of(depth));
    let warning = format_args!("its {sections} sections are no stack of volumes of {depth}, so they are read as one");
    if whole.is_none() {
        context.warn(path, warning);
    }
    whole.unwrap_or(sections).into()
}
