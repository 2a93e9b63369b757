//! Volumes inside a host's own frame.

use std::sync::Arc;
use std::time::Duration;

use volpage::glam::{DAffine3, DMat4, DVec2, DVec3, UVec2, UVec3, Vec4, dvec3, uvec2};
use volpage::wgpu::TextureFormat;
use volpage::*;

use crate::engine::{Eye, Formats, PLAIN, Quad};
use crate::host::{Features, Host, assert_same, device};
use crate::scenes::*;

const SIZE: UVec2 = uvec2(36, 24);
const OPACITY: f32 = 0.03;

/// Red fog from -20 to 20. Its voxels differ, so that it is marched.
fn fog_cube(host: &mut Host) -> Instance {
    let voxels = stored(VolumeInfo::new(UVec3::splat(40), VoxelType::U8).with_brick_size(BrickSize::B64), |at| at.x);
    let id = host.add(voxels, &look(&[(0.0, [1.0, 0.0, 0.0], OPACITY)]));
    Instance::new(id, DAffine3::from_translation(DVec3::splat(-19.5)))
}

fn eye(at: DVec3, clip_from_view: DMat4) -> Eye {
    Eye {
        view_from_world: DMat4::look_at_rh(at, at - dvec3(0.1, 0.05, 1.0), DVec3::Y),
        clip_from_view,
        left: 0,
        size: SIZE,
    }
}

/// The closed form for a pixel, by the matrices alone: the fog between the near plane and the far one, or a blue wall
/// where `z = 0.3 x`.
fn fog_before_wall(eye: &Eye, pixel: DVec2, has_wall: bool) -> Vec4 {
    let to_world = (eye.clip_from_view * eye.view_from_world).inverse();
    let clip = (pixel / eye.size.as_dvec2() * 2.0 - 1.0) * DVec2::new(1.0, -1.0);
    let mut ends = [1e-7, 1.0 - 1e-7].map(|depth| to_world.project_point3(clip.extend(depth)));
    ends.sort_by(|a, b| b.z.total_cmp(&a.z));
    let [near, far] = ends;
    let direction = (ends[1] - ends[0]).normalize();
    let low = (-20.0 - near) / direction;
    let high = (20.0 - near) / direction;
    let normal = dvec3(-0.3, 0.0, 1.0);
    let wall = if has_wall { -near.dot(normal) / direction.dot(normal) } else { f64::INFINITY };
    let length = low.max(high).min_element().min(wall).min(near.distance(far)) - low.min(high).max_element().max(0.0);
    let through = (1.0 - OPACITY).powf(length.max(0.0) as f32);
    if has_wall { Vec4::new(1.0 - through, 0.0, through, 1.0) } else { Vec4::new(1.0, 0.0, 0.0, 1.0) * (1.0 - through) }
}

fn expected(eyes: &[Eye], has_wall: bool) -> Image {
    let mut image = Image::new(uvec2(SIZE.x * eyes.len() as u32, SIZE.y));
    for (index, pixel) in (0..).zip(image.pixels_mut()) {
        let x = index % (SIZE.x * eyes.len() as u32);
        let y = index / (SIZE.x * eyes.len() as u32);
        *pixel = fog_before_wall(&eyes[(x / SIZE.x) as usize], uvec2(x % SIZE.x, y).as_dvec2() + 0.5, has_wall).into();
    }
    image
}

fn wall() -> Quad<'static> {
    Quad::blue(dvec3(-150.0, -150.0, -45.0), [dvec3(300.0, 0.0, 90.0), dvec3(0.0, 300.0, 0.0)])
}

