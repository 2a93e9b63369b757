//! A paged volume in a mesh's own material: `cargo run --release --example material`. It writes `material.png`.
//!
//! A torus is carved from a volume of 8 GiB. Only the bricks that its surface passes through are ever made.

use std::error::Error;

use volpage::glam::{DAffine3, DMat4, DVec3, UVec2, UVec3, dvec3};
use volpage::wgpu::util::{BufferInitDescriptor, DeviceExt};
use volpage::wgpu::{TextureFormat, TextureUsages};
use volpage::*;

const SIZE: UVec2 = UVec2::new(640, 400);
const EDGE: u32 = 2048;
const SEGMENTS: u32 = 96;

fn main() -> Result<(), Box<dyn Error>> {
    let (device, queue, _) = pollster::block_on(headless_device())?;
    let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default())?)?;
    let strata = ProceduralSource::new(VolumeInfo::new(UVec3::splat(EDGE), VoxelType::U8), |_, at, _| {
        let height = at.y + 0.3 * at.x + 60.0 * (at.x / 170.0 + at.z / 90.0).sin();
        (127.0 + 80.0 * (height / 45.0).sin() + 45.0 * (height / 7.0).sin()) as f32
    })?;
    let colours = [(0.0, [0.25, 0.08, 0.04]), (127.0, [0.8, 0.45, 0.2]), (255.0, [1.0, 0.95, 0.85])];
    let look = Look::new(TransferFunction::new(colours.map(|(value, colour)| ControlPoint::new(value, colour, 1.0)))?);
    let rock = renderer.add(Volume::new(strata)?, look)?;
    let into_unit_cube =
        DAffine3::from_translation(DVec3::splat(-0.5)) * DAffine3::from_scale(DVec3::splat(1.0 / f64::from(EDGE)));

    let view_from_world = DMat4::look_at_rh(dvec3(0.3, -1.2, 1.1), dvec3(0.0, -0.05, 0.0), DVec3::Z);
    let clip_from_view = DMat4::perspective_infinite_reverse_rh(0.5, f64::from(SIZE.x) / f64::from(SIZE.y), 0.1);
    let view = View::from_matrices(view_from_world, clip_from_view, SIZE)?;
    let (pipeline, camera) = material(&device, &renderer, clip_from_view * view_from_world);
    let [colour, depth] =
        [TextureFormat::Rgba8UnormSrgb, TextureFormat::Depth32Float].map(|format| attachment(&device, format));

    let mut quiet_frames = 0;
    while quiet_frames < 10 {
        renderer.update();
        let Some(volume) = renderer.bind_for_shader(rock, into_unit_cube, &[view])? else { continue };
        let mut encoder = device.create_command_encoder(&Default::default());
        let ops = wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::BLACK), store: wgpu::StoreOp::Store };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &colour,
                depth_slice: None,
                resolve_target: None,
                ops,
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth,
                depth_ops: Some(Default::default()),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &camera, &[]);
        pass.set_bind_group(1, &volume, &[]);
        pass.draw(0..2 * (SEGMENTS + 1), 0..SEGMENTS);
        drop(pass);
        queue.submit([encoder.finish()]);
        device.poll(wgpu::PollType::wait_indefinitely())?; // Where a window would present.
        quiet_frames = if renderer.pager().stats().missing_bricks == 0 { quiet_frames + 1 } else { 0 };
    }
    save(&device, &queue, colour.texture())?;
    println!("wrote material.png from {} bricks", renderer.pager().stats().total_loads);
    Ok(())
}

/// The host's pipeline, whose group 1 is volpage's, and its own group 0.
fn material(
    device: &wgpu::Device,
    renderer: &Renderer,
    clip_from_world: DMat4,
) -> (wgpu::RenderPipeline, wgpu::BindGroup) {
    let source = wgpu::ShaderSource::Wgsl((include_str!("material.wgsl").to_owned() + &wgsl_module("rock", 1)).into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    let ty = wgpu::BindingType::Buffer { ty: Default::default(), has_dynamic_offset: false, min_binding_size: None };
    let entries = &[wgpu::BindGroupLayoutEntry { binding: 0, visibility: wgpu::ShaderStages::VERTEX, ty, count: None }];
    let own = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
    let bind_group_layouts = &[Some(&own), Some(renderer.shader_layout())];
    let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: Some(
            &device
                .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor { bind_group_layouts, ..Default::default() }),
        ),
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: Default::default(), buffers: &[] },
        primitive: wgpu::PrimitiveState { topology: wgpu::PrimitiveTopology::TriangleStrip, ..Default::default() },
        depth_stencil: Some(wgpu::DepthStencilState {
            format: TextureFormat::Depth32Float,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Greater),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(TextureFormat::Rgba8UnormSrgb.into())],
        }),
        multiview_mask: None,
        cache: None,
    });
    let matrix = clip_from_world.as_mat4().to_cols_array().map(f32::to_ne_bytes);
    let camera = device.create_buffer_init(&BufferInitDescriptor {
        label: None,
        contents: matrix.as_flattened(),
        usage: wgpu::BufferUsages::UNIFORM,
    });
    let entries = &[wgpu::BindGroupEntry { binding: 0, resource: camera.as_entire_binding() }];
    (pipeline, device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout: &own, entries }))
}

fn attachment(device: &wgpu::Device, format: TextureFormat) -> wgpu::TextureView {
    let texture = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: SIZE.x, height: SIZE.y, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
        view_formats: &[],
    });
    texture.create_view(&Default::default())
}

fn save(device: &wgpu::Device, queue: &wgpu::Queue, texture: &wgpu::Texture) -> Result<(), Box<dyn Error>> {
    let (size, usage) =
        (u64::from(4 * SIZE.element_product()), wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
    let buffer = &device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
    let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(4 * SIZE.x), rows_per_image: None };
    let mut encoder = device.create_command_encoder(&Default::default());
    encoder.copy_texture_to_buffer(
        texture.as_image_copy(),
        wgpu::TexelCopyBufferInfo { buffer, layout },
        texture.size(),
    );
    queue.submit([encoder.finish()]);
    buffer.map_async(wgpu::MapMode::Read, .., drop);
    device.poll(wgpu::PollType::wait_indefinitely())?;

    let mut png = png::Encoder::new(std::fs::File::create("material.png")?, SIZE.x, SIZE.y);
    png.set_color(png::ColorType::Rgba);
    Ok(png.write_header()?.write_image_data(&buffer.get_mapped_range(..))?)
}
