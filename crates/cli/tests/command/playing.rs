use serde_json::json;

use crate::sandbox::{Sandbox, messages};

fn with_fire(flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.json(&format!("synth fire --dims 24,32,24 --frames 7 --brick 16 {flags} -o fire.vpg"));
    sandbox
}

#[test]
fn a_packed_build_reports_its_loss_and_takes_windows_and_curves() {
    let sandbox = with_fire("");
    let said = messages(&sandbox.command("build fire.vpg --codec PVTC -o a.vpg").output().unwrap());
    assert!(said.contains("KiB from") && said.contains("flame: PSNR") && said.contains("largest error"), "{said}");
    sandbox
        .write("thin.json", r#"[{"RGBPoints": [0, 1, 1, 1, 30, 1, 1, 1], "Points": [0, 0, 0.5, 0, 30, 1, 0.5, 0]}]"#);
    let built =
        sandbox.json("build fire.vpg --codec bc4 --window flame=0,100 --curve 2 --curve density=thin.json -o a.vpg");
    assert!(built["max_error"] == built["losses"][1]["max_error"] && built["psnr_db"].as_f64() > Some(20.0), "{built}");
    let info = sandbox.json("info a.vpg");
    assert_eq!(json!([info["codec"], info["frames"], info["ranges"][1]]), json!(["bc4", 7, [0.0, 100.0]]));
    sandbox.json("verify a.vpg");

    sandbox.refused("build fire.vpg --window 0,1 -o b.vpg", 2, "need a packed --codec");
    sandbox.refused("build fire.vpg --codec bc4 --window soot=0,1 -o b.vpg", 2, r#"it has ["density", "flame"]"#);
    sandbox.refused("build fire.vpg --codec bc4 --window 1,-1 -o b.vpg", 2, "must be above the first");
    sandbox.refused("build fire.vpg --codec bc4 --curve 9 -o b.vpg", 2, "between 0.2 and 5");
}

#[test]
fn played_pictures_are_the_rendered_frames_in_either_direction() {
    let sandbox = with_fire("--codec pvtc");
    let played = sandbox.json("play fire.vpg -o a.png --size 40x40");
    assert_eq!(json!([played["frames"], played["dropped_frames"]]), json!([7, 0]));
    assert!(played["frames_per_second"].as_f64() > Some(0.0) && played["stage_ms"]["draw"].as_f64() > Some(0.0));
    sandbox.json("play fire.vpg -o back --size 40x40 --speed -2");
    sandbox.json("render fire.vpg --frame 4 --size 40x40 -o still.png");
    let still = sandbox.picture("still.png");
    // `play` draws into 16-bit floats and `render` into 32-bit ones, so a byte may round the other way.
    let is_still = |name| sandbox.picture(name).2.iter().zip(&still.2).all(|(a, b)| a.abs_diff(*b) <= 1);
    assert_eq!(["a_0004.png", "back/frame_0001.png", "a_0005.png"].map(is_still), [true, true, false]);
    assert_eq!(std::fs::read_dir(sandbox.path("back")).unwrap().count(), 4);
    // A flame is much more red than blue.
    assert!(still.2.chunks(3).any(|pixel| pixel[0] > 240 && pixel[2] < 120));
    sandbox.json("render fire.vpg --frame 4 --size 40x40 --flame 0 --unpack -o smoke.png");
    assert!(sandbox.picture("smoke.png").2.chunks(3).all(|pixel| pixel[0].abs_diff(pixel[2]) < 20));
}

#[test]
fn an_apng_has_every_picture_at_its_rate() {
    let sandbox = with_fire("");
    sandbox.json("play fire.vpg -o slow.apng --size 16x16 --speed 0.5 --fps 30 --blend --frames 20");
    let reader = png::Decoder::new(std::io::Cursor::new(sandbox.read("slow.apng"))).read_info().unwrap();
    let animation = reader.info().animation_control.unwrap();
    let first = reader.info().frame_control.unwrap();
    assert_eq!((animation.num_frames, first.delay_den / first.delay_num), (20, 30));
}

#[test]
fn a_damaged_frame_is_held_with_a_warning() {
    let sandbox = with_fire("--compress none");
    let mut bytes = sandbox.read("fire.vpg");
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    sandbox.write("fire.vpg", bytes);
    let output = sandbox.command("play fire.vpg -o a.png --size 40x40 --level 0 --json").output().unwrap();
    assert!(
        output.status.success() && messages(&output).contains("warning: fire.vpg: frame 3, channel"),
        "{}",
        messages(&output)
    );
    let played: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(json!([played["damaged_frames"], played["dropped_frames"]]), json!([[3], 1]));
    assert!(
        sandbox.picture("a_0003.png") == sandbox.picture("a_0002.png")
            && sandbox.picture("a_0004.png") != sandbox.picture("a_0002.png")
    );
    sandbox.refused("render fire.vpg --frame 3 --level 0 -o b.png", 1, "fire.vpg: frame 3, channel");
}

#[test]
fn a_wrong_call_or_a_missing_display_is_explained() {
    let sandbox = with_fire("");
    sandbox.refused("play fire.vpg -o a.mp4", 2, ".png or .apng");
    sandbox.refused("play fire.vpg -o a.apng --frame 7", 2, "the last is 6");
    sandbox.refused("play fire.vpg -o a.apng --speed 1e-9", 2, "10,000,000 pictures");
    sandbox.refused("play fire.vpg -o a.apng --vram 1K", 2, "--vram");
    sandbox.refused("play fire.vpg -o a.apng --kelvin 10,20", 2, "kelvin");
    let output = sandbox.command("play fire.vpg").env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").output().unwrap();
    assert!(output.status.code() == Some(1) && messages(&output).contains("no display"), "{}", messages(&output));
}
