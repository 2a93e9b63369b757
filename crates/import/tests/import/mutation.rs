//! Good files with a few random changes either fail to open or read in full. They never panic.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use volpage_import::parse_paraview_preset;
use volpage_store::VoxelReader;

use crate::files::*;
use crate::nifti::Nifti;

/// The words that are most likely to upset a parser of text.
const WORDS: &[&str] = &[
    "0",
    "-1",
    "1",
    "9",
    "nan",
    "inf",
    "1e308",
    "-1e308",
    "5e-324",
    "4294967296",
    "18446744073709551615",
    "none",
    " ",
    "\n",
    "(",
    ")",
    "\"",
    ",",
    "%",
    "\u{e9}",
    "\x1b",
    "",
];

pub type Change = (Index, u8, &'static str, u8);

pub fn changes() -> impl Strategy<Value = Vec<Change>> {
    let byte = prop_oneof![any::<u8>(), select(&[0, 1, 0x7f, 0x80, 0xff][..])];
    prop::collection::vec((any::<Index>(), 0..8u8, select(WORDS), byte), 1..4)
}

pub fn mutated(mut file: Vec<u8>, changes: &[Change], is_text: bool) -> Vec<u8> {
    for &(index, how, word, byte) in changes {
        let at = index.index(file.len());
        // Most changes to text replace a number, so that the file still parses.
        let digit = file[at..].iter().position(u8::is_ascii_digit).map_or(at, |ahead| at + ahead);
        match how {
            0 if changes.len() == 1 => file.truncate(at),
            1 if is_text => drop(file.splice(at..at, word.bytes())),
            3.. if is_text => drop(file.splice(digit..=digit, word.bytes())),
            _ => file[at] = byte,
        }
    }
    file
}

pub fn check(folder: &Folder, file: Vec<u8>) {
    folder.write("input", file);
    let messages = match folder.open("input") {
        Ok(input) => {
            input.info().validate().unwrap();
            values(&input);
            input.warnings()
        }
        Err(error) => vec![error.to_string()],
    };
    assert!(!messages.concat().contains(char::is_control), "{messages:?}");
}

fn nrrds() -> Vec<Vec<u8>> {
    let array = "type: int16; dimension: 4; sizes: 2 1 3 2; endian: big";
    let oriented = "space directions: (1,0,0,0) (0,2,0,0) (0,0,3,0) (0,0,0,4); space origin: (1,2,3,4)";
    let aligned = "spacings: 1 nan 2 3; axis mins: 0 1 2 3; axis maxs: 4 5 6 7; centers: cell node ??? cell";
    [
        (format!(r#"encoding: raw; {oriented}; space units: "m" "m" "m" "s""#), counting(24)),
        (format!("encoding: gzip; byte skip: 1; {aligned}"), gzip(&counting(25))),
        ("encoding: bzip2; byte skip: -1; kinds: vector space space time".into(), bzip2(&counting(25))),
        ("encoding: ascii; line skip: 1".into(), b"title\n1 2 3 4 5 6 7 8 9 10 11 12".into()),
        ("encoding: hex".into(), "0a 1".repeat(16).into()),
        ("encoding: raw; data file: s%02d 0 1 1 4".into(), Vec::new()),
        ("encoding: raw; data file: LIST 3; s00; s01".into(), Vec::new()),
    ]
    .map(|(fields, data)| nrrd(&format!("{array}; {fields}"), data))
    .into()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), cases: 2000, failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn nrrd_survives(file in select(nrrds()), changes in changes()) {
        let folder = Folder::new();
        folder.write("s00", counting(12));
        folder.write("s01", counting(12));
        check(&folder, mutated(file, &changes, true));
    }

    #[test]
    fn nifti_survives(version_2: bool, big: bool, gzipped: bool, changes in changes(), more in changes()) {
        let mut nifti = Nifti::bytes_of(&[2, 3, 1, 2, 2]);
        nifti.version_2 = version_2;
        nifti.big = big;
        let file = mutated(nifti.file(&counting(200)), &[changes, more].concat(), false);
        check(&Folder::new(), if gzipped { gzip(&file) } else { file });
    }

    #[test]
    fn a_preset_survives(
        space in select(&["RGB", "HSV", "Lab", "Diverging", "Step"][..]),
        opacities in select(&["", "0, 0, 0.3, 0.5, 5, 1, 0.5, 1, 9, 0, 0, 0"][..]),
        range in any::<Option<[f64; 2]>>(),
        changes in changes(),
    ) {
        let colours = "0, 0, 0, 0, 4, 1, 0, 0, 8, 0, 1, 1";
        let text = format!(r#"[{{"ColorSpace": "{space}", "RGBPoints": [{colours}], "Points": [{opacities}]}}]"#);
        match parse_paraview_preset(&String::from_utf8_lossy(&mutated(text.into(), &changes, true)), range) {
            Ok(transfer) => prop_assert!(transfer.evaluate(3.0).is_finite()),
            // Whatever passes the preset's own checks must make valid points.
            Err(error) => prop_assert!(!error.to_string().contains("control point"), "{error}"),
        }
    }
}
