use glam::dvec3;
use serde_json::{Value, json};
use volpage_import::open;
use volpage_store::VoxelReader;

use super::{version_2, version_3};
use crate::files::*;

fn attributes() -> Value {
    let axis = |name, kind, unit| json!({"name": name, "type": kind, "unit": unit});
    let transforms = |scale: [f64; 5], shift: [f64; 5]| json!([{"type": "scale", "scale": scale}, {"type": "translation", "translation": shift}]);
    json!({
        "multiscales": [{
            "axes": [
                axis("t", "time", "millisecond"), axis("c", "channel", ""), axis("z", "space", "millimeter"),
                axis("y", "space", "micrometer"), axis("x", "space", "micrometer"),
            ],
            "datasets": [
                {"path": "full", "coordinateTransformations": transforms([1.0, 1.0, 0.004, 2.0, 1.0], [0.0, 0.0, 0.0, 0.0, 5.0])},
                {"path": "half", "coordinateTransformations": transforms([1.0, 1.0, 0.008, 4.0, 2.0], [0.0; 5])},
            ],
            "coordinateTransformations": transforms([100.0, 1.0, 1.0, 1.0, 0.5], [0.0, 0.0, 0.0, 3.0, 0.0]),
        }],
        "omero": {"channels": [{"label": "DAPI\u{1b}[2J"}, {"label": "x".repeat(5000)}]},
    })
}

/// Writes an image of version 0.4 or 0.5 under `prefix`.
fn write(folder: &Folder, prefix: &str, is_version_5: bool, attributes: Value) {
    let shape = [2, 2, 1, 1, 2];
    let (group, array) = if is_version_5 {
        let group = json!({"zarr_format": 3, "node_type": "group", "attributes": {"ome": attributes}});
        (("zarr.json", group), ("zarr.json", version_3(&shape, &shape, json!(["bytes"]))))
    } else {
        folder.write(&format!("{prefix}.zgroup"), r#"{"zarr_format": 2}"#);
        ((".zattrs", attributes), (".zarray", version_2(&shape, &shape)))
    };
    folder.write(&format!("{prefix}{}", group.0), group.1.to_string());
    for level in ["full", "half"] {
        folder.write(&format!("{prefix}{level}/{}", array.0), array.1.to_string());
        folder
            .write(&format!("{prefix}{level}/{}", if is_version_5 { "c/0/0/0/0/0" } else { "0.0.0.0.0" }), counting(8));
    }
}

#[test]
fn scale_origin_time_and_names_carry_over() {
    for is_version_5 in [false, true] {
        let folder = Folder::new();
        write(&folder, "", is_version_5, attributes());
        let input = folder.open("").unwrap();
        let info = input.info();
        assert_eq!((values(&input), input.warnings(), info.frames_per_second), (counted(8), vec![], Some(10.0)));
        assert!(info.spacing().abs_diff_eq(dvec3(0.5, 2.0, 4.0), 1e-9));
        assert_eq!(info.index_to_world.translation, dvec3(2.5, 3.0, 0.0));
        assert_eq!(channel_names(&input), ["DAPI\u{1b}[2J", &"x".repeat(1018)]);
        for level in [folder.open("half"), open(&[folder.path("")], &with_series("half"))] {
            assert!(level.unwrap().info().spacing().abs_diff_eq(dvec3(1.0, 4.0, 8.0), 1e-9));
        }
    }
}

#[test]
fn a_lone_image_is_found_and_series_chooses_among_more() {
    let folder = Folder::new();
    let mut labels = attributes();
    labels["image-label"] = json!({});
    folder.write(".zgroup", r#"{"zarr_format": 2}"#);
    write(&folder, "A/1/0/", false, attributes());
    write(&folder, "A/1/0/labels/cells/", false, labels);
    assert!(!folder.open("").unwrap().info().channels[0].is_labels);
    write(&folder, "B/2/0/", false, attributes());
    assert_refused(folder.open(""), r#"--series takes "A/1/0", "B/2/0""#);
    let choose = |series| open(&[folder.path("")], &with_series(series));
    assert_refused(choose("C"), r#"it has no "C": --series takes "A/1/0""#);
    assert_eq!(values(&choose("B").unwrap()), counted(8));
    assert!(choose("A/1/0/labels/cells").unwrap().info().channels[0].is_labels);
}

#[test]
fn an_image_that_contradicts_its_array_is_refused() {
    let mut fewer = attributes();
    let mut elsewhere = attributes();
    fewer["multiscales"][0]["axes"] = json!(["z", "y", "x"]);
    elsewhere["multiscales"][0]["datasets"][0]["path"] = json!("gone");
    for (attributes, words) in [(fewer, "names 3 axes, but its array has 5"), (elsewhere, r#"array "gone" is missing"#)]
    {
        let folder = Folder::new();
        write(&folder, "", true, attributes);
        assert_refused(folder.open(""), words);
    }
}
