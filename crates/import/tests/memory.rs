//! What a build from OpenVDB allocates. The allocator counts for the whole process, so this is a program of its own.

#![cfg(feature = "vdb")]

#[path = "import/vdb_writer.rs"]
#[expect(dead_code, reason = "the other tests use the rest")]
mod vdb_writer;

use peak_alloc::PeakAlloc;
use volpage_import::{ImportOptions, open};
use volpage_store::{BuildOptions, build};

use self::vdb_writer::{Grid, vdb};

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

#[test]
fn memory_grows_with_neither_the_box_nor_the_frames() {
    // Dense, a frame would take 256 MB.
    let frame = vdb(&[Grid::new("density", [([0; 3], 1.0), ([399; 3], 2.0)])]);
    let peak_bytes = |frames: u32| {
        let folder = tempfile::tempdir().unwrap();
        (0..frames).for_each(|number| std::fs::write(folder.path().join(format!("{number}.vdb")), &frame).unwrap());
        let before = ALLOCATOR.current_usage();
        ALLOCATOR.reset_peak_usage();
        let input = open(&[folder.path()], &ImportOptions::default()).unwrap();
        build(&input, folder.path().join("a.vpg"), &BuildOptions::default().with_memory_bytes(16 << 20)).unwrap();
        ALLOCATOR.peak_usage() - before
    };
    let (short, long) = (peak_bytes(50), peak_bytes(500));
    assert!(long < short + short / 5 && long < 16 << 20, "{short} bytes for 50 frames, {long} for 500");
}
