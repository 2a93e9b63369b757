//! Files whose checksums are right and whose fields are new or absurd. They get errors that name the cause, with no
//! panic and no large allocation.

mod raw_file;

use glam::UVec3;
use peak_alloc::PeakAlloc;
use volpage_store::SourceErrorKind::{self, Damaged, Unsupported};
use volpage_store::octree::BrickId;
use volpage_store::{BrickSource, Layer, SourceError, VpgFile};

use self::raw_file::{RawEntry, RawFile};

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

type Edit = fn(&mut RawFile);

fn edited(edit: Edit) -> Result<VpgFile, SourceError> {
    let mut raw = RawFile::new();
    edit(&mut raw);
    raw.open()
}

/// Verifies the file and reads its first brick, and gives that brick or the first error.
fn exercise(file: Result<VpgFile, SourceError>) -> Result<Vec<u8>, SourceError> {
    let outcome = file.and_then(|file| {
        let report = file.verify(|_| {});
        let brick = BrickId::new(0, UVec3::ZERO);
        let mut voxels = vec![0; file.info().region_bytes(file.octree().bordered(brick)) as usize];
        let read = file.read(Layer::FIRST, brick, &mut voxels);
        assert!(read.is_ok() || report.damaged > 0, "verify missed {read:?}");
        report.errors.into_iter().next().map_or(Ok(voxels), Err)
    });
    // The peak is that of all tests at once, and is never reset.
    assert!(ALLOCATOR.peak_usage() < 8 << 20, "{} bytes were allocated", ALLOCATOR.peak_usage());
    outcome
}

fn assert_refused(kind: SourceErrorKind, cases: &[(Edit, &str)]) {
    for (case, &(edit, cause)) in cases.iter().enumerate() {
        let Err(error) = exercise(edited(edit)) else { panic!("case {case} passed, and should say {cause:?}") };
        assert!(error.kind() == kind && error.to_string().contains(cause), "case {case}: {error:?}");
    }
}

#[test]
fn a_file_written_by_the_manual_is_read() {
    assert_eq!(exercise(RawFile::new().open()).unwrap(), RawFile::VOXELS);
}

#[test]
fn wavelet_nodes_and_steps_that_contradict_the_rest_are_refused() {
    fn node(raw: &mut RawFile, bytes: &[u8]) {
        (raw.codec, raw.root) = ("wavelet", raw.append(bytes));
    }
    fn steps(raw: &mut RawFile, step: f64) {
        raw.record("Steps", 16, [1.0, step].map(f64::to_le_bytes).as_flattened());
    }
    fn stream(raw: &mut RawFile, length: u8) {
        let bytes = [0xEE; 20];
        node(raw, &[&[1, 0, 0, 0, 8, length, 0, 0][..], &crc32fast::hash(&bytes).to_le_bytes(), &bytes].concat());
    }
    let stepped = |step| {
        let mut raw = RawFile::new();
        node(&mut raw, &[0, 0]);
        steps(&mut raw, step);
        raw.open().map(|file| file.max_error()).ok()
    };
    assert_eq!([3.0, 0.0, 2.5, 1e9, f64::NAN].map(stepped), [Some(Some(1.0)), None, None, None, None]);
    assert_refused(
        Damaged,
        &[
            (|f| steps(f, 3.0), "steps do not suit exact"),
            (|f| node(f, &[255, 0, 0]), "do not decode"),
            (|f| node(f, &[0, 15, 1]), "middle of a field"),
            (|f| node(f, &[0; 2000]), "cannot be 2000 bytes"),
            (|f| stream(f, 200), "checksum"),
            (|f| stream(f, 20), "do not decode"),
        ],
    );
}

#[test]
fn packed_bricks_and_curves_that_contradict_the_rest_are_refused() {
    fn curve(raw: &mut RawFile, channel: u32, value: fn(u8) -> f64) {
        let values = (0..=255).flat_map(|code| value(code).to_le_bytes());
        raw.record("Curve", 2052, &channel.to_le_bytes().into_iter().chain(values).collect::<Vec<_>>());
    }
    assert_eq!(edited(|f| curve(f, 0, |code| f64::from(code).powi(2))).unwrap().info().channels[0].physical(2.5), 6.5);
    assert_refused(
        Damaged,
        &[
            (|f| f.codec = "pvtc7", "where 64 are expected"),
            (|f| (f.codec, f.voxel_type) = ("bc4", "f32"), "bc4 holds u8"),
            (|f| curve(f, 1, f64::from), "belongs to no channel"),
            (|f| curve(f, 0, |code| f64::from(code / 2)), "rising values"),
            (|f| curve(f, 0, |_| f64::NAN), "rising values"),
        ],
    );
}

#[test]
fn an_optional_record_is_skipped() {
    let file = edited(|f| {
        f.record("author", 3, b"Ada");
        f.record("empty", 0, b"");
    });
    assert_eq!(exercise(file).unwrap(), RawFile::VOXELS);
}

