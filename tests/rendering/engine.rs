//! A host with attachments and meshes of its own, which knows its camera only as matrices.

use volpage::glam::{DMat4, DVec3, UVec2, Vec4};
use volpage::wgpu::{TextureFormat, TextureUsages};
use volpage::*;

use crate::host::Host;

#[derive(Clone, Copy, Debug)]
pub struct Formats {
    pub colour: TextureFormat,
    pub depth: TextureFormat,
    pub samples: u32,
}

pub const PLAIN: Formats =
    Formats { colour: TextureFormat::Rgba16Float, depth: TextureFormat::Depth32Float, samples: 1 };

/// One camera, in a viewport that starts at `left`.
#[derive(Clone, Copy)]
pub struct Eye {
    pub view_from_world: DMat4,
    pub clip_from_view: DMat4,
    pub left: u32,
    pub size: UVec2,
}

impl Eye {
    pub fn view(&self) -> View {
        View::from_matrices(self.view_from_world, self.clip_from_view, self.size).unwrap()
    }

    fn enter(&self, pass: &mut wgpu::RenderPass) {
        pass.set_viewport(self.left as f32, 0.0, self.size.x as f32, self.size.y as f32, 0.0, 1.0);
    }
}

/// A parallelogram from a corner along two edges, and the body of its fragment shader, which has `position`.
pub struct Quad<'a> {
    pub corner: DVec3,
    pub edges: [DVec3; 2],
    pub material: &'a str,
    /// A volume that the material samples as `volume`, in bind group 1.
    pub samples: Option<Instance>,
}

impl Quad<'_> {
    pub fn blue(corner: DVec3, edges: [DVec3; 2]) -> Self {
        Self { corner, edges, material: "return vec4f(0.0, 0.0, 1.0, 1.0);", samples: None }
    }

    fn record(&self, host: &mut Host, eye: &Eye, formats: Formats, pass: &mut wgpu::RenderPass) {
        let world = [0.0, 1.0]
            .into_iter()
            .flat_map(|v| [0.0, 1.0].map(|u| self.corner + u * self.edges[0] + v * self.edges[1]));
        let corners = world.map(|at| {
            let clip = eye.clip_from_view * eye.view_from_world * at.extend(1.0);
            format!(
                "Corner(vec4f({}, {}, {}, {}), vec3f({}, {}, {})),",
                clip.x, clip.y, clip.z, clip.w, at.x, at.y, at.z
            )
        });
        let source = format!(
            "struct Corner {{ @builtin(position) clip: vec4f, @location(0) position: vec3f }}
            @vertex fn corner(@builtin(vertex_index) index: u32) -> Corner {{ var all = array({}); return all[index]; }}
            @fragment fn paint(@location(0) position: vec3f) -> @location(0) vec4f {{ {} }}\n{}",
            corners.collect::<String>(),
            self.material,
            wgsl_module("volume", 1),
        );
        let source = wgpu::ShaderSource::Wgsl(source.into());
        let module = host.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let groups = [None, self.samples.map(|_| host.renderer.shader_layout())];
        let layout = host.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &groups,
            ..Default::default()
        });
        let nearer =
            if eye.view().has_reversed_depth() { wgpu::CompareFunction::Greater } else { wgpu::CompareFunction::Less };
        pass.set_pipeline(&host.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: Some(&layout),
            vertex: wgpu::VertexState {
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: wgpu::PrimitiveState { topology: wgpu::PrimitiveTopology::TriangleStrip, ..Default::default() },
            depth_stencil: Some(wgpu::DepthStencilState {
                format: formats.depth,
                depth_write_enabled: Some(true),
                depth_compare: Some(nearer),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: wgpu::MultisampleState { count: formats.samples, ..Default::default() },
            fragment: Some(wgpu::FragmentState {
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(formats.colour.into())],
            }),
            multiview_mask: None,
            cache: None,
        }));
        if let Some(Instance { content: Content::Volume(id), transform, .. }) = self.samples {
            pass.set_bind_group(1, &host.renderer.bind_for_shader(id, transform, &[eye.view()]).unwrap().unwrap(), &[]);
        }
        pass.draw(0..4, 0..1);
    }
}

