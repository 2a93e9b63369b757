//! The layouts of the shaders' bind groups.

use wgpu::{
    BindGroupLayout, BindingType, BufferBindingType, Device, ShaderStages, TextureSampleType, TextureViewDimension,
};

use super::pools::TexelAccess;
use super::wgpu;

const RAYS: ShaderStages = ShaderStages::FRAGMENT.union(ShaderStages::COMPUTE);
const FILTERABLE: TextureSampleType = TextureSampleType::Float { filterable: true };
const UNIFORMS: BindingType = buffer(BufferBindingType::Uniform);
const READ: BindingType = buffer(BufferBindingType::Storage { read_only: true });
const WRITTEN: BindingType = buffer(BufferBindingType::Storage { read_only: false });
/// The page table, the feedback, the knots and the sampler.
const SHARED: [BindingType; 4] = [READ, WRITTEN, READ, BindingType::Sampler(wgpu::SamplerBindingType::Filtering)];
const RAMPS: BindingType = flat(FILTERABLE, false);

pub(crate) fn pools(device: &Device, pools: &[TexelAccess]) -> BindGroupLayout {
    let textures = pools.iter().flat_map(|&access| [texels(access), deep(TextureSampleType::Uint)]);
    let rest = SHARED.into_iter().chain(textures).map(|binding| (RAYS, binding));
    group(device, [(RAYS | ShaderStages::VERTEX, UNIFORMS)].into_iter().chain(rest))
}

pub(crate) fn host(device: &Device) -> BindGroupLayout {
    let bindings = [READ].into_iter().chain(SHARED).chain(TexelAccess::ALL.map(texels)).chain([UNIFORMS]);
    group(device, bindings.map(|binding| (RAYS, binding)))
}

/// The rays' state between exact passes.
pub(crate) fn progress(device: &Device) -> BindGroupLayout {
    group(device, [(ShaderStages::COMPUTE, WRITTEN); 2])
}

pub(crate) fn placement(device: &Device) -> BindGroupLayout {
    group(device, [(ShaderStages::VERTEX_FRAGMENT, UNIFORMS)])
}

pub(crate) fn player(device: &Device) -> BindGroupLayout {
    group(device, [UNIFORMS, RAMPS, deep(FILTERABLE)].map(|binding| (ShaderStages::FRAGMENT, binding)))
}

pub(crate) fn mixture(device: &Device) -> BindGroupLayout {
    group(device, [READ, RAMPS, deep(FILTERABLE)].map(|binding| (ShaderStages::FRAGMENT, binding)))
}

pub(crate) fn shadows(device: &Device) -> BindGroupLayout {
    let access = wgpu::StorageTextureAccess::WriteOnly;
    let format = wgpu::TextureFormat::Rgba8Unorm;
    let grid = BindingType::StorageTexture { access, format, view_dimension: TextureViewDimension::D3 };
    group(device, [UNIFORMS, RAMPS, grid].map(|binding| (ShaderStages::COMPUTE, binding)))
}

pub(crate) fn scene_depth(device: &Device, multisampled: bool) -> BindGroupLayout {
    group(device, [(ShaderStages::FRAGMENT, flat(TextureSampleType::Float { filterable: false }, multisampled))])
}

const fn buffer(ty: BufferBindingType) -> BindingType {
    BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}

const fn flat(sample_type: TextureSampleType, multisampled: bool) -> BindingType {
    BindingType::Texture { sample_type, view_dimension: TextureViewDimension::D2, multisampled }
}

fn deep(sample_type: TextureSampleType) -> BindingType {
    BindingType::Texture { sample_type, view_dimension: TextureViewDimension::D3, multisampled: false }
}

fn texels(access: TexelAccess) -> BindingType {
    deep(match access {
        TexelAccess::Integer => TextureSampleType::Uint,
        _ => TextureSampleType::Float { filterable: access == TexelAccess::Filterable },
    })
}

fn group(device: &Device, bindings: impl IntoIterator<Item = (ShaderStages, BindingType)>) -> BindGroupLayout {
    let entry = |(binding, (visibility, ty))| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None };
    let entries: Vec<_> = (0..).zip(bindings).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: Some("volpage"), entries: &entries })
}
