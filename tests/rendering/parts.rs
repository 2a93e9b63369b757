//! Parts of a volume, drawn on their own.

use volpage::glam::{DVec2, DVec3, UVec3, Vec3, Vec4, dvec3, uvec3};
use volpage::*;

use crate::host::{Host, assert_same};
use crate::scenes::*;

const DIMS: UVec3 = uvec3(96, 64, 70);

/// Two boxes that meet at `x`, the one nearer to the eye first.
fn sides(x: u32, view: &View) -> [Region; 2] {
    let low = Region::whole(DIMS.with_x(x));
    let high = Region::new(UVec3::X * x, DIMS);
    if view.camera.eye().x + 0.5 < x.into() { [low, high] } else { [high, low] }
}

fn blended([mut front, back]: [Image; 2]) -> Image {
    for (front, &back) in front.pixels_mut().iter_mut().zip(back.pixels()) {
        *front = (Vec4::from(*front) + Vec4::from(back) * (1.0 - front[3])).into();
    }
    front
}

/// From near the volume's end, in so few pixels that rays go through three levels.
fn along_x() -> View {
    perspective(dvec3(-6.0, 30.0, 41.0), dvec3(60.0, 33.0, 30.0), 20)
}

#[test]
fn parts_at_mixed_levels_blend_to_the_whole_with_no_word_between_them() {
    let source = stored(small_bricks(DIMS, VoxelType::U8), lumps);
    let mut ranks = [(); 2].map(|()| {
        let mut host = Host::new(Budgets::default());
        (host.add(source.clone(), &lumps_look()), host)
    });
    let view = along_x();
    let lit = lumps_look().with_lighting(true);
    let solid = Look::isosurface(40.0, Vec3::ONE).unwrap().with_clip_plane(DVec3::X * 29.0, DVec3::X);
    for (look, view) in [(lumps_look(), view), (lit, view.with_jitter(3).with_step_voxels(0.7)), (solid, view)] {
        let whole = on_cpu(&source, &view, &look);
        // One face is on the bricks' border, and one is not. Level 1 starts before it for some rays, and after it for others.
        for x in [32, 35] {
            let rays = [10.0, 0.5].map(|pixel| view.camera.ray(DVec2::splat(pixel), view.size));
            let [middle, corner] = rays.map(|ray| (f64::from(x) - ray.origin.x) / ray.direction.x);
            assert!((middle..corner).contains(&(2.0 / view.camera.pixel_width(view.size.y).1)));
            let views = sides(x, &view).map(|part| view.with_part(part));
            let exact = [0, 1].map(|side| {
                let (id, host) = &mut ranks[side];
                host.renderer.set_look(*id, look.clone()).unwrap();
                host.converge(*id, &views[side])
            });
            assert_same(&blended(exact), &whole, 1.0);
            assert_same(&blended(views.map(|view| on_cpu(&source, &view, &look))), &whole, 0.6);
        }
    }

    let views = sides(32, &view).map(|part| view.with_part(part));
    let frames = [0, 1].map(|side| {
        let (id, host) = &mut ranks[side];
        host.renderer.set_look(*id, lumps_look()).unwrap();
        host.settle(&[*id], &views[side], |_, _| {})
    });
    assert_same(&blended(frames), &on_cpu(&source, &view, &lumps_look()), 1.0);
}

#[test]
fn only_the_bricks_of_a_part_are_read() {
    let source = Watched::new(stored(small_bricks(DIMS, VoxelType::U8), lumps));
    let part = Region::new(uvec3(16, 32, 0), uvec3(48, 64, 32));
    let octree = source.info().validate().unwrap();
    let view = overview(&source, 48).with_detail(Detail::Level(0)).with_part(part);
    let mut host = Host::new(Budgets::default());
    let id = host.add(source.clone(), &lumps_look());
    let volume = host.converge(id, &view);
    let by_rays = source.take_reads();

    let mut host = Host::with(crate::host::Features::None, Pager::new(PagerOptions::default()).unwrap());
    let clip = host.renderer.add_clip(Clip::new(source.clone()).unwrap(), lumps_look()).unwrap();
    host.renderer.pager_mut().add_player(clip).unwrap();
    let player = host.renderer.converge_players(&view).unwrap();
    let by_sight = source.take_reads();
    for read in [by_rays, by_sight] {
        assert!(read.iter().all(|&brick| !octree.bounds(brick).intersection(part).is_empty()), "{read:?}");
        assert!(read.iter().filter(|brick| brick.level == 0).count() > 4);
    }
    assert_same(&volume, &on_cpu(&source, &view, &lumps_look()), 0.5);
    assert_same(&player, &volume, 1.0);

    let nothing = view.with_part(Region::new(part.min, part.min));
    assert_eq!(host.renderer.converge_players(&nothing).unwrap(), Image::new(view.size));
}
