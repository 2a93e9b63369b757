//! The GPU's exact pictures against the CPU marcher's, and against each other.

use std::collections::HashSet;

use volpage::glam::{DAffine3, DQuat, DVec3, UVec3, dvec3, uvec2, uvec3};
use volpage::*;

use crate::host::{Features, Host, assert_same, difference};
use crate::scenes::*;

const DIMS: UVec3 = uvec3(93, 70, 81);

#[test]
fn every_voxel_type_matches_with_and_without_optional_features() {
    for features in [Features::None, Features::Optional] {
        let mut host = Host::with(features, Pager::new(PagerOptions::default()).unwrap());
        for &voxel_type in VoxelType::ALL {
            // A negative scale, and negative values where the type has them.
            let top = if matches!(voxel_type, VoxelType::U8 | VoxelType::U16) { 200.0 } else { 20.0 };
            let mut info = small_bricks(DIMS, voxel_type);
            info.channels[0] = Channel::new("lumps").with_scaling(-1.0, top);
            let source = stored(info, move |at| top - lumps(at));
            let id = host.add(source.clone(), &lumps_look());
            let view = overview(&source, 48);
            assert_same(&host.converge(id, &view), &on_cpu(&source, &view, &lumps_look()), 1.5);
        }
    }
}

#[test]
fn levels_follow_the_footprint_from_outside_and_inside() {
    let turn = DQuat::from_rotation_x(0.4);
    let placed = DAffine3::from_scale_rotation_translation(dvec3(1.0, -0.7, 1.3), turn, dvec3(1e6, -40.0, 7.0));
    let source =
        stored(small_bricks(uvec3(150, 140, 130), VoxelType::F32).with_transform(placed), |at| lumps(at * 3.0));
    let mut host = Host::new(Budgets::default());
    let id = host.add(source.clone(), &lumps_look());
    let centre = placed.transform_point3(DVec3::splat(70.0));
    for offset in [dvec3(90.0, 60.0, 150.0), dvec3(10.0, -5.0, 30.0), dvec3(0.0, 0.0, -110.0)] {
        let view = perspective(centre + offset, centre, 24);
        let picture = host.converge(id, &view);
        assert_same(&picture, &on_cpu(&source, &view, &lumps_look()), 1.0);
        assert!(difference(&picture, &host.converge(id, &view.with_detail(Detail::Level(0)))) > 3.0);
    }
}

#[test]
fn a_look_with_many_points_and_lighting_matches() {
    let source = stored(small_bricks(DIMS, VoxelType::U16), |at| 100.0 * lumps(at));
    // The points crowd at the low end, so some buckets of the search table hold many.
    let point = |i: u8| {
        let t = f32::from(i) / 199.0;
        (f64::from(t * t * 12_000.0), [t, (t * 9.0).sin().abs(), 1.0 - t], t * 0.1)
    };
    let look = look(&(0..200).map(point).collect::<Vec<_>>()).with_lighting(true);
    let mut host = Host::new(Budgets::default());
    let id = host.add(source.clone(), &look);
    let view = overview(&source, 48);
    assert_same(&host.converge(id, &view), &on_cpu(&source, &view, &look), 1.0);
}

#[test]
fn neither_brick_size_nor_budgets_leave_a_mark() {
    let mut pictures = Vec::new();
    for brick_size in [BrickSize::B16, BrickSize::B32, BrickSize::B64] {
        let source = stored(VolumeInfo::new(uvec3(200, 130, 140), VoxelType::U16).with_brick_size(brick_size), lumps);
        let volume = Volume::new(source.clone()).unwrap();

        // From nothing, take each budget that the pager names as the least that works.
        let mut budgets = Budgets::default().with_ram_bytes(0).with_gpu_bytes(0).with_upload_bytes(0);
        let add = |budgets| Pager::new(PagerOptions::default().with_budgets(budgets)).unwrap().add(volume.clone());
        while let Err(PagerError::Budget { kind, least_bytes, .. }) = add(budgets) {
            let with = |bytes| match kind {
                BudgetKind::Ram => budgets.with_ram_bytes(bytes),
                BudgetKind::Gpu => budgets.with_gpu_bytes(bytes),
                _ => budgets.with_upload_bytes(bytes),
            };
            assert!(add(with(least_bytes - 1024)).is_err_and(|error| error.to_string().contains(&kind.to_string())));
            budgets = with(least_bytes);
        }

        for budgets in [Budgets::default(), budgets] {
            let mut host = Host::new(budgets);
            let id = host.add(source.clone(), &lumps_look());
            pictures.push(host.converge(id, &overview(&source, 32)));
            assert!(host.stats().gpu_bytes <= budgets.gpu_bytes && host.stats().ram_bytes <= budgets.ram_bytes);
        }
    }
    pictures.iter().for_each(|picture| assert_same(picture, &pictures[0], 0.1));
}

