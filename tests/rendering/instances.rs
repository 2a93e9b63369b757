//! Volumes that are placed, and that overlap.

use std::sync::Arc;

use volpage::glam::{DAffine3, DQuat, DVec3, UVec3, Vec3, Vec4, dvec3, uvec3};
use volpage::*;

use crate::host::{Host, assert_same, difference};
use crate::scenes::*;

#[test]
fn a_turned_stretched_and_mirrored_instance_is_the_volume_with_that_transform() {
    let info = small_bricks(uvec3(50, 40, 30), VoxelType::U8);
    let look = lumps_look().with_lighting(true);
    let mut host = Host::new(Budgets::default());
    let id = host.add(stored(info.clone(), lumps), &look);
    let turn = DQuat::from_axis_angle(dvec3(1.0, 2.0, 3.0).normalize(), 0.9);
    for scale in [dvec3(0.02, 0.05, 0.03), dvec3(-2.0, 1.0, 1.5)] {
        let transform = DAffine3::from_scale_rotation_translation(scale, turn, dvec3(9.0, -4.0, 2.0));
        let mut placed = info.clone();
        placed.index_to_world = transform;
        let placed = stored(placed, lumps);
        let view = overview(&*placed, 40);
        let instance = Instance::new(id, transform);
        let want = on_cpu(&*placed, &view, &look);
        assert_same(&host.renderer.converge(instance, &view).unwrap(), &want, 1.5);
        assert_same(&host.renderer.converge_scene(&[instance], &view).unwrap(), &want, 1.5);
    }
    let view = perspective(DVec3::splat(90.0), DVec3::ZERO, 8);
    let nothing = Instance::new(id, DAffine3::ZERO);
    assert!(host.renderer.prepare(nothing, &view, Canvas::TARGET).unwrap().is_empty());
    let nowhere = host.renderer.prepare(Instance::new(id, DAffine3::NAN), &view, Canvas::TARGET);
    assert!(matches!(nowhere, Err(RenderError::View(ViewError::Transform))));
}

#[test]
fn a_mirrored_instance_gives_the_mirrored_picture() {
    let mut host = Host::new(Budgets::default());
    let view = perspective(dvec3(0.0, 20.0, 150.0), dvec3(0.0, 20.0, 0.0), 48);
    let id = host.add(stored(small_bricks(UVec3::splat(48), VoxelType::U8), lumps), &lumps_look().with_lighting(true));
    let mut mirrored =
        host.renderer.converge(Instance::new(id, DAffine3::from_scale(dvec3(-1.0, 1.0, 1.0))), &view).unwrap();
    mirrored.pixels_mut().chunks_mut(48).for_each(<[_]>::reverse);
    assert_same(&mirrored, &host.converge(id, &view), 0.5);
}

/// An even medium in a ball.
struct Ball {
    centre: DVec3,
    radius: f64,
    colour: Vec3,
    /// For each unit of the scene.
    extinction: f64,
}

impl Ball {
    /// Its voxels hold a distance, so the surface is sharp.
    fn add(&self, host: &mut Host, edge: u32, voxel_type: VoxelType) -> Instance {
        let half = f64::from(edge) / 2.0;
        let voxel = 2.2 * self.radius / f64::from(edge);
        let source = stored(small_bricks(UVec3::splat(edge), voxel_type), move |at| {
            at.distance(DVec3::splat(half)) / half * 1100.0
        });
        let colour = self.colour.to_array();
        let opacity = 1.0 - (-self.extinction * voxel).exp() as f32;
        let id = host.add(source, &look(&[(980.0, colour, opacity), (1020.0, colour, 0.0)]));
        let turned = DAffine3::from_scale_rotation_translation(
            DVec3::splat(voxel),
            DQuat::from_rotation_y(self.radius),
            self.centre,
        );
        Instance::new(id, turned * DAffine3::from_translation(DVec3::splat(0.5 - half)))
    }

    fn span(&self, ray: Ray) -> [f64; 2] {
        let nearest = (self.centre - ray.origin).dot(ray.direction);
        let half = (self.radius.powi(2) - (ray.origin + ray.direction * nearest).distance_squared(self.centre))
            .max(0.0)
            .sqrt();
        [nearest - half, nearest + half]
    }
}

