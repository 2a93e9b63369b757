//! Pictures whose answer is known in closed form.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use volpage_octree::Region;
use volpage_points::glam::{DVec3, Vec3, Vec4, dvec3, uvec2};
use volpage_points::{Point, PointTree, PointsError, TreeOptions};
use volpage_scene::{Camera, ControlPoint, Detail, Projection, Ray, Sampling, TransferFunction, View};

use crate::common::{cloud, from_above, full_tree_of, greatest_difference, lattice, parallel, red_to_blue, tree_of};

/// The paper's (1), for samples from front to back.
fn blended(samples: impl DoubleEndedIterator<Item = Vec4>) -> Vec4 {
    samples.rfold(Vec4::ZERO, |behind, rgba| rgba.truncate().extend(1.0) * rgba.w + behind * (1.0 - rgba.w))
}

/// The length of a ray within a box.
fn chord(ray: Ray, low: DVec3, high: DVec3) -> f64 {
    let [a, b] = [low, high].map(|corner| (corner - ray.origin) / ray.direction);
    (a.max(b).min_element() - a.min(b).max_element().max(0.0)).max(0.0)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128, rng_seed: RngSeed::Fixed(8), failure_persistence: None, ..ProptestConfig::default()
    })]

    /// The paper's appendix.
    #[test]
    fn one_weighted_node_equals_l_ordinary_samples(
        l in 1..=16u32,
        root_of_opacity in 0.0..=1.0f32,
        colour in [0.0..=1.0f32, 0.0..=1.0f32, 0.0..=1.0f32],
    ) {
        let point = ControlPoint::new(0.0, colour, root_of_opacity.powi(3));
        let node = PointTree::build(lattice([l; 3], |_| 0.0), &TreeOptions::default().with_max_points(l.pow(3)))?;
        prop_assert_eq!(node.node_count(), 1);
        let got = node.render(&from_above(l), &TransferFunction::new([point])?, None)?.pixel(0, 0);
        let expected = blended((0..l).map(|_| point.rgba()));
        // A node's colour has 10 or 11 bits.
        prop_assert!((got.w - expected.w).abs() < 1e-5 && got.abs_diff_eq(expected, 6e-4), "{got} for {expected}");
    }
}

#[test]
fn an_even_block_has_the_opacity_of_its_chords_through_any_lens_at_any_depth() {
    let tree = full_tree_of(lattice([16, 8, 4], |_| 0.0));
    let centre = dvec3(7.5, 3.5, 1.5);
    for lens in [Projection::Orthographic { height: 20.0 }, Projection::Perspective { fov_degrees: 50.0 }] {
        // The last eye is inside the block.
        for offset in [dvec3(11.0, 7.0, 19.0), dvec3(-17.0, 3.0, -5.0), dvec3(2.0, -20.0, 9.0), dvec3(3.0, 1.0, 0.7)] {
            let view = View::new(Camera::look_at(centre + offset, centre, DVec3::Y, lens).unwrap(), uvec2(21, 13));
            for depth in [None, Some(0), Some(1), Some(3), Some(4), Some(u32::MAX)] {
                let image = tree.render(&view, &red_to_blue(0.1), depth).unwrap();
                assert!(image.pixel(10, 6).w > 0.3);
                for at in Region::whole(view.size.extend(1)).cells() {
                    let ray = view.camera.ray(at.truncate().as_dvec2() + 0.5, view.size);
                    let opacity = 1.0 - 0.9f32.powf(chord(ray, DVec3::splat(-0.5), 2.0 * centre + 0.5) as f32);
                    let got = image.pixel(at.x, at.y);
                    let expected = Vec4::new(opacity, 0.0, 0.0, opacity);
                    assert!(got.abs_diff_eq(expected, 1e-4), "{lens:?} {offset} {depth:?} {at}: {got} for {expected}");
                }
            }
        }
    }
}

#[test]
fn points_blend_from_front_to_back_along_every_axis() {
    let value = |at: DVec3| (at.dot(dvec3(0.37, 0.61, 0.83)) + at.x * at.z * 0.11).fract();
    let tree = full_tree_of(lattice([8; 3], value));
    let transfer = red_to_blue(0.3);
    let centre = DVec3::splat(3.5);
    for towards_eye in DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]) {
        let up = towards_eye.any_orthonormal_vector();
        let lens = Projection::Orthographic { height: 8.0 };
        let view = View::new(Camera::look_at(centre + 4.5 * towards_eye, centre, up, lens).unwrap(), uvec2(8, 8));
        let image = tree.render(&view, &transfer, Some(3)).unwrap();
        for (x, y) in (0..64).map(|index| (index % 8, index / 8)) {
            let ray = view.camera.ray(uvec2(x, y).as_dvec2() + 0.5, view.size);
            let met = (1..=8).map(|step| (ray.origin + ray.direction * f64::from(step)).round());
            let expected = blended(met.map(|at| transfer.evaluate(value(at))));
            assert!(image.pixel(x, y).abs_diff_eq(expected, 1e-3), "{towards_eye} {x} {y}");
        }
    }
}

#[test]
fn a_ray_ends_once_it_is_opaque() {
    let tree = full_tree_of(lattice([16; 3], |at| f64::from(at.z < 6.0)));
    let transfer = red_to_blue(0.5);
    let pixel = tree.render(&from_above(16), &transfer, Some(4)).unwrap().pixel(3, 3);
    // Nine red points of the ten pass the threshold, so no blue one behind them is met.
    assert!(pixel.w > Sampling::OPAQUE && (pixel.w - (1.0 - 0.5f32.powi(9))).abs() < 1e-5 && pixel.z == 0.0, "{pixel}");
}

