use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};

use volpage::glam::{UVec3, uvec3};
use volpage::policy::{Cache, Candidate, Demand, PagingPolicy, Tier, Wishes};
use volpage::*;

use crate::source::TaggedSource;

/// Shows what the host requests, in that order, and drops the newest brick first if told to.
struct AsRequested {
    drop_newest: bool,
}

impl PagingPolicy for AsRequested {
    fn name(&self) -> &str {
        "as-requested"
    }

    fn decide(&mut self, demand: &Demand, _: &dyn Cache, wishes: &mut Wishes) {
        wishes.show.extend(&demand.requests);
    }

    fn discard(
        &mut self,
        _: Tier,
        _: u64,
        candidates: &mut dyn Iterator<Item = Candidate>,
        _: &dyn Cache,
        dropped: &mut Vec<BrickKey>,
    ) {
        dropped.extend(candidates.last().filter(|_| self.drop_newest).map(|newest| newest.key));
    }
}

/// A pager with a row of bricks, and the keys of those that are not constant.
fn row(budgets: Budgets, drop_newest: bool) -> (Pager, Arc<TaggedSource>, Vec<BrickKey>) {
    let options = PagerOptions::default().with_budgets(budgets).with_loader_threads(0);
    let mut pager = Pager::new(options.with_policy(AsRequested { drop_newest })).unwrap();
    let source = TaggedSource::new(uvec3(1024, 16, 16), VoxelType::U8, 0);
    let id = pager.add(Volume::new(source.clone()).unwrap()).unwrap();
    source.reads.lock().unwrap().clear();
    let bricks = (0..64).map(|x| BrickId::new(0, UVec3::X * x)).filter(|&brick| source.constant(brick).is_none());
    let keys = bricks.map(|brick| BrickKey::new(id, brick)).collect();
    (pager, source, keys)
}

fn wish(pager: &mut Pager, keys: &[BrickKey]) {
    keys.iter().for_each(|&key| assert!(pager.request(key).is_ok()));
    pager.update();
}

fn make_resident(pager: &mut Pager, keys: &[BrickKey]) {
    wish(pager, keys);
    while pager.load_next().is_some() {}
    wish(pager, keys);
}

#[test]
fn loads_go_by_priority_and_stale_ones_are_dropped() {
    let (mut pager, source, keys) = row(Budgets::default(), false);
    wish(&mut pager, &keys[..5]);
    assert_eq!(pager.load_next(), Some(keys[0]));
    wish(&mut pager, &[keys[9], keys[3], keys[0]]);
    while pager.load_next().is_some() {}
    assert_eq!(*source.reads.lock().unwrap(), [0, 9, 3].map(|index| keys[index].brick));
}

#[test]
fn the_oldest_brick_leaves_the_gpu_unless_the_policy_chooses_another() {
    for drop_newest in [false, true] {
        let (mut pager, _, keys) = row(Budgets::default().with_gpu_bytes(120 << 10), drop_newest);
        let slots = {
            pager.update();
            pager.stats().slots - 1
        };
        keys[..=slots].iter().for_each(|&key| make_resident(&mut pager, &[key]));
        let dropped: Vec<_> = (0..=slots).filter(|&index| pager.state(keys[index]) != BrickState::OnGpu).collect();
        assert_eq!(dropped, [if drop_newest { slots - 1 } else { 0 }]);
        assert_eq!(pager.state(keys[dropped[0]]), BrickState::InRam);
        assert_eq!(pager.stats().total_evictions, 1);
    }
}

#[test]
fn wishes_past_the_budget_are_cut_and_reported() {
    let (mut pager, _, keys) = row(Budgets::default().with_gpu_bytes(120 << 10), false);
    make_resident(&mut pager, &keys);
    let slots = pager.stats().slots - 1;
    assert!(keys[..slots].iter().all(|&key| pager.state(key) == BrickState::OnGpu));
    let event = pager.take_events().last().unwrap();
    assert!(
        matches!(event, Event::PolicyCorrected { over_budget, .. } if over_budget == keys.len() - slots),
        "{event}"
    );
}

#[test]
fn a_source_that_panics_fails_its_brick_only() {
    let info = VolumeInfo::new(uvec3(128, 8, 8), VoxelType::U8);
    let field =
        |_, at: volpage::glam::DVec3, edge| if edge == 1.0 && at.x > 100.0 { panic!("a test") } else { at.x as f32 };
    let mut pager = Pager::new(PagerOptions::default()).unwrap();
    let id = pager.add(Volume::new(ProceduralSource::new(info, field).unwrap()).unwrap()).unwrap();
    pager.request(BrickKey::new(id, BrickId::new(0, UVec3::X * 3))).unwrap();
    assert!(pager.update_blocking().unwrap_err().to_string().contains("the source panicked"));
    pager.request(BrickKey::new(id, BrickId::new(0, UVec3::X))).unwrap();
    let plan = pager.update_blocking().unwrap();
    assert_eq!((plan.pool_changes().len(), plan.uploads().len()), (1, 2));
}

