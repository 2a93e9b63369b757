use volpage::glam::{DVec3, UVec3};
use volpage::policy::BuiltIn;
use volpage::*;

use crate::source::{DenseSource, TaggedSource, budgets, pager, step};

fn add_with_lens(pager: &mut Pager, source: impl BrickSource + 'static, edge: f64, weight: f64) -> VolumeId {
    let id = pager.add(Volume::new(source).unwrap()).unwrap();
    assert!(pager.set_weight(id, weight).is_ok());
    pager
        .place_probe(
            ProbeId(id.0),
            Probe::new(id, Geometry::lens(DVec3::splat(128.0), DVec3::splat(edge)), DVec3::ZERO),
        )
        .unwrap();
    id
}

fn resident(pager: &Pager, id: VolumeId) -> f64 {
    let shown = pager.wished_bricks().filter(|&(key, role)| key.volume == id && role == Role::Wished);
    shown.filter(|&(key, _)| pager.state(key) == BrickState::OnGpu).count() as f64
}

#[test]
fn slots_go_by_weight_and_what_one_volume_leaves_goes_to_the_others() {
    for policy in BuiltIn::ALL {
        let mut pager = pager(budgets(2000, 420, 40), policy.create());
        let [heavy, light, modest] = [(250.0, 3.0), (250.0, 1.0), (20.0, 4.0)]
            .map(|(edge, weight)| add_with_lens(&mut pager, DenseSource::new(256), edge, weight));
        (0..100).for_each(|_| drop(step(&mut pager)));
        let [heavy, light, modest] = [heavy, light, modest].map(|id| resident(&pager, id));
        let fair =
            (2.6..3.4).contains(&(heavy / light)) && modest >= 8.0 && heavy + light > 0.85 * pager.stats().slots as f64;
        assert!(fair, "{}: {heavy}, {light}, {modest}", policy.name());
    }
}

#[test]
fn uploads_go_by_weight_even_at_one_brick_a_frame() {
    let mut pager = pager(budgets(2000, 2000, 1), BuiltIn::Demand.create());
    let [heavy, _] = [3.0, 1.0].map(|weight| add_with_lens(&mut pager, DenseSource::new(256), 250.0, weight));
    let uploaded: Vec<_> = (0..202).flat_map(|_| step(&mut pager)).collect();
    assert_eq!(uploaded.len(), 202);
    assert!((148..=154).contains(&uploaded.iter().filter(|key| key.volume == heavy).count()));
}

#[test]
fn pools_go_by_weight_too() {
    let mut pager = pager(budgets(2000, 2000, 40), BuiltIn::Demand.create());
    let bytes = add_with_lens(&mut pager, DenseSource::new(256), 250.0, 1.0);
    let floats = add_with_lens(&mut pager, TaggedSource::new(UVec3::splat(256), VoxelType::F32, 0), 250.0, 4.0);
    assert!(pager.set_weight(bytes, 0.0).is_err() && pager.set_weight(bytes, f64::NAN).is_err());
    step(&mut pager);
    let [bytes, floats] = [bytes, floats].map(|id| pager.cache().slots(pager.cache().volume(id).unwrap().pool) as f64);
    assert!((0.9..1.1).contains(&(bytes / floats)), "{bytes}, {floats}");
}

#[test]
fn the_upload_limit_can_change_but_not_to_less_than_a_brick() {
    let mut pager = pager(budgets(2000, 2000, 40), BuiltIn::Demand.create());
    add_with_lens(&mut pager, DenseSource::new(256), 250.0, 1.0);
    step(&mut pager);
    assert!(step(&mut pager).len() >= 40);
    pager.set_upload_bytes(0);
    assert_eq!(step(&mut pager).len(), 1);
}

#[test]
fn two_volumes_at_rest_stop_loading_under_any_budget() {
    for (policy, slots) in BuiltIn::ALL.iter().flat_map(|policy| (20..130).step_by(9).map(move |slots| (policy, slots)))
    {
        let mut pager = pager(budgets(if slots % 2 == 0 { 10 } else { 300 }, slots, 9), policy.create());
        [60.0, 60.0].into_iter().for_each(|edge| _ = add_with_lens(&mut pager, DenseSource::new(256), edge, 1.0));
        (0..250).for_each(|_| drop(step(&mut pager)));
        let settled = pager.stats();
        (0..20).for_each(|_| drop(step(&mut pager)));
        let totals = |stats: Stats| (stats.total_loads, stats.total_uploads);
        assert_eq!(totals(pager.stats()), totals(settled), "{} with {slots} slots", policy.name());
        assert!(settled.resident_bricks >= 16, "{} with {slots} slots", policy.name());
    }
}

#[test]
fn budgets_shrink_and_grow_at_run_time() {
    for policy in BuiltIn::ALL {
        let large = budgets(600, 600, 40);
        let mut pager = pager(large, policy.create());
        let id = add_with_lens(&mut pager, DenseSource::new(256), 250.0, 1.0);
        let settle = |pager: &mut Pager| (0..60).for_each(|_| drop(step(pager)));
        settle(&mut pager);
        let before = pager.stats();
        let words = pager.page_table_words();

        let small = budgets(20, 100, 4);
        pager.set_budgets(small).unwrap();
        let kept = pager.update().pool_changes()[0].moves.len();
        let stats = pager.stats();
        assert!(kept == stats.slots && kept < before.resident_bricks / 4 && pager.location(id).is_some());
        assert!(stats.ram_bytes <= small.ram_bytes && stats.gpu_bytes <= small.gpu_bytes, "{stats:?}");
        assert_eq!((stats.page_table_bytes, pager.page_table_words()), (before.page_table_bytes, words));

        pager.set_budgets(large).unwrap();
        settle(&mut pager);
        assert!(pager.stats().slots == before.slots && pager.stats().resident_bricks > 3 * kept, "{}", policy.name());
    }
}

#[test]
fn a_budget_that_is_too_small_is_refused_with_the_least_that_works() {
    let with = [Budgets::with_ram_bytes, Budgets::with_gpu_bytes, Budgets::with_upload_bytes];
    for (with, expected) in with.into_iter().zip([BudgetKind::Ram, BudgetKind::Gpu, BudgetKind::Upload]) {
        let first = budgets(600, 6000, 40);
        let mut pager = pager(first, BuiltIn::Demand.create());
        add_with_lens(&mut pager, DenseSource::new(256), 250.0, 1.0);
        let refusal = pager.set_budgets(with(first, 100)).unwrap_err();
        let PagerError::Budget { kind, least_bytes, .. } = refusal else { panic!("{refusal}") };
        assert!(pager.set_budgets(with(first, least_bytes - 1024)).is_err());
        assert_eq!((kind, pager.budgets()), (expected, first));
        pager.set_budgets(with(first, least_bytes)).unwrap();
        assert!((0..10).flat_map(|_| step(&mut pager)).count() > 4);
    }
}
