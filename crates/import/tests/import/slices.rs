//! Folders of TIFF and PNG files.

use glam::uvec3;
use volpage_import::{ImportOptions, open};
use volpage_store::VoxelReader;

use crate::files::*;
use crate::tiff::writer::{Page, pixels, tiff};

fn png(width: u32, depth: png::BitDepth, colour: png::ColorType, row: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, 1);
    encoder.set_depth(depth);
    encoder.set_color(colour);
    encoder.write_header().unwrap().write_image_data(row).unwrap();
    file
}

fn grey(row: &[u8]) -> Vec<u8> {
    png(row.len() as u32, png::BitDepth::Eight, png::ColorType::Grayscale, row)
}

/// Files of one pixel, whose value is their place in `names`.
fn folder_of(names: &[&str]) -> Folder {
    let folder = Folder::new();
    for (value, name) in (0..).zip(names) {
        folder.write(name, if name.to_lowercase().ends_with("png") { grey(&[value]) } else { pixels([value], "") });
    }
    folder
}

#[test]
fn slices_go_in_natural_order() {
    for names in [
        ["s9.png", "S10.PNG", "s11.png"],
        ["scan 2_998.tif", "scan 2_999.TIFF", "scan 2_1000.tif"],
        ["z_-2.tif", "z_-1.tif", "z_0.tif"],
        ["1_0930.png", "2_0931.png", "3_0945.png"],
        ["a.tif", "B.tif", "c.tif"],
        ["8", "9", "10"],
        ["scan.8", "scan.9", "scan.10"],
        ["T1w_1.png", "T1w_2.png", "T1w_3.png"],
        ["cell_c1.tif", "cell_c2.tif", "cell_c3.tif"],
    ] {
        let folder = folder_of(&names);
        for stray in ["Thumbs.db", "._s9.png", "notes 1.txt", "notes 2.txt"] {
            folder.write(stray, "stray");
        }
        let input = folder.open("").unwrap();
        assert_eq!(
            (input.info().dims, values(&input), input.warnings()),
            (uvec3(1, 1, 3), counted(3), vec![]),
            "{names:?}"
        );
    }
}

#[test]
fn a_list_is_sorted_by_its_numbers_or_else_kept() {
    for (names, order, warnings) in [(["s9.png", "s10.png"], [1, 0], 0), (["top.png", "bottom.png"], [0, 1], 1)] {
        let folder = folder_of(&names);
        let input = open(&order.map(|index| folder.path(names[index])), &ImportOptions::default()).unwrap();
        assert_eq!((values(&input), input.warnings().len()), (counted(2), warnings));
    }
}

