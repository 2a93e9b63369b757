//! After any edits, loads and updates, no lookup is a hole, and the GPU comes to hold exactly the source's voxels.

use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use volpage::glam::{DVec3, UVec3, uvec3};
use volpage::plan::Mapping;
use volpage::policy::BuiltIn;
use volpage::*;

use crate::device::MockGpu;
use crate::source::{budgets, hash, pager};

const DIMS: UVec3 = uvec3(150, 40, 19);

/// An editable volume of bytes on a mock GPU, with some of its bricks requested in every update.
pub struct EditRig {
    pub source: Arc<EditableSource>,
    pub pager: Pager,
    pub device: MockGpu,
    pub id: VolumeId,
    pub wanted: Vec<BrickId>,
}

pub fn editable(dims: UVec3, voxel_type: VoxelType) -> Arc<EditableSource> {
    Arc::new(EditableSource::new(VolumeInfo::new(dims, voxel_type).with_brick_size(BrickSize::B16)).unwrap())
}

/// Gives every voxel of `region` a value from `low` to `low + spread`.
pub fn paint(source: &EditableSource, layer: Layer, region: Region, low: u8, spread: u8) {
    let value = |at: UVec3| low + ((at.x + 3 * at.y + 5 * at.z) % (u32::from(spread) + 1)) as u8;
    source.write(layer, region, &Vec::from_iter(region.cells().map(value))).unwrap();
}

pub fn all_bricks(source: &dyn BrickSource) -> Vec<BrickId> {
    let octree = source.info().validate().unwrap();
    (0..octree.levels()).flat_map(|level| octree.bricks_in(level, Region::whole(octree.dims()))).collect()
}

/// The texels that a source has now for a brick, with the border repeated at the volume's faces.
pub fn texels(source: &dyn BrickSource, layer: Layer, brick: BrickId) -> Vec<u8> {
    let octree = source.info().validate().unwrap();
    let interior = octree.interior(brick);
    let held = octree.bordered(brick);
    let mut voxels = vec![0; held.count() as usize];
    source.read(layer, brick, &mut voxels).unwrap();
    let nearest = |at: UVec3| (interior.min + at).saturating_sub(UVec3::ONE).min(held.max - 1);
    Region::whole(interior.size() + 2).cells().map(|at| voxels[held.index_of(nearest(at)) as usize]).collect()
}

impl EditRig {
    pub fn new(source: Arc<EditableSource>, budgets: Budgets, policy: BuiltIn) -> Self {
        let mut pager = pager(budgets, policy.create());
        let id = pager.add(Volume::new(source.clone()).unwrap()).unwrap();
        Self { wanted: all_bricks(&source), source, device: MockGpu::new(&pager), pager, id }
    }

    pub fn key(&self, brick: BrickId) -> BrickKey {
        BrickKey::new(self.id, brick)
    }

    fn request(&mut self) {
        self.wanted.iter().for_each(|&brick| assert!(self.pager.request(BrickKey::new(self.id, brick)).is_ok()));
    }

    /// Runs one update, and returns the bricks that it uploaded.
    pub fn update(&mut self) -> Vec<BrickId> {
        self.request();
        let plan = self.pager.update();
        self.device.apply(plan);
        let uploaded = plan.uploads().iter().map(|upload| upload.key.brick).collect();
        let stats = self.pager.stats();
        let budgets = self.pager.budgets();
        assert!(stats.upload_bytes <= budgets.upload_bytes && stats.ram_bytes <= budgets.ram_bytes, "{stats:?}");
        all_bricks(&self.source).into_iter().for_each(|brick| _ = self.mapping(brick));
        uploaded
    }

    pub fn update_blocking(&mut self) {
        self.request();
        self.device.apply(self.pager.update_blocking().unwrap());
    }

    pub fn load(&self, max_loads: usize) {
        (0..max_loads).map_while(|_| self.pager.load_next()).for_each(drop);
    }

    /// Updates until nothing is left to do. Returns the bricks that were uploaded.
    pub fn settle(&mut self) -> Vec<BrickId> {
        let mut uploaded = Vec::new();
        for _ in 0..400 {
            let latest = self.update();
            let Stats { missing_bricks, stale_bricks, loading_bricks, .. } = self.pager.stats();
            if missing_bricks + stale_bricks + loading_bricks + latest.len() == 0 {
                return uploaded;
            }
            uploaded.extend(latest);
            self.load(usize::MAX);
        }
        panic!("it does not settle: {:?}", self.pager.stats())
    }

    pub fn mapping(&self, brick: BrickId) -> Mapping {
        let mapping = self.device.look_up(&self.pager, self.key(brick)).and_then(|found| found.mapping);
        mapping.unwrap_or_else(|| panic!("{brick} is a hole"))
    }

    /// Whether what a ray finds for this brick is what the source has now, at whichever level.
    pub fn is_current(&self, brick: BrickId) -> bool {
        let now = |brick| texels(&self.source, Layer::FIRST, brick);
        let visible = self.pager.visible_values(self.id).unwrap();
        match self.mapping(brick) {
            _ if self.device.look_up(&self.pager, self.key(brick)).unwrap().is_hidden => {
                now(brick).iter().all(|&texel| !visible.touches(texel.into(), texel.into()))
            }
            Mapping::Slot { brick, slot, .. } => self.device.texels(&self.pager, self.id, slot) == now(brick),
            Mapping::Uniform(value) => now(brick).iter().all(|&texel| f32::from(texel) == value),
            other => panic!("{other:?}"),
        }
    }

