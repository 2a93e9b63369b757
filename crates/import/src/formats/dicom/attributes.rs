//! The few attributes that are read. Nothing that names the patient is among them.

use dicom_core::Tag;
use dicom_dictionary_std::tags::*;

use crate::Endian;
use crate::text::{decode, quoted};

/// The attributes that have a value for each frame.
const VECTORS: &[Tag] =
    &[FRAME_TIME_VECTOR, SLICE_LOCATION_VECTOR, SLICE_VECTOR, TIME_SLOT_VECTOR, GRID_FRAME_OFFSET_VECTOR];

const SHORT: &[Tag] = &[
    MEDIA_STORAGE_SOP_CLASS_UID,
    TRANSFER_SYNTAX_UID,
    IMAGE_TYPE,
    SOP_CLASS_UID,
    SOP_INSTANCE_UID,
    ACQUISITION_DATE,
    ACQUISITION_DATE_TIME,
    ACQUISITION_TIME,
    SERIES_DESCRIPTION,
    COMPLEX_IMAGE_COMPONENT,
    CINE_RATE,
    SLICE_THICKNESS,
    ECHO_TIME,
    ECHO_NUMBERS,
    SPACING_BETWEEN_SLICES,
    TRIGGER_TIME,
    FRAME_TIME,
    IMAGER_PIXEL_SPACING,
    NOMINAL_SCANNED_PIXEL_SPACING,
    FRAME_ACQUISITION_DATE_TIME,
    EFFECTIVE_ECHO_TIME,
    SERIES_INSTANCE_UID,
    SERIES_NUMBER,
    INSTANCE_NUMBER,
    IMAGE_POSITION_PATIENT,
    IMAGE_ORIENTATION_PATIENT,
    TEMPORAL_POSITION_IDENTIFIER,
    TEMPORAL_POSITION_INDEX,
    NOMINAL_CARDIAC_TRIGGER_DELAY_TIME,
    SAMPLES_PER_PIXEL,
    PHOTOMETRIC_INTERPRETATION,
    PLANAR_CONFIGURATION,
    NUMBER_OF_FRAMES,
    ROWS,
    COLUMNS,
    PIXEL_SPACING,
    BITS_ALLOCATED,
    BITS_STORED,
    HIGH_BIT,
    PIXEL_REPRESENTATION,
    RESCALE_INTERCEPT,
    RESCALE_SLOPE,
    TOTAL_PIXEL_MATRIX_COLUMNS,
    TOTAL_PIXEL_MATRIX_ROWS,
    FRAME_REFERENCE_TIME,
    SEGMENTATION_TYPE,
    REFERENCED_SEGMENT_NUMBER,
    IMAGE_PLANE_PIXEL_SPACING,
    DOSE_GRID_SCALING,
];

/// The longest value that an attribute may have, if it is one that is read.
pub(super) fn max_value_bytes(tag: Tag) -> Option<u32> {
    if VECTORS.contains(&tag) { Some(4 << 20) } else { SHORT.contains(&tag).then_some(4096) }
}

/// Values as they are in the file, since one with implicit or unknown VR is typed only by its tag.
#[derive(Default)]
pub(super) struct Attributes(Vec<(Tag, Endian, Vec<u8>)>);

impl Attributes {
    /// Adds an attribute, unless its tag has a value already.
    pub(super) fn insert(&mut self, tag: Tag, endian: Endian, value: Vec<u8>) {
        if self.get(tag).is_none() && !value.is_empty() {
            self.0.push((tag, endian, value));
        }
    }

    fn get(&self, tag: Tag) -> Option<(Endian, &[u8])> {
        self.0.iter().find(|found| found.0 == tag).map(|(_, endian, value)| (*endian, &value[..]))
    }
}

/// Where to look for an attribute, in turn.
#[derive(Clone, Copy)]
pub(super) struct AttributeLookup<'a>(pub(super) &'a [&'a Attributes]);

impl<'a> AttributeLookup<'a> {
    fn get(self, tag: Tag) -> Option<(Endian, &'a [u8])> {
        self.0.iter().find_map(|attributes| attributes.get(tag))
    }

    /// An attribute's text, which is empty if the attribute is missing.
    pub(super) fn text(self, tag: Tag) -> String {
        decode(self.get(tag).unwrap_or_default().1).trim_matches(['\0', ' ']).to_owned()
    }

    /// A code string, in capitals.
    pub(super) fn code(self, tag: Tag) -> String {
        self.text(tag).to_ascii_uppercase()
    }

    /// The values of a decimal or an integer string.
    pub(super) fn numbers(self, tag: Tag) -> Result<Vec<f64>, String> {
        let text = self.text(tag);
        let parse = |part: &str| {
            // Some writers follow their locale.
            let number = part.trim().replace(',', ".").parse().ok().filter(|number: &f64| number.abs() < 1e100);
            number.ok_or_else(|| format!("its attribute {tag} holds {}, which is not a number", quoted(part)))
        };
        text.split('\\').filter(|part| !part.trim().is_empty()).map(parse).collect()
    }

    /// An attribute's numbers, which must be just `N` or none.
    pub(super) fn array<const N: usize>(self, tag: Tag) -> Result<Option<[f64; N]>, String> {
        match self.numbers(tag)? {
            numbers if numbers.is_empty() => Ok(None),
            numbers => numbers[..]
                .try_into()
                .map(Some)
                .map_err(|_| format!("its attribute {tag} holds {} numbers, not {N}", numbers.len())),
        }
    }

    /// A number that the values depend on, so that a malformed one is an error.
    pub(super) fn number(self, tag: Tag) -> Result<Option<f64>, String> {
        Ok(self.numbers(tag)?.first().copied())
    }

    /// A number that can be done without, so that a malformed one counts as missing.
    pub(super) fn hint(self, tag: Tag) -> Option<f64> {
        self.number(tag).ok()?
    }

    fn binary<const N: usize>(self, tag: Tag) -> impl Iterator<Item = [u8; N]> {
        let (endian, value) = self.get(tag).unwrap_or_default();
        value.as_chunks().0.iter().copied().map(move |mut bytes: [u8; N]| {
            endian.make_little(N, &mut bytes);
            bytes
        })
    }

    pub(super) fn shorts(self, tag: Tag) -> impl Iterator<Item = u16> {
        self.binary(tag).map(u16::from_le_bytes)
    }

    pub(super) fn short(self, tag: Tag) -> Option<u16> {
        self.shorts(tag).next()
    }

    pub(super) fn long(self, tag: Tag) -> Option<u32> {
        self.binary(tag).next().map(u32::from_le_bytes)
    }

    pub(super) fn double(self, tag: Tag) -> Option<f64> {
        self.binary(tag).next().map(f64::from_le_bytes).filter(|value| value.is_finite())
    }
}