#[test]
fn what_is_unknown_is_refused_by_name() {
    assert_refused(
        Unsupported,
        &[
            (|f| f.version = 7, "version 7"),
            (|f| f.codec = "fractal", "codec \"fractal\""),
            (|f| f.voxel_type = "u128", "voxel type \"u128\""),
            (|f| f.brick_edge = 1 << 20, "brick size 1048576"),
            (|f| f.root.compression = 9, "compression 9"),
            (|f| f.root.filter = 200, "filter 200"),
            (|f| f.record("Encrypted", 1, b"x"), "feature \"Encrypted\""),
        ],
    );
}

#[test]
fn an_absurd_description_is_refused() {
    assert_refused(
        Damaged,
        &[
            (|f| f.edit_header = |_, length| *length = u64::MAX, "cut short"),
            (|f| f.edit_header = |_, length| *length = 0, "outside the file"),
            (|f| f.edit_header = |metadata, _| metadata.length = 60 << 20, "outside the file"),
            (|f| f.edit_header = |metadata, _| metadata.offset = u64::MAX, "outside the file"),
            (|f| f.dims = [u32::MAX; 3], "4294967295 x"),
            (|f| f.dims[1] = 0, "2 x 0 x 2"),
            (|f| f.frames = 0, "frames, not 0"),
            (|f| f.frames = u32::MAX, "frames, not 4294967295"),
            (|f| f.frames_per_second = f64::NAN, "frames a second"),
            (|f| f.spacing = 0.0, "spacing"),
            (|f| f.spacing = 1e300, "spacing"),
            (|f| f.channels = u32::MAX, "channels, not 4294967295"),
            (|f| f.channels = 4096, "middle of a field"),
            (|f| f.scale = f64::INFINITY, "finite scale"),
            (|f| f.histogram.0 = f32::MAX, "histogram"),
            (|f| f.histogram.1 = i32::MIN, "histogram"),
            (|f| f.histogram.2 = vec![u64::MAX; 4], "histogram"),
            (|f| f.histogram = (4999.0, 0, vec![1; 5000]), "histogram"),
            (|f| f.record("note", u32::MAX, b""), "middle of a field"),
        ],
    );
}

#[test]
fn an_absurd_entry_is_refused() {
    assert_refused(
        Damaged,
        &[
            (|f| f.root.length = u32::MAX, "more bytes than the file has"),
            (|f| f.root.offset = u64::MAX, "cannot be 8 bytes"),
            (|f| f.root.offset = 1 << 50, "cut short"),
            (|f| f.root.length = 0, "contradicts itself"),
            (|f| f.root.min = 3.0, "contradicts itself"),
            (|f| f.root.min = 4.0, "contradicts itself"),
            (|f| f.root.max = f32::NAN, "contradicts itself"),
            (|f| f.root.max = 2.0, "pass the bounds"),
            (|f| f.root.compression = 1, "lzo failed"),
            (|f| f.root.compression = 2, "lz4 failed"),
            (|f| f.root.compression = 3, "zstd failed"),
            (|f| f.dims = [3; 3], "8 bytes where 27"),
            (|f| f.dims = [1; 3], "cannot be 8 bytes"),
            (|f| f.dims = [1 << 24; 3], "a page of the index"),
        ],
    );
}

#[test]
fn a_payload_that_unpacks_to_more_than_its_brick_is_refused() {
    for (compression, code) in volpage_codec::Compression::ALL.iter().zip(0..).skip(1) {
        let mut raw = RawFile::new();
        let mut packed = Vec::new();
        volpage_codec::Compressor::default().compress(*compression, &vec![1; 500_000], &mut packed).unwrap();
        raw.dims = [16; 3];
        raw.root = RawEntry { compression: code, ..raw.append(&packed) };
        assert!(exercise(raw.open()).unwrap_err().to_string().contains(&format!("{compression} failed")));
    }
}

#[test]
fn shared_pages_do_not_make_verify_endless() {
    // Eleven pages stand for 2^60 bricks in each of 2^24 frames.
    let shared: Edit = |f| {
        f.dims = [1 << 24; 3];
        f.frames = 1 << 24;
        f.root = (0..11).fold(RawEntry::default(), |below, _| f.page_of(below));
    };
    assert_refused(Damaged, &[(shared, "more bytes than the file has")]);
}

#[test]
fn no_byte_of_the_metadata_or_of_a_page_causes_a_panic() {
    let mut raw = RawFile::new();
    let page = [&[0; 4][..], &[1], &[0; 63], &raw.root.bytes()].concat();
    raw.frames = 2;
    let with = |page: &[u8], edit: &dyn Fn(&mut [u8])| {
        let mut raw = raw.clone();
        raw.root = raw.append(page);
        let mut metadata = raw.metadata();
        edit(&mut metadata);
        exercise(raw.open_with(&metadata))
    };
    assert_eq!(with(&page, &|_| {}).unwrap(), RawFile::VOXELS);
    for byte in [0, 1, 0x40, 0x7F, 0x80, 0xFF] {
        for at in 0..raw.metadata().len() {
            let _ = with(&page, &|metadata| metadata[at] = byte);
        }
        for at in 0..page.len() {
            let _ = with(&[&page[..at], &[byte], &page[at + 1..]].concat(), &|_| {});
        }
    }
}
