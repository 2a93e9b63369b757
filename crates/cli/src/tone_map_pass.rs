//! The pass that turns a canvas into the colours of a screen: over the background, and tone mapped if need be.

use volpage::wgpu;
use volpage_headless::canvas::SceneCanvas;
use volpage_headless::gpu::GpuHandle;
use volpage_headless::tone_map::ToneMapping;

pub struct ToneMapPass {
    pipeline: wgpu::RenderPipeline,
    /// The settings that the pipeline was compiled for.
    pub mapping: ToneMapping,
}

impl ToneMapPass {
    /// A pass for targets of `format`.
    pub fn new(device: &wgpu::Device, format: wgpu::TextureFormat, mapping: ToneMapping) -> Self {
        let module = &device.create_shader_module(wgpu::include_wgsl!("tone_map_pass.wgsl"));
        let background = mapping.background.as_dvec3();
        let sky = mapping.sky.as_dvec3();
        let constants = &[
            ("IS_LINEAR", mapping.is_linear.into()),
            ("SURFACE_IS_SRGB", format.is_srgb().into()),
            ("RED", background.x),
            ("GREEN", background.y),
            ("BLUE", background.z),
            ("SKY_RED", sky.x),
            ("SKY_GREEN", sky.y),
            ("SKY_BLUE", sky.z),
        ];
        let compilation_options = wgpu::PipelineCompilationOptions { constants, ..Default::default() };
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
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
                targets: &[Some(format.into())],
            }),
            multiview_mask: None,
            cache: None,
        });
        Self { pipeline, mapping }
    }

    /// Draws `canvas` into `view`, which has the same size.
    pub fn run(&self, GpuHandle { device, queue, .. }: &GpuHandle, canvas: &SceneCanvas, view: &wgpu::TextureView) {
        let entries =
            &[wgpu::BindGroupEntry { binding: 0, resource: wgpu::BindingResource::TextureView(canvas.colour()) }];
        let layout = &self.pipeline.get_bind_group_layout(0);
        let canvas = device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries });
        let mut encoder = device.create_command_encoder(&Default::default());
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
    }
}
