//! Scenes whose picture is known without a renderer. Both renderers are held to them.

use std::sync::Arc;

use volpage::glam::{DAffine3, DVec3, UVec3, dvec3, uvec3};
use volpage::*;

use crate::host::{Features, Host};
use crate::scenes::*;

/// Checks a picture's pixels from the GPU, with and without optional features, and from the CPU.
fn check(source: Arc<impl BrickSource + 'static>, look: &Look, views: &[View], check: impl Fn(usize, &Image)) {
    for features in [Features::None, Features::Optional] {
        let mut host = Host::with(features, Pager::new(PagerOptions::default()).unwrap());
        let id = host.add(source.clone(), look);
        views.iter().enumerate().for_each(|(index, view)| check(index, &host.converge(id, view)));
    }
    views.iter().enumerate().for_each(|(index, view)| check(index, &on_cpu(&source, view, look)));
}

#[track_caller]
fn assert_near(got: f32, want: f64, within: f64) {
    assert!((f64::from(got) - want).abs() <= within, "{got} is not {want}");
}

#[test]
fn fog_absorbs_by_its_length_at_any_level_and_step() {
    let info = small_bricks(uvec3(40, 40, 75), VoxelType::U8);
    let view = from_the_front(dvec3(20.0, 20.0, 200.0), 30.0, 8);
    let views: Vec<_> = [(0, 1.0), (1, 1.0), (3, 1.0), (0, 0.3), (0, 7.0), (2, 3.0)]
        .map(|(level, step)| view.with_detail(Detail::Level(level)).with_step_voxels(step))
        .into();
    // One is marched through bricks, and the other is one constant node.
    for source in [stored(info.clone(), |at| at.x), stored(info, |_| 9.0)] {
        check(source, &fog(0.02), &views, |_, image| assert_near(image.pixel(3, 5).w, 1.0 - 0.98f64.powi(75), 1e-3));
    }
}

#[test]
fn a_camera_inside_sees_only_what_is_ahead() {
    let source = stored(small_bricks(UVec3::splat(64), VoxelType::U8), |at| at.y);
    let eye = dvec3(30.0, 30.0, 19.75);
    let views = [from_the_front(eye, 8.0, 9), perspective(eye, eye - DVec3::Z, 9)];
    check(source, &fog(0.03), &views, |_, image| assert_near(image.pixel(4, 4).w, 1.0 - 0.97f64.powf(20.25), 1e-3));
}

#[test]
fn opacity_is_for_the_shortest_voxel_edge_under_any_transform() {
    let turned = DAffine3::from_rotation_y(std::f64::consts::FRAC_PI_2) * DAffine3::from_scale(dvec3(-3.0, 0.5, 1.0));
    let source = stored(small_bricks(uvec3(20, 40, 40), VoxelType::U8).with_transform(turned), |at| at.z);
    // The ray runs along the volume's x: 20 voxels of 3 units, in edges of 0.5.
    let views = [from_the_front(dvec3(20.0, 10.0, 500.0), 4.0, 4)];
    check(source, &fog(0.01), &views, |_, image| assert_near(image.pixel(1, 2).w, 1.0 - 0.99f64.powi(120), 1e-3));
}

#[test]
fn a_ramp_has_no_seams_and_no_shift_at_any_level() {
    let source = stored(small_bricks(uvec3(101, 90, 3), VoxelType::F32), |at| at.x + 2.0 * at.y);
    let look = look(&[(0.0, [0.0; 3], 1.0), (300.0, [1.0; 3], 1.0)]);
    let view = from_the_front(dvec3(44.5, 44.5, 50.0), 64.0, 100);
    check(source, &look, &[0, 1, 2, 3].map(|level| view.with_detail(Detail::Level(level))), |_, image| {
        for pixel in Region::whole(uvec3(100, 100, 1)).cells() {
            let x = 45.0 + 0.64 * (f64::from(pixel.x) - 49.5);
            let y = 45.0 - 0.64 * (f64::from(pixel.y) - 49.5);
            assert_near(image.pixel(pixel.x, pixel.y).x * 300.0, x + 2.0 * y, 0.1);
        }
    });
}

#[test]
fn partly_filled_bricks_end_with_the_volume_at_every_level() {
    let source = stored(small_bricks(uvec3(37, 21, 1), VoxelType::U8), |at| at.x);
    let view = from_the_front(dvec3(31.5, 31.5, 9.0), 64.0, 64);
    check(source, &fog(1.0), &[0, 1, 2].map(|level| view.with_detail(Detail::Level(level))), |_, image| {
        for pixel in Region::whole(uvec3(64, 64, 1)).cells() {
            let inside = pixel.x < 37 && 63 - pixel.y < 21;
            assert_eq!(image.pixel(pixel.x, pixel.y).w, f32::from(inside), "at {pixel}");
        }
    });
}

