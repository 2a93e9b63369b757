//! Writes files by `docs/format.md` alone, with right checksums and whatever fields a test wants.

use volpage_store::{SourceError, VpgFile};

#[derive(Clone, Copy, Default)]
pub struct RawEntry {
    pub offset: u64,
    pub length: u32,
    pub checksum: u32,
    pub min: f32,
    pub max: f32,
    pub compression: u8,
    pub filter: u8,
}

impl RawEntry {
    fn extent(&self) -> Vec<u8> {
        [&self.offset.to_le_bytes()[..], &self.length.to_le_bytes(), &self.checksum.to_le_bytes()].concat()
    }

    pub fn bytes(&self) -> Vec<u8> {
        let codes = [0, self.compression, self.filter, 0, 0, 0, 0, 0];
        [&self.extent()[..], &self.min.to_le_bytes(), &self.max.to_le_bytes(), &codes].concat()
    }
}

/// A file, field by field. At first it holds one brick of [`RawFile::VOXELS`].
#[derive(Clone)]
pub struct RawFile {
    body: Vec<u8>,
    pub version: u32,
    pub codec: &'static str,
    pub voxel_type: &'static str,
    pub dims: [u32; 3],
    pub brick_edge: u32,
    pub frames: u32,
    pub frames_per_second: f64,
    pub spacing: f64,
    pub root: RawEntry,
    /// The number of channels that the file gives. One channel is written, whatever it is.
    pub channels: u32,
    pub scale: f64,
    /// The greatest value, the exponent and the counts.
    pub histogram: (f32, i32, Vec<u64>),
    pub records: Vec<u8>,
    /// Changes the header's entry for the metadata, and its length of the file.
    pub edit_header: fn(&mut RawEntry, &mut u64),
}

impl RawFile {
    pub const VOXELS: [u8; 8] = [0, 1, 2, 3, 3, 2, 1, 0];
    const HEADER_BYTES: u64 = 40;

    pub fn new() -> Self {
        let mut raw = Self {
            body: Vec::new(),
            version: 1,
            codec: "exact",
            voxel_type: "u8",
            dims: [2; 3],
            brick_edge: 16,
            frames: 1,
            frames_per_second: 0.0,
            spacing: 1.0,
            root: RawEntry::default(),
            channels: 1,
            scale: 1.0,
            histogram: (3.0, 0, vec![2; 4]),
            records: Vec::new(),
            edit_header: |_, _| {},
        };
        raw.root = raw.append(&Self::VOXELS);
        raw
    }

    pub fn append(&mut self, bytes: &[u8]) -> RawEntry {
        let offset = Self::HEADER_BYTES + self.body.len() as u64;
        self.body.extend(bytes);
        RawEntry {
            offset,
            length: bytes.len() as u32,
            checksum: crc32fast::hash(bytes),
            max: 3.0,
            ..RawEntry::default()
        }
    }

    /// Appends a page whose 512 entries are all `entry`.
    pub fn page_of(&mut self, entry: RawEntry) -> RawEntry {
        self.append(&[&[0; 4][..], &[0xFF; 64], &entry.bytes().repeat(512)].concat())
    }

    pub fn record(&mut self, name: &str, length: u32, contents: &[u8]) {
        self.records.extend([&text(name)[..], &length.to_le_bytes(), contents].concat());
    }

    pub fn metadata(&self) -> Vec<u8> {
        let &Self { dims: [x, y, z], spacing: s, .. } = self;
        let (max, exponent, counts) = &self.histogram;
        let transform = [s, 0.0, 0.0, 0.0, s, 0.0, 0.0, 0.0, s, 0.0, 0.0, 0.0];
        [
            &text(self.codec)[..],
            &text(self.voxel_type),
            [x, y, z, self.brick_edge, self.frames].map(u32::to_le_bytes).as_flattened(),
            &self.frames_per_second.to_le_bytes(),
            transform.map(f64::to_le_bytes).as_flattened(),
            &self.root.bytes(),
            &self.channels.to_le_bytes(),
            &text("value"),
            [self.scale, 0.0].map(f64::to_le_bytes).as_flattened(),
            [0.0, *max].map(f32::to_le_bytes).as_flattened(),
            &exponent.to_le_bytes(),
            &(counts.len() as u16).to_le_bytes(),
            &counts.iter().flat_map(|count| count.to_le_bytes()).collect::<Vec<_>>(),
            &self.records,
        ]
        .concat()
    }

    pub fn open(self) -> Result<VpgFile, SourceError> {
        let metadata = self.metadata();
        self.open_with(&metadata)
    }

    pub fn open_with(mut self, metadata: &[u8]) -> Result<VpgFile, SourceError> {
        let mut metadata = self.append(metadata);
        let mut length = Self::HEADER_BYTES + self.body.len() as u64;
        (self.edit_header)(&mut metadata, &mut length);
        let header =
            [&b"\x89VPG\r\n\x1a\n"[..], &self.version.to_le_bytes(), &length.to_le_bytes(), &metadata.extent()]
                .concat();
        VpgFile::from_storage("forged.vpg", [&header[..], &crc32fast::hash(&header).to_le_bytes(), &self.body].concat())
    }
}

fn text(text: &str) -> Vec<u8> {
    [&(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}
