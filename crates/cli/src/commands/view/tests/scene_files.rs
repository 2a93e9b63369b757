//! Scene files in the viewer, and the tools of a fire.

use volpage::glam::Vec3;

use super::*;

#[test]
fn a_scene_file_shows_its_camera_boxes_and_volumes_and_plays() {
    let folder = tempfile::tempdir().unwrap();
    let fire = Synth::new(SynthKind::Fire, UVec3::splat(24), 6).unwrap();
    volpage::build(&fire, folder.path().join("fire.vpg"), &BuildOptions::default()).unwrap();
    let path = folder.path().join("scene.json");
    let file = json!({
        "camera": {"eye": [24, 12, 400], "target": [24, 12, 0]},
        "sky": [0.1, 0.2, 0.3],
        "boxes": [{"min": [-900, -900, -20], "max": [900, 12, -10]}],
        "volumes": [{"file": "fire.vpg"}, {"file": "fire.vpg", "translate": [24, 0, 0], "frame": 2, "tint": [0, 0, 1]}],
    });
    std::fs::write(&path, file.to_string()).unwrap();
    let mut driver = ViewerDriver::of_file(folder, &path, "");
    let first = driver.settle();
    assert!(driver.viewer.scene.controller.camera().eye().abs_diff_eq(DVec3::new(24.0, 12.0, 400.0), 1e-9));
    assert_eq!(driver.viewer.scene.tone_mapping().sky, Vec3::new(0.1, 0.2, 0.3));
    // The box fills the lower half of the picture.
    let middle = first.size().y / 2;
    assert_eq!([middle - 2, middle + 2].map(|row| first.pixel(0, row).w), [0.0, 1.0]);

    driver.click("1: fire.vpg");
    assert!(!driver.shows(&first));
    driver.click("1: fire.vpg");
    assert!(driver.shows(&first));

    driver.click("Loop");
    driver.press(Key::Space);
    assert!(!driver.shows(&first));
    assert_eq!(driver.viewer.status.latest().showing.unwrap().frame, 5);
    assert_eq!(driver.errors(), [""; 0]);
}

#[test]
fn a_fire_takes_clip_planes_as_tools() {
    let mut driver = ViewerDriver::new(SynthKind::Fire, 1, "--clip 16,16,16,1,0,0");
    let half = driver.settle();
    driver.click("Remove");
    assert!(driver.viewer.scene.is_fire() && coverage(&driver.settle()) > 1.1 * coverage(&half));
    assert_eq!(driver.errors(), [""; 0]);
}