#[test]
fn a_plane_cuts_a_fog_cube_under_every_depth_convention() {
    let mut host = Host::new(Budgets::default());
    let fog = fog_cube(&mut host);
    for projection in [
        DMat4::perspective_rh(0.8, 1.5, 1.0, 400.0),
        DMat4::perspective_rh(0.8, 1.5, 400.0, 1.0),
        DMat4::perspective_infinite_rh(0.8, 1.5, 1.0),
        DMat4::perspective_infinite_reverse_rh(0.8, 1.5, 0.01),
        DMat4::orthographic_rh(-40.0, 35.0, -30.0, 20.0, -10.0, 400.0),
        DMat4::orthographic_rh(-40.0, 35.0, -30.0, 20.0, 400.0, 1.0),
    ] {
        let eyes = [eye(dvec3(8.0, 3.0, 70.0), projection)];
        assert_same(&host.engine_frame(PLAIN, &eyes, &[wall()], &[fog]), &expected(&eyes, true), 0.5);
        assert_same(&host.engine_frame(PLAIN, &eyes, &[], &[fog]), &expected(&eyes, false), 0.5);
    }
}

#[test]
fn srgb_and_hdr_targets_with_msaa_and_stencil_give_the_same_light() {
    let mut host = Host::new(Budgets::default());
    let fog = fog_cube(&mut host);
    let eyes = [eye(dvec3(8.0, 3.0, 70.0), DMat4::perspective_rh(0.8, 1.5, 1.0, 400.0))];
    for formats in [
        Formats { colour: TextureFormat::Bgra8UnormSrgb, ..PLAIN },
        Formats { colour: TextureFormat::Rgba8UnormSrgb, depth: TextureFormat::Depth24PlusStencil8, samples: 4 },
        Formats { samples: 4, ..PLAIN },
    ] {
        assert_same(&host.engine_frame(formats, &eyes, &[wall()], &[fog]), &expected(&eyes, true), 2.5);
    }
}

#[test]
fn with_msaa_each_side_of_an_edge_has_its_own_fog() {
    let mut host = Host::new(Budgets::default());
    let flat = DMat4::orthographic_rh(-18.0, 18.0, -12.0, 12.0, 0.0, 100.0);
    let eyes =
        [Eye { view_from_world: DMat4::from_translation(DVec3::Z * -50.0), clip_from_view: flat, left: 0, size: SIZE }];
    // In front of the fog, and over the left half of column 18.
    let card = Quad::blue(dvec3(-30.0, -30.0, 30.0), [DVec3::X * 30.5, DVec3::Y * 60.0]);
    let alone = fog_cube(&mut host);
    let all = 1.0 - (1.0 - OPACITY).powi(40);
    for (instances, fog) in [(&[alone][..], all), (&[alone, alone], 1.0 - (1.0 - all).powi(2))] {
        let image = host.engine_frame(Formats { samples: 4, ..PLAIN }, &eyes, std::slice::from_ref(&card), instances);
        for (column, open) in [(17, 0.0), (18, 0.5), (19, 1.0)] {
            let want = Vec4::new(fog * open, 0.0, 1.0 - open, 1.0 - open + fog * open);
            assert!(image.pixel(column, 9).abs_diff_eq(want, 0.005), "{} is not {want}", image.pixel(column, 9));
        }
    }
}

#[test]
fn the_near_and_far_planes_cut_it_as_the_camera_crosses_a_face() {
    let mut host = Host::new(Budgets::default());
    let fog = fog_cube(&mut host);
    for z in [30.0, 26.0, 24.0, 21.0, 20.0, 19.0, 0.0] {
        let eyes = [eye(dvec3(17.0, 0.0, z), DMat4::perspective_rh(1.2, 1.5, 5.0, 35.0))];
        assert_same(&host.engine_frame(PLAIN, &eyes, &[], &[fog]), &expected(&eyes, false), 0.5);
    }
}

#[test]
fn two_off_centre_eyes_share_a_frame() {
    let mut host = Host::new(Budgets::default());
    let fog = fog_cube(&mut host);
    let left = eye(dvec3(5.0, 3.0, 70.0), DMat4::frustum_rh(-0.7, 0.4, -0.5, 0.3, 1.0, 400.0));
    let right =
        Eye { left: SIZE.x, ..eye(dvec3(11.0, 3.0, 70.0), DMat4::frustum_rh(-0.4, 0.7, -0.5, 0.3, 1.0, 400.0)) };
    assert_same(&host.engine_frame(PLAIN, &[left, right], &[wall()], &[fog]), &expected(&[left, right], true), 0.5);
}

