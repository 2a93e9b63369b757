//! Isosurfaces, maxima, clip planes, jitter and labels.

use std::sync::Arc;

use volpage::glam::{DVec3, UVec3, Vec3, Vec4, dvec3, uvec3};
use volpage::*;

use crate::host::{Features, Host, difference};
use crate::scenes::*;

fn looks() -> [Look; 6] {
    let lit = lumps_look().with_lighting(true);
    let cut = |look: Look| look.with_clip_plane(DVec3::splat(30.0), dvec3(-1.0, 0.2, -0.7));
    [
        cut(lit.clone()).with_clip_plane(DVec3::Y * 10.3, DVec3::Y),
        lit.clone().with_style(Style::Isosurface { value: 41.3, inside: Inside::Above }),
        cut(lit.with_style(Style::Isosurface { value: 20.6, inside: Inside::Below })),
        Look::isosurface(55.2, [1.0, 0.9, 0.8]).unwrap(),
        look(&[(10.0, [0.0; 3], 0.0), (120.0, [1.0; 3], 1.0)]).with_style(Style::MaximumIntensity),
        // The greatest values are clear, and still hide the rest.
        cut(look(&[(10.0, [0.0; 3], 0.0), (60.0, [1.0; 3], 1.0), (90.0, [1.0; 3], 0.0)])
            .with_style(Style::MaximumIntensity)),
    ]
}

/// A ray that grazes a surface may fall on either side, and a normal jumps between voxels.
#[track_caller]
fn assert_nearly_all_same(got: &Image, want: &Image) {
    assert!(difference(want, &Image::new(want.size())) > 50.0, "the expected picture is blank");
    let differing = got
        .pixels()
        .iter()
        .zip(want.pixels())
        .filter(|(a, b)| !Vec4::from(**a).abs_diff_eq(Vec4::from(**b), 2.0 / 255.0));
    let count = differing.count();
    assert!(count <= want.pixels().len() / 200, "{count} pixels differ, by up to {}", difference(got, want));
}

#[test]
fn every_style_is_drawn_as_the_cpu_draws_it_with_any_cache() {
    let mut info = small_bricks(uvec3(70, 60, 50), VoxelType::F32);
    info.channels[0] = Channel::new("falling").with_scaling(-2.0, 0.0);
    let source = stored(info, |at| lumps(at) / -2.0);
    let views = [
        overview(&*source, 40),
        perspective(dvec3(40.0, 35.0, 62.0), DVec3::splat(20.0), 30).with_jitter(7).with_depth_range([18.0, 70.0]),
    ];
    let mut small = Host::new(Budgets::default().with_gpu_bytes(300 << 10));
    let mut roomy = Host::new(Budgets::default());
    let few = small.add(source.clone(), &fog(0.1));
    let all = roomy.add(source.clone(), &fog(0.1));
    for look in looks() {
        small.renderer.set_look(few, look.clone()).unwrap();
        roomy.renderer.set_look(all, look.clone()).unwrap();
        for view in &views {
            let want = on_cpu(&*source, view, &look);
            assert_nearly_all_same(&small.converge(few, view), &want);
            assert_nearly_all_same(&roomy.settle(&[all], view, |_, _| {}), &want);
        }
    }
}

#[test]
fn a_ball_is_shaded_by_its_normals_and_capped_where_it_is_cut() {
    let mut host = Host::new(Budgets::default());
    let view = from_the_front(dvec3(31.5, 31.5, 100.0), 41.0, 41);
    let ball = stored(small_bricks(UVec3::splat(64), VoxelType::F32), |at| -at.distance(DVec3::splat(32.0)));
    let look = Look::isosurface(-20.0, Vec3::ONE).unwrap();
    let id = host.add(ball, &look);
    let whole = host.converge(id, &view);
    for (aside, cosine) in [(0, 1.0), (12, 0.8), (16, 0.6)] {
        assert!((whole.pixel(20 + aside, 20).x - (0.3 + 0.7 * cosine)).abs() < 0.01);
    }
    assert_eq!(whole.pixel(2, 2), Vec4::ZERO);
    host.renderer.set_look(id, look.with_clip_plane(DVec3::splat(31.5), dvec3(0.0, -0.6, -0.8))).unwrap();
    assert!((host.converge(id, &view).pixel(25, 22).x - (0.3 + 0.7 * 0.8)).abs() < 1e-3);
}

#[test]
fn clip_planes_leave_a_slab_of_fog_and_bad_ones_are_refused() {
    let mut host = Host::new(Budgets::default());
    let view = from_the_front(dvec3(20.0, 20.0, 100.0), 4.0, 4);
    let slab = fog(0.05).with_clip_plane(DVec3::Z * 10.25, DVec3::Z).with_clip_plane(DVec3::Z * 22.75, DVec3::Z * -3.0);
    let id = host.add(stored(small_bricks(UVec3::splat(40), VoxelType::U8), |at| at.z), &slab);
    assert!((host.converge(id, &view).pixel(1, 1).w - (1.0 - 0.95f32.powf(12.5))).abs() < 1e-4);

    let seven = (0..5).fold(slab.clone(), |look, _| look.with_clip_plane(DVec3::ZERO, DVec3::X));
    let nowhere = slab.clone().with_style(Style::Isosurface { value: f64::NAN, inside: Inside::Above });
    for bad in [seven, nowhere, slab.clone().with_clip_plane(DVec3::ZERO, DVec3::ZERO)] {
        assert!(matches!(host.renderer.set_look(id, bad), Err(RenderError::Look(_))));
    }
    assert_eq!(host.renderer.look(id), Some(&slab));
}

