use glam::uvec2;
use volpage_scene::View;
use wgpu::TextureFormat;

use super::RenderError;
use super::wgpu;

/// The render pass that a [`Draw`] goes into. A colour format alone converts into one.
///
/// Colours are blended as they are, premultiplied. An sRGB or a float target so takes them as linear light.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub(crate) attachments: Attachments,
    pub(crate) scene_depth: Option<wgpu::TextureView>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Attachments {
    pub(crate) colour_format: TextureFormat,
    pub(crate) depth_format: Option<TextureFormat>,
    pub(crate) writes_depth: bool,
    pub(crate) sample_count: u32,
}

/// How rays read the host's depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stopping {
    Never,
    PerPixel,
    /// The depth has several samples, and the pass has another number.
    AtFirstSample,
    PerSample(u32),
}

impl Stopping {
    pub(crate) fn is_multisampled(self) -> bool {
        matches!(self, Self::AtFirstSample | Self::PerSample(_))
    }
}

impl Target {
    /// A pass with one colour attachment, of any format that can be blended, and no other.
    pub const fn new(colour_format: TextureFormat) -> Self {
        let attachments = Attachments { colour_format, depth_format: None, writes_depth: false, sample_count: 1 };
        Self { attachments, scene_depth: None }
    }

    /// The pass has a depth attachment, which isosurfaces, slices and meshes test and write.
    #[must_use]
    pub const fn with_depth(mut self, format: TextureFormat) -> Self {
        self.attachments.depth_format = Some(format);
        self.attachments.writes_depth = true;
        self
    }

    /// The pass has a depth attachment with no `depth_ops`, which is tested only. It may be the one that rays
    /// [stop at](Self::stopping_at).
    #[must_use]
    pub const fn with_read_only_depth(mut self, format: TextureFormat) -> Self {
        self.attachments.depth_format = Some(format);
        self.attachments.writes_depth = false;
        self
    }

    /// The pass is multisampled. A pixel still casts one ray, or two on the edge of a mesh.
    #[must_use]
    pub const fn with_samples(mut self, sample_count: u32) -> Self {
        self.attachments.sample_count = sample_count;
        self
    }

    /// Rays end at the depth in this texture, which is read by the view's `depth_range`. It is as large as the pass's
    /// attachments, has the `TEXTURE_BINDING` usage, and is not written in the pass. If it has stencil too, give a view
    /// of its depth aspect. A copy in `R32Float` will also do.
    #[must_use]
    pub fn stopping_at(self, depth: &wgpu::TextureView) -> Self {
        Self { scene_depth: Some(depth.clone()), ..self }
    }

    /// Refuses a depth texture that does not reach across the view.
    pub(crate) fn covering(self, view: &View) -> Result<Self, RenderError> {
        let texture = self.scene_depth.as_ref().map(wgpu::TextureView::texture);
        match texture.map(|texture| uvec2(texture.width(), texture.height())) {
            Some(found) if found.cmplt(view.size).any() => Err(RenderError::DepthSize { found, needed: view.size }),
            _ => Ok(self),
        }
    }

    pub(crate) fn stopping(&self) -> Result<Stopping, RenderError> {
        let Some(texture) = self.scene_depth.as_ref().map(wgpu::TextureView::texture) else {
            return Ok(Stopping::Never);
        };
        let holds_depth = texture.format().has_depth_aspect() || texture.format() == TextureFormat::R32Float;
        match texture.sample_count() {
            _ if !holds_depth || !texture.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING) => {
                Err(RenderError::SceneDepth)
            }
            1 => Ok(Stopping::PerPixel),
            samples if samples == self.attachments.sample_count => Ok(Stopping::PerSample(samples)),
            _ => Ok(Stopping::AtFirstSample),
        }
    }
}

impl From<TextureFormat> for Target {
    fn from(colour_format: TextureFormat) -> Self {
        Self::new(colour_format)
    }
}

impl From<&Self> for Target {
    fn from(target: &Self) -> Self {
        target.clone()
    }
}

/// One call on the host's pass.
#[derive(Clone, Debug)]
pub(crate) struct Recorded {
    pub(crate) pipeline: wgpu::RenderPipeline,
    /// The volumes, what the subject adds, and the scene's depth.
    pub(crate) groups: [Option<wgpu::BindGroup>; 3],
    pub(crate) vertices: Option<wgpu::Buffer>,
    pub(crate) indices: Option<wgpu::Buffer>,
    pub(crate) count: u32,
    pub(crate) instances: u32,
}

/// Some things from one view, ready to go into the host's render pass. It holds until the renderer's next update.
#[derive(Clone, Debug, Default)]
#[must_use = "nothing is drawn until it is recorded"]
pub struct Draw(pub(crate) Vec<Recorded>);

impl Draw {
    /// Whether it would draw nothing, so that the pass can be left out.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Blends it over what the pass holds, across its viewport, which is as large as the view. It may set the pipeline,
    /// bind groups 0 to 2, vertex buffer 0 and the index buffer.
    pub fn record(&self, pass: &mut wgpu::RenderPass) {
        for Recorded { pipeline, groups, vertices, indices, count, instances } in &self.0 {
            pass.set_pipeline(pipeline);
            for (index, group) in (0..).zip(groups).filter(|(_, group)| group.is_some()) {
                pass.set_bind_group(index, group.as_ref(), &[]);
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
}
