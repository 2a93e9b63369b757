//! Under any demand, failures and policy, no budget is passed and no entry points at a slot with another brick.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use volpage::glam::{DVec3, UVec3, dvec3, uvec3};
use volpage::policy::{BuiltIn, Cache, Candidate, Demand, PagingPolicy, Tier, Wishes};
use volpage::*;

use crate::device::MockGpu;
use crate::source::{TaggedSource, hash};

const DIMS: [UVec3; 4] = [uvec3(9, 5, 1), uvec3(100, 70, 33), uvec3(40_000, 17, 3), UVec3::splat(1_000_000)];
const TYPES: [VoxelType; 3] = [VoxelType::U8, VoxelType::U16, VoxelType::F32];

#[derive(Clone, Debug)]
enum HostStep {
    Add {
        dims: usize,
        voxel_type: usize,
    },
    Remove(usize),
    Request {
        seed: u64,
        count: u64,
    },
    /// Rays look bricks up now, and their marks arrive with the next step of this kind.
    Rays {
        seed: u64,
        count: u64,
    },
    Noise(u64),
    /// Places a probe, moves it a little, and hints at another.
    Probe {
        id: u64,
        seed: u64,
        shift: f64,
    },
    Weight(usize, f64),
    Load(usize),
    Update,
    Blocking,
    Fail(u32),
    Visible(usize, f64),
    /// Sets the built-in policy of this index, or past their number the misbehaving one.
    Policy(usize),
    LoseDevice,
    /// Sets the RAM, GPU and upload budgets, in KiB.
    Budgets([u64; 3]),
}

fn step() -> impl Strategy<Value = HostStep> {
    prop_oneof![
        2 => (0..DIMS.len(), 0..TYPES.len()).prop_map(|(dims, voxel_type)| HostStep::Add { dims, voxel_type }),
        1 => (0..8usize).prop_map(HostStep::Remove),
        8 => (0..4u64, 1..80u64).prop_map(|(seed, count)| HostStep::Request { seed, count }),
        8 => (0..4u64, 1..80u64).prop_map(|(seed, count)| HostStep::Rays { seed, count }),
        1 => any::<u64>().prop_map(HostStep::Noise),
        12 => (1..60usize).prop_map(HostStep::Load),
        20 => Just(HostStep::Update),
        3 => Just(HostStep::Blocking),
        2 => prop_oneof![Just(0), 0..60u32].prop_map(HostStep::Fail),
        2 => (0..8usize, prop_oneof![Just(0.0), 90.0..105.0]).prop_map(|(volume, from)| HostStep::Visible(volume, from)),
        2 => (0..=BuiltIn::ALL.len()).prop_map(HostStep::Policy),
        8 => (0..3u64, 0..4u64, prop_oneof![9 => 0.0..40.0, 1 => Just(f64::NAN)]).prop_map(|(id, seed, shift)| HostStep::Probe { id, seed, shift }),
        1 => (0..8usize, 0.01..50.0).prop_map(|(volume, weight)| HostStep::Weight(volume, weight)),
        1 => Just(HostStep::LoseDevice),
        2 => [60..2000u64, 100..3000u64, 10..300u64].prop_map(HostStep::Budgets),
    ]
}

/// Wishes for too much, for repeats and for bricks that do not exist, and drops what it may not.
struct MisbehavingPolicy(Vec<BrickKey>);

impl PagingPolicy for MisbehavingPolicy {
    fn name(&self) -> &str {
        "wrong"
    }

    fn decide(&mut self, demand: &Demand, cache: &dyn Cache, wishes: &mut Wishes) {
        self.0.extend(demand.requests.iter().copied().chain(demand.rays.iter().map(|wish| wish.key)));
        self.0.sort_by_key(|key| hash((key, demand.frame)));
        self.0.truncate(300);
        wishes.show.extend(self.0.iter().chain(&self.0));
        wishes.show.push(BrickKey::new(VolumeId(0), BrickId::new(77, UVec3::MAX)));
        wishes.fetch.extend(self.0.iter().map(|key| BrickKey::new(key.volume, key.brick.parent())));
        wishes.fetch.extend(cache.volumes().iter().map(|facts| BrickKey::new(facts.id, facts.octree.root())));
    }