impl Host {
    /// One frame, in linear light: isosurfaces and `quads` in an opaque pass, and then media. Its loads are done after it.
    pub fn engine_frame(&mut self, formats: Formats, eyes: &[Eye], quads: &[Quad], instances: &[Instance]) -> Image {
        let size = eyes.iter().map(|eye| eye.size + UVec2::X * eye.left).fold(UVec2::ZERO, UVec2::max);
        let texture = |format, sample_count| {
            self.device.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING,
                view_formats: &[],
            })
        };
        let [colour, resolved, depth] =
            [(formats.colour, formats.samples), (formats.colour, 1), (formats.depth, formats.samples)]
                .map(|(format, samples)| texture(format, samples).create_view(&Default::default()));
        let depth_aspect = wgpu::TextureViewDescriptor { aspect: wgpu::TextureAspect::DepthOnly, ..Default::default() };
        let target = Target::new(formats.colour).with_samples(formats.samples);
        let opaque = target.clone().with_depth(formats.depth);
        let transparent =
            target.with_read_only_depth(formats.depth).stopping_at(&depth.texture().create_view(&depth_aspect));

        self.renderer.update();
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let store = wgpu::StoreOp::Store;
        for is_opaque in [true, false] {
            let load = if is_opaque { wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT) } else { wgpu::LoadOp::Load };
            let far = wgpu::LoadOp::Clear(if eyes[0].view().has_reversed_depth() { 0.0 } else { 1.0 });
            let resolve_target = (formats.samples > 1).then_some(&resolved);
            let ops = wgpu::Operations { load, store };
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                    view: &colour,
                    depth_slice: None,
                    resolve_target,
                    ops,
                })],
                depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                    view: &depth,
                    depth_ops: is_opaque.then_some(wgpu::Operations { load: far, store }),
                    stencil_ops: None,
                }),
                ..Default::default()
            });
            for eye in eyes {
                eye.enter(&mut pass);
                if is_opaque {
                    self.renderer.prepare_surfaces(instances, &eye.view(), &opaque).unwrap().record(&mut pass);
                    quads.iter().for_each(|quad| quad.record(self, eye, formats, &mut pass));
                } else {
                    self.renderer.prepare_media(instances, &eye.view(), &transparent).unwrap().record(&mut pass);
                }
            }
        }
        self.queue.submit([encoder.finish()]);
        let copy = "@group(0) @binding(1) var shown: texture_2d<f32>;
            fn result(index: u32) -> vec4f { let width = textureDimensions(shown).x; return textureLoad(shown, vec2u(index % width, index / width), 0); }";
        let shown = wgpu::BindingResource::TextureView(if formats.samples > 1 { &resolved } else { &colour });
        let mut image = Image::new(size);
        let results = self.compute(copy, size.element_product(), Some(shown), None);
        image.pixels_mut().iter_mut().zip(results).for_each(|(pixel, result)| *pixel = result.into());
        while self.renderer.pager().load_next().is_some() {}
        image
    }

    /// Calls the WGSL function `result` of `source` for each index. It may use one `input`, or a `volume` in group 2.
    pub fn compute(
        &self,
        source: &str,
        count: u32,
        input: Option<wgpu::BindingResource>,
        volume: Option<&wgpu::BindGroup>,
    ) -> Vec<Vec4> {
        let device = &self.device;
        let visibility = wgpu::ShaderStages::COMPUTE;
        let source = format!(
            "{source}\n@group(0) @binding(0) var<storage, read_write> results: array<vec4f>;
            @compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3u) {{ results[id.x] = result(id.x); }}"
        );
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: None,
            source: wgpu::ShaderSource::Wgsl(source.into()),
        });
        let buffer = |usage| {
            device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size: 16 * u64::from(count),
                usage,
                mapped_at_creation: false,
            })
        };
        let results = buffer(wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC);
        let readback = buffer(wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
        let kinds = [
            wgpu::BindingType::Buffer {
                ty: wgpu::BufferBindingType::Storage { read_only: false },
                has_dynamic_offset: false,
                min_binding_size: None,
            },
            wgpu::BindingType::Texture {
                sample_type: Default::default(),
                view_dimension: Default::default(),
                multisampled: false,
            },
        ];
        let (layouts, entries): (Vec<_>, Vec<_>) = (0..)
            .zip(kinds.into_iter().zip([results.as_entire_binding()].into_iter().chain(input)))
            .map(|(binding, (ty, resource))| {
                (
                    wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None },
                    wgpu::BindGroupEntry { binding, resource },
                )
            })
            .unzip();
        let own = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &layouts });
        let groups = [Some(&own), None, volume.map(|_| self.renderer.shader_layout())];
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &groups,
            ..Default::default()
        });

        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(&layout),
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        }));
        pass.set_bind_group(
            0,
            &device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout: &own, entries: &entries }),
            &[],
        );
        pass.set_bind_group(2, volume, &[]);
        pass.dispatch_workgroups(count, 1, 1);
        drop(pass);
        encoder.copy_buffer_to_buffer(&results, 0, &readback, 0, None);
        self.queue.submit([encoder.finish()]);
        readback.map_async(wgpu::MapMode::Read, .., |result| result.unwrap());
        device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        let bytes = readback.get_mapped_range(..);
        let floats: Vec<_> = bytes.as_chunks().0.iter().map(|&word| f32::from_ne_bytes(word)).collect();
        floats.chunks(4).map(Vec4::from_slice).collect()
    }
}
