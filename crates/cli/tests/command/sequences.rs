use serde_json::json;

use crate::sandbox::{Sandbox, messages};

/// An OpenVDB stream whose grid `density` has one active tile: 128 voxels a side, from x = 128 * `place`.
fn tile_vdb(place: usize, value: f32) -> Vec<u8> {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let text = |text: &str| [&words(&[text.len() as u32]), text.as_bytes()].concat();
    let header = [words(&[0x5644_4220, 0, 224, 0, 0]), vec![0; 37], words(&[0, 1])];
    let listing = [text("density"), text("Tree_float_5_4_3"), text(""), vec![0; 24]];
    let head = [words(&[2, 0]), text("TranslationMap"), vec![0; 24]];
    let mut masks = vec![0; 8192];
    masks[4096 + 128 * place] = 1;
    let tree = [words(&[1, 0, 0, 1, 0, 0, 0]), masks, vec![0], words(&[value.to_bits()])];
    [header.concat(), listing.concat(), head.concat(), tree.concat()].concat()
}

fn with_smoke() -> Sandbox {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("smoke")).unwrap();
    sandbox.write("smoke/s9.vdb", tile_vdb(0, 0.25));
    sandbox.write("smoke/s11.vdb", tile_vdb(1, 0.75));
    sandbox.write("smoke/s10.png", "a preview");
    sandbox
}

#[test]
fn a_folder_of_openvdb_files_builds_and_renders() {
    let sandbox = with_smoke();
    let built = sandbox.command("build smoke -o a.vpg").output().unwrap();
    assert!(messages(&built).contains("warning: smoke: the frame numbers have a gap (missing: 10)"));
    let info = sandbox.json("info a.vpg");
    assert_eq!(json!([info["dims"], info["frames"], info["channels"]]), json!([[256, 128, 128], 2, ["density"]]));
    sandbox.json("export a.vpg -o a.raw --frame 1 --region 127,0,0,129,1,1");
    assert_eq!(sandbox.read("a.raw"), [0f32, 0.75].map(f32::to_le_bytes).concat());

    sandbox.json("build smoke/s11.vdb smoke/s9.vdb -o b.vpg");
    assert!(sandbox.read("a.vpg") == sandbox.read("b.vpg"));
    sandbox.json("render smoke --frame 1 --cpu --size 16x16 -o a.png");
    let pixels = sandbox.picture("a.png").2;
    assert!(pixels.chunks(3).any(|pixel| pixel != &pixels[..3]));
}

#[test]
fn a_bad_sequence_or_call_is_refused() {
    let sandbox = with_smoke();
    sandbox.refused("build smoke --channel heat -o a.vpg", 2, "--channel takes \"density\"");
    sandbox.refused("build smoke -o smoke/s9.vdb", 2, "would replace the input");
    sandbox.write("smoke/s10.vdb", &tile_vdb(0, 1.0)[..5000]);
    sandbox.refused("build smoke -o a.vpg", 1, "s10.vdb: it is cut short");
}

#[test]
fn render_draws_a_run_of_frames_and_loops() {
    let sandbox = with_smoke();
    sandbox.json("build smoke -o a.vpg");
    sandbox.json("render a.vpg --frame 1 --frames 3 --size 24x16 -o run.png");
    sandbox.json("render a.vpg --frame 1 --size 24x16 -o still.png");
    let [first, second, third] = [0, 1, 2].map(|number| sandbox.picture(&format!("run_000{number}.png")));
    assert!(first == sandbox.picture("still.png") && first == third && first != second);
}
