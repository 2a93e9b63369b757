//! Linear pictures, and fire looks, of plain volumes.

use exr::prelude::read_first_rgba_layer_from_file;

use crate::sandbox::{Sandbox, assert_close};

const FRONT: &str = "--eye 3.5,3.5,50 --target 3.5,3.5,0 --up 0,1,0 --ortho 16 --size 6x4";

#[test]
fn npy_and_exr_hold_the_same_floats_over_the_background() {
    let sandbox = Sandbox::with_cubes();
    sandbox.write("fog.json", r#"{"RGBPoints": [0, 1, 0, 0], "Points": [0, 0.1, 0.5, 0]}"#);
    // The clip plane keeps the upper half, which tells the top row from the bottom one.
    let flags = format!("{FRONT} --tf fog.json --background 0,0,0.5 --clip 0,3.5,0,0,1,0");
    let through = 0.9f32.powi(8);
    for (line, name) in [("render", "a"), ("render --cpu", "a"), ("render --orbit 2", "a_0000"), ("play", "a_0000")] {
        sandbox.json(&format!("{line} cube.vpg {flags} -o a.npy"));
        let rows = sandbox.linear(&format!("{name}.npy"));
        assert_eq!((rows.len(), rows[0].len()), (4, 6));
        assert_close(rows[1][2], [1.0 - through, 0.0, 0.5 * through, 1.0 - through]);
        assert_eq!(rows[2][2], [0.0, 0.0, 0.5, 0.0]);

        sandbox.json(&format!("{line} cube.vpg {flags} -o a.exr"));
        let exr = read_first_rgba_layer_from_file(
            sandbox.path(&format!("{name}.exr")),
            |size, _| vec![vec![[0.0; 4]; size.width()]; size.height()],
            |rows, at, pixel: (f32, f32, f32, f32)| rows[at.y()][at.x()] = pixel.into(),
        );
        assert_eq!(exr.unwrap().layer_data.channel_data.pixels, rows, "{line}");
    }
}

#[test]
fn a_png_of_fire_is_its_linear_picture_tone_mapped() {
    let sandbox = Sandbox::new();
    sandbox.json("synth fire --dims 24,32,24 -o fire.vpg");
    sandbox.json("render fire.vpg --size 24x24 -o a.npy");
    sandbox.json("render fire.vpg --size 24x24 -o a.png");
    let light = Vec::from_iter(sandbox.linear("a.npy").concat().into_iter().flat_map(|[r, g, b, _]| [r, g, b]));
    assert!(light.iter().any(|&part| part > 1.5));
    for (light, byte) in light.into_iter().zip(sandbox.picture("a.png").2).filter(|(light, _)| *light > 0.01) {
        let expected = 255.0 * (1.055 * (1.0 - (-light).exp()).powf(1.0 / 2.4) - 0.055);
        assert!((expected - f32::from(byte)).abs() <= 0.6, "{light} gives {byte}");
    }
}

#[test]
fn any_still_takes_a_smoke_look_which_a_plane_clips() {
    let sandbox = Sandbox::with_cubes();
    for (line, name) in [("render", "a.npy"), ("render --cpu", "a.npy"), ("play", "a_0000.npy")] {
        let depth = |flags: &str| {
            sandbox.json(&format!("{line} cube.vpg {FRONT} --smoke-colour 0,0,0 {flags} -o a.npy"));
            -(1.0 - sandbox.linear(name)[1][2][3]).ln()
        };
        // The suggested smoke has an optical depth of about 10 across the volume.
        let whole = depth("--smoke 0.1");
        assert!((0.9..1.1).contains(&whole), "{line}: {whole}");
        assert!((depth("--smoke 0.1 --clip 0,0,1.5,0,0,-1") / whole - 0.25).abs() < 0.01, "{line}");
    }
    sandbox.refused("render cube.vpg --shadows 8 -o b.png", 2, "or else --smoke or --flame");
}

#[test]
fn a_sequence_plays_as_an_isosurface_or_a_maximum_between_its_frames() {
    let sandbox = Sandbox::with_cubes();
    sandbox.write("grey.json", r#"{"RGBPoints": [0, 0, 0, 0, 4, 1, 1, 1], "Points": [0, 1, 0.5, 0, 4, 1, 0.5, 0]}"#);
    for (style, first) in [("--mip", [0.25, 0.25, 0.25, 1.0]), ("--iso 1.25 --unlit", [0.0; 4])] {
        sandbox.json(&format!("play steps.vpg {FRONT} --tf grey.json {style} --blend --speed 0.5 --frames 2 -o a.npy"));
        assert_close(sandbox.linear("a_0000.npy")[1][2], first);
        assert_close(sandbox.linear("a_0001.npy")[1][2], [0.375, 0.375, 0.375, 1.0]);
    }
}
