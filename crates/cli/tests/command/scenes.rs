//! Scene files whose pictures are known in closed form.

use serde_json::{Value, json};
use volpage::FireLook;
use volpage::glam::{DVec3, Vec3};

use crate::sandbox::{Sandbox, assert_close};

/// Looks along -z at the cubes. In a picture 16 pixels high, a pixel is a voxel.
fn front() -> Value {
    json!({"eye": [3.5, 3.5, 50], "target": [3.5, 3.5, 0], "up": [0, 1, 0], "ortho": 16})
}

/// Black smoke in `file`, with an extinction of 0.1 times the value, and with any `more` keys.
fn soot(file: &str, more: Value) -> Value {
    let mut volume = json!({"file": file, "smoke": {"density": 0.1, "colour": [0, 0, 0]}});
    volume.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    volume
}

/// Draws a scene with `render` and with `play`, checks that they agree, and returns the rows.
#[track_caller]
fn draw(sandbox: &Sandbox, scene: &Value, flags: &str) -> Vec<Vec<[f32; 4]>> {
    sandbox.write("scene.json", scene.to_string());
    sandbox.json(&format!("render scene.json --size 16x16 {flags} -o a.npy"));
    sandbox.json(&format!("play scene.json --size 16x16 --frames 1 {flags} -o a.npy"));
    let rows = sandbox.linear("a.npy");
    for (played, rendered) in sandbox.linear("a_0000.npy").concat().into_iter().zip(rows.concat()) {
        assert_close(played, rendered);
    }
    rows
}

/// Black smoke of this optical depth in front of `light`, which is opaque or not.
fn dimmed(light: Vec3, depth: f32, is_opaque: bool) -> [f32; 4] {
    let through = (-depth).exp();
    (light * through).extend(if is_opaque { 1.0 } else { 1.0 - through }).into()
}

fn box_radiance(colour: f32, normal: DVec3) -> Vec3 {
    let look = FireLook::new(None, None);
    colour * (look.light * look.towards_light.normalize().dot(normal).max(0.0) as f32 + look.ambient)
}

/// The first and the last column, and the first and the last row, that are covered.
fn covered(rows: &[Vec<[f32; 4]>]) -> [usize; 4] {
    let columns = Vec::from_iter((0..rows[0].len()).filter(|&x| rows.iter().any(|row| row[x][3] > 0.0)));
    let rows = Vec::from_iter((0..rows.len()).filter(|&y| rows[y].iter().any(|pixel| pixel[3] > 0.0)));
    [columns[0], columns[columns.len() - 1], rows[0], rows[rows.len() - 1]]
}

#[test]
fn smoke_dims_the_sky_and_a_glow_adds_to_it() {
    let sandbox = Sandbox::with_cubes();
    let sky = Vec3::new(2.0, 0.5, 0.25);
    let scene = |volumes: Value| json!({"camera": front(), "sky": sky.to_array(), "lights": [], "volumes": volumes});
    let rows = draw(&sandbox, &scene(json!([soot("cube.vpg", json!({}))])), "");
    assert_close(rows[8][8], dimmed(sky, 0.8, false));
    assert_eq!(rows[0][0], [2.0, 0.5, 0.25, 0.0]);

    let glow = json!({"file": "cube.vpg", "glow": {"radiance": [0.5, 0.25, 0]}});
    assert_close(draw(&sandbox, &scene(json!([glow])), "")[8][8], [6.0, 2.5, 0.25, 0.0]);
    assert_eq!(draw(&sandbox, &scene(json!([])), "")[8][8], [2.0, 0.5, 0.25, 0.0]);
}

#[test]
fn instances_have_their_own_tint_density_and_brightness() {
    let sandbox = Sandbox::with_cubes();
    let thick = soot("cube.vpg", json!({"translate": [-4, 4, 0], "density": 2}));
    let thin = soot("cube.vpg", json!({"translate": [4, 4, 0]}));
    let tinted = json!({
        "file": "cube.vpg", "translate": [0, -4, 0], "glow": {"radiance": [0.1, 0.1, 0.1]}, "tint": [1, 0.5, 0], "brightness": 3,
    });
    let rows = draw(&sandbox, &json!({"camera": front(), "volumes": [thick, thin, tinted]}), "");
    assert_close(rows[4][4], dimmed(Vec3::ZERO, 1.6, false));
    assert_close(rows[4][12], dimmed(Vec3::ZERO, 0.8, false));
    assert_close(rows[12][8], [2.4, 1.2, 0.0, 0.0]);
}

