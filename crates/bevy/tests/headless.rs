//! A real Bevy app with no window. A wgpu error makes it exit, which every frame checks.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use bevy::asset::LoadState;
use bevy::asset::io::memory::{Dir, MemoryAssetReader};
use bevy::asset::io::{AssetSourceBuilder, AssetSourceId};
use bevy::camera::visibility::RenderLayers;
use bevy::camera::{Hdr, RenderTarget, ScalingMode, Viewport};
use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::error_handler::{RenderErrorHandler, RenderErrorPolicy};
use bevy::render::gpu_readback::{Readback, ReadbackComplete};
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_resource::{PollType, TextureFormat, TextureUsages};
use bevy::render::renderer::RenderDevice;
use bevy::time::TimeUpdateStrategy;
use bevy::window::ExitCondition;
use volpage::{
    BuildOptions, ControlPoint, Look, Packing, ProceduralSource, Synth, SynthKind, TransferFunction, VolumeInfo,
    VoxelType,
};
use volpage_bevy::*;

const SIDE: u32 = 64;

struct Game {
    app: App,
    folder: tempfile::TempDir,
    /// The asset source `packed://`.
    pack: Dir,
    target: Handle<Image>,
    pixels: Arc<Mutex<Vec<u8>>>,
    readback: Entity,
}

impl Game {
    fn new() -> Self {
        let mut app = App::new();
        let folder = tempfile::tempdir().unwrap();
        let pack = Dir::default();
        let root = pack.clone();
        app.register_asset_source(
            AssetSourceId::from("packed"),
            AssetSourceBuilder::new(move || Box::new(MemoryAssetReader { root: root.clone() })),
        );
        let plugins = DefaultPlugins
            .set(AssetPlugin { file_path: folder.path().display().to_string(), ..default() })
            .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
            .set(RenderPlugin { synchronous_pipeline_compilation: true, ..default() })
            .disable::<PipelinedRenderingPlugin>()
            .disable::<bevy::log::LogPlugin>()
            .disable::<bevy::app::TerminalCtrlCHandlerPlugin>();
        app.add_plugins((plugins, VolpagePlugin));
        app.insert_resource(ClearColor(Color::BLACK))
            .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_secs(1) / 24));
        app.finish();
        app.cleanup();

        let mut image = Image::new_target_texture(SIDE, SIDE, TextureFormat::Rgba8UnormSrgb, None);
        image.texture_descriptor.usage |= TextureUsages::COPY_SRC;
        let target = app.world_mut().add_asset(image);
        let pixels = Arc::new(Mutex::new(Vec::new()));
        let mut game = Self { app, folder, pack, target, pixels, readback: Entity::PLACEHOLDER };
        game.read_back();
        game
    }

    fn read_back(&mut self) {
        let latest = self.pixels.clone();
        let mut readback = self.app.world_mut().spawn(Readback::texture(self.target.clone()));
        self.readback =
            readback.observe(move |read: On<ReadbackComplete>| latest.lock().unwrap().clone_from(&read.data)).id();
    }

    fn spawn(&mut self, bundle: impl Bundle) -> Entity {
        self.app.world_mut().spawn(bundle).id()
    }

    /// Spawns a camera that looks along -z from `z = 10`.
    fn camera(&mut self, more: impl Bundle) -> Entity {
        let plain =
            (Camera3d::default(), Tonemapping::None, DebandDither::Disabled, Transform::from_xyz(0.0, 0.0, 10.0));
        self.spawn((plain, RenderTarget::from(self.target.clone()), more))
    }

    /// A blue card that faces the camera.
    fn card(&mut self, centre: Vec3, size: Vec2) -> Entity {
        let mesh = self.app.world_mut().add_asset(Mesh::from(Rectangle::from_size(size)));
        let blue = self.app.world_mut().add_asset(StandardMaterial {
            base_color: Color::srgb(0.0, 0.0, 1.0),
            unlit: true,
            ..default()
        });
        self.spawn((Mesh3d(mesh), MeshMaterial3d::<StandardMaterial>(blue), Transform::from_translation(centre)))
    }

    fn frame(&mut self) {
        self.app.update();
        self.app.world().resource::<RenderDevice>().poll(PollType::wait_indefinitely()).unwrap();
        assert_eq!(self.app.should_exit(), None);
    }

    /// Runs until the asset has loaded or failed.
    fn load(&mut self, path: &'static str) -> (Handle<VolumeAsset>, LoadState) {
        let handle = self.app.world().load_asset(path);
        loop {
            self.frame();
            match self.app.world().resource::<AssetServer>().load_state(&handle) {
                LoadState::Loading | LoadState::NotLoaded => {}
                state => return (handle, state),
            }
        }
    }

    /// Runs until nothing is missing, and the picture has had time to come back.
    fn settle(&mut self) {
        let mut quiet = 0;
        while quiet < 8 {
            self.frame();
            quiet = if self.stats().missing_bricks == 0 { quiet + 1 } else { 0 };
        }
    }

    fn stats(&self) -> VolpageStats {
        *self.app.world().resource()
    }

    /// A pixel's colour in linear light.
    fn pixel(&self, x: u32, y: u32) -> Vec3 {
        let [r, g, b, _] = self.pixels.lock().unwrap().as_chunks().0[(y * SIDE + x) as usize];
        LinearRgba::from(Srgba::rgb_u8(r, g, b)).to_vec3()
    }

    fn column(&self, x: u32) -> Vec<Vec3> {
        (0..SIDE).map(|y| self.pixel(x, y)).collect()
    }

    #[track_caller]
    fn assert_pixel(&self, x: u32, y: u32, want: Vec3) {
        assert!(self.pixel(x, y).abs_diff_eq(want, 0.012), "{} is not {want}", self.pixel(x, y));
    }

    /// A cube of 40 voxels that rise along x.
    fn ramp(&mut self) -> Handle<VolumeAsset> {
        let ramp = ProceduralSource::new(VolumeInfo::new(UVec3::splat(40), VoxelType::U8), |_, at, _| at.x as f32);
        self.app.world_mut().add_asset(VolumeAsset::new(ramp.unwrap()).unwrap())
    }
}

