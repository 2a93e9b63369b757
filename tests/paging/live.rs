//! Sources that change while they are shown.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use volpage::glam::{DVec3, UVec3, uvec2, uvec3};
use volpage::plan::{Mapping, Sight};
use volpage::policy::BuiltIn;
use volpage::*;

use crate::device::MockGpu;
use crate::live_edits::{EditRig, all_bricks, editable, paint, texels};
use crate::source::{budgets, pager, step};

const ROW: Region = Region::whole(uvec3(128, 16, 16));

/// A row of 8 bricks and their 7 ancestors, none of them constant, all on the GPU.
fn painted_row(upload: u64) -> EditRig {
    let mut rig = EditRig::new(editable(ROW.max, VoxelType::U8), budgets(200, 200, upload), BuiltIn::Adaptive);
    paint(&rig.source, Layer::FIRST, ROW, 1, 9);
    rig.settle();
    rig
}

fn brick(level: u32, x: u32) -> BrickId {
    BrickId::new(level, UVec3::X * x)
}

fn voxel(x: u32) -> Region {
    Region::new(UVec3::X * x, UVec3::X * x + 1)
}

#[test]
fn a_change_reloads_the_bricks_that_hold_it_and_no_others() {
    let mut rig = painted_row(20);
    // Voxel 62 is in the border of a neighbour at levels 1 and 2, and not at level 0.
    paint(&rig.source, Layer::FIRST, voxel(62), 250, 0);
    let expected = [brick(0, 3), brick(1, 1), brick(1, 2), brick(2, 0), brick(2, 1), brick(3, 0)];
    assert_eq!(HashSet::<_>::from_iter(rig.settle()), expected.into());
    rig.assert_current();
}

#[test]
fn old_texels_stay_until_their_replacement_is_uploaded() {
    let mut rig = painted_row(1);
    let shown = |rig: &EditRig| Vec::from_iter(rig.wanted.iter().map(|&brick| rig.mapping(brick)));
    let before = shown(&rig);
    paint(&rig.source, Layer::FIRST, ROW, 100, 9);
    assert!((0..5).all(|_| rig.update().is_empty()));
    assert_eq!((rig.pager.stats().stale_bricks, rig.pager.stats().missing_bricks), (15, 0));
    let mut done = 0;
    for _ in 0..15 {
        rig.load(usize::MAX);
        done += rig.update().len();
        assert_eq!(shown(&rig), before);
        assert_eq!(rig.wanted.iter().filter(|&&brick| rig.is_current(brick)).count(), done);
    }
    assert_eq!((done, rig.pager.stats().stale_bricks), (15, 0));
}

#[test]
fn constant_and_invisible_bricks_come_and_go() {
    let mut rig = EditRig::new(editable(ROW.max, VoxelType::U8), budgets(200, 200, 1), BuiltIn::Demand);
    rig.pager.set_visible_values(rig.id, ValueSet::new([[100.0, 255.0]])).unwrap();
    // Only the root is uploaded while it is invisible.
    for (low, spread, resident) in
        [(0, 0, 0), (150, 9, 15), (20, 9, 1), (150, 9, 15), (200, 0, 0), (20, 9, 1), (0, 0, 0)]
    {
        paint(&rig.source, Layer::FIRST, ROW, low, spread);
        rig.settle();
        rig.assert_current();
        assert_eq!(rig.pager.stats().resident_bricks, resident, "{low}, {spread}");
    }
}

#[test]
fn a_load_that_a_change_overtakes_is_shown_and_then_read_again() {
    let mut rig = painted_row(20);
    paint(&rig.source, Layer::FIRST, ROW, 100, 9);
    rig.update();
    rig.load(usize::MAX);
    paint(&rig.source, Layer::FIRST, ROW, 200, 9);
    assert_eq!((rig.update().len(), rig.pager.stats().stale_bricks), (15, 15));
    assert!(!rig.is_current(brick(0, 0)));
    assert_eq!(rig.settle().len(), 15);
    rig.assert_current();
}

