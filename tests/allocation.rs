//! A warm update allocates nothing. This is a program of its own, since it replaces the allocator.

use std::sync::Arc;
use std::time::Duration;

use volpage::glam::{DVec3, UVec3, uvec2};
use volpage::lab::{Lab, SimulatedDisk, StandardPath};
use volpage::plan::Sight;
use volpage::policy::{BuiltIn, RayWish};
use volpage::*;

const LAP: usize = 150;

#[test]
fn a_warm_update_allocates_nothing() {
    let info = VolumeInfo::new(UVec3::splat(512), VoxelType::U8).with_brick_size(BrickSize::B16);
    // Under a tolerance, level 1 is good enough in some places.
    let bounds = |_, voxels: Region| {
        Summary::between(0.0, 200.0).with_error(if voxels.max.y < 200 { voxels.size().x as f32 / 40.0 } else { 9.0 })
    };
    let source =
        Arc::new(ProceduralSource::new(info.clone(), |_, at, _| (at.x % 200.0) as f32).unwrap().with_bounds(bounds));
    // The budgets are small enough that bricks and pages are evicted all the way round.
    let budgets = Budgets::default().with_ram_bytes(1 << 20).with_gpu_bytes(600 << 10).with_upload_bytes(40 << 10);
    let mut trace = StandardPath::Lens.trace(&info.validate().unwrap(), info.index_to_world, LAP as u32, 0.06);
    let start = trace.frames[0].remove(0);
    trace.frames = [&trace.frames[..]; 4].concat();
    trace.frames[0].insert(0, start);
    let lab = Lab::new(trace, vec![source], budgets).with_disk(SimulatedDisk::default());

    for (policy, tolerance) in BuiltIn::ALL.iter().flat_map(|policy| [(policy, 0.0), (policy, 1.0)]) {
        let lab = lab.clone().with_tolerance(Tolerance::Values(tolerance));
        let (mut replay, mut pager) = lab.start(policy.create()).unwrap();
        let mut frames = Vec::new();
        let regions = [0, 1].map(|level| Roi::new(DVec3::ZERO, DVec3::splat(f64::from(100 << level)), level));
        while replay.feed(&mut pager).unwrap() {
            let wish = RayWish::new(
                BrickKey::new(VolumeId(0), BrickId::new(0, UVec3::splat((frames.len() / 5 % 30) as u32))),
                false,
            );
            let allocations = allocation_counter::measure(|| {
                assert!(pager.set_rois(VolumeId(0), &regions[frames.len() % 3..]).is_ok());
                pager.report_wishes(pager.stats().frame, [wish], &[]);
                pager.update();
            });
            frames.push((allocations.count_total, replay.measure(&mut pager).stats.total_uploads));
        }
        let first = &frames[..LAP];
        let last = &frames[3 * LAP..];
        assert!(first.iter().any(|(allocations, _)| *allocations > 0) && last[LAP - 1].1 > last[0].1 + 200);
        assert_eq!(last.iter().map(|(allocations, _)| allocations).sum::<u64>(), 0, "{}", policy.name());
    }
}

#[test]
fn nor_does_one_that_streams_a_clip() {
    let mut info = VolumeInfo::new(UVec3::splat(32), VoxelType::U8).with_brick_size(BrickSize::B16);
    info.frames = 300;
    let sight = Sight::new(&info.overview(uvec2(64, 64)), &info.validate().unwrap(), info.index_to_world).unwrap();
    let budgets = Budgets::default().with_ram_bytes(1 << 20).with_gpu_bytes(1 << 20);
    let mut pager = Pager::new(PagerOptions::default().with_budgets(budgets).with_loader_threads(0)).unwrap();
    let clip =
        pager.add_clip(Clip::new(ProceduralSource::new(info, |_, at, _| at.x as f32).unwrap()).unwrap()).unwrap();
    let player = pager.add_player(clip).unwrap();
    let frame = |_| {
        while pager.load_next().is_some() {}
        let allocations = allocation_counter::measure(|| {
            pager.advance(Duration::from_millis(20));
            pager.update();
            pager.watch(player, sight).unwrap();
        });
        (allocations.count_total, pager.stats().total_uploads)
    };
    let frames: Vec<_> = (0..1200).map(frame).collect();
    assert!(frames[1199].1 > frames[900].1 + 1000 && frames[900..].iter().all(|(allocations, _)| *allocations == 0));
}

#[test]
fn nor_does_one_whose_source_changes() {
    let info = VolumeInfo::new(UVec3::splat(48), VoxelType::U8).with_brick_size(BrickSize::B16);
    let source = Arc::new(EditableSource::new(info).unwrap());
    let budgets = Budgets::default().with_upload_bytes(30 << 10);
    let mut pager = Pager::new(PagerOptions::default().with_budgets(budgets).with_loader_threads(0)).unwrap();
    let id = pager.add(Volume::new(source.clone()).unwrap()).unwrap();
    let frame = |frame: u32| {
        let corner = UVec3::splat(frame % 11 * 4);
        source.write(Layer::FIRST, Region::new(corner, corner + 4), &[(frame / 11 % 3) as u8; 64]).unwrap();
        while pager.load_next().is_some() {}
        let allocations = allocation_counter::measure(|| {
            if frame.is_multiple_of(33) {
                pager.invalidate(id, Region::whole(UVec3::MAX)).unwrap();
            }
            for position in Region::whole(UVec3::splat(3)).cells() {
                pager.request(BrickKey::new(id, BrickId::new(0, position))).unwrap();
            }
            pager.update();
        });
        (allocations.count_total, pager.stats().total_uploads)
    };
    let frames: Vec<_> = (0..600).map(frame).collect();
    assert!(frames[599].1 > frames[400].1 + 300 && frames[400..].iter().all(|(allocations, _)| *allocations == 0));
}
