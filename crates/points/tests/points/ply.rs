//! ASCII and binary PLY.

use volpage_points::TreeOptions;

use crate::common::{assert_refused, open, open_with, rows};

const POINTS: [[f64; 4]; 2] = [[-1.5, 2.25, -3.0, 200.0], [4.0, 5.0, 6.0, 7.0]];

/// A header with an element before the vertices, a list among their properties, and faces after them.
fn header(format: &str) -> String {
    format!(
        "ply\nformat {format} 1.0\ncomment a test\nelement camera 1\nproperty int lens\nelement vertex 3\n\
         property float x\nproperty double Y\nproperty list uchar short near\nproperty short z\nproperty uchar heat\n\
         element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    )
}

pub fn ascii() -> String {
    header("ascii") + "35\n-1.5 2.25 1 9 -3 200\nnan 0 1 9 0 0\n4 5 1 9 6 7\n3 0 1 2\n"
}

pub fn binary(is_big: bool) -> Vec<u8> {
    let mut bytes = header(if is_big { "binary_big_endian" } else { "binary_little_endian" }).into_bytes();
    let mut put = |little: &[u8]| if is_big { bytes.extend(little.iter().rev()) } else { bytes.extend(little) };
    // Its first byte is a line feed in one order.
    put(&10i32.to_le_bytes());
    for [x, y, z, heat] in [POINTS[0], [f64::NAN, 0.0, 0.0, 0.0], POINTS[1]] {
        let x = (x as f32).to_le_bytes();
        let y = y.to_le_bytes();
        let z = (z as i16).to_le_bytes();
        [&x[..], &y, &[1], &[9, 0], &z, &[heat as u8]].into_iter().for_each(&mut put);
    }
    put(&[3]);
    (0..3).for_each(|index: i32| put(&index.to_le_bytes()));
    bytes
}

#[test]
fn every_format_gives_the_same_points() {
    let windows = format!("\u{feff}{}\r\n", ascii().replace('\n', "\r\n"));
    for bytes in [ascii().into(), windows.into(), binary(false), binary(true), [binary(true), b"\n".into()].concat()] {
        let tree = open(bytes).unwrap();
        assert_eq!((rows(&tree), tree.skipped()), (POINTS.to_vec(), 1));
        assert_eq!(tree.columns().unwrap(), &["x", "Y", "z", "heat"]);
    }
}

#[test]
fn every_type_is_read_with_its_sign() {
    for (names, bytes, value) in [
        (["char", "int8"], &[0xfe][..], -2.0),
        (["uchar", "uint8"], &[0xfe], 254.0),
        (["short", "int16"], &[0, 0x80], -32768.0),
        (["ushort", "uint16"], &[0, 0x80], 32768.0),
        (["int", "int32"], &[0xff; 4], -1.0),
        (["uint", "uint32"], &[0xff; 4], 4_294_967_295.0),
        (["float", "float32"], &0.5f32.to_le_bytes(), 0.5),
        (["double", "float64"], &0.1f64.to_le_bytes(), 0.1),
    ] {
        for name in names {
            let properties = ["x", "y", "z"].map(|axis| format!("property {name} {axis}\n")).concat();
            let header = format!("ply\nformat binary_little_endian 1.0\nelement vertex 1\n{properties}end_header\n");
            assert_eq!(rows(&open([header.as_bytes(), &bytes.repeat(3)].concat()).unwrap())[0][..3], [value; 3]);
        }
    }
}

#[test]
fn properties_are_chosen_by_name_or_index() {
    let tree = open_with(binary(true), &TreeOptions::default().with_columns(["HEAT", "2", "y", "x"])).unwrap();
    assert_eq!(rows(&tree)[0], [7.0, 6.0, 5.0, 4.0]);
}

#[test]
fn every_truncation_is_refused() {
    // A text needs no line end after its last number.
    for bytes in [ascii().trim_end().into(), binary(false)] {
        for length in 0..bytes.len() {
            assert!(open(&bytes[..length]).is_err(), "{length}");
        }
    }
}

#[test]
fn a_fault_gets_its_line_and_cause() {
    for (from, to, cause) in [
        ("ascii", "morse", "line 2: \"format morse 1.0\": PLY has no such format"),
        ("float x", "real x", "line 7: \"property real x\": PLY has no such type"),
        ("vertex 3", "vertex -3", "line 6: \"element vertex -3\": the count is not a whole number"),
        ("vertex 3", "vertex 99999999999", "promises 99999999999 vertices"),
        ("vertex 3", "corner 3", "no element called vertex"),
        ("face 1", "face 18446744073709551615", "cut short"),
        ("short z", "short w", "no column is z"),
        ("-3 200", "-3", "line 16: it has too few numbers"),
        ("-3 200", "-3 200 1", "line 16: it has too many numbers"),
        ("2.25", "two", "line 16: \"two\" is not a number"),
        ("3 0 1 2\n", "3 0 1 2\n1\n", "line 20: the file has more than its header promises"),
    ] {
        assert_refused(ascii().replace(from, to), cause);
    }
}
