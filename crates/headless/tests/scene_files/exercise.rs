//! Runs any bytes through the scene file's parser. The mutation tests and the fuzz target share it.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use volpage::glam::{UVec2, UVec3};
use volpage::{BuildOptions, Synth, SynthKind, VpgFile};
use volpage_headless::args::camera::CameraArgs;
use volpage_headless::args::look::LookArgs;
use volpage_headless::scene::LoadedScene;

/// The sequence that stands for every file that a scene names, so that no path or address is opened as a volume.
static FIRE: LazyLock<Arc<VpgFile>> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fire.vpg");
    volpage::build(&Synth::new(SynthKind::Fire, UVec3::splat(8), 3).unwrap(), &path, &BuildOptions::default()).unwrap();
    Arc::new(VpgFile::open(path).unwrap())
});

/// Parses a scene, and checks that what is accepted has a valid extent and depth range.
pub fn exercise(bytes: &[u8]) -> anyhow::Result<LoadedScene> {
    let scene = LoadedScene::parse(Path::new("scene.json"), bytes, &LookArgs::default(), &mut |_, _| Ok(FIRE.clone()))?;
    let extent = scene.extent();
    assert!(extent.frames > 0 && extent.corners().iter().all(|corner| corner.is_finite()));
    for camera in [&scene.camera, &CameraArgs::default()] {
        if let Ok((view, _)) = camera.view(&extent, UVec2::splat(8), None, 1.0) {
            scene.with_box_depth(view).validate().unwrap();
        }
    }
    Ok(scene)
}