    fn discard(
        &mut self,
        _: Tier,
        _: u64,
        candidates: &mut dyn Iterator<Item = Candidate>,
        _: &dyn Cache,
        dropped: &mut Vec<BrickKey>,
    ) {
        dropped.extend(self.0.iter().copied().take(20).chain(candidates.last().map(|newest| newest.key)));
    }
}

struct InvariantRig {
    pager: Pager,
    device: MockGpu,
    volumes: Vec<(VolumeId, Arc<TaggedSource>)>,
    marks: (u64, Vec<u32>),
    /// Whether the device has had a plan since the last change of volumes.
    in_step: bool,
}

impl InvariantRig {
    /// The same bricks for the same seed, so that demand comes back to them.
    fn bricks(&self, seed: u64, count: u64) -> Vec<BrickKey> {
        let pick = |i: u64| {
            let (id, source) = self.volumes.get(i as usize % self.volumes.len().max(1))?;
            let octree = source.info().validate().unwrap();
            let draw = |salt: u32| hash((seed, i, salt)) as u32;
            let level = draw(0) % octree.levels().min(4);
            Some(BrickKey::new(*id, BrickId::new(level, uvec3(draw(1), draw(2), draw(3)) % octree.grid(level))))
        };
        (0..count).filter_map(pick).collect()
    }

    fn take(&mut self, step: &HostStep) {
        let some_volume = |index: usize| index % self.volumes.len().max(1);
        match *step {
            HostStep::Add { dims, voxel_type } => {
                let source = TaggedSource::new(
                    DIMS[dims],
                    TYPES[voxel_type],
                    self.pager.stats().frame + self.volumes.len() as u64,
                );
                match self.pager.add(Volume::new(source.clone()).unwrap()) {
                    Ok(id) => self.volumes.push((id, source)),
                    Err(error) => assert!(matches!(error, PagerError::Budget { .. })),
                }
            }
            HostStep::Remove(index) if !self.volumes.is_empty() => {
                assert!(self.pager.remove(self.volumes.remove(some_volume(index)).0).is_some());
            }
            HostStep::Visible(index, from) if !self.volumes.is_empty() => {
                self.pager
                    .set_visible_values(self.volumes[some_volume(index)].0, ValueSet::new([[from, 1e9]]))
                    .unwrap();
            }
            HostStep::Weight(index, weight) if !self.volumes.is_empty() => {
                assert!(self.pager.set_weight(self.volumes[some_volume(index)].0, weight).is_ok())
            }
            HostStep::Remove(_) | HostStep::Visible(..) | HostStep::Weight(..) => {}
            HostStep::Request { seed, count } => {
                self.bricks(seed, count).into_iter().for_each(|key| assert!(self.pager.request(key).is_ok()))
            }
            HostStep::Rays { seed, count } => {
                self.pager.report_rays(self.marks.0, &self.marks.1, &[]);
                self.marks = (self.pager.stats().frame, vec![0; self.pager.feedback_words()]);
                for key in self.bricks(seed, count).into_iter().filter(|_| self.in_step) {
                    if let Some((word, bit)) =
                        self.device.look_up(&self.pager, key).map(|found| (found.feedback_word, found.feedback_mask))
                    {
                        self.marks.1[word] |= bit;
                    }
                }
            }
            HostStep::Noise(seed) => {
                let marks: Vec<_> = (0..self.pager.feedback_words() + 3).map(|i| hash((seed, i)) as u32).collect();
                self.pager.report_rays(self.pager.stats().frame, &marks, &[]);
            }
            HostStep::Load(count) => (0..count).for_each(|_| _ = self.pager.load_next()),
            HostStep::Update => {
                self.device.apply(self.pager.update());
                assert!(self.pager.stats().upload_bytes <= self.pager.budgets().upload_bytes);
                self.check();
            }
            HostStep::Blocking => {
                if self.pager.update_blocking().map(|plan| self.device.apply(plan)).is_ok() {
                    self.check();
                } else {
                    self.in_step = false;
                }
            }
            HostStep::Fail(percent) => {
                self.volumes.iter().for_each(|(_, source)| source.failure_percent.store(percent, Ordering::Relaxed));
            }
            HostStep::Policy(index) => match BuiltIn::ALL.get(index) {
                Some(policy) => self.pager.set_policy(policy.create()),
                None => self.pager.set_policy(MisbehavingPolicy(Vec::new())),
            },
            HostStep::Probe { id, seed, shift } => {
                if let Some(key) = self.bricks(seed, id + 1).pop() {
                    let centre =
                        self.pager.volume(key.volume).unwrap().octree().bounds(key.brick).min.as_dvec3() + shift;
                    let slice = Geometry::slice(centre, dvec3(300.0, 0.0, 20.0), dvec3(0.0, 300.0, shift));
                    let [placed, hinted] = [Geometry::lens(centre, DVec3::splat(50.0)), slice]
                        .map(|it| Probe::new(key.volume, it, centre));
                    let [placed, hinted] = if seed % 2 == 0 { [placed, hinted] } else { [hinted, placed] };
                    assert!(self.pager.place_probe(ProbeId(id), placed).is_ok() && self.pager.hint(hinted, 3).is_ok());
                }
            }
            HostStep::Budgets(kib) => {
                let before = self.pager.budgets();
                let mut budgets = Budgets::default();
                [budgets.ram_bytes, budgets.gpu_bytes, budgets.upload_bytes] = kib.map(|kib| kib << 10);
                let is_taken = self.pager.set_budgets(budgets).is_ok();
                assert_eq!(self.pager.budgets(), if is_taken { budgets } else { before });
            }
            HostStep::LoseDevice => {
                self.pager.reset_gpu(Default::default()).unwrap();
                self.device = MockGpu::new(&self.pager);
            }
        }
    }

