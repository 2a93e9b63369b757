//! Runs a pass list on the device.

use glam::UVec3;
use volpage_shaders::{Palette, Pass, PassList, Preparation, Resource, Work};
use wgpu::BindingResource;

use super::device::{bind_group, corner, extent};
use super::draw::DrawCall;
use super::gpu::Gpu;
use super::pipelines::DrawKey;
use super::{Draw, Target, wgpu};

/// Where a list's uniforms are: their buffer, and their start in it.
pub(crate) type Uniforms = (wgpu::Buffer, u64);

/// A compute pass, ready to be recorded.
pub(crate) struct Dispatch {
    pipeline: wgpu::ComputePipeline,
    groups: Vec<wgpu::BindGroup>,
    count: UVec3,
}

impl Dispatch {
    pub(crate) fn record(&self, pass: &mut wgpu::ComputePass) {
        pass.set_pipeline(&self.pipeline);
        for (index, group) in (0..).zip(&self.groups) {
            pass.set_bind_group(index, group, &[]);
        }
        pass.dispatch_workgroups(self.count.x, self.count.y, self.count.z);
    }
}

impl Gpu {
    /// Uploads what a list needs, and submits its preparations. `None` if it has nothing to draw.
    pub(crate) fn begin(&mut self, list: &PassList, palette: &Palette) -> Option<Uniforms> {
        if list.uniforms.is_empty() {
            return None;
        }
        self.upload_palette(palette);
        let uniforms = self.uniforms.push(&self.device, &self.queue, &list.uniforms);
        if list.preparations.is_empty() {
            return Some(uniforms);
        }
        let mut encoder = self.device.create_command_encoder(&Default::default());
        for preparation in &list.preparations {
            match preparation {
                Preparation::Compute(pass) => {
                    self.dispatch(pass, &uniforms).record(&mut encoder.begin_compute_pass(&Default::default()));
                }
                &Preparation::CopyGrid { from, to, corner: at } => {
                    let [source, atlas] = [from, to].map(|id| self.light_grid(id).clone());
                    encoder.copy_texture_to_texture(
                        corner(&source, UVec3::ZERO),
                        corner(&atlas, at),
                        extent(from.size),
                    );
                }
            }
        }
        self.queue.submit([encoder.finish()]);
        Some(uniforms)
    }

    /// [Begins](Self::begin) a list of draws, and returns them.
    pub(crate) fn draw(
        &mut self,
        list: &PassList,
        palette: &Palette,
        target: &Target,
        has_reversed_depth: bool,
    ) -> Draw {
        let Some(uniforms) = self.begin(list, palette) else { return Draw::default() };
        let call = |pass: &Pass| {
            let pipeline = self.pipelines.draw(&DrawKey::new(&pass.pipeline, target.attachments, has_reversed_depth));
            let groups = self.bind_groups(pass, &uniforms, target.scene_depth.as_ref());
            let call = DrawCall { pipeline, groups, vertices: None, indices: None, count: 4, instances: 1 };
            match &pass.work {
                &Work::Rectangles(instances) => DrawCall { instances, ..call },
                Work::Mesh(mesh) => {
                    let buffers = self.mesh_buffers(mesh);
                    let vertices = Some((buffers.vertices.clone(), 0));
                    DrawCall {
                        vertices,
                        indices: Some(buffers.indices.clone()),
                        count: 3 * mesh.triangles().len() as u32,
                        ..call
                    }
                }
                Work::Outlines { boxes, count } => {
                    let vertices = Some((uniforms.0.clone(), uniforms.1 + boxes.start));
                    DrawCall { vertices, count: 24, instances: *count, ..call }
                }
                Work::Dispatch(_) => unreachable!("a list of draws has no dispatch"),
            }
        };
        Draw(list.passes.iter().map(call).collect())
    }

    pub(crate) fn dispatch(&mut self, pass: &Pass, uniforms: &Uniforms) -> Dispatch {
        let Work::Dispatch(count) = pass.work else { unreachable!("a compute pass is a dispatch") };
        Dispatch {
            pipeline: self.pipelines.dispatch(&pass.pipeline),
            groups: self.bind_groups(pass, uniforms, None),
            count,
        }
    }

    fn bind_groups(
        &mut self,
        pass: &Pass,
        uniforms: &Uniforms,
        depth: Option<&wgpu::TextureView>,
    ) -> Vec<wgpu::BindGroup> {
        for resource in pass.bindings.iter().flatten() {
            if let Resource::Grid(id) = resource {
                self.light_grid(*id);
            }
        }
        let groups = self.pipelines.group_layouts(&pass.pipeline).into_iter().zip(&pass.bindings);
        groups.map(|(layout, resources)| self.bind(&layout, resources, uniforms, depth)).collect()
    }

    /// A bind group of a list that has been [begun](Self::begin).
    pub(crate) fn bind(
        &self,
        layout: &wgpu::BindGroupLayout,
        resources: &[Resource],
        (buffer, start): &Uniforms,
        depth: Option<&wgpu::TextureView>,
    ) -> wgpu::BindGroup {
        let palette = self.palette.as_ref().expect("beginning a list uploads the palette");
        let resolve = |resource: &Resource| match resource {
            Resource::Uniforms(range) => BindingResource::Buffer(wgpu::BufferBinding {
                buffer,
                offset: start + range.start,
                size: wgpu::BufferSize::new(range.end - range.start),
            }),
            Resource::PageTable => self.pools.page_table.as_entire_binding(),
            Resource::Feedback => self.feedback.marks.as_entire_binding(),
            Resource::Knots => palette.knots.as_entire_binding(),
            Resource::Ramps => BindingResource::TextureView(&palette.ramps),
            Resource::Sampler => BindingResource::Sampler(&self.sampler),
            Resource::Texels(pool) => BindingResource::TextureView(&self.pools.get(*pool).texels),
            Resource::Cells(pool) => BindingResource::TextureView(&self.pools.get(*pool).cells),
            Resource::Grid(id) => BindingResource::TextureView(&self.light_grids[id]),
            Resource::Placeholder(access) => BindingResource::TextureView(&self.placeholders[*access as usize]),
            Resource::Rays => {
                self.ray_buffers.as_ref().expect("a tile makes its buffers first").rays.as_entire_binding()
            }
            Resource::SceneDepth => BindingResource::TextureView(depth.expect("only a target with depth has it read")),
        };
        bind_group(&self.device, layout, resources.iter().map(resolve))
    }
}
