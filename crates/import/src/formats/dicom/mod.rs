//! DICOM images: a series of files, or the frames of one.
//!
//! `dataset` walks a file and `image` makes slices of it. `series` and `filter` choose among the slices, and `stack`
//! and `layers` give each its place in the volume. Pixels are left until `chunks` asks `decode` for them.

mod attributes;
mod chunks;
mod dataset;
mod decode;
mod filter;
mod image;
mod jpeg;
mod layers;
mod layout;
mod place;
mod rle;
mod series;
mod source;
mod stack;
mod syntax;

use std::io;
use std::path::Path;

use glam::DVec3;

use self::chunks::{DicomSlices, SliceEntry};
use self::decode::PixelDecoder;
use self::image::{DicomImage, Slice};
use self::layers::Layers;
use self::layout::Colour;
use self::stack::SliceStack;
use super::{BoxedReader, InFolder, InputFiles, InputFormat, Opener, split_name};
use crate::array::{Array, ArrayShape, Axis, AxisRole, Scaling};
use crate::context::ImportContext;
use crate::{Endian, ImportError, SampleType, channels};

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "DICOM",
    matches_content: |head| syntax::start(head).is_some(),
    matches_name: |path| matches!(&*split_name(path).1, "dcm" | "dicom" | "ima"),
    open: Opener::Set(open, InFolder::Nested),
};

fn open(files: &InputFiles, context: &mut ImportContext) -> Result<BoxedReader, ImportError> {
    let name = files.name;
    let decoder = PixelDecoder::new(context.scratch_folder());
    let mut slices = series::choose(files, context)?;
    filter::drop_copies(name, &mut slices, &decoder, context)?;
    filter::keep_stack(name, &mut slices, context)?;
    let stack = SliceStack::new(name, &mut slices, context)?;
    let layers = Layers::new(name, &slices, &stack, context)?;
    scale_dose(name, &mut slices, context);
    warn_of_values(name, &slices, context);

    let layout = slices[0].image().layout;
    let is_labels = slices[0].image().is_labels;
    let scalings = common_scalings(&slices, &layers).filter(|_| is_labels || stack.resampled.is_none());
    // A wide type is narrowed as it is read, with a warning if that changes a value.
    let is_wide = slices.iter().any(|slice| slice.image().layout.sample_type.is_wide());
    let computed = scalings.is_none().then_some(if is_wide { SampleType::F64 } else { SampleType::F32 });
    let colours = layout.samples() as u64;
    let named = layers.names.len() as u64;
    let axes = [
        Axis::new(colours, AxisRole::Channel),
        Axis::new(layout.columns.into(), AxisRole::Space),
        Axis::new(layout.rows.into(), AxisRole::Space),
        Axis::new(stack.depth(), AxisRole::Space),
        Axis::new(named, AxisRole::Channel),
        Axis::new(layers.frames.into(), AxisRole::Frame),
    ];
    let shape = ArrayShape::new(computed.unwrap_or(layout.sample_type), Endian::Little, &axes)
        .map_err(|cause| ImportError::unsupported(name, cause))?;

    let mut info = shape.info().with_transform(stack.index_to_world);
    if slices[0].place.plane.axes.is_some() {
        // The patient's space is left, posterior, superior.
        (info.up, info.front) = (DVec3::Z, DVec3::NEG_Y);
    }
    info.frames_per_second = layers.frames_per_second;
    if colours > 1 {
        info.channels = channels::named(info.channels.len(), &channels::RGBA[..3]);
    } else if !layers.names[0].is_empty() {
        info.channels = channels::named(info.channels.len(), &Vec::from_iter(layers.names.iter().map(String::as_str)));
    }
    for (channel, scaling) in info.channels.iter_mut().zip(scalings.unwrap_or_default()) {
        channel.scale = scaling.scale;
        channel.offset = scaling.offset;
        channel.is_labels = is_labels;
    }
    let array = Array::new(name, shape, info, context)?;

    let level_count = u64::from(stack.level_count);
    let entry = |((slice, level), (channel, frame)): ((Slice, u32), (u32, u32))| SliceEntry {
        index: (u64::from(frame) * named + u64::from(channel)) * level_count + u64::from(level),
        dicom_frame: slice.dicom_frame,
        scaling: slice.place.scaling,
    };
    let mut entries: Vec<_> = slices.into_iter().zip(stack.levels).zip(layers.channel_and_frame).map(entry).collect();
    entries.sort_unstable_by_key(|entry| entry.index);
    entries.shrink_to_fit();
    // What the codec cannot read shows here, and not in the middle of a build.
    decoder.open(&entries[0].dicom_frame)?;
    let chunks = DicomSlices { entries, level_count, resampled: stack.resampled, computed, decoder };
    array.in_chunks(&[colours, layout.columns.into(), layout.rows.into(), 1, 1, 1], chunks, context)
}

/// The scaling of each channel, if the stored values can be kept.
fn common_scalings(slices: &[Slice], layers: &Layers) -> Option<Vec<Scaling>> {
    let mut scalings = vec![None; layers.names.len()];
    let sample_type = slices[0].image().layout.sample_type;
    for (slice, &(channel, _)) in slices.iter().zip(&layers.channel_and_frame) {
        let scaling = slice.place.scaling;
        // An offset after narrowing could cancel the leading digits and leave only the rounding.
        let is_kept =
            slice.image().layout.sample_type == sample_type && !(sample_type.is_wide() && scaling.offset != 0.0);
        if !is_kept || *scalings[channel as usize].get_or_insert(scaling) != scaling {
            return None;
        }
    }
    scalings.into_iter().collect()
}

fn scale_dose(name: &Path, slices: &mut [Slice], context: &mut ImportContext) {
    if context.options.scales_dose {
        for slice in slices {
            let factor = slice.image().dose_scaling.unwrap_or(1.0);
            slice.place.scaling.scale *= factor;
            slice.place.scaling.offset *= factor;
        }
    } else if let Some(factor) = slices.iter().filter_map(|slice| slice.image().dose_scaling).find(|&by| by != 1.0) {
        let advice = "--scale-dose applies it, which gives doses";
        context.warn(
            name,
            format_args!("its values are as stored, without the Dose Grid Scaling of {factor:e}: {advice}"),
        );
    }
}

fn warn_of_values(name: &Path, slices: &[Slice], context: &mut ImportContext) {
    let mut warn = |is_so: fn(&DicomImage) -> bool, warning: &str| {
        if slices.iter().any(|slice| is_so(slice.image())) {
            context.warn(name, warning);
        }
    };
    warn(|image| image.layout.colour == Colour::InvertedGrey, "it is MONOCHROME1, with white lowest: values are kept");
    warn(|image| image.layout.colour == Colour::Palette, "its values are indices, and its palette is not applied");
    warn(|image| image.has_modality_lut, "its Modality LUT is not applied");
    warn(|image| image.has_surplus, "its pixel data is longer than its header says; the rest is ignored");
    warn(|image| image.has_spare_groups, "it describes several frames but holds one, which is taken to be the first");
}

fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.into())
}

/// The first `most` entries, for a message.
fn listed(mut entries: impl Iterator<Item = String>, separator: &str, most: usize) -> String {
    let mut first: Vec<_> = entries.by_ref().take(most).collect();
    first.extend(entries.next().map(|_| "...".to_owned()));
    first.join(separator)
}