/// Between any two surfaces the medium is even.
fn closed_form(balls: &[Ball], ray: Ray) -> Vec4 {
    let mut cuts: Vec<_> = balls.iter().flat_map(|ball| ball.span(ray)).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.windows(2).fold(Vec4::ZERO, |front, cut| {
        let present = balls.iter().filter(|ball| ball.span(ray)[0] <= cut[0] && cut[1] <= ball.span(ray)[1]);
        let medium: Vec4 = present.map(|ball| ball.colour.extend(1.0) * ball.extinction as f32).sum();
        front + medium / medium.w.max(1e-9) * (1.0 - (-medium.w * (cut[1] - cut[0]) as f32).exp()) * (1.0 - front.w)
    })
}

#[test]
fn two_overlapping_spheres_mix_in_both_orders() {
    let balls = [
        Ball { centre: dvec3(-3.0, 0.0, 1.0), radius: 10.0, colour: Vec3::X, extinction: 0.08 },
        Ball { centre: dvec3(4.0, 1.0, -2.0), radius: 8.0, colour: Vec3::Z, extinction: 0.2 },
    ];
    for eye in [dvec3(0.0, 5.0, 40.0), dvec3(30.0, 0.0, -25.0)] {
        let view = perspective(eye, DVec3::ZERO, 32).with_detail(Detail::Level(0)).with_step_voxels(0.5);
        let pictures = [[0, 1], [1, 0]].map(|order| {
            let mut host = Host::new(Budgets::default());
            let instances =
                order.map(|ball| balls[ball].add(&mut host, [64, 40][ball], [VoxelType::U16, VoxelType::F16][ball]));
            host.renderer.converge_scene(&instances, &view).unwrap()
        });
        assert_same(&pictures[0], &pictures[1], 0.3);

        let mut overlapping = 0;
        for at in Region::whole(view.size.extend(1)).cells() {
            let ray = view.camera.ray(at.truncate().as_dvec2() + 0.5, view.size);
            // A ray that grazes a ball sees how soft its surface is.
            if balls.iter().all(|ball| ball.span(ray)[1] - ball.span(ray)[0] > 0.7 * ball.radius) {
                let got = pictures[0].pixel(at.x, at.y);
                let want = closed_form(&balls, ray);
                assert!(got.abs_diff_eq(want, 0.012), "{got} is not {want}");
                overlapping += 1;
            }
        }
        assert!(overlapping > 60, "{overlapping}");
    }
}

#[test]
fn forty_boxes_of_fog_in_one_place_add_up() {
    let mut host = Host::new(Budgets::default());
    let view = from_the_front(dvec3(4.0, 4.0, 200.0), 4.0, 4);
    let id = host.add(stored(VolumeInfo::new(UVec3::splat(10), VoxelType::U8), |at| at.x), &fog(0.002));
    let instances: Vec<_> = (0..40)
        .map(|index| Instance::new(id, DAffine3::from_translation(DVec3::Z * 0.37 * f64::from(index * 7 % 40))))
        .collect();
    let got = host.renderer.converge_scene(&instances, &view).unwrap().pixel(2, 2);
    assert!(got.abs_diff_eq(Vec4::splat(1.0 - 0.998f32.powi(400)), 0.002), "{got}");
}

fn two_channels() -> Arc<MemorySource> {
    let mut info = small_bricks(uvec3(70, 60, 50), VoxelType::U8);
    info.channels = vec![Channel::new("first"), Channel::new("second")];
    let field = ProceduralSource::new(info, |layer, at, _| {
        lumps(if layer.channel == 0 { at } else { dvec3(at.z, at.x, at.y) * 1.3 }) as f32
    });
    Arc::new(MemorySource::from_reader(&field.unwrap()).unwrap())
}