#[test]
fn split_screens_each_get_their_detail_from_one_pager() {
    let mut host = Host::new(Budgets::default());
    let source = stored(small_bricks(uvec2(256, 32).extend(32), VoxelType::U8), lumps);
    let id = host.add(source.clone(), &lumps_look());
    let close = DMat4::perspective_infinite_reverse_rh(0.4, 1.5, 0.1);
    let eyes = [eye(dvec3(30.0, 20.0, 60.0), close), Eye { left: SIZE.x, ..eye(dvec3(220.0, 20.0, 60.0), close) }];
    let image = (0..20).map(|_| host.engine_frame(PLAIN, &eyes, &[], &[id.into()])).last().unwrap();
    for eye in eyes {
        let mut half = Image::new(SIZE);
        let rows =
            image.pixels().chunks(2 * SIZE.x as usize).flat_map(|row| &row[eye.left as usize..][..SIZE.x as usize]);
        half.pixels_mut().iter_mut().zip(rows).for_each(|(to, from)| *to = *from);
        assert_same(&half, &on_cpu(&*source, &eye.view(), &lumps_look()), 1.5);
    }
}

#[test]
fn an_isosurface_writes_depth_for_meshes_and_fog() {
    let mut host = Host::new(Budgets::default());
    let ball = stored(VolumeInfo::new(UVec3::splat(31), VoxelType::F32), |at| 20.0 - at.distance(DVec3::splat(15.5)));
    let ball = host.add(ball, &Look::isosurface(10.0, [0.0, 1.0, 0.0]).unwrap().with_lighting(false));
    let instances = [fog_cube(&mut host), Instance::new(ball, DAffine3::from_translation(DVec3::splat(-15.0)))];
    for clip_from_view in
        [DMat4::perspective_rh(0.5, 1.0, 1.0, 400.0), DMat4::perspective_infinite_reverse_rh(0.5, 1.0, 0.1)]
    {
        let eyes = [Eye {
            view_from_world: DMat4::from_translation(DVec3::Z * -70.0),
            clip_from_view,
            left: 0,
            size: uvec2(15, 15),
        }];
        // The ball's front is at z = 10, and the card is drawn after it.
        for (z, fog, solid) in [(9.8, 10.0, Vec4::Y), (10.2, 9.8, Vec4::Z)] {
            let card = Quad::blue(dvec3(-30.0, -30.0, z), [DVec3::X * 60.0, DVec3::Y * 60.0]);
            let got = host.engine_frame(PLAIN, &eyes, &[card], &instances).pixel(7, 7);
            let through = (1.0 - OPACITY).powf(fog);
            assert!(got.abs_diff_eq(solid * through + Vec4::X * (1.0 - through) + Vec4::W, 0.002), "{got} at {z}");
        }
    }
}

#[test]
fn a_texture_that_is_no_depth_is_refused() {
    let mut host = Host::new(Budgets::default());
    let fog = fog_cube(&mut host);
    let canvas = Canvas::new(&host.device, &host.queue, SIZE).unwrap();
    let target = Target::new(PLAIN.colour).stopping_at(canvas.colour());
    let outcome = host.renderer.prepare(fog, &perspective(DVec3::Z, DVec3::ZERO, 8), target);
    assert!(matches!(outcome, Err(RenderError::SceneDepth)));
}

#[test]
fn after_a_lost_device_it_draws_again_from_ram() {
    let source = Watched::new(stored(small_bricks(UVec3::splat(64), VoxelType::U16), lumps));
    let mut host = Host::new(Budgets::default());
    let view = overview(&*source, 32);
    let id = host.add(source.clone(), &lumps_look());
    let before = host.settle(&[id], &view, |_, _| {});
    assert!(source.take_reads().len() > 20);

    // The host goes on for a frame or two before it hears of it.
    host.device.destroy();
    for _ in 0..2 {
        host.renderer.update();
        assert!(host.renderer.prepare(id, &view, Canvas::TARGET).unwrap().is_empty());
    }
    assert!(
        host.renderer.is_device_lost() && matches!(host.renderer.converge(id, &view), Err(RenderError::DeviceLost))
    );
    (host.device, host.queue) = device(Features::Optional);
    host.renderer.set_device(&host.device, &host.queue).unwrap();
    let after = host.settle(&[id], &view, |image, _| assert!(image.pixel(16, 16).w > 0.0));
    assert_same(&after, &before, 1.0);
    assert_eq!(source.take_reads(), []);
}