#[test]
fn a_source_that_changes_every_frame_starves_no_brick() {
    // With room for all, every brick is one frame behind. With one load or one upload a frame, they take turns.
    for (upload, loads, max_age) in [(20, 99, 1), (1, 99, 40), (20, 1, 40)] {
        let mut rig = EditRig::new(editable(ROW.max, VoxelType::U8), budgets(200, 200, upload), BuiltIn::Adaptive);
        for frame in 1..200 {
            paint(&rig.source, Layer::FIRST, ROW, frame, 1);
            rig.update();
            rig.load(loads);
            for &wanted in rig.wanted.iter().filter(|_| frame > 80) {
                let Mapping::Slot { brick, slot, .. } = rig.mapping(wanted) else { panic!("{wanted} is constant") };
                let shown = *rig.device.texels(&rig.pager, rig.id, slot).iter().min().unwrap();
                assert!(
                    brick == wanted && frame.saturating_sub(shown) <= max_age,
                    "{wanted} shows {shown} in frame {frame}"
                );
            }
        }
    }
}

#[test]
fn under_every_policy_no_brick_of_a_lens_flickers_while_all_is_invalidated() {
    for &policy in BuiltIn::ALL {
        let whole = Region::whole(uvec3(256, 32, 16));
        let mut rig = EditRig::new(editable(whole.max, VoxelType::U8), budgets(400, 400, 8), policy);
        // The rest stays constant.
        paint(&rig.source, Layer::FIRST, Region::whole(uvec3(70, 10, 16)), 1, 9);
        rig.wanted.clear();
        rig.pager
            .place_probe(ProbeId(0), Probe::new(rig.id, Geometry::lens(DVec3::ZERO, DVec3::splat(600.0)), DVec3::ZERO))
            .unwrap();
        rig.settle();
        let finest = Vec::from_iter(all_bricks(&rig.source).into_iter().filter(|brick| brick.level == 0));
        let shown = |rig: &EditRig| Vec::from_iter(finest.iter().map(|&brick| rig.mapping(brick)));
        let before = shown(&rig);
        for _ in 0..30 {
            rig.pager.invalidate(rig.id, whole).unwrap();
            rig.update();
            rig.load(5);
            assert!(shown(&rig) == before, "{}", policy.name());
        }
    }
}

#[test]
fn a_blocking_update_gives_the_new_data_at_once() {
    let mut rig = EditRig::new(editable(ROW.max, VoxelType::U8), budgets(200, 200, 1), BuiltIn::Adaptive);
    for low in [10, 100, 200] {
        rig.pager.invalidate(rig.id, ROW).unwrap();
        rig.update();
        rig.load(3);
        paint(&rig.source, Layer::FIRST, ROW, low, 9);
        rig.update_blocking();
        rig.assert_current();
        assert!(rig.is_sharp() && rig.pager.stats().stale_bricks == 0);
    }
}

#[test]
fn the_host_invalidates_a_source_that_has_no_log_at_a_cost_that_follows_the_cache() {
    let dims = UVec3::splat(1 << 24);
    let value = Arc::new(AtomicU8::new(1));
    let info = VolumeInfo::new(dims, VoxelType::U8).with_brick_size(BrickSize::B16);
    let shared = value.clone();
    let field = move |_, at: DVec3, _| f32::from(shared.load(Ordering::Relaxed)) + at.x as f32 % 2.0;
    let source = Arc::new(ProceduralSource::new(info, field).unwrap());
    let mut pager = pager(budgets(200, 200, 50), BuiltIn::Demand.create());
    let id = pager.add(Volume::new(source.clone()).unwrap()).unwrap();
    let mut device = MockGpu::new(&pager);
    let key = BrickKey::new(id, BrickId::new(0, UVec3::splat(777)));
    for next in [2, 50, 90] {
        value.store(next, Ordering::Relaxed);
        assert!(pager.invalidate(id, Region::whole(UVec3::MAX)).is_ok());
        for _ in 0..4 {
            pager.request(key).unwrap();
            device.apply(pager.update());
            while pager.load_next().is_some() {}
        }
        for brick in [key.brick, key.brick.ancestor(20)] {
            let mapping = device.look_up(&pager, BrickKey::new(id, brick)).unwrap().mapping;
            let Some(Mapping::Slot { slot, .. }) = mapping else { panic!("{mapping:?}") };
            assert!(device.texels(&pager, id, slot) == texels(&source, Layer::FIRST, brick));
        }
    }
    assert!(pager.invalidate(VolumeId(9), ROW).is_err());
}

