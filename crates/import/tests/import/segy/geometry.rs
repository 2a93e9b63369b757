use glam::{DAffine3, DVec3, dvec3, uvec3};
use volpage_import::{ImportOptions, SegyField, open};
use volpage_store::octree::Region;
use volpage_store::{Layer, VoxelReader};

use super::writer::*;
use crate::files::*;

fn by_crossline(inlines: &[i64], crosslines: &[i64]) -> Vec<(i64, i64)> {
    grid(crosslines, inlines).into_iter().map(|(crossline, inline)| (inline, crossline)).collect()
}

/// Shuffles the traces. 7919 is a prime, so each is taken once.
fn shuffled(lines: &[(i64, i64)]) -> Vec<(i64, i64)> {
    (0..lines.len()).map(|index| lines[(index * 7919 + 5) % lines.len()]).collect()
}

#[test]
fn a_sorted_file_keeps_its_directions() {
    for inlines in [[-2, 0, 2], [14, 12, 10]] {
        for crosslines in [[0, 3, 6, 9], [23, 20, 17, 14]] {
            for lines in [grid(&inlines, &crosslines), by_crossline(&inlines, &crosslines)] {
                let input = import(Segy::of(&lines).file()).unwrap();
                assert_eq!((values(&input), input.warnings().len()), (expected(&grid(&inlines, &crosslines)), 0));
                let far = input.info().index_to_world.transform_point3(dvec3(4.0, 3.0, 2.0));
                assert_eq!(far, dvec3(16.0, crosslines[3] as f64, inlines[2] as f64));
            }
        }
    }
}

#[test]
fn an_unsorted_file_counts_up() {
    let lines = grid(&Vec::from_iter(0..40), &Vec::from_iter(0..150));
    let input = import(Segy::of(&shuffled(&lines)).file()).unwrap();
    assert!(values(&input) == expected(&lines));
    let part = values_in(&input, Layer::FIRST, Region::new(uvec3(1, 31, 7), uvec3(3, 33, 8)));
    assert_eq!(part, [7311.0, 7312.0, 7321.0, 7322.0]);
}

#[test]
fn an_index_too_large_for_memory_goes_through_a_scratch_file() {
    let lines = grid(&[1], &Vec::from_iter(1..=10_000));
    let folder = Folder::new();
    let mut options = ImportOptions::default();
    let path = folder.write("a", Segy::of(&shuffled(&lines)).file());
    assert!(values(&open(&[&path], &options).unwrap()) == expected(&lines));
    options.scratch_folder = Some(folder.path("absent"));
    assert_refused(open(&[path], &options), "absent");
}

#[test]
fn missing_and_dead_traces_are_empty() {
    let lines = grid(&[1, 2, 3], &[1, 2, 3]);
    let mut segy = Segy::of(&lines);
    segy.traces[6..].iter_mut().for_each(|trace| trace.fields.push((29, 2, 2)));
    segy.traces[4].fields.extend([(29, 2, 2), (189, 4, 0), (193, 4, 0)]);
    segy.traces.remove(0);
    let mut wanted = expected(&lines);
    [0, 4, 6, 7, 8].into_iter().for_each(|trace| wanted[trace * SAMPLES..][..SAMPLES].fill(0.0));
    let input = import(segy.file()).unwrap();
    assert_eq!(values(&input), wanted);
    assert_warns(&input, "5 of the grid's 9 traces are missing or dead (4 are marked so), and are filled with 0");
    let from = |z| input.uniform_value(Layer::FIRST, Region::new(uvec3(0, 0, z), uvec3(5, 3, 3))).unwrap();
    assert_eq!([from(1), from(2)], [None, Some(0.0)]);

    let floats = Segy::holding(5, 4, &[0x3f80_0000]).each(|index| vec![(189, 4, index)]);
    let input = import(floats.file()).unwrap();
    assert_eq!(format!("{:?}", values(&input)), "[1.0, NaN, NaN, 1.0]");
    assert_warns(&input, "filled with NaN");
    assert_refused(import(floats.each(|_| vec![(29, 2, 2)]).file()), "marked as dead");
}

