//! Every look works for stills and clips, and belongs to an instance.

use std::sync::Arc;

use volpage::glam::{DAffine3, DVec3, UVec3, Vec3, Vec4, dvec3};
use volpage::*;

use crate::clips::{clip_of, fire, fire_on_cpu};
use crate::host::{Host, assert_same, difference};
use crate::scenes::*;

fn toned(image: Image) -> Image {
    image.tone_mapped(Vec3::ZERO)
}

/// A volume with no look of its own, and its instance in `look`.
fn still(host: &mut Host, source: impl BrickSource + 'static, look: impl Into<ClipLook>) -> (VolumeId, Instance) {
    let id = host.renderer.pager_mut().add(Volume::new(source).unwrap()).unwrap();
    (id, Instance::from(id).with_look(host.renderer.add_look(id, look).unwrap()))
}

fn glowing_smoke() -> FireLook {
    let mut look = FireLook::new(Some(Smoke::new(0, 0.002)), Some(Flame::new(0, [60.0, 120.0], 0.1)));
    look.glow = Some(Glow::new(0, [0.0, 0.0, 1e-4]));
    look.shadow_voxels = 32;
    look
}

#[test]
fn a_still_is_smoke_and_flame_as_the_cpu_draws_them_with_any_budget_and_in_frames() {
    let source = stored(small_bricks(UVec3::splat(64), VoxelType::U8), lumps);
    let view = overview(&source, 32);
    let want = fire_on_cpu(&source, 0, &view, &glowing_smoke());
    for gpu_bytes in [64 << 20, 200 << 10] {
        let mut host = Host::new(Budgets::default().with_gpu_bytes(gpu_bytes));
        let (_, instance) = still(&mut host, source.clone(), glowing_smoke());
        assert_same(&toned(host.renderer.converge(instance, &view).unwrap()), &want, 3.0);
    }

    let mut host = Host::new(Budgets::default());
    let (_, instance) = still(&mut host, source, glowing_smoke());
    let frames: Vec<_> = (0..20).map(|_| toned(host.frame_of(&[instance], &view))).collect();
    assert!(difference(&frames[0], &want) > 10.0);
    assert_same(&frames[19], &want, 3.0);
}

#[test]
fn the_shadows_of_a_still_follow_an_edit() {
    let source = Arc::new(EditableSource::new(small_bricks(UVec3::splat(32), VoxelType::U8)).unwrap());
    let paint =
        |region: Region, value: u8| source.write(Layer::FIRST, region, &vec![value; region.count() as usize]).unwrap();
    paint(Region::new(UVec3::ZERO, UVec3::new(32, 12, 32)), 40);
    let look = FireLook::new(Some(Smoke::new(0, 0.004)), None);
    let mut host = Host::new(Budgets::default());
    let (_, instance) = still(&mut host, source.clone(), look);
    let view = overview(&source, 24);
    let before = toned(host.renderer.converge(instance, &view).unwrap());
    paint(Region::new(UVec3::new(0, 22, 0), UVec3::splat(32)), 200);
    let after = toned(host.renderer.converge(instance, &view).unwrap());
    assert!(difference(&before, &after) > 50.0);
    assert_same(&after, &fire_on_cpu(&source, 0, &view, &look), 3.0);
}

#[test]
fn a_glow_follows_its_closed_form() {
    let mut host = Host::new(Budgets::default());
    let mut look = FireLook::new(None, None);
    look.glow = Some(Glow::new(1, [0.03, 0.02, 0.01]));
    host.show_clip(clip_of(UVec3::splat(32), 1, |_, at| at.z / 8.0), look, 0.0);
    let got = host.exact(&from_the_front(dvec3(15.5, 15.5, 100.0), 8.0, 4)).pixel(1, 1);
    assert!(got.abs_diff_eq(Vec4::new(0.03, 0.02, 0.01, 0.0) * 64.0, 0.002), "{got}");
}

