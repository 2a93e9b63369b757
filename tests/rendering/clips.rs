//! Packed bricks and players, with and without block textures.

use std::sync::Arc;

use volpage::glam::{DAffine3, DQuat, DVec3, UVec3, Vec3, dvec3, uvec3};
use volpage::*;

use crate::host::{Features, Host, assert_same, difference};
use crate::scenes::{from_the_front, look, lumps, overview, perspective, small_bricks};

const PACKINGS: [Packing; 4] = [Packing::Bc4, Packing::Pvtc, Packing::Epvtc, Packing::Pvtc7];

fn built(input: &dyn VoxelReader, options: BuildOptions) -> Arc<VpgFile> {
    let folder = tempfile::tempdir().unwrap();
    build(input, folder.path().join("a.vpg"), &options.with_brick_size(BrickSize::B16)).unwrap();
    Arc::new(VpgFile::from_storage("clip", std::fs::read(folder.path().join("a.vpg")).unwrap()).unwrap())
}

pub fn fire(options: BuildOptions) -> Arc<VpgFile> {
    built(&Synth::new(SynthKind::Fire, uvec3(40, 56, 36), 5).unwrap(), options)
}

/// Channels `density` and `flame`, from a function of the layer and the place.
pub fn clip_of(
    dims: UVec3,
    frames: u32,
    value: impl Fn(Layer, DVec3) -> f64 + Send + Sync + 'static,
) -> ProceduralSource {
    let mut info = small_bricks(dims, VoxelType::F32);
    info.frames = frames;
    info.channels = vec![Channel::new("density"), Channel::new("flame")];
    ProceduralSource::new(info, move |layer, at, _| value(layer, at) as f32).unwrap()
}

fn host(features: Features) -> Host {
    let host = Host::with(
        features,
        Pager::new(PagerOptions::default().with_budgets(Budgets::default().with_gpu_bytes(32 << 20))).unwrap(),
    );
    let has_blocks = host.device.features().contains(wgpu::Features::TEXTURE_COMPRESSION_BC_SLICED_3D);
    assert_eq!(
        has_blocks,
        matches!(features, Features::Optional),
        "these tests need an adapter with 3D BC textures, such as Mesa's"
    );
    host
}

impl Host {
    /// Replaces the host's clips with one that has one player, which stands at `position`.
    pub fn show_clip(
        &mut self,
        source: impl BrickSource + 'static,
        look: impl Into<ClipLook>,
        position: f64,
    ) -> PlayerId {
        let clips: Vec<_> = self.renderer.pager().players().map(|(_, player)| player.clip()).collect();
        clips.into_iter().for_each(|clip| drop(self.renderer.remove_clip(clip)));
        let clip = self.renderer.add_clip(Clip::new(source).unwrap(), look).unwrap();
        let id = self.renderer.pager_mut().add_player(clip).unwrap();
        self.player(id).playhead.set_blending(position.fract() > 0.0);
        self.player(id).playhead.seek_frame(position);
        id
    }

    pub fn player(&mut self, id: PlayerId) -> &mut Player {
        self.renderer.pager_mut().player_mut(id).unwrap()
    }

    pub fn exact(&mut self, view: &View) -> Image {
        self.renderer.converge_players(view).unwrap()
    }
}

pub fn fire_on_cpu(source: &dyn BrickSource, frame: u32, view: &View, look: &FireLook) -> Image {
    CpuRenderer::new(source, Layer::new(frame, 0), 64 << 20)
        .unwrap()
        .render_fire(view, look, |_| {})
        .unwrap()
        .tone_mapped(Vec3::ZERO)
}

#[test]
fn each_frame_of_each_packing_is_drawn_as_the_cpu_decodes_it_on_both_paths() {
    let input = clip_of(uvec3(45, 38, 35), 4, |layer, at| lumps(at + 2.0 * f64::from(layer.frame)));
    let look = look(&[(0.0, [0.0, 0.2, 1.0], 0.0), (120.0, [1.0, 0.6, 0.0], 0.08)]);
    let mut hosts = [host(Features::None), host(Features::Optional)];
    for packing in PACKINGS {
        let file = built(&input, BuildOptions::default().with_codec(packing));
        let view = overview(&file, 40);
        let mut uploaded = [0; 2];
        for layer in (0..4).map(|frame| Layer::new(frame, 0)) {
            let want = CpuRenderer::new(&*file, layer, 64 << 20).unwrap().render(&view, &look).unwrap();
            // Drivers round a block's colours in their own ways.
            for ((host, within), uploaded) in hosts.iter_mut().zip([0.5, 3.0]).zip(&mut uploaded) {
                let id = host.renderer.add(Volume::from_layer(file.clone(), layer).unwrap(), look.clone()).unwrap();
                *uploaded -= host.stats().total_upload_bytes as i64;
                assert_same(&host.converge(id, &view), &want, within);
                *uploaded += host.stats().total_upload_bytes as i64;
                host.renderer.remove(id);
            }
        }
        assert!(3 * uploaded[1] < 2 * uploaded[0], "{packing} did not stay packed: {uploaded:?}");
    }
}

