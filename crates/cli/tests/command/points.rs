use serde_json::json;

use crate::sandbox::{Sandbox, messages};

const FRONT: &str = "--eye 3.5,3.5,50 --target 3.5,3.5,0 --up 0,1,0 --ortho 8 --size 8x8 --tf ramp.json";

/// A sandbox with `cube.csv` (8 x 8 x 8 points whose value is x, and a row to skip) and `ramp.json` (red to blue).
fn with_cube() -> Sandbox {
    let sandbox = Sandbox::new();
    let rows: String = (0..512).map(|i| format!("{0},{1},{2},{0}\n", i % 8, i / 8 % 8, i / 64)).collect();
    sandbox.write("cube.csv", format!("X,Y,Z,Heat\n{rows}1,1,1,\n"));
    sandbox
        .write("ramp.json", r#"{"RGBPoints": [0, 1, 0, 0, 7, 0, 0, 1], "Points": [0, 0.1, 0.5, 0, 7, 0.1, 0.5, 0]}"#);
    sandbox
}

#[test]
fn points_are_described_and_the_flags_shape_the_tree() {
    let sandbox = with_cube();
    let report = sandbox.json("points cube.csv");
    for (key, expected) in [
        ("points", json!(512)),
        ("skipped", json!(1)),
        ("bounds", json!([[0.0, 0.0, 0.0], [7.0, 7.0, 7.0]])),
        ("mean", json!(3.5)),
        ("columns", json!(["X", "Y", "Z", "Heat"])),
        ("nodes", json!(73)),
    ] {
        assert_eq!(report[key], expected, "{key}");
    }
    assert_eq!(sandbox.json("points cube.csv --max-points 1")["nodes"], 585);
    assert_eq!(sandbox.json("points cube.csv --max-error 2")["nodes"], 9);
    assert_eq!(sandbox.json("points cube.csv --columns z,1,x,y")["columns"], json!(["Z", "Y", "X", "Y"]));
    let text = sandbox.command("points cube.csv").output().unwrap().stdout;
    assert!(String::from_utf8(text).unwrap().contains("512, and 1 rows skipped"));
}

#[test]
fn a_region_sharpens_its_part_of_a_preview() {
    let sandbox = with_cube();
    let report = sandbox.json(&format!("points cube.csv -o a.png {FRONT} --depth 0 --roi -1,-1,-1,3.5,8,8:3"));
    assert_eq!(report["rois"][0]["points"], 256);
    let (width, height, pixels) = sandbox.picture("a.png");
    assert_eq!((width, height), (8, 8));
    for (index, pixel) in pixels.chunks(3).enumerate() {
        let value = if index % 8 < 4 { (index % 8) as f64 } else { 3.5 };
        let blue = 255.0 * (1.0 - 0.9f64.powi(8)) * value / 7.0;
        assert!((f64::from(pixel[2]) - blue).abs() <= 1.0, "{index}: {pixel:?} for {blue}");
    }
}

#[test]
fn a_saved_tree_draws_as_its_table_does() {
    let sandbox = with_cube();
    sandbox.json("points cube.csv --max-points 1 --save cube.vpt -o a.png --size 32x24");
    let report = sandbox.json("points cube.vpt -o b.png --size 32x24");
    assert_eq!([&report["nodes"], &report["skipped"]], [585, 1]);
    assert_eq!(sandbox.picture("a.png"), sandbox.picture("b.png"));
    assert!(sandbox.picture("a.png").2.iter().any(|&part| part > 50));
}

#[test]
fn a_baked_volume_holds_the_values_and_draws_as_the_points_do() {
    let sandbox = with_cube();
    let report = sandbox.json(&format!("points cube.csv --max-points 1 --depth 3 --bake cube.vpg -o a.png {FRONT}"));
    assert_eq!(report["baked"]["dims"], json!([8, 8, 8]));
    sandbox.json("verify cube.vpg");
    sandbox.json("export cube.vpg -o cube.raw");
    assert_eq!(sandbox.read("cube.raw"), (0..512).flat_map(|i| ((i % 8) as f32).to_le_bytes()).collect::<Vec<_>>());
    sandbox.json(&format!("render cube.vpg --cpu --level 0 -o b.png {FRONT}"));
    assert!(sandbox.picture("a.png").2.iter().zip(sandbox.picture("b.png").2).all(|(a, b)| a.abs_diff(b) <= 2));
    assert_eq!(sandbox.json("points cube.csv --bake cube.vpg --resolution 3")["baked"]["dims"], json!([3, 3, 3]));
}

#[test]
fn an_empty_region_and_a_table_without_values_get_a_warning() {
    let sandbox = with_cube();
    sandbox.write("bare.csv", "x,y,z,heat\n1,2,3,20 C\n");
    let said = |line| messages(&sandbox.command(line).output().unwrap());
    assert!(said("points cube.csv --roi 20,20,20,30,30,30:2").contains("holds no points"));
    assert!(said("points bare.csv").contains("no column of values"));
    assert_eq!(said("points bare.csv --columns x,y,z,z") + &said("points cube.csv"), "");
}

#[test]
fn wrong_calls_exit_with_2_and_write_nothing() {
    let sandbox = with_cube();
    for (flags, message) in [
        ("--columns x,y,z", "four names"),
        ("--columns x,y,z,cold", "no column is \"cold\""),
        ("--max-points 0", "--max-points"),
        ("--max-error -1", "not below 0"),
        ("--roi 0,0,0,1,1,1", "x0,y0,z0,x1,y1,z1:DEPTH"),
        ("--roi 0,0,0,1,1,nan:2", "x0,y0,z0,x1,y1,z1:DEPTH"),
        ("--roi 0,0,2,1,1,1:2", "below its start"),
        ("--roi 0,0,0,1,1,1:22", "from 0 to 21"),
        ("--resolution 4", "--bake"),
        ("-o a.jpg", ".png"),
        ("--save ./cube.csv", "would replace the input"),
        ("--save a --bake ./a", "two outputs"),
        ("--save a.vpt -o a.png --eye 1,1,1 --target 1,1,1", "eye and target"),
    ] {
        sandbox.refused(&format!("points cube.csv {flags}"), 2, message);
    }
}

#[test]
fn failures_exit_with_1_and_name_the_file_the_line_and_the_cause() {
    let sandbox = with_cube();
    sandbox.write("bad.csv", "x,y,z,v\n1,2,3,4\n1,2,three,4\n");
    sandbox.write("wide.csv", "x,y,z,a,b\n1,2,3,4,5\n");
    for (line, message) in [
        ("points gone.csv", "gone.csv"),
        ("points bad.csv -o a.png", "bad.csv: line 3: column \"z\": \"three\" is not a number"),
        ("points wide.csv", "Choose with --columns"),
        ("points cube.csv -o a.png --bake nowhere/a.vpg", "nowhere/a.vpg"),
    ] {
        sandbox.refused(line, 1, message);
    }
}
