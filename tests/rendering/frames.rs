//! Frames in a host's render pass, paged by ray feedback.

use std::sync::{Arc, RwLock};

use volpage::glam::{DAffine3, DVec3, UVec3, dvec3, uvec3};
use volpage::*;

use crate::host::{Features, Host, assert_same, difference};
use crate::scenes::*;

const DIMS: UVec3 = uvec3(140, 100, 120);

fn lumpy(voxel_type: VoxelType) -> Arc<MemorySource> {
    stored(small_bricks(DIMS, voxel_type), lumps)
}

#[test]
fn frames_reach_the_exact_picture_inside_the_upload_limit() {
    let source = lumpy(VoxelType::F32);
    let mut host = Host::new(Budgets::default().with_upload_bytes(300 << 10));
    let id = host.add(source.clone(), &lumps_look());
    let view = perspective(dvec3(100.0, 70.0, 150.0), DVec3::splat(50.0), 64);
    let picture = host.settle(&[id], &view, |_, stats| assert!(stats.upload_bytes <= 300 << 10));
    assert_same(&picture, &on_cpu(&source, &view, &lumps_look()), 1.0);
    assert!(host.stats().total_uploads > 100 && host.stats().missing_bricks == 0);
}

#[test]
fn no_frame_has_a_hole_or_a_seam_while_levels_mix() {
    let source = lumpy(VoxelType::U8);
    let mut host = Host::new(Budgets::default().with_upload_bytes(40 << 10));
    let id = host.add(source.clone(), &fog(0.01));
    let view = overview(&source, 32);
    let exact = on_cpu(&source, &view, &fog(0.01));
    host.settle(&[id], &view, |picture, _| assert_same(picture, &exact, 0.5));
}

#[test]
fn a_view_larger_than_the_cache_settles_on_coarser_levels() {
    let source = lumpy(VoxelType::U8);
    let budgets = Budgets::default().with_gpu_bytes(1 << 20).with_ram_bytes(200 << 10);
    let mut host = Host::new(budgets);
    // Dense enough that what rays reach depends on what is resident.
    let look = look(&[(10.0, [0.0, 0.2, 1.0], 0.0), (120.0, [1.0, 0.3, 0.0], 0.4)]);
    let id = host.add(source.clone(), &look);
    let view = overview(&source, 64);
    let picture = host.settle(&[id], &view, |_, stats| {
        assert!(stats.gpu_bytes <= budgets.gpu_bytes && stats.ram_bytes <= budgets.ram_bytes);
    });
    let settled = host.stats();
    assert_eq!(settled.resident_bricks, settled.slots);
    assert!(settled.total_uploads < 2 * settled.slots as u64, "{settled:?}");
    (0..40).for_each(|_| assert_eq!(host.frame(&[id], &view), picture));
    assert_eq!((host.stats().total_uploads, host.stats().total_loads), (settled.total_uploads, settled.total_loads));

    let exact = on_cpu(&source, &view, &look);
    let coarse = difference(&on_cpu(&source, &view.with_detail(Detail::Level(2)), &look), &exact);
    assert!((1.0..coarse).contains(&difference(&picture, &exact)));
}

#[test]
fn a_source_that_hangs_stalls_no_frame() {
    let gate = Arc::new(RwLock::new(()));
    let inner = gate.clone();
    let source = ProceduralSource::new(small_bricks(DIMS, VoxelType::U8), move |_, at, _| {
        drop(inner.read().unwrap());
        lumps(at) as f32
    });
    let source = Arc::new(source.unwrap());
    let view = overview(&source, 32);
    let mut host = Host::with(Features::None, Pager::new(PagerOptions::default()).unwrap());
    let id = host.add(source.clone(), &fog(0.01));
    let exact = on_cpu(&source, &view, &fog(0.01));
    let closed = gate.write().unwrap();
    (0..10).for_each(|_| assert_same(&host.draw(&[id], &view), &exact, 0.5));
    assert!(host.stats().loading_bricks > 0 && host.stats().total_loads == 0);
    drop(host);
    drop(closed);
}

