use glam::Vec3;
use volpage_import::{parse_paraview_preset, read_paraview_preset, write_paraview_preset};
use volpage_store::scene::{ControlPoint, TransferFunction};

use crate::files::Folder;

const BLUE_TO_RED: &str = r#""RGBPoints": [0, 0, 0, 1, 8, 1, 0, 0]"#;

fn preset(fields: &str) -> TransferFunction {
    parse_paraview_preset(&format!("{{{fields}}}"), None).unwrap()
}

fn rows(transfer: &TransferFunction) -> Vec<(f64, [f32; 4])> {
    transfer.points().iter().map(|point| (point.value, point.rgba().to_array())).collect()
}

#[test]
fn straight_pieces_and_jumps_merge_exactly() {
    let opacities = r#""Points": [12, 0, 0.5, 0, 2, 0, 0.5, 0, 4, 0.5, 0.5, 0, 4, 1, 0.5, 0]"#;
    let text = format!(r#"[{{"Name": "labels"}}, {{{BLUE_TO_RED}, {opacities}}}]"#);
    let expected = [
        (0.0, [0.0, 0.0, 1.0, 0.0]),
        (2.0, [0.25, 0.0, 0.75, 0.0]),
        (4.0, [0.5, 0.0, 0.5, 0.5]),
        (4.0, [0.5, 0.0, 0.5, 1.0]),
        (8.0, [1.0, 0.0, 0.0, 0.5]),
        (12.0, [1.0, 0.0, 0.0, 0.0]),
    ];
    assert_eq!(rows(&parse_paraview_preset(&text, Some([100.0, 200.0])).unwrap()), expected);
}

#[test]
fn midpoint_and_sharpness_shape_the_opacity() {
    let shaped = |shape: &str| preset(&format!(r#"{BLUE_TO_RED}, "Points": [0, 0, {shape}, 8, 1, 0.5, 0]"#));
    let opacities = |shape| rows(&shaped(shape)).into_iter().map(|(value, rgba)| (value, rgba[3])).collect::<Vec<_>>();
    assert_eq!(opacities("0.25, 0"), [(0.0, 0.0), (2.0, 0.5), (8.0, 1.0)]);
    assert_eq!(opacities("0.25, 1"), [(0.0, 0.0), (2.0, 0.0), (2.0, 1.0), (8.0, 1.0)]);
    // The expected values are from vtkPiecewiseFunction.
    for (value, expected) in [(1.0, 0.0227), (1.7, 0.2333), (2.5, 0.6671), (4.0, 0.9227), (7.0, 0.9997)] {
        assert!((shaped("0.25, 0.3").evaluate(value).w - expected).abs() < 2e-3, "{value}");
    }
}

#[test]
fn colours_blend_as_they_do_in_vtk() {
    // The expected colours are from vtkColorTransferFunction, at values 1, 4 and 6.
    for (space, expected) in [
        ("RGB", [[0.289, 0.265, 0.675], [0.465, 0.16, 0.45], [0.582, 0.09, 0.3]]),
        ("HSV", [[0.261, 0.202, 0.744], [0.627, 0.122, 0.725], [0.712, 0.07, 0.505]]),
        ("CIELAB", [[0.376, 0.278, 0.671], [0.576, 0.204, 0.442], [0.649, 0.141, 0.296]]),
        ("Diverging", [[0.376, 0.51, 0.913], [0.865, 0.865, 0.865], [0.952, 0.602, 0.477]]),
        ("Step", [[0.7, 0.02, 0.15], [0.7, 0.02, 0.15], [0.7, 0.02, 0.15]]),
    ] {
        let transfer =
            preset(&format!(r#""ColorSpace": "{space}", "RGBPoints": [0, 0.23, 0.3, 0.75, 8, 0.7, 0.02, 0.15]"#));
        for (value, expected) in [1.0, 4.0, 6.0].into_iter().zip(expected) {
            let colour = transfer.evaluate(value).truncate();
            assert!(colour.abs_diff_eq(Vec3::from_array(expected), 2e-3), "{space} at {value}: {colour}");
        }
        assert!(transfer.points().len() < 100);
    }
}

#[test]
fn hues_take_the_shorter_way_where_the_space_wraps() {
    let middle =
        |space, points| preset(&format!(r#""ColorSpace": {space}, "RGBPoints": [{points}]"#)).evaluate(1.0).truncate();
    let red_to_blue = "0, 1, 0, 0, 2, 0, 0, 1";
    assert!(middle(r#""HSV""#, red_to_blue).abs_diff_eq(Vec3::Y, 1e-3));
    assert!(middle(r#""HSV", "HSVWrap": true"#, red_to_blue).abs_diff_eq(Vec3::new(1.0, 0.0, 1.0), 1e-3));
    let sea_green = middle(r#""Diverging""#, "0, 0.4, 1, 1, 2, 0.1, 1, 0.5");
    assert!(sea_green.x < 0.4 && sea_green.y > 0.95, "{sea_green}");
}

#[test]
fn a_pure_colour_map_is_stretched_over_the_data() {
    let text = r#"{"RGBPoints": [-1, 0, 0, 1, 0, 1, 1, 1, 3, 1, 0, 0]}"#;
    let stretched = |range| parse_paraview_preset(text, range).unwrap();
    let expected =
        |[a, b, c]: [f64; 3]| [(a, [0.0, 0.0, 1.0, 0.0]), (b, [1.0, 1.0, 1.0, 0.25]), (c, [1.0, 0.0, 0.0, 1.0])];
    assert_eq!(rows(&stretched(Some([100.0, 500.0]))), expected([100.0, 200.0, 500.0]));
    assert_eq!(rows(&stretched(None)), expected([-1.0, 0.0, 3.0]));
    assert_eq!(stretched(Some([7.0, 7.0])).evaluate(7.0).to_array(), [1.0, 0.0, 0.0, 1.0]);
}

#[test]
fn a_file_may_be_in_any_usual_encoding() {
    let folder = Folder::new();
    let text = format!("\u{feff}{{\"Name\": \"caf\u{e9}\", {BLUE_TO_RED}}}");
    let encodings: [Vec<u8>; 5] = [
        text.clone().into(),
        text.chars().skip(1).map(|c| c as u8).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().skip(1).flat_map(u16::to_le_bytes).collect(),
    ];
    for bytes in encodings {
        assert_eq!(read_paraview_preset(folder.write("a.json", bytes), None).unwrap(), preset(BLUE_TO_RED));
    }
}

#[test]
fn a_bad_preset_is_refused_by_its_cause() {
    for (text, words) in [
        ("<ColorMaps>", "not JSON"),
        (&"[".repeat(100_000), "not JSON"),
        (r#"[{"IndexedColors": [1, 0, 0]}]"#, "no preset with `RGBPoints`"),
        (r#"{"RGBPoints": [0, 1, 1]}"#, "in fours"),
        (r#"{"RGBPoints": [0, 255, 0, 0]}"#, "has 255 at value 0"),
        (r#"{"RGBPoints": [0, 1, 1, 1], "Points": [0, "1", 0.5, 0]}"#, "`Points`"),
        (r#"{"RGBPoints": [0, 1, 1, 1], "ColorSpace": "CMYK"}"#, "\"CMYK\""),
    ] {
        let message = parse_paraview_preset(text, None).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_written_preset_reads_back_exactly() {
    let points = [
        ControlPoint::new(-1e300, [0.1, 0.2, 0.3], 0.0),
        ControlPoint::new(0.1 + 0.2, [1.0, 0.0, 1.0 / 3.0], 1e-7),
        ControlPoint::new(0.1 + 0.2, [0.0, 0.7, 0.0], 1.0),
        ControlPoint::new(255.0, [0.9; 3], 0.3),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("it's é.json");
    for count in [4, 1] {
        let transfer = TransferFunction::new(points[..count].iter().copied()).unwrap();
        write_paraview_preset(&path, &transfer).unwrap();
        assert_eq!(read_paraview_preset(&path, Some([0.0, 1.0])).unwrap(), transfer);
    }
    assert!(std::fs::read_to_string(&path).unwrap().contains(r#""Name": "it's é""#));

    write_paraview_preset(&path, &TransferFunction::new([ControlPoint::new(0.0, [4.0, 0.5, 0.0], 1.0)]).unwrap())
        .unwrap();
    assert_eq!(rows(&read_paraview_preset(&path, None).unwrap()), [(0.0, [1.0, 0.5, 0.0, 1.0])]);
}

#[test]
fn a_preset_that_cannot_be_written_leaves_the_file_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("kept.json");
    std::fs::write(&path, "kept").unwrap();
    let point = |index| ControlPoint::new(index as f64 / 7.0, [1.0 / 3.0; 3], 0.1);
    let huge = TransferFunction::new((0..TransferFunction::MAX_POINTS).map(point)).unwrap();
    assert!(write_paraview_preset(&path, &huge).unwrap_err().to_string().contains("kept.json: 131072 control points"));
    assert_eq!(std::fs::read(&path).unwrap(), b"kept");

    let error = write_paraview_preset(folder.path().join("missing/a.json"), &preset(BLUE_TO_RED)).unwrap_err();
    assert!(error.to_string().contains("a.json: cannot write it"), "{error}");
}
