//! From the data set of one file to its slices.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use dicom_dictionary_std::tags::*;

use super::attributes::AttributeLookup;
use super::dataset::{DataSet, MAX_FRAMES, PixelData};
use super::layout::PixelLayout;
use super::place::{SlicePlace, UNSCALED};
use super::syntax::PixelCodec;
use crate::ImportError;

/// A file with pixels that can be read.
#[derive(Debug)]
pub(super) struct DicomImage {
    pub(super) path: Arc<Path>,
    pub(super) layout: PixelLayout,
    /// Where the file's pixel data lies.
    pub(super) span: Range<u64>,
    /// Where each frame starts, if the pixel data is encapsulated.
    frame_starts: Box<[u64]>,
    /// A hash of the file's SOP Instance UID.
    pub(super) instance: Option<u64>,
    pub(super) dose_scaling: Option<f64>,
    pub(super) is_localiser: bool,
    pub(super) is_labels: bool,
    pub(super) has_modality_lut: bool,
    /// Whether the file has more pixel data than its frames take.
    pub(super) has_surplus: bool,
    pub(super) has_spare_groups: bool,
}

/// One picture in a file. DICOM calls it a frame, which elsewhere in this crate is a time step.
#[derive(Clone, Debug)]
pub(super) struct DicomFrame {
    pub(super) image: Arc<DicomImage>,
    pub(super) index: u32,
}

impl DicomFrame {
    /// Where the picture's items lie, if it is compressed.
    pub(super) fn items(&self) -> Range<u64> {
        let starts = &self.image.frame_starts;
        let index = self.index as usize;
        starts[index]..starts.get(index + 1).copied().unwrap_or(self.image.span.end)
    }
}

#[derive(Debug)]
pub(super) struct Slice {
    pub(super) dicom_frame: DicomFrame,
    pub(super) place: SlicePlace,
}

impl Slice {
    pub(super) fn image(&self) -> &DicomImage {
        &self.dicom_frame.image
    }
}

pub(super) fn slices(
    path: &Path,
    set: &mut DataSet,
    pixels: PixelData,
    previous: Option<&SlicePlace>,
) -> Result<Vec<Slice>, ImportError> {
    let from = AttributeLookup(&[&set.shared, &set.top]);
    let damaged = |cause: String| ImportError::damaged(path, cause);
    let count = match from.number(NUMBER_OF_FRAMES).map_err(damaged)? {
        None | Some(0.0) => 1,
        Some(count) if (1.0..=MAX_FRAMES as f64).contains(&count) => count as usize,
        Some(count) => return Err(damaged(format!("it claims {count} frames, and the most is {MAX_FRAMES}"))),
    };
    let layout = PixelLayout::read(path, from, &pixels, count as u64, set.compression)?;
    let needed = (layout.frame_bits() * count as u64).div_ceil(8);
    let found = pixels.span.end - pixels.span.start;
    // RLE packs 128 bytes into 2 at best. JPEG takes 2 bits for a block, whose samples may stand for several.
    let least = needed.div_ceil(match layout.codec {
        PixelCodec::Native => 1,
        PixelCodec::Rle => 64,
        PixelCodec::Jpeg => 2048,
    });
    if found < least {
        return Err(damaged(format!("its pixels take {needed} bytes, but it holds {found}: the sizes are wrong")));
    }
    // Tools that cut a file down to its first frame may leave the others' groups behind.
    let has_spare_groups = count == 1 && set.places.len() > 1;
    if has_spare_groups {
        set.places.truncate(1);
    }
    for (held, what) in [
        (pixels.frame_starts.as_ref().map(Vec::len), "its pixel data holds"),
        (Some(set.places.len()).filter(|&places| places > 0), "its functional groups describe"),
    ] {
        if let Some(held) = held.filter(|&held| held != count) {
            return Err(damaged(format!("it claims {count} frames, but {what} {held}")));
        }
    }

    let places = if set.places.is_empty() {
        SlicePlace::read(from, previous).and_then(|place| place.spread(from, count)).map_err(damaged)?
    } else {
        std::mem::take(&mut set.places)
    };
    let image = Arc::new(DicomImage {
        path: path.into(),
        layout,
        span: pixels.span,
        frame_starts: pixels.frame_starts.unwrap_or_default().into(),
        instance: Some(from.text(SOP_INSTANCE_UID)).filter(|uid| !uid.is_empty()).map(|uid| {
            let mut hasher = DefaultHasher::new();
            uid.hash(&mut hasher);
            hasher.finish()
        }),
        dose_scaling: from.number(DOSE_GRID_SCALING).map_err(damaged)?.filter(|scale| scale.is_normal()),
        is_localiser: from.code(IMAGE_TYPE).split('\\').any(|word| matches!(word.trim(), "LOCALIZER" | "SCREEN SAVE")),
        is_labels: matches!(&*from.code(SEGMENTATION_TYPE), "BINARY" | "LABELMAP"),
        has_modality_lut: set.has_modality_lut,
        has_surplus: layout.codec == PixelCodec::Native && found > needed + 1,
        has_spare_groups,
    });
    let slice = |(mut place, index): (SlicePlace, u32)| {
        if layout.samples() > 1 {
            place.scaling = UNSCALED;
        }
        Slice { dicom_frame: DicomFrame { image: image.clone(), index }, place }
    };
    Ok(places.into_iter().zip(0..).map(slice).collect())
}
