//! Smooth regions that stay coarse.

use std::collections::HashSet;
use std::sync::Arc;

use volpage::glam::{DVec3, UVec3, Vec3, dvec3, uvec3};
use volpage::*;

use crate::host::{Host, assert_same, difference};
use crate::scenes::*;

const DIMS: UVec3 = uvec3(128, 100, 90);
const TOLERANCE: Tolerance = Tolerance::Values(2.0);

/// A gentle swell from 30 to 70, with rough lumps in one corner.
fn swell(at: DVec3) -> f64 {
    let rough = if at.max_element() < 28.0 { lumps(at * 4.0) / 2.0 } else { 0.0 };
    50.0 + 20.0 * (at.x / 40.0).cos() * (at.y / 32.0).cos() * (at.z / 29.0).cos() + rough
}

fn source() -> Arc<MemorySource> {
    stored(small_bricks(DIMS, VoxelType::F32), swell)
}

fn haze() -> Look {
    look(&[(20.0, [0.0, 0.2, 1.0], 0.0), (120.0, [1.0, 0.6, 0.0], 0.03)])
}

#[test]
fn smooth_bricks_are_not_read_and_the_picture_hardly_changes() {
    let source = Watched::new(source());
    let mut host = Host::new(Budgets::default());
    let id = host.add(source.clone(), &haze().with_tolerance(TOLERANCE));
    let view = overview(&source, 40);
    let coarse = host.converge(id, &view);
    let few = source.take_reads();
    let is_good = |brick| source.summary(Layer::FIRST, brick).unwrap().error <= 2.0;
    assert!(few.iter().all(|brick| (brick.level + 1..4).all(|level| !is_good(brick.ancestor(level)))));
    assert_eq!(few.iter().map(|brick| brick.level).collect::<HashSet<_>>().len(), 4);

    host.renderer.set_look(id, haze()).unwrap();
    let exact = host.converge(id, &view);
    let many = source.take_reads();
    assert!(few.len() * 5 < many.len(), "{} of {}", few.len(), many.len());
    assert_same(&exact, &on_cpu(&source, &view, &haze()), 0.5);
    assert_same(&coarse, &exact, 2.0);

    // The finer bricks are resident now, and play no part.
    host.renderer.set_look(id, haze().with_tolerance(TOLERANCE)).unwrap();
    assert_same(&host.converge(id, &view), &coarse, 0.01);
    assert_same(&host.settle(&[id], &view, |_, _| {}), &coarse, 0.5);
}

#[test]
fn every_style_matches_the_cpu_with_a_small_cache_and_a_tolerance_that_is_set_late() {
    let source = source();
    let mut host = Host::new(Budgets::default().with_gpu_bytes(500 << 10).with_ram_bytes(200 << 10));
    let id = host.add(source.clone(), &haze());
    let inside = perspective(dvec3(100.0, 70.0, 80.0), DVec3::splat(20.0), 32).with_jitter(1);
    let brightest = look(&[(20.0, [0.0; 3], 0.0), (120.0, [1.0; 3], 1.0)]).with_style(Style::MaximumIntensity);
    for look in [haze().with_lighting(true), brightest, Look::isosurface(58.0, Vec3::ONE).unwrap()] {
        for view in [overview(&source, 24), inside] {
            host.renderer.set_look(id, look.clone()).unwrap();
            host.frame(&[id], &view);
            let look = look.clone().with_tolerance(TOLERANCE);
            host.renderer.set_look(id, look.clone()).unwrap();
            assert_same(&host.converge(id, &view), &on_cpu(&source, &view, &look), 1.5);
        }
    }
}

#[test]
fn a_ray_takes_one_sample_for_each_voxel_of_a_brick_that_is_good_enough() {
    // Every level has the same ramp along the ray. Only a sample in the middle of a level-2 voxel falls on the spike.
    let source = stored(small_bricks(UVec3::splat(64), VoxelType::F32), |at| at.z);
    let spike = look(&[(29.7, [1.0; 3], 0.0), (29.9, [1.0; 3], 0.2), (30.1, [1.0; 3], 0.2), (30.3, [1.0; 3], 0.0)]);
    let view = from_the_front(dvec3(32.0, 32.0, 100.0), 8.0, 2).with_detail(Detail::Level(0));
    let mut host = Host::new(Budgets::default());
    for (tolerance, opacity) in [(0.0, 0.0), (2.0, 1.0 - 0.8f32.powi(4))] {
        let look = spike.clone().with_tolerance(Tolerance::Values(tolerance));
        let id = host.add(source.clone(), &look);
        for picture in [host.converge(id, &view), on_cpu(&source, &view, &look)] {
            assert!((picture.pixel(0, 0).w - opacity).abs() < 1e-3, "{}", picture.pixel(0, 0));
        }
    }
}