fn flat(height: f32) -> Projection {
    Projection::Orthographic(OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical { viewport_height: height },
        ..OrthographicProjection::default_3d()
    })
}

fn fog(colour: Vec3) -> VolumeLook {
    VolumeLook::new(Look::new(TransferFunction::new([ControlPoint::new(0.0, colour, 0.03)]).unwrap()))
}

/// The opacity of fog that is this many voxels deep.
fn opacity(voxels: f32) -> f32 {
    1.0 - 0.97f32.powf(voxels)
}

#[test]
fn a_fire_from_an_asset_path_plays_and_is_hidden_by_meshes() {
    let mut game = Game::new();
    let fire = Synth::new(SynthKind::Fire, UVec3::splat(32), 12).unwrap();
    volpage::build(&fire, game.folder.path().join("fire.vpg"), &BuildOptions::default().with_codec(Packing::Pvtc))
        .unwrap();
    game.camera((Hdr, Projection::from(PerspectiveProjection { fov: 0.25, ..default() })));
    let (asset, _) = game.load("fire.vpg");
    let fire = game.spawn((PagedVolume::new(asset).standing(2.0), Transform::from_xyz(0.0, -1.0, 0.0)));
    game.card(Vec3::Z * -3.0, Vec2::splat(9.0));
    game.card(Vec3::new(-2.0, 0.0, 3.0), Vec2::splat(4.0));
    game.settle();

    let first = game.column(33);
    assert!(first.iter().any(|pixel| pixel.x > 0.5), "the flame is in front of the far card");
    assert!(game.column(30).iter().all(|&pixel| pixel == Vec3::Z), "and behind the near one");
    (0..3).for_each(|_| game.frame());
    assert_ne!(game.column(33), first);

    game.app.world_mut().entity_mut(fire).insert(Playback::once());
    (0..14).for_each(|_| game.frame());
    assert!(game.app.world().get::<Playback>(fire).unwrap().has_ended());
    game.settle();
    let last = game.column(33);
    game.settle();
    assert!(game.column(33) == last && last.iter().any(|pixel| pixel.x > 0.5));

    game.app.world_mut().despawn(fire);
    game.settle();
    assert!(game.column(33).iter().all(|&pixel| pixel == Vec3::Z));
    assert_eq!(game.stats().resident_bricks, 0);
}

#[test]
fn a_mesh_inside_fog_ends_its_rays_and_looks_change_in_place() {
    let mut game = Game::new();
    let camera = game.camera(flat(4.0));
    let ramp = game.ramp();
    let cube = game.spawn((PagedVolume::new(ramp.clone()).centred(2.0), fog(Vec3::X)));
    game.card(Vec3::new(-2.0, 0.0, 0.5), Vec2::splat(4.0));
    for msaa in [Msaa::Sample4, Msaa::Off] {
        game.app.world_mut().entity_mut(camera).insert(msaa);
        game.settle();
        game.assert_pixel(24, 32, Vec3::Z.lerp(Vec3::X, opacity(10.0)));
        game.assert_pixel(40, 32, Vec3::X * opacity(40.0));
        game.assert_pixel(56, 32, Vec3::ZERO);
    }

    // The solid is the cube's right half, and hides the fog that is inside it.
    let loads = game.stats().total_loads;
    game.app.world_mut().entity_mut(cube).insert(VolumeLook::new(Look::isosurface(20.0, Vec3::Y).unwrap()));
    game.settle();
    game.assert_pixel(40, 32, Vec3::Y);
    assert_eq!(game.stats().total_loads, loads);
    let around = game.spawn((PagedVolume::new(ramp).centred(4.0), fog(Vec3::X)));
    game.settle();
    game.assert_pixel(40, 32, Vec3::Y.lerp(Vec3::X, opacity(10.0)));
    game.app.world_mut().entity_mut(around).insert(Visibility::Hidden);
    game.settle();
    game.assert_pixel(40, 32, Vec3::Y);
}

