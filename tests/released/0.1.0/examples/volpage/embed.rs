//! A host that draws a paged volume in its own render pass: `cargo run --release --example embed -- VOLUME.vpg`.

use volpage::glam::{DVec3, uvec2};
use volpage::{Budgets, Pager, PagerOptions, Renderer, Volume, suggest_look, wgpu};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The host's own device and target. Here there is no window.
    let (device, queue, _) = pollster::block_on(volpage::headless_device())?;
    let (size, format) = (uvec2(320, 240), wgpu::TextureFormat::Rgba8Unorm);
    let target = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
        view_formats: &[],
    });
    let target = target.create_view(&Default::default());

    let budgets = Budgets::default().with_ram_bytes(128 << 20).with_gpu_bytes(64 << 20).with_upload_bytes(1 << 20);
    let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default().with_budgets(budgets))?)?;
    let volume = Volume::open(std::env::args().nth(1).ok_or("name a .vpg file")?)?;
    let (look, mut view) = (suggest_look(volume.source(), volume.layer())?, volume.info().overview(size));
    let (centre, up) = (volume.info().corners().iter().sum::<DVec3>() / 8.0, volume.info().up);
    let id = renderer.add(volume, look)?;

    for _ in 0..60 {
        view.camera = view.camera.orbited(centre, up, 1.0);
        renderer.update(); // Waits for neither the disk nor the GPU.
        let draw = renderer.prepare(id, &view, format)?;

        let mut encoder = device.create_command_encoder(&Default::default());
        let colour = wgpu::RenderPassColorAttachment {
            view: &target,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        };
        let pass = wgpu::RenderPassDescriptor { color_attachments: &[Some(colour)], ..Default::default() };
        draw.record(&mut encoder.begin_render_pass(&pass));
        queue.submit([encoder.finish()]);
        device.poll(wgpu::PollType::wait_indefinitely())?; // Where a window would present.
        renderer.pager_mut().take_events().for_each(|event| eprintln!("{event}"));
    }
    println!("{:#?}", renderer.pager().stats());
    Ok(())
}