#[test]
fn volumes_and_pagers_that_share_a_source_each_follow_their_own_layer() {
    let mut info = VolumeInfo::new(UVec3::splat(8), VoxelType::U8);
    info.frames = 2;
    let source = Arc::new(EditableSource::new(info).unwrap());
    let mut pagers = [0, 1].map(|_| pager(budgets(200, 200, 20), BuiltIn::Demand.create()));
    for (pager, frame) in [(0, 0), (0, 1), (1, 1)] {
        pagers[pager].add(Volume::from_layer(source.clone(), Layer::new(frame, 0)).unwrap()).unwrap();
    }
    let mut uploads =
        || pagers.each_mut().map(|pager| Vec::from_iter((0..3).flat_map(|_| step(pager)).map(|key| key.volume.0)));
    std::thread::scope(|scope| _ = scope.spawn(|| paint(&source, Layer::new(1, 0), voxel(1), 9, 0)));
    assert_eq!(uploads(), [vec![1], vec![0]]);
    // The one change of frame 0 drops out of the log before it is read.
    paint(&source, Layer::FIRST, voxel(1), 9, 0);
    (0..5000).for_each(|_| source.changes().unwrap().record(Layer::new(1, 0), voxel(2)));
    assert!(uploads()[0].contains(&0));
}

#[test]
fn a_volume_misses_no_change_between_pagers() {
    let mut rig = painted_row(20);
    paint(&rig.source, Layer::FIRST, ROW, 100, 9);
    rig.update();
    let volume = rig.pager.remove(rig.id).unwrap();
    rig.id = rig.pager.add(volume).unwrap();
    rig.settle();
    rig.assert_current();
}

#[test]
fn has_nan_follows_the_source() {
    let mut rig = EditRig::new(editable(ROW.max, VoxelType::F32), budgets(200, 200, 4), BuiltIn::Demand);
    for value in [1.0, f32::NAN, 2.0] {
        let had_nan = rig.pager.volume(rig.id).unwrap().has_nan();
        rig.source.write(Layer::FIRST, voxel(5), &value.to_le_bytes()).unwrap();
        rig.update();
        // The root is back, and the finest brick is not.
        rig.load(1);
        rig.update();
        assert_eq!(rig.pager.volume(rig.id).unwrap().has_nan(), had_nan || value.is_nan());
        rig.settle();
        assert_eq!(rig.pager.volume(rig.id).unwrap().has_nan(), value.is_nan());
    }
}

#[test]
fn a_clip_follows_its_source_too() {
    let mut info = VolumeInfo::new(uvec3(64, 16, 16), VoxelType::U8).with_brick_size(BrickSize::B16);
    info.frames = 3;
    let view = info.overview(uvec2(64, 64)).with_detail(Detail::Level(0));
    let sight = Sight::new(&view, &info.validate().unwrap(), info.index_to_world).unwrap();
    let whole = Region::whole(info.dims);
    let source = Arc::new(EditableSource::new(info).unwrap());
    let mut pager = pager(budgets(200, 200, 1), BuiltIn::Adaptive.create());
    let clip = pager.add_clip(Clip::new(source.clone()).unwrap()).unwrap();
    let mut device = MockGpu::new(&pager);
    let player = pager.add_player(clip).unwrap();
    let layer = Layer::new(1, 0);
    pager.player_mut(player).unwrap().playhead.seek_frame(1.0);
    pager.wait_for_players(|plan| device.apply(plan));
    for (low, waits) in [(10, false), (100, false), (200, true)] {
        paint(&source, layer, whole, low, 9);
        for _ in 0..if waits { 0 } else { 30 } {
            pager.watch(player, sight).unwrap();
            device.apply(pager.update());
            assert!(pager.layer_location(clip, layer).is_some());
            while pager.load_next().is_some() {}
        }
        if waits {
            pager.wait_for_players(|plan| device.apply(plan));
        }
        let location = pager.layer_location(clip, layer).unwrap();
        for brick in all_bricks(&source) {
            let mapping = location.root.look_up(&device.table, brick).mapping;
            let Some(Mapping::Slot { slot, .. }) = mapping else { panic!("{mapping:?}") };
            assert!(device.slot(location.pool, slot) == texels(&source, layer, brick), "{brick} after {low}");
        }
    }
}

#[test]
fn a_write_that_does_not_fit_is_refused() {
    let source = editable(ROW.max, VoxelType::U16);
    for (layer, region, bytes) in
        [(Layer::new(1, 0), voxel(0), 2), (Layer::FIRST, voxel(128), 2), (Layer::FIRST, voxel(0), 1)]
    {
        assert_eq!(source.write(layer, region, &vec![1; bytes]).unwrap_err().kind(), SourceErrorKind::OutOfRange);
    }
    assert_eq!(source.changes().unwrap().revision(), 0);
}
