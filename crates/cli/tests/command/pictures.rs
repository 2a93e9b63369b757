use crate::sandbox::{Sandbox, messages};

const RED_FOG: &str = r#"[{"RGBPoints": [0, 1, 0, 0, 255, 1, 0, 0], "Points": [0, 0.05, 0.5, 0, 255, 0.05, 0.5, 0]}]"#;

#[test]
fn a_preset_is_drawn_over_the_background_by_both_renderers() {
    let sandbox = Sandbox::with_ramp();
    sandbox.write("fog.json", RED_FOG);
    let through = 255.0 * 0.95f64.powi(20);
    for (flag, on_cpu) in [("", false), ("--cpu", true)] {
        let camera = "--eye 20,15,-50 --target 20,15,0 --up 0,-1,0 --ortho 60";
        let report = sandbox
            .json(&format!("render ramp.vpg {camera} --size 9x7 --tf fog.json --background 0,0,1 {flag} -o a.png"));
        assert_eq!(
            report["adapter"] == "CPU",
            on_cpu,
            "these tests need an adapter, which `cargo xtask test` installs"
        );
        let (width, height, pixels) = sandbox.picture("a.png");
        assert_eq!((width, height, &pixels[..3]), (9, 7, &[0, 0, 255][..]));
        assert_eq!(pixels[3 * 31..][..3], [(255.0 - through).round() as u8, 0, through.round() as u8]);
    }
}

#[test]
fn with_no_flags_a_foreign_file_is_framed_and_given_a_look() {
    let sandbox = Sandbox::new();
    sandbox.json("synth cloud --dims 48,40,48 -o cloud.vpg");
    sandbox.json("export cloud.vpg -o cloud.nrrd");
    sandbox.json("render cloud.nrrd -o a.png --size 64x48");
    let (_, _, pixels) = sandbox.picture("a.png");
    let lit = pixels.chunks(3).filter(|pixel| pixel[0] > 30).count();
    assert!((100..1500).contains(&lit) && pixels[..64 * 3].iter().all(|&part| part == 0), "{lit}");
    assert_eq!(sandbox.names(), ["a.png", "cloud.nrrd", "cloud.vpg"]);
}

#[test]
fn a_region_is_drawn_at_its_own_level_by_both_renderers_and_a_bad_one_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.json("synth seismic --dims 48,48,48 -o a.vpg");
    let picture = |flags: &str| {
        sandbox.json(&format!("render a.vpg --eye 23.5,23.5,99 --up 0,1,0 --ortho 48 --size 16x16 -o a.png {flags}"));
        sandbox.picture("a.png").2
    };
    let fine = picture("--cpu --level 0");
    let coarse = picture("--cpu --level 1");
    let top = 3 * 16 * 8;
    assert!(fine[..top] != coarse[..top] && fine[top..] != coarse[top..]);
    for device in ["", "--cpu"] {
        let found = picture(&format!("--level 1 --roi -9,23.5,-9,99,99,99:0 {device}"));
        assert!(found.iter().zip(fine[..top].iter().chain(&coarse[top..])).all(|(a, b)| a.abs_diff(*b) <= 1));
    }
    let crowd = "0,0,0,1,1,1:0 --roi ".repeat(8) + "0,0,0,1,1,1:0";
    for (flag, cause) in [("0,0,0,1,1,1", "a colon"), ("0,0,0,1,0,1:0", "extent"), (&crowd, "at most 8")] {
        let output = sandbox.command(&format!("render a.vpg -o b.png --roi {flag}")).output().unwrap();
        assert!(output.status.code() == Some(2) && messages(&output).contains(cause), "{}", messages(&output));
    }
}

#[test]
fn an_orbit_is_written_only_with_an_output() {
    let sandbox = Sandbox::with_ramp();
    let orbit = "render ramp.vpg --size 24x24 --target 20,15,10 --up 0,1,0";
    assert_eq!(sandbox.json(&format!("{orbit} --orbit 3"))["frame_seconds"].as_array().unwrap().len(), 3);
    assert_eq!(sandbox.names(), ["ramp.raw", "ramp.vpg"]);
    sandbox.json(&format!("{orbit} --eye 20,15,110 --orbit 4 -o turn.png"));
    sandbox.json(&format!("{orbit} --eye 120,15,10 -o side.png"));
    let (.., turned) = sandbox.picture("turn_0001.png");
    let (.., side) = sandbox.picture("side.png");
    assert!(turned.iter().zip(&side).all(|(a, b)| a.abs_diff(*b) <= 1) && side != sandbox.picture("turn_0003.png").2);
}

