use crate::sandbox::Sandbox;

#[test]
fn wrong_calls_exit_with_2_and_say_why() {
    let sandbox = Sandbox::with_ramp();
    for (line, message) in [
        ("build ramp.raw --dims 40,30,21 --dtype u8 -o a.vpg", "ramp.raw"),
        ("build ramp.raw --dims 40,30,20 --dtype u8 -o ./ramp.raw", "would replace the input"),
        ("build ramp.raw --dims 40,30,20 -o a.vpg", "--dtype"),
        ("synth cloud --dims 9,9,9 --brick 20 -o a.vpg", "16, 32 or 64"),
        ("synth cloud --dims 9,9,9 --frames 0 -o a.vpg", "frames"),
        ("export ramp.vpg -o a.txt", "a.txt"),
        ("export ramp.vpg -o a.npy --level 3", "level 3"),
        ("export ramp.vpg -o a.npy --frame 1", "no frame 1"),
        ("export ramp.vpg -o a.npy --channel heat", "[\"value\"]"),
        ("export ramp.vpg -o a.npy --region 0,0,0,41,1,1", "region"),
        ("export ramp.vpg -o a.npy --region -1,0,0,4,1,1", "whole numbers"),
        ("render ramp.vpg", "--output"),
        ("render ramp.vpg -o a.jpg", ".png"),
        ("render ramp.vpg -o a.png --level 3", "the coarsest is 2"),
        ("render ramp.vpg -o a.png --eye 1,2,3 --target 1,2,3", "eye and target"),
        ("render ramp.vpg -o a.png --fov 200", "field of view"),
        ("render ramp.vpg -o a.png --step 1e-9", "step"),
        ("render ramp.vpg -o a.png --size 0x5", "pixels"),
    ] {
        sandbox.refused(line, 2, message);
    }
}

#[test]
fn failures_exit_with_1_and_name_the_file() {
    let sandbox = Sandbox::with_ramp();
    sandbox.write("bad.json", "[{");
    for (line, message) in [
        ("info gone.vpg", "gone.vpg"),
        ("info ramp.raw", "ramp.raw: it is not a .vpg file"),
        ("build gone.nrrd -o a.vpg", "gone.nrrd"),
        ("synth cloud --dims 9,9,9 -o nowhere/a.vpg", "nowhere/a.vpg"),
        ("synth cloud --dims 9000000,9000000,9000000 -o a.vpg", "TiB"),
        ("render ramp.vpg -o a.png --tf bad.json", "bad.json"),
    ] {
        sandbox.refused(line, 1, message);
    }
}

#[test]
fn a_damaged_brick_is_named_and_never_drawn() {
    let sandbox = Sandbox::with_ramp();
    let mut bytes = sandbox.read("ramp.vpg");
    bytes[50] ^= 4;
    sandbox.write("ramp.vpg", bytes);
    sandbox.write("fog.json", r#"{"RGBPoints": [0, 1, 1, 1], "Points": [0, 0.01, 0.5, 0]}"#);
    let render = "render ramp.vpg -o a.png --size 32x32 --level 0 --tf fog.json";
    for line in ["verify ramp.vpg", "export ramp.vpg -o a.npy", render, &format!("{render} --cpu")] {
        sandbox.refused(line, 1, "ramp.vpg: brick 0,0,0 of level 0");
    }
}

#[test]
fn a_budget_that_is_too_small_names_one_that_works() {
    let sandbox = Sandbox::with_ramp();
    let render = "render ramp.vpg -o a.png --size 16x16";
    for (line, flag) in [
        (render, "--vram"),
        (render, "--ram"),
        (&format!("{render} --cpu"), "--ram"),
        ("synth cloud --dims 40,40,40 -o a.vpg", "--memory"),
    ] {
        let said = sandbox.refused(&format!("{line} {flag} 1K"), 2, flag);
        sandbox.json(&format!("{line} {flag} {}", said.split_whitespace().last().unwrap()));
    }
}
