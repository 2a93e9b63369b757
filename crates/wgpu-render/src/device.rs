use crate::RenderError;

/// The features that make drawing faster where a device has them: hardware filtering of 16-bit and `f32` volumes.
/// Ask for `OPTIONAL_FEATURES & adapter.features()`.
pub const OPTIONAL_FEATURES: wgpu::Features =
    wgpu::Features::TEXTURE_FORMAT_16BIT_NORM.union(wgpu::Features::FLOAT32_FILTERABLE);

/// There is no GPU to draw on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DeviceError {
    /// No driver offers an adapter.
    #[error("no graphics adapter was found: install a Vulkan, Metal or D3D12 driver (on Debian, mesa-vulkan-drivers)")]
    NoAdapter,
    /// The adapter is below wgpu's default limits, or failed.
    #[error("the graphics adapter {adapter:?} gives no device: {cause}")]
    Refused {
        /// Its name.
        adapter: String,
        /// What wgpu said.
        cause: wgpu::RequestDeviceError,
    },
}

/// A device for programs that have none of their own, with the default limits and the [`OPTIONAL_FEATURES`] that its
/// adapter has. It is on Vulkan, Metal or D3D12, unless wgpu's `WGPU_BACKEND` variable names other backends.
pub async fn headless_device() -> Result<(wgpu::Device, wgpu::Queue, wgpu::AdapterInfo), DeviceError> {
    let defaults = wgpu::InstanceDescriptor::new_without_display_handle();
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor { backends: wgpu::Backends::PRIMARY, ..defaults }.with_env());
    let power_preference = wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance);
    let options = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
    let adapter = instance.request_adapter(&options).await.map_err(|_| DeviceError::NoAdapter)?;
    let descriptor = wgpu::DeviceDescriptor {
        label: Some("volpage"),
        required_features: OPTIONAL_FEATURES & adapter.features(),
        memory_hints: wgpu::MemoryHints::MemoryUsage,
        ..Default::default()
    };
    let info = adapter.get_info();
    match adapter.request_device(&descriptor).await {
        Ok((device, queue)) => Ok((device, queue, info)),
        Err(cause) => Err(DeviceError::Refused { adapter: info.name, cause }),
    }
}

/// Refuses a device on which the pipelines or the page table would fail validation.
pub(crate) fn check_limits(limits: &wgpu::Limits, page_table_bytes: u64) -> Result<(), RenderError> {
    require([
        ("max_storage_buffers_per_shader_stage", limits.max_storage_buffers_per_shader_stage.into(), 5),
        ("max_compute_invocations_per_workgroup", limits.max_compute_invocations_per_workgroup.into(), 64),
        ("max_storage_buffer_binding_size", limits.max_storage_buffer_binding_size, page_table_bytes.max(16 << 20)),
        ("max_buffer_size", limits.max_buffer_size, page_table_bytes.max(32 << 20)),
    ])
}

/// Refuses the first limit that is too low. Each is its name, what the device has, and what is needed.
pub(crate) fn require<const N: usize>(needs: [(&'static str, u64, u64); N]) -> Result<(), RenderError> {
    match needs.into_iter().find(|(_, found, needed)| found < needed) {
        Some((limit, found, needed)) => Err(RenderError::Limit { limit, found, needed }),
        None => Ok(()),
    }
}

pub(crate) fn buffer(device: &wgpu::Device, label: &str, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false })
}

/// Binds `resources` to the bindings 0, 1, 2 and so on.
pub(crate) fn bind_group<const N: usize>(
    device: &wgpu::Device,
    layout: &wgpu::BindGroupLayout,
    resources: [wgpu::BindingResource; N],
) -> wgpu::BindGroup {
    let entries: Vec<_> =
        (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
    device.create_bind_group(&wgpu::BindGroupDescriptor { label: Some("volpage"), layout, entries: &entries })
}