#[test]
fn a_picture_of_several_tiles_has_no_joins() {
    let source = stored(small_bricks(uvec3(300, 20, 8), VoxelType::F32), |at| 60.0 + lumps(at));
    let mut view = from_the_front(dvec3(150.0, 9.0, 50.0), 1.0, 1);
    view.size = uvec2(2500, 8);
    let mut host = Host::new(Budgets::default());
    let id = host.add(source.clone(), &lumps_look());
    assert_same(&host.converge(id, &view), &on_cpu(&source, &view, &lumps_look()), 0.5);
}

#[test]
fn bricks_that_are_invisible_or_hidden_are_never_read() {
    // From the front: faint noise that the look hides, an opaque wall, and visible noise behind it.
    let value = |at: DVec3| match at.z as u32 {
        80.. => at.x % 9.0,
        70..80 => 200.0 + at.y % 5.0,
        _ => 100.0 + at.x % 9.0,
    };
    let source = Watched::new(stored(small_bricks(uvec3(64, 64, 128), VoxelType::U8), value));
    let look = look(&[(50.0, [1.0; 3], 0.0), (200.0, [1.0; 3], 1.0)]);
    let view = from_the_front(dvec3(31.5, 31.5, 300.0), 64.0, 64);
    for exact in [true, false] {
        let mut host = Host::new(Budgets::default());
        let id = host.add(source.clone(), &look);
        let picture = if exact { host.converge(id, &view) } else { host.settle(&[id], &view, |_, _| {}) };
        assert!(picture.pixels().iter().all(|pixel| pixel[3] > 0.99));
        let finest: HashSet<_> =
            source.take_reads().into_iter().filter(|brick| brick.level == 0).map(|brick| brick.position.z).collect();
        // The wall's bricks, and those whose border touches it.
        assert_eq!(finest, HashSet::from([4, 5]), "exact: {exact}");
    }
}

#[test]
fn a_damaged_brick_fails_an_exact_picture_and_the_renderer_goes_on() {
    let source = Watched::new(stored(small_bricks(DIMS, VoxelType::F32), lumps));
    let mut host = Host::new(Budgets::default());
    let view = overview(&source, 32);
    let id = host.add(source.clone(), &fog(0.01));
    let brick = BrickId::new(0, uvec3(3, 2, 4));
    source.broken.lock().unwrap().insert(brick);
    let error = host.renderer.converge(id, &view).unwrap_err().to_string();
    assert_eq!(error, format!("watched: {brick}"));
    source.broken.lock().unwrap().clear();
    assert_same(&host.converge(id, &view), &on_cpu(&source, &view, &fog(0.01)), 0.5);
}

#[test]
fn a_volume_behind_the_camera_is_not_drawn_or_read() {
    let source = Watched::new(stored(small_bricks(DIMS, VoxelType::U8), lumps));
    let mut host = Host::new(Budgets::default());
    let id = host.add(source.clone(), &fog(0.5));
    source.take_reads();
    let eye = dvec3(40.0, 40.0, -10.0);
    for view in [from_the_front(eye, 50.0, 8), perspective(eye, eye - DVec3::Z, 8), from_the_front(eye * -9.0, 5.0, 8)]
    {
        assert_eq!(host.converge(id, &view), Image::new(view.size));
        assert_eq!(host.frame(&[id], &view), Image::new(view.size));
    }
    assert_eq!(source.take_reads(), []);
}
