use glam::UVec3;
use volpage_brick_cache::GpuLimits;
use volpage_shaders::{DeviceProfile, require_limits};

use super::RenderError;
use super::{port, wgpu};

const BLOCK_FEATURES: wgpu::Features =
    wgpu::Features::TEXTURE_COMPRESSION_BC.union(wgpu::Features::TEXTURE_COMPRESSION_BC_SLICED_3D);

/// The features that make drawing faster where a device has them: hardware filtering of 16-bit and `f32` volumes,
/// and packed bricks that stay packed on the GPU. Ask for `OPTIONAL_FEATURES & adapter.features()`.
pub const OPTIONAL_FEATURES: wgpu::Features =
    wgpu::Features::TEXTURE_FORMAT_16BIT_NORM.union(wgpu::Features::FLOAT32_FILTERABLE).union(BLOCK_FEATURES);

/// There is no GPU to draw on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DeviceError {
    /// No driver offers an adapter.
    #[error("no graphics adapter was found: install a Vulkan, Metal or D3D12 driver (on Debian, mesa-vulkan-drivers)")]
    NoAdapter,
    /// The adapter is below wgpu's default limits, or failed.
    #[error("the graphics adapter {adapter:?} gives no device: {cause}")]
    #[non_exhaustive]
    Refused {
        /// The adapter's name.
        adapter: String,
        /// What wgpu said.
        cause: wgpu::RequestDeviceError,
    },
}

/// The instance that [`headless_device`] makes: on Vulkan, Metal or D3D12, and there with DXC, since FXC takes many
/// seconds over a marcher. DXC is linked in by wgpu's `static-dxc` feature, or else found as `dxcompiler.dll`, and FXC
/// is the last resort. wgpu's variables, such as `WGPU_BACKEND`, override all that.
pub fn instance_descriptor() -> wgpu::InstanceDescriptor {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.backends = wgpu::Backends::PRIMARY;
    descriptor.backend_options.dx12.shader_compiler = wgpu::Dx12Compiler::Auto;
    descriptor.with_env()
}

/// A device for programs that have none of their own, with the default limits and the [`OPTIONAL_FEATURES`] that its
/// adapter has. Its instance is that of [`instance_descriptor`].
pub async fn headless_device() -> Result<(wgpu::Device, wgpu::Queue, wgpu::AdapterInfo), DeviceError> {
    let instance = wgpu::Instance::new(instance_descriptor());
    let (device, queue, adapter) = request_device(&instance, None, OPTIONAL_FEATURES).await?;
    Ok((device, queue, adapter.get_info()))
}

/// As [`headless_device`], from the caller's instance, for its window if it has one, and with those of
/// `optional_features` that the adapter has.
pub async fn request_device(
    instance: &wgpu::Instance,
    compatible_surface: Option<&wgpu::Surface<'_>>,
    optional_features: wgpu::Features,
) -> Result<(wgpu::Device, wgpu::Queue, wgpu::Adapter), DeviceError> {
    let power_preference = wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance);
    let options = wgpu::RequestAdapterOptions { power_preference, compatible_surface, ..Default::default() };
    let adapter = instance.request_adapter(&options).await.map_err(|_| DeviceError::NoAdapter)?;
    let descriptor = wgpu::DeviceDescriptor {
        label: Some("volpage"),
        required_features: optional_features & adapter.features(),
        memory_hints: wgpu::MemoryHints::MemoryUsage,
        ..Default::default()
    };
    match adapter.request_device(&descriptor).await {
        Ok((device, queue)) => Ok((device, queue, adapter)),
        Err(cause) => Err(DeviceError::Refused { adapter: adapter.get_info().name, cause }),
    }
}

pub(crate) fn gpu_limits(device: &wgpu::Device) -> GpuLimits {
    let limits = GpuLimits::default().with_max_texture_edge(device.limits().max_texture_dimension_3d);
    limits.with_blocks(device.features().contains(BLOCK_FEATURES))
}

pub(crate) fn profile(device: &wgpu::Device) -> DeviceProfile {
    let limits = device.limits();
    DeviceProfile {
        has_unorm16: device.features().contains(wgpu::Features::TEXTURE_FORMAT_16BIT_NORM),
        filters_f32: device.features().contains(wgpu::Features::FLOAT32_FILTERABLE),
        is_software: device.adapter_info().device_type == wgpu::DeviceType::Cpu,
        rounds_filter_weights: false,
        max_sampled_textures: limits.max_sampled_textures_per_shader_stage,
        max_texture_edge_2d: limits.max_texture_dimension_2d,
        max_texture_edge_3d: limits.max_texture_dimension_3d,
        max_uniform_bytes: limits.max_uniform_buffer_binding_size,
        max_storage_bytes: limits.max_storage_buffer_binding_size,
    }
}

/// Refuses a device on which the pipelines or the page table would fail.
pub(crate) fn check_device(device: &wgpu::Device, page_table_bytes: u64) -> Result<(), RenderError> {
    // wgpu's GL back end cannot read one texture both with a sampler and without, nor load from a depth texture.
    if device.adapter_info().backend == wgpu::Backend::Gl {
        return Err(RenderError::Backend("GL"));
    }
    let limits = device.limits();
    require_limits([
        ("max_storage_buffers_per_shader_stage", limits.max_storage_buffers_per_shader_stage.into(), 5),
        ("max_bind_groups", limits.max_bind_groups.into(), 3),
        ("max_compute_invocations_per_workgroup", limits.max_compute_invocations_per_workgroup.into(), 64),
        ("max_storage_buffer_binding_size", limits.max_storage_buffer_binding_size, page_table_bytes.max(16 << 20)),
        ("max_buffer_size", limits.max_buffer_size, page_table_bytes.max(32 << 20)),
    ])
}

pub(crate) fn buffer(device: &wgpu::Device, label: &str, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false })
}

pub(crate) fn extent(size: UVec3) -> wgpu::Extent3d {
    wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: size.z }
}

pub(crate) fn size_of_texture(view: &wgpu::TextureView) -> UVec3 {
    let wgpu::Extent3d { width, height, depth_or_array_layers } = view.texture().size();
    UVec3::new(width, height, depth_or_array_layers)
}

pub(crate) fn texture(
    device: &wgpu::Device,
    label: &str,
    (dimension, size): (wgpu::TextureDimension, UVec3),
    format: wgpu::TextureFormat,
    usage: wgpu::TextureUsages,
) -> wgpu::TextureView {
    let label = Some(label);
    let size = extent(size);
    let descriptor = wgpu::TextureDescriptor { label, size, dimension, format, usage, ..port::PLAIN_TEXTURE };
    device.create_texture(&descriptor).create_view(&Default::default())
}

pub(crate) fn corner(view: &wgpu::TextureView, UVec3 { x, y, z }: UVec3) -> wgpu::TexelCopyTextureInfo<'_> {
    wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x, y, z }, ..view.texture().as_image_copy() }
}

/// Binds `resources` to the bindings 0, 1, 2 and so on.
pub(crate) fn bind_group<'a>(
    device: &wgpu::Device,
    layout: &wgpu::BindGroupLayout,
    resources: impl IntoIterator<Item = wgpu::BindingResource<'a>>,
) -> wgpu::BindGroup {
    let entries: Vec<_> =
        (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
    device.create_bind_group(&wgpu::BindGroupDescriptor { label: Some("volpage"), layout, entries: &entries })
}
