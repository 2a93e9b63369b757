/// The attachments of the render pass that a [`Draw`] goes into. A colour format alone converts into one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Target {
    /// Any format that can be blended.
    pub colour_format: wgpu::TextureFormat,
    /// If the pass has a depth attachment. Probes and outlines use it; a whole volume neither tests nor writes it.
    pub depth_format: Option<wgpu::TextureFormat>,
    /// The samples of each pixel. A pixel casts one ray however many it has.
    pub sample_count: u32,
}

impl From<wgpu::TextureFormat> for Target {
    fn from(colour_format: wgpu::TextureFormat) -> Self {
        Self { colour_format, depth_format: None, sample_count: 1 }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Recorded {
    pub(crate) pipeline: wgpu::RenderPipeline,
    pub(crate) bindings: wgpu::BindGroup,
    pub(crate) placement: Option<wgpu::BindGroup>,
    pub(crate) vertices: Option<wgpu::Buffer>,
    pub(crate) indices: Option<wgpu::Buffer>,
    pub(crate) count: u32,
    pub(crate) instances: u32,
}

impl Recorded {
    /// A rectangle over the pixels that its uniforms name.
    pub(crate) fn cover(pipeline: wgpu::RenderPipeline, bindings: wgpu::BindGroup) -> Self {
        Self { pipeline, bindings, placement: None, vertices: None, indices: None, count: 4, instances: 1 }
    }
}

/// One thing from one view, ready to go into the host's render pass. It holds until the renderer's next update.
#[derive(Clone, Debug)]
#[must_use = "nothing is drawn until it is recorded"]
pub struct Draw(pub(crate) Option<Recorded>);

impl Draw {
    /// Blends it over what the pass holds, across its viewport. It may set the pipeline, bind groups 0 and 1, vertex
    /// buffer 0 and the index buffer.
    pub fn record(&self, pass: &mut wgpu::RenderPass) {
        let Some(Recorded { pipeline, bindings, placement, vertices, indices, count, instances }) = &self.0 else {
            return;
        };
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, bindings, &[]);
        if let Some(placement) = placement {
            pass.set_bind_group(1, placement, &[]);
        }
        if let Some(vertices) = vertices {
            pass.set_vertex_buffer(0, vertices.slice(..));
        }
        match indices {
            Some(indices) => {
                pass.set_index_buffer(indices.slice(..), wgpu::IndexFormat::Uint32);
                pass.draw_indexed(0..*count, 0, 0..*instances);
            }
            None => pass.draw(0..*count, 0..*instances),
        }
    }
}
