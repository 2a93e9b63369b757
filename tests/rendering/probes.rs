//! Slices, lenses and meshes.

use volpage::glam::{DAffine3, DQuat, DVec2, DVec3, UVec3, Vec3, dvec3, uvec3};
use volpage::policy::BuiltIn;
use volpage::*;

use crate::host::{Host, assert_same};
use crate::scenes::*;

/// A host with a cube of 96 voxels in which the value at world position `p` is `p.x + 2 p.y + 4 p.z`.
fn ramp(look: &Look) -> (Host, VolumeId) {
    let mut host = Host::new(Budgets::default());
    let id = host
        .add(stored(small_bricks(UVec3::splat(96), VoxelType::F32), |at| (at - 0.5).dot(dvec3(1.0, 2.0, 4.0))), look);
    (host, id)
}

fn grey(opacity: f32) -> Look {
    look(&[(0.0, [0.0; 3], opacity), (700.0, [1.0; 3], opacity)])
}

/// Places the geometries, waits for their bricks, and draws them in order.
fn picture(host: &mut Host, id: VolumeId, geometries: &[Geometry], view: &View, style: LensStyle) -> Image {
    for (probe, geometry) in (0..).zip(geometries) {
        assert!(
            host.renderer
                .pager_mut()
                .place_probe(ProbeId(probe), Probe::new(id, geometry.clone(), view.camera.eye()))
                .is_ok()
        );
    }
    for _ in 0..12 {
        host.renderer.update();
        while host.renderer.pager().load_next().is_some() {}
    }
    let prepare = |probe| host.renderer.prepare_probe(ProbeId(probe), view, style, Canvas::TARGET).unwrap();
    let draws: Vec<_> = (0..geometries.len() as u64).map(prepare).collect();
    host.picture(view, &draws)
}

fn as_mesh(slice: &Geometry) -> Geometry {
    let corners = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]].map(|[x, y]| Vec3::new(x, y, 0.0));
    Geometry::new(Shape::Mesh(Mesh::new(corners.into(), vec![[0, 1, 2], [0, 3, 2]]).unwrap().into()), slice.to_world)
}

#[test]
fn slices_and_meshes_show_the_values_that_they_cut_and_end_with_the_volume() {
    let (mut host, id) = ramp(&grey(0.01).with_opaque_surfaces(true));
    let slice = Geometry::slice(dvec3(60.0, 45.0, 40.0), dvec3(120.0, 0.0, 30.0), dvec3(0.0, 60.0, -20.0));
    let views = [
        perspective(dvec3(20.0, 70.0, 190.0), DVec3::splat(48.0), 40),
        from_the_front(dvec3(48.0, 48.0, 200.0), 130.0, 40),
    ];
    for (view, geometry) in views.iter().flat_map(|view| [(view, slice.clone()), (view, as_mesh(&slice))]) {
        let picture = picture(&mut host, id, &[geometry], view, LensStyle::RayCast);
        let mut hits = 0;
        for pixel in Region::whole(uvec3(40, 40, 1)).cells() {
            let ray = view.camera.ray(DVec2::new(pixel.x.into(), pixel.y.into()) + 0.5, view.size);
            let to_slice = slice.to_world.inverse();
            let at = ray.origin
                - ray.direction * to_slice.transform_point3(ray.origin).z / to_slice.transform_vector3(ray.direction).z;
            let outside =
                (to_slice.transform_point3(at).abs().max_element() * 2.0).max((at - 47.5).abs().max_element() / 48.0);
            let got = picture.pixel(pixel.x, pixel.y);
            if outside < 0.98 {
                assert!(
                    got.w == 1.0 && (f64::from(got.x) * 700.0 - at.dot(dvec3(1.0, 2.0, 4.0))).abs() < 0.6,
                    "{got} at {pixel}"
                );
                hits += 1;
            } else if outside > 1.02 {
                assert_eq!(got.w, 0.0, "at {pixel}");
            }
        }
        assert!(hits > 200);
    }
}

#[test]
fn a_lens_absorbs_by_its_length_with_rays_and_with_any_number_of_slices() {
    let (mut host, id) = ramp(&fog(0.02));
    // It sticks out of the volume's front by ten voxels.
    let lens = [Geometry::lens(dvec3(48.0, 48.0, 80.5), dvec3(60.0, 60.0, 50.0))];
    let view = perspective(dvec3(48.0, 48.0, 130.0), DVec3::splat(48.0), 21);
    for style in [LensStyle::RayCast, LensStyle::Stack(5), LensStyle::Stack(40)] {
        let picture = picture(&mut host, id, &lens, &view, style);
        for x in [10, 17] {
            let length = 40.0 / view.camera.ray(DVec2::new(f64::from(x) + 0.5, 10.5), view.size).direction.z.abs();
            let got = f64::from(picture.pixel(x, 10).w);
            let want = 1.0 - 0.98f64.powf(length);
            assert!((got - want).abs() < 8e-3, "{style:?}: {got} is not {want}");
        }
    }
}

