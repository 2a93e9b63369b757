//! Writes DICOM files element by element.

use std::collections::BTreeMap;

use volpage_import::{Import, ImportError, ImportOptions, open};

use crate::files::Folder;

/// An attribute's tag and its VR.
pub type Tag = (u32, &'static str);

pub const IMAGE_TYPE: Tag = (0x0008_0008, "CS");
pub const CLASS: Tag = (0x0008_0016, "UI");
pub const INSTANCE_UID: Tag = (0x0008_0018, "UI");
pub const DATE: Tag = (0x0008_0022, "DA");
pub const TIME: Tag = (0x0008_0032, "TM");
pub const DESCRIPTION: Tag = (0x0008_103e, "LO");
pub const PATIENT: Tag = (0x0010_0010, "PN");
pub const ECHO: Tag = (0x0018_0086, "IS");
pub const GAP: Tag = (0x0018_0088, "DS");
pub const TRIGGER: Tag = (0x0018_1060, "DS");
pub const SERIES_UID: Tag = (0x0020_000e, "UI");
pub const SERIES: Tag = (0x0020_0011, "IS");
pub const INSTANCE: Tag = (0x0020_0013, "IS");
pub const POSITION: Tag = (0x0020_0032, "DS");
pub const ORIENTATION: Tag = (0x0020_0037, "DS");
pub const SAMPLES: Tag = (0x0028_0002, "US");
pub const PHOTOMETRIC: Tag = (0x0028_0004, "CS");
pub const PLANAR: Tag = (0x0028_0006, "US");
pub const FRAMES: Tag = (0x0028_0008, "IS");
pub const ROWS: Tag = (0x0028_0010, "US");
pub const COLUMNS: Tag = (0x0028_0011, "US");
pub const SPACING: Tag = (0x0028_0030, "DS");
pub const BITS: Tag = (0x0028_0100, "US");
pub const STORED: Tag = (0x0028_0101, "US");
pub const HIGH_BIT: Tag = (0x0028_0102, "US");
pub const SIGNED: Tag = (0x0028_0103, "US");
pub const INTERCEPT: Tag = (0x0028_1052, "DS");
pub const SLOPE: Tag = (0x0028_1053, "DS");
pub const PER_FRAME: Tag = (0x5200_9230, "SQ");
pub const PIXELS: Tag = (0x7fe0_0010, "OW");

pub const IMPLICIT: &str = "1.2.840.10008.1.2";
pub const EXPLICIT: &str = "1.2.840.10008.1.2.1";
pub const BIG: &str = "1.2.840.10008.1.2.2";
pub const RLE: &str = "1.2.840.10008.1.2.5";

#[derive(Clone)]
enum Value {
    Bytes(Vec<u8>),
    Items(Vec<Set>),
    Fragments(Vec<Vec<u8>>),
}

#[derive(Clone, Default)]
pub struct Set(BTreeMap<Tag, Value>);

/// An axial slice of two 16-bit pixels, `value` and the next.
pub fn slice(z: f64, value: u16) -> Set {
    Set::default()
        .text(CLASS, "1.2.840.10008.5.1.4.1.1.2")
        .text(INSTANCE_UID, format!("2.25.{value}"))
        .text(PATIENT, "Doe^Jo")
        .text(SERIES_UID, "2.25.1")
        .text(POSITION, format!("0\\0\\{z}"))
        .text(ORIENTATION, r"1\0\0\0\1\0")
        .text(SPACING, r"1\1")
        .words(ROWS, &[1])
        .words(COLUMNS, &[2])
        .words(BITS, &[16])
        .words(PIXELS, &[value, value + 1])
}

impl Set {
    fn with(mut self, tag: Tag, value: Value) -> Self {
        self.0.insert(tag, value);
        self
    }

    pub fn without(mut self, tag: Tag) -> Self {
        self.0.remove(&tag);
        self
    }

    pub fn bytes(self, tag: Tag, bytes: &[u8]) -> Self {
        self.with(tag, Value::Bytes([bytes, &b"\0"[..bytes.len() % 2]].concat()))
    }

    pub fn text(self, tag: Tag, text: impl ToString) -> Self {
        self.bytes(tag, text.to_string().as_bytes())
    }

    pub fn words(self, tag: Tag, words: &[u16]) -> Self {
        self.bytes(tag, &Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes())))
    }

    pub fn items(self, tag: Tag, items: impl IntoIterator<Item = Set>) -> Self {
        self.with(tag, Value::Items(items.into_iter().collect()))
    }

    /// A sequence whose one item has one attribute.
    pub fn group(self, sequence: u32, tag: Tag, value: impl AsRef<[u8]>) -> Self {
        self.items((sequence, "SQ"), [Set::default().bytes(tag, value.as_ref())])
    }

    pub fn fragments(self, fragments: &[Vec<u8>]) -> Self {
        self.with(PIXELS, Value::Fragments([&[Vec::new()], fragments].concat()))
    }

    /// The data set with no preamble or meta group. Sequences and items have undefined lengths.
    pub fn bare(&self, syntax: &str) -> Vec<u8> {
        let swap = |bytes: &[u8], unit: usize| -> Vec<u8> {
            let units = bytes.chunks(if syntax == BIG { unit } else { 1 });
            units.flat_map(|unit| unit.iter().rev().copied()).collect()
        };
        let header = |tag: u32, vr: &str, length: u32| {
            let rest = match vr {
                _ if vr.is_empty() || syntax == IMPLICIT => swap(&length.to_le_bytes(), 4),
                "OW" | "OF" | "OD" | "SQ" | "UN" => [vr.as_bytes(), &[0, 0], &swap(&length.to_le_bytes(), 4)].concat(),
                _ => [vr.as_bytes(), &swap(&length.to_le_bytes()[..2], 2)].concat(),
            };
            [swap(&tag.rotate_left(16).to_le_bytes(), 2), rest].concat()
        };
        let mut file = Vec::new();
        for (&(tag, vr), value) in &self.0 {
            let items: Vec<_> = match value {
                Value::Bytes(bytes) => {
                    file.extend(header(tag, vr, bytes.len() as u32));
                    file.extend(swap(bytes, if matches!(vr, "US" | "OW") { 2 } else { 1 }));
                    continue;
                }
                Value::Items(items) => {
                    let inner = items.iter().map(|item| item.bare(if vr == "UN" { IMPLICIT } else { syntax }));
                    inner.flat_map(|item| [header(0xfffe_e000, "", !0), item, header(0xfffe_e00d, "", 0)]).collect()
                }
                Value::Fragments(parts) => {
                    parts.iter().flat_map(|part| [header(0xfffe_e000, "", part.len() as u32), part.clone()]).collect()
                }
            };
            file.extend([header(tag, vr, !0), items.concat(), header(0xfffe_e0dd, "", 0)].concat());
        }
        file
    }

    pub fn file(&self, syntax: &str) -> Vec<u8> {
        let meta = Set::default().text((0x0002_0010, "UI"), syntax).bare(EXPLICIT);
        [&[0; 128][..], b"DICM", &meta, &self.bare(syntax)].concat()
    }
}

/// Writes files that are called IM0 onward into a new folder.
pub fn folder(sets: impl IntoIterator<Item = Set>) -> Folder {
    let folder = Folder::new();
    for (index, set) in sets.into_iter().enumerate() {
        folder.write(&format!("IM{index}"), set.file(EXPLICIT));
    }
    folder
}

pub fn open_with(folder: &Folder, set: impl FnOnce(&mut ImportOptions)) -> Result<Import, ImportError> {
    let mut options = ImportOptions::default();
    set(&mut options);
    open(&[folder.path("")], &options)
}
