/// The attachments of the render pass that a [`Draw`] goes into. A colour format alone converts into one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Target {
    /// Any format that can be blended.
    pub colour_format: wgpu::TextureFormat,
    /// If the pass has a depth attachment. It is neither tested nor written.
    pub depth_format: Option<wgpu::TextureFormat>,
    /// The samples of each pixel. A pixel casts one ray however many it has.
    pub sample_count: u32,
}

impl From<wgpu::TextureFormat> for Target {
    fn from(colour_format: wgpu::TextureFormat) -> Self {
        Self { colour_format, depth_format: None, sample_count: 1 }
    }
}

/// One volume from one view, ready to go into the host's render pass. It holds until the renderer's next update.
#[derive(Clone, Debug)]
#[must_use = "nothing is drawn until it is recorded"]
pub struct Draw(pub(crate) Option<(wgpu::RenderPipeline, wgpu::BindGroup)>);

impl Draw {
    /// Blends the volume over what the pass holds, across its viewport. It sets the pipeline and bind group 0.
    pub fn record(&self, pass: &mut wgpu::RenderPass) {
        if let Some((pipeline, bindings)) = &self.0 {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, bindings, &[]);
            pass.draw(0..4, 0..1);
        }
    }
}
