//! Scene files that cannot be drawn, and outputs that would replace a scene's files.

use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn a_bad_scene_is_refused_with_its_name_and_the_cause() {
    let sandbox = Sandbox::with_cubes();
    sandbox.write("points.csv", "x,y,z,value\n0,0,0,1\n");
    let of_cube = |keys: &str| format!(r#"{{"volumes": [{{"file": "cube.vpg"}}, {{"file": "cube.vpg", {keys}}}]}}"#);
    let of_file = |file: &str| json!({"volumes": [{"file": file}]}).to_string();
    for (text, cause) in [
        (String::new(), "it is not a scene file"),
        (r#"[{"RGBPoints": []}]"#.to_owned(), "it is not a scene file"),
        (r#"{"sky": [0, 0"#.to_owned(), "EOF while parsing a list at line 1"),
        (r#"{"skye": [0, 0, 0]}"#.to_owned(), "unknown key `skye`"),
        (r#"{"lights": [{"towards": [0, 1, 0]}]}"#.to_owned(), "`lights` is not supported yet"),
        (r#"{"camera": {"fov": 20, "ortho": 2}}"#.to_owned(), "camera: give `fov` or `ortho`"),
        (r#"{"boxes": [{"max": [-1, 1, 1]}]}"#.to_owned(), "boxes[0]: `max` is below `min`"),
        (r#"{"volumes": [{}]}"#.to_owned(), "missing key `file`"),
        (of_file("gone.vpg"), "volumes[0]: gone.vpg"),
        (of_file("points.csv"), "volumes[0]: points.csv: scattered points cannot join a scene"),
        (of_file("scene.json"), "volumes[0]: scene.json: a scene cannot hold another scene file"),
        (of_cube(r#""smoke": {"channel": "soot"}"#), "volumes[1]: cube.vpg: there is no channel \"soot\""),
        (of_cube(r#""glow": {"channel": 1}"#), "volumes[1]: cube.vpg: there is no channel 1"),
        (of_cube(r#""smoke": {"anisotropy": 1}"#), "volumes[1]: the fire's look is not possible"),
        (of_cube(r#""smoke": {}, "lit": true"#), "volumes[1]: `transfer`, `style`, `isovalue` and `lit` do not go"),
        (of_cube(r#""light": [1, 1, 1]"#), "volumes[1]: the keys for light need `smoke`"),
        (of_cube(r#""style": "isosurface""#), "volumes[1]: an isosurface needs an `isovalue`"),
        (of_cube(r#""scale": 0"#), "volumes[1]: `scale` and `matrix` must be finite"),
        (of_cube(r#""density": -1"#), "volumes[1]: `density` runs from 0"),
        (of_cube(r#""transfer": "gone.json""#), "volumes[1]: gone.json"),
        (of_cube(r#""import": {"dtype": "u9"}"#), "volumes[1]: `import`: invalid value 'u9'"),
    ] {
        sandbox.write("scene.json", &text);
        sandbox.refused("render scene.json -o a.png", 1, &format!("error: scene.json: {cause}"));
    }
    sandbox.write("scene.json", of_file("cube.vpg"));
    sandbox.refused("render scene.json -o a.png --cpu", 2, "scene.json: --cpu draws no scene files");
    sandbox.refused("render scene.json -o a.png --channel 5", 2, "there is no channel");
    sandbox.refused("play gone.json -o a.png", 1, "gone.json");
}

#[test]
fn no_output_replaces_a_file_of_the_scene() {
    let sandbox = Sandbox::with_cubes();
    sandbox.json("export cube.vpg -o cube_0001.npy");
    sandbox.write("scene.json", json!({"volumes": [{"file": "cube_0001.npy"}]}).to_string());
    let before = sandbox.read("cube_0001.npy");
    for line in [
        "render scene.json -o ./cube_0001.npy",
        "render scene.json -o cube.npy --orbit 2",
        "render cube_0001.npy -o cube.npy --orbit 2",
        "play scene.json -o cube.npy --frames 2",
    ] {
        sandbox.refused(line, 2, "cube_0001.npy: the output would replace the input");
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("scene.json", sandbox.path("link.exr")).unwrap();
        sandbox.refused("render scene.json -o link.exr", 2, "would replace the input");
    }
    assert!(sandbox.read("cube_0001.npy") == before);
}
