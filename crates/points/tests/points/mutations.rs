//! Damaged input gives an error or a tree that works, and never a panic, a hang or a huge allocation.

use peak_alloc::PeakAlloc;
use volpage_points::glam::UVec2;

use crate::bake::whole;
use crate::common::{Random, assert_refused, cloud, open, red_to_blue, saved, tree_of};
use crate::ply;
use crate::saved::resealed;

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

/// The limit on the heap of the whole process, with the tests that run beside these.
const MAX_BYTES: usize = 256 << 20;

const PIECES: [&[u8]; 18] = [
    b"\"",
    b",",
    b";",
    b"\t",
    b" ",
    b"\n",
    b"\r",
    b"#",
    b".",
    b"-",
    b"\0",
    b"e29",
    b"e-320",
    b"3999999999",
    b"\xff\xfe",
    b"\xef\xbb\xbf",
    b"\xff\xff\xff\x7f",
    b"\xe2\x88\x9e",
];

fn mutated(seed: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = seed.to_vec();
    for _ in 0..=random.below(3) {
        let at = random.below(bytes.len());
        let end = bytes.len().min(at + 1 + random.below(12));
        match random.below(5) {
            0 => bytes[at] ^= 1 << random.below(8),
            1 => drop(bytes.drain(at..end)),
            2 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
            _ => drop(bytes.splice(at..at + random.below(2), PIECES[random.below(PIECES.len())].iter().copied())),
        }
    }
    bytes
}

/// Some of the inputs must open and some not, or the mutations reach too little.
fn assert_survives(inputs: impl Iterator<Item = Vec<u8>>) {
    let mut opened = 0;
    let mut refused = 0;
    for bytes in inputs {
        match open(&bytes) {
            Ok(mut tree) => {
                tree.add_roi(tree.bounds(), 3).unwrap();
                let image =
                    tree.render(&tree.volume_info().overview(UVec2::splat(4)), &red_to_blue(0.5), None).unwrap();
                assert!(image.pixels().as_flattened().iter().all(|part| part.is_finite()), "{bytes:?}");
                assert!(whole(&tree.voxels(Some(2)).unwrap()).iter().any(|value| value.is_finite()), "{bytes:?}");
                opened += 1;
            }
            Err(error) => {
                assert!(error.to_string().contains("input") && error.to_string().len() < 2000, "{error}");
                refused += 1;
            }
        }
    }
    assert!(opened > 10 && refused > 10, "{opened} opened, {refused} refused");
    assert!(ALLOCATOR.peak_usage() < MAX_BYTES);
}

#[test]
fn mutated_tables() {
    let csv = "Title\nname,x,y,z,value\n\"a, b\",1.5,2,3,4\n\"c\nd\",5,6e2,7,\n# note\ne,-8,9,10,11\nf,1,1,1,NaN\n";
    let utf16 = "\u{feff}x\ty\tz\r\n1\t2\t3\r\n4\t5\t6\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let others = ["X;Y;Z;T\r\nm;m;m;K\r\n1,5;1.234,5;3;4\r\n5;6;7;8\r\n", "3\n1 2 3 4\n5 6 7 8\n 9 10\t11 1D2\n"];
    let mut random = Random(1);
    for seed in [csv.into(), others[0].into(), others[1].into(), utf16] {
        let seed: Vec<u8> = seed;
        assert_survives((0..300).map(|_| mutated(&seed, &mut random)));
    }
}

#[test]
fn mutated_ply() {
    let mut random = Random(2);
    for seed in [ply::ascii().into(), ply::binary(false), ply::binary(true)] {
        assert_survives((0..600).map(|_| mutated(&seed, &mut random)));
    }
}

#[test]
fn mutated_saved_trees_are_refused() {
    let seed = saved(&tree_of(cloud(20)));
    let mut random = Random(3);
    for bytes in (0..1000).map(|_| mutated(&seed, &mut random)).filter(|bytes| *bytes != seed) {
        assert!(open(&bytes).is_err(), "{bytes:?}");
    }
    assert!(ALLOCATOR.peak_usage() < MAX_BYTES);
}

#[test]
fn mutated_saved_trees_with_good_checksums() {
    let seed = saved(&tree_of(cloud(12)));
    let mut random = Random(4);
    assert_survives((0..1000).map(|_| {
        let mut bytes = seed.clone();
        bytes[random.below(seed.len())] = random.below(256) as u8;
        resealed(bytes)
    }));
}

#[test]
fn counts_in_a_header_reserve_nothing() {
    assert_refused(ply::ascii().replace("vertex 3", "vertex 3999999999").replace("3 0 1 2\n", ""), "cut short");
    assert!(ALLOCATOR.peak_usage() < MAX_BYTES);
}

/// The work for each line must not grow with the fields before it.
#[test]
fn a_wide_row_whose_quote_stays_open_for_many_lines_is_refused() {
    let text = format!("{}{}\"{}", "1,2,3,4\n".repeat(1000), ",".repeat(400_000), "\n".repeat(700_000));
    assert_refused(text, "line 1001: a quote is never closed");
}
