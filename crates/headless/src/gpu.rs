//! Opens the commands' wgpu device.

use std::sync::Arc;

use volpage::{DeviceError, OPTIONAL_FEATURES, wgpu};

use crate::report::notice;

/// A device and its queue. An uncaptured error on the device ends the process with a message.
#[derive(Clone)]
pub struct GpuHandle {
    /// The device.
    pub device: wgpu::Device,
    /// The device's queue.
    pub queue: wgpu::Queue,
    /// The adapter's name.
    pub adapter: String,
}

impl GpuHandle {
    /// A wgpu instance on the primary backends, or on those that wgpu's environment variables name.
    pub fn instance() -> wgpu::Instance {
        wgpu::Instance::new(volpage::instance_descriptor())
    }

    /// Opens a device with no window. With `unpack`, the device goes without block-compressed 3D textures.
    pub fn open(unpack: bool) -> Result<Self, DeviceError> {
        Self::on(&Self::instance(), None, unpack).map(|(gpu, _)| gpu)
    }

    /// As [`open`](Self::open), from `instance`, on an adapter that can present to `surface`.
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