#[test]
fn a_narrow_window_shows_all_sixteen_bits() {
    // Each crosses a multiple of 256, inside a transfer function that spans the whole type.
    for (voxel_type, base, low, high) in
        [(VoxelType::U16, 39_932.0, 0.0, 65_535.0), (VoxelType::I16, -260.0, -32_768.0, 32_767.0)]
    {
        let source = stored(VolumeInfo::new(uvec3(8, 4, 4), voxel_type), move |at| base + at.x.floor());
        let look =
            look(&[(low, [0.0; 3], 1.0), (base, [0.0; 3], 1.0), (base + 7.0, [1.0; 3], 1.0), (high, [1.0; 3], 1.0)]);
        check(source, &look, &[from_the_front(dvec3(3.5, 1.5, 20.0), 7.0, 14)], |_, image| {
            (0..14).for_each(|x| assert_near(image.pixel(x, 7).x * 7.0, 0.25 + f64::from(x) / 2.0, 0.03));
        });
    }
}

#[test]
fn a_jump_takes_its_own_value_and_scaling_applies() {
    let mut info = VolumeInfo::new(uvec3(24, 4, 4), VoxelType::U8);
    info.channels[0] = Channel::new("density").with_scaling(2.0, -100.0);
    let source = stored(info, |at| 52.0 + (at.x / 8.0).floor());
    let look = look(&[(6.0, [1.0; 3], 0.0), (6.0, [1.0; 3], 1.0), (8.0, [1.0; 3], 1.0), (8.0, [1.0; 3], 0.0)]);
    check(
        source,
        &look,
        &[from_the_front(dvec3(11.5, 1.5, 20.0), 24.0, 3).with_detail(Detail::Level(0))],
        |_, image| {
            assert_eq!([0, 1, 2].map(|x| image.pixel(x, 1).w), [0.0, 1.0, 0.0]);
        },
    );
}

#[test]
fn nan_is_empty_space_and_infinity_is_not() {
    for voxel_type in [VoxelType::F16, VoxelType::F32] {
        let value = |at: DVec3| match at.z as u32 {
            10..20 => at.x,
            45 => f64::INFINITY,
            _ => f64::NAN,
        };
        let source = stored(small_bricks(uvec3(20, 20, 100), voxel_type), value);
        let views = [from_the_front(dvec3(9.0, 9.0, 200.0), 4.0, 4).with_step_voxels(0.25)];
        check(source, &fog(0.1), &views, |_, image| assert_near(image.pixel(1, 1).w, 1.0 - 0.9f64.powi(11), 1e-3));
    }
}

#[test]
fn a_ray_can_be_longer_than_one_pass() {
    let source = stored(VolumeInfo::new(uvec3(3, 1, 70_001), VoxelType::U8), |at| at.z % 7.0);
    let views = [from_the_front(dvec3(1.0, 0.0, 80_000.0), 0.5, 2)];
    check(source, &fog(1e-5), &views, |_, image| assert_near(image.pixel(0, 0).w, 1.0 - (-0.70001f64).exp(), 1e-3));
}

#[test]
fn a_slope_is_lit_by_its_angle_to_the_eye() {
    let info =
        small_bricks(UVec3::splat(40), VoxelType::F32).with_transform(DAffine3::from_scale(dvec3(2.0, 1.0, 1.0)));
    // In world space the gradient is (3, 0, -4), at a cosine of 0.8 to the line of sight.
    let source = stored(info, |at| 1000.0 * (6.0 * at.x - 4.0 * at.z));
    let look = look(&[(0.0, [1.0; 3], 0.0), (1.0, [1.0; 3], 1.0)]).with_lighting(true);
    let views = [from_the_front(dvec3(25.0, 20.0, 99.0), 8.0, 8)];
    check(source, &look, &views, |_, image| assert_near(image.pixel(4, 4).x, 0.3 + 0.7 * 0.8, 2e-3));
}

#[test]
fn a_fill_value_hides_nothing_beside_it() {
    for fill in [f64::NEG_INFINITY, -3e38, -1e20] {
        let source =
            stored(small_bricks(UVec3::splat(16), VoxelType::F32), move |at| if at.x < 1.0 { fill } else { 0.5 });
        let look = look(&[(0.25, [1.0; 3], 0.0), (0.5, [1.0; 3], 0.1)]);
        let views = [from_the_front(dvec3(9.0, 9.0, 50.0), 2.0, 2)];
        check(source, &look, &views, |_, image| assert_near(image.pixel(1, 1).w, 1.0 - 0.9f64.powi(16), 1e-3));
    }
}

#[test]
fn a_frame_s_ray_hastens_rather_than_stops_and_absurd_views_are_refused() {
    // The ray is 640,000 steps long.
    let info =
        small_bricks(UVec3::splat(64), VoxelType::U8).with_transform(DAffine3::from_scale(dvec3(1e-4, 1.0, 1.0)));
    let mut host = Host::new(Budgets::default());
    let id = host.add(stored(info, |at| at.z), &fog(1e-6));
    let view = from_the_front(dvec3(32e-4, 30.0, 99.0), 1e-3, 2);
    assert_near(host.settle(&[id], &view, |_, _| {}).pixel(0, 0).w, 1.0 - (-0.64f64).exp(), 5e-3);
    let refused = host.renderer.converge(id, &from_the_front(DVec3::Z * 99.0, 1e300, 9));
    assert!(matches!(refused, Err(RenderError::View(ViewError::Scale))));
}
