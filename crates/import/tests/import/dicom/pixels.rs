//! The ways to store one picture.

use volpage_store::VoxelReader;

use super::read;
use super::writer::*;
use crate::files::*;

fn values_of(set: Set, syntax: &str) -> Vec<f64> {
    values(&read(set.file(syntax)).unwrap())
}

#[test]
fn every_syntax_is_known_with_or_without_a_preamble() {
    let set = slice(0.0, 300).items((0x0088_0200, "SQ"), [slice(5.0, 7).words(ROWS, &[9])]);
    for syntax in [IMPLICIT, EXPLICIT, BIG] {
        let file = set.file(syntax);
        for file in [&file[..], &file[128..], &file[132..], &set.bare(syntax), &gzip(&file)] {
            assert_eq!(values(&read(file).unwrap()), [300.0, 301.0], "{syntax}");
        }
    }
    let misnamed = [Set::default().file(EXPLICIT), set.bare(IMPLICIT)].concat();
    assert_eq!(values(&read(misnamed).unwrap()), [300.0, 301.0]);
    assert_eq!(values_of(set.items((0x0009_1000, "UN"), [slice(0.0, 1)]), EXPLICIT), [300.0, 301.0]);
}

#[test]
fn unused_bits_are_masked_and_signs_extended() {
    let set = slice(0.0, 0).words(STORED, &[12]).words(PIXELS, &[0xf001, 0x0fff]);
    assert_eq!(values_of(set.clone(), EXPLICIT), [1.0, 4095.0]);
    assert_eq!(values_of(set.clone().words(SIGNED, &[1]), BIG), [1.0, -1.0]);
    assert_eq!(values_of(set.words(SIGNED, &[1]).words(HIGH_BIT, &[15]), IMPLICIT), [-256.0, 255.0]);
}

#[test]
fn samples_have_any_width() {
    let set = |bits| slice(0.0, 0).words(BITS, &[bits]).without(PIXELS);
    assert_eq!(values_of(set(8).words(SIGNED, &[1]).bytes(PIXELS, &[255, 2]), BIG), [-1.0, 2.0]);
    let longs = [-70_000, 5].map(i32::to_le_bytes).concat();
    assert_eq!(values_of(set(32).words(SIGNED, &[1]).bytes(PIXELS, &longs), EXPLICIT), [-70_000.0, 5.0]);
    let floats = [0.5, -2.0].map(f32::to_le_bytes).concat();
    assert_eq!(values_of(set(32).bytes((0x7fe0_0008, "OF"), &floats), EXPLICIT), [0.5, -2.0]);
    let doubles = [0.25, -3.0].map(f64::to_le_bytes).concat();
    assert_eq!(values_of(set(64).bytes((0x7fe0_0009, "OD"), &doubles), IMPLICIT), [0.25, -3.0]);
    let offset = set(32).bytes(PIXELS, &[1 << 30, (1 << 30) + 1].map(u32::to_le_bytes).concat());
    assert_eq!(values_of(offset.text(INTERCEPT, -(1 << 30)), EXPLICIT), [0.0, 1.0]);
}

#[test]
fn colours_become_red_green_and_blue() {
    let set = |name, samples: &[u8]| {
        slice(0.0, 0).words(BITS, &[8]).words(SAMPLES, &[3]).text(PHOTOMETRIC, name).bytes(PIXELS, samples)
    };
    let interleaved = read(set("RGB", &[0, 2, 4, 1, 3, 5]).file(EXPLICIT)).unwrap();
    assert_eq!((channel_names(&interleaved), values(&interleaved)), (vec!["red", "green", "blue"], counted(6)));
    assert_eq!(values_of(set("RGB", &counting(6)).words(PLANAR, &[1]), EXPLICIT), counted(6));
    let expected = [200.0, 210.0, 100.0, 110.0, 50.0, 60.0];
    assert_eq!(values_of(set("YBR_FULL", &[124, 86, 182, 134, 86, 182]), EXPLICIT), expected);
    assert_eq!(values_of(set("YBR_FULL_422", &[124, 134, 86, 182]), EXPLICIT), expected);
    assert_refused(read(set("HSV", &[0; 6]).file(EXPLICIT)), "\"HSV\" with 3 samples");
}

#[test]
fn inverted_and_palette_values_are_kept() {
    for (name, words) in [("MONOCHROME1", "white lowest"), ("PALETTE COLOR", "palette is not applied")] {
        let import = read(slice(0.0, 5).text(PHOTOMETRIC, name).file(EXPLICIT)).unwrap();
        assert_eq!(values(&import), [5.0, 6.0]);
        assert_warns(&import, words);
    }
}

#[test]
fn a_large_picture_is_decoded_in_bands() {
    let words = Vec::from_iter(0..201 * 199);
    let set = slice(0.0, 0).words(ROWS, &[201]).words(COLUMNS, &[199]).words(PIXELS, &words);
    let import = read(set.file(BIG)).unwrap();
    assert_eq!(import.info().dims.to_array(), [199, 201, 1]);
    assert!(values(&import).into_iter().eq(words.into_iter().map(f64::from)));
}

#[test]
fn what_is_not_read_is_refused_with_a_cure() {
    for (syntax, name) in [("4.90", "JPEG 2000"), ("4.80", "JPEG-LS"), ("4.102", "MPEG")] {
        let file = slice(0.0, 0).fragments(&[vec![0; 4]]).file(&format!("{IMPLICIT}.{syntax}"));
        assert_refused(read(&file), name);
        assert_refused(read(&file), "gdcmconv --raw");
    }
    assert_refused(read(slice(0.0, 0).text(IMAGE_TYPE, r"ORIGINAL\PRIMARY\M\MOSAIC").file(EXPLICIT)), "dcm2niix");
    assert_refused(read(slice(0.0, 0).words((0x0048_0006, "UL"), &[9, 0]).file(EXPLICIT)), "tiles of a slide");
    assert_refused(read(slice(0.0, 0).words(BITS, &[12]).file(EXPLICIT)), "12 bits");
    assert_refused(read(slice(0.0, 0).text(CLASS, "1.2.840.10008.1.3.10").without(PIXELS).file(EXPLICIT)), "DICOMDIR");
}
