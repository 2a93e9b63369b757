//! A window's surface, and the pass that puts a canvas on it.

use std::sync::Arc;

use anyhow::{Context, bail};
use volpage::glam::{UVec2, Vec3};
use volpage::{Canvas, wgpu};
use winit::window::Window;

use crate::gpu::Gpu;

pub struct Screen {
    pub gpu: Gpu,
    pub window: Arc<Window>,
    pub canvas: Canvas,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    pipeline: wgpu::RenderPipeline,
}

impl Screen {
    pub fn new(window: Window, unpack: bool, is_linear: bool, background: Vec3) -> anyhow::Result<Self> {
        let (window, instance) = (Arc::new(window), Gpu::instance());
        let surface = instance.create_surface(window.clone())?;
        let (gpu, adapter) = Gpu::on(&instance, Some(&surface), unpack)?;
        let mut configuration =
            surface.get_default_config(&adapter, 1, 1).context("the GPU cannot draw to this window")?;
        configuration.present_mode = wgpu::PresentMode::AutoVsync;

        let module = &gpu.device.create_shader_module(wgpu::include_wgsl!("screen.wgsl"));
        let [red, green, blue] = background.as_dvec3().to_array();
        let constants = &[
            ("IS_LINEAR", is_linear.into()),
            ("SURFACE_IS_SRGB", configuration.format.is_srgb().into()),
            ("RED", red),
            ("GREEN", green),
            ("BLUE", blue),
        ];
        let compilation_options = wgpu::PipelineCompilationOptions { constants, ..Default::default() };
        let pipeline = gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("volpage screen"),
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: compilation_options.clone(),
                buffers: &[],
            },
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options,
                targets: &[Some(configuration.format.into())],
            }),
            multiview_mask: None,
            cache: None,
        });
        let canvas = Canvas::new(&gpu.device, &gpu.queue, UVec2::ONE)?;
        let mut screen = Self { gpu, window, canvas, surface, configuration, pipeline };
        screen.fit_window().map(|_| screen)
    }

    /// Gives the surface and the canvas the window's size, and returns that.
    pub fn fit_window(&mut self) -> anyhow::Result<UVec2> {
        let (Gpu { device, queue, .. }, size) = (&self.gpu, self.window.inner_size());
        let size = UVec2::new(size.width, size.height)
            .clamp(UVec2::ONE, UVec2::splat(device.limits().max_texture_dimension_2d));
        (self.configuration.width, self.configuration.height) = size.into();
        self.surface.configure(device, &self.configuration);
        self.canvas = Canvas::new(device, queue, size)?;
        Ok(size)
    }

    pub fn present(&mut self) -> anyhow::Result<()> {
        use wgpu::CurrentSurfaceTexture::{Occluded, Outdated, Suboptimal, Success, Timeout};
        let (Gpu { device, queue, .. }, texture) = match self.surface.get_current_texture() {
            Success(texture) | Suboptimal(texture) => (&self.gpu, texture),
            Timeout | Occluded => return Ok(()),
            Outdated => return self.fit_window().map(drop),
            _ => bail!("the window's surface has been lost"),
        };
        let entries =
            &[wgpu::BindGroupEntry { binding: 0, resource: wgpu::BindingResource::TextureView(self.canvas.colour()) }];
        let canvas = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.pipeline.get_bind_group_layout(0),
            entries,
        });
        let (view, mut encoder) =
            (&texture.texture.create_view(&Default::default()), device.create_command_encoder(&Default::default()));
        let colour =
            wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops: Default::default() };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(colour)],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &canvas, &[]);
        pass.draw(0..3, 0..1);
        drop(pass);
        queue.submit([encoder.finish()]);
        self.window.pre_present_notify();
        texture.present();
        Ok(())
    }
}
