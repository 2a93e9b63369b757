//! Walks a file's elements as far as its pixels, after PS3.5 chapter 7.
//!
//! `dicom-parser`'s readers pass over a value by reading it, do not notice that it is cut, and keep to explicit VR
//! inside a sequence of VR UN. So only the element headers are decoded by dicom-rs.

use std::io;
use std::ops::Range;

use dicom_core::header::DataElementHeader;
use dicom_core::{Tag, VR};
use dicom_dictionary_std::tags::*;

use super::attributes::{AttributeLookup, Attributes, max_value_bytes};
use super::invalid;
use super::place::SlicePlace;
use super::source::{DicomStream, StreamCompression};
use super::syntax::{self, Elements, PixelCodec};
use crate::Endian;
use crate::input::InputFile;

pub(super) const MAX_FRAMES: usize = 1 << 18;
const MAX_DEPTH: u32 = 32;

const ITEM: Tag = Tag(0xfffe, 0xe000);
const ITEM_END: Tag = Tag(0xfffe, 0xe00d);
const SEQUENCE_END: Tag = Tag(0xfffe, 0xe0dd);

/// The sequences whose attributes count as those of the image or frame. Others, such as icons, describe something else.
const MACROS: &[Tag] = &[
    MR_ECHO_SEQUENCE,
    CARDIAC_SYNCHRONIZATION_SEQUENCE,
    MR_IMAGE_FRAME_TYPE_SEQUENCE,
    FRAME_CONTENT_SEQUENCE,
    PLANE_POSITION_SEQUENCE,
    PLANE_ORIENTATION_SEQUENCE,
    PIXEL_MEASURES_SEQUENCE,
    PIXEL_VALUE_TRANSFORMATION_SEQUENCE,
    DETECTOR_INFORMATION_SEQUENCE,
    SEGMENT_IDENTIFICATION_SEQUENCE,
];

/// What was found in a file, also if the walk then failed.
#[derive(Default)]
pub(super) struct DataSet {
    pub(super) top: Attributes,
    pub(super) shared: Attributes,
    /// Each frame's place, from the per-frame functional groups.
    pub(super) places: Vec<SlicePlace>,
    pub(super) has_modality_lut: bool,
    pub(super) compression: StreamCompression,
    pub(super) pixels: Option<PixelData>,
}

pub(super) struct PixelData {
    pub(super) tag: Tag,
    pub(super) vr: VR,
    pub(super) endian: Endian,
    /// Where the pixel data lies. All of it is in the file.
    pub(super) span: Range<u64>,
    /// Where each frame's first item starts, if the data is encapsulated.
    pub(super) frame_starts: Option<Vec<u64>>,
}

impl DataSet {
    pub(super) fn read(&mut self, input: &InputFile) -> io::Result<()> {
        let start = syntax::start(&input.head).ok_or_else(|| invalid("it does not start as DICOM does"))?;
        self.compression.gzipped = input.gzipped;
        let mut source = DicomStream::open(&input.path, self.compression)?;
        source.skip(start)?;
        let elements = Elements::sniff(source.peek(6)?);
        while source.peek(2)? == [2, 0] {
            let header = elements.header(&mut source)?;
            element(&mut source, elements, header, Some(&mut self.top), 0)?;
        }
        let syntax = AttributeLookup(&[&self.top]).text(TRANSFER_SYNTAX_UID);
        if syntax::is_deflated(&syntax) {
            let start = source.position.try_into().map_err(|_| invalid("its meta group is too long"))?;
            self.compression.deflated_from = Some(start);
            source = DicomStream::open(&input.path, self.compression)?;
        }

        let elements = Elements::sniff(source.peek(6)?);
        let mut last = None;
        while !source.peek(1)?.is_empty() {
            let header = elements.header(&mut source)?;
            match header.tag {
                // A stretch of zeros would pass for any number of empty elements.
                tag if last.replace(tag) == Some(tag) && tag == Tag(0, 0) => return Err(invalid("it runs into zeros")),
                PIXEL_DATA | FLOAT_PIXEL_DATA | DOUBLE_FLOAT_PIXEL_DATA => {
                    self.pixels = Some(pixel_data(&mut source, elements, header, syntax::codec(&syntax).ok())?);
                    return source.finish();
                }
                SHARED_FUNCTIONAL_GROUPS_SEQUENCE => items(&mut source, elements, header, |source, elements, end| {
                    item(source, elements, end, Some(&mut self.shared), 1)
                })?,
                PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE => {
                    items(&mut source, elements, header, |source, elements, end| self.frame(source, elements, end))?;
                }
                tag => {
                    self.has_modality_lut |= tag == MODALITY_LUT_SEQUENCE && header.len.0 != 0;
                    element(&mut source, elements, header, Some(&mut self.top), 0)?;
                }
            }
        }
        Ok(())
    }