#[test]
fn channels_in_their_own_looks_are_drawn_as_the_cpu_draws_them() {
    let source = two_channels();
    let magenta = look(&[(30.0, [1.0, 0.0, 1.0], 0.0), (120.0, [1.0, 0.5, 1.0], 0.3)]);
    let brightest = |look: &Look| look.clone().with_style(Style::MaximumIntensity);
    let cut = magenta.clone().with_lighting(true).with_clip_plane(DVec3::splat(30.0), dvec3(1.0, 0.3, -1.0));
    let solid = Look::isosurface(70.0, [1.0, 1.0, 0.0]).unwrap();
    let cpu = CpuRenderer::new(&*source, Layer::FIRST, 64 << 20).unwrap();
    // The second takes several levels, whose long intervals lose more to the mixing bins.
    let views = [overview(&*source, 40), perspective(dvec3(40.0, 35.0, 62.0), DVec3::splat(20.0), 24).with_jitter(3)];
    for looks in [
        [lumps_look(), magenta.clone()],
        [lumps_look(), cut],
        [brightest(&lumps_look()), brightest(&magenta)],
        [lumps_look(), brightest(&magenta)],
        [solid, magenta],
    ] {
        let looks: Vec<_> = (0..).zip(looks).collect();
        let mut host = Host::new(Budgets::default().with_gpu_bytes(600 << 10));
        let mut add = |(channel, look): &(u32, Look)| {
            host.renderer.add(Volume::from_layer(source.clone(), Layer::new(0, *channel)).unwrap(), look.clone())
        };
        let instances: Vec<Instance> = looks.iter().map(|look| add(look).unwrap().into()).collect();
        for (view, within) in views.iter().zip([2.0, 3.5]) {
            let want = cpu.render_channels(view, &looks, |_| {}).unwrap();
            assert_same(&host.renderer.converge_scene(&instances, view).unwrap(), &want, within);
        }
    }
}

#[test]
fn frames_of_a_mixture_page_both_volumes_to_the_exact_picture() {
    let source = two_channels();
    let mut host = Host::new(Budgets::default());
    let view = overview(&*source, 32);
    let looks = [(0, lumps_look()), (1, lumps_look().with_lighting(true))];
    let ids = looks.clone().map(|(channel, look)| {
        host.renderer.add(Volume::from_layer(source.clone(), Layer::new(0, channel)).unwrap(), look).unwrap()
    });
    let want =
        CpuRenderer::new(&*source, Layer::FIRST, 64 << 20).unwrap().render_channels(&view, &looks, |_| {}).unwrap();
    assert!(difference(&host.frame(&ids, &view), &want) > 10.0);
    assert_same(&host.settle(&ids, &view, |_, _| {}), &want, 2.0);
}

#[test]
fn fires_keep_their_own_shadows_and_colours_in_a_mixture() {
    let folder = tempfile::tempdir().unwrap();
    let mut host = Host::new(Budgets::default());
    let path = folder.path().join("fire.vpg");
    build(
        &Synth::new(SynthKind::Fire, UVec3::splat(32), 6).unwrap(),
        &path,
        &BuildOptions::default().with_codec(Packing::Pvtc),
    )
    .unwrap();
    let clip = Clip::open(&path).unwrap();
    let corners = clip.info().corners();
    let mut look = suggest_fire(clip.info()).unwrap();
    let centre = corners[0].midpoint(corners[7]);
    let edge = corners[7].x - corners[0].x;
    let mut player = |look: FireLook| {
        let id = host.renderer.add_clip(clip.clone(), look).unwrap();
        host.renderer.pager_mut().add_player(id).unwrap()
    };
    let warm = player(look);
    look.flame.as_mut().unwrap().kelvin = [9000.0, 20_000.0];
    let cold = player(look);
    let at = |x: f64, turn: f64| {
        DAffine3::from_translation(DVec3::X * x * edge)
            * DAffine3::from_rotation_z(turn)
            * DAffine3::from_translation(-centre)
    };
    let fires = [
        Instance::new(warm, at(-1.1, 0.0)),
        Instance::new(cold, at(0.0, 0.0)),
        Instance::new(warm, at(1.1, std::f64::consts::PI)),
    ];
    let view = from_the_front(DVec3::Z * 5.0 * edge, 3.4 * edge, 60).with_detail(Detail::Level(0));
    let apart = host.renderer.converge_scene(&fires, &view).unwrap();

    // An invisible box around them all puts them in one draw.
    let air = host.add(stored(VolumeInfo::new(UVec3::splat(2), VoxelType::U8), |_| 0.0), &fog(0.0));
    let air = Instance::new(
        air,
        DAffine3::from_scale(DVec3::splat(2.0 * edge)) * DAffine3::from_translation(DVec3::splat(-0.5)),
    );
    let together = host.renderer.converge_scene(&[fires[0], air, fires[1], fires[2]], &view).unwrap();
    assert_same(&together.tone_mapped(Vec3::ZERO), &apart.tone_mapped(Vec3::ZERO), 1.5);
}

