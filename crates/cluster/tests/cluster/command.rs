use volpage::glam::{Vec3, uvec2};
use volpage::*;

use crate::job::JobFolder;

#[test]
fn a_still_is_the_picture_of_one_process_and_each_rank_reads_its_share() {
    let folder = JobFolder::with(SynthKind::Seismic, 96, 1);
    let preset = r#"[{"RGBPoints": [0, 0, 0, 1, 255, 1, 1, 0], "Points": [0, 0.01, 0.5, 0, 255, 0.03, 0.5, 0]}]"#;
    std::fs::write(folder.path("tf.json"), preset).unwrap();
    let report = folder.json(3, "volume.vpg -o out.png --size 64x48 --level 0 --tf tf.json");

    let file = VpgFile::open(folder.path("volume.vpg")).unwrap();
    let points = [ControlPoint::new(0.0, Vec3::Z, 0.01), ControlPoint::new(255.0, [1.0, 1.0, 0.0], 0.03)];
    let view = file.info().overview(uvec2(64, 48)).with_detail(Detail::Level(0));
    let look = Look::new(TransferFunction::new(points).unwrap());
    let want =
        CpuRenderer::new(&file, Layer::FIRST, 64 << 20).unwrap().render(&view, &look).unwrap().to_rgb8(Vec3::ZERO);
    assert!(want.iter().any(|&channel| channel > 60));
    assert!(folder.picture("out.png").iter().zip(want).all(|(got, want)| got.abs_diff(want) <= 2));

    let ranks = report["ranks"].as_array().unwrap();
    let sent = ranks.iter().map(|rank| rank["bytes_sent"].as_u64().unwrap());
    assert!(ranks.len() == 3 && sent.clone().all(|bytes| bytes > 0) && report["bytes_sent"] == sent.sum::<u64>());
    assert!(ranks.iter().all(|rank| rank["bytes_read"].as_u64().unwrap() < file.file_bytes() * 6 / 10), "{report}");
    assert!(ranks.iter().all(|rank| rank["adapter"] != "CPU"));
}

#[test]
fn fire_moves_on_while_the_camera_orbits() {
    let folder = JobFolder::with(SynthKind::Fire, 40, 4);
    let flags = "volume.vpg --size 40x40 --background 0.1,0.2,0.3 --shadows 20 --frame 3";
    folder.json(3, &format!("{flags} --frames 2 --orbit 3 -o many.png"));
    folder.json(1, &format!("{flags} --frames 2 --orbit 3 -o one.png --cpu"));
    folder.json(1, &format!("{flags} --orbit 3 -o held.png --cpu"));
    for number in 0..3 {
        let [one, many, held] = ["one", "many", "held"].map(|name| format!("{name}_{number:04}.png"));
        assert!(folder.difference([&one, &many]) <= 3, "{number}");
        assert_eq!(folder.difference([&one, &held]) > 10, number == 1);
    }
}

#[test]
fn several_channels_mix_and_have_maxima_of_their_own() {
    let folder = JobFolder::with(SynthKind::Fire, 32, 2);
    for style in ["--mip", "--unlit"] {
        let flags = format!("volume.vpg --size 32x32 --channel 0 --channel 1 --frames 2 {style}");
        folder.json(2, &format!("{flags} -o many.png"));
        folder.json(1, &format!("{flags} -o one.png --cpu"));
        assert!(folder.difference(["one_0001.png", "many_0001.png"]) <= 3, "{style}");
        assert!(folder.difference(["one_0000.png", "many_0001.png"]) > 10, "{style}");
    }
}
