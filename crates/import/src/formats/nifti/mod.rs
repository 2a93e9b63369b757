//! NIfTI-1 and NIfTI-2, after `nifti1.h` and `nifti2.h`. The `nifti` crate reads neither version 2 nor a stream.

mod header;
mod transform;

use std::fs;
use std::path::{Path, PathBuf};

use self::header::{NiftiHeader, has_magic};
use super::{BoxedReader, InputFormat, Opener, split_name};
use crate::array::{Array, ArrayShape, Axis, AxisRole, Scaling};
use crate::context::ImportContext;
use crate::data::{self, DataFile, Encoding, SampleStorage, Skip};
use crate::input::InputFile;
use crate::text::{display_path, has_extension};
use crate::{ImportError, SampleType, channels};

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "NIfTI",
    matches_content: has_magic,
    // Many other files are called .img or .hdr, so those count only as a pair.
    matches_name: |path| match &*split_name(path).1 {
        "nii" => true,
        "img" => partner(path, "hdr").is_some(),
        "hdr" => partner(path, "img").is_some(),
        _ => false,
    },
    open: Opener::File(open),
};

/// `NIFTI_INTENT_LABEL` and `NIFTI_INTENT_NEURONAME`.
const LABEL_INTENTS: [i64; 2] = [1002, 1003];

fn open(input: InputFile, context: &mut ImportContext) -> Result<BoxedReader, ImportError> {
    let (mut described, image) = if !has_magic(&input.head) && split_name(&input.path).1 == "img" {
        (open_partner(&input.path, "hdr")?, Some(input))
    } else {
        (input, None)
    };
    let header = NiftiHeader::read(&mut described)?;
    let path = &*described.path;
    let image = match image {
        None if header.is_pair => Some(open_partner(path, "img")?),
        image => image,
    };

    let (sample_type, colours) = sample_type(path, header.datatype)?;
    let shape = ArrayShape::new(sample_type, header.endian, &axes(path, &header, colours)?)
        .map_err(|cause| ImportError::damaged(path, cause))?;
    let mut info = shape.info().with_transform(transform::index_to_world(path, &header, context));
    // NIfTI's world is right, anterior, superior.
    (info.up, info.front) = (glam::DVec3::Z, glam::DVec3::Y);
    if colours > 1 {
        info.channels = channels::named(info.channels.len(), &channels::RGBA[..colours]);
    }
    info.channels.iter_mut().for_each(|channel| channel.is_labels = LABEL_INTENTS.contains(&header.intent_code));
    info.frames_per_second = frames_per_second(&header).filter(|_| info.frames > 1);
    let array = Array::new(path, shape, info, context)?;

    if !(header.vox_offset >= 0.0 && header.vox_offset.is_finite()) {
        return Err(ImportError::damaged(path, format_args!("its vox_offset, {}, is not possible", header.vox_offset)));
    }
    // In a single file, an offset inside the header stands for the header's end.
    let offset = (header.vox_offset as u64).max(if image.is_some() { 0 } else { header.bytes });
    let gzipped = image.as_ref().map_or(described.gzipped, |image| {
        // Bare samples may start as gzip does by chance.
        image.gzipped && (has_extension(&image.path, "gz") || image.bytes != offset.saturating_add(array.bytes()))
    });
    let encoding = if gzipped { Encoding::Gzip } else { Encoding::Raw };
    let part = DataFile::whole(image.map_or_else(|| path.to_owned(), |image| image.path));
    let storage_format = SampleStorage { encoding, skip_lines: 0, skip: Skip::Bytes(offset) };
    let samples = data::load(&[part], storage_format, array.bytes(), context)?;
    samples.warn_of_surplus(path, context);

    // The standard exempts colours from scaling.
    match scaling(&header).filter(|_| colours == 1) {
        Some(scaling) => array.scaled_over(samples, scaling),
        None => Ok(array.over(samples)),
    }
}

/// The other file of a pair, with its extension in any letter case, and gzipped as `path` is if there is a choice.
fn partner(path: &Path, extension: &str) -> Option<PathBuf> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let wanted = (split_name(Path::new(path.file_name()?)).0, extension.to_owned());
    let names = fs::read_dir(folder).ok()?.filter_map(|entry| Some(PathBuf::from(entry.ok()?.file_name())));
    let name = names
        .filter(|name| split_name(name) == wanted)
        .min_by_key(|name| (has_extension(name, "gz") != has_extension(path, "gz"), name.clone()))?;
    Some(path.with_file_name(name))
}

fn open_partner(path: &Path, extension: &str) -> Result<InputFile, ImportError> {
    let missing = || {
        let stem = display_path(&split_name(path).0);
        ImportError::damaged(path, format_args!("it is half of a NIfTI pair, and {stem}.{extension} is missing"))
    };
    InputFile::open(&partner(path, extension).ok_or_else(missing)?)
}

/// The type of the samples, and how many of them make a voxel.
fn sample_type(path: &Path, datatype: i64) -> Result<(SampleType, usize), ImportError> {
    let refuse = |name: &str| {
        let cause = format_args!("its data type is {name}, which is not read: save it as integers or as float32");
        Err(ImportError::unsupported(path, cause))
    };
    Ok(match datatype {
        2 => (SampleType::U8, 1),
        4 => (SampleType::I16, 1),
        8 => (SampleType::I32, 1),
        16 => (SampleType::F32, 1),
        64 => (SampleType::F64, 1),
        128 => (SampleType::U8, 3),
        256 => (SampleType::I8, 1),
        512 => (SampleType::U16, 1),
        768 => (SampleType::U32, 1),
        1024 => (SampleType::I64, 1),
        1280 => (SampleType::U64, 1),
        2304 => (SampleType::U8, 4),
        1 => return refuse("binary"),
        32 => return refuse("complex64"),
        1536 => return refuse("float128"),
        1792 => return refuse("complex128"),
        2048 => return refuse("complex256"),
        _ => return refuse(&format!("the unknown code {datatype}")),
    })
}

fn axes(path: &Path, header: &NiftiHeader, colours: usize) -> Result<Vec<Axis>, ImportError> {
    let [count @ 1..=7, ref lengths @ ..] = header.dim else {
        return Err(ImportError::damaged(path, format_args!("it has {} dimensions, not 1 to 7", header.dim[0])));
    };
    let mut axes = Vec::from_iter((colours > 1).then(|| Axis::new(colours as u64, AxisRole::Channel)));
    for (index, &length) in lengths[..count as usize].iter().enumerate() {
        let Ok(length) = u64::try_from(length) else {
            return Err(ImportError::damaged(path, format_args!("its dim[{}] is {length}", index + 1)));
        };
        // Some writers leave an unused axis at 0.
        axes.push(match index {
            0..3 => Axis::new(length, AxisRole::Space),
            3 => Axis::new(length.max(1), AxisRole::Frame),
            _ => Axis::new(length.max(1), AxisRole::Channel),
        });
    }
    Ok(axes)
}

fn frames_per_second(header: &NiftiHeader) -> Option<f64> {
    let units_per_second = match header.xyzt_units & 0x38 {
        8 => 1.0,
        16 => 1e3,
        24 => 1e6,
        _ => return None,
    };
    Some(units_per_second / header.pixdim[4]).filter(|rate| rate.is_normal() && *rate > 0.0)
}

fn scaling(header: &NiftiHeader) -> Option<Scaling> {
    let scale = header.scl_slope;
    let offset = if header.scl_inter.is_finite() { header.scl_inter } else { 0.0 };
    (scale.is_normal() && (scale, offset) != (1.0, 0.0)).then_some(Scaling { scale, offset })
}
