//! Nothing compiles after a warm-up.

use volpage::glam::{DAffine3, DVec3, UVec3, Vec3};
use volpage::*;

use crate::clips::fire;
use crate::host::{Host, assert_same};
use crate::scenes::*;

/// A cloud, a fire and an isosurface, with no player and no update yet.
fn assets() -> (Host, [VolumeId; 2], ClipId) {
    let mut host = Host::new(Budgets::default());
    let source = stored(small_bricks(UVec3::splat(40), VoxelType::U16), lumps);
    let cloud = host.add(source.clone(), &lumps_look());
    let solid = host.add(source, &Look::isosurface(100.0, [1.0; 3]).unwrap());
    let file = fire(BuildOptions::default());
    let look = suggest_fire(file.info()).unwrap();
    let clip = host.renderer.add_clip(Clip::new(file).unwrap(), look).unwrap();
    (host, [cloud, solid], clip)
}

/// Pictures through a game's life: spawns, overlaps and edits.
fn play(host: &mut Host, [cloud, solid]: [VolumeId; 2], clip: ClipId) -> Vec<Image> {
    let view = perspective(DVec3::new(40.0, 40.0, 110.0), DVec3::splat(20.0), 24).with_detail(Detail::Level(0));
    let shifted = |content: Content| Instance::new(content, DAffine3::from_translation(DVec3::splat(5.0)));
    let mut pictures = Vec::new();
    let mut show = |host: &mut Host, instances: &[Instance], view: &View| {
        let frames = (0..6).map(|_| {
            host.renderer.update();
            let surfaces = host.renderer.prepare_surfaces(instances, view, Canvas::TARGET).unwrap();
            let media = host.renderer.prepare_media(instances, view, Canvas::TARGET).unwrap();
            while host.renderer.pager().load_next().is_some() {}
            host.picture(view, &[surfaces, media])
        });
        pictures.push(frames.last().unwrap().tone_mapped(Vec3::ZERO));
    };
    let player = host.renderer.pager_mut().add_player(clip).unwrap();
    host.player(player).playhead.seek_frame(3.0);
    show(host, &[player.into(), solid.into()], &view);
    show(host, &[player.into(), shifted(player.into())], &view);
    host.player(player).playhead.set_blending(true);
    host.player(player).playhead.seek_frame(3.5);
    show(host, &[player.into(), shifted(cloud.into()).with_tint([1.0, 0.5, 0.5])], &view);

    let many: Vec<_> =
        (0..12).map(|index| (10.0 * f64::from(index), [1.0, 0.1 * index as f32, 0.0], 0.01 * index as f32)).collect();
    let edited =
        look(&many).with_clip_plane(DVec3::splat(25.0), DVec3::NEG_Z).with_roi(Roi::new(DVec3::ZERO, DVec3::ONE, 0));
    host.renderer.set_look(cloud, edited).unwrap();
    show(host, &[cloud.into(), shifted(solid.into())], &view.with_jitter(1).with_depth_range([1.0, 500.0]));
    let mut crowd = vec![shifted(cloud.into()).with_density(0.03); 35];
    crowd.push(player.into());
    show(host, &crowd, &view);
    pictures
}

#[test]
fn no_spawn_overlap_or_edit_compiles_after_a_warm_up_and_the_pictures_are_the_same() {
    let (mut warm, volumes, clip) = assets();
    let warm_up = warm.renderer.warm_up(&[Canvas::TARGET]).unwrap();
    assert_eq!(warm.renderer.stats().compiled_pipelines, 0);
    std::thread::spawn(|| warm_up.run()).join().unwrap();
    let compiled = warm.renderer.stats().compiled_pipelines;
    assert!((1..=20).contains(&compiled), "{compiled}");
    let pictures = play(&mut warm, volumes, clip);
    assert_eq!(warm.renderer.stats().compiled_pipelines, compiled);

    let (mut cold, volumes, clip) = assets();
    for (got, want) in pictures.iter().zip(play(&mut cold, volumes, clip)) {
        assert_same(got, &want, 0.5);
    }
    assert!(cold.renderer.stats().compiled_pipelines >= 8);
}

#[test]
#[allow(unsafe_code, reason = "wgpu cannot check a cache's data")]
fn pipelines_go_through_the_hosts_cache() {
    let instance = wgpu::Instance::new(instance_descriptor());
    let [(device, queue, _), (other, ..)] =
        [(); 2].map(|()| pollster::block_on(request_device(&instance, None, wgpu::Features::PIPELINE_CACHE)).unwrap());
    assert!(device.features().contains(wgpu::Features::PIPELINE_CACHE), "this test needs a Vulkan adapter");
    // A driver need not keep anything in a cache. But wgpu refuses one of another device, so that shows its use.
    for (owner, is_refused) in [(&other, true), (&device, false)] {
        let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default()).unwrap()).unwrap();
        let source = stored(small_bricks(UVec3::splat(8), VoxelType::U8), lumps);
        renderer.add(Volume::new(source).unwrap(), Look::isosurface(1.0, [1.0; 3]).unwrap()).unwrap();
        let descriptor = wgpu::PipelineCacheDescriptor { label: None, data: None, fallback: true };
        // SAFETY: the cache starts with no data.
        renderer.set_pipeline_cache(&unsafe { owner.create_pipeline_cache(&descriptor) });
        let scope = device.push_error_scope(wgpu::ErrorFilter::Validation);
        renderer.warm_up(&[wgpu::TextureFormat::Rgba8Unorm.into()]).unwrap().run();
        assert_eq!(pollster::block_on(scope.pop()).is_some(), is_refused);
    }
}