#[test]
fn a_fire_takes_clip_planes_and_regions() {
    let file = fire(BuildOptions::default());
    let plain = suggest_fire(file.info()).unwrap();
    let mut cut = plain;
    cut.clip_planes[2] = Some(ClipPlane::new(dvec3(20.0, 20.0, 18.0), dvec3(0.2, -0.5, -1.0)));
    let mut sharp = plain;
    sharp.rois[1] = Some(Roi::new(dvec3(10.0, 0.0, 8.0), dvec3(30.0, 30.0, 28.0), 0));
    let mut host = Host::new(Budgets::default());
    for (look, level) in [(cut, 0), (sharp, 2)] {
        let view = overview(&file, 40).with_detail(Detail::Level(level));
        host.show_clip(file.clone(), look, 4.0);
        let want = fire_on_cpu(&file, 4, &view, &look);
        assert!(difference(&want, &fire_on_cpu(&file, 4, &view, &plain)) > 20.0);
        assert_same(&toned(host.exact(&view)), &want, 3.5);
    }
}

#[test]
fn shadows_are_the_same_in_tiles_that_do_not_see_a_region() {
    let source = stored(small_bricks(UVec3::splat(64), VoxelType::U8), lumps);
    let mut look = FireLook::new(Some(Smoke::new(0, 0.004)), None);
    look.rois[0] = Some(Roi::new(DVec3::ZERO, dvec3(16.0, 64.0, 64.0), 0));
    let mut view = from_the_front(dvec3(31.5, 31.5, 200.0), 0.32, 4).with_detail(Detail::Level(2));
    view.size.x = 800;
    let want = fire_on_cpu(&source, 0, &view, &look);
    let mut host = Host::new(Budgets::default());
    let (_, instance) = still(&mut host, source.clone(), look);
    assert_same(&toned(host.renderer.converge(instance, &view).unwrap()), &want, 2.0);
    host.show_clip(source, look, 0.0);
    assert_same(&toned(host.exact(&view)), &want, 2.0);
}

#[test]
fn an_isosurface_moves_between_blended_frames_and_a_maximum_fades() {
    // The solid is behind z = 10 in the first frame, and behind z = 50 in the second.
    let ramps = || clip_of(UVec3::splat(64), 2, |layer, at| 10.0 + 40.0 * f64::from(layer.frame) - at.z);
    let view = from_the_front(dvec3(31.5, 31.5, 99.5), 8.0, 4).with_detail(Detail::Level(0));
    let mut host = Host::new(Budgets::default());
    let player = host.show_clip(ramps(), Look::isosurface(0.0, [1.0; 3]).unwrap(), 0.25);
    let options = ConvergeOptions::default().with_depth();
    let depth = host.renderer.converge_with(&[player.into()], &view, options, |_| {}).unwrap().depth.unwrap();
    assert!((depth.distances()[5] - 80.0).abs() < 0.05, "{depth:?}");

    let red_to_blue = look(&[(9.5, [1.0, 0.0, 0.0], 1.0), (49.5, [0.0, 0.0, 1.0], 0.5)]);
    host.show_clip(ramps(), red_to_blue.with_style(Style::MaximumIntensity), 0.25);
    let got = host.exact(&view).pixel(1, 1);
    assert!(got.abs_diff_eq(Vec4::new(0.75, 0.0, 0.125, 0.875), 0.002), "{got}");
}

