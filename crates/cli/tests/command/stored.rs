//! What earlier releases saved opens whole. See `tests/stored/README.md`.

use serde_json::json;
use volpage_points::{PointTree, TreeOptions};

use crate::sandbox::Sandbox;

fn with_stored(names: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/stored/v1");
    names.iter().for_each(|name| sandbox.write(name, std::fs::read(format!("{folder}/{name}")).unwrap()));
    sandbox
}

#[test]
fn a_tree_of_version_1_has_its_points_and_its_nodes() {
    let sandbox = with_stored(&["scattered.vpt"]);
    let found = sandbox.json("points scattered.vpt");
    let expected = json!({
        "points": 100,
        "skipped": 1,
        "bounds": [[-5.0, 0.0, 1e6], [7.5, 4.5, 1_000_000.6]],
        "mean": 17.125,
        "range": [-20.0, 54.25],
        "depth": 4,
        "nodes": 88,
    });
    expected.as_object().unwrap().iter().for_each(|(field, value)| assert_eq!(&found[field], value, "{field}"));

    let mut points = PointTree::open(sandbox.path("scattered.vpt"), &TreeOptions::default()).unwrap().points().to_vec();
    points.sort_by(|a, b| a.value().total_cmp(&b.value()));
    for (i, point) in (0..).map(f64::from).zip(points) {
        let position = [i * 37.0 % 101.0 / 8.0 - 5.0, i * i % 23.0 / 4.0, 1e6 + i % 7.0 * 0.1];
        assert_eq!((point.position().to_array(), f64::from(point.value())), (position, i * 0.75 - 20.0));
    }
}

#[test]
fn a_trace_of_version_1_replays() {
    let sandbox = with_stored(&["exact-u8-zstd.vpg", "every-line.trace"]);
    let found = sandbox.json("roam exact-u8-zstd.vpg --path every-line.trace --no-draw --source-rate 40M");
    assert_eq!([&found["frames"], &found["holes"], &found["failed_reads"]], [4, 0, 0]);
}
