//! Fifty torches from one clip, each with its own place and time: the case that Valverde's thesis ends with.
//!
//! It plays for eight seconds, and writes the last picture to `torches.png`. Give it a `.vpg` file to use that, such as
//! one from `volpage synth fire --dims 64,64,64 --frames 80 --fps 20 --codec pvtc -o torch.vpg`.

use std::error::Error;
use std::time::{Duration, Instant};

use volpage::glam::{DAffine3, DQuat, DVec3, UVec3, Vec3, dvec3, uvec2, uvec3};
use volpage::*;

const TORCHES: u32 = 50;

/// Two rows along a winding path, in metres.
fn foot_of(torch: u32) -> DVec3 {
    let along = f64::from(torch / 2) * 1.7;
    dvec3(2.2 * (along / 7.0).sin() + if torch.is_multiple_of(2) { -1.7 } else { 1.7 }, 0.0, -along)
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let path = std::env::args_os().nth(1).map_or_else(|| folder.path().join("torch.vpg"), Into::into);
    if path.starts_with(&folder) {
        build(
            &Synth::new(SynthKind::Fire, UVec3::splat(64), 80)?,
            &path,
            &BuildOptions::default().with_codec(Packing::Pvtc),
        )?;
    }
    let (device, queue, _) = pollster::block_on(headless_device())?;
    let budgets = Budgets::default().with_ram_bytes(32 << 20).with_gpu_bytes(64 << 20);
    let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default().with_budgets(budgets))?)?;

    let fire = Clip::open(&path)?;
    let (corners, mut look) = (fire.info().corners(), suggest_fire(fire.info()).ok_or("it has no smoke or flame")?);
    look.light = Vec3::new(0.35, 0.42, 0.6);
    look.shadow_voxels = 32;
    let upright = DQuat::from_rotation_arc(fire.info().up.normalize(), DVec3::Y);
    let (centre, size) = (corners[0].midpoint(corners[7]), corners[0].distance(corners[7]));
    let (clip, post) = (
        renderer.add_clip(fire, look)?,
        renderer
            .add_clip(Clip::new(post()?)?, solid([0.012, 0.006, 0.003], [0.012, 0.006, 0.003]).with_lighting(true))?,
    );
    let ground = renderer.add(Volume::new(ground()?)?, solid([0.0015, 0.002, 0.004], [0.3, 0.1, 0.025]))?;

    let pager = renderer.pager_mut();
    for torch in 0..TORCHES {
        let [flame, post] = [pager.add_player(clip)?, pager.add_player(post)?];
        pager.player_mut(post).ok_or("it was just added")?.transform = DAffine3::from_translation(foot_of(torch));
        let (player, turn) =
            (pager.player_mut(flame).ok_or("it was just added")?, DQuat::from_rotation_y(torch.into()));
        player.transform = DAffine3::from_scale_rotation_translation(
            DVec3::splat(2.6 / size),
            turn * upright,
            foot_of(torch) + 1.83 * DVec3::Y,
        ) * DAffine3::from_translation(-centre);
        player.playhead.seek(0.37 * f64::from(torch));
        player.playhead.set_speed(0.85 + 0.05 * f64::from(torch % 7));
    }

    let camera = Camera::look_at(
        dvec3(-0.4, 3.3, 5.2),
        dvec3(0.7, 0.95, -5.0),
        DVec3::Y,
        Projection::Perspective { fov_degrees: 34.0 },
    )?;
    let view = View::new(camera, uvec2(1280, 560));
    let (canvas, start, mut clock, mut pictures) =
        (Canvas::new(&device, &queue, view.size)?, Instant::now(), Duration::ZERO, 0);
    while clock < Duration::from_secs(8) || pictures < 12 {
        let elapsed = start.elapsed() - clock;
        renderer.pager_mut().advance(elapsed);
        renderer.update();
        renderer.pager_mut().take_events().for_each(|event| eprintln!("warning: {event}"));
        let draws =
            [renderer.prepare(ground, &view, Canvas::TARGET)?, renderer.prepare_players(&view, Canvas::TARGET)?];
        canvas.draw(&view, &draws)?;
        (clock, pictures) = (clock + elapsed, pictures + 1);
    }

    let mut encoder = png::Encoder::new(std::fs::File::create("torches.png")?, view.size.x, view.size.y);
    encoder.set_color(png::ColorType::Rgb);
    encoder
        .write_header()?
        .write_image_data(&canvas.read()?.tone_mapped(Vec3::new(0.02, 0.025, 0.05)).to_rgb8(Vec3::ZERO))?;
    let stats = renderer.pager().stats();
    println!(
        "wrote torches.png after {pictures} pictures: {} uploads in all, and {} bricks on the GPU",
        stats.total_uploads, stats.resident_bricks
    );
    println!("the last update took {:.2?}", stats.update_time);
    Ok(())
}

/// Opaque from 1, where it is `dark`, up to 255, where it is `bright`.
fn solid(dark: [f32; 3], bright: [f32; 3]) -> Look {
    let points =
        [ControlPoint::new(0.0, dark, 0.0), ControlPoint::new(1.0, dark, 1.0), ControlPoint::new(255.0, bright, 1.0)];
    Look::new(TransferFunction::new(points).expect("the points are in range"))
}

/// The scenery is volumes too, so that the example needs no shader of its own.
fn post() -> Result<ProceduralSource, InfoError> {
    let place = DAffine3::from_scale(DVec3::splat(0.01)) * DAffine3::from_translation(dvec3(-19.5, 0.5, -19.5));
    ProceduralSource::new(VolumeInfo::new(uvec3(40, 118, 40), VoxelType::U8).with_transform(place), |_, at, edge| {
        let radius = 3.5 + 15.0 * ((at.y - 100.0) / 18.0).max(0.0).sqrt();
        ((radius - (at.x - 20.0).hypot(at.z - 20.0)) / edge * (100.0 + 8.0 * at.y)) as f32
    })
}

/// The torches' light on the ground.
fn ground() -> Result<ProceduralSource, InfoError> {
    let place = DAffine3::from_translation(dvec3(-20.0, -0.05, -50.0)) * DAffine3::from_scale(DVec3::splat(0.1));
    ProceduralSource::new(VolumeInfo::new(uvec3(400, 1, 560), VoxelType::F16).with_transform(place), move |_, at, _| {
        let light = |torch| (1.0 + place.transform_point3(at - 0.5).distance_squared(foot_of(torch))).powi(-2);
        (1.0 + 150.0 * (0..TORCHES).map(light).sum::<f64>()) as f32
    })
}