#[test]
fn stray_images_and_gaps_are_reported() {
    let folder = folder_of(&["s1.tif", "s2.tif", "s3.tif", "preview.tif", "plot.png"]);
    assert_eq!(values(&folder.open("").unwrap()), counted(3));
    assert_warns(&folder.open("").unwrap(), r#"unlike the slices: "preview.tif""#);
    let folder = folder_of(&["near.png", "rear.png"]);
    folder.write("logo.png", grey(&[1, 2]));
    assert_warns(&folder.open("").unwrap(), "logo.png");
    assert_warns(&folder_of(&["s10.png", "s20.png", "s40.png"]).open("").unwrap(), "gap, first at 30");
    assert_warns(&folder_of(&["1_0930.png", "2_0931.png", "4_0945.png"]).open("").unwrap(), "gap, first at 3");
}

#[test]
fn a_bad_slice_is_an_error_and_no_gap() {
    for (content, words) in
        [(&b""[..], "s2.png"), (b"text", "s2.png"), (&grey(&[1, 2]), "s2.png: it has an image of 2 x 1")]
    {
        let folder = folder_of(&["s1.png", "s2.png", "s3.png"]);
        folder.write("s2.png", content);
        assert_refused(folder.open(""), words);
    }
    assert_refused(folder_of(&["s1.tif", "s01.tif", "s2.tif"]).open(""), "have the same number");
}

#[test]
fn series_chooses_among_stacks() {
    let folder = folder_of(&["ct_1.png", "ct_2.png", "mask_1.png", "mask_2.png"]);
    assert_refused(folder.open(""), r#"--series one of "ct_#" (2 files), "mask_#" (2 files)"#);
    assert_eq!(values(&open(&[folder.path("")], &with_series("Mask")).unwrap()), [2.0, 3.0]);
}

#[test]
fn numbers_in_names_can_count_channels_and_frames() {
    let names =
        Vec::from_iter((0..12).map(|index| format!("cell_z{}_t{}_ch0{}.tif", index % 3, index / 6, index / 3 % 2)));
    let folder = folder_of(&Vec::from_iter(names.iter().map(String::as_str)));
    let input = folder.open("").unwrap();
    assert_eq!((input.info().frames, input.info().channels.len(), values(&input)), (2, 2, counted(12)));
    std::fs::remove_file(folder.path(&names[4])).unwrap();
    assert_refused(folder.open(""), "make 12 files, but it has 11");
}

#[test]
fn stacks_are_frames_unless_axes_joins_them() {
    let folder = Folder::new();
    folder.write("part1.tif", pixels(0..2, ""));
    folder.write("part2.tif", pixels(2..4, ""));
    assert_eq!(folder.open("").unwrap().info().frames, 2);
    assert_warns(&folder.open("").unwrap(), "--axes zyx");
    folder.write("part3.tif", tiff(&[Page::new(1, &[4])]));
    assert_refused(folder.open(""), "give --axes zyx");
    let input = open(&[folder.path("")], &with_axes("zyx")).unwrap();
    assert_eq!((input.info().dims.z, values(&input)), (5, counted(5)));
}

#[test]
fn png_depths_and_colours_keep_their_meaning() {
    let one_bit = png(2, png::BitDepth::One, png::ColorType::Grayscale, &[0b0100_0000]);
    assert_eq!(values(&kept(&one_bit).unwrap()), [0.0, 1.0]);
    let folder = Folder::new();
    folder.write("1.png", one_bit);
    folder.write("2.png", grey(&[7, 8]));
    assert_eq!(values(&folder.open("").unwrap()), [0.0, 255.0, 7.0, 8.0]);
    let input = kept(png(1, png::BitDepth::Sixteen, png::ColorType::Rgb, &[0, 1, 0, 2, 1, 0])).unwrap();
    assert_eq!((channel_names(&input), values(&input)), (vec!["red", "green", "blue"], vec![1.0, 2.0, 256.0]));
}

#[test]
fn previews_beside_a_sequence_do_not_replace_it() {
    let folder = folder_of(&["f1.png", "f2.png", "f3.png"]);
    for frame in 1..3 {
        folder.write(&format!("f{frame}.nrrd"), nrrd("type: uchar; dimension: 1; sizes: 1; encoding: raw", [frame]));
    }
    assert_eq!(folder.open("").unwrap().format(), "NRRD");
}

#[test]
fn the_format_that_loses_a_folder_is_named() {
    let folder = folder_of(&["shot1.png", "shot2.png", "stack.tif"]);
    assert_eq!(folder.open("").unwrap().format(), "TIFF");
    assert_warns(&folder.open("").unwrap(), r#""shot1.png" and 1 more"#);
    let folder = folder_of(&["1.png", "2.png", "3.png", "4.png", "5.png"]);
    folder.write("mask1.npy", "");
    folder.write("mask2.npy", "");
    assert_eq!(values(&folder.open("").unwrap()), counted(5));
    assert_warns(&folder.open("").unwrap(), r#""mask1.npy" and 1 more"#);
}

#[test]
fn tiff_slices_of_other_depths_are_refused() {
    let folder = folder_of(&["1.tif"]);
    folder.write("2.tif", tiff(&[Page::new(1, &[0x80]).with(258, &[1])]));
    assert_refused(folder.open(""), "2.tif: it has an image of 1 bits");
}
