use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn a_wavelet_file_is_lossless_and_draws_as_the_exact_one() {
    let sandbox = Sandbox::with_ramp();
    sandbox.json("build ramp.vpg --codec wavelet --brick 16 -o w.vpg");
    let info = sandbox.json("info w.vpg");
    assert_eq!(json!([info["codec"], info["max_error"]]), json!(["wavelet", null]));
    sandbox.json("verify w.vpg");
    sandbox.json("export w.vpg -o w.raw");
    assert!(sandbox.read("w.raw") == sandbox.read("ramp.raw"));
    sandbox.json("build w.vpg --brick 16 -o back.vpg");
    assert!(sandbox.read("back.vpg") == sandbox.read("ramp.vpg"));
    for name in ["w", "ramp"] {
        sandbox.json(&format!("render {name}.vpg --level 0 --size 24x24 -o {name}.png"));
    }
    assert!(sandbox.picture("w.png") == sandbox.picture("ramp.png"));
}

#[test]
fn the_largest_error_is_kept_and_reported() {
    let sandbox = Sandbox::with_ramp();
    assert_eq!(sandbox.json("build ramp.vpg --codec wavelet --max-error 2.5 -o w.vpg")["max_error"], 2.0);
    assert_eq!(sandbox.json("info w.vpg")["max_error"], 2.5);
    sandbox.json("export w.vpg -o w.raw");
    let errors = sandbox.read("w.raw").into_iter().zip(sandbox.read("ramp.raw")).map(|(a, b)| a.abs_diff(b));
    assert_eq!(errors.max(), Some(2));
}

#[test]
fn a_refusal_names_the_flag() {
    let sandbox = Sandbox::with_ramp();
    sandbox.write("nan.raw", [1.0, f32::NAN].map(f32::to_le_bytes).concat());
    let floats = "build nan.raw --dims 2,1,1 --dtype f32 --codec wavelet -o a.vpg";
    sandbox.refused(floats, 2, "--max-error: the wavelet takes f32");
    sandbox.refused(&format!("{floats} --max-error 0.1"), 2, "--codec: frame 0 of the channel \"value\" holds NaN");
    sandbox.refused("build ramp.vpg --max-error 1 -o a.vpg", 2, "--max-error: only the wavelet");
    sandbox.refused("build ramp.vpg --codec wavelet --max-error -1 -o a.vpg", 2, "--max-error: a largest error");
    sandbox.refused("build ramp.vpg --codec wavelet --labels -o a.vpg", 2, "--codec: the channel");
    sandbox.refused("build ramp.vpg --codec wavelet --window 0,9 -o a.vpg", 2, "need a packed --codec");
}
