//! Regions of interest: a coarse picture that is sharp inside some boxes.

use std::sync::Arc;

use volpage::glam::{DAffine3, DQuat, DVec3, UVec3, Vec3, dvec3};
use volpage::lab::{Call, Trace};
use volpage::policy::BuiltIn;
use volpage::*;

use crate::host::{Features, Host, assert_same, difference};
use crate::scenes::*;

/// Four levels, of which no two look alike.
fn source() -> Arc<MemorySource> {
    stored(small_bricks(UVec3::new(128, 128, 64), VoxelType::F32), |at| lumps(at * 2.5))
}

/// A region through the whole depth, between these voxel edges in x and y.
fn column(low: f64, high: f64, level: u32) -> Roi {
    Roi::new(dvec3(low, low, -9.0) - 0.5, dvec3(high, high, 99.0) - 0.5, level)
}

/// A pixel for each 4 x 4 voxels.
fn front(level: u32) -> View {
    from_the_front(dvec3(63.5, 63.5, 200.0), 128.0, 32).with_detail(Detail::Level(level))
}

/// One box in another, the outer one turned, and a third that is no finer than the view.
fn nested(look: Look) -> Look {
    let turn = DQuat::from_rotation_y(0.4);
    let outer = DAffine3::from_scale_rotation_translation(dvec3(80.0, 70.0, 40.0), turn, dvec3(60.0, 66.0, 40.0));
    look.with_roi(Roi::placed(outer, 1))
        .with_roi(Roi::new(dvec3(40.0, 50.0, 30.0), dvec3(75.0, 85.0, 58.0), 0))
        .with_roi(Roi::new(DVec3::splat(10.0), DVec3::splat(50.0), 7))
}

#[test]
fn each_pixel_is_that_of_the_finest_region_over_it_and_nothing_else_is_read() {
    let plain = source();
    let source = Watched::new(source());
    let levels = [0, 1, 2].map(|level| on_cpu(&plain, &front(level), &lumps_look()));
    assert!(difference(&levels[0], &levels[1]) > 3.0 && difference(&levels[1], &levels[2]) > 3.0);
    let mut want = Image::new(front(2).size);
    for (index, pixel) in (0..).zip(want.pixels_mut()) {
        let x = index % 32;
        let y = index / 32;
        let is_in = |range: std::ops::Range<u32>| range.contains(&(4 * x)) && range.contains(&(124 - 4 * y));
        *pixel = levels[2 - usize::from(is_in(32..96)) - usize::from(is_in(48..64))].pixel(x, y).to_array();
    }

    let look = lumps_look().with_roi(column(48.0, 64.0, 0)).with_roi(column(32.0, 96.0, 1));
    let mut host = Host::new(Budgets::default());
    let id = host.add(source.clone(), &look);
    assert_same(&on_cpu(&plain, &front(2), &look), &want, 0.001);
    assert_same(&host.settle(&[id], &front(2), |_, _| {}), &want, 0.5);
    assert_same(&host.converge(id, &front(2)), &want, 0.5);
    let reads = source.take_reads();
    assert_eq!([0, 1].map(|level| reads.iter().filter(|brick| brick.level == level).count()), [4, 8]);
}

#[test]
fn a_ray_is_fine_only_while_it_is_inside_and_loses_no_length_at_the_faces() {
    // Two sheets one voxel thick, which are too faint to see at level 2, in an even fog.
    let sheets = |at: DVec3| if [13.0, 45.0].contains(&at.z.floor()) { 100.0 } else { 0.0 };
    let source = stored(small_bricks(UVec3::splat(64), VoxelType::F32), sheets);
    let fog = look(&[(60.0, [1.0; 3], 0.01), (100.0, [1.0; 3], 0.3)]);
    let view = from_the_front(dvec3(32.0, 32.0, 100.0), 8.0, 2).with_detail(Detail::Level(2));
    let mut host = Host::new(Budgets::default());
    for ([low, high], seen) in [([19.0, 38.0], 0), ([42.2, 48.7], 1), ([-5.0, 14.0], 1), ([10.0, 47.0], 2)] {
        let look = fog.clone().with_roi(Roi::new(dvec3(0.0, 0.0, low), dvec3(64.0, 64.0, high), 0));
        let id = host.add(source.clone(), &look);
        let opacity = 1.0 - 0.99f32.powi(64 - seen) * 0.7f32.powi(seen);
        for picture in [host.converge(id, &view), on_cpu(&source, &view, &look)] {
            assert!((picture.pixel(0, 0).w - opacity).abs() < 1e-4, "{low}: {} for {opacity}", picture.pixel(0, 0));
        }
    }
}

#[test]
fn every_style_matches_the_cpu_across_shells_with_a_small_cache() {
    let source = source();
    let mut host = Host::new(Budgets::default().with_gpu_bytes(500 << 10).with_ram_bytes(200 << 10));
    let id = host.add(source.clone(), &lumps_look());
    let brightest = look(&[(20.0, [0.0; 3], 0.0), (120.0, [1.0; 3], 1.0)]).with_style(Style::MaximumIntensity);
    let cut = lumps_look().with_clip_plane(DVec3::splat(55.0), -DVec3::ONE).with_tolerance(Tolerance::Values(60.0));
    let view = perspective(dvec3(90.0, 80.0, 100.0), dvec3(55.0, 60.0, 30.0), 24).with_jitter(1);
    for plain in [cut, brightest, Look::isosurface(58.0, Vec3::ONE).unwrap()] {
        let look = nested(plain.clone());
        host.renderer.set_look(id, look.clone()).unwrap();
        let want = on_cpu(&source, &view, &look);
        assert_same(&host.converge(id, &view), &want, 1.5);
        assert!(difference(&want, &on_cpu(&source, &view, &plain)) > 10.0);
    }
}