#[test]
fn multipliers_are_the_look_with_those_numbers() {
    let file = fire(BuildOptions::default());
    let plain = suggest_fire(file.info()).unwrap();
    let tint = Vec3::new(0.3, 1.0, 0.6);
    let mut changed = plain;
    let (smoke, flame) = changed.smoke.as_mut().zip(changed.flame.as_mut()).unwrap();
    smoke.colour *= tint;
    smoke.density *= 2.0;
    flame.tint *= tint;
    flame.brightness *= 0.5;
    let mut host = Host::new(Budgets::default());
    let player = host.show_clip(file.clone(), plain, 4.0);
    let view = overview(&file, 32);
    let instance = Instance::from(player).with_tint(tint).with_density(2.0).with_brightness(0.5);
    let got = toned(host.renderer.converge(instance, &view).unwrap());
    assert!(difference(&got, &toned(host.exact(&view))) > 50.0);
    let changed = Instance::from(player)
        .with_look(host.renderer.add_look(host.renderer.pager().player(player).unwrap().clip(), changed).unwrap());
    assert_same(&got, &toned(host.renderer.converge(changed, &view).unwrap()), 0.5);
    for bad in [instance.with_density(-1.0), instance.with_tint(Vec3::NAN), instance.with_brightness(f32::INFINITY)] {
        assert!(matches!(host.renderer.converge(bad, &view), Err(RenderError::Multiplier)));
    }
}

#[test]
fn players_in_three_looks_upload_what_one_does() {
    let file = fire(BuildOptions::default());
    let plain = suggest_fire(file.info()).unwrap();
    let view = from_the_front(dvec3(80.0, 28.0, 200.0), 180.0, 48).with_detail(Detail::Level(0));
    let [one, three] = [1, 3].map(|count| {
        let mut host = Host::new(Budgets::default());
        let clip = host.renderer.add_clip(Clip::new(file.clone()).unwrap(), plain).unwrap();
        let mut instance = |index: u32| {
            let mut look = plain;
            look.flame.as_mut().unwrap().kelvin = [1000.0, 2500.0].map(|kelvin| kelvin * f64::from(1 + 3 * index));
            let player = host.renderer.pager_mut().add_player(clip).unwrap();
            let placed = Instance::new(player, DAffine3::from_translation(DVec3::X * 60.0 * f64::from(index)));
            placed.with_look(host.renderer.add_look(clip, look).unwrap())
        };
        let instances: Vec<_> = (0..count).map(&mut instance).collect();
        let frames: Vec<_> = (0..12).map(|_| host.frame_of(&instances, &view)).collect();
        (host.stats().total_upload_bytes, frames[11].clone())
    });
    assert_eq!(one.0, three.0);
    let blueness = |first: u32| {
        let pixels = (0..48).flat_map(|row| &three.1.row(row)[first as usize..][..16]);
        let sum: Vec4 = pixels.map(|&pixel| Vec4::from(pixel)).sum();
        sum.z / sum.x
    };
    assert!(blueness(32) > 1.2 * blueness(0), "{} {}", blueness(32), blueness(0));
}

#[test]
fn looks_that_show_other_values_page_them_and_let_them_go() {
    let source = stored(small_bricks(UVec3::splat(64), VoxelType::U8), lumps);
    let view = overview(&source, 24);
    let peaks = look(&[(100.0, [1.0; 3], 0.0), (120.0, [1.0; 3], 0.5)]);
    let mut host = Host::new(Budgets::default());
    let id = host.add(source.clone(), &peaks);
    let added = host.renderer.add_look(id, fog(0.0)).unwrap();
    host.renderer.replace_look(added, lumps_look()).unwrap();
    let instance = Instance::from(id).with_look(added);
    assert_same(&host.renderer.converge(instance, &view).unwrap(), &on_cpu(&source, &view, &lumps_look()), 1.0);
    assert_same(&host.converge(id, &view), &on_cpu(&source, &view, &peaks), 1.0);

    let other = host.add(source, &peaks);
    let foreign = host.renderer.converge(Instance::from(other).with_look(added), &view);
    assert!(matches!(foreign, Err(RenderError::ForeignLook { .. })));
    let second_channel = host.renderer.add_look(id, FireLook::new(Some(Smoke::new(1, 1.0)), None));
    assert!(matches!(second_channel, Err(RenderError::ForeignChannel { held: 0, named: 1, .. })));

    assert_eq!(host.renderer.remove_look(added), Some(lumps_look().into()));
    assert_eq!(host.renderer.pager().visible_values(id), Some(&peaks.visible_values()));
    assert!(matches!(host.renderer.converge(instance, &view), Err(RenderError::UnknownLook(_))));
}
