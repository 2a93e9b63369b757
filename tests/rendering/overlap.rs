//! The driver for instances that overlap, on the shaders' paths for hardware and for software drivers.

use volpage::glam::{DAffine3, DVec3, UVec3, Vec3, Vec4, dvec3, uvec2};
use volpage::*;

use crate::clips::fire;
use crate::host::{Features, Host, assert_same, difference};
use crate::scenes::*;

fn both_hosts(budgets: Budgets) -> [Host; 2] {
    let pager = || Pager::new(PagerOptions::default().with_budgets(budgets).with_loader_threads(0)).unwrap();
    [Host::with(Features::None, pager()), Host::for_its_driver(Features::None, pager())]
}

fn at(content: impl Into<Content>, offset: DVec3) -> Instance {
    Instance::new(content, DAffine3::from_translation(offset))
}

fn over(front: &Image, back: &Image) -> Image {
    let mut sum = front.clone();
    for (pixel, behind) in sum.pixels_mut().iter_mut().zip(back.pixels()) {
        *pixel = (Vec4::from(*pixel) + Vec4::from(*behind) * (1.0 - pixel[3])).into();
    }
    sum
}

#[test]
fn where_only_boxes_overlap_each_instance_is_drawn_as_it_is_alone() {
    let rimmed = |at: DVec3| if (at.z - 24.0).abs() < 12.0 { lumps(at) } else { 0.0 };
    let source = stored(small_bricks(UVec3::splat(48), VoxelType::U8), rimmed);
    let view = perspective(dvec3(50.0, 40.0, 130.0), dvec3(24.0, 24.0, 40.0), 40).with_jitter(1);
    for mut host in both_hosts(Budgets::default()) {
        let id = host.add(source.clone(), &lumps_look());
        let pair = [at(id, dvec3(3.3, 1.7, 40.6)), id.into()];
        let [front, back] = pair.map(|instance| host.renderer.converge(instance, &view).unwrap());
        assert_same(&host.renderer.converge_scene(&pair, &view).unwrap(), &over(&front, &back), 0.2);
    }
}

#[test]
fn thin_sheets_of_two_colours_keep_their_order() {
    let sheet = stored(VolumeInfo::new(UVec3::splat(32), VoxelType::U8), |at| f64::from(at.z.floor() == 15.0));
    let view = from_the_front(dvec3(15.5, 15.5, 100.0), 4.0, 4).with_detail(Detail::Level(0));
    for mut host in both_hosts(Budgets::default()) {
        for opacity in [0.3, 1.0] {
            let id = host.add(sheet.clone(), &look(&[(0.0, [1.0; 3], 0.0), (1.0, [1.0; 3], opacity)]));
            let pair = [at(id, DVec3::Z * 1.5).with_tint(Vec3::X), Instance::from(id).with_tint(Vec3::Z)];
            let got = host.renderer.converge_scene(&pair, &view).unwrap().pixel(1, 1);
            let behind = opacity * (1.0 - opacity);
            assert!(got.abs_diff_eq(Vec4::new(opacity, 0.0, behind, opacity + behind), 0.01), "{got}");
        }
    }
}

#[test]
fn a_fine_volume_keeps_its_detail_inside_a_fog_of_huge_voxels() {
    let source = stored(small_bricks(UVec3::splat(48), VoxelType::U8), lumps);
    let view = overview(&source, 24);
    for mut host in both_hosts(Budgets::default()) {
        let id = host.add(source.clone(), &lumps_look());
        let haze = host.add(stored(VolumeInfo::new(UVec3::splat(4), VoxelType::U8), |at| at.x), &fog(1e-4));
        let huge = DAffine3::from_scale(DVec3::splat(500.0)) * DAffine3::from_translation(DVec3::splat(-1.5));
        let got = host.renderer.converge_scene(&[Instance::new(haze, huge), id.into()], &view).unwrap();
        assert_same(&got, &on_cpu(&source, &view, &lumps_look()), 2.0);
    }
}

#[test]
fn two_blending_fires_in_one_place_are_one_of_twice_the_strength() {
    let file = fire(BuildOptions::default());
    let mut look = suggest_fire(file.info()).unwrap();
    look.shadow_voxels = 0;
    let view = overview(&file, 32);
    for mut host in both_hosts(Budgets::default()) {
        let player = Instance::from(host.show_clip(file.clone(), look, 3.4));
        let [twice, doubled, once] =
            [&[player, player][..], &[player.with_density(2.0).with_brightness(2.0)], &[player]]
                .map(|instances| host.renderer.converge_scene(instances, &view).unwrap().tone_mapped(Vec3::ZERO));
        assert!(difference(&once, &doubled) > 20.0);
        assert_same(&twice, &doubled, 2.0);
    }
}

#[test]
fn a_mixture_that_is_larger_than_the_cache_has_the_same_picture() {
    let source = stored(small_bricks(UVec3::splat(96), VoxelType::U8), lumps);
    let view = overview(&source, 24);
    let [large, small] = [64 << 20, 250 << 10].map(|bytes| {
        both_hosts(Budgets::default().with_gpu_bytes(bytes)).map(|mut host| {
            let id = host.add(source.clone(), &lumps_look());
            let picture = host.renderer.converge_scene(&[id.into(), at(id, dvec3(7.3, 5.1, -9.6))], &view).unwrap();
            (picture, host.stats().resident_bricks)
        })
    });
    for (large, small) in large.iter().zip(&small) {
        assert!(large.1 > 3 * small.1);
        assert_same(&small.0, &large.0, 1.0);
    }
    assert_same(&large[0].0, &large[1].0, 2.0);
}

#[test]
fn a_scene_has_an_exact_picture_as_wide_as_a_view_can_be() {
    let mut host = Host::new(Budgets::default());
    let id = host.add(stored(VolumeInfo::new(UVec3::splat(8), VoxelType::U8), |at| at.x), &fog(0.1));
    let long = |x: f64| {
        Instance::new(id, DAffine3::from_translation(DVec3::X * x) * DAffine3::from_scale(dvec3(1500.0, 1.0, 1.0)))
    };
    let mut view = from_the_front(dvec3(7442.0, 3.5, 50.0), 2.0, 2).with_detail(Detail::Level(0));
    view.size = uvec2(View::MAX_SIDE, 2);
    let image = host.renderer.converge_scene(&[long(0.0), long(4384.0)], &view).unwrap();
    for (column, pixel) in image.row(1).iter().enumerate() {
        let boxes = i32::from(column < 12_000) + i32::from(column >= 4384);
        assert!((pixel[3] - (1.0 - 0.9f32.powi(8 * boxes))).abs() < 1e-3, "{pixel:?} in column {column}");
    }
}