#[test]
fn volumes_and_isosurfaces_stop_at_boxes() {
    let sandbox = Sandbox::with_cubes();
    // The box fills the back half of the cube's right half.
    let boxes = json!([{"min": [3.5, -20, -20], "max": [20, 20, 3.5], "colour": [0.5, 0.5, 0.5]}]);
    let wall = box_radiance(0.5, DVec3::Z);
    let far = json!({"eye": [3.5, 3.5, 1000], "target": [3.5, 3.5, 0], "fov": 0.92});
    for camera in [front(), far] {
        let scene = json!({"camera": camera, "boxes": boxes, "volumes": [soot("cube.vpg", json!({}))]});
        let rows = draw(&sandbox, &scene, "");
        assert_close(rows[8][6], dimmed(Vec3::ZERO, 0.8, false));
        assert_close(rows[8][10], dimmed(wall, 0.4, true));
        assert_close(rows[8][14], dimmed(wall, 0.0, true));
    }
    for (z, expected) in [(0, Vec3::Y), (-6, wall)] {
        let green = json!([{"value": 0, "colour": [0, 1, 0]}]);
        let solid =
            json!({"file": "cube.vpg", "translate": [0, 0, z], "isovalue": 0.5, "lit": false, "transfer": green});
        let rows = draw(&sandbox, &json!({"camera": front(), "boxes": boxes, "volumes": [solid]}), "");
        assert_close(rows[8][10], expected.extend(1.0).into());
    }
}

#[test]
fn each_face_of_a_box_takes_the_light_by_its_cosine_from_outside_and_inside() {
    let sandbox = Sandbox::new();
    for normal in DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]) {
        for distance in [5.0, 0.5] {
            let camera = json!({"eye": (distance * normal).to_array(), "target": [0, 0, 0], "up": [1, 1, 1]});
            let boxes = json!([{"min": [-1, -1, -1], "max": [1, 1, 1]}]);
            sandbox.write("scene.json", json!({"camera": camera, "boxes": boxes}).to_string());
            sandbox.json("render scene.json --size 3x3 -o a.npy");
            assert_close(sandbox.linear("a.npy")[1][1], box_radiance(0.5, normal).extend(1.0).into());
        }
    }
}

#[test]
fn boxes_are_drawn_in_pictures_larger_than_a_texture() {
    let sandbox = Sandbox::with_cubes();
    // A pixel is a voxel, and the box covers the back half of the cube and 4,500 pixels to its right and below it.
    let boxes = json!([{"min": [-0.5, -4496.5, -20], "max": [4503.5, 7.5, 3.5]}]);
    let scene = json!({"camera": front(), "boxes": boxes, "volumes": [soot("cube.vpg", json!({}))]});
    sandbox.write("scene.json", scene.to_string());
    for (flags, centre, bounds) in [
        ("--size 10000x2 --ortho 2", [5000, 1], [4996, 9499, 0, 1]),
        ("--size 2x10000 --ortho 10000", [1, 5000], [0, 1, 4996, 9499]),
    ] {
        sandbox.json(&format!("render scene.json {flags} -o a.npy"));
        let rows = sandbox.linear("a.npy");
        assert_eq!(covered(&rows), bounds);
        assert_close(rows[centre[1]][centre[0]], dimmed(box_radiance(0.5, DVec3::Z), 0.4, true));
    }
}

#[test]
fn a_volume_is_scaled_then_rotated_then_translated_and_all_are_framed() {
    let sandbox = Sandbox::with_cubes();
    // Scaled, it spans x from -0.25 to 3.75. Rotated, x runs from -7.5 to 0.5 and y from -0.25 to 3.75.
    let placed = soot("cube.vpg", json!({"scale": [0.5, 1, 1], "rotate": [0, 0, 90], "translate": [4, 5.75, 0]}));
    assert_eq!(covered(&draw(&sandbox, &json!({"camera": front(), "volumes": [placed]}), "")), [1, 8, 2, 5]);

    let apart = [-20, 20].map(|x| soot("cube.vpg", json!({"translate": [x, 100, 0]})));
    sandbox.write("scene.json", json!({"volumes": apart}).to_string());
    sandbox.json("render scene.json --size 200x200 -o a.npy");
    let [left, right, ..] = covered(&sandbox.linear("a.npy"));
    assert!((1..40).contains(&left) && (160..199).contains(&right), "{left} to {right}");
}

