//! From a folder of slices to one stack.

use std::fs;

use glam::{DAffine3, DVec3};
use volpage_import::{ImportOptions, open};
use volpage_store::{VoxelReader, VoxelType};

use super::firsts;
use super::writer::*;
use crate::files::*;

fn three() -> [Set; 3] {
    [slice(0.0, 10), slice(1.0, 20), slice(2.0, 30)]
}

#[test]
fn slices_go_by_position_along_the_normal() {
    let sagittal = |(x, value): (i32, u16)| {
        let set = slice(0.0, value).text(POSITION, format!("{x}\\5\\6")).text(ORIENTATION, r"0\1\0\0\0\-1");
        set.text(SPACING, r"0.5\0.25").text(INSTANCE, x)
    };
    let folder = folder([(3, 20), (0, 30), (6, 10)].map(sagittal));
    let list = open(&["IM1", "IM2", "IM0"].map(|name| folder.path(name)), &ImportOptions::default());
    for import in [folder.open("").unwrap(), list.unwrap()] {
        assert_eq!((firsts(&import), import.warnings()), (vec![10.0, 20.0, 30.0], vec![]));
        let expected =
            DAffine3::from_cols(DVec3::Y * 0.25, DVec3::Z * -0.5, DVec3::X * -3.0, DVec3::new(6.0, 5.0, 6.0));
        let info = import.info();
        assert_eq!((info.index_to_world, info.up, info.front), (expected, DVec3::Z, DVec3::NEG_Y));
    }
}

#[test]
fn a_tilted_gantry_shears_the_transform() {
    let folder = folder(three().map(|set| set.text(ORIENTATION, r"1\0\0\0\0.8\-0.6")));
    let expected = DAffine3::from_cols(DVec3::X, DVec3::new(0.0, 0.8, -0.6), DVec3::Z, DVec3::ZERO);
    assert!(folder.open("").unwrap().info().index_to_world.abs_diff_eq(expected, 1e-12));
}

#[test]
fn with_no_positions_numbers_and_then_names_give_the_order() {
    let numbered = folder([3, 1, 2].map(|at| slice(0.0, at).without(POSITION).text(INSTANCE, at).text(GAP, 4)));
    let import = numbered.open("").unwrap();
    assert_eq!((firsts(&import), import.info().spacing().z), (vec![1.0, 2.0, 3.0], 4.0));
    assert_warns(&import, "no positions");
    let named = folder((0..12).map(|at| slice(0.0, at).without(POSITION)));
    assert_eq!(firsts(&named.open("").unwrap()), counted(12));
    assert_refused(folder([slice(0.0, 1), slice(1.0, 2).without(POSITION)]).open(""), "IM1: it has no Image Position");
}

#[test]
fn rescaling_keeps_the_type_where_slices_agree() {
    for (slope, voxel_type, last) in [(2.0, VoxelType::U16, 35.0), (0.5, VoxelType::F32, 5.0)] {
        let sets = [slice(0.0, 10).text(SLOPE, 2), slice(1.0, 20).text(SLOPE, slope)];
        let folder = folder(sets.map(|set| set.text(INTERCEPT, " -5.0E0")));
        let import = folder.open("").unwrap();
        assert_eq!((import.info().voxel_type, firsts(&import)), (voxel_type, vec![15.0, last]));
    }
}

#[test]
fn uneven_gaps_warn_or_are_resampled() {
    let uneven = folder([slice(0.0, 0), slice(2.0, 10), slice(4.0, 20), slice(12.0, 100)]);
    let kept = uneven.open("").unwrap();
    assert_eq!((firsts(&kept), kept.info().spacing().z), (vec![0.0, 10.0, 20.0, 100.0], 4.0));
    assert_warns(&kept, "2 of 2 mm, 1 of 8 mm. All are taken as 4 mm; --resample-slices");
    let even = open_with(&uneven, |options| options.resamples_slices = true).unwrap();
    assert_eq!(firsts(&even), [0.0, 10.0, 20.0, 40.0, 60.0, 80.0, 100.0]);
    assert_eq!((even.info().spacing().z, even.warnings()), (2.0, vec![]));
    let rounded = folder([slice(0.0, 0), slice(0.63, 1), slice(1.25, 2), slice(1.88, 3)]);
    assert!(rounded.open("").unwrap().warnings().is_empty());
}

