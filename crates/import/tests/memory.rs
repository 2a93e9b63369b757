//! What a build allocates. The allocator counts for the whole process, so this is a program of its own.

#![cfg(feature = "default")]

#[path = "import/vdb_writer.rs"]
#[expect(dead_code, reason = "the other tests use the rest")]
mod vdb_writer;

#[path = "import/tiff/writer.rs"]
#[expect(dead_code, reason = "the other tests use the rest")]
mod tiff_writer;

use std::path::Path;
use std::sync::Mutex;

use peak_alloc::PeakAlloc;
use volpage_import::{ImportOptions, open};
use volpage_store::{BuildOptions, build};

use self::tiff_writer::{Page, tiff};
use self::vdb_writer::{Grid, vdb, zlib};

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

const BUDGET_BYTES: usize = 16 << 20;

/// A lock that each test holds, so that it counts its own memory alone.
static TURN: Mutex<()> = Mutex::new(());

fn peak_of_build(input: &Path) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let before = ALLOCATOR.current_usage();
    ALLOCATOR.reset_peak_usage();
    let options = BuildOptions::default().with_memory_bytes(BUDGET_BYTES as u64);
    build(&open(&[input], &ImportOptions::default()).unwrap(), folder.path().join("a.vpg"), &options).unwrap();
    ALLOCATOR.peak_usage() - before
}

#[test]
fn memory_grows_with_neither_the_box_nor_the_frames() {
    let _turn = TURN.lock();
    // Dense, a frame would take 256 MB.
    let frame = vdb(&[Grid::new("density", [([0; 3], 1.0), ([399; 3], 2.0)])]);
    let peak_bytes = |frames: u32| {
        let folder = tempfile::tempdir().unwrap();
        (0..frames).for_each(|number| std::fs::write(folder.path().join(format!("{number}.vdb")), &frame).unwrap());
        peak_of_build(folder.path())
    };
    let short = peak_bytes(50);
    let long = peak_bytes(500);
    assert!(long < short + short / 5 && long < BUDGET_BYTES, "{short} bytes for 50 frames, {long} for 500");
}

#[test]
fn a_strip_or_a_chunk_may_be_larger_than_the_budget() {
    let _turn = TURN.lock();
    let folder = tempfile::tempdir().unwrap();
    let packed = zlib(&vec![7; 5000 * 4000]);
    let page = Page { segments: vec![packed.clone()], ..Page::new(5000, &[]) }.with(257, &[4000]).with(259, &[8]);
    let zarr = r#"{"zarr_format": 2, "shape": [4000, 5000], "chunks": [4000, 5000], "dtype": "|u1", "order": "C",
        "compressor": {"id": "zlib"}}"#;
    for (name, content) in [("0.0", packed), (".zarray", zarr.into()), ("a.tif", tiff(&[page]))] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    for name in ["a.tif", ".zarray"] {
        let peak = peak_of_build(&folder.path().join(name));
        assert!(peak < BUDGET_BYTES / 2, "{name}: {peak} bytes");
    }
}