    #[track_caller]
    pub fn assert_current(&self) {
        assert_eq!(all_bricks(&self.source).into_iter().find(|&brick| !self.is_current(brick)), None);
    }

    /// Whether no wanted brick is drawn from an ancestor.
    pub fn is_sharp(&self) -> bool {
        self.wanted
            .iter()
            .all(|&brick| matches!(self.pager.state(self.key(brick)), BrickState::OnGpu | BrickState::Empty))
    }
}

#[derive(Clone, Debug)]
enum EditStep {
    Paint {
        region: Region,
        low: u8,
        spread: u8,
    },
    /// One brick in so many is requested from now on, in place of the lens.
    Want {
        seed: u8,
        one_in: u64,
    },
    /// Puts a lens at this voxel, in place of all requests.
    Lens(UVec3),
    Load(usize),
    Update,
    Blocking,
    Settle,
    Visible(f64),
    LoseDevice,
}

fn step() -> impl Strategy<Value = EditStep> {
    let corner = || (0..DIMS.x, 0..DIMS.y, 0..DIMS.z).prop_map(UVec3::from);
    let region = prop_oneof![
        3 => (corner(), corner()).prop_map(|(a, b)| Region::new(a.min(b), a.max(b) + 1)),
        2 => corner().prop_map(|at| Region::new(at, at + 1)),
        1 => Just(Region::whole(DIMS)),
    ];
    let values = (prop_oneof![Just(0), Just(20), Just(150)], prop_oneof![Just(0), Just(40)]);
    prop_oneof![
        8 => (region, values).prop_map(|(region, (low, spread))| EditStep::Paint { region, low, spread }),
        2 => (any::<u8>(), 1..9u64).prop_map(|(seed, one_in)| EditStep::Want { seed, one_in }),
        1 => corner().prop_map(EditStep::Lens),
        10 => (1..40usize).prop_map(EditStep::Load),
        14 => Just(EditStep::Update),
        1 => Just(EditStep::Blocking),
        1 => Just(EditStep::Settle),
        1 => prop_oneof![Just(0.0), Just(100.0)].prop_map(EditStep::Visible),
        1 => Just(EditStep::LoseDevice),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 96, max_shrink_iters: 600, failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_gpu_catches_up_with_any_edits_and_never_has_a_hole(
        ram in prop_oneof![6..30u64, Just(200)],
        slots in prop_oneof![12..60u64, Just(200)],
        upload in 1..20u64,
        policy in 0..BuiltIn::ALL.len(),
        steps in vec(step(), 1..80),
    ) {
        let mut rig = EditRig::new(editable(DIMS, VoxelType::U8), budgets(ram, slots, upload), BuiltIn::ALL[policy]);
        for step in steps.iter().chain([&EditStep::Settle]) {
            match *step {
                EditStep::Paint { region, low, spread } => paint(&rig.source, Layer::FIRST, region, low, spread),
                EditStep::Want { seed, one_in } => {
                    rig.pager.lift_probe(ProbeId(0));
                    rig.wanted = all_bricks(&rig.source);
                    rig.wanted.retain(|brick| hash((seed, brick)).is_multiple_of(one_in));
                }
                EditStep::Lens(at) => {
                    let lens = Geometry::lens(at.as_dvec3(), DVec3::splat(40.0));
                    rig.pager.place_probe(ProbeId(0), Probe::new(rig.id, lens, at.as_dvec3())).unwrap();
                    rig.wanted.clear();
                }
                EditStep::Load(max_loads) => rig.load(max_loads),
                EditStep::Update => drop(rig.update()),
                EditStep::Blocking => {
                    rig.update_blocking();
                    rig.assert_current();
                }
                EditStep::Settle => {
                    rig.settle();
                    rig.assert_current();
                    prop_assert!(slots < 200 || rig.is_sharp());
                }
                EditStep::Visible(from) => _ = rig.pager.set_visible_values(rig.id, ValueSet::new([[from, 255.0]])),
                EditStep::LoseDevice => {
                    rig.pager.reset_gpu(Default::default()).unwrap();
                    rig.device = MockGpu::new(&rig.pager);
                }
            }
        }
    }

    #[test]
    fn an_editable_source_has_the_levels_and_summaries_of_a_built_one(is_labels: bool, steps in vec(step(), 1..12)) {
        let mut info = VolumeInfo::new(DIMS, VoxelType::U8).with_brick_size(BrickSize::B16);
        info.channels[0].is_labels = is_labels;
        let edited = Arc::new(EditableSource::new(info).unwrap());
        for step in steps {
            if let EditStep::Paint { region, low, spread } = step {
                paint(&edited, Layer::FIRST, region, low, spread);
            }
        }
        let built = MemorySource::from_reader(&SourceVoxels::new(edited.clone(), &[])?)?;
        for brick in all_bricks(&built) {
            prop_assert!(texels(&edited, Layer::FIRST, brick) == texels(&built, Layer::FIRST, brick), "{brick}");
            // Only a build works out errors.
            let bounds = built.summary(Layer::FIRST, brick)?.with_error(f32::INFINITY);
            prop_assert_eq!(edited.summary(Layer::FIRST, brick)?, bounds);
        }
    }
}
