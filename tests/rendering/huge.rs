//! The course's largest volume: 2,000,000 x 2,000,000 x 250,000 voxels, 888 PB.

use volpage::glam::{DVec3, UVec3, dvec3, uvec3};
use volpage::*;

use crate::host::Host;
use crate::scenes::*;

const DIMS: UVec3 = uvec3(2_000_000, 2_000_000, 250_000);
const GROUND: u32 = 123_457;

/// A value from 100 to 227 that has nothing to do with its neighbours'.
fn pattern(x: u32, y: u32) -> f32 {
    (100 + ((x.wrapping_mul(0x9E37_79B9) ^ y).wrapping_mul(0x85EB_CA6B) >> 25)) as f32
}

/// Air above patterned ground. Only level 0 has the pattern.
fn planet() -> ProceduralSource {
    let field = |_, at: DVec3, edge: f64| match (at.z < f64::from(GROUND), edge == 1.0) {
        (false, _) => 0.0,
        (true, true) => pattern(at.x as u32, at.y as u32),
        (true, false) => 250.0,
    };
    let bounds = |_, region: Region| Summary::between(0.0, if region.min.z < GROUND { 250.0 } else { 0.0 });
    ProceduralSource::new(VolumeInfo::new(DIMS, VoxelType::U8), field).unwrap().with_bounds(bounds)
}

/// Opaque from 100 up, with the value over 255 as its colour.
fn ground_look() -> Look {
    look(&[(99.0, [99.0 / 255.0; 3], 0.0), (99.5, [99.5 / 255.0; 3], 1.0), (255.0, [1.0; 3], 1.0)])
}

/// The picture shows 32 x 32 voxels, a pixel each, from voxel `first` on.
fn assert_pattern(picture: &Image, first: UVec3) {
    for pixel in Region::whole(uvec3(32, 32, 1)).cells() {
        let got = picture.pixel(pixel.x, 31 - pixel.y).x * 255.0;
        assert!((got - pattern(first.x + pixel.x, first.y + pixel.y)).abs() < 0.5, "{got} at {pixel}");
    }
}

#[test]
fn a_flight_down_to_level_0_finds_the_right_voxels() {
    let budgets = Budgets::default().with_ram_bytes(64 << 20).with_gpu_bytes(64 << 20);
    let mut host = Host::new(budgets);
    let id = host.add(planet(), &ground_look());
    assert_eq!(host.renderer.pager().volume(id).unwrap().octree().levels(), 17);
    let first = uvec3(1_234_567, 1_765_431, GROUND);
    let spot = first.as_dvec3() + dvec3(15.5, 15.5, 0.0);

    let within = |picture: &Image, stats: &Stats| {
        assert!(picture.pixel(16, 16).w > 0.99, "a hole in frame {}", stats.frame);
        assert!(stats.page_table_bytes < 64 << 20 && stats.gpu_bytes <= 64 << 20 && stats.ram_bytes <= 64 << 20);
    };
    for halvings in 0..70 {
        let height = 3e6 / 2f64.powf(f64::from(halvings) / 4.0);
        let picture = host.frame(&[id], &perspective(spot + DVec3::Z * height, spot, 32));
        within(&picture, &host.stats());
    }
    // Samples fall on the centres of voxels.
    let close = from_the_front(spot + DVec3::Z * 20.5, 32.0, 32);
    assert_pattern(&host.settle(&[id], &close, within), first);
    assert!(host.stats().total_loads < 1000, "{:?}", host.stats());
}

#[test]
fn an_exact_picture_of_its_far_corner_needs_only_the_least_of_caches() {
    let mut host = Host::new(Budgets::default().with_ram_bytes(1 << 20).with_gpu_bytes(1 << 20));
    let id = host.add(planet(), &ground_look());
    let first = uvec3(DIMS.x - 32, DIMS.y - 32, 0);
    let picture = host.converge(id, &from_the_front(first.as_dvec3() + dvec3(15.5, 15.5, 1e6), 32.0, 32));
    assert_pattern(&picture, first);
    assert!(host.stats().total_loads <= 4, "{:?}", host.stats());
}

#[test]
fn rays_that_need_more_pages_than_the_table_has_still_finish() {
    let mut host = Host::new(Budgets::default().with_ram_bytes(1 << 20).with_gpu_bytes(1 << 20));
    let id = host.add(planet(), &ground_look());
    // Every ray takes its own way down, through seven pages.
    let view = from_the_front(dvec3(1e6, 1e6, 1e6), 12.0 * 131_072.0, 12).with_detail(Detail::Level(0));
    let picture = host.converge(id, &view);
    assert!(picture.pixels().iter().all(|pixel| pixel[3] == 1.0 && pixel[0] * 255.0 < 228.0));
}