#[test]
fn entities_with_different_looks_share_bricks() {
    let mut game = Game::new();
    game.camera(flat(4.0));
    let ramp = game.ramp();
    game.spawn((PagedVolume::new(ramp.clone()).centred(2.0), fog(Vec3::X), Transform::from_xyz(-1.1, 0.0, 0.0)));
    game.settle();
    let resident = game.stats().resident_bricks;
    game.spawn((PagedVolume::new(ramp).centred(2.0), fog(Vec3::Y), Transform::from_xyz(1.1, 0.0, 0.0)));
    game.settle();
    game.assert_pixel(16, 32, Vec3::X * opacity(40.0));
    game.assert_pixel(48, 32, Vec3::Y * opacity(40.0));
    assert_eq!(game.stats().resident_bricks, resident);
}

#[test]
fn split_screen_cameras_see_their_own_layers() {
    let mut game = Game::new();
    let ramp = game.ramp();
    for (side, colour) in [(0, Vec3::X), (1, Vec3::Y)] {
        let viewport = Some(Viewport {
            physical_position: UVec2::X * side * SIDE / 2,
            physical_size: UVec2::new(SIDE / 2, SIDE),
            ..default()
        });
        game.camera((
            Camera { viewport, order: side as isize, ..default() },
            flat(8.0),
            RenderLayers::layer(side as usize),
        ));
        game.spawn((PagedVolume::new(ramp.clone()).centred(2.0), fog(colour), RenderLayers::layer(side as usize)));
    }
    game.spawn((PagedVolume::new(ramp), Transform::from_translation(Vec3::NAN)));
    game.settle();
    game.assert_pixel(16, 32, Vec3::X * opacity(40.0));
    game.assert_pixel(48, 32, Vec3::Y * opacity(40.0));
    game.assert_pixel(32, 32, Vec3::ZERO);
}

#[test]
fn assets_load_from_any_source_and_a_damaged_one_fails_by_name() {
    let mut game = Game::new();
    let path = game.folder.path().join("cloud.vpg");
    volpage::build(&Synth::new(SynthKind::Cloud, UVec3::splat(40), 1).unwrap(), &path, &BuildOptions::default())
        .unwrap();
    let bytes = std::fs::read(&path).unwrap();
    std::fs::write(&path, &bytes[..bytes.len() / 2]).unwrap();
    game.pack.insert_asset("cloud.vpg".as_ref(), bytes);

    let (packed, state) = game.load("packed://cloud.vpg");
    assert!(state.is_loaded(), "{state:?}");
    assert_eq!(game.app.world().resource::<Assets<VolumeAsset>>().get(&packed).unwrap().info().dims, UVec3::splat(40));
    let LoadState::Failed(error) = game.load("cloud.vpg").1 else { panic!("half a file has loaded") };
    assert!(error.to_string().contains("cloud.vpg"), "{error}");
}

#[test]
fn volumes_are_paged_onto_the_device_that_bevy_recovers_with() {
    let mut game = Game::new();
    game.app.insert_resource(RenderErrorHandler(|_, _, _| RenderErrorPolicy::Recover(default())));
    let (_, ramp) = (game.camera(flat(4.0)), game.ramp());
    game.spawn((PagedVolume::new(ramp).centred(2.0), fog(Vec3::X)));
    game.settle();
    // Bevy's own read-back does not outlive a device.
    game.app.world_mut().despawn(game.readback);
    game.settle();
    let before = game.stats();
    game.app.world().resource::<RenderDevice>().wgpu_device().destroy();
    game.app.world().resource::<RenderDevice>().poll(PollType::wait_indefinitely()).unwrap();
    game.pixels.lock().unwrap().fill(0);
    game.settle();
    game.read_back();
    game.settle();
    assert!(game.stats().total_uploads == 2 * before.total_uploads && game.stats().total_loads == before.total_loads);
    game.assert_pixel(32, 32, Vec3::X * opacity(40.0));
}