#[test]
fn a_device_that_is_lost_during_an_update_is_an_error() {
    let mut host = Host::new(Budgets::default());
    let device = host.device.clone();
    let source = ProceduralSource::new(small_bricks(UVec3::splat(64), VoxelType::U8), move |_, at, edge| {
        if edge == 1.0 {
            device.destroy();
        }
        at.x as f32
    });
    let source = Arc::new(source.unwrap());
    let view = overview(&*source, 32).with_detail(Detail::Level(0));
    let id = host.add(source, &lumps_look());
    let error = host.renderer.converge(id, &view).err();
    assert!(matches!(error, Some(RenderError::DeviceLost)), "{error:?}");
}

#[test]
fn a_stroke_that_is_painted_shows_at_every_level_with_no_hole() {
    let source = Arc::new(EditableSource::new(small_bricks(UVec3::splat(64), VoxelType::U8)).unwrap());
    let paint =
        |region: Region, value: u8| source.write(Layer::FIRST, region, &vec![value; region.count() as usize]).unwrap();
    paint(Region::new(UVec3::ZERO, UVec3::new(64, 64, 21)), 100);
    let look = look(&[(0.0, [0.0; 3], 0.0), (50.0, [0.0, 0.0, 1.0], 1.0), (200.0, [1.0, 0.0, 0.0], 1.0)]);
    let mut host = Host::new(Budgets::default().with_upload_bytes(16 << 10));
    let id = host.add(source.clone(), &look);
    for level in 0..3 {
        let view = from_the_front(dvec3(31.5, 31.5, 100.0), 64.0, 32).with_detail(Detail::Level(level));
        let before = host.settle(&[id], &view, |_, _| {});
        paint(Region::new(UVec3::new(20 * level, 10, 15), UVec3::new(20 * level + 16, 50, 45)), 200);
        let after = host.settle(&[id], &view, |image, _| assert!(image.pixels().iter().all(|pixel| pixel[3] > 0.99)));
        assert!(crate::host::difference(&after, &before) > 50.0);
        assert_same(&after, &on_cpu(&*source, &view, &look), 1.5);
    }
}

#[test]
fn zooming_over_a_slow_source_shows_no_hole() {
    struct Slow(Arc<dyn BrickSource>);
    impl BrickSource for Slow {
        fn info(&self) -> &VolumeInfo {
            self.0.info()
        }
        fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
            std::thread::sleep(Duration::from_millis(200));
            self.0.read(layer, brick, voxels)
        }
    }
    // Opaque everywhere, and red by the level that a voxel is from.
    let levels = ProceduralSource::new(small_bricks(UVec3::splat(4096), VoxelType::U8), |_, at, width| {
        (20.0 * width.log2() + at.x % 2.0) as f32
    });
    let budgets = Budgets::default().with_gpu_bytes(1 << 20);
    let mut host = Host::with(
        Features::None,
        Pager::new(PagerOptions::default().with_budgets(budgets).with_loader_threads(8)).unwrap(),
    );
    let id = host.add(Slow(Arc::new(levels.unwrap())), &look(&[(0.0, [0.0; 3], 1.0), (160.0, [1.0, 0.0, 0.0], 1.0)]));
    let face = dvec3(2000.0, 2000.0, 4096.0);
    let mut reds = Vec::new();
    while reds.last().is_none_or(|&red| red > 0.05) {
        let distance = (4000.0 * 0.9f64.powi(reds.len() as i32)).max(10.0);
        let image = host.draw(&[id], &perspective(face + DVec3::Z * distance, face, 24));
        assert!(image.pixels().iter().all(|pixel| pixel[3] == 1.0), "frame {} has a hole", reds.len());
        reds.push(image.pixel(12, 12).x);
        assert!(reds.len() < 3000, "level 0 never came");
        std::thread::sleep(Duration::from_millis(10));
    }
    assert!(reds[0] > 0.95);
}