#[test]
fn a_new_device_without_blocks_takes_over_packed_volumes_and_clips() {
    let file = fire(BuildOptions::default().with_codec(Packing::Epvtc));
    let mut first = host(Features::Optional);
    let view = overview(&file, 32);
    let fire = suggest_fire(file.info()).unwrap();
    let fog = look(&[(0.0, [1.0; 3], 0.0), (255.0, [1.0; 3], 0.3)]);
    let volume = first.add(file.clone(), &fog);
    let player = first.show_clip(file, fire, 1.0);
    let before = [first.converge(volume, &view), first.exact(&view).tone_mapped(Vec3::ZERO)];

    let mut second = Host::with(Features::None, first.renderer.into_pager());
    let clip = second.player(player).clip();
    second.renderer.set_look(volume, fog).and_then(|()| second.renderer.set_clip_look(clip, fire)).unwrap();
    assert_same(&second.converge(volume, &view), &before[0], 3.0);
    assert_same(&second.exact(&view).tone_mapped(Vec3::ZERO), &before[1], 5.0);
}

#[test]
fn fire_is_drawn_as_the_cpu_draws_it() {
    let curved = Quantisation::default().with_curve(Curve::Power(2.0));
    let with_curves = BuildOptions::default()
        .with_codec(Packing::Pvtc7)
        .with_quantisation(0, curved.clone())
        .with_quantisation(1, curved);
    let mut host = host(Features::None);
    for options in [BuildOptions::default(), with_curves] {
        let file = fire(options);
        let look = suggest_fire(file.info()).unwrap();
        host.show_clip(file.clone(), look, 4.0);
        assert!(host.exact(&overview(&file, 16)).pixels().iter().any(|pixel| pixel[0] > 1.0), "it is not HDR");
        // From afar, from close by, and from inside the smoke.
        let centre = dvec3(20.0, 24.0, 18.0);
        for view in [
            perspective(centre + 70.0, centre, 40),
            overview(&file, 48),
            perspective(centre + dvec3(1.0, 14.0, 2.0), centre, 32),
        ] {
            let image = host.exact(&view);
            assert_same(&image.tone_mapped(Vec3::ZERO), &fire_on_cpu(&file, 4, &view, &look), 3.0);
        }
    }
}

#[test]
fn even_smoke_and_flame_follow_their_closed_forms() {
    let mut host = host(Features::None);
    let view = from_the_front(dvec3(15.5, 15.5, 100.0), 32.0, 32);
    let mut smoke = Smoke::new(0, 0.2);
    let flame = Flame::new(1, [0.0, 2.0], 0.5);
    smoke.anisotropy = 0.0;
    smoke.clear_value = 0.25;
    let mut look = FireLook::new(Some(smoke), Some(flame));
    look.towards_light = DVec3::Y;
    look.ambient = Vec3::ZERO;
    let id = host.show_clip(clip_of(UVec3::splat(32), 1, |layer, _| [0.5, 1.5][layer.channel as usize]), look, 0.0);
    let image = host.exact(&view);
    let extinction = 0.05;
    let opacity = 1.0 - (-0.05f32 * 32.0).exp();
    for row in [2, 16, 29] {
        // Row `row` has that many whole voxels of smoke above it, and half of its own.
        let lit = FireLook::light_through(extinction * row as f32);
        let want = (smoke.colour * look.light * lit + flame.glow(1.5) * flame.brightness / extinction) * opacity;
        assert!(image.pixel(16, row).abs_diff_eq(want.extend(opacity), 0.02), "{row}: {} {want}", image.pixel(16, row));
    }
    host.player(id).strength = 0.5;
    assert!((host.exact(&view).pixel(16, 16).w - (1.0 - (1.0 - opacity).sqrt())).abs() < 0.002);
}

#[test]
fn blending_mixes_two_frames_inside_a_group_and_across_the_loop() {
    let wobble = |layer: Layer, at: DVec3| f64::from(1 + layer.frame) * (1.0 + 0.3 * (at.x / 5.0).sin());
    let file = built(&clip_of(UVec3::splat(24), 4, wobble), BuildOptions::default().with_codec(Packing::Pvtc7));
    let mut host = host(Features::Optional);
    let view = from_the_front(dvec3(11.5, 11.5, 100.0), 20.0, 8);
    let mut depth_at = |position: f64| {
        host.show_clip(file.clone(), FireLook::new(Some(Smoke::new(0, 0.01)), None), position);
        -(1.0 - host.exact(&view).pixel(3, 3).w).ln()
    };
    for (first, second) in [(0, 1), (2, 3), (3, 0)] {
        let from = depth_at(first.into());
        let to = depth_at(second.into());
        assert!(
            (from - to).abs() > 0.1 && (depth_at(f64::from(first) + 0.25) - (0.75 * from + 0.25 * to)).abs() < 0.005
        );
    }
}

