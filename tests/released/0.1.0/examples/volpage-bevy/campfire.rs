//! An animated fire among meshes: `cargo run --release -p volpage-bevy --example campfire --features bevy/x11`. On
//! Windows and macOS the feature is `bevy/bevy_winit`.

use bevy::camera::Hdr;
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::prelude::*;
use volpage::{BuildOptions, Packing, Synth, SynthKind};
use volpage_bevy::{PagedVolume, VolpagePlugin};

fn main() -> Result {
    // In a game, `volpage build` has put it among the assets.
    let assets = tempfile::tempdir()?;
    let fire = Synth::new(SynthKind::Fire, UVec3::new(64, 96, 64), 48)?;
    volpage::build(&fire, assets.path().join("fire.vpg"), &BuildOptions::default().with_codec(Packing::Epvtc))?;
    let assets = AssetPlugin { file_path: assets.path().display().to_string(), ..default() };

    App::new()
        .add_plugins((DefaultPlugins.set(assets), VolpagePlugin))
        .insert_resource(ClearColor(Color::srgb(0.03, 0.04, 0.08)))
        .add_systems(Startup, (light_the_fire, pitch_camp))
        .add_systems(Update, circle)
        .run();
    Ok(())
}

fn light_the_fire(mut commands: Commands, assets: Res<AssetServer>) {
    commands.spawn(PagedVolume::new(assets.load("fire.vpg")).standing(3.0));
}

fn pitch_camp(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    commands.spawn((Camera3d::default(), Hdr, Tonemapping::ReinhardLuminance));
    commands.spawn((
        PointLight { color: Color::srgb(1.0, 0.6, 0.3), intensity: 2e5, ..default() },
        Transform::from_xyz(0.0, 1.0, 0.0),
    ));
    let [earth, wood] =
        [Color::srgb(0.3, 0.3, 0.25), Color::srgb(0.4, 0.25, 0.15)].map(|colour| MeshMaterial3d(materials.add(colour)));
    commands.spawn((Mesh3d(meshes.add(Plane3d::new(Vec3::Y, Vec2::splat(20.0)))), earth));
    let log = Mesh3d(meshes.add(Cylinder::new(0.06, 1.9)));
    for turn in 0..5 {
        let around = Transform::from_rotation(Quat::from_rotation_y(turn as f32 * std::f32::consts::TAU / 5.0));
        commands.spawn((
            log.clone(),
            wood.clone(),
            around * Transform::from_xyz(0.35, 0.7, 0.0).with_rotation(Quat::from_rotation_z(0.6)),
        ));
    }
}

fn circle(time: Res<Time>, mut camera: Single<&mut Transform, With<Camera3d>>) {
    let eye = Quat::from_rotation_y(0.2 * time.elapsed_secs()) * Vec3::new(0.0, 1.8, 4.5);
    **camera = Transform::from_translation(eye).looking_at(Vec3::Y * 1.3, Vec3::Y);
}
