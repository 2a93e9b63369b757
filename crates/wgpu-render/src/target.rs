use glam::UVec2;
use volpage_scene::View;
use volpage_shaders::{DepthRead, PassTarget, depth_size_error};
use wgpu::TextureFormat;

use super::RenderError;
use super::device::size_of_texture;
use super::wgpu;

/// The render pass that a [`Draw`](super::Draw) goes into. A colour format alone converts into one.
///
/// Colours are blended as they are, premultiplied. An sRGB or a float target so takes them as linear light.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub(crate) attachments: Attachments,
    pub(crate) scene_depth: Option<wgpu::TextureView>,
    attachment_size: Option<UVec2>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Attachments {
    pub(crate) colour_format: TextureFormat,
    pub(crate) media_depth_format: Option<TextureFormat>,
    pub(crate) depth_format: Option<TextureFormat>,
    pub(crate) writes_depth: bool,
    pub(crate) sample_count: u32,
}

impl Target {
    /// A pass with one colour attachment, of any format that can be blended, and no other.
    pub const fn new(colour_format: TextureFormat) -> Self {
        let attachments = Attachments {
            colour_format,
            media_depth_format: None,
            depth_format: None,
            writes_depth: false,
            sample_count: 1,
        };
        Self { attachments, scene_depth: None, attachment_size: None }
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

    /// Rays end at the depth in this texture, which is read by the view's `depth_range`. It has the
    /// `TEXTURE_BINDING` usage, and is not written in the pass. If it has stencil too, give a view of its depth aspect.
    /// A copy in `R32Float` will also do.
    ///
    /// It is as large as the pass's attachments, which may be larger than the view, as in a split screen. For any other
    /// size, as when volumes are drawn at half resolution, give the [attachments' size](Self::with_attachment_size).
    #[must_use]
    pub fn stopping_at(self, depth: &wgpu::TextureView) -> Self {
        Self { scene_depth: Some(depth.clone()), ..self }
    }

    /// The pass's attachments are this large, so that the depth to [stop at](Self::stopping_at) may have any size. It
    /// is stretched over them, and each pixel takes the texel under its centre.
    #[must_use]
    pub const fn with_attachment_size(mut self, size: UVec2) -> Self {
        self.attachment_size = Some(size);
        self
    }

    /// The pass has a second colour attachment, for the transmittance-weighted depth of media and lenses. It has two or
    /// more float channels that can be blended, as `Rg16Float` does, and is cleared to zeros.
    ///
    /// Red gathers the distance in front of the eye times opacity, and green the opacity, so red over green is where
    /// the media are on average. Isosurfaces that write depth, slices and meshes leave it as it is.
    #[must_use]
    pub const fn with_media_depth(mut self, format: TextureFormat) -> Self {
        self.attachments.media_depth_format = Some(format);
        self
    }

    /// What a planner must know of the pass. It refuses a depth texture that cannot be read.
    pub(crate) fn for_planner(&self) -> Result<PassTarget, RenderError> {
        let mut target = PassTarget {
            has_depth: self.attachments.depth_format.is_some(),
            takes_media_depth: self.attachments.media_depth_format.is_some(),
            ..PassTarget::default()
        };
        let Some(depth) = &self.scene_depth else { return Ok(target) };
        let texture = depth.texture();
        let holds_depth = texture.format().has_depth_aspect() || texture.format() == TextureFormat::R32Float;
        if !holds_depth || !texture.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING) {
            return Err(RenderError::SceneDepth);
        }
        target.depth_read = match texture.sample_count() {
            1 => DepthRead::PerPixel,
            samples if samples == self.attachments.sample_count => DepthRead::PerSample,
            _ => DepthRead::FirstSample,
        };
        if let Some(size) = self.attachment_size {
            target.depth_scale = size_of_texture(depth).truncate().as_vec2() / size.max(UVec2::ONE).as_vec2();
        }
        Ok(target)
    }

    /// As [`for_planner`](Self::for_planner), and refuses a depth texture that does not reach across the view.
    pub(crate) fn for_view(&self, view: &View) -> Result<PassTarget, RenderError> {
        let target = self.for_planner()?;
        let depth_size = self.scene_depth.as_ref().map(|depth| size_of_texture(depth).truncate());
        match depth_size.map(|size| self.attachment_size.unwrap_or(size)) {
            Some(found) if found.cmplt(view.size).any() => Err(depth_size_error(found, view.size)),
            _ => Ok(target),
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
