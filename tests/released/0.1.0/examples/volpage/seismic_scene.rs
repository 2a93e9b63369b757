//! Two slices, a lens and a horizon in a seismic survey: `cargo run --release --example seismic_scene`.

use std::error::Error;

use volpage::glam::{DVec3, UVec3, Vec3, dvec3, uvec2};
use volpage::*;

fn main() -> Result<(), Box<dyn Error>> {
    let survey = MemorySource::from_reader(&Synth::new(SynthKind::Seismic, UVec3::new(640, 640, 320), 1)?)?;
    let (device, queue, _) = pollster::block_on(headless_device())?;
    let budgets = Budgets::default().with_ram_bytes(64 << 20).with_gpu_bytes(64 << 20);
    let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default().with_budgets(budgets))?)?;

    // Surfaces show every amplitude, and the lens only strong reflections.
    let (blue, white, red) = ([0.05, 0.15, 0.7], [0.95; 3], [0.8, 0.08, 0.05]);
    let points = [
        (50.0, blue, 0.5),
        (85.0, [0.4, 0.5, 0.85], 0.0),
        (128.0, white, 0.0),
        (171.0, [0.9, 0.5, 0.4], 0.0),
        (206.0, red, 0.5),
    ];
    let transfer =
        TransferFunction::new(points.map(|(value, colour, opacity)| ControlPoint::new(value, colour, opacity)))?;
    let volume =
        renderer.add(Volume::new(survey)?, Look::new(transfer).with_opaque_surfaces(true).with_lighting(true))?;

    // Depth runs along +z.
    let lens = Projection::Perspective { fov_degrees: 35.0 };
    let camera = Camera::look_at(dvec3(1150.0, 1000.0, -380.0), dvec3(320.0, 320.0, 190.0), DVec3::NEG_Z, lens)?;
    let view = View::new(camera, uvec2(800, 520));
    let geometries = [
        Geometry::slice(dvec3(40.0, 320.0, 160.0), DVec3::Y * 640.0, DVec3::Z * 320.0),
        Geometry::slice(dvec3(320.0, 40.0, 160.0), DVec3::X * 640.0, DVec3::Z * 320.0),
        Geometry::mesh(horizon()?),
        // Last, since it is translucent.
        Geometry::lens(dvec3(400.0, 400.0, 190.0), dvec3(190.0, 190.0, 170.0)),
    ];
    for (id, geometry) in (0..).zip(geometries) {
        renderer.pager_mut().place_probe(ProbeId(id), Probe::new(volume, geometry, &view))?;
    }

    // A window would draw after every update. A still waits for the detail.
    renderer.update();
    while renderer.pager().stats().missing_bricks > 0 {
        std::thread::sleep(std::time::Duration::from_millis(2));
        renderer.update();
    }
    let prepare = |id| renderer.prepare_probe(ProbeId(id), &view, LensStyle::Stack(200), Canvas::TARGET);
    let canvas = Canvas::new(&device, &queue, view.size)?;
    canvas.draw(&view, &(0..4).map(prepare).collect::<Result<Vec<_>, _>>()?)?;

    let mut encoder = png::Encoder::new(std::fs::File::create("seismic-scene.png")?, view.size.x, view.size.y);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header()?.write_image_data(&canvas.read()?.to_rgb8(Vec3::splat(0.08)))?;
    println!("wrote seismic-scene.png");
    Ok(())
}

/// A rolling surface, as an interpreter might have picked it.
fn horizon() -> Result<Mesh, MeshError> {
    const SIDE: u32 = 129;
    let vertex = |i: u32| {
        let (x, y) = ((i % SIDE) as f32 * 5.0, (i / SIDE) as f32 * 5.0);
        Vec3::new(x, y, 250.0 + 14.0 * (x / 90.0).sin() + 10.0 * (y / 70.0 + x / 200.0).cos())
    };
    let corners = (0..SIDE * (SIDE - 1)).filter(|i| i % SIDE < SIDE - 1);
    let triangles = corners.flat_map(|i| [[i, i + 1, i + SIDE + 1], [i, i + SIDE + 1, i + SIDE]]);
    Mesh::new((0..SIDE * SIDE).map(vertex).collect(), triangles.collect())
}
