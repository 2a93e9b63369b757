use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn raw_input_comes_back_with_every_compression() {
    let sandbox = Sandbox::new();
    let values = || (0..24_000i16).map(|i| i % 701 - 300);
    sandbox.write("in.raw", [vec![7; 10], values().flat_map(i16::to_be_bytes).collect()].concat());
    for compression in ["none", "lzo", "lz4", "zstd"] {
        let layout = "--dims 40,30,20 --dtype i16 --endian big --skip 10 --spacing 0.5,-2,3";
        sandbox.json(&format!("build in.raw {layout} --compress {compression} --brick 16 --memory 32M -o v.vpg"));
        sandbox.json("export v.vpg -o out.raw");
        assert!(sandbox.read("out.raw") == values().flat_map(i16::to_le_bytes).collect::<Vec<_>>());
        assert_eq!(sandbox.json("verify v.vpg")["ok"], true);
    }
    let info = sandbox.json("info v.vpg");
    let fields =
        ["dims", "frames", "channels", "spacing", "levels", "dtype", "codec", "ranges"].map(|name| &info[name]);
    assert_eq!(
        json!(fields),
        json!([[40, 30, 20], 1, ["value"], [0.5, 2.0, 3.0], 3, "i16", "exact", [[-300.0, 400.0]]])
    );
}

#[test]
fn a_region_of_a_level_is_exported() {
    let sandbox = Sandbox::with_ramp();
    assert_eq!(sandbox.json("export ramp.vpg --level 1 --region 2,3,4,4,4,5 -o part.raw")["dims"], json!([2, 1, 1]));
    // The ramp at x = 4.5 and 6.5, y = 6.5, z = 8.5.
    assert_eq!(sandbox.read("part.raw"), [60, 62]);
}

#[test]
fn frames_and_channels_are_chosen_by_name_or_index() {
    let sandbox = Sandbox::new();
    sandbox.json("synth fire --dims 24,40,24 --frames 3 --fps 30 -o fire.vpg");
    let info = sandbox.json("info fire.vpg");
    assert_eq!(json!([info["frames"], info["fps"], info["channels"]]), json!([3, 30.0, ["density", "flame"]]));
    let [named, numbered, other_frame, other_channel] =
        ["--frame 2 --channel flame", "--frame 2 --channel 1", "--channel 1", "--frame 2"].map(|flags| {
            sandbox.json(&format!("export fire.vpg {flags} -o out.npy"));
            sandbox.read("out.npy")
        });
    assert!(named == numbered && named != other_frame && named != other_channel);
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_old_output_whole() {
    let sandbox = Sandbox::with_ramp();
    let old = sandbox.read("ramp.vpg");
    let names = sandbox.names();
    // With the signal ignored, a write past the limit on file size fails as one to a full disk does.
    let script = "trap '' XFSZ; ulimit -f 64; exec \"$0\" synth seismic --dims 128,128,128 -o ramp.vpg";
    let mut shell = std::process::Command::new("sh");
    let output =
        shell.current_dir(sandbox.path("")).args(["-c", script, env!("CARGO_BIN_EXE_volpage")]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(crate::sandbox::messages(&output).contains("ramp.vpg: cannot write it"));
    assert!(sandbox.read("ramp.vpg") == old && sandbox.names() == names);
}

#[test]
fn labels_are_shown_kept_and_never_packed() {
    let sandbox = Sandbox::with_ramp();
    sandbox.json("build --labels ramp.vpg -o labels.vpg");
    sandbox.json("build labels.vpg --brick 16 -o again.vpg");
    sandbox.json("build labels.vpg --labels=false --codec bc4 -o plain.vpg");
    let labels = ["ramp", "again", "plain"].map(|name| sandbox.json(&format!("info {name}.vpg"))["labels"].clone());
    assert_eq!(json!(labels), json!([[false], [true], [false]]));
    let text = sandbox.command("info again.vpg").output().unwrap().stdout;
    assert!(String::from_utf8(text).unwrap().contains("labels from 0 to 192"));
    sandbox.refused("build labels.vpg --codec bc4 -o packed.vpg", 2, "holds labels");
}
