//! Ranks as threads, with the CPU marcher.

use volpage::glam::{DVec3, UVec2, UVec3, Vec3, dvec3, uvec2};
use volpage::*;
use volpage_cluster::*;

fn cloud() -> MemorySource {
    MemorySource::from_reader(&Synth::new(SynthKind::Cloud, UVec3::splat(48), 1).unwrap()).unwrap()
}

fn on_threads<T: Send>(ranks: usize, work: impl Fn(Threads) -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let threads = Vec::from_iter(Threads::connected(ranks).into_iter().map(|rank| scope.spawn(|| work(rank))));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn drawn(source: &MemorySource, view: &View, look: &Look) -> Image {
    CpuRenderer::new(source, Layer::FIRST, 16 << 20).unwrap().render(view, look).unwrap()
}

/// The composited picture and the bytes sent. At the start only the leader knows the partition and the camera.
fn composited(source: &MemorySource, view: &View, look: &Look, ranks: usize, has_footprints: bool) -> (Image, u64) {
    let mut results = on_threads(ranks, |transport| {
        let leads = transport.rank() == LEADER;
        let own = leads.then(|| Partition::by_content(source, &[(0, look.visible_values())], ranks).unwrap());
        let partition = Partition::broadcast(&transport, source.info(), own.as_ref()).unwrap();
        let shot = Shot::broadcast(&transport, leads.then(|| Shot::new(view, 0))).unwrap().unwrap();
        assert_eq!(Shot::broadcast(&transport, None).unwrap(), None);

        let mut compositor = Compositor::new(transport, partition).unwrap().with_footprints(has_footprints);
        let view = shot.applied_to(source.info().overview(view.size)).with_part(compositor.part());
        let blend = Blend::for_looks(&[look.clone().into()]);
        let own = drawn(source, &view, &if blend == Blend::Greatest { ranking_look(look) } else { look.clone() });
        let whole = compositor.composite(&view, &own, blend).unwrap();
        assert_eq!(whole.is_some(), leads);
        (whole, compositor.stats().exchanged_bytes + compositor.stats().gathered_bytes)
    });
    (results[LEADER].0.take().unwrap(), results.iter().map(|result| result.1).sum())
}

#[track_caller]
fn assert_same(got: &Image, want: &Image, within: f32) {
    let got = got.pixels().as_flattened();
    let want = want.pixels().as_flattened();
    assert!(want.iter().any(|&channel| channel > 0.3), "the expected picture is blank");
    let worst = got.iter().zip(want).map(|(a, b)| 255.0 * (a - b).abs()).fold(0.0, f32::max);
    assert!(worst <= within, "the pictures differ by {worst}/255");
}

fn rainbow(source: &MemorySource, brightness: f32) -> Look {
    let [low, high] = source.info().channels[0].range().unwrap();
    let points = [(0.05, Vec3::Z, 0.0), (0.3, Vec3::Y, 0.2), (0.5, Vec3::Y, 0.0), (1.0, Vec3::X, 0.6)];
    let point = |(share, colour, opacity): (f64, Vec3, f32)| {
        ControlPoint::new(low + share * (high - low), colour * brightness, opacity)
    };
    Look::new(TransferFunction::new(points.map(point)).unwrap())
}

#[test]
fn any_number_of_ranks_draw_one_picture_from_outside_and_inside() {
    let source = cloud();
    let size = uvec2(30, 11);
    let look = rainbow(&source, 1.0);
    let centre = source.info().corners().iter().sum::<DVec3>() / 8.0;
    let edge = source.info().corners()[0].distance(centre);
    let from =
        |offset: DVec3, lens| View::new(Camera::look_at(centre + offset * edge, centre, DVec3::Y, lens).unwrap(), size);
    let wide = Projection::Perspective { fov_degrees: 100.0 };
    let flat = Projection::Orthographic { height: edge };
    let inside = from(dvec3(-0.1, 0.05, 0.12), wide).with_jitter(5);
    for view in [source.info().overview(size), inside, from(DVec3::NEG_Z, flat)] {
        // The last case has more ranks than rows.
        for ranks in [1, 2, 5, 13] {
            assert_same(&composited(&source, &view, &look, ranks, true).0, &drawn(&source, &view, &look), 2.5);
        }
    }
}

#[test]
fn bright_light_and_maxima_survive_the_trip() {
    let source = cloud();
    let view = source.info().overview(UVec2::splat(24));
    let bright = rainbow(&source, 8.0);
    let want = drawn(&source, &view, &bright);
    assert!(want.pixels().as_flattened().iter().any(|&channel| channel > 2.0));
    assert_same(&composited(&source, &view, &bright, 6, true).0, &want, 4.5);

    let greatest = rainbow(&source, 1.0).with_style(Style::MaximumIntensity);
    let got = maxima_coloured([(&greatest, &composited(&source, &view, &greatest, 6, true).0)]).unwrap();
    assert_same(&got, &drawn(&source, &view, &greatest), 0.01);
}

#[test]
fn footprints_send_a_fraction_of_the_bytes_for_the_same_picture() {
    let source = cloud();
    let view = source.info().overview(UVec2::splat(64));
    let look = rainbow(&source, 1.0);
    let [(cut, few), (whole, many)] = [true, false].map(|footprints| composited(&source, &view, &look, 8, footprints));
    assert_eq!(cut, whole);
    // Seven of each rank's eight stripes travel, and then seven of the picture's.
    assert_eq!(many, (8 + 1) * 7 * 8 * (6 + 4 * 64));
    assert!(few > 0 && few * 5 < many, "{few} of {many}");
}

#[test]
fn a_rank_that_leaves_or_draws_another_size_is_named() {
    let info = VolumeInfo::new(UVec3::splat(32), VoxelType::U8);
    let outcome = |transport: Threads, size: UVec2| {
        let mut compositor = Compositor::new(transport, Partition::even(&info, 3).unwrap()).unwrap();
        let mut own = Image::new(size);
        own.pixels_mut().fill([0.5; 4]);
        compositor.composite(&info.overview(size), &own, Blend::Over8).map(drop).map_err(|error| error.to_string())
    };
    let left = on_threads(3, |rank| (rank.rank() != 2).then(|| outcome(rank, uvec2(9, 9))));
    assert!(left.contains(&Some(Err("rank 2 has gone".to_owned()))) && !left.contains(&Some(Ok(()))), "{left:?}");

    let unlike = on_threads(3, |rank| {
        let side = if rank.rank() == 1 { 90 } else { 9 };
        outcome(rank, UVec2::splat(side))
    });
    assert!(unlike[LEADER].is_err(), "{unlike:?}");
    assert!(
        unlike.iter().any(|outcome| outcome.as_ref().is_err_and(|said| said.starts_with("rank 1 sent"))),
        "{unlike:?}"
    );

    let alone = Threads::connected(1).remove(0);
    assert!(matches!(Compositor::new(alone, Partition::even(&info, 3).unwrap()), Err(ClusterError::PartCount { .. })));
}