    /// The per-frame groups come after all that they fall back on, so their attributes need not be kept.
    fn frame(&mut self, source: &mut DicomStream, elements: Elements, end: Option<u64>) -> io::Result<()> {
        if self.places.len() == MAX_FRAMES {
            return Err(invalid(format!("it describes more than {MAX_FRAMES} frames")));
        }
        let mut own = Attributes::default();
        item(source, elements, end, Some(&mut own), 1)?;
        let place =
            SlicePlace::read(AttributeLookup(&[&own, &self.shared, &self.top]), self.places.last()).map_err(invalid)?;
        self.places.push(place);
        Ok(())
    }
}

/// Passes an element's value, and puts what is wanted of it into `kept`.
fn element(
    source: &mut DicomStream,
    elements: Elements,
    header: DataElementHeader,
    kept: Option<&mut Attributes>,
    depth: u32,
) -> io::Result<()> {
    let DataElementHeader { tag, len, .. } = header;
    if len.is_undefined() || (kept.is_some() && MACROS.contains(&tag)) {
        if depth == MAX_DEPTH {
            return Err(invalid(format!("its sequences nest more than {MAX_DEPTH} deep")));
        }
        let mut kept = kept.filter(|_| MACROS.contains(&tag));
        return items(source, elements, header, |source, elements, end| {
            item(source, elements, end, kept.as_deref_mut(), depth + 1)
        });
    }
    match kept.zip(max_value_bytes(tag)) {
        Some((_, most)) if len.0 > most => Err(invalid(format!("its attribute {tag} claims {} bytes", len.0))),
        Some((kept, _)) => {
            let endian = if header.vr == VR::UN { Endian::Little } else { elements.endian() };
            source.bytes(len.0.into()).map(|value| kept.insert(tag, endian, value))
        }
        None => source.skip(len.0.into()),
    }
}

/// Where the value after this header ends, if that is stated.
fn end_of(source: &DicomStream, header: DataElementHeader) -> Option<u64> {
    header.len.get().map(|bytes| source.position + u64::from(bytes))
}

/// The next header inside a sequence or an item, which reaches to `end` or else to its `delimiter`.
fn next(
    source: &mut DicomStream,
    elements: Elements,
    end: Option<u64>,
    delimiter: Tag,
) -> io::Result<Option<DataElementHeader>> {
    match end {
        Some(end) if source.position > end => Err(invalid("an element reaches past the sequence that holds it")),
        Some(end) if source.position == end => Ok(None),
        _ => Ok(Some(elements.header(source)?).filter(|header| header.tag != delimiter)),
    }
}

/// Calls `each` at the start of every item of a sequence, with the item's end.
fn items(
    source: &mut DicomStream,
    elements: Elements,
    sequence: DataElementHeader,
    mut each: impl FnMut(&mut DicomStream, Elements, Option<u64>) -> io::Result<()>,
) -> io::Result<()> {
    let end = end_of(source, sequence);
    let is_unknown = sequence.vr == VR::UN && elements != Elements::Implicit;
    let outer = if is_unknown { Elements::Implicit } else { elements };
    while let Some(header) = next(source, outer, end, SEQUENCE_END)? {
        if header.tag != ITEM {
            return Err(invalid(format!("its sequence {} holds something other than items", sequence.tag)));
        }
        // The content of VR UN should be implicit, but not every writer converts it.
        let inner = if is_unknown { Elements::sniff(source.peek(6)?) } else { elements };
        each(source, inner, end_of(source, header))?;
    }
    Ok(())
}

fn item(
    source: &mut DicomStream,
    elements: Elements,
    end: Option<u64>,
    mut kept: Option<&mut Attributes>,
    depth: u32,
) -> io::Result<()> {
    if let (Some(end), None) = (end, &kept) {
        return source.skip(end - source.position);
    }
    while let Some(header) = next(source, elements, end, ITEM_END)? {
        if header.tag == Tag(0, 0) {
            return Err(invalid("it runs into zeros"));
        }
        element(source, elements, header, kept.as_deref_mut(), depth)?;
    }
    Ok(())
}

fn pixel_data(
    source: &mut DicomStream,
    elements: Elements,
    header: DataElementHeader,
    codec: Option<PixelCodec>,
) -> io::Result<PixelData> {
    let start = source.position;
    let mut frame_starts = None;
    let end = if let Some(end) = end_of(source, header) {
        source.skip(end - start).map(|()| end)?
    } else {
        let starts = frame_starts.insert(Vec::new());
        let mut end = start;
        items(source, elements, header, |source, _, item_end| {
            // The first item is the table of offsets, which may be empty. A JPEG frame may take several items.
            let is_frame = match codec {
                _ if end == start => false,
                Some(PixelCodec::Jpeg) => source.peek(2)? == b"\xff\xd8",
                codec => codec.is_some(),
            };
            starts.extend((is_frame && starts.len() <= MAX_FRAMES).then_some(end));
            end = item_end.ok_or_else(|| invalid("a fragment of its pixels has no length"))?;
            source.skip(end - source.position)
        })?;
        end
    };
    Ok(PixelData { tag: header.tag, vr: header.vr, endian: elements.endian(), span: start..end, frame_starts })
}