    fn check(&mut self) {
        self.in_step = true;
        let corrected = |event: &Event| matches!(event, Event::PolicyCorrected { policy, .. } if policy != "wrong");
        assert_eq!(self.pager.take_events().find(corrected), None);
        self.device.check_budgets(&self.pager);
        for key in (0..4).flat_map(|seed| self.bricks(seed, 80)) {
            let source = &self.volumes.iter().find(|(id, _)| *id == key.volume).unwrap().1;
            self.device.check_brick(&self.pager, key, source);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 96, max_shrink_iters: 300, ..Default::default() })]

    #[test]
    fn budgets_and_mappings_hold(
        gpu_kib in 300..3000u64,
        ram_kib in 120..2000u64,
        upload_kib in 24..300u64,
        first in 1..DIMS.len(),
        steps in vec(step(), 1..200),
    ) {
        let budgets = Budgets::default().with_gpu_bytes(gpu_kib << 10).with_ram_bytes(ram_kib << 10);
        let options = PagerOptions::default().with_budgets(budgets.with_upload_bytes(upload_kib << 10));
        let pager = Pager::new(options.with_loader_threads(0)).unwrap();
        let mut rig = InvariantRig { device: MockGpu::new(&pager), pager, volumes: vec![], marks: (0, vec![]), in_step: false };
        rig.take(&HostStep::Add { dims: first, voxel_type: 2 });
        steps.iter().for_each(|step| rig.take(step));

        // Whatever has happened, a brick of each volume can still be had.
        [HostStep::Fail(0), HostStep::Policy(0)].iter().for_each(|step| rig.take(step));
        rig.pager.report_rays(rig.pager.stats().frame, &[], &[]);
        for key in rig.bricks(9, rig.volumes.len() as u64) {
            for _ in 0..3 {
                rig.pager.request(key).unwrap();
                rig.take(&HostStep::Blocking);
            }
            prop_assert!(matches!(rig.pager.state(key), BrickState::OnGpu | BrickState::Empty));
        }
    }
}