#[test]
fn a_player_with_a_transfer_function_is_drawn_as_its_frame_is() {
    let input = clip_of(uvec3(45, 38, 35), 3, |layer, at| {
        if at.y < 9.0 { f64::NAN } else { lumps(at + f64::from(5 * layer.frame + layer.channel)) }
    });
    let curved = BuildOptions::default()
        .with_codec(Packing::Bc4)
        .with_quantisation(1, Quantisation::default().with_curve(Curve::Power(2.0)));
    let mut host = host(Features::None);
    let look = crate::scenes::lumps_look().with_lighting(true);
    for file in [built(&input, BuildOptions::default()), built(&input, curved)] {
        let view = overview(&file, 40);
        host.show_clip(file.clone(), ClipLook::Transfer(1, look.clone()), 2.0);
        assert_same(
            &host.exact(&view),
            &CpuRenderer::new(&*file, Layer::new(2, 1), 64 << 20).unwrap().render(&view, &look).unwrap(),
            1.0,
        );
    }
}

#[test]
fn a_turned_scaled_and_mirrored_player_looks_as_it_does_to_a_camera_moved_with_it() {
    let file = fire(BuildOptions::default());
    let mut host = host(Features::None);
    let mut look = suggest_fire(file.info()).unwrap();
    let (eye, centre) = (dvec3(50.0, 40.0, 80.0), dvec3(20.0, 28.0, 18.0));
    let want = fire_on_cpu(&file, 2, &perspective(eye, centre, 40), &look);

    let place = DAffine3::from_scale_rotation_translation(
        dvec3(-0.01, 0.01, 0.01),
        DQuat::from_rotation_y(1.0),
        dvec3(500.0, 3.0, -7.0),
    );
    look.towards_light = place.transform_vector3(look.towards_light);
    let id = host.show_clip(file, look, 2.0);
    host.player(id).transform = place;
    let mut got = host.exact(&perspective(place.transform_point3(eye), place.transform_point3(centre), 40));
    got.pixels_mut().chunks_mut(40).for_each(<[_]>::reverse);
    assert_same(&got.tone_mapped(Vec3::ZERO), &want, 3.0);

    host.player(id).transform = DAffine3::ZERO;
    assert!(host.renderer.prepare_players(&perspective(eye, centre, 8), Canvas::TARGET).unwrap().is_empty());
    host.player(id).transform = DAffine3::NAN;
    assert!(matches!(
        host.renderer.prepare(id, &perspective(eye, centre, 8), Canvas::TARGET),
        Err(RenderError::View(ViewError::Transform))
    ));
}

#[test]
fn the_nearer_of_two_players_covers_the_further_in_a_frame() {
    let mut host = host(Features::None);
    let view = from_the_front(dvec3(3.5, 3.5, 100.0), 4.0, 4);
    let by_frame = look(&[(0.0, [1.0, 0.0, 0.0], 1.0), (1.0, [0.0, 1.0, 0.0], 1.0)]);
    let first = host.show_clip(clip_of(UVec3::splat(8), 2, |layer, _| layer.frame.into()), by_frame, 0.0);
    let clip = host.player(first).clip();
    let second = host.renderer.pager_mut().add_player(clip).unwrap();
    host.player(second).playhead.seek_frame(1.0);
    for (z, green) in [(20.0, 1.0), (-20.0, 0.0)] {
        host.player(second).transform = DAffine3::from_translation(DVec3::Z * z);
        host.renderer.wait_for_players(&view).unwrap();
        let draws = [host.renderer.prepare_players(&view, Canvas::TARGET).unwrap()];
        assert_eq!(host.picture(&view, &draws).pixel(2, 2).to_array(), [1.0 - green, green, 0.0, 1.0]);
    }
}

#[test]
fn an_exact_picture_does_not_depend_on_the_budget_and_is_refused_below_one_ray() {
    let file = built(&Synth::new(SynthKind::Fire, UVec3::splat(128), 1).unwrap(), BuildOptions::default());
    let view = overview(&file, 64);
    let mut look = suggest_fire(file.info()).unwrap();
    look.shadow_voxels = 32;
    let [all, parts, none] = [64 << 20, 700 << 10, 160 << 10].map(|bytes| {
        let mut host = Host::new(Budgets::default().with_gpu_bytes(bytes));
        host.show_clip(file.clone(), look, 0.0);
        host.renderer.converge_players(&view).map(|image| (image, host.stats()))
    });
    let all = all.unwrap();
    let parts = parts.unwrap();
    assert!(all.1.resident_bricks > 2 * parts.1.slots && difference(&all.0, &parts.0) < 1.0, "{:?}", all.1);
    assert!(matches!(none, Err(RenderError::Inexact)));
}