#[test]
fn long_strides_leave_no_gap_and_skip_no_sheet_next_door() {
    let sheet = |at: DVec3| at.x / 100.0 + if at.z.floor() == 71.0 { 100.0 } else { 0.0 };
    let source = stored(small_bricks(uvec3(64, 64, 128), VoxelType::F32), sheet);
    let mut host = Host::new(Budgets::default());
    let look = look(&[(1.0, [0.0, 0.0, 1.0], 0.005), (100.0, [1.0, 0.0, 0.0], 0.5)]);
    let id = host.add(source.clone(), &look.clone().with_tolerance(TOLERANCE));
    for eye in [dvec3(50.0, 20.0, -70.0), dvec3(10.0, 40.0, 200.0), dvec3(30.0, 30.0, 9.3)] {
        let view = perspective(eye, dvec3(32.0, 32.0, 70.0), 24).with_detail(Detail::Level(0));
        assert_same(&host.converge(id, &view), &on_cpu(&source, &view, &look), 0.1);
    }
    assert!(host.stats().total_loads < 40, "{:?}", host.stats());
}

#[test]
fn players_and_mixtures_stay_coarse_too() {
    let source = Watched::new(source());
    let look = haze().with_tolerance(Tolerance::OfWindow(0.02));
    let view = overview(&source, 24);
    let mut host = Host::new(Budgets::default());
    let clip = host.renderer.add_clip(Clip::new(source.clone()).unwrap(), look.clone()).unwrap();
    host.renderer.pager_mut().add_player(clip).unwrap();
    let picture = host.renderer.converge_players(&view).unwrap();
    assert_same(&picture, &on_cpu(&source, &view, &look), 0.5);

    let mut fire = FireLook::new(Some(Smoke::new(0, 0.0003)), None);
    fire.tolerance = TOLERANCE;
    host.renderer.set_clip_look(clip, fire).unwrap();
    let cpu = CpuRenderer::new(&*source, Layer::FIRST, 64 << 20).unwrap();
    let smoke = host.renderer.converge_players(&view).unwrap();
    assert_same(&smoke, &cpu.render_fire(&view, &fire, |_| {}).unwrap(), 2.0);

    let both = [(); 2].map(|()| Instance::from(host.add(source.clone(), &look)));
    let mixed = host.renderer.converge_scene(&both, &view).unwrap();
    assert_same(&mixed, &cpu.render_channels(&view, &[(0, look.clone()), (0, look)], |_| {}).unwrap(), 1.0);
    assert!(difference(&mixed, &picture) > 10.0);
    assert!(source.take_reads().iter().filter(|brick| brick.level == 0).all(|brick| brick.position.max_element() < 2));
}

#[test]
fn a_packed_file_with_a_curve_keeps_to_it() {
    let folder = tempfile::tempdir().unwrap();
    let layer = Layer::new(1, 0);
    let mut info = small_bricks(uvec3(96, 64, 64), VoxelType::F32);
    info.frames = 2;
    let field = ProceduralSource::new(info, |layer, at, _| swell(at + f64::from(layer.frame)) as f32).unwrap();
    let curved = Quantisation::default().with_curve(Curve::Power(2.0));
    let options = BuildOptions::default().with_codec(Packing::Pvtc).with_quantisation(0, curved);
    build(&field, folder.path().join("a.vpg"), &options).unwrap();
    let file = Arc::new(VpgFile::open(folder.path().join("a.vpg")).unwrap());
    let view = overview(&file, 24);
    let mut host = Host::new(Budgets::default());
    let look = haze().with_tolerance(Tolerance::Values(8.0));
    let id = host.renderer.add(Volume::from_layer(file.clone(), layer).unwrap(), look.clone()).unwrap();
    let picture = host.converge(id, &view);
    let cpu = CpuRenderer::new(&*file, layer, 64 << 20).unwrap();
    assert_same(&picture, &cpu.render(&view, &look).unwrap(), 0.5);
    assert_same(&picture, &cpu.render(&view, &haze()).unwrap(), 4.0);
    assert!((8..48).contains(&host.stats().total_loads), "{:?}", host.stats());
}
