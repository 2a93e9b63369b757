//! What is loaded under a tolerance.

use std::sync::{Arc, Mutex};

use volpage::glam::{DVec3, UVec3, uvec3};
use volpage::plan::Mapping;
use volpage::policy::BuiltIn;
use volpage::*;

use crate::device::MockGpu;

/// Four levels. The error is `errors[0]` times the level where x is low, and `errors[1]` times it elsewhere.
struct TwoErrorSource {
    info: VolumeInfo,
    errors: [f32; 2],
    reads: Mutex<Vec<BrickId>>,
    changes: ChangeLog,
}

fn is_low(brick: BrickId) -> bool {
    brick.level < 3 && brick.ancestor(2).position.x == 0
}

impl BrickSource for TwoErrorSource {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, _: Layer, brick: BrickId, _: &mut [u8]) -> Result<(), SourceError> {
        self.reads.lock().unwrap().push(brick);
        Ok(())
    }

    fn changes(&self) -> Option<&ChangeLog> {
        Some(&self.changes)
    }

    fn summary(&self, _: Layer, brick: BrickId) -> Result<Summary, SourceError> {
        Ok(Summary::between(0.0, 255.0).with_error(self.errors[usize::from(!is_low(brick))] * brick.level as f32))
    }
}

struct ToleranceRig {
    source: Arc<TwoErrorSource>,
    pager: Pager,
    device: MockGpu,
    id: VolumeId,
}

impl ToleranceRig {
    fn new(errors: [f32; 2], policy: BuiltIn, gpu_bytes: u64, tolerance: f64) -> Self {
        let info = VolumeInfo::new(UVec3::splat(128), VoxelType::U8).with_brick_size(BrickSize::B16);
        let source = Arc::new(TwoErrorSource { info, errors, reads: Mutex::default(), changes: ChangeLog::default() });
        let options = PagerOptions::default().with_budgets(Budgets::default().with_gpu_bytes(gpu_bytes));
        let mut pager = Pager::new(options.with_loader_threads(0).with_policy(policy.create())).unwrap();
        let id = pager.add(Volume::new(source.clone()).unwrap()).unwrap();
        assert!(pager.set_tolerance(id, tolerance).is_ok());
        Self { source, device: MockGpu::new(&pager), pager, id }
    }

    fn finest(&self) -> impl Iterator<Item = BrickKey> + use<> {
        let id = self.id;
        Region::whole(UVec3::splat(8)).cells().map(move |position| BrickKey::new(id, BrickId::new(0, position)))
    }

    /// Asks for all of level 0 for some frames. Returns the finest and coarsest level drawn where x is low, and elsewhere.
    fn settle(&mut self, by_probe: bool) -> [[u32; 2]; 2] {
        if by_probe {
            let lens = Geometry::lens(DVec3::splat(63.5), DVec3::splat(126.0));
            self.pager.place_probe(ProbeId(0), Probe::new(self.id, lens, DVec3::new(0.0, 64.0, 2000.0))).unwrap();
        }
        for _ in 0..30 {
            self.finest().filter(|_| !by_probe).for_each(|key| _ = self.pager.request(key));
            self.device.apply(self.pager.update());
            while self.pager.load_next().is_some() {}
        }
        assert_eq!((self.pager.stats().upload_bytes, self.pager.take_events().len()), (0, 0));
        [true, false].map(|low| {
            let levels = self.finest().filter(|key| is_low(key.brick) == low).map(|key| self.drawn_level(key));
            levels.fold([u32::MAX, 0], |[finest, coarsest], level| [finest.min(level), coarsest.max(level)])
        })
    }

    fn drawn_level(&self, key: BrickKey) -> u32 {
        let Some(Mapping::Slot { brick, .. }) = self.device.look_up(&self.pager, key).unwrap().mapping else {
            panic!("{key:?} is a hole")
        };
        brick.level
    }
}

#[test]
fn no_policy_loads_below_a_brick_that_is_good_enough_and_the_tolerance_can_change() {
    for (&policy, by_probe) in BuiltIn::ALL.iter().flat_map(|policy| [(policy, false), (policy, true)]) {
        let mut rig = ToleranceRig::new([1.0, 2.0], policy, 8 << 20, 2.0);
        assert_eq!(rig.settle(by_probe), [[2, 2], [1, 1]], "{policy:?}");
        assert!(rig.source.reads.lock().unwrap().iter().all(|&brick| brick.level > u32::from(is_low(brick))));
        for (tolerance, levels) in [(0.0, [[0, 0]; 2]), (1.0, [[1, 1], [0, 0]]), (6.0, [[3, 3]; 2])] {
            rig.pager.set_tolerance(rig.id, tolerance).unwrap();
            assert_eq!(rig.settle(by_probe), levels, "{policy:?} at {tolerance}");
        }
    }
}

#[test]
fn a_short_budget_goes_where_the_error_is() {
    for (policy, by_probe) in [(BuiltIn::Adaptive, false), (BuiltIn::Adaptive, true), (BuiltIn::Demand, true)] {
        let levels = |tolerance| ToleranceRig::new([1.0, 50.0], policy, 1 << 20, tolerance).settle(by_probe);
        assert_eq!(levels(0.0).map(|[_, coarsest]| coarsest), [1, 1]);
        assert_eq!(levels(0.1), [[2, 2], [0, 1]], "{policy:?}");
    }
}

#[test]
fn an_error_that_is_not_known_is_refined_in_full() {
    for unknown in [f32::INFINITY, f32::NAN, -1.0] {
        assert_eq!(ToleranceRig::new([unknown; 2], BuiltIn::default(), 8 << 20, 1e30).settle(true), [[0, 0]; 2]);
    }
}

#[test]
fn one_blocking_update_answers_a_request_with_the_brick_that_is_good_enough() {
    let mut rig = ToleranceRig::new([1.0, 2.0], BuiltIn::default(), 8 << 20, 2.0);
    let key = BrickKey::new(rig.id, BrickId::new(0, uvec3(7, 0, 0)));
    rig.pager.request(key).unwrap();
    rig.device.apply(rig.pager.update_blocking().unwrap());
    assert_eq!((rig.drawn_level(key), rig.source.reads.lock().unwrap().len()), (1, 2));
    assert!([-1.0, f64::NAN, f64::INFINITY].iter().all(|&bad| rig.pager.set_tolerance(rig.id, bad).is_err()));
}

#[test]
fn a_source_that_changes_on_every_frame_is_still_refined() {
    for &policy in BuiltIn::ALL {
        let mut rig = ToleranceRig::new([9.0; 2], policy, 64 << 20, 1.0);
        let lens = Geometry::lens(DVec3::splat(7.5), DVec3::splat(8.0));
        rig.pager.place_probe(ProbeId(0), Probe::new(rig.id, lens, DVec3::new(0.0, 64.0, 2000.0))).unwrap();
        for _ in 0..30 {
            // In the lens's ancestors, but not in its own brick.
            rig.source.changes.record(Layer::FIRST, Region::new(UVec3::splat(24), UVec3::splat(25)));
            rig.device.apply(rig.pager.update());
            while rig.pager.load_next().is_some() {}
        }
        assert_eq!(rig.drawn_level(BrickKey::new(rig.id, BrickId::new(0, UVec3::ZERO))), 0, "{policy:?}");
    }
}
