use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use volpage::glam::{DVec3, UVec3, dvec3, uvec2};
use volpage::lab::{FrameTarget, Lab, SimulatedDisk, StandardPath};
use volpage::policy::{AdaptivePolicy, BuiltIn, OctreemizerPolicy, RayWish, Viewpoint};
use volpage::*;

use crate::source::{BRICK_BYTES, DenseSource, budgets, pager, step};

fn lab(path: StandardPath, latency_ms: u64) -> Lab {
    let disk = SimulatedDisk::new(6 * 60 * BRICK_BYTES, Duration::from_millis(latency_ms));
    Lab::on_path(DenseSource::new(256), path, 300, 0.15, budgets(800, 380, 4)).unwrap().with_disk(disk)
}

fn shortfalls(lab: &Lab) -> [f64; 3] {
    [BuiltIn::Demand, BuiltIn::Octreemizer, BuiltIn::Adaptive].map(|policy| {
        let outcome = lab.run(policy.create()).unwrap();
        assert!(outcome.holes() == 0 && outcome.events.is_empty() && outcome.max_upload_bytes() <= 4 * BRICK_BYTES);
        outcome.shortfall()
    })
}

fn shortfall(pager: &Pager) -> f64 {
    let mut target = FrameTarget::default();
    target.measure(pager.demand(), pager.cache());
    target.shortfall()
}

fn with_volume(budgets: Budgets, policy: BuiltIn) -> (Pager, VolumeId) {
    let mut pager = pager(budgets, policy.create());
    let id = pager.add(Volume::new(DenseSource::new(256)).unwrap()).unwrap();
    (pager, id)
}

fn slice(volume: VolumeId, eye: DVec3) -> Probe {
    Probe::new(volume, Geometry::slice(dvec3(128.0, 128.0, 100.0), DVec3::X * 300.0, DVec3::Y * 300.0), eye)
}

#[test]
fn adaptive_is_never_worse_on_any_path() {
    for &path in StandardPath::ALL {
        let [demand, octreemizer, adaptive] = shortfalls(&lab(path, 10));
        assert!(
            adaptive <= demand.min(octreemizer) * 1.02 + 1e-3,
            "{}: {demand}, {octreemizer}, {adaptive}",
            path.name()
        );
    }
}

#[test]
fn prediction_pays_on_a_steady_path_and_adaptive_looks_ahead_by_the_latency() {
    let [demand, octreemizer, _] = shortfalls(&lab(StandardPath::Lens, 10));
    let unpredicted = lab(StandardPath::Lens, 10).run(OctreemizerPolicy::default().with_lookahead_frames(0.0)).unwrap();
    assert!(octreemizer < demand / 2.0 && octreemizer < unpredicted.shortfall() / 2.0);
    let [demand, _, adaptive] = shortfalls(&lab(StandardPath::Lens, 400));
    assert!(demand > 0.4 && adaptive < demand / 10.0, "{demand}, {adaptive}");
}

#[test]
fn a_hinted_cut_lands_on_detail() {
    let [demand, _, adaptive] = shortfalls(&lab(StandardPath::Cuts, 10));
    assert!(demand > 0.1 && adaptive < 0.005, "{demand}, {adaptive}");
}

#[test]
fn places_that_are_revisited_come_back_before_the_jump() {
    // Three places in turn, of which two fit, are the worst case for LRU.
    let on_arrival = |policy| {
        let (mut pager, id) = with_volume(budgets(1000, 170, 4), policy);
        let visit = |turn: u32| {
            let lens = Geometry::lens(DVec3::splat(32.0 + 96.0 * f64::from(turn % 3)), DVec3::splat(60.0));
            pager.place_probe(ProbeId(0), Probe::new(id, lens, DVec3::ZERO)).unwrap();
            step(&mut pager);
            let arrived = shortfall(&pager);
            (0..40).for_each(|_| drop(step(&mut pager)));
            arrived
        };
        (0..7).map(visit).collect::<Vec<_>>()[6]
    };
    assert!(on_arrival(BuiltIn::Demand) > 0.5 && on_arrival(BuiltIn::Adaptive) == 0.0);
}

#[test]
fn at_rest_every_policy_reaches_the_target_and_stops_and_can_be_swapped() {
    let (mut pager, id) = with_volume(budgets(400, 150, 8), BuiltIn::Demand);
    for (turn, policy) in (0..).zip(BuiltIn::ALL) {
        pager.set_policy(policy.create());
        pager.place_probe(ProbeId(0), slice(id, dvec3(256.0 * f64::from(turn % 2), 0.0, 0.0))).unwrap();
        (0..80).for_each(|_| drop(step(&mut pager)));
        assert!(shortfall(&pager) < 0.02 && (0..20).all(|_| step(&mut pager).is_empty()), "{}", policy.name());
    }
}

#[test]
fn a_trembling_viewer_makes_no_level_flicker() {
    let uploads = |policy| {
        let (mut pager, id) = with_volume(budgets(400, 150, 8), policy);
        let frame = |frame: u32| {
            pager
                .place_probe(ProbeId(0), slice(id, dvec3(128.0 + 30.0 * f64::from(frame / 3 % 2), -50.0, 0.0)))
                .unwrap();
            step(&mut pager).len()
        };
        (0..200).map(frame).collect::<Vec<_>>()[120..].iter().sum::<usize>()
    };
    assert!(uploads(BuiltIn::Demand) > 50);
    assert_eq!(uploads(BuiltIn::Adaptive), 0);
}

