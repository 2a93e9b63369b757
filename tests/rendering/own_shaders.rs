//! The WGSL module in a host's own shaders.

use volpage::glam::{DAffine3, DMat4, DVec3, UVec3, Vec4, dvec3, uvec2};
use volpage::*;

use crate::engine::{Eye, PLAIN, Quad};
use crate::host::{Features, Host};
use crate::scenes::*;

#[test]
fn a_compute_shader_pages_in_what_it_samples_of_any_kind_of_volume() {
    let module = wgsl_module("volume", 2)
        + "fn result(index: u32) -> vec4f {
            let at = vec3f(array(10.0, 35.25, 200.5, 300.0)[index % 4u], 40.0, 20.0) * vec3f(-2.0, 1.0, 1.0);
            var found = volume_peek(at, 0u);
            if index < 2u { found = volume_sample(at, 0u); }
            return vec4f(found.value, f32(found.level), f32(found.is_known), found.colour.a);
        }";
    for (voxel_type, features) in [
        (VoxelType::U8, Features::None),
        (VoxelType::I16, Features::None),
        (VoxelType::I16, Features::Optional),
        (VoxelType::F32, Features::None),
    ] {
        let mut info = small_bricks(UVec3::new(250, 64, 64), voxel_type);
        info.channels[0] = Channel::new("scaled").with_scaling(0.5, 100.0);
        let mut host = Host::with(features, Pager::new(PagerOptions::default().with_loader_threads(0)).unwrap());
        let id = host.add(stored(info, |at| at.x - 0.5), &look(&[(100.0, [1.0; 3], 0.1), (200.0, [1.0; 3], 0.9)]));
        let mut frame = || {
            host.renderer.update();
            let group = host.renderer.bind_for_shader(id, DAffine3::from_scale(dvec3(-2.0, 1.0, 1.0)), &[]).unwrap();
            let results = host.compute(&module, 4, None, group.as_ref());
            while host.renderer.pager().load_next().is_some() {}
            results
        };
        assert_eq!(frame()[0].y, 4.0);
        let last = (0..12).map(|_| frame()).last().unwrap();
        for (got, value) in last.iter().zip([105.0, 117.625]) {
            assert!(
                got.abs_diff_eq(Vec4::new(value, 0.0, 1.0, 0.1 + 0.008 * (value - 100.0)), 0.01),
                "{voxel_type}: {got}"
            );
        }
        assert!(last[2].y >= 3.0 && last[2].z == 1.0, "peeking loads nothing: {}", last[2]);
        assert_eq!(last[3], Vec4::ZERO);
    }
}

#[test]
fn a_material_gets_the_level_that_its_pixels_need() {
    let mut host = Host::new(Budgets::default());
    let id = host.add(stored(small_bricks(UVec3::splat(128), VoxelType::U8), |at| at.y - 0.5), &fog(1.0));
    let material = "let found = volume_sample(position, volume_level_for(length(dpdx(position))));
        return vec4f(found.value, f32(found.level), 0.0, 1.0);";
    let quad = [Quad {
        corner: DVec3::Z * 50.0,
        edges: [DVec3::X * 127.0, DVec3::Y * 127.0],
        material,
        samples: Some(id.into()),
    }];
    for (width, level) in [(80.0, 2.0), (16.0, 0.0)] {
        let clip_from_view = DMat4::orthographic_rh(20.0, 20.0 + width, 20.0, 20.0 + width, -100.0, 100.0);
        let eyes = [Eye { view_from_world: DMat4::IDENTITY, clip_from_view, left: 0, size: uvec2(16, 16) }];
        let got = (0..10).map(|_| host.engine_frame(PLAIN, &eyes, &quad, &[])).last().unwrap().pixel(3, 15);
        assert!((got.x - (20.0 + width as f32 / 32.0)).abs() <= 0.6 && got.y == level, "{got}");
    }
}
