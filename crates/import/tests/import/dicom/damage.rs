//! Files that are cut or that contradict themselves.

use std::fs;

use volpage_store::octree::Region;
use volpage_store::{Layer, VoxelReader};

use super::writer::*;
use super::{read, sample};
use crate::files::*;

/// The first error from opening or reading.
fn read_all(file: impl AsRef<[u8]>) -> Result<(), String> {
    let import = read(file).map_err(|error| error.to_string())?;
    let whole = Region::whole(import.info().dims);
    let mut voxels = vec![0; import.info().region_bytes(whole) as usize];
    import.read(Layer::new(0, 0), whole, &mut voxels).map_err(|error| error.to_string())
}

#[track_caller]
fn assert_fails(file: impl AsRef<[u8]>, words: &str) {
    let message = read_all(file).unwrap_err();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

#[test]
fn a_slice_that_is_cut_anywhere_is_named() {
    let folder = folder([slice(0.0, 1), slice(1.0, 2)]);
    let file = slice(2.0, 3).file(EXPLICIT);
    for length in 0..file.len() {
        folder.write("last.dcm", &file[..length]);
        assert_refused(folder.open(""), "last.dcm: ");
    }
}

#[test]
fn sizes_are_checked_against_the_file() {
    let huge = slice(0.0, 0).words(ROWS, &[65_535]).words(COLUMNS, &[65_535]);
    assert_fails(huge.file(EXPLICIT), "but it holds 4");
    assert_fails(huge.fragments(&[vec![0; 80]]).file(RLE), "the sizes are wrong");
    assert_fails(slice(0.0, 0).text(FRAMES, "4000000000").file(EXPLICIT), "the most is 262144");
    assert_fails(slice(0.0, 0).words(ROWS, &[0]).file(EXPLICIT), "Rows is missing or 0");
    assert_fails(slice(0.0, 0).text(POSITION, "1".repeat(5000)).file(EXPLICIT), "claims 5000 bytes");
    assert_fails(slice(0.0, 0).text(POSITION, r"1\2").file(EXPLICIT), "2 numbers, not 3");
    assert_fails(slice(0.0, 0).text(SLOPE, "nan").file(EXPLICIT), "not a number");
    assert_fails(slice(0.0, 0).file(RLE), "not stored as its transfer syntax says");
    assert_fails([Set::default().file(EXPLICIT), vec![0; 64]].concat(), "zeros");
    assert_warns(&read(slice(0.0, 0).words(PIXELS, &[0; 4]).file(EXPLICIT)).unwrap(), "longer than its header says");
}

#[test]
fn nesting_is_bounded() {
    let deep = (0..40).fold(Set::default(), |inner, _| Set::default().items((0x0009_1000, "SQ"), [inner]));
    assert_fails(deep.file(IMPLICIT), "nest more than 32 deep");
}

#[test]
fn rle_is_bounded_by_its_frame() {
    let file = |header: [u32; 2], runs: &[u8]| {
        let fragment = [&header.map(u32::to_le_bytes).concat()[..], &[0; 56], runs].concat();
        slice(0.0, 0).words(BITS, &[8]).fragments(&[fragment]).file(RLE)
    };
    assert_eq!(values(&read(file([1, 64], &[128, 255, 7, 0])).unwrap()), [7.0, 7.0]);
    assert_fails(file([1, 64], &[0, 7]), "ends before its frame");
    assert_fails(file([1, 64], &[129, 7]), "more than its frame");
    assert_fails(file([2, 64], &[255, 7]), "2 RLE segments, not 1");
    assert_fails(file([1, 900], &[255, 7]), "offsets");
    assert_fails(slice(0.0, 0).text(FRAMES, 2).fragments(&[vec![0; 80]]).file(RLE), "its pixel data holds 1");
}

#[test]
fn jpeg_is_checked_before_it_is_decoded() {
    let changed = |name: &str, marker: u8, offset: usize, byte: u8| {
        let mut file = fs::read(sample(name)).unwrap();
        let at = file.windows(2).position(|pair| pair == [0xff, marker]).unwrap();
        file[at + offset] = byte;
        file
    };
    assert_fails(changed("jpeg_baseline.dcm", 0xc0, 5, 0xff), "8 x 65288 pixels");
    assert_fails(changed("jpeg_baseline.dcm", 0xc0, 4, 12), "lossy JPEG of 12 bits");
    assert_fails(changed("jpeg_baseline.dcm", 0xc0, 1, 0xc2), "progressive");
    assert_fails(changed("jpeg_baseline.dcm", 0xd9, 1, 0), "not one whole picture");
    assert_fails(changed("jpeg_lossless.dcm", 0xda, 9, 1), "point transform");
    assert_fails(changed("jpeg_lossless.dcm", 0xc4, 1, 0xdd), "restart markers");
}

#[test]
fn no_changed_byte_of_a_sample_panics() {
    for entry in fs::read_dir(sample("")).unwrap() {
        let file = fs::read(entry.unwrap().path()).unwrap();
        for at in 128..file.len() {
            let mut file = file.clone();
            file[at] ^= [1, 0x10, 0xff][at % 3];
            assert!(!read_all(file).err().unwrap_or_default().contains(char::is_control));
        }
    }
}
