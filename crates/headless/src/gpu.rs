use std::sync::Arc;

use volpage::{DeviceError, OPTIONAL_FEATURES, wgpu};

use crate::report::notice;

pub struct GpuHandle {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// Its name.
    pub adapter: String,
}

impl GpuHandle {
    pub fn instance() -> wgpu::Instance {
        let defaults = wgpu::InstanceDescriptor::new_without_display_handle();
        wgpu::Instance::new(wgpu::InstanceDescriptor { backends: wgpu::Backends::PRIMARY, ..defaults }.with_env())
    }

    /// With `unpack` it goes without block textures.
    pub fn open(unpack: bool) -> Result<Self, DeviceError> {
        Self::on(&Self::instance(), None, unpack).map(|(gpu, _)| gpu)
    }

    pub fn on(
        instance: &wgpu::Instance,
        surface: Option<&wgpu::Surface>,
        unpack: bool,
    ) -> Result<(Self, wgpu::Adapter), DeviceError> {
        let mut features = OPTIONAL_FEATURES;
        features.set(wgpu::Features::TEXTURE_COMPRESSION_BC_SLICED_3D, !unpack);
        let (device, queue, adapter) = pollster::block_on(volpage::request_device(instance, surface, features))?;
        // wgpu would panic. Nothing has been written under its final name by then.
        device.on_uncaptured_error(Arc::new(|error| {
            notice(format_args!("error: the GPU failed, perhaps for want of memory for --vram: {error}"));
            std::process::exit(1);
        }));
        Ok((Self { device, queue, adapter: adapter.get_info().name }, adapter))
    }
}
