//! Files of many frames, and positions with many slices.

use volpage_store::VoxelReader;

use super::writer::*;
use super::{firsts, read};
use crate::files::*;

/// Two positions, each with a slice for each of the `keys`. The first key's slices have the higher values.
fn repeated(tag: Tag, keys: [&str; 2]) -> Vec<Set> {
    [(1, 3), (0, 2), (0, 0), (1, 1)].map(|(z, at)| slice(z.into(), at).text(tag, keys[usize::from(at < 2)])).into()
}

fn frames(count: u16) -> Set {
    slice(10.0, 0).text(FRAMES, count).words(PIXELS, &Vec::from_iter((0..count).flat_map(|at| [at, 9])))
}

#[test]
fn repeats_in_time_become_frames() {
    let mut overnight = repeated(TIME, ["000001.5", "235959.5"]);
    for (set, date) in overnight.iter_mut().zip(["20240301", "20240301", "20240229", "20240229"]) {
        *set = set.clone().text(DATE, date);
    }
    for (sets, rate) in [
        (repeated((0x0020_0100, "IS"), ["10", "9"]), None),
        (repeated(TRIGGER, ["50", "0"]), Some(20.0)),
        (overnight, Some(0.5)),
    ] {
        let folder = folder(sets);
        let import = folder.open("").unwrap();
        assert_eq!((import.info().frames, import.info().frames_per_second, firsts(&import)), (2, rate, counted(4)));
    }
}

#[test]
fn echoes_and_complex_parts_become_channels() {
    for (sets, names) in [
        (repeated(ECHO, ["2", "1"]), ["echo1", "echo2"]),
        (repeated((0x0018_0081, "DS"), ["80", "4.5"]), ["echo4.5ms", "echo80ms"]),
        (repeated(IMAGE_TYPE, [r"ORIGINAL\PRIMARY\P", r"ORIGINAL\PRIMARY\M"]), ["magnitude", "phase"]),
    ] {
        let folder = folder(sets);
        let import = folder.open("").unwrap();
        assert_eq!((channel_names(&import), firsts(&import)), (names.to_vec(), counted(4)));
    }
    let both = folder((0..8).rev().map(|at| slice((at % 2).into(), at).text(ECHO, at / 2 % 2).text(TRIGGER, at / 4)));
    assert_eq!(firsts(&both.open("").unwrap()), counted(8));
}

#[test]
fn unclear_repeats_are_refused() {
    assert_refused(folder(repeated(INSTANCE, ["1", "1"])).open(""), "neither time nor echo");
    assert_refused(folder(repeated(TRIGGER, ["1", "2"]).split_off(1)).open(""), "slices are missing");
    assert_refused(folder(repeated(ECHO, ["1", "2"]).split_off(1)).open(""), "not the same at every position");
}

#[test]
fn classic_frames_are_placed_by_their_offsets() {
    let offsets = (0x3004_000c, "DS");
    for (set, first, z) in [
        (frames(3).text(GAP, 2), 0.0, 10.0),
        (frames(3).text(GAP, -2), 2.0, 6.0),
        (frames(3).text(offsets, r"0\-2\-4"), 2.0, 6.0),
        (frames(3).text(offsets, r"10\12\14"), 0.0, 10.0),
        (frames(3).text(GAP, 2).words((0x0054_0080, "US"), &[3, 2, 1]), 2.0, 6.0),
    ] {
        let import = read(set.file(EXPLICIT)).unwrap();
        assert_eq!((firsts(&import), import.warnings()), (vec![first, 1.0, 2.0 - first], vec![]));
        assert_eq!((import.info().spacing().z, import.info().index_to_world.translation.z), (2.0, z));
    }
    assert_warns(&read(frames(3).file(EXPLICIT)).unwrap(), "no positions");
    assert_refused(read(frames(3).text(offsets, r"0\1").file(EXPLICIT)), "Offset Vector has 2 values");
    let cine = read(frames(3).text((0x0018_1065, "DS"), r"0\20\20").file(EXPLICIT)).unwrap();
    assert_eq!((cine.info().frames, cine.info().frames_per_second), (3, Some(50.0)));
}

fn at(z: u32) -> Set {
    Set::default().group(0x0020_9113, POSITION, format!("0\\0\\{z}"))
}

#[test]
fn enhanced_frames_have_their_own_place_time_and_scale() {
    let group = |(z, time, slope): (u32, u32, &str)| {
        at(z).group(0x0020_9111, (0x0020_9128, "UL"), time.to_le_bytes()).group(0x0028_9145, SLOPE, slope)
    };
    let groups = [(3, 2, "1"), (3, 1, "10"), (0, 2, "1"), (0, 1, "0.5")].map(group);
    for syntax in [IMPLICIT, EXPLICIT] {
        let import = read(frames(4).items(PER_FRAME, groups.clone()).file(syntax)).unwrap();
        assert_eq!((import.info().frames, import.info().spacing().z), (2, 3.0));
        assert_eq!(firsts(&import), [1.5, 10.0, 2.0, 0.0]);
    }
    assert_warns(&read(frames(1).items(PER_FRAME, groups.clone()).file(EXPLICIT)).unwrap(), "holds one");
    assert_refused(read(frames(5).items(PER_FRAME, groups).file(EXPLICIT)), "functional groups describe 4");
}

#[test]
fn segments_become_label_channels_with_their_empty_slices() {
    let group = |(z, segment): (u32, u16)| at(z).group(0x0062_000a, (0x0062_000b, "US"), segment.to_le_bytes());
    let set = frames(3).words(BITS, &[1]).bytes(PIXELS, &[0b11_10_01]).text(GAP, 2).text((0x0062_0001, "CS"), "BINARY");
    let import = read(set.items(PER_FRAME, [(0, 1), (6, 1), (2, 2)].map(group)).file(EXPLICIT)).unwrap();
    assert_eq!(channel_names(&import), ["segment1", "segment2"]);
    assert!(import.info().channels.iter().all(|channel| channel.is_labels) && import.warnings().is_empty());
    assert_eq!(values(&import), [1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 0, 0].map(f64::from));
}

#[test]
fn repeats_with_no_clock_go_by_instance_number() {
    let folder = folder(repeated(INSTANCE, ["10", "9"]));
    let import = folder.open("").unwrap();
    assert_eq!((import.info().frames, firsts(&import)), (2, counted(4)));
    assert_warns(&import, "frames by instance number");
}