#[test]
fn points_that_are_wholly_opaque_hide_all_behind_them() {
    let tree = full_tree_of(lattice([4; 3], |at| f64::from(at.z < 3.0)));
    assert!(
        tree.render(&from_above(4), &red_to_blue(1.0), Some(2))
            .unwrap()
            .pixel(1, 2)
            .abs_diff_eq(Vec3::X.extend(1.0), 1e-6)
    );
}

#[test]
fn a_depth_draws_the_means_of_its_nodes() {
    let tree = full_tree_of(lattice([8; 3], |at| at.x / 7.0));
    for depth in 0..=3 {
        let image = tree.render(&from_above(8), &red_to_blue(0.2), Some(depth)).unwrap();
        let width = 8 >> depth;
        for x in 0..8 {
            let mean = ((x / width * width) as f32 + (width - 1) as f32 / 2.0) / 7.0;
            assert!((image.pixel(x, 5).z / image.pixel(x, 5).w - mean).abs() < 1e-3, "{depth} {x}");
        }
    }
}

#[test]
fn a_large_tree_is_shaded_in_parallel_as_a_small_one_is() {
    let tree = full_tree_of(lattice([32; 3], |at| (at.x + 32.0 * at.y) / 1023.0));
    let image = tree.render(&from_above(32), &red_to_blue(0.05), Some(5)).unwrap();
    for (x, y) in (0..1024).map(|index| (index % 32, index / 32)) {
        let pixel = image.pixel(x, 31 - y);
        assert!((pixel.z / pixel.w - (x + 32 * y) as f32 / 1023.0).abs() < 6e-4, "{x} {y}");
    }
}

#[test]
fn with_no_depth_rays_stop_at_cells_as_small_as_a_pixel() {
    let tree = full_tree_of(lattice([16; 3], |at| at.x % 2.0));
    let draw = |view: &View, depth| tree.render(view, &red_to_blue(0.2), depth).unwrap();
    let [sharp, small] = [20, 5].map(|pixels| parallel(dvec3(7.6, 7.6, 50.0), DVec3::splat(7.6), 15.0, pixels));
    assert_eq!(draw(&sharp, None), draw(&sharp, Some(4)));
    assert_eq!(draw(&small, None), draw(&small, Some(2)));
    assert!(greatest_difference(&draw(&small, None), &draw(&small, Some(4))) > 0.3);
}

#[test]
fn a_preview_keeps_a_narrow_peak_of_the_transfer_function() {
    let tree = tree_of(lattice([8; 3], |at| f64::from(at.z == 0.0)));
    let peak = [ControlPoint::new(0.9, Vec3::Y, 0.0), ControlPoint::new(1.0, Vec3::Y, 0.8)];
    let pixel = tree.render(&from_above(8), &TransferFunction::new(peak).unwrap(), Some(0)).unwrap().pixel(4, 4);
    assert!((pixel.y - (1.0 - 0.9f32.powi(8))).abs() < 1e-4, "{pixel}");
}

#[test]
fn the_depth_range_cuts_rays_and_another_transfer_function_takes_effect() {
    let tree = tree_of(lattice([8; 3], |_| 0.0));
    for opacity in [0.2, 0.4, 0.2] {
        let image = tree.render(&from_above(8).with_depth_range([99.0, 102.0]), &red_to_blue(opacity), None).unwrap();
        assert!((image.pixel(2, 2).w - (1.0 - (1.0 - opacity).powi(3))).abs() < 1e-5);
    }
}

#[test]
fn a_view_out_of_range_is_refused() {
    let mut view = from_above(2);
    view.size.x = 0;
    assert!(matches!(
        tree_of(lattice([2; 3], |_| 0.0)).render(&view, &red_to_blue(0.5), None),
        Err(PointsError::View(_))
    ));
}

#[test]
fn a_shallow_depth_draws_what_the_leaves_do() {
    // A depth that is named goes through a grid, and no depth through the nodes. Cubing leaves some cells empty.
    for scale in [DVec3::ONE, DVec3::new(1.0, 0.3, 0.0)] {
        let points =
            cloud(400).iter().map(|point| Point::new(point.position().powf(3.0) * scale, point.value())).collect();
        let tree = PointTree::build(points, &TreeOptions::default().with_max_points(60)).unwrap();
        assert!((2..=5).contains(&tree.depth()), "{}", tree.depth());
        for eye in [
            DVec3::new(2.0, 3.0, 4.0),
            DVec3::new(-3.0, 0.2, -1.0),
            DVec3::new(0.2, 0.1, 0.01),
            DVec3::new(0.3, 0.1, 5.0),
        ] {
            let view = parallel(eye, DVec3::new(0.3, 0.1, 0.0), 1.0, 48).with_detail(Detail::PixelsPerVoxel(0.01));
            let [grid, nodes] = [Some(5), None].map(|depth| tree.render(&view, &red_to_blue(0.1), depth).unwrap());
            assert!(nodes.pixels().iter().any(|pixel| pixel[3] > 0.01));
            assert!(greatest_difference(&grid, &nodes) < 1e-4, "{eye}");
        }
    }
}