#[test]
fn with_no_adapter_the_demo_says_so_and_draws_on_the_cpu() {
    let sandbox = Sandbox::new();
    let output = sandbox.command("demo --size 64x48").env("WGPU_BACKEND", "noop").output().unwrap();
    let said = messages(&output);
    assert!(
        output.status.success() && said.contains("drawing on the CPU") && said.contains("wrote volpage-demo.png"),
        "{said}"
    );
    let (_, _, pixels) = sandbox.picture("volpage-demo.png");
    assert!(pixels.chunks(3).filter(|pixel| pixel[0] > 150).count() > 100);
}

#[test]
fn styles_clip_planes_and_jitter_are_the_same_on_both_renderers() {
    let sandbox = Sandbox::with_ramp();
    // From +z, where column x and row y of the ramp rise to x + 2y + 95.
    let render = "render ramp.vpg --eye 20,15,90 --target 20,15,0 --up 0,1,0 --ortho 21 --size 21x21 -o a.png";
    sandbox
        .write("grey.json", r#"[{"RGBPoints": [0, 0, 0, 0, 255, 1, 1, 1], "Points": [0, 1, 0.5, 0, 255, 1, 0.5, 0]}]"#);
    for (flags, grey) in [
        ("--mip", 145),
        ("--mip --clip 0,0,9.5,0,0,-1", 95),
        ("--iso 100 --below --unlit", 100),
        ("--iso 100 --below --unlit --jitter --step 3", 100),
        ("--iso 200", 0),
    ] {
        for renderer in ["", "--cpu"] {
            sandbox.json(&format!("{render} --tf grey.json {flags} {renderer}"));
            assert_eq!(sandbox.picture("a.png").2[3 * 220..][..3], [grey; 3], "{flags} {renderer}");
        }
    }
    sandbox.refused(&format!("{render} --clip 0,0,0,0,0,0"), 2, "a clip plane needs");
    sandbox.refused(&format!("{render} --iso nan"), 2, "an isosurface needs");
}

#[test]
fn each_channel_takes_its_own_preset() {
    let sandbox = Sandbox::new();
    sandbox.json("synth fire --dims 20,20,20 -o fire.vpg");
    sandbox.write("red.json", RED_FOG);
    sandbox.write("blue.json", RED_FOG.replace("1, 0, 0", "0, 0, 1"));
    let render = "render fire.vpg --eye 10,10,90 --target 10,10,0 --up 0,1,0 --ortho 4 --size 3x3 -o a.png --channel 0 --channel 1";
    let half = (127.5 * (1.0 - 0.95f64.powi(40))).round() as u8;
    for renderer in ["", "--cpu"] {
        sandbox.json(&format!("{render} --tf red.json --tf blue.json {renderer}"));
        assert_eq!(sandbox.picture("a.png").2[12..15], [half, 0, half]);
    }
    sandbox.refused(&format!("{render} --tf red.json"), 2, "one for each --channel");
    sandbox.json(&format!("{} --tf red.json --tf blue.json", render.replace("render", "play")));
    assert!(sandbox.picture("a_0000.png").2[12..15].iter().zip([half, 0, half]).all(|(a, b)| a.abs_diff(b) <= 1));
}

#[test]
fn a_tolerance_reads_less_of_a_smooth_volume() {
    let sandbox = Sandbox::with_ramp();
    for command in
        ["render ramp.vpg --level 0 --size 16x16 -o a.png", "roam ramp.vpg --no-draw --frames 20 --source-rate 1G"]
    {
        let loaded = |flag: &str| sandbox.json(&format!("{command} {flag}"))["bricks_loaded"].as_u64().unwrap();
        let [exact, some, none] = ["", "--tolerance 8", "--tolerance 90%"].map(loaded);
        assert!(exact > some && some > none && none == 0, "{command}: {exact}, {some}, {none}");
    }
    sandbox.refused("render ramp.vpg -o b.png --tolerance -1%", 2, "not below 0");
}
