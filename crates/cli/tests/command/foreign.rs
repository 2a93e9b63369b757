//! The flags that settle what a file leaves open.

use serde_json::json;

use crate::sandbox::{Sandbox, messages};

/// A group of the arrays `a` and `b`, whose 24 voxels count up from 0 and from 100.
fn with_group() -> Sandbox {
    let sandbox = Sandbox::new();
    let array = json!({"zarr_format": 2, "shape": [2, 3, 4], "chunks": [2, 3, 4], "dtype": "|u1", "order": "C"});
    for (name, first) in [("a", 0), ("b", 100)] {
        std::fs::create_dir_all(sandbox.path("in.zarr").join(name)).unwrap();
        sandbox.write(&format!("in.zarr/{name}/.zarray"), array.to_string());
        sandbox.write(&format!("in.zarr/{name}/0.0.0"), Vec::from_iter(first..first + 24u8));
    }
    sandbox
}

#[test]
fn series_axes_and_spacing_reach_the_importer() {
    let sandbox = with_group();
    sandbox.refused("build in.zarr -o a.vpg", 2, r#"--series takes "a", "b""#);
    sandbox.json("build in.zarr --series b --axes tyx --spacing 2,3,4 -o a.vpg");
    let info = sandbox.json("info a.vpg");
    assert_eq!(json!([info["dims"], info["frames"], info["spacing"]]), json!([[4, 3, 1], 2, [2.0, 3.0, 4.0]]));
    sandbox.json("export a.vpg --frame 1 -o a.raw");
    assert_eq!(sandbox.read("a.raw"), Vec::from_iter(112..124));
}

#[test]
fn a_chunk_that_fails_during_the_build_leaves_no_output() {
    let sandbox = with_group();
    sandbox.write("in.zarr/a/0.0.0", [1; 7]);
    sandbox.refused("build in.zarr/a -o a.vpg", 1, "0.0.0: the file is cut short");
}

#[test]
fn seg_y_takes_other_header_bytes_and_another_sample_format() {
    let sandbox = Sandbox::new();
    let mut file = [[b' '; 3200].as_slice(), &[0; 400]].concat();
    // Two samples, declared as i16.
    (file[3221], file[3225]) = (2, 3);
    for trace in 0..6 {
        let mut header = [0; 240];
        header[115] = 2;
        header[203] = 10 + trace / 3;
        header[209] = 20 + 2 * (trace % 3);
        file.extend([&header[..], &[200, trace, 0, 0]].concat());
    }
    sandbox.write("in.SGY", file);
    sandbox.json("build in.SGY --inline-byte 201 --crossline-byte 209:2 --sample-format u16 --endian big -o a.vpg");
    let info = sandbox.json("info a.vpg");
    assert_eq!(json!([info["dims"], info["dtype"], info["spacing"][1]]), json!([[2, 3, 2], "u16", 2.0]));
    sandbox.json("export a.vpg --region 0,2,1,1,3,2 -o a.raw");
    assert_eq!(sandbox.read("a.raw"), [5, 200]);
}

#[test]
fn a_label_from_a_file_stays_text() {
    let sandbox = with_group();
    let label = "a\u{1b}[2J\u{9b}\u{202e}\nerror: \"b";
    let image = json!({"multiscales": [{"datasets": [{"path": "a"}]}], "omero": {"channels": [{"label": label}]}});
    sandbox.write("in.zarr/.zattrs", image.to_string());
    for line in
        ["build in.zarr --codec bc4 -o a.vpg", "info a.vpg", "info a.vpg --json", "export a.vpg --channel z -o a.raw"]
    {
        let output = sandbox.command(line).output().unwrap();
        let said = messages(&output) + &String::from_utf8_lossy(&output.stdout);
        assert!(said.contains("[2J") && !said.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{line}: {said:?}");
        assert!(!said.contains("\nerror: \"b"), "{line}: {said:?}");
    }
    assert_eq!(sandbox.json("info a.vpg")["channels"], json!([label]));
}
