use super::wgpu;

/// One call on the host's pass.
#[derive(Clone, Debug)]
pub(crate) struct DrawCall {
    pub(crate) pipeline: wgpu::RenderPipeline,
    pub(crate) groups: Vec<wgpu::BindGroup>,
    /// A buffer of vertices or instances, and where they start in it.
    pub(crate) vertices: Option<(wgpu::Buffer, u64)>,
    pub(crate) indices: Option<wgpu::Buffer>,
    pub(crate) count: u32,
    pub(crate) instances: u32,
}

/// Some things from one view, ready to go into the host's render pass. It holds until the renderer's next update.
#[derive(Clone, Debug, Default)]
#[must_use = "nothing is drawn until it is recorded"]
pub struct Draw(pub(crate) Vec<DrawCall>);

impl Draw {
    /// Whether nothing would be drawn, so that the pass can be left out.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Blends the draw over what the pass holds, across its viewport, which is as large as the view. It may set the
    /// pipeline, bind groups 0 to 2, vertex buffer 0 and the index buffer.
    pub fn record(&self, pass: &mut wgpu::RenderPass) {
        for DrawCall { pipeline, groups, vertices, indices, count, instances } in &self.0 {
            pass.set_pipeline(pipeline);
            for (index, group) in (0..).zip(groups) {
                pass.set_bind_group(index, group, &[]);
            }
            if let Some((vertices, start)) = vertices {
                pass.set_vertex_buffer(0, vertices.slice(start..));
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
}