#[test]
fn loader_threads_fill_the_gpu_and_let_go_of_the_source() {
    let mut pager = Pager::new(PagerOptions::default().with_loader_threads(3)).unwrap();
    let source = TaggedSource::new(UVec3::splat(128), VoxelType::U16, 1);
    let id = pager.add(Volume::new(source.clone()).unwrap()).unwrap();
    let keys: Vec<_> =
        Region::whole(UVec3::splat(8)).cells().map(|at| BrickKey::new(id, BrickId::new(0, at))).collect();
    let deadline = Instant::now() + Duration::from_secs(120);
    while pager.stats().frame == 0 || pager.stats().missing_bricks > 0 {
        assert!(Instant::now() < deadline);
        wish(&mut pager, &keys);
        std::thread::yield_now();
    }
    for key in keys {
        let expected = if source.constant(key.brick).is_some() { BrickState::Empty } else { BrickState::OnGpu };
        assert_eq!(pager.state(key), expected);
    }
    drop(pager);
    while Arc::strong_count(&source) > 1 {
        assert!(Instant::now() < deadline);
        std::thread::yield_now();
    }
}

#[test]
fn a_read_that_hangs_does_not_block_other_bricks() {
    let entered = Arc::new(Barrier::new(2));
    let release = Arc::new(Barrier::new(2));
    let barriers = [entered.clone(), release.clone()];
    let field = move |_, at: volpage::glam::DVec3, _| {
        barriers.iter().filter(|_| at.to_array() == [9.5, 0.5, 0.5]).for_each(|barrier| _ = barrier.wait());
        at.x as f32
    };
    let source = ProceduralSource::new(VolumeInfo::new(uvec3(128, 8, 8), VoxelType::U8), field).unwrap();
    let mut pager = Pager::new(PagerOptions::default().with_policy(AsRequested { drop_newest: false })).unwrap();
    let id = pager.add(Volume::new(source).unwrap()).unwrap();
    let [stuck, other] = [0, 2].map(|x| BrickKey::new(id, BrickId::new(0, UVec3::X * x)));
    wish(&mut pager, &[stuck]);
    entered.wait();
    pager.request(other).unwrap();
    pager.update_blocking().unwrap();
    assert_eq!([stuck, other].map(|key| pager.state(key)), [BrickState::Absent, BrickState::OnGpu]);
    release.wait();
}

#[test]
fn dropping_the_pager_waits_for_no_read_and_ends_every_thread() {
    thread_local!(static LIFE: RefCell<Option<Sender<()>>> = const { RefCell::new(None) });
    let gate = Arc::new(Barrier::new(3));
    let (alive, ended) = channel();
    let reads = Arc::new(AtomicU32::new(0));
    let is_open = Arc::new(AtomicBool::new(true));
    let shared = (gate.clone(), reads.clone(), is_open.clone());
    // Once `is_open` is false, a read waits at the gate twice: to say that it has begun, and to be let go.
    let summary = move |_, _| {
        let (gate, reads, is_open) = &shared;
        if !is_open.load(Ordering::Relaxed) {
            LIFE.set(Some(alive.clone()));
            reads.fetch_add(1, Ordering::Relaxed);
            (0..2).for_each(|_| _ = gate.wait());
        }
        Summary::between(0.0, 255.0)
    };
    let source = ProceduralSource::new(VolumeInfo::new(uvec3(512, 8, 8), VoxelType::U8), |_, at, _| at.x as f32);
    let mut pager = Pager::new(PagerOptions::default().with_loader_threads(2)).unwrap();
    let id = pager.add(Volume::new(source.unwrap().with_bounds(summary)).unwrap()).unwrap();
    is_open.store(false, Ordering::Relaxed);
    wish(&mut pager, &Vec::from_iter((0..16).map(|x| BrickKey::new(id, BrickId::new(0, UVec3::X * x)))));
    gate.wait();
    assert!(pager.stats().loading_bricks > 16);
    std::thread::spawn(move || drop(pager)).join().unwrap();
    gate.wait();
    // The channel closes once the source is dropped and both threads have ended.
    assert_eq!(ended.recv_timeout(Duration::from_secs(120)), Err(RecvTimeoutError::Disconnected));
    assert_eq!(reads.load(Ordering::Relaxed), 2);
}