#[test]
fn adaptive_loads_what_a_turning_camera_is_about_to_see_and_nothing_more_at_rest() {
    let misses = |policy, degrees_per_frame: f64| {
        let (mut pager, id) = with_volume(budgets(3000, 2000, 60), policy);
        let octree = *pager.volume(id).unwrap().octree();
        let eye = DVec3::splat(128.0);
        let lens = Projection::Perspective { fov_degrees: 40.0 };
        let start = Camera::look_at(eye, eye + DVec3::X, DVec3::Y, lens).unwrap();
        let mut missed = 0;
        for frame in 0..60 {
            // Rays that end 80 voxels from the eye.
            let view = View::new(start.orbited(eye, DVec3::Y, degrees_per_frame * f64::from(frame)), uvec2(512, 512));
            let seen =
                policy::BrickTest::new(&Geometry::seen_by(&view.camera, view.size, 80.0), glam::DAffine3::IDENTITY);
            let bricks = octree
                .bricks_in(0, Region::whole(UVec3::splat(256)))
                .filter(|&brick| seen.touches(octree.bounds(brick)));
            let keys: Vec<_> = bricks.map(|brick| BrickKey::new(id, brick)).collect();
            step(&mut pager);
            missed += keys.iter().filter(|&&key| frame >= 20 && pager.state(key) != BrickState::OnGpu).count();
            pager.report_wishes(
                pager.stats().frame,
                keys.iter().map(|&key| RayWish::new(key, false)),
                &[Viewpoint::new(id, view, 0)],
            );
        }
        (missed, pager.stats().total_loads)
    };
    let (demand, _) = misses(BuiltIn::Demand, 1.5);
    let (adaptive, _) = misses(BuiltIn::Adaptive, 1.5);
    assert!(demand > 100 && adaptive < demand / 5, "{demand}, {adaptive}");
    assert_eq!(misses(BuiltIn::Adaptive, 0.0), misses(BuiltIn::Demand, 0.0));
}

#[test]
fn rays_and_probes_of_one_volume_both_get_slots() {
    let mut pager = pager(budgets(400, 100, 8), AdaptivePolicy::default());
    let id = pager.add(Volume::new(DenseSource::new(256)).unwrap()).unwrap();
    pager.place_probe(ProbeId(0), slice(id, DVec3::ZERO)).unwrap();
    let far = Region::new(UVec3::Z * 15, UVec3::splat(16))
        .cells()
        .map(|at| RayWish::new(BrickKey::new(id, BrickId::new(0, at)), false));
    pager.report_wishes(0, far, &[]);
    (0..60).for_each(|_| drop(step(&mut pager)));
    let resident = pager.wished_bricks().filter(|&(key, _)| pager.state(key) == BrickState::OnGpu);
    let (for_rays, for_probe): (Vec<_>, Vec<_>) =
        resident.partition(|(key, _)| key.brick.position.z << key.brick.level >= 8);
    assert!(for_rays.len() >= 45 && for_probe.len() >= 45, "{}, {}", for_rays.len(), for_probe.len());
}

#[test]
fn octreemizer_keeps_to_its_share_and_asks_its_discard_function() {
    let asked = Arc::new(AtomicU32::new(0));
    let counter = asked.clone();
    let farthest_first = move |facts: policy::parts::DiscardFacts| {
        counter.fetch_max(facts.distance, Ordering::Relaxed);
        f64::from(facts.distance)
    };
    let lab = lab(StandardPath::Lens, 10).with_budgets(budgets(200, 380, 4));
    assert_eq!(lab.run(OctreemizerPolicy::default().with_discard(farthest_first)).unwrap().holes(), 0);
    assert!(asked.load(Ordering::Relaxed) >= 2);

    let mut pager = pager(budgets(400, 300, 8), OctreemizerPolicy::default().with_gpu_share(0.5));
    let id = pager.add(Volume::new(DenseSource::new(256)).unwrap()).unwrap();
    pager.place_probe(ProbeId(0), slice(id, DVec3::ZERO)).unwrap();
    (0..80).for_each(|_| drop(step(&mut pager)));
    let wished = pager.wished_bricks().filter(|&(_, role)| role == Role::Wished).count();
    let half = pager.stats().slots / 2;
    assert!((half - 4..=half).contains(&wished), "{wished} of {half}");
}

#[test]
fn a_hint_is_paged_while_rays_fill_the_gpu_and_repeating_it_adds_nothing() {
    let (mut pager, id) = with_volume(budgets(600, 100, 8), BuiltIn::Adaptive);
    let wall = Region::new(UVec3::Z * 15, UVec3::splat(16))
        .cells()
        .map(|at| RayWish::new(BrickKey::new(id, BrickId::new(0, at)), false));
    pager.report_wishes(0, wall, &[]);
    let coming = Probe::new(id, Geometry::lens(DVec3::splat(32.0), DVec3::splat(60.0)), DVec3::ZERO);
    for frames_left in (1..60).rev() {
        pager.hint(coming.clone(), frames_left).unwrap();
        step(&mut pager);
    }
    let states: Vec<_> =
        Region::whole(UVec3::splat(4)).cells().map(|at| pager.state(BrickKey::new(id, BrickId::new(0, at)))).collect();
    assert!(states.contains(&BrickState::OnGpu) && !states.contains(&BrickState::Absent));
    assert_eq!(pager.demand().hints.len(), 1);
}