#[test]
fn jitter_finds_a_thin_sheet_that_long_steps_pass() {
    let mut host = Host::new(Budgets::default());
    let view = from_the_front(dvec3(16.0, 16.0, 100.0), 16.0, 32).with_step_voxels(8.0);
    let sheet = stored(VolumeInfo::new(UVec3::splat(32), VoxelType::U8), |at| f64::from(at.z.floor() == 9.0));
    let id = host.add(sheet, &look(&[(0.0, [1.0; 3], 0.0), (1.0, [1.0; 3], 0.001)]));
    let mean = |image: &Image| image.pixels().iter().map(|pixel| pixel[3]).sum::<f32>() / 1024.0;
    assert_eq!(mean(&host.converge(id, &view)), 0.0);
    let [first, second] = [1, 2].map(|seed| host.converge(id, &view.with_jitter(seed)));
    assert!((mean(&first) / 0.001 - 1.0).abs() < 0.03, "{}", mean(&first));
    assert_ne!(first, second);
}

#[test]
fn labels_are_never_mixed_at_any_level() {
    for (voxel_type, features) in [
        (VoxelType::U8, Features::None),
        (VoxelType::U16, Features::Optional),
        (VoxelType::I16, Features::None),
        (VoxelType::F32, Features::None),
    ] {
        let mut info = small_bricks(UVec3::splat(64), voxel_type);
        info.channels[0].is_labels = true;
        // Any mean of 0, 2 and 8 passes through a label that is green.
        let source: Arc<MemorySource> =
            stored(info, |at| [0.0, 2.0, 8.0][(lumps(at) / 25.0 + at.x / 7.0) as usize % 3]);
        let colour = |id: f64| {
            if id == 2.0 {
                [1.0, 0.0, 0.0]
            } else if id == 8.0 {
                [0.0, 0.0, 1.0]
            } else {
                [0.0, 1.0, 0.0]
            }
        };
        let points: Vec<_> = (0..=16)
            .map(|half| f64::from(half) / 2.0)
            .map(|id| (id, colour(id), if id == 0.0 { 0.0 } else { 0.2 }))
            .collect();
        let mut host = Host::with(features, Pager::new(PagerOptions::default()).unwrap());
        let look = look(&points).with_lighting(voxel_type == VoxelType::U16);
        let id = host.add(source.clone(), &look);
        for level in 0..3 {
            let view = overview(&*source, 40).with_detail(Detail::Level(level));
            let got = host.converge(id, &view);
            assert!(got.pixels().iter().all(|pixel| pixel[1] < 1e-4), "{voxel_type} at level {level}");
            assert_nearly_all_same(&got, &on_cpu(&*source, &view, &look));
        }
    }
}

#[test]
fn no_change_of_look_reads_a_resident_brick_again() {
    let source = Watched::new(stored(small_bricks(UVec3::splat(64), VoxelType::U8), lumps));
    let mut host = Host::new(Budgets::default());
    let view = overview(&*source, 32);
    let id = host.add(source.clone(), &fog(0.001));
    host.settle(&[id], &view, |_, _| {});
    let reads = source.take_reads();
    let uploads = host.stats().total_uploads;
    assert!(reads.len() > 40);
    for look in looks() {
        host.renderer.set_look(id, look).unwrap();
        host.settle(&[id], &view, |_, _| {});
    }
    assert!(source.take_reads().iter().all(|brick| !reads.contains(brick)));
    assert!(host.stats().total_uploads - uploads <= host.stats().resident_bricks as u64 - uploads);
}

#[test]
fn a_player_can_be_an_isosurface_or_a_maximum() {
    let mut info = small_bricks(UVec3::splat(40), VoxelType::U8);
    info.frames = 3;
    let field = ProceduralSource::new(info, |layer, at, _| lumps(at + 9.0 * f64::from(layer.frame)) as f32).unwrap();
    let source = Arc::new(MemorySource::from_reader(&field).unwrap());
    let mut host = Host::new(Budgets::default());
    let view = overview(&*source, 32);
    let clip = host.renderer.add_clip(Clip::new(source.clone()).unwrap(), fog(0.1)).unwrap();
    let player = host.renderer.pager_mut().add_player(clip).unwrap();
    host.renderer.pager_mut().player_mut(player).unwrap().playhead.seek_frame(2.0);
    for look in looks() {
        host.renderer.set_clip_look(clip, look.clone()).unwrap();
        let want = CpuRenderer::new(&*source, Layer::new(2, 0), 64 << 20).unwrap().render(&view, &look).unwrap();
        assert_nearly_all_same(&host.renderer.converge(player, &view).unwrap(), &want);
    }
}
