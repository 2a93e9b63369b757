//! The scene file's parser, on a sample with every key and on seeded changes to it.

mod exercise;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};
use volpage::glam::{DVec3, Vec3};
use volpage::{ClipLook, Inside, Style, Tolerance};

use crate::exercise::exercise;

const SAMPLE: &str = include_str!("../samples/every-key.json");

/// The JSON pointer of every value inside `value`.
fn pointers(value: &Value) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Object(map) => map.iter().map(|(key, child)| (key.clone(), child)).collect(),
        Value::Array(list) => list.iter().enumerate().map(|(index, child)| (index.to_string(), child)).collect(),
        _ => Vec::new(),
    };
    let below = children
        .into_iter()
        .flat_map(|(key, child)| pointers(child).into_iter().map(move |rest| format!("/{key}{rest}")));
    below.chain([String::new()]).collect()
}

fn odd_values() -> Vec<Value> {
    let numbers = [0.0, -1.0, 0.5, 1e-300, 1e-30, 1e17, -1e17, 1e39, 1e308, -1e308].map(Value::from);
    let others = json!([null, true, 0, 7, 4_294_967_295u32, "", "x", "1e999%", [], {}, [0, 0, 0], [1e18, 1e18, 1e18]]);
    numbers.into_iter().chain(others.as_array().unwrap().iter().cloned()).collect()
}

#[track_caller]
fn assert_loaded_or_named(bytes: &[u8]) {
    if let Err(error) = exercise(bytes) {
        assert!(error.to_string().starts_with("scene.json: "), "{error}");
    }
}

#[test]
fn every_key_reaches_the_scene() {
    let scene = exercise(SAMPLE.as_bytes()).unwrap();
    assert_eq!((scene.files.len(), scene.volumes.len(), scene.boxes.len()), (2, 3, 1));
    // The first volume takes 6 frames of the clock to play its 3 at half speed.
    assert_eq!(scene.frames(), 6);

    let first = &scene.volumes[0];
    // The matrix gives (1, 2, 2), the scale (1, 4, 2), and the rotation mixes x and z.
    let (sin, cos) = 30f64.to_radians().sin_cos();
    let expected = DVec3::new(cos + 2.0 * sin, 4.0, 2.0 * cos - sin) + DVec3::new(1.0, 2.0, 3.0);
    assert!(first.transform.transform_point3(2.0 * DVec3::Y).abs_diff_eq(expected, 1e-12));
    assert_eq!((first.factors.tint.y, first.factors.density, first.factors.brightness), (0.5, 2.0, 0.5));
    assert_eq!(first.timing.start_frame, 0.1 * scene.frames_per_second());
    assert!(first.timing.blends && !first.timing.loops);
    let ClipLook::Fire(fire) = first.look else { panic!("{:?}", first.look) };
    let smoke = fire.smoke.unwrap();
    assert_eq!((smoke.channel, smoke.density, smoke.clear_value), (0, 0.01, 1.0));
    assert_eq!((fire.flame.unwrap().kelvin, fire.glow.unwrap().radiance.x), ([1000.0, 2000.0], 0.9));
    assert_eq!((fire.light, fire.ambient, fire.shadow_voxels), (Vec3::ONE, Vec3::splat(0.1), 16));
    assert_eq!((fire.towards_light, fire.tolerance), (DVec3::new(1.0, 1.0, 0.0), Tolerance::OfWindow(0.02)));
    assert_eq!([fire.clip_planes.iter().flatten().count(), fire.rois.iter().flatten().count()], [1, 1]);

    let ClipLook::Transfer(1, look) = &scene.volumes[1].look else { panic!("{:?}", scene.volumes[1].look) };
    assert_eq!(look.style, Style::Isosurface { value: 40.0, inside: Inside::Below });
    assert_eq!((look.is_lit, look.tolerance, look.transfer.points().len()), (false, Tolerance::Values(1.5), 2));
}

#[test]
fn an_unknown_key_is_named_in_every_object() {
    let sample: Value = serde_json::from_str(SAMPLE).unwrap();
    let objects = Vec::from_iter(pointers(&sample).into_iter().filter(|at| sample.pointer(at).unwrap().is_object()));
    assert_eq!(objects.len(), 14);
    for pointer in objects {
        let mut changed = sample.clone();
        changed.pointer_mut(&pointer).unwrap()["shade"] = json!(1);
        let error = exercise(changed.to_string().as_bytes()).err().unwrap().to_string();
        assert!(error.starts_with("scene.json: ") && error.contains("unknown key `shade`"), "{pointer}: {error}");
    }
}

#[test]
fn sizes_past_the_limits_are_refused() {
    for (text, cause) in [
        (json!({"volumes": vec![json!({"file": "a"}); 1025]}).to_string(), "at most 1024 volumes"),
        (json!({"boxes": vec![json!({}); 16_385]}).to_string(), "at most 16384 boxes"),
        (format!("{{}}{}", " ".repeat(4 << 20)), "at most 4 MiB"),
        (format!(r#"{{"volumes": [{{"file": "a", "import": {{"dims": {}"#, "[".repeat(100_000)), "recursion limit"),
    ] {
        let error = exercise(text.as_bytes()).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..Default::default() })]

    #[test]
    fn odd_values_are_taken_or_refused(changes in prop::collection::vec((any::<Index>(), select(odd_values())), 1..3)) {
        let mut scene: Value = serde_json::from_str(SAMPLE).unwrap();
        for (place, value) in changes {
            let pointer = place.get(&pointers(&scene)).clone();
            *scene.pointer_mut(&pointer).unwrap() = value;
        }
        assert_loaded_or_named(scene.to_string().as_bytes());
    }

    #[test]
    fn changed_bytes_are_taken_or_refused(place: Index, removed in 0..4usize, added in prop::collection::vec(any::<u8>(), 0..3)) {
        let mut bytes = SAMPLE.as_bytes().to_vec();
        let start = place.index(bytes.len() - removed);
        bytes.splice(start..start + removed, added);
        assert_loaded_or_named(&bytes);
    }
}