#[test]
fn lenses_and_frusta_match_the_whole_volume_where_they_hold_it_and_each_other_where_turned() {
    let source = stored(small_bricks(uvec3(90, 70, 80), VoxelType::F32), lumps);
    let mut host = Host::new(Budgets::default());
    let view = overview(&source, 40);
    let id = host.add(source.clone(), &lumps_look());
    let whole = on_cpu(&source, &view, &lumps_look());
    for all in
        [Geometry::lens(DVec3::splat(40.0), DVec3::splat(120.0)), Geometry::seen_by(&view.camera, view.size, 400.0)]
    {
        assert_same(&picture(&mut host, id, &[all], &view, LensStyle::RayCast), &whole, 1.0);
    }
    let turned = DAffine3::from_scale_rotation_translation(
        dvec3(-50.0, 40.0, 60.0),
        DQuat::from_rotation_y(0.6),
        DVec3::splat(40.0),
    );
    let [cast, stacked] = [LensStyle::RayCast, LensStyle::Stack(120)]
        .map(|style| picture(&mut host, id, &[Geometry::new(Shape::Lens, turned)], &view, style));
    assert_same(&stacked, &cast, 12.0);
    assert!(cast.pixel(8, 20).w == 0.0 && whole.pixel(8, 20).w > 0.0);
}

#[test]
fn surfaces_hide_each_other_and_the_back_of_a_stack_under_every_depth_convention() {
    let (mut host, id) =
        ramp(&look(&[(200.0, [1.0, 0.0, 0.0], 0.02), (201.0, [0.0, 1.0, 0.0], 0.02)]).with_opaque_surfaces(true));
    let across = |z| Geometry::slice(dvec3(10.0, 10.0, z), DVec3::X * 30.0, DVec3::Y * 30.0);
    // Values are red up to z = 42.6 and green in front of that. The lens ends at 60.
    let lens = Geometry::lens(dvec3(10.0, 10.0, 30.0), dvec3(20.0, 20.0, 60.0));
    let eye = dvec3(10.0, 10.0, 150.0);
    for depth_range in [[1.0, 500.0], [500.0, 1.0], [1.0, f64::INFINITY], [f64::INFINITY, 0.01]] {
        for view in [perspective(eye, eye - DVec3::Z, 9), from_the_front(eye, 8.0, 9)]
            .map(|view| view.with_depth_range(depth_range))
        {
            for (first, second) in [
                (across(30.0), as_mesh(&across(50.0))),
                (as_mesh(&across(50.0)), across(30.0)),
                (across(50.0), as_mesh(&across(30.0))),
            ] {
                assert_eq!(picture(&mut host, id, &[first, second], &view, LensStyle::RayCast).pixel(4, 4).y, 1.0);
            }
            let green =
                picture(&mut host, id, &[across(30.0), lens.clone()], &view, LensStyle::Stack(60)).pixel(4, 4).y;
            assert!((green - (1.0 - 0.98f32.powf(17.4))).abs() < 0.02, "{green} with {depth_range:?}");
        }
    }
}

#[test]
fn outlines_show_wished_predicted_and_hull_bricks() {
    let (mut host, id) = ramp(&grey(0.1));
    host.renderer.pager_mut().set_policy(BuiltIn::Octreemizer.create());
    for frame in 0..6 {
        let lens = Geometry::lens(dvec3(4.0 + 4.0 * f64::from(frame), 40.0, 40.0), DVec3::splat(8.0));
        host.renderer.pager_mut().place_probe(ProbeId(0), Probe::new(id, lens, DVec3::ZERO)).unwrap();
        host.renderer.update();
        while host.renderer.pager().load_next().is_some() {}
    }
    let view = from_the_front(dvec3(47.5, 47.5, 300.0), 96.0, 96);
    let mut columns = |role| {
        let draw = host.renderer.prepare_outlines(id, &view, &[role], Canvas::TARGET).unwrap();
        let picture = host.picture(&view, &[draw]);
        let drawn: Vec<_> = (0..96).filter(|&x| picture.pixel(x, 55).w > 0.0).collect();
        (drawn[0], drawn[drawn.len() - 1], picture.pixel(drawn[0], 55).truncate().max_position())
    };
    // The lens is in the second brick, which is green, and is heading for the fourth, which is blue.
    assert_eq!([columns(Role::Wished), columns(Role::Predicted)], [(16, 31, 1), (48, 63, 2)]);
    // The hull reaches two bricks out.
    assert_eq!(columns(Role::Hull), (0, 63, 2));
}

#[test]
fn every_kind_of_draw_suits_a_multisampled_pass_with_no_depth() {
    let (mut host, id) = ramp(&grey(0.1).with_lighting(true));
    let slice = Geometry::slice(DVec3::splat(40.0), DVec3::X * 30.0, DVec3::Y * 30.0);
    let geometries = [
        as_mesh(&slice),
        slice,
        Geometry::lens(DVec3::splat(40.0), DVec3::splat(9.0)),
        Geometry::lens(DVec3::NAN, DVec3::ZERO),
    ];
    let view = perspective(DVec3::splat(150.0), DVec3::ZERO, 8);
    picture(&mut host, id, &geometries, &view, LensStyle::RayCast);
    let target = &Target::new(wgpu::TextureFormat::Bgra8UnormSrgb).with_samples(4);
    let scope = host.device.push_error_scope(wgpu::ErrorFilter::Validation);
    for probe in 0..4 {
        drop(host.renderer.prepare_probe(ProbeId(probe), &view, LensStyle::Stack(3), target).unwrap());
    }
    assert!(pollster::block_on(scope.pop()).is_none());
    assert!(matches!(
        host.renderer.prepare_probe(ProbeId(7), &view, LensStyle::RayCast, target),
        Err(RenderError::UnknownProbe(_))
    ));
}