#[test]
fn a_file_that_is_named_several_times_is_read_and_uploaded_once() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("set")).unwrap();
    sandbox.json("synth cloud --dims 40,40,40 --brick 16 -o set/cloud.vpg");
    let haze = json!([{"value": 0, "opacity": 0}, {"value": 255, "opacity": 0.01}]);
    let volumes = [
        json!({"file": "cloud.vpg", "smoke": {"density": 1e-5}, "shadow_voxels": 0}),
        json!({"file": "../set/cloud.vpg", "translate": [50, 0, 0], "transfer": haze}),
        json!({"file": sandbox.path("set/cloud.vpg"), "translate": [0, 50, 0], "glow": {}, "tint": [1, 0, 0]}),
    ];
    for (line, uploads) in [("render --orbit 2", "bricks_uploaded"), ("play -o a.png", "bytes_uploaded")] {
        let [one, three] = [1, 3].map(|count| {
            sandbox.write("set/scene.json", json!({"volumes": volumes[..count]}).to_string());
            let report = sandbox.json(&format!("{line} set/scene.json --size 96x96 --level 0 --vram 64M --ram 64M"));
            [report["bytes_read"].as_u64().unwrap(), report[uploads].as_u64().unwrap()]
        });
        assert!(one == three && one[1] > 8, "{line}: {one:?} and {three:?}");
    }
}

#[test]
fn each_clip_follows_the_clock_at_its_own_time_and_speed() {
    let sandbox = Sandbox::with_cubes();
    let timings = [
        (json!({}), [1.0, 2.0, 3.0, 4.0, 1.0]),
        (json!({"time": 0.2, "loop": false}), [3.0, 4.0, 4.0, 4.0, 4.0]),
        (json!({"speed": -1}), [4.0, 3.0, 2.0, 1.0, 4.0]),
        (json!({"frame": 1, "speed": 0.5, "blend": true}), [2.0, 2.5, 3.0, 3.5, 4.0]),
    ];
    let ramp = json!([{"value": 0, "colour": [0, 0, 0]}, {"value": 4, "colour": [1, 1, 1]}]);
    // With no blending, `render` pages each frame as a volume and not as a clip.
    for (line, count) in [("render", 3), ("render", 4), ("play", 4)] {
        let volumes = timings[..count].iter().zip([-12, -4, 4, 12]).map(|((timing, _), x)| {
            let mut volume = json!({"file": "steps.vpg", "translate": [x, 0, 0], "transfer": ramp});
            volume.as_object_mut().unwrap().extend(timing.as_object().unwrap().clone());
            volume
        });
        sandbox.write("scene.json", json!({"camera": front(), "volumes": Vec::from_iter(volumes)}).to_string());
        sandbox.json(&format!("{line} scene.json --size 4x1 --ortho 8 --frames 5 -o a.npy"));
        for picture in 0..5 {
            for (found, (_, values)) in sandbox.linear(&format!("a_000{picture}.npy"))[0].iter().zip(&timings[..count])
            {
                assert_close(*found, Vec3::splat(values[picture] / 4.0).extend(1.0).into());
            }
        }
    }
    // The slowest clip takes eight frames.
    assert_eq!(sandbox.json("play scene.json --no-draw")["frames"], 8);
}

#[test]
fn flags_override_the_file() {
    let sandbox = Sandbox::with_cubes();
    let volume = soot(
        "cube.vpg",
        json!({"translate": [0, 0, 10], "clip_planes": [{"normal": [0, 0, -1], "point": [0, 0, 1.5]}]}),
    );
    let scene = json!({"camera": front(), "sky": [3, 3, 3], "volumes": [volume]});
    assert_close(draw(&sandbox, &scene, "")[8][8], dimmed(Vec3::splat(3.0), 0.2, false));
    // A flag's plane is in the scene's space, and a key's in the volume's own.
    let rows = draw(&sandbox, &scene, "--clip 0,0,13.5,0,0,-1 --smoke 3 --background 1,0,0 --ortho 32");
    assert_close(rows[8][8], dimmed(Vec3::X, 1.2, false));
    assert_eq!(covered(&rows), [6, 9, 6, 9]);
}

#[test]
fn foreign_files_and_presets_are_found_beside_the_scene() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("set")).unwrap();
    sandbox.write("set/cube.raw", [1; 512]);
    sandbox.write("set/fog.json", r#"{"RGBPoints": [0, 1, 0, 0], "Points": [0, 0.1, 0.5, 0]}"#);
    let volume = json!({"file": "cube.raw", "import": {"dims": [8, 8, 8], "dtype": "u8"}, "transfer": "fog.json"});
    sandbox.write("set/scene.json", format!("\u{feff}{}", json!({"camera": front(), "volumes": [volume]})));
    sandbox.json("render set/scene.json --size 2x2 --ortho 4 -o a.npy");
    let alpha = 1.0 - 0.9f32.powi(8);
    assert_close(sandbox.linear("a.npy")[0][0], [alpha, 0.0, 0.0, alpha]);
}