#[test]
fn one_of_several_series_is_named() {
    let lung = slice(0.0, 7).text(SERIES_UID, "2.25.2").text(SERIES, 4).text(DESCRIPTION, "Lung");
    let folder = folder(three().map(|set| set.text(SERIES, 3).text(DESCRIPTION, "Bone\x1b")).into_iter().chain([lung]));
    let error = folder.open("").unwrap_err();
    assert!(error.is_wrong_call() && !error.to_string().contains("Doe"));
    assert_refused(
        folder.open(""),
        r#"--series takes the number, UID or description of one: 3 "Bone\u{1b}" (3 slices); 4"#,
    );
    let named = |name: &str| open_with(&folder, |options| options.series = Some(name.into()));
    for name in ["4", "2.25.2", "lung"] {
        assert_eq!(firsts(&named(name).unwrap()), [7.0]);
    }
    assert_refused(named("5"), "no series \"5\"");
    folder.write("IM3", fs::read(folder.path("IM3")).unwrap().split_last().unwrap().1);
    assert_eq!(firsts(&named("3").unwrap()), [10.0, 20.0, 30.0]);
}

#[test]
fn an_export_is_searched_past_its_other_files() {
    let folder = Folder::new();
    fs::create_dir_all(folder.path("A/B")).unwrap();
    let other = |class| Set::default().text(CLASS, class).text(SERIES_UID, "2.25.1").file(EXPLICIT);
    folder.write("DICOMDIR", other("1.2.840.10008.1.3.10"));
    folder.write("A/B/REPORT", other("1.2.840.10008.5.1.4.1.1.88.11"));
    folder.write("A/B/notes.txt", "notes");
    for (name, set) in ["A/B/1.2.3", "A/B/x.IMA", "A/y"].into_iter().zip(three()) {
        folder.write(name, set.file(IMPLICIT));
    }
    let import = folder.open("").unwrap();
    assert_eq!((firsts(&import), import.warnings()), (vec![10.0, 20.0, 30.0], vec![]));
}

#[test]
fn strays_and_copies_are_left_out() {
    for (stray, words) in [
        (slice(1.0, 1).text(ORIENTATION, r"1\0\0\0\0\-1"), "another size or orientation"),
        (slice(1.0, 1).words(COLUMNS, &[1]).words(ROWS, &[2]), "another size or orientation"),
        (slice(9.0, 1).text(IMAGE_TYPE, r"ORIGINAL\PRIMARY\LOCALIZER"), "localisers"),
        (slice(1.0, 1).words(COLUMNS, &[1]).words(BITS, &[12]), "another size than the slices"),
        (slice(1.0, 20), "exact duplicates"),
    ] {
        let folder = folder(three().into_iter().chain([stray]));
        let import = folder.open("").unwrap();
        assert_eq!(firsts(&import), [10.0, 20.0, 30.0]);
        assert_warns(&import, words);
        assert_warns(&import, "IM3");
    }
}

#[test]
fn what_is_no_one_stack_is_refused() {
    let with = |set| folder(three().into_iter().chain([set])).open("");
    assert_refused(with(slice(1.0, 20).words(PIXELS, &[0, 0])), "2 images at the position of");
    assert_refused(with(slice(0.0, 1).text(POSITION, r"9\0\1.5")), "IM3 lies 9.000 mm aside");
    assert_refused(with(slice(3.0, 1).words(BITS, &[12])), "IM3: its samples take 12 bits");
    assert_refused(folder([slice(0.0, 1), slice(1.0, 2).text(SPACING, r"2\2")]).open(""), "no one stack has the most");
}

#[test]
fn slices_that_each_have_a_series_can_be_joined() {
    let folder = folder((0..3).map(|at| slice(at.into(), at).text(SERIES_UID, format!("2.25.{at}"))));
    assert_refused(folder.open(""), "--series all joins them");
    assert_eq!(firsts(&open_with(&folder, |options| options.series = Some("all".into())).unwrap()), counted(3));
}

#[test]
fn a_series_may_go_on_in_a_folder_inside() {
    let folder = folder([slice(0.0, 0), slice(1.0, 1)]);
    folder.write("more/IM", slice(2.0, 2).file(EXPLICIT));
    assert_eq!(firsts(&folder.open("").unwrap()), counted(3));
}