#[test]
fn a_still_of_a_scene_takes_every_sample_of_a_long_ray() {
    let mut host = Host::new(Budgets::default());
    let dims = VolumeInfo::new(uvec3(4, 4, 12_000), VoxelType::U8);
    let haze = host.add(stored(dims.clone(), |at| at.x), &fog(1e-6));
    let sheet = host
        .add(stored(dims, |at| f64::from(at.z.floor() == 40.0)), &look(&[(0.0, [1.0; 3], 0.0), (1.0, [1.0; 3], 0.9)]));
    let both = [haze.into(), sheet.into()];
    let view = from_the_front(dvec3(1.5, 1.5, 12_010.0), 1.0, 1).with_detail(Detail::Level(0));
    for step_voxels in [1.0, 0.5] {
        let got = host.renderer.converge_scene(&both, &view.with_step_voxels(step_voxels)).unwrap().pixel(0, 0).w;
        // Samples between the voxels' centres see the sheet as two halves.
        let sheet = if step_voxels == 1.0 { 0.1 } else { (1.0 - 0.9 * 0.75) * (1.0 - 0.9 * 0.25) };
        assert!((got - (1.0 - sheet * (-0.012f32).exp())).abs() < 0.005, "{got}");
    }
}

#[test]
fn far_isosurfaces_hide_each_other_in_a_narrow_parallel_view() {
    let mut host = Host::new(Budgets::default());
    let [near, far] = [(Vec3::X, 4.0), (Vec3::Y, 0.0)].map(|(colour, z)| {
        let slab =
            stored(VolumeInfo::new(UVec3::splat(16), VoxelType::U8), move |at| f64::from((at.z - z - 4.0).abs() < 1.0));
        host.add(slab, &Look::isosurface(0.5, colour).unwrap().with_lighting(false)).into()
    });
    for instances in [[near, far], [far, near]] {
        let image = host.renderer.converge_scene(&instances, &from_the_front(dvec3(8.0, 8.0, 9000.0), 2.0, 2)).unwrap();
        assert_eq!(image.pixel(0, 0), Vec4::X + Vec4::W);
    }
}

#[test]
fn a_still_of_a_source_that_never_rests_ends() {
    struct Restless(Arc<MemorySource>, ChangeLog);
    impl BrickSource for Restless {
        fn info(&self) -> &VolumeInfo {
            self.0.info()
        }
        fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
            self.1.record(layer, Region::whole(self.info().dims));
            self.0.read(layer, brick, voxels)
        }
        fn changes(&self) -> Option<&ChangeLog> {
            Some(&self.1)
        }
    }
    let mut host = Host::new(Budgets::default());
    let source = stored(small_bricks(UVec3::splat(64), VoxelType::U8), lumps);
    let id = host.add(Restless(source.clone(), ChangeLog::default()), &lumps_look());
    let view = overview(&*source, 24);
    assert_same(
        &host.renderer.converge_scene(&[id.into()], &view).unwrap(),
        &on_cpu(&*source, &view, &lumps_look()),
        1.5,
    );
    assert!(host.stats().total_loads < 1000, "{:?}", host.stats());
}

#[test]
fn a_volume_that_is_no_longer_drawn_is_no_longer_wished_for() {
    let mut host = Host::new(Budgets::default());
    let source = stored(small_bricks(UVec3::splat(64), VoxelType::U8), lumps);
    let view = overview(&*source, 16);
    let id = host.add(source, &lumps_look());
    host.settle(&[id], &view, |_, _| {});
    assert!(!host.renderer.pager().demand().rays.is_empty());
    host.settle(&[], &view, |_, _| {});
    assert_eq!(host.renderer.pager().demand().rays, []);
}