#[test]
fn instances_players_and_mixtures_have_them_too() {
    let source = source();
    let look = nested(lumps_look());
    let view = overview(&source, 24).with_detail(Detail::Level(3));
    let mut host = Host::new(Budgets::default());
    let want = on_cpu(&source, &view, &look);
    let clip = host.renderer.add_clip(Clip::new(source.clone()).unwrap(), look.clone()).unwrap();
    host.renderer.pager_mut().add_player(clip).unwrap();
    assert_same(&host.renderer.converge_players(&view).unwrap(), &want, 0.5);
    assert!(host.stats().total_loads < 100, "{:?}", host.stats());

    let id = host.add(source.clone(), &look);
    let place = DAffine3::from_translation(dvec3(500.0, -70.0, 9.0));
    let moved = view.as_seen_by_volume(place.inverse());
    assert_same(&host.renderer.converge(Instance::new(id, place), &moved).unwrap(), &want, 0.5);

    // Each member keeps its own levels. Intervals of eight voxels that are out of step lose a little to the mixing bins.
    let other = lumps_look().with_roi(column(20.0, 60.0, 1));
    let both = [id, host.add(source.clone(), &other)].map(Instance::from);
    let cpu = CpuRenderer::new(&*source, Layer::FIRST, 64 << 20).unwrap();
    let want = cpu.render_channels(&view, &[(0, look), (0, other)], |_| {}).unwrap();
    assert_same(&host.renderer.converge_scene(&both, &view).unwrap(), &want, 3.0);
}

#[test]
fn under_every_policy_a_short_budget_goes_to_the_region_first_and_comes_back() {
    let budgets = Budgets::default().with_gpu_bytes(1 << 20).with_ram_bytes(400 << 10).with_upload_bytes(200 << 10);
    let source = source();
    let options = PagerOptions::default().with_budgets(budgets).with_loader_threads(0);
    // An even opacity, so that a hole in any frame would show.
    let haze = look(&[(0.0, [0.0, 0.0, 1.0], 0.01), (120.0, [1.0, 0.0, 0.0], 0.01)]);
    let watch = |picture: &Image, stats: &Stats| {
        assert!(picture.pixels().iter().all(|pixel| (pixel[3] - (1.0 - 0.99f32.powi(64))).abs() < 0.002));
        assert!(stats.gpu_bytes <= 1 << 20 && stats.ram_bytes <= 400 << 10 && stats.upload_bytes <= 200 << 10);
    };
    let mut host = Host::with(Features::None, Pager::new(options).unwrap());
    let id = host.add(source.clone(), &haze);
    let resident = |host: &Host, level, bricks: Region| {
        let state = |position| host.renderer.pager().state(BrickKey::new(id, BrickId::new(level, position)));
        bricks.cells().filter(|&position| state(position) == BrickState::OnGpu).count()
    };
    let [under_region, level_2] =
        [Region::new(UVec3::new(2, 2, 0), UVec3::splat(4)), Region::whole(UVec3::new(2, 2, 1))];
    for policy in BuiltIn::ALL {
        host.renderer.pager_mut().set_policy(policy.create());
        // The view wants all 256 bricks of level 0, and there are slots for a sixth of them.
        host.renderer.set_look(id, haze.clone().with_roi(column(32.0, 64.0, 0))).unwrap();
        host.settle(&[id], &front(0), watch);
        assert_eq!([resident(&host, 0, under_region), resident(&host, 2, level_2)], [16, 4], "{}", policy.name());

        host.renderer.set_look(id, haze.clone()).unwrap();
        host.settle(&[id], &front(0), watch);
        assert_eq!(resident(&host, 1, Region::whole(UVec3::new(4, 4, 2))), 32, "{}", policy.name());
        assert!(resident(&host, 0, under_region) < 16, "{}", policy.name());
    }
}

#[test]
fn they_are_recorded_and_bad_ones_are_refused() {
    let look = nested(lumps_look());
    let mut host = Host::new(Budgets::default());
    let id = host.add(source(), &look);
    host.renderer.pager_mut().start_recording();
    host.renderer.set_look(id, lumps_look()).unwrap();
    host.renderer.update();
    let trace: Trace = host.renderer.pager_mut().take_recording().unwrap().to_string().parse().unwrap();
    let calls: Vec<_> = trace.frames[0].iter().filter(|call| matches!(call, Call::Rois(..))).collect();
    assert_eq!(calls, [&Call::Rois(id, look.rois), &Call::Rois(id, Vec::new())]);

    let crowded = (0..=Roi::MAX_COUNT).fold(lumps_look(), |look, _| look.with_roi(column(0.0, 9.0, 0)));
    let [flat, lost] = [5.0, f64::NAN].map(|high| lumps_look().with_roi(column(5.0, high, 0)));
    for (look, error) in [(crowded, LookError::RoiCount(9)), (flat, LookError::Roi), (lost, LookError::Roi)] {
        assert!(host.renderer.pager_mut().set_rois(id, &look.rois).is_err());
        assert!(matches!(host.renderer.set_look(id, look), Err(RenderError::Look(found)) if found == error));
    }
}