#[test]
fn a_failed_brick_is_reported_drawn_from_its_ancestor_and_retried() {
    let source = Watched::new(stored(small_bricks(UVec3::splat(64), VoxelType::U8), |at| at.x));
    let brick = BrickId::new(0, uvec3(1, 2, 3));
    source.broken.lock().unwrap().insert(brick);
    // A ramp looks the same at every level, and the wrong voxels would be opaque red.
    let look = look(&[(0.0, [0.0, 1.0, 0.0], 0.01), (64.0, [0.0, 0.0, 1.0], 0.02), (255.0, [1.0, 0.0, 0.0], 1.0)]);
    let mut host = Host::new(Budgets::default());
    let view = overview(&source, 32);
    let id = host.add(source.clone(), &look);
    let exact = on_cpu(&stored(source.info().clone(), |at| at.x), &view, &look);
    (0..70).for_each(|_| assert_same(&host.frame(&[id], &view), &exact, 12.0));

    let events: Vec<_> = host.renderer.pager_mut().take_events().collect();
    assert!((3..=5).contains(&events.len()), "{events:?}");
    assert!(events.iter().all(|event| matches!(event, Event::SourceFailed { key, .. } if key.brick == brick)));
    source.broken.lock().unwrap().clear();
    (0..80).for_each(|_| drop(host.frame(&[id], &view)));
    assert_eq!(host.renderer.pager().state(BrickKey::new(id, brick)), BrickState::OnGpu);
}

#[test]
fn a_new_look_shows_at_once_and_reads_no_resident_brick_again() {
    let source = Watched::new(lumpy(VoxelType::F32));
    let mut host = Host::new(Budgets::default());
    let view = overview(&source, 32);
    let peaks = look(&[(90.0, [1.0; 3], 0.0), (120.0, [1.0; 3], 0.2)]);
    let [want_peaks, want_lumps] = [&peaks, &lumps_look()].map(|look| on_cpu(&source, &view, look));
    source.take_reads();
    let id = host.add(source.clone(), &peaks);
    assert_same(&host.settle(&[id], &view, |_, _| {}), &want_peaks, 1.0);
    host.renderer.set_look(id, lumps_look()).unwrap();
    assert_same(&host.settle(&[id], &view, |_, _| {}), &want_lumps, 1.0);
    for (look, want) in [(peaks, want_peaks), (lumps_look(), want_lumps)] {
        host.renderer.set_look(id, look).unwrap();
        assert_same(&host.frame(&[id], &view), &want, 1.0);
    }
    let reads = source.take_reads();
    assert_eq!(reads.len(), reads.iter().collect::<std::collections::HashSet<_>>().len());
}

#[test]
fn volumes_of_different_kinds_share_the_budgets_and_come_and_go() {
    let budgets = Budgets::default().with_gpu_bytes(6 << 20).with_ram_bytes(2 << 20);
    let mut host = Host::new(budgets);
    let view = perspective(dvec3(150.0, 50.0, 400.0), dvec3(150.0, 50.0, 60.0), 96).with_detail(Detail::Level(0));
    let within = |_: &Image, stats: &Stats| assert!(stats.gpu_bytes <= 6 << 20 && stats.ram_bytes <= 2 << 20);
    let left = host.add(lumpy(VoxelType::U8), &lumps_look());
    let alone = host.settle(&[left], &view, within);

    // The first volume's pool shrinks, and what it keeps moves to the new texture.
    let beside = VolumeInfo::new(DIMS, VoxelType::F32).with_transform(DAffine3::from_translation(DVec3::X * 160.0));
    let right = host.add(stored(beside, lumps), &lumps_look());
    assert_same(&host.frame(&[left], &view), &alone, 40.0);
    let both = host.settle(&[left, right], &view, within);
    let covered = |columns: std::ops::Range<u32>| columns.filter(|&x| both.pixel(x, 48).w > 0.1).count();
    assert!(covered(0..48) > 10 && covered(48..96) > 10);

    host.renderer.remove(right).unwrap();
    assert_same(&host.settle(&[left], &view, within), &alone, 1.5);
    assert!(matches!(host.renderer.converge(right, &view), Err(RenderError::Pager(PagerError::UnknownVolume(_)))));
}

#[test]
fn a_pager_moves_to_a_new_device_without_reading_again() {
    let source = Watched::new(lumpy(VoxelType::U16));
    let mut host = Host::new(Budgets::default());
    let view = overview(&source, 32);
    let id = host.add(source.clone(), &lumps_look());
    let before = host.settle(&[id], &view, |_, _| {});
    source.take_reads();

    let mut host = Host::with(Features::Optional, host.renderer.into_pager());
    host.renderer.set_look(id, lumps_look()).unwrap();
    assert_same(&host.settle(&[id], &view, |_, _| {}), &before, 1.0);
    // A plan that the renderer never saw has the same effect.
    host.renderer.pager_mut().update();
    assert_same(&host.settle(&[id], &view, |_, _| {}), &before, 1.0);
    assert_eq!(source.take_reads(), []);
}