#[test]
fn gathers_and_wild_numbers_are_refused() {
    for lines in [grid(&[1, 2], &[1, 2, 2]), grid(&[1, 2, 1], &[2, 3])] {
        assert_refused(import(Segy::of(&lines).file()), "both lie at inline 1, crossline 2, as in pre-stack gathers");
    }
    for wild in [(9000, 1), (i32::MIN.into(), i32::MAX.into())] {
        let file = Segy::of(&[(1, 1), (1, 2), (2, 1), wild]).file();
        assert!(import(&file).unwrap_err().is_wrong_call());
        assert_refused(import(file), "far too many for 4 traces");
    }
}

#[test]
fn line_numbers_elsewhere() {
    let lines = grid(&[1, 2], &[4, 5, 6]);
    let moved = |inline: (usize, usize), crossline: usize| {
        let at = |index: i64| lines[index as usize];
        Segy::of(&lines).each(|i| vec![(189, 8, 0), (inline.0, inline.1, at(i).0), (crossline, 4, at(i).1)]).file()
    };
    assert_refused(import(moved((9, 4), 21)), "make one with --inline-byte 9 --crossline-byte 21;");
    assert_refused(import(moved((201, 4), 205)), "give --inline-byte and --crossline-byte");
    for (inline, text) in [((9, 4), "9"), ((171, 2), "171"), ((171, 4), "171:4"), ((231, 2), "231:2")] {
        let input = with(moved(inline, 21), |o| (o.inline, o.crossline) = (text.parse().ok(), SegyField::at(21)));
        assert_eq!(values(&input.unwrap()), expected(&lines));
        assert_eq!(text.parse::<SegyField>().unwrap().to_string(), text);
    }
    assert!(["0", "238", "240:2", "9:3", "300", "x"].iter().all(|text| text.parse::<SegyField>().is_err()));
}

#[test]
fn lines_in_2d() {
    let lines = grid(&[1], &[1, 2, 3]);
    let unnumbered = Segy::of(&lines).each(|_| vec![(189, 8, 0)]);
    let input = import(unnumbered.clone().each(|index| vec![(5, 4, index), (21, 4, 100 + 2 * index)]).file()).unwrap();
    assert_eq!((values(&input), input.info().spacing().y), (expected(&lines), 2.0));
    assert_warns(&input, "2D line");
    assert_refused(import(unnumbered.file()), "--as-line");
    let input = with(unnumbered.file(), |options| options.is_line = true).unwrap();
    assert_eq!((values(&input), input.info().dims), (expected(&lines), uvec3(5, 3, 1)));
}

#[test]
fn cdp_coordinates_place_the_survey() {
    let located = |lines: &[(i64, i64)], byte: usize| {
        Segy::of(lines).each(|index| {
            let (inline, crossline) = lines[index as usize];
            let [x, y] = [6_000_000 + 40 * crossline - 60 * inline, 60_000_000 + 30 * crossline + 80 * inline];
            vec![(71, 2, -10), (109, 2, 100), (byte, 4, x), (byte + 4, 4, y)]
        })
    };
    let placed = |segy: Segy| with(segy.file(), |options| options.uses_cdp_coordinates = true);
    let lines = grid(&[1, 2, 3], &[2, 4, 6]);
    let origin = dvec3(600_002.0, 6_000_014.0, -100.0);
    let down = dvec3(0.0, 0.0, -4.0);
    let wanted = DAffine3::from_cols(down, dvec3(8.0, 6.0, 0.0), dvec3(-6.0, 8.0, 0.0), origin);
    for lines in [&lines[..], &lines[1..], &lines[..3], &grid(&[1, 2], &[2])] {
        let info = placed(located(lines, 181)).unwrap().info().clone();
        assert!(info.index_to_world.abs_diff_eq(wanted, 1e-6) && info.up == DVec3::Z, "{info:?}");
    }
    assert_refused(placed(located(&lines, 73)), "--cdp-x-byte");
    let input = with(located(&lines, 73).file(), |options| {
        options.uses_cdp_coordinates = true;
        options.cdp_x = SegyField::at(73);
        options.cdp_y = SegyField::at(77);
    });
    assert!(input.unwrap().info().index_to_world.abs_diff_eq(wanted, 1e-6));
    assert_refused(placed(located(&lines, 181).each(|_| vec![(89, 2, 2)])), "longitude");
    let mut bent = located(&lines, 181);
    bent.traces[4].fields.push((181, 4, 6_001_000));
    assert_warns(&placed(bent).unwrap(), "from the regular grid");
}
