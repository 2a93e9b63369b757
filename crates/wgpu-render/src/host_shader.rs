//! Paged volumes in the host's own shaders.

use bytemuck::{Pod, Zeroable};
use glam::{DAffine3, DMat4, DVec3, UVec3};
use volpage_brick_cache::PagerError;
use volpage_brick_cache::policy::{Viewpoint, VolumeId};
use volpage_scene::{View, ViewError};
use wgpu::{BindingResource, BufferUsages, TextureDimension, TextureFormat, TextureUsages};

use super::cast::Resident;
use super::device::{bind_group, texture};
use super::pools::TexelAccess;
use super::{RenderError, Renderer, layouts, wgpu};

/// A plain WGSL module that samples one paged volume and reports what it wants, from a fragment or compute shader. Put
/// it before or after your own code. Its bind group is number `group`, and all its names start with `prefix`, so
/// several fit in one shader. It has no overrides, and serves any kind of volume.
///
/// With the prefix `volume` it offers:
///
/// ```wgsl
/// struct VolumeSample { value: f32, colour: vec4f, level: u32, is_known: bool }
/// fn volume_level_for(width: f32) -> u32
/// fn volume_sample(position: vec3f, level: u32) -> VolumeSample
/// fn volume_peek(position: vec3f, level: u32) -> VolumeSample
/// ```
///
/// `docs/embedding.md` explains them. Its other names may change.
pub fn wgsl_module(prefix: &str, group: u32) -> String {
    super::shader::host_source(prefix, group)
}

/// `Frame` in `host.wgsl`. A test holds the two against each other.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Frame {
    pub(crate) to_voxels: [[f32; 4]; 4],
    pub(crate) gain: f32,
    pub(crate) bias: f32,
    pub(crate) has_curve: f32,
    pub(crate) longest_edge: f32,
    pub(crate) curve: [f32; 256],
}

pub(crate) struct HostBindings {
    layout: wgpu::BindGroupLayout,
    /// For each [`TexelAccess`], what is bound while the volume has another.
    unused: [wgpu::TextureView; 3],
}

impl HostBindings {
    pub(crate) fn new(device: &wgpu::Device) -> Self {
        let unused = TexelAccess::ALL.map(|access| {
            let format = if access == TexelAccess::Integer { TextureFormat::R8Uint } else { TextureFormat::R8Unorm };
            texture(
                device,
                "volpage unused",
                (TextureDimension::D3, UVec3::ONE),
                format,
                TextureUsages::TEXTURE_BINDING,
            )
        });
        Self { layout: layouts::host(device), unused }
    }
}

impl Renderer {
    /// The layout of a [`wgsl_module`]'s bind group, for the host's pipelines. It takes 4 storage buffers, 3 textures,
    /// a sampler and a uniform buffer of the fragment and compute stages.
    pub fn shader_layout(&self) -> &wgpu::BindGroupLayout {
        &self.gpu.host_bindings.layout
    }

    /// The bind group with which a [`wgsl_module`] reads a volume that `transform` places in the scene. It holds until
    /// the next update, which sends the shaders' demand to the pager. Bricks that look large from `views` are loaded
    /// first; with none, the coarse ones are.
    ///
    /// `None` until the volume's root brick is on the GPU, which is from the first update on as a rule.
    pub fn bind_for_shader(
        &mut self,
        id: VolumeId,
        transform: DAffine3,
        views: &[View],
    ) -> Result<Option<wgpu::BindGroup>, RenderError> {
        views.iter().try_for_each(View::validate)?;
        self.looks.upload(&self.gpu)?;
        let Some(Resident { body, mut params, textures, look_revision, .. }) = self.resident(id, transform)? else {
            return Ok(None);
        };
        let to_voxels = DAffine3::from_translation(DVec3::splat(0.5)) * body.index_to_scene().inverse();
        if !to_voxels.is_finite() {
            return Err(ViewError::Transform.into());
        }
        // The host's floats are finest around the scene's origin.
        let anchor = params.anchor_near(to_voxels.translation);
        params.pool = textures.access as u32;
        let axes = body.index_to_scene().matrix3;
        let channel = self.pager.volume(id).ok_or(PagerError::UnknownVolume(id))?.channel();
        let frame = Frame {
            to_voxels: DMat4::from(DAffine3::from_translation(-anchor) * to_voxels).as_mat4().to_cols_array_2d(),
            gain: channel.scale as f32,
            bias: channel.offset as f32,
            has_curve: channel.curve.is_some().into(),
            longest_edge: axes.x_axis.length().max(axes.y_axis.length()).max(axes.z_axis.length()) as f32,
            curve: channel.curve.as_deref().map_or([0.0; 256], |curve| curve.map(|value| value as f32)),
        };
        let params = self.gpu.filled("volpage volume", &[params], BufferUsages::STORAGE);
        let frame = self.gpu.filled("volpage placement", &[frame], BufferUsages::UNIFORM);
        let HostBindings { layout, unused } = &self.gpu.host_bindings;
        let pools = TexelAccess::ALL
            .map(|access| if access == textures.access { &textures.texels } else { &unused[access as usize] });
        let resources = self.shared_bindings(&params).into_iter().chain(pools.map(BindingResource::TextureView));
        let group = bind_group(&self.gpu.device, layout, resources.chain([frame.as_entire_binding()]));

        let feedback = &mut self.gpu.feedback;
        feedback
            .viewpoints
            .extend(views.iter().map(|view| Viewpoint::new(id, view.as_seen_by_volume(transform), look_revision)));
        feedback.is_due = true;
        Ok(Some(group))
    }
}
